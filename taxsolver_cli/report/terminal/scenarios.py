"""The scenarios of a reform or a scored law, on the terminal."""

from collections.abc import Iterator

from rich.console import Console

from taxsolver_cli.report.terminal.console import say, table
from taxsolver_cli.report.words import amount, percent
from taxsolver_cli.results.entries import BoundEntry
from taxsolver_cli.results.summary import Broken, Summary


def bound_rows(summary: Summary) -> Iterator[tuple[str, Broken | None, BoundEntry]]:
    """Each bound on the base data and then in each scenario: its label, how a scored law breaks it, and its figures."""
    for scenario, part in summary.by_scenario.items():
        for name, guarantee in part.guarantees.items():
            for key, side in guarantee.bounds.items():
                label = f"{name} {guarantee.kind if key == 'rules' else key}" + (f" in {scenario}" if scenario else "")
                yield label, part.broken.get(name, {}).get(key), side


def show_scenarios(console: Console, summary: Summary) -> None:
    if not summary.scenarios:
        return
    say(console)
    table(console, ["Scenario", ">Households", ">Change in revenue", ">Losers", ">Largest loss"], _rows(summary))
    for name, entry in summary.scenarios.items():
        if (
            entry.behavior
            and entry.behavior.method != "simulated"
            and (broken := dict.fromkeys(breach.guarantee for breach in entry.behavior.breaches))
        ):
            say(
                console, f"In {name}, the new earnings taxed by the true schedule break: {', '.join(broken)}.", "yellow"
            )


def _rows(summary: Summary) -> Iterator[list[str]]:
    for name, entry in summary.scenarios.items():
        change, changes = amount(round(entry.revenue.change, 2), True), entry.changes
        yield [name, f"{entry.data.households:,}", change, percent(changes.losers, 1), percent(changes.largest_loss, 2)]
