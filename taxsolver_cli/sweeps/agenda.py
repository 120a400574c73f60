"""Schedules a sweep: which point comes next, its warm start, and which points are infeasible by implication."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from taxsolver_cli.arrays import Floats
from taxsolver_cli.sweeps.jobs import SharedWarmStart
from taxsolver_cli.sweeps.plan import Point
from taxsolver_cli.sweeps.table import varied_columns

NEIGHBOURS = 3
REMEMBERED = 200


class Agenda:
    def __init__(self, points: Sequence[Point], finished: Collection[int]) -> None:
        self.waiting = {point.number: point for point in _in_order(points) if point.number not in finished}
        columns = pd.DataFrame(varied_columns([point.traits for point in points]), index=range(len(points)))
        self._positions = _ranks(columns)
        self._solved: list[tuple[Point, SharedWarmStart]] = []

    def take(self) -> Point:
        return self.waiting.pop(next(iter(self.waiting)))

    def take_implied(self, infeasible: Point) -> list[Point]:
        """Takes the points that tighten an infeasible one. Optima imply nothing: later objectives may improve."""
        implied = [point for point in self.waiting.values() if point.traits.tightens(infeasible.traits)]
        return [self.waiting.pop(point.number) for point in implied]

    def learn(self, point: Point, warm_start: SharedWarmStart) -> None:
        if warm_start.rows or warm_start.solutions:
            self._solved = [(point, warm_start), *self._solved[: REMEMBERED - 1]]

    def warm_start(self, point: Point) -> SharedWarmStart:
        """Rows come from the nearest point alone, since every idle row slows every LP down."""
        if point.traits.iterates:
            return SharedWarmStart()
        here = self._positions[point.number - 1]
        alike = [(other, warm_start) for other, warm_start in self._solved if other.study.sample == point.study.sample]
        alike.sort(key=lambda pair: float(np.abs(self._positions[pair[0].number - 1] - here).sum()))
        solutions = [warm_start.solutions for _, warm_start in alike if warm_start.solutions][:NEIGHBOURS]
        return (
            replace(alike[0][1], solutions=[each for found in solutions for each in found])
            if alike
            else SharedWarmStart()
        )


def _ranks(columns: pd.DataFrame) -> Floats:
    """Each column's values, spread evenly between 0 and 1."""
    return columns.rank(method="dense", pct=True, na_option="top").to_numpy(float)


def _in_order(points: Sequence[Point]) -> list[Point]:
    """Points that share data or matrices stay together, and each comes before those that tighten it.

    So the first infeasible point that is met rules out the most, and the loose points, which tend to take longest, do
    not hold up the end.
    """
    families: dict[str, list[Point]] = {}
    first: dict[str, int] = {}
    for point in points:
        families.setdefault(point.traits.family, []).append(point)
        for name in (point.study.sample, point.matrices, point.traits.family):
            first.setdefault(name, point.number)
    tightness: dict[Point, float] = {}
    for family in families.values():
        ranks = _ranks(pd.DataFrame([point.traits.demands for point in family], index=range(len(family))))
        tightness.update(zip(family, ranks.sum(axis=1), strict=True))
    return sorted(
        points, key=lambda p: (first[p.study.sample], first[p.matrices], first[p.traits.family], tightness[p])
    )
