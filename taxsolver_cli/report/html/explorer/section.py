"""Lays out the controls and the panels. The script only chooses among panels that are in the page already."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from markupsafe import Markup

from taxsolver_cli.compiler.guarantees import kind_of
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.report.html.blocks import Embedded, Section, template
from taxsolver_cli.report.html.charts.grids import Varied, shown
from taxsolver_cli.report.html.explorer.panels import UNFINISHED, Panel, bare_panel, panel_of
from taxsolver_cli.report.html.explorer.points import PointReader, StoredPoint
from taxsolver_cli.report.html.wording import path_name, sentence_case, spoken
from taxsolver_cli.report.words import readable
from taxsolver_cli.results.summary import SweepSummary
from taxsolver_cli.status import SOLVED, Status

# They keep the page small enough to send by mail, and quick to draw.
MOST_POINTS, MOST_BYTES = 1_000, 6_000_000
LEFT_OUT = "The page has no room for every point. This one's figures are in sweep.csv, under its number."
DAMAGED = "This point's files are missing or have changed. Run the same sweep again to restore them."


@dataclass(frozen=True)
class Control:
    name: str
    steps: list[str]


@dataclass(frozen=True)
class ControlledGrid:
    controls: list[Control]
    points: list[int]
    """The point at each setting of the controls, of which the last moves fastest."""


def read_points(summary: SweepSummary, table: pd.DataFrame, reader: PointReader) -> dict[int, StoredPoint | None]:
    """Those that get a full panel, the most wanted first: the Pareto front, and then the other reforms."""
    front = set(table["point"][table["pareto"]]) if "pareto" in table else set()
    ended = [listed for listed in summary.points if listed.status not in (Status.PENDING, Status.ERROR)]
    ended.sort(key=lambda listed: (listed.point not in front, listed.status not in SOLVED))
    return {listed.point: reader.read(listed) for listed in ended[:MOST_POINTS]}


def explorer_section(summary: SweepSummary, table: pd.DataFrame, points: Mapping[int, StoredPoint | None]) -> Section:
    studies = [point.study for point in points.values() if point]
    names = {path: _name(path, studies) for path in summary.varied}
    values = {path: _values(summary, table, path) for path in summary.varied}
    grids = [_grid(summary, table, number, names, values) for number in range(len(summary.grids))]
    statuses = {listed.point: listed.status for listed in summary.points}
    panels = {n: panel_of(point) if point else bare_panel(statuses[n], DAMAGED) for n, point in points.items()}
    bodies = dict(_bodies(panels, summary.currency))
    entries = [
        {
            "number": listed.point,
            "setting": "; ".join(f"{names[path]}: {values[path][listed.point - 1]}" for path in listed.set),
            "outcome": panels[listed.point].outcome,
            "body": bodies[listed.point],
        }
        for listed in summary.points
        if listed.point in bodies
    ]
    # A point without a panel is shown by a notice, which all those with its status share.
    bare = {status: UNFINISHED.get(status, LEFT_OUT) for n, status in statuses.items() if n not in bodies}
    layout = {
        "grids": [grid.points for grid in grids],
        "statuses": [status.value for status in statuses.values()],
        "solved": [status.value for status in SOLVED],
        "start": next(iter(bodies), 1),
    }
    html = template("explorer.html").render(
        grids=grids, entries=entries, bare=bare, absent=len(statuses) - len(bodies), layout=json.dumps(layout)
    )
    return Section("Try a setting", [Embedded(Markup(html))])


def _bodies(panels: Mapping[int, Panel], currency: str) -> Iterator[tuple[int, Markup]]:
    """The bars of all points are on one scale, so that they can be compared as a control moves."""
    reach = max((abs(decile.change) for panel in panels.values() for decile in panel.deciles), default=0.0)
    size = 0
    for number, panel in panels.items():
        lines = template("panel.html").render(panel=panel, reach=reach or 1.0, currency=currency).splitlines()
        body = "\n".join(filter(None, map(str.strip, lines)))
        if (size := size + len(body)) > MOST_BYTES:
            return
        yield number, Markup(body)


def _name(path: str, studies: list[ReformStudy]) -> str:
    """Such as "Cap (highest marginal rate)". A guarantee's label is not used, as it may quote the bound that varies."""
    part, _, rest = path.removeprefix("code.").partition(".")
    name, _, key = rest.partition(".")
    for study in studies:
        if part == "parameters" and name in study.law.parameters:
            which = f" ({readable(key)})" if key not in ("", "value") else ""
            return spoken(name, study.law.parameters[name].label) + which
        if part == "guarantees" and (guarantee := study.spec.guarantees.get(name)) and key in guarantee.bounds:
            subject = kind_of(guarantee).subject
            subject = f"change in {subject}" if "change" in key else subject.removeprefix("the ")
            return f"{spoken(name)} ({'lowest' if key.startswith('min') else 'highest'} {subject})"
    return sentence_case(path_name(path))


def _values(summary: SweepSummary, table: pd.DataFrame, path: str) -> list[str]:
    """For each point. Percentages, lists and mappings read best as the sweep wrote them."""
    pairs = zip((listed.set.get(path, "") for listed in summary.points), shown(table[path]), strict=True)
    return [written if written.endswith(("%", "]", "}")) else cell for written, cell in pairs]


def _grid(
    summary: SweepSummary, table: pd.DataFrame, number: int, names: Mapping[str, str], values: Mapping[str, list[str]]
) -> ControlledGrid:
    """Numbers rise from left to right, in whatever order the spec gives them."""
    points, controls = np.reshape(summary.members[number], [len(steps) for steps in summary.values[number]]), []
    for axis, paths in enumerate(summary.grids[number]):
        along = np.moveaxis(points, axis, 0).reshape(points.shape[axis], -1)[:, 0]
        order = np.argsort(Varied.of(paths, table.iloc[along - 1]).index, kind="stable")
        steps = [", ".join(values[path][point - 1] for path in paths) for point in along[order]]
        points = points.take(order, axis)
        controls.append(Control(" and ".join(names[p] for p in paths), steps))
    return ControlledGrid(controls, points.ravel().tolist())
