"""One number per household or person, as a function of the Program's variables."""

from functools import cached_property

import numpy as np

from taxsolver_cli.arrays import Floats, Indices
from taxsolver_cli.compiler.program import LinearExpr, Program
from taxsolver_cli.law.affine import Affine

# Says which linear piece of a record's value a row is about. It is empty where the value is linear.
Piece = tuple[int, ...]


class Values:
    """An affine function of the open parameters for each record. Subclasses are piecewise linear or quadratic.

    With a flat rate `x[0]` on incomes of 100 and 300, tax `at([0.2])` is `[20, 60]`, and its `total` with weights
    of 1 is `400 * x[0]`.
    """

    is_linear = True
    clusters: int | None = None
    """Into how many parts a sum of shortfalls is best divided, if not the usual number."""

    def __init__(self, affine: Affine) -> None:
        self.affine = affine
        self.records, self.width = affine.shape
        self._last: tuple[bytes, Floats] | None = None

    def at(self, x: Floats) -> Floats:
        """The true values. Several guarantees ask about the same point in turn, so the last answer is kept."""
        point = x[: self.width]
        if self._last is None or self._last[0] != point.tobytes():
            # Dropped first, so that two long answers are never held at once.
            self._last = None
            self._last = point.tobytes(), self._compute(point)
        return self._last[1]

    def _compute(self, point: Floats) -> Floats:
        return self.affine(point)

    def worst(self, x: Floats, sign: float) -> Floats:
        """The values that a bound must hold for: the highest for sign +1, the lowest for -1."""
        return self.at(x)

    def piece(self, record: int, sign: float, x: Floats) -> Piece:
        return ()

    def expr(self, record: int, sign: float, piece: Piece, limit: float) -> LinearExpr:
        """A valid constraint's left side: at most `limit` whenever `sign * value` is, and equal to it on this piece."""
        if piece != ():
            raise LookupError(piece)
        return linear_expr(self.affine, record) * sign

    def tangent(self, weights: Floats, x: Floats) -> LinearExpr:
        """A supporting hyperplane of the weighted sum: it never needs to exceed the sum, and equals it at `x`."""
        return weighted_expr(self.affine, weights)

    def total(self, weights: Floats, name: str) -> LinearExpr:
        """An epigraph expression for the weighted sum: the solver can bring it down to the sum, and no lower."""
        return weighted_expr(self.affine, weights)

    def select(self, records: Indices) -> "Values":
        return Values(self.affine.select(records))

    def span(self, program: Program) -> tuple[Floats, Floats]:
        """Bounds on each value within the variables' ranges."""
        return affine_span(self.affine, program)

    def span_in_box(self, program: Program) -> tuple[Floats, Floats]:
        """The same within the box of parameters that the rows are about, if there is one."""
        if program.region is None or not self.is_linear:
            return self.span(program)
        return affine_span_between(self.affine, program.region.box.low, program.region.box.high)

    @cached_property
    def distinct(self) -> Indices | None:
        """One record for each different row of `affine`, if these are few."""
        return self.affine.distinct()

    @cached_property
    def pattern(self) -> Indices:
        """Equal for records that depend on the same parameters, and numbered from 0."""
        return self._patterns()

    def _patterns(self) -> Indices:
        return self.affine.patterns()


class NetIncome(Values):
    """Income minus tax. It shares the matrix of the tax, which is by far the largest thing in memory."""

    def __init__(self, tax: Values, income: Floats) -> None:
        super().__init__(tax.affine)
        self.tax, self.income, self.is_linear = tax, income, tax.is_linear
        self.width, self.clusters = tax.width, tax.clusters

    def at(self, x: Floats) -> Floats:
        return self.income - self.tax.at(x)

    def worst(self, x: Floats, sign: float) -> Floats:
        return self.income - self.tax.worst(x, -sign)

    def piece(self, record: int, sign: float, x: Floats) -> Piece:
        return self.tax.piece(record, -sign, x)

    def expr(self, record: int, sign: float, piece: Piece, limit: float) -> LinearExpr:
        earned = sign * self.income[record]
        return self.tax.expr(record, -sign, piece, limit - earned) + earned

    def tangent(self, weights: Floats, x: Floats) -> LinearExpr:
        return self.tax.tangent(-weights, x) + (weights * self.income).sum()

    def total(self, weights: Floats, name: str) -> LinearExpr:
        return self.tax.total(-weights, name) + (weights * self.income).sum()

    def select(self, records: Indices) -> Values:
        return NetIncome(self.tax.select(records), self.income[records])

    def span(self, program: Program) -> tuple[Floats, Floats]:
        low, high = self.tax.span(program)
        return self.income - high, self.income - low

    def span_in_box(self, program: Program) -> tuple[Floats, Floats]:
        low, high = self.tax.span_in_box(program)
        return self.income - high, self.income - low

    def _patterns(self) -> Indices:
        return self.tax.pattern


def linear_expr(affine: Affine, record: int) -> LinearExpr:
    return LinearExpr.of(*affine.row(record))


def weighted_expr(affine: Affine, weights: Floats) -> LinearExpr:
    return LinearExpr.of(np.arange(affine.shape[1]), *affine.weighted(weights))


def affine_span(affine: Affine, program: Program) -> tuple[Floats, Floats]:
    return affine_span_between(affine, *program.box())


def affine_span_between(affine: Affine, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    low, high = low[: affine.shape[1]], high[: affine.shape[1]]
    reach = np.concatenate([abs(block) @ (high - low) for _, block in affine.blocks()]) / 2
    middle = affine((low + high) / 2)
    # Widened past any rounding in the lines above, except where the value is constant.
    reach += np.where(reach > 0, 1e-12 * (reach + np.abs(middle)), 0.0)
    return middle - reach, middle + reach
