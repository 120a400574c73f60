"""The page of a sweep."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from taxsolver_cli.compiler.objectives import counts_rules
from taxsolver_cli.report.html.blocks import Cell, Page, Row, Section, Table, Text, Tile, render, side_by_side
from taxsolver_cli.report.html.charts.grids import Measured, Varied, frontier, heat_map, shown
from taxsolver_cli.report.html.explorer.points import PointReader, StoredPoint
from taxsolver_cli.report.html.explorer.section import explorer_section, read_points
from taxsolver_cli.report.html.summaries import LIMITS, TOO_FEW, small_print
from taxsolver_cli.report.html.tables import household_share
from taxsolver_cli.report.html.wording import (
    NO_VALUE,
    NOT_MONEY,
    OBJECTIVES,
    objective_text,
    path_name,
    sentence_case,
    spoken,
    with_unit,
)
from taxsolver_cli.report.objectives import SHARE_OBJECTIVES
from taxsolver_cli.report.words import compact, counted, listed, percent
from taxsolver_cli.results.entries import AMONG
from taxsolver_cli.results.precision import rough
from taxsolver_cli.results.statistics.cells import is_few
from taxsolver_cli.results.summary import SweepSummary
from taxsolver_cli.spec.models.reform import objective_sign
from taxsolver_cli.status import SOLVED, Status

MOST_ROWS = 300


def sweep_page(summary: SweepSummary, table: pd.DataFrame, reader: PointReader | None = None) -> bytes:
    """`summary` is the sweep's `result.json`, and `table` its `sweep.parquet`. With its points, it gets controls."""
    solved, impossible = int(table["status"].isin(SOLVED).sum()), int((table["status"] == Status.INFEASIBLE).sum())
    unfinished = len(table) - solved - impossible
    tiles = [
        Tile("Points", f"{len(table):,}", "settings in the sweep"),
        Tile("Solved", f"{solved:,}", "a reform was found"),
        Tile("No reform exists", f"{impossible:,}", "the guarantees conflict"),
        Tile("Not finished", f"{unfinished:,}", "stopped, failed or not yet run"),
    ]
    points = read_points(summary, table, reader) if reader else {}
    sections, table = [explorer_section(summary, table, points)] if reader else [], _publishable(table, points)
    if is_few(summary.data.households):
        table = table.drop(columns=[column for column in table if _tells_of_households(summary, column)])
    sections += [section for grid in range(len(summary.grids)) for section in _grid_sections(summary, table, grid)]
    sections += [Section("Every point", [_points(summary, table)]), small_print(summary.data, summary.warnings, LIMITS)]
    badge = summary.status.label if unfinished else "Complete"
    verdict = list(_verdict(summary, table, solved, impossible))
    page = Page("Sweep", summary.name, summary.status, badge, verdict, tiles, sections)
    return render(page, "explorer" if reader else "")


def _publishable(table: pd.DataFrame, points: Mapping[int, StoredPoint | None]) -> pd.DataFrame:
    """Without the shares that a point's own tables withhold."""
    table = table.copy()
    for number, point in points.items():
        if point and point.tables:
            measures = point.tables["inequality"]
            withheld = [*measures["measure"][measures["reform"].isna()]]
            withheld += ["share_of_losers"] if point.tables["deciles"]["withheld"].iloc[-1] else []
            table.loc[table["point"] == number, [column for column in withheld if column in table]] = np.nan
    return table


def _tells_of_households(summary: SweepSummary, column: str) -> bool:
    values = [f"objectives.{n}.value" for n, name in enumerate(summary.objectives) if not counts_rules(name)]
    return column in (*values, "revenue_change", "largest_loss", "share_of_losers", "gini") or column.startswith(
        "poverty_"
    )


def _numbers(table: pd.DataFrame, column: str) -> np.ndarray:
    return table[column].to_numpy(float, na_value=np.nan) if column in table else np.full(len(table), np.nan)


def _verdict(summary: SweepSummary, table: pd.DataFrame, solved: int, impossible: int) -> Iterator[str]:
    varied = listed([*map(path_name, summary.varied)]) or "the reform"
    found = f"a reform was found for {solved:,}" + (f" and none exists for {impossible:,}" if impossible else "")
    yield f"Of {counted(len(table), 'setting')} of {varied}, {found}."
    values = _numbers(table, "objectives.0.value")[table["status"].isin(SOLVED)]
    if summary.objectives and np.isfinite(values).any():
        name = summary.objectives[0]
        low, high = (objective_text(name, end, summary.currency) for end in (np.nanmin(values), np.nanmax(values)))
        spread = f"is {low}" if low == high else f"runs from {low} to {high}"
        best = "lowest" if objective_sign(name) > 0 else "highest"
        yield f"Where there is a reform, the {best} {OBJECTIVES.get(name, name)} {spread}."
    elif is_few(summary.data.households):
        yield TOO_FEW
    if unfinished := len(table) - solved - impossible:
        yield f"Nothing is established for the {counted(unfinished, 'point')} that did not finish."
    elif (table["status"] == Status.CONVERGED).any():
        yield "Every point was settled, but a point that converged is not shown to be the best possible."
    else:
        yield "Every point was settled, for the households in the data and the ranges in the spec."


