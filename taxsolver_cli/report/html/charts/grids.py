"""A sweep's points as frontiers and heat maps."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from taxsolver_cli.arrays import Floats
from taxsolver_cli.report.html.blocks import Figure
from taxsolver_cli.report.html.charts import marks
from taxsolver_cli.report.html.charts.chart import AS_MONEY, AS_SHARE, Axis, category_axis, figure, number_axis
from taxsolver_cli.report.html.charts.marks import Boxes, Labels, Line, Mark, Symbols
from taxsolver_cli.report.html.wording import path_name
from taxsolver_cli.report.words import amount, compact, percent
from taxsolver_cli.results.precision import rough
from taxsolver_cli.status import SOLVED, Status

COLOURS = (marks.BLUE, marks.ORANGE, marks.GREEN, marks.PURPLE, marks.SKY, marks.INK)
DASHES = ("none", marks.DASHED, marks.DOTTED)
SHADES = ("#e3f0f8", "#b9d9ec", "#86bbdc", "#2b7cb3", "#0a4c7a")
MOST_LABELLED = 8, 10
SHARE_KEYS = ("min_change", "max_change", "min", "max", "rate", "scale", "slack", "gap", "damping")


@dataclass(frozen=True, eq=False)
class Varied:
    """One axis of a grid, with a value for each of the grid's points."""

    name: str
    labels: list[str]
    """Of its distinct values, in order."""
    index: np.ndarray
    """Each point's place among them."""
    numbers: Floats | None
    is_share: bool

    @classmethod
    def of(cls, paths: Sequence[str], points: pd.DataFrame) -> "Varied":
        name = " and ".join(map(path_name, paths))
        index, labels = pd.factorize(pd.Series(map(", ".join, zip(*(shown(points[p]) for p in paths), strict=True))))
        values = pd.to_numeric(points[paths[0]], errors="coerce").to_numpy(float, na_value=np.nan)
        numbers = values[np.unique(index, return_index=True)[1]]
        if np.isnan(values).any() or points[paths[0]].dtype == bool or len(set(numbers)) < max(len(labels), 2):
            return cls(name, list(labels), index, None, False)
        order = np.argsort(numbers)
        return cls(name, list(labels[order]), np.argsort(order)[index], numbers[order], _is_share(points[paths[0]]))

    @property
    def places(self) -> Floats:
        return self.index + 1.0 if self.numbers is None else self.numbers[self.index]

    @property
    def axis(self) -> Axis:
        if self.numbers is None:
            return category_axis(self.labels, self.name)
        return number_axis(self.numbers, shown=AS_SHARE if self.is_share else AS_MONEY, name=self.name, margin=0.05)


def _is_share(column: pd.Series) -> bool:
    numbers = pd.to_numeric(column, errors="coerce").dropna().astype(float)
    is_small = bool((numbers.abs() <= 2).all())
    return str(column.name).rsplit(".", 1)[-1] in SHARE_KEYS and is_small and ".amount." not in str(column.name)


def shown(column: pd.Series) -> list[str]:
    """A varied path's values as a spec would state them."""
    as_number = percent if _is_share(column) else amount

    def text(value: Any) -> str:
        if isinstance(value, bool | np.bool_):
            return str(value).lower()
        if isinstance(value, int | float | np.number):
            return "none" if np.isnan(value) else as_number(float(value))
        return "none" if value is None or value is pd.NA else str(value)

    return [text(value) for value in column]


@dataclass(frozen=True, eq=False)
class Measured:
    """An objective at each point of a grid."""

    name: str
    unit: str
    values: Floats
    is_share: bool
    status: np.ndarray

    @property
    def solved(self) -> np.ndarray:
        return np.isin(self.status, SOLVED)

    def label(self, value: float) -> str:
        return percent(value, 1) if self.is_share else compact(rough(value, 3), short=True)


