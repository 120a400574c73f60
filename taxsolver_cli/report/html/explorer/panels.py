"""What the page says about one point: its cost, who gains and its law, or its conflict."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from taxsolver_cli.compiler.objectives import counts_rules
from taxsolver_cli.report.conflict import conflict_sections
from taxsolver_cli.report.html import summaries
from taxsolver_cli.report.html.blocks import WITHHELD, Block, Items, Row, Table, Text, Tile
from taxsolver_cli.report.html.conflict import reworded
from taxsolver_cli.report.html.explorer.points import StoredPoint
from taxsolver_cli.report.html.statute import reform_statute
from taxsolver_cli.report.html.tables import MEASURES, Format, cell_text, household_share, share
from taxsolver_cli.report.html.wording import NO_VALUE, OBJECTIVES, objective_text, sentence_case, spoken
from taxsolver_cli.report.uncertainty import level_text, revenue_interval, signed_money
from taxsolver_cli.report.words import amount, compact, decimals_for, listed, money, quoted
from taxsolver_cli.results.entries import AMONG, ConflictEntry, Revenue
from taxsolver_cli.results.statistics.cells import is_enough
from taxsolver_cli.status import Status

NOTHING_SHOWN = "That does not show that no reform exists here."
UNFINISHED = {
    Status.PENDING: "This point has not been run. Run the same sweep again to finish it.",
    Status.ERROR: f"This point ended in an error, which sweep.csv gives. {NOTHING_SHOWN}",
    Status.CHECK_FAILED: f"The solver's reform failed the final check, so it is not shown. {NOTHING_SHOWN}",
}
NO_DECILES = (
    "This point was saved without its table of deciles. To add them, run taxsolve report on the sweep's folder, "
    "with --data if the data has moved."
)


@dataclass(frozen=True)
class Decile:
    label: str
    change: float
    """The relative change in net income, for the bar. It is 0 where that is withheld."""
    cells: Sequence[str]


@dataclass(frozen=True)
class Panel:
    outcome: str
    opening: Sequence[Block] = ()
    tiles: Sequence[Tile] = ()
    deciles: Sequence[Decile] = ()
    law: Sequence[Block] = ()
    closing: Sequence[Block] = ()


def bare_panel(status: Status, reason: str) -> Panel:
    return Panel(status.label, [Text(reason, "alert")])


def panel_of(point: StoredPoint) -> Panel:
    record, study = point.record, point.study
    if point.law is None:
        if record.conflict:
            return Panel(record.status.label, list(_conflict(point, record.conflict)))
        ending = f"{record.status.ending} before a reform met every guarantee. {NOTHING_SHOWN}"
        return bare_panel(record.status, UNFINISHED.get(record.status, ending))
    is_publishable = bool(is_enough(record.data.households))
    had_remainder = study.code.spec.data.observes_tax or study.law.remainder is not None
    law = reform_statute(study.law, point.law, record.currency, had_remainder)
    closing: list[Block] = [
        *_scenarios(point),
        *_binding(point),
        Text(summaries.proof_sentence(record, is_publishable)),
    ]
    opening = [Text(summaries.TOO_FEW, "alert")] if not is_publishable else []
    if record.status.exit_code:
        opening.append(Text("This point did not finish. Its law is the best that was found.", "alert"))
    if not is_publishable:
        return Panel(summaries.outcome(record), opening, law=law, closing=closing)
    closing += [] if point.tables else [Text(NO_DECILES, "note")]
    return Panel(summaries.outcome(record), opening, list(_tiles(point)), list(_deciles(point)), law, closing)


def _conflict(point: StoredPoint, conflict: ConflictEntry) -> Iterator[Block]:
    if conflict.implied_by:
        yield Text(f"This point only tightens point {conflict.implied_by}, where no reform exists.")
    for number, (title, opening, items) in enumerate(conflict_sections(reworded(point.study, conflict), named=False)):
        if number:
            yield Items([(opening, ""), *items], title)
        else:
            yield Text(opening)
            yield Items(items)
    if point.record.is_iterated:
        yield Text("The conflict was found at today's incomes.")


def _revenue(revenue: Revenue, households: int, currency: str) -> tuple[str, str]:
    """The change, and its interval if it has one."""
    interval = revenue_interval(revenue, households)
    change = interval.value if interval else revenue.change
    shown = money(compact(change if abs(change) >= 0.5 else 0.0, signed=True), currency)
    return shown, f"95% interval {interval.span(signed_money)}" if interval else ""


def _tiles(point: StoredPoint) -> Iterator[Tile]:
    record, households = point.record, point.record.data.households
    yield Tile("Change in revenue", *_revenue(record.revenue, households, record.currency))
    for entry in record.objectives:
        if entry.name != "revenue_loss" and not counts_rules(entry.name):
            value = objective_text(entry.name, entry.achieved, record.currency)
            yield Tile(sentence_case(OBJECTIVES.get(entry.name, entry.name)), value, "an aim of the reform")
    if point.tables:
        total = point.tables["deciles"].to_dict("records")[-1]
        winners, losers = (cell_text(total, fate, household_share, NO_VALUE) for fate in ("winners", "losers"))
        yield Tile("Households that lose", losers, f"that gain: {winners}")
        for row in point.tables["inequality"].to_dict("records"):
            name = row["measure"]
            if name in MEASURES or name.startswith(AMONG):
                today, new = (
                    WITHHELD if math.isnan(row[state]) else level_text(row[state], None, households, name == "gini")
                    for state in ("current", "reform")
                )
                yield Tile(MEASURES.get(name) or f"Poverty: {spoken(name.removeprefix(AMONG))}", new, f"today: {today}")
    yield Tile("Complexity", amount(record.complexity.reform), f"today: {amount(record.complexity.current)}")


def _deciles(point: StoredPoint) -> Iterator[Decile]:
    """Each column has as many decimals as its largest figure needs, so that it lines up."""
    if (table := point.tables.get("deciles")) is None:
        return
    relative, mean = (table[column].abs().max() for column in ("relative_change", "mean_change"))
    decimals = decimals_for(mean, 0) if mean > 0 else 0
    columns: dict[str, Format] = {
        "relative_change": partial(share, signed=True, digits=2 if relative < 0.01 else 1),
        "mean_change": lambda value: f"{value:+,.{decimals}f}" if round(value, decimals) else "0",
        "losers": household_share,
    }
    for row in table.to_dict("records"):
        change = row["relative_change"] if math.isfinite(row["relative_change"]) else 0.0
        cells = [cell_text(row, column, shown, NO_VALUE) for column, shown in columns.items()]
        yield Decile(sentence_case(row["decile"]), change, cells)


def _scenarios(point: StoredPoint) -> Iterator[Block]:
    rows = []
    for name, entry in point.record.scenarios.items():
        change, _ = _revenue(entry.revenue, entry.data.households, point.record.currency)
        rows.append(Row([spoken(name), change if is_enough(entry.data.households) else WITHHELD]))
    if rows:
        note = "The law is the same in every scenario. The other figures are for the base data."
        yield Table("Scenarios", ["Scenario", ">Change in revenue"], rows, note, "narrow")


def _binding(point: StoredPoint) -> Iterator[Block]:
    names = [
        quoted(spoken(name, guarantee.label)) + (f" in the scenario {quoted(spoken(scenario))}" if scenario else "")
        for scenario, found in point.record.by_scenario.items()
        for name, guarantee in point.study.spec.guarantees.items()
        if name in found.guarantees and found.guarantees[name].binding
    ]
    if names:
        yield Text(f"The reform meets {listed(names)} with nothing to spare.")