def _grid_sections(summary: SweepSummary, table: pd.DataFrame, grid: int) -> Iterator[Section]:
    points = table[table["grid"] == grid]
    if points.empty:
        return
    axes = [Varied.of(paths, points) for paths in summary.grids[grid]]
    axes = [axis for axis in axes if len(axis.labels) > 1] or axes[:1]
    measures = list(_measures(summary, points))
    which = f", grid {grid + 1}" if len(summary.grids) > 1 else ""
    lines = [frontier(m, axis, [other for other in axes if other is not axis]) for axis in axes for m in measures]
    lead = "Each dot is the reform found for one setting. Lines that coincide hide each other."
    if not points["status"].isin(SOLVED).all():
        lead += " Points without a value are marked below the scale. A ring on the scale is the best found so far."
    yield Section(f"Frontiers{which}", [Text(lead), *side_by_side(*lines)] if lines else [])
    if len(axes) == 2:
        yield Section(f"Heat maps{which}", side_by_side(*(heat_map(m, *axes) for m in measures)))


def _measures(summary: SweepSummary, points: pd.DataFrame) -> Iterator[Measured]:
    """Without objectives, the change in revenue shows where reforms exist."""
    columns = [(name, f"objectives.{number}.value") for number, name in enumerate(summary.objectives)]
    for name, column in columns or [("change in revenue", "revenue_change")]:
        title, is_share = sentence_case(OBJECTIVES.get(name, name)), name in SHARE_OBJECTIVES
        if column not in points:
            continue
        better = "Lower" if objective_sign(name) > 0 else "Higher"
        unit = f"{better} is better" if columns else "Of the reform found"
        unit = unit if is_share or name in NOT_MONEY else with_unit(unit, summary.currency)
        yield Measured(title, unit, _numbers(points, column), is_share, points["status"].to_numpy(object))


def _points(summary: SweepSummary, table: pd.DataFrame) -> Table:
    first, currency = table.head(MOST_ROWS), summary.currency
    columns: list[tuple[str, list[Any]]] = [("Point", [str(point) for point in first["point"]])]
    for path in summary.varied:
        used = [any(path in paths for paths in summary.grids[grid]) for grid in first["grid"]]
        values = [text if is_used else "" for text, is_used in zip(shown(first[path]), used, strict=True)]
        columns.append((f">{sentence_case(path_name(path))}", values))
    columns.append(("Outcome", [_outcome(row) for row in first.to_dict("records")]))
    figures = [(OBJECTIVES.get(n, n), n, f"objectives.{i}.value") for i, n in enumerate(summary.objectives)]
    figures += [("change in revenue", "revenue", "revenue_change"), ("largest loss", "max_loss", "largest_loss")]
    for title, name, column in figures:
        texts = [_short(name, value) for value in _numbers(first, column)]
        unit = "" if name in (*SHARE_OBJECTIVES, *NOT_MONEY) else currency
        columns.append((f">{with_unit(sentence_case(title), unit)}", texts))
    losers = [NO_VALUE if np.isnan(share) else household_share(share) for share in _numbers(first, "share_of_losers")]
    columns.append((">Households that lose", losers))
    columns.append((">Gini", [NO_VALUE if np.isnan(gini) else f"{gini:.3f}" for gini in _numbers(first, "gini")]))
    among = {str(c): f"Poverty: {spoken(str(c).removeprefix(AMONG))}" for c in first if str(c).startswith(AMONG)}
    for column, title in ({"poverty_rate": "Poverty rate"} | among).items():
        columns.append((f">{title}", [NO_VALUE if np.isnan(v) else percent(v, 1) for v in _numbers(first, column)]))
    note = "An objective's value is the best for its rank; the other figures are those of the schedule written."
    note += " A dash marks a figure that is unknown or withheld."
    note += " A point is on the Pareto front if no other is at least as good in every objective and guarantee."
    note += f" These are the first {MOST_ROWS} points; sweep.parquet has them all." if len(table) > MOST_ROWS else ""
    rows = [Row(cells) for cells in zip(*(cells for _, cells in columns), strict=True)]
    return Table("", [header for header, _ in columns], rows, note, "wide")


def _short(name: str, value: float) -> str:
    if np.isnan(value):
        return NO_VALUE
    return percent(value, 1) if name in SHARE_OBJECTIVES else compact(rough(value, 4), short=True)


def _outcome(row: Mapping[Any, Any]) -> Cell:
    conflict, detail = row.get("conflict"), "on the Pareto front" if row.get("pareto") is True else ""
    if isinstance(conflict, str | list | np.ndarray) and len(conflict):
        detail = f"conflict: {conflict if isinstance(conflict, str) else ', '.join(conflict)}"
    elif pd.notna(implied := row.get("implied_by")):
        detail = f"follows from point {implied:g}" if isinstance(implied, float) else f"follows from point {implied}"
    elif row["status"] not in (Status.OPTIMAL, Status.CONVERGED) and pd.notna(gap := row.get("objectives.0.gap")):
        detail = f"gap {percent(gap, 1)}"
    return Cell(Status(row["status"]).label, detail)
