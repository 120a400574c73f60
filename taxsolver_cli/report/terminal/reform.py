"""A reform, or a chain of them, on the terminal."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from rich.console import Console

from taxsolver_cli.certify.distance import far_from_bound, rounding_distances, worse
from taxsolver_cli.certify.findings import rule_entries
from taxsolver_cli.law.complexity import parts
from taxsolver_cli.law.draft import written_out
from taxsolver_cli.law.responses import NEAR_100
from taxsolver_cli.report.conflict import conflict_sections
from taxsolver_cli.report.objectives import (
    SHARE_OBJECTIVES,
    beside_a_headcount,
    difference,
    objective_value,
    price_step,
)
from taxsolver_cli.report.parameters import parameter_rows
from taxsolver_cli.report.terminal.console import heading, headline, say, table
from taxsolver_cli.report.terminal.distribution import show_distribution
from taxsolver_cli.report.terminal.revenue import revenue_line
from taxsolver_cli.report.terminal.rules import Rules, rule_rows
from taxsolver_cli.report.terminal.scenarios import bound_rows, show_scenarios
from taxsolver_cli.report.uncertainty import population_sentences, sampling_sentence
from taxsolver_cli.report.words import amount, compact, counted, data_line, decimals_for, in_unit, listed, percent
from taxsolver_cli.results.entries import ConflictEntry, Coverage, ObjectiveEntry, Responses, Rounding
from taxsolver_cli.results.result import Result
from taxsolver_cli.results.summary import ChainSummary, Summary
from taxsolver_cli.spec.models.reform import objective_sign
from taxsolver_cli.status import Status


def show_reform(console: Console, result: Result) -> None:
    summary, model = result.record, result.record.model
    assert model
    at_rest = summary.status == Status.INFEASIBLE and summary.is_iterated
    verdict = summary.status.headline + (" at today's incomes" if at_rest else "")
    if summary.status == Status.OPTIMAL and (far := far_from_bound(summary)):
        off = f"{difference(far.name, far.above, 2)} {worse(far.name)}"
        verdict = f"Rounded reform found, with {far.name} {off} its bound"
    headline(console, result.exit_code, f"{verdict}: {summary.name}")
    size = f"{counted(model.parameters, 'open parameter')}, {model.binaries:,} binaries"
    say(
        console,
        f"{model.problem_class} with {size} and {counted(model.rows, 'row')}; {summary.seconds['total']:.1f} s.",
    )
    show_data(console, summary)
    if not (model.parameters or model.binaries):
        say(console, "Nothing in this spec is open. `taxsolve score` gives its figures even if a guarantee is broken.")
    if summary.conflict:
        _show_conflict(console, summary.conflict)
    elif result.assessment:
        _show_schedule(console, result)
    elif summary.status != Status.CHECK_FAILED:
        found = "found" if summary.status == Status.UNDECIDED else "found in time"
        say(console, f"No reform that meets every guarantee was {found}. That does not show that none exists.")
    say(console)
    proof = summary.proof
    if summary.status != Status.CHECK_FAILED:
        say(
            console,
            f"Proof: none. {proof.reason}" if proof.kind == "none" else "Proof: stored, for `taxsolve verify`.",
        )
    show_folder(console, result)


def show_data(console: Console, summary: Summary) -> None:
    say(console, data_line(summary.data))


def show_folder(console: Console, result: Result) -> None:
    if result.folder:
        page = f"; open {result.folder / 'report.html'}" if "report.html" in result.files else ""
        say(console, f"Written to {result.folder}{page}")


def _show_conflict(console: Console, conflict: ConflictEntry) -> None:
    for title, opening, items in conflict_sections(conflict):
        heading(console, title)
        say(console, opening)
        for text, option in items:
            say(console, f"  - {text}")
            if option:
                say(console, f"      {option}", "cyan")


def _show_schedule(console: Console, result: Result) -> None:
    summary = result.record
    if summary.status != Status.CONVERGED and summary.is_iterated:
        say(console, "This reform meets every guarantee at the incomes of the last iteration.")
    elif summary.status in (Status.FEASIBLE, Status.TIME_LIMIT, Status.INTERRUPTED):
        say(console, "This reform meets every guarantee, but a better one may exist.")
    show_law(console, result)
    if summary.objectives:
        say(console)
        table(
            console,
            ["Objective", ">Best found", ">Bound", ">Gap", ">This schedule"],
            map(_objective_row, summary.objectives),
        )
    if beside := beside_a_headcount(summary):
        say(console, beside)
    if summary.guarantees:
        say(console)
        table(console, ["Guarantee", ">Asked", ">Worst case", "Binds for", ">Price"], _guarantee_rows(summary))
        if any(side.price for *_, side in bound_rows(summary)):
            first = summary.objectives[0].name
            say(console, f"Price: the change in {first} for that much more room, with the rules in force held fixed.")
        if sentences := population_sentences(summary):
            say(console, " ".join(["No household or person in the data is outside a bound.", *sentences]))
    if summary.rounding:
        say(console)
        say(console, _rounding_line(summary, summary.rounding))
    if summary.behavior:
        show_behavior(console, summary.behavior)


def show_law(console: Console, result: Result) -> None:
    """The rules before and after, and what the change adds up to."""
    assert result.law
    if changed := [*parameter_rows([result.study.law, result.law])]:
        say(console)
        table(console, ["Parameter", ">Before", ">After"], changed)
    say(console)
    table(
        console,
        ["Rule", "", ">Before", ">After"],
        rule_rows(*_before_and_after(result), [result.study.law, result.law]),
    )
    say(console)
    _show_totals(console, result.record, result.record.data)
    show_scenarios(console, result.record)


def _before_and_after(result: Result) -> tuple[Rules, Rules]:
    """The schedule leaves out a rule that levies nothing. One that was so already, and is kept, still stands."""
    assert result.assessment
    today, carried = written_out(result.study.law), result.assessment.study.draft.rules
    before = rule_entries(today, today.rules)
    idle = [name for name in before if name in carried and today.is_stated(name) and not parts(today, name)]
    return before, result.record.rules | {name: before[name] for name in idle if name not in result.record.rules}


def _show_totals(console: Console, summary: Summary | ChainSummary, data: Coverage) -> None:
    revenue, complexity, changes = summary.revenue, summary.complexity, summary.changes
    assert changes
    say(console, revenue_line(revenue, summary.currency, data.households))
    say(console, f"Complexity: {amount(complexity.current)} to {amount(complexity.reform)}.")
    shares = {key: percent(value, 1) for key, value in changes}
    say(
        console,
        f"Households: {shares['winners']} gain, {shares['losers']} lose and {shares['unchanged']} see no change. "
        f"The largest loss is {percent(changes.largest_loss, 2)} of net income.",
    )
    show_distribution(console, summary.distribution, data.households)
    say(console, sampling_sentence(data))


def _objective_row(entry: ObjectiveEntry) -> list[str]:
    value, bound, achieved = (objective_value(entry.name, v) for v in (entry.value, entry.bound, entry.achieved))
    return [entry.name, value, *(("-", "-") if entry.bound is None else (bound, percent(entry.gap))), achieved]


def _guarantee_rows(summary: Summary) -> Iterator[list[str]]:
    for label, _, side in bound_rows(summary):
        asked, achieved = ("-" if v is None else in_unit(v, side.unit) for v in (side.asked, side.achieved))
        binds = side.who or ("(binds)" if side.binding else "")
        price = _price(summary.objectives[0].name, side.unit, side.price) if side.price else ""
        yield [label, asked, achieved, binds, price]


def _price(name: str, unit: str, price: float) -> str:
    step = 1.0 if unit == "share" else price_step(name, price)
    change = price * step
    shown = percent(change, decimals_for(100 * change, 4)) if name in SHARE_OBJECTIVES else amount(change)
    return f"{shown} per {'point' if unit == 'share' else compact(step)}"


def _rounding_line(summary: Summary, rounding: Rounding) -> str:
    if not rounding.found:
        advice = " Try a finer grid." if summary.status != Status.TIME_LIMIT else ""
        return f"The schedule is not rounded: none on the grid was found that meets every guarantee.{advice}"
    if rounding.objective is None or rounding.cost is None:
        return "The schedule is rounded, at no cost in any objective."
    name = rounding.objective
    above = [f"{d.name} {difference(d.name, d.above)} {worse(d.name)} its bound" for d in rounding_distances(summary)]
    cost = difference(name, rounding.cost)
    line = f"Rounding adds {cost} to {name}" if objective_sign(name) > 0 else f"Rounding takes {cost} from {name}"
    line += f", which leaves {listed(above)}." if above else "."
    advice = " A better schedule on this grid may exist. Try a finer grid, or state the thresholds that you prefer."
    return line + (advice if far_from_bound(summary) else "")


def show_chain(console: Console, summary: ChainSummary, steps: Sequence[Result], folder: Path) -> None:
    for number, step in enumerate(steps, 1):
        say(console, f"Step {number} of {summary.planned_steps}", "bold")
        show_reform(console, step)
        for warning in step.warnings:
            say(console, f"Warning: {warning}")
        say(console)
    if summary.changes:
        headline(console, summary.status.exit_code, f"After {counted(len(steps), 'step')}, against the original law")
        _show_totals(console, summary, steps[-1].record.data)
        if any(step.behavior for step in summary.steps[:-1]):
            say(console, "This total leaves out the earnings responses to every step but the last.", "yellow")
    say(console, f"Written to {folder}")


def show_behavior(console: Console, found: Responses) -> None:
    iterated = f"fixed point, {counted(found.iterations, 'iteration')}"
    heading(console, f"Earnings responses ({iterated if found.method == 'fixed_point' else found.method})")
    static, behavioral = (_change(found.revenue_change[part]) for part in ("static", "behavioral"))
    say(
        console,
        f"Revenue changes by {static} at today's incomes, and by {behavioral} through the response. "
        f"Earnings change by {_change(found.earnings_change)}.",
    )
    if (work := found.revenue_change.get("participation")) is not None:
        say(console, f"Of the response in revenue, {_change(work)} comes from people who start or stop working.")
    if found.method == "fixed_point":
        say(console, f"No income is more than {amount(found.largest_step)} away from its full response.")
    say(console, f"Persons whose income is held: {_held(found)}.")
    say(
        console,
        f"Persons who cross a threshold: {found.bracket_crossers:,}, "
        f"of whom {found.taxed_otherwise:,} to another rate or past a jump.",
    )
    if found.method == "simulated":
        # Revenue and the guarantees were taken under the true schedule, and are shown already.
        return
    say(
        console,
        f"Taxed by the true schedule, revenue is {amount(found.true_revenue)}"
        f"{', and these guarantees are broken:' if found.breaches else ' and every guarantee holds.'}",
        "bold yellow" if found.breaches else "",
    )
    for breach in found.breaches:
        who = f" for {counted(breach.count or 0, breach.level)}" if breach.level else ""
        size = f"{'up to ' if who else ''}{in_unit(breach.excess, breach.unit)}"
        say(console, f"  - {breach.guarantee} {breach.bound}{who}, by {size}", "yellow")


def _change(value: float) -> str:
    return amount(round(value, 2), signed=True)


def _held(found: Responses) -> str:
    high = f"{found.near_100_percent:,} with a marginal rate of {percent(NEAR_100)} or more today"
    return high + (f", and {found.negative_incomes:,} with a negative income" if found.negative_incomes else "")
