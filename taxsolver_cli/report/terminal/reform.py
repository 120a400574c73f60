"""A reform, or a chain of them, on the terminal."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from rich.console import Console

from taxsolver_cli.certify.distance import far_from_bound, rounding_distances
from taxsolver_cli.law.complexity import parts
from taxsolver_cli.law.draft import written_out
from taxsolver_cli.law.schedule import rules_summary
from taxsolver_cli.report.conflict import conflict_sections
from taxsolver_cli.report.terminal.behavior import show_behavior
from taxsolver_cli.report.terminal.console import heading, headline, say, table
from taxsolver_cli.report.terminal.rules import Rules, rule_rows
from taxsolver_cli.report.words import (
    SHARE_OBJECTIVES,
    amount,
    compact,
    counted,
    data_line,
    decimals_for,
    difference,
    in_unit,
    listed,
    objective_value,
    percent,
    price_step,
)
from taxsolver_cli.results.result import Result
from taxsolver_cli.status import exit_code

VERDICTS = {
    "optimal": "Optimal reform found",
    "feasible": "Reform found, but not shown to be the best",
    "undecided": "Undecided",
    "infeasible": "No reform exists",
    "time_limit": "Stopped at the time limit",
    "interrupted": "Interrupted",
    "converged": "Converged (which does not show that it is the best)",
    "not_converged": "Not converged",
    "not_rounded": "No schedule found on the rounding grid",
    "check_failed": "The solver's reform failed the final check, so no schedule is written",
}


def show_reform(console: Console, result: Result) -> None:
    summary, model = result.summary, result["model"]
    at_rest = result.status == "infeasible" and summary.get("behavior", {}).get("method") == "fixed_point"
    verdict = VERDICTS[result.status] + " at today's incomes" * at_rest
    if result.status == "optimal" and (far := far_from_bound(summary)):
        verdict = f"Rounded reform found, with {far.name} {difference(far.name, far.above, 2)} above its bound"
    headline(console, result.exit_code, f"{verdict}: {summary['name']}")
    size = f"{counted(model['parameters'], 'open parameter')}, {model['binaries']:,} binaries"
    say(
        console,
        f"{model['class']} with {size} and {counted(model['rows'], 'row')}; {summary['seconds']['total']:.1f} s.",
    )
    show_data(console, summary)
    if result.status == "infeasible":
        _show_conflict(console, summary["conflict"])
    elif result.assessment:
        _show_schedule(console, result)
    elif result.status != "check_failed":
        found = "found" if result.status == "undecided" else "found in time"
        say(console, f"No reform that meets every guarantee was {found}. That does not show that none exists.")
    say(console)
    proof = summary["proof"]
    if result.status != "check_failed":
        say(
            console,
            f"Proof: none. {proof['reason']}" if proof["kind"] == "none" else "Proof: stored, for `taxsolve verify`.",
        )
    show_folder(console, result)


def show_data(console: Console, summary: dict[str, Any]) -> None:
    say(console, data_line(summary["data"]))


def show_folder(console: Console, result: Result) -> None:
    if result.folder:
        page = f"; open {result.folder / 'report.html'}" if "report.html" in result.files else ""
        say(console, f"Written to {result.folder}{page}")


def _show_conflict(console: Console, conflict: dict[str, Any]) -> None:
    for title, opening, items in conflict_sections(conflict):
        heading(console, title)
        say(console, opening)
        for text, option in items:
            say(console, f"  - {text}")
            if option:
                say(console, f"      {option}", "cyan")


def _show_schedule(console: Console, result: Result) -> None:
    summary = result.summary
    if result.status != "converged" and summary.get("behavior", {}).get("method") == "fixed_point":
        say(console, "This reform meets every guarantee at the incomes of the last iteration.")
    elif result.status in ("feasible", "time_limit", "interrupted"):
        say(console, "This reform meets every guarantee, but a better one may exist.")
    say(console)
    table(console, ["Rule", "", ">Before", ">After"], rule_rows(*_before_and_after(result)))
    say(console)
    _show_totals(console, summary)
    if summary["objectives"]:
        say(console)
        table(
            console,
            ["Objective", ">Best found", ">Bound", ">Gap", ">This schedule"],
            map(_objective_row, summary["objectives"]),
        )
    if summary["guarantees"]:
        say(console)
        table(console, ["Guarantee", ">Asked", ">Worst case", "Binds for", ">Price"], _guarantee_rows(summary))
        if any(side.get("price") for g in summary["guarantees"].values() for side in g["bounds"].values()):
            first = summary["objectives"][0]["name"]
            say(console, f"Price: the change in {first} for that much more room, with the rules in force held fixed.")
    if summary.get("rounding"):
        say(console)
        say(console, _rounding_line(summary))
    if "behavior" in summary:
        show_behavior(console, summary)


def _before_and_after(result: Result) -> tuple[Rules, Rules]:
    """The schedule leaves out a rule that levies nothing. One that was so already, and is kept, still stands."""
    assert result.assessment
    today, carried = written_out(result.study.law), result.assessment.study.draft.rules
    before = rules_summary(today, today.rules)
    idle = [name for name in before if name in carried and today.is_stated(name) and not parts(today, name)]
    return before, result["rules"] | {name: before[name] for name in idle if name not in result["rules"]}


def _show_totals(console: Console, summary: dict[str, Any]) -> None:
    revenue, complexity, changes = summary["revenue"], summary["complexity"], summary["changes"]
    change = revenue["reform"] - revenue["current"]
    share = f", {percent(change / abs(revenue['current']), 2, signed=True)}" if revenue["current"] else ""
    currency = f" {summary['currency']}".rstrip()
    say(
        console,
        f"Revenue: {amount(revenue['current'])} to {amount(revenue['reform'])}{currency} "
        f"({amount(round(change, 2 if abs(revenue['current']) >= 100 else 6), True)}{share}).",
    )
    say(console, f"Complexity: {amount(complexity['current'])} to {amount(complexity['reform'])}.")
    shares = {key: percent(value, 1) for key, value in changes.items()}
    say(
        console,
        f"Households: {shares['winners']} gain, {shares['losers']} lose and {shares['unchanged']} see no change. "
        f"The largest loss is {percent(changes['largest_loss'], 2)} of net income.",
    )


def _objective_row(entry: dict[str, Any]) -> list[str]:
    value, bound, achieved = (objective_value(entry["name"], entry[key]) for key in ("value", "bound", "achieved"))
    return [entry["name"], value, *(("-", "-") if entry["bound"] is None else (bound, percent(entry["gap"]))), achieved]


def _guarantee_rows(summary: dict[str, Any]) -> Iterator[list[str]]:
    for name, guarantee in summary["guarantees"].items():
        for key, side in guarantee["bounds"].items():
            asked, achieved = (
                "-" if side[k] is None else in_unit(side[k], side["unit"]) for k in ("asked", "achieved")
            )
            binds = side.get("who") or ("(binds)" if side["binding"] else "")
            price = _price(summary["objectives"][0]["name"], side) if side.get("price") else ""
            yield [f"{name} {guarantee['kind'] if key == 'rules' else key}", asked, achieved, binds, price]


def _price(name: str, side: dict[str, Any]) -> str:
    step = 1.0 if side["unit"] == "share" else price_step(name, side["price"])
    change = side["price"] * step
    shown = percent(change, decimals_for(100 * change, 4)) if name in SHARE_OBJECTIVES else amount(change)
    return f"{shown} per {'point' if side['unit'] == 'share' else compact(step)}"


def _rounding_line(summary: dict[str, Any]) -> str:
    rounding = summary["rounding"]
    if not rounding["found"]:
        return "The schedule is not rounded: none on the grid was found that meets every guarantee. Try a finer grid."
    if "objective" not in rounding:
        return "The schedule is rounded, at no cost in any objective."
    name = rounding["objective"]
    above = [f"{d.name} {difference(d.name, d.above)} above its bound" for d in rounding_distances(summary)]
    line = f"Rounding adds {difference(name, rounding['cost'])} to {name}"
    line += f", which leaves {listed(above)}." if above else "."
    advice = " A better schedule on this grid may exist. Try a finer grid, or state the thresholds that you prefer."
    return line + advice * bool(far_from_bound(summary))


def show_chain(console: Console, summary: dict[str, Any], steps: Sequence[Result], folder: Path) -> None:
    for number, step in enumerate(steps, 1):
        say(console, f"Step {number} of {summary['planned_steps']}", "bold")
        show_reform(console, step)
        for warning in step.warnings:
            say(console, f"Warning: {warning}")
        say(console)
    if "changes" in summary:
        headline(
            console, exit_code(summary["status"]), f"After {counted(len(steps), 'step')}, against the original law"
        )
        _show_totals(console, summary)
        if any("behavior" in step for step in summary["steps"][:-1]):
            say(console, "This total leaves out the earnings responses to every step but the last.", "yellow")
    say(console, f"Written to {folder}")
