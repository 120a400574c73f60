"""A recovery or a simulation on the terminal."""

from collections.abc import Iterator, Sequence

from rich.console import Console

from taxsolver_cli.law.parameters import open_parameters
from taxsolver_cli.report.formulas import among, in_words
from taxsolver_cli.report.terminal.console import heading, headline, say, table
from taxsolver_cli.report.terminal.distribution import show_distribution
from taxsolver_cli.report.terminal.reform import show_data, show_folder
from taxsolver_cli.report.terminal.rules import recovered_rows
from taxsolver_cli.report.vocabulary import Vocabulary
from taxsolver_cli.report.words import amount, counted, listed, percent
from taxsolver_cli.results.entries import Fit, TaxGroup
from taxsolver_cli.results.result import Result
from taxsolver_cli.spec.base import Mistake
from taxsolver_cli.spec.expressions.expression import parse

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
        table(
            console,
            ["Rule", "", ">Stated", ">Recovered"],
            recovered_rows(summary.stated, summary.rules, [result.law or result.study.law]),
        )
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
    names = Vocabulary.of(result.study.law)
    _show_consolidated(console, summary.consolidated, names)
    say(console)
    revenue = [*summary.revenue_by_rule.items(), ("total", summary.revenue.current)]
    headers = ["Rule", f">Revenue {summary.currency}".rstrip()]
    table(console, headers, ([names.rules.get(name, name), amount(total)] for name, total in revenue))
    say(console)
    say(console, f"Complexity: {amount(summary.complexity.current)}.")
    show_distribution(console, summary.distribution, summary.data.households)
    if summary.fit:
        _show_fit(console, summary.fit)
    show_folder(console, result)


def _show_consolidated(console: Console, entries: list[TaxGroup], names: Vocabulary) -> None:
    """Tax groups with the same schedule share one table."""
    alike: dict[tuple[tuple[str, ...], ...], list[TaxGroup]] = {}
    for entry in entries:
        alike.setdefault(tuple(map(tuple, _consolidated_rows(entry, names))), []).append(entry)
    lines, left = 0, len(entries)
    for rows, same in alike.items():
        if lines > CONSOLIDATED_LINES:
            say(console)
            say(console, f"result.json has {counted(left, 'more tax group')}.")
            return
        lines, left = lines + len(rows), left - len(same)
        persons = counted(sum(entry.persons for entry in same), "person")
        heading(console, f"Consolidated schedule for {_who(same, entries, names)} ({persons})")
        table(console, ["Input", "", ">Rate or amount"], rows)
        if others := dict.fromkeys(names.rules.get(rule, rule) for entry in same for rule in entry.other_rules):
            where = " where they apply" if any(len(entry.other_rules) < len(others) for entry in same) else ""
            say(console, f"On top of this{where}, not linear in one input: {listed([*others])}.")


def _who(same: Sequence[TaxGroup], entries: Sequence[TaxGroup], names: Vocabulary) -> str:
    """Those in `same`, by few groups that all of them or none of them are in, chosen to rule out the other entries."""
    if len(same) == len(entries):
        return "everybody"
    if not all(entry.groups for entry in same):
        return "everybody else"
    groups = dict.fromkeys(group for entry in entries for group in entry.groups)
    traits = {g: g in same[0].groups for g in groups if len({g in entry.groups for entry in same}) == 1}
    others, chosen = [entry for entry in entries if entry not in same], []
    while ruled_out := {g: n for g, is_in in traits.items() if (n := sum((g in e.groups) != is_in for e in others))}:
        chosen.append(best := max(ruled_out, key=lambda group: (ruled_out[group], traits[group])))
        others = [entry for entry in others if (best in entry.groups) == traits[best]]
    within, without = ([names.name(g) for g in chosen if traits[g] == is_in] for is_in in (True, False))
    who = among(within or ["everybody"]).removeprefix("for ") + (f", except {listed(without)}" if without else "")
    return f"a part of {who}" if others else who


def _input(text: str, names: Vocabulary) -> str:
    try:
        return in_words(parse(text), names.name)
    except Mistake:
        # With its deductions written in, an input may be longer than a spec allows.
        return text


def _consolidated_rows(entry: TaxGroup, names: Vocabulary) -> Iterator[list[str]]:
    for schedule in entry.schedules:
        name = _input(schedule.input, names)
        name += "" if schedule.level == "person" else f" (per {schedule.level})"
        for index, bracket in enumerate(schedule.brackets):
            if bracket.threshold is None:
                yield ["" if index else name, "each", amount(bracket.rate)]
            else:
                yield ["" if index else name, f"from {amount(bracket.threshold)}", percent(bracket.rate)]
    for level, lump_sum in entry.lump_sum.items():
        if lump_sum or (level == "person" and not any(entry.lump_sum.values())):
            yield ["lump sum", f"per {level}", amount(lump_sum)]
