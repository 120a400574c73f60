"""Earnings responses on the terminal."""

from rich.console import Console

from taxsolver_cli.law.responses import NEAR_100
from taxsolver_cli.report.terminal.console import heading, say
from taxsolver_cli.report.words import amount, counted, in_unit, percent
from taxsolver_cli.results.entries import Responses


def show_behavior(console: Console, found: Responses) -> None:
    iterated = f"fixed point, {counted(found.iterations, 'iteration')}"
    heading(console, f"Earnings responses ({'direct' if found.method == 'direct' else iterated})")
    static, behavioral = (_change(found.revenue_change[part]) for part in ("static", "behavioral"))
    say(
        console,
        f"Revenue changes by {static} at today's incomes, and by {behavioral} through the response. "
        f"Earnings change by {_change(found.earnings_change)}.",
    )
    if found.method == "fixed_point":
        say(console, f"No income is more than {amount(found.largest_step)} away from its full response.")
    say(console, f"Persons whose income is held: {_held(found)}.")
    say(
        console,
        f"Persons who cross a threshold: {found.bracket_crossers:,}, "
        f"of whom {found.taxed_otherwise:,} to another rate or past a jump.",
    )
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
