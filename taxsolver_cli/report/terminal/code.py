"""A recovery or a simulation on the terminal."""

from collections.abc import Iterator

from rich.console import Console

from taxsolver_cli.law.parameters import open_parameters
from taxsolver_cli.report.terminal.console import heading, headline, say, table
from taxsolver_cli.report.terminal.distribution import show_distribution
from taxsolver_cli.report.terminal.reform import show_data, show_folder
from taxsolver_cli.report.terminal.rules import recovered_rows
from taxsolver_cli.report.words import amount, counted, listed, percent
from taxsolver_cli.results.entries import Fit, TaxGroup
from taxsolver_cli.results.result import Result

MISFITS_SHOWN = 10
CONSOLIDATED_LINES = 60


def show_recovery(console: Console, result: Result) -> None:
    summary = result.record
    headline(console, result.exit_code, f"{summary.status.headline}: {summary.name}")
    show_data(console, summary)
    if fit := summary.fit:
        if result.law and (found := list(_found_rows(result, fit))):
            say(console)
            table(console, ["Parameter", ">Recovered"], found)
        say(console)
        table(console, ["Rule", "", ">Stated", ">Recovered"], recovered_rows(summary.stated, summary.rules))
        say(console)
        say(console, f"The data has rank {fit.rank} for {counted(fit.parameters, 'unknown parameter')}.")
        for item in fit.unidentified:
            say(console, f"  - {item.parameter} cannot be determined: {item.reason}.")
        for name, (low, high) in fit.intervals.items():
            say(console, f"  - {name} may lie anywhere from {low:,.8g} to {high:,.8g}: no record shows where.")
        if fit.misfit_count and not fit.has("nonlinear"):
            say(console, "These values have the least absolute error, so that a few outliers do not bend them.")
        _show_fit(console, fit)
    show_folder(console, result)


def _found_rows(result: Result, fit: Fit) -> Iterator[list[str]]:
    for parameter in open_parameters(result.study.law):
        if parameter.keys:
            value = fit.values[parameter.name]
            yield [parameter.name, (amount if parameter.kind == "amount" else percent)(value)]


def _show_fit(console: Console, fit: Fit) -> None:
    within = f"{amount(fit.tolerance)} per member"
    if not fit.misfit_count:
        say(
            console,
            f"Every household's observed tax is met within {within}; "
            f"the largest difference is {amount(round(fit.max_residual, 6))}.",
        )
        return
    say(
        console,
        f"The rules miss the observed tax of {counted(fit.misfit_count, 'household')} "
        f"by more than {within}. The worst:",
    )
    worst = list(zip(fit.misfits, fit.misfit_residuals, strict=True))[:MISFITS_SHOWN]
    table(
        console,
        ["Household", ">Observed minus rules"],
        ([str(name), amount(residual, True)] for name, residual in worst),
    )


def show_simulation(console: Console, result: Result) -> None:
    summary = result.record
    headline(console, result.exit_code, f"Simulated: {summary.name}")
    show_data(console, summary)
    _show_consolidated(console, summary.consolidated)
    say(console)
    revenue = [*summary.revenue_by_rule.items(), ("total", summary.revenue.current)]
    headers = ["Rule", f">Revenue {summary.currency}".rstrip()]
    table(console, headers, ([name, amount(total)] for name, total in revenue))
    say(console)
    say(console, f"Complexity: {amount(summary.complexity.current)}.")
    show_distribution(console, summary.distribution, summary.data.households)
    if summary.fit:
        _show_fit(console, summary.fit)
    show_folder(console, result)


def _show_consolidated(console: Console, entries: list[TaxGroup]) -> None:
    others, lines = "everybody else" if len(entries) > 1 else "everybody", 0
    for shown, entry in enumerate(entries):
        if lines > CONSOLIDATED_LINES:
            say(console)
            say(console, f"result.json has {counted(len(entries) - shown, 'more tax group')}.")
            return
        rows, persons = list(_consolidated_rows(entry)), counted(entry.persons, "person")
        lines += len(rows)
        heading(console, f"Consolidated schedule for {listed(entry.groups) or others} ({persons})")
        table(console, ["Input", "", ">Rate or amount"], rows)
        if entry.other_rules:
            say(console, f"On top of this, not linear in one input: {listed(entry.other_rules)}.")


def _consolidated_rows(entry: TaxGroup) -> Iterator[list[str]]:
    for schedule in entry.schedules:
        name = schedule.input + ("" if schedule.level == "person" else f" (per {schedule.level})")
        for index, bracket in enumerate(schedule.brackets):
            if bracket.threshold is None:
                yield ["" if index else name, "each", amount(bracket.rate)]
            else:
                yield ["" if index else name, f"from {amount(bracket.threshold)}", percent(bracket.rate)]
    for level, lump_sum in entry.lump_sum.items():
        if lump_sum or (level == "person" and not any(entry.lump_sum.values())):
            yield ["lump sum", f"per {level}", amount(lump_sum)]