def frontier(measured: Measured, along: Varied, others: Sequence[Varied]) -> Figure:
    """A line for each setting of the other axes. Points without a value are marked in a row below the lines."""
    values, x = measured.values, along.places
    y = number_axis(values, shown=AS_SHARE if measured.is_share else AS_MONEY, name=measured.unit)
    ticks, height = y.ticks if np.isfinite(values).any() else {y.low: ""}, y.high - y.low
    impossible, unfinished = (
        measured.status == Status.INFEASIBLE,
        ~measured.solved & (measured.status != Status.INFEASIBLE),
    )
    settings = pd.Series([", ".join(o.labels[o.index[row]] for o in others) for row in range(len(x))])
    names = list(dict.fromkeys(settings))
    is_crowded = len(names) > len(COLOURS)
    drawn: list[Mark] = []
    lanes = np.zeros(len(x))
    for lane, (name, colour, dash) in enumerate(zip(names, cycle(COLOURS), cycle(DASHES))):
        rows = np.flatnonzero(settings == name)
        rows = rows[np.argsort(x[rows])]
        best = np.where(measured.solved[rows], values[rows], np.nan)
        colour, dash, name = (marks.BLUE, "none", "") if is_crowded else (colour, dash, name)
        lanes[rows] = y.low - height * (0.08 + (0 if is_crowded else 0.06 * lane))
        if along.numbers is not None:
            drawn.append(Line(x[rows], best, dash, 1.0 if is_crowded else 2.0, colour=colour, label=name))
        drawn.append(Symbols(x[rows], best, colour=colour, label=name if along.numbers is None else ""))
        places = np.where(np.isnan(values[rows]), lanes[rows], values[rows])
        for marked, form in ((impossible, "cross"), (unfinished, "ring")):
            drawn.append(Symbols(x[rows], np.where(marked[rows], places, np.nan), form, colour=colour))
    for marked, form, label in ((impossible, "cross", "No reform exists"), (unfinished, "ring", "Not finished")):
        drawn.append(Symbols([], [], form, colour=marks.INK, label=label if marked.any() else ""))
    low = float(lanes[np.isnan(values)].min(initial=y.low)) - 0.05 * height * bool(np.isnan(values).any())
    note = f"One line for each value of {' and '.join(other.name for other in others)}." if others else ""
    return figure(f"{measured.name} against {along.name}", along.axis, Axis(low, y.high, ticks, y.name), drawn, note)


def heat_map(measured: Measured, across: Varied, up: Varied) -> Figure:
    x, y, values = across.index + 1.0, up.index + 1.0, measured.values
    labelled = len(across.labels) <= MOST_LABELLED[0] and len(up.labels) <= MOST_LABELLED[1]
    impossible = measured.status == Status.INFEASIBLE
    unfinished = ~measured.solved & ~impossible
    drawn: list[Mark] = []
    for cells, colour, label in _shades(measured):
        edges = x[cells] - 0.48, x[cells] + 0.48, y[cells] - 0.47, y[cells] + 0.47
        drawn.append(Boxes(*edges, colour=colour, label="" if labelled else label))
        if labelled and label:
            ink = "#fff" if colour in SHADES[3:] else marks.INK
            drawn.append(Labels(x[cells], y[cells], [measured.label(value) for value in values[cells]], colour=ink))
    for marked, form, label in ((impossible, "cross", "No reform exists"), (unfinished, "ring", "Not finished")):
        drawn.append(Symbols(x[marked], y[marked], form, colour=marks.INK, label=label if marked.any() else ""))
    rows: dict[float, str] = dict(
        list(enumerate((marks.shortened(label, 12) for label in up.labels), 1))[:: len(up.labels) // 12 + 1]
    )
    vertical = Axis(0.5, len(up.labels) + 0.5, rows, f"{measured.unit}; upwards: {up.name}")
    return figure(f"{measured.name} across the grid", category_axis(across.labels, across.name), vertical, drawn)


def _shades(measured: Measured) -> Iterator[tuple[np.ndarray, str, str]]:
    """The cells of each colour, and the range of values that it stands for."""
    values, valued = measured.values, measured.solved & np.isfinite(measured.values)
    yield ~valued, "#fff", ""
    if valued.any():
        edges = np.linspace(values[valued].min(), values[valued].max(), len(SHADES) + 1)[1:-1]
        shade = np.searchsorted(edges, values)
        for number, colour in enumerate(SHADES):
            if (cells := valued & (shade == number)).any():
                ends = dict.fromkeys(measured.label(end) for end in (values[cells].min(), values[cells].max()))
                yield cells, colour, " to ".join(ends)
