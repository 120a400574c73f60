"""Terms of the form `max(0, linear)`, and the binaries that say on which side of zero each one is."""

import numpy as np

from taxsolver_cli import limits
from taxsolver_cli.arrays import Floats, Indices, Mask
from taxsolver_cli.compiler.program import ConstraintId, LinearExpr, Program
from taxsolver_cli.compiler.values import Values, linear_expr
from taxsolver_cli.errors import InputError, Problem
from taxsolver_cli.law.affine import Affine

SIDES = ConstraintId("definition", "non-refundable credits", "sides")
# Marginal rates jump at a kink, so a side only counts from this far off zero, as a share of a kink's typical size.
EPSILON = 2e-8
SLOPE_EPSILON = 1e-7
NOISE = 1e-12


class Kinks:
    """A binary is made only when a generated row needs it."""

    def __init__(self, program: Program, heights: Affine) -> None:
        self.program, self.values, self.count = program, Values(heights), len(heights.offset)
        self.low, high = self.values.span(program)
        self.high = np.maximum(high, 0.0)
        self._units = np.array([variable.unit for variable in program.variables[: self.values.width]])
        # Not from the ranges: one that is absurdly wide would make the epsilon a real sum of money.
        sizes = abs(heights.matrix) @ self._units
        self.unit = float(np.median(sizes[sizes > 0])) if sizes.any() else 1.0
        self.epsilon = EPSILON * self.unit
        self._made: dict[tuple[float, ...], LinearExpr] = {}
        self._binaries = 0

    @classmethod
    def of_distinct(cls, program: Program, heights: Affine) -> tuple["Kinks", Indices]:
        """Merges equal kinks, and gives the index of each among the merged."""
        matrix, seen = heights.matrix, dict[tuple[bytes, bytes, float], int]()
        matrix.sort_indices()
        spans = zip(matrix.indptr[:-1].tolist(), matrix.indptr[1:].tolist(), heights.offset.tolist(), strict=True)
        keys = ((matrix.indices[a:b].tobytes(), matrix.data[a:b].tobytes(), offset) for a, b, offset in spans)
        merged = np.array([seen.setdefault(key, len(seen)) for key in keys], dtype=np.intp)
        return cls(program, heights.select(np.unique(merged, return_index=True)[1])), merged

    def linear(self, kink: int) -> LinearExpr:
        return linear_expr(self.values.affine, kink)

    def height(self, kink: int) -> LinearExpr:
        if (kink, 0.0) not in self._made:
            self._made[kink, 0.0] = self.positive_part(self.linear(kink), f"kink {kink}")
        return self._made[kink, 0.0]

    def positive_part(self, expr: LinearExpr, name: str) -> LinearExpr:
        """A big-M hypograph variable: it can rise to `max(0, expr)` and no higher."""
        low, high = self.program.span(expr)
        if high <= 0 or low >= 0:
            return LinearExpr() if high <= 0 else expr
        part = self.program.variable(f"{name}: positive part", 0.0, high, self.unit)
        above = self._binary(f"{name} is above zero")
        self.program.require(SIDES, part - above * high, self.unit)
        self.program.require(SIDES, part - expr - above * low + low, self.unit)
        return part

    def clearly(self, kink: int, side: float) -> LinearExpr:
        """A binary that can only be 1 if the kink is at least epsilon to that side of zero."""
        if (kink, side) not in self._made:
            name = f"kink {kink} is clearly on side {side:+.0f}"
            self._made[kink, side] = self._reaching(name, self.linear(kink) * side, self.epsilon, self.unit)
        return self._made[kink, side]

    def are_void(self, x: Floats) -> Mask:
        """Which kinks are exactly zero because all that they read is: no credit, and no tax due."""
        heights = self.values.affine
        return (heights.offset == 0) & (
            abs(heights.matrix) @ (np.abs(x[: self.values.width]) > NOISE * self._units) == 0
        )

    def leaving(self, kink: int, term: int, slope: LinearExpr, side: float) -> LinearExpr:
        """A binary that can only be 1 if the kink is void, and more income takes it to that side of zero."""
        if (kink, term, side) not in self._made:
            height, binary = self.linear(kink), LinearExpr()
            read = {column: self.program.variables[column] for column in height.terms}
            if not height.constant and all(variable.low <= 0 <= variable.high for variable in read.values()):
                binary = self._reaching(f"slope {term} leaves for side {side:+.0f}", slope * side, SLOPE_EPSILON, 1.0)
            for column, variable in read.items() if binary.terms else ():
                for sign, end in ((1.0, variable.high), (-1.0, -variable.low)):
                    self.program.require(SIDES, LinearExpr({column: sign}) + binary * end - end, variable.unit)
            self._made[kink, term, side] = binary
        return self._made[kink, term, side]

    def _reaching(self, name: str, expr: LinearExpr, least: float, unit: float) -> LinearExpr:
        low, high = self.program.span(expr)
        if high < least:
            return LinearExpr()
        binary = self._binary(name)
        self.program.require(SIDES, binary * (least - low) + low - expr, unit)
        return binary

    def _binary(self, name: str) -> LinearExpr:
        self._binaries += 1
        if self._binaries > limits.CREDIT_BINARIES:
            cause = (
                f"an exact answer needs more than {limits.CREDIT_BINARIES:,} binaries "
                "to say whose non-refundable credits exceed their tax"
            )
            remedy = (
                "Narrow the ranges of the rates and credits, use a sample of the data, or make the credit refundable."
            )
            raise InputError(Problem(cause, remedy))
        return self.program.binary(name)
