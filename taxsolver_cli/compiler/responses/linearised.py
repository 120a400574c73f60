"""Values known only to first order, around the middle of the region's box. They find reforms and prove nothing."""

from collections.abc import Callable

from taxsolver_cli.arrays import Floats, Indices
from taxsolver_cli.compiler.nonlinear.region import Region
from taxsolver_cli.compiler.nonlinear.values import Total
from taxsolver_cli.compiler.program import LinearExpr, Program
from taxsolver_cli.compiler.values import Piece, Values, affine_span
from taxsolver_cli.law.affine import Affine

# How many times its own range and size a value is taken to stay within, of where the first linearisation puts it.
REACH = 4.0


class LinearisedValues(Values):
    """`read` gives the linearisation at a point, and the same object for the same point."""

    is_linear = False

    def __init__(self, region: Region, read: Callable[[Floats], Affine], records: Indices | None = None) -> None:
        self.region, self.read, self.chosen = region, read, records
        self._known: tuple[Affine, Values] | None = None
        super().__init__(self._around(region.today).affine)

    def _around(self, point: Floats) -> Values:
        affine = self.read(point)
        if self._known is None or self._known[0] is not affine:
            self._known = affine, Values(affine if self.chosen is None else affine.select(self.chosen))
        return self._known[1]

    @property
    def current(self) -> Values:
        return self._around(self.region.box.middle if self.region.is_tangent else self.region.today)

    def at(self, x: Floats) -> Floats:
        return self.current.at(x)

    def expr(self, record: int, sign: float, piece: Piece, limit: float) -> LinearExpr:
        return self.current.expr(record, sign, piece, limit)

    def tangent(self, weights: Floats, x: Floats) -> LinearExpr:
        return self.current.tangent(weights, x)

    def total(self, weights: Floats, name: str) -> LinearExpr:
        return Total(self.region.program, self, weights, name).variable

    def select(self, records: Indices) -> Values:
        return LinearisedValues(self.region, self.read, records if self.chosen is None else self.chosen[records])

    def span(self, program: Program) -> tuple[Floats, Floats]:
        """A generous guess. No bound rests on it, and the final check does not read it."""
        low, high = affine_span(self.affine, program)
        margin = REACH * (high - low + abs(low + high) / 2)
        return low - margin, high + margin
