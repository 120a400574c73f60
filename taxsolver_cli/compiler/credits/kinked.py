"""Values that are linear but for some kinks, and the rows that bound them exactly."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from taxsolver_cli.arrays import Floats, Indices, Mask
from taxsolver_cli.compiler.credits.kinks import SIDES, SLOPE_EPSILON, Kinks
from taxsolver_cli.compiler.program import (
    TOLERANCE,
    ConstraintBlock,
    ConstraintId,
    Key,
    LinearExpr,
    Program,
    Row,
    index_below,
)
from taxsolver_cli.compiler.shortfalls import Shortfalls
from taxsolver_cli.compiler.values import Piece, Values, affine_span, linear_expr, weighted_expr
from taxsolver_cli.law.affine import Affine


class KinkedValues(Values):
    """A linear part plus `mixing @ max(0, kinks)`. A piece lists the kinks that are taken to be above zero."""

    is_linear = False

    def __init__(self, affine: Affine, kinks: Kinks, mixing: sparse.csr_array, ceiling: Affine | None = None) -> None:
        super().__init__(affine)
        self.kinks, self.mixing = kinks, mixing
        self.ceiling = ceiling
        """No value is ever above it."""

    def _compute(self, point: Floats) -> Floats:
        return self.affine(point) + self.mixing @ np.maximum(self.kinks.values.at(point), 0.0)

    def _entries(self, record: int, sign: float) -> dict[int, float]:
        return dict((linear_expr(Affine(self.mixing, self.affine.offset), record) * sign).terms)

    def piece(self, record: int, sign: float, x: Floats) -> Piece:
        heights = self.kinks.values.at(x)
        return tuple(kink for kink, factor in self._entries(record, sign).items() if factor > 0 and heights[kink] > 0)

    def expr(self, record: int, sign: float, piece: Piece, limit: float) -> LinearExpr:
        """A kink that works against the bound needs just a row for each side; one that helps it needs a binary."""
        entries = self._entries(record, sign)
        if len(set(piece)) < len(piece) or any(entries[kink] < 0 for kink in piece):
            raise LookupError(piece)
        against = (self.kinks.linear(kink) * entries[kink] for kink in piece)
        helping = (self.kinks.height(kink) * factor for kink, factor in entries.items() if factor < 0)
        return LinearExpr.sum([linear_expr(self.affine, record) * sign, *against, *helping])

    def tangent(self, weights: Floats, x: Floats) -> LinearExpr:
        factors = self.mixing.T @ weights
        against = weighted_expr(self.kinks.values.affine, np.maximum(factors, 0.0) * (self.kinks.values.at(x) > 0))
        helping = (self.kinks.height(kink) * factors[kink] for kink in np.flatnonzero(factors < 0).tolist())
        return LinearExpr.sum([weighted_expr(self.affine, weights), against, *helping])

    def total(self, weights: Floats, name: str) -> LinearExpr:
        kinks, factors = self.kinks, self.mixing.T @ weights
        unit = float(np.abs(weights).sum() * kinks.unit) / 10_000 or 1.0
        name = f"{name}: unused credits"
        against = Shortfalls(kinks.program, name, kinks.values, factors, np.zeros(len(factors)), 1.0, unit).expr
        helping = SummedKinks(kinks, name, np.maximum(-factors, 0.0), unit).expr
        total = weighted_expr(self.affine, weights) + against - helping
        if self.ceiling and (weights <= 0).all():
            # It excludes no reform, but keeps the search out of regions where the clusters' bounds are far too high.
            kinks.program.require(SIDES, weighted_expr(self.ceiling, weights) - total, 100 * unit)
        return total

    def select(self, records: Indices) -> Values:
        return KinkedValues(self.affine.select(records), self.kinks, self.mixing[records])

    def span(self, program: Program) -> tuple[Floats, Floats]:
        low, high = affine_span(self.affine, program)
        return low + self.mixing.minimum(0) @ self.kinks.high, high + self.mixing.maximum(0) @ self.kinks.high


class KinkedSlopes(Values):
    """Marginal rates: a linear part plus the slope of each kink that is above zero.

    A term is one kink's slope in one earner's income, times the kink's sign. A piece lists the terms that count.
    """

    is_linear = False

    def __init__(
        self, affine: Affine, kinks: Kinks, terms: Affine, kink: Indices, earner: Indices, signs: Floats
    ) -> None:
        super().__init__(affine)
        order = np.argsort(earner, kind="stable")
        self.kinks, self.terms, self.kink, self.earner = kinks, Values(terms.select(order)), kink[order], earner[order]
        self.signs = signs[order]
        self.starts = np.searchsorted(self.earner, np.arange(self.records + 1))

    def _counts(self, x: Floats, sign: float, terms: slice = slice(None)) -> Mask:
        """Within epsilon of zero a person may be on either side, so the side that is worse for the bound counts.

        Only a void kink is known to be exactly zero. There the side counts to which more income leads.
        """
        kink, slopes = self.kink[terms], self.terms.at(x)[terms]
        heights = self.kinks.values.at(x)[kink]
        if not (near := np.abs(heights) < self.kinks.epsilon / 2).any():
            return heights > 0
        leaving = self.kinks.are_void(x)[kink] & (np.abs(slopes) >= SLOPE_EPSILON / 2)
        return np.where(near, np.where(leaving, self.signs[terms], sign) * slopes > 0, heights > 0)

    def worst(self, x: Floats, sign: float) -> Floats:
        return self.at(x) + np.bincount(self.earner, self.terms.at(x) * self._counts(x, sign), self.records)

    def piece(self, record: int, sign: float, x: Floats) -> Piece:
        terms = slice(self.starts[record], self.starts[record + 1])
        return tuple((terms.start + np.flatnonzero(self._counts(x, sign, terms))).tolist())

    def expr(self, record: int, sign: float, piece: Piece, limit: float) -> LinearExpr:
        """A big-M constraint: the bound holds on this piece, unless a binary shows that somebody is on another."""
        terms = range(self.starts[record], self.starts[record + 1])
        counted = {terms[index_below(term - terms.start, len(terms))] for term in piece}
        expr = LinearExpr.sum(
            [linear_expr(self.affine, record), *(linear_expr(self.terms.affine, t) for t in sorted(counted))]
        )
        expr *= sign
        excuse = max(self.kinks.program.span(expr)[1] - limit, 0.0)
        return (
            expr
            - LinearExpr.sum(self._on_side(term, -1.0 if term in counted else 1.0, sign) for term in terms) * excuse
        )

    def _on_side(self, term: int, side: float, sign: float) -> LinearExpr:
        kink = int(self.kink[term])
        if self.signs[term] == sign:
            # On the kink itself, more income leads to the side that is worse for this bound anyway.
            return self.kinks.clearly(kink, side)
        slope = linear_expr(self.terms.affine, term) * self.signs[term]
        return self.kinks.clearly(kink, side) + self.kinks.leaving(kink, term, slope, side)

    def span(self, program: Program) -> tuple[Floats, Floats]:
        (low, high), (least, most) = affine_span(self.affine, program), self.terms.span(program)
        down, up = (
            np.bincount(self.earner, part, self.records) for part in (np.minimum(least, 0), np.maximum(most, 0))
        )
        return low + down, high + up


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
