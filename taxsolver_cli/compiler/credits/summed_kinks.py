"""A weighted sum of many kinks that the solver would like to be large, modelled exactly with few binaries."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from taxsolver_cli.arrays import Floats, Indices, Mask
from taxsolver_cli.compiler.credits.kinks import SIDES, Kinks
from taxsolver_cli.compiler.program import TOLERANCE, ConstraintBlock, ConstraintId, Key, LinearExpr, Row
from taxsolver_cli.compiler.values import weighted_expr
from taxsolver_cli.law.matrices import Affine


@dataclass(frozen=True, eq=False)
class _Cluster:
    members: Indices
    weight: float
    variable: LinearExpr
    lowest: LinearExpr
    highest: LinearExpr
    """Throughout the parameters' ranges, every member lies between these two."""
    linear_sum: LinearExpr
    halves: tuple[Indices, Indices]


class SummedKinks(ConstraintBlock):
    """A hypograph: `expr` can rise to the weighted sum of `max(0, kink)` and no higher.

    Similar kinks form a cluster with two binaries, whose bound is exact while all its members are on one side of zero.
    Only a cluster that straddles zero at a solution is split, so the binaries gather near the point where tax runs out.
    A key is a cluster's number: 1 for all kinks, and 2n and 2n + 1 for the halves of n.
    """

    def __init__(self, kinks: Kinks, name: str, weights: Floats, unit: float) -> None:
        super().__init__(ConstraintId("definition", name, "clusters"))
        self.kinks, self.program, self.weights, self.unit = kinks, kinks.program, weights, unit
        self.clusters: dict[int, _Cluster] = {}
        self.splits: dict[int, Row] = {}
        self.expr = self._part(1, np.flatnonzero(weights * kinks.high > 0))
        self.program.add(self)

    def _part(self, number: int, members: Indices) -> LinearExpr:
        if len(members) <= 1:
            return LinearExpr.sum(self.kinks.height(kink) * self.weights[kink] for kink in members.tolist())
        kinks, name = self.kinks, f"{self.constraint_id.name}, cluster {number}"
        heights, weights = kinks.values.affine.select(members), self.weights[members]
        low, high = np.minimum(kinks.low[members], 0.0), kinks.high[members]
        variable = self.program.variable(name, 0.0, (weights * high).sum(), 100 * self.unit)
        lowest, highest, order = self._envelope(heights)
        linear_sum, chord = weighted_expr(heights, weights), weights * high / (high - low)
        for ceiling in (
            kinks.positive_part(highest, f"{name}, highest") * weights.sum(),
            kinks.positive_part(-lowest, f"{name}, lowest") * weights.sum() + linear_sum,
            weighted_expr(heights, chord) - (chord * low).sum(),
        ):
            self.program.require(SIDES, variable - ceiling, self.unit)
        halves = members[order[: len(order) // 2]], members[order[len(order) // 2 :]]
        self.clusters[number] = _Cluster(members, weights.sum(), variable, lowest, highest, linear_sum, halves)
        return variable

    def _envelope(self, heights: Affine) -> tuple[LinearExpr, LinearExpr, Indices]:
        """Expressions below and above all the heights, and the members in order along the direction of most spread."""
        matrix = heights.matrix
        columns = np.arange(matrix.shape[1])
        low, high = (end[columns] for end in self.program.box())
        # Seen from this corner every parameter has one sign, so the extreme coefficients give the extreme heights.
        corner, sign = np.where((low < 0) & (high > 0), low, 0.0), np.where(high > 0, 1.0, -1.0)
        at_corner, least, most = (
            heights(corner),
            matrix.min(axis=0).toarray().ravel(),
            matrix.max(axis=0).toarray().ravel(),
        )
        below, above = np.where(sign > 0, least, most), np.where(sign > 0, most, least)
        lowest = LinearExpr.of(columns, below, at_corner.min() - below @ corner)
        highest = LinearExpr.of(columns, above, at_corner.max() - above @ corner)
        spread = (most - least) * np.maximum(np.abs(low - corner), np.abs(high - corner))
        middle = heights((low + high) / 2)
        if not len(columns) or np.ptp(at_corner) >= spread.max():
            return lowest, highest, np.lexsort((middle, at_corner))
        return lowest, highest, np.lexsort((middle, matrix[:, [int(spread.argmax())]].toarray().ravel()))

    def initial(self) -> Iterable[Key]:
        return list(self.splits)

    def violated(self, x: Floats, among: Mask | None = None) -> Iterator[Key]:
        weighted = self.weights * np.maximum(self.kinks.values.at(x), 0.0)
        for number, cluster in list(self.clusters.items()):
            if number in self.splits or max(cluster.variable.terms) >= len(x):
                continue
            claimed = min(
                cluster.variable(x),
                cluster.weight * max(cluster.highest(x), 0.0),
                cluster.weight * max(-cluster.lowest(x), 0.0) + cluster.linear_sum(x),
            )
            if claimed - weighted[cluster.members].sum() > TOLERANCE * self.unit:
                yield number

    def row(self, key: Key) -> Row:
        if key not in self.splits:
            cluster = self.clusters[key]
            parts = (self._part(2 * key + side, half) for side, half in enumerate(cluster.halves))
            self.splits[key] = Row.at_most_zero(cluster.variable - LinearExpr.sum(parts), self.unit)
        return self.splits[key]
