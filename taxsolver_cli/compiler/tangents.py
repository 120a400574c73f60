"""A convex constraint on all households together, held by cutting planes. It needs no variable per household."""

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np

from taxsolver_cli.arrays import Floats, Mask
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
from taxsolver_cli.compiler.values import Values

# The statistics are scaled to be near 1. A cut is added once it is broken by this much, a fiftieth of the default gap.
PRECISION = 2e-8
# Rows are divided by this, so that the solver's own tolerance stays well under that.
ROW_SCALE = 2.0**-3


class Tangents(ConstraintBlock):
    """Requires `statistic(values) + rest <= 0`, where the statistic is the largest of a family of weighted sums.

    The largest of linear functions is convex, and each member of the family is a valid row. `weights` picks the one
    that is largest at a point. A key is (attempt, *parameters): that point.
    """

    batch = 1
    attempts = 1
    """How many members to try at one point. The first that is broken is added."""

    def __init__(self, program: Program, constraint_id: ConstraintId, values: Values) -> None:
        super().__init__(constraint_id)
        self.program, self.values = program, values
        program.add(self)

    @abstractmethod
    def cut(self, at: Floats, attempt: int) -> tuple[Floats, LinearExpr]:
        """The weight of each record and the rest of the row, given the records' values at the point."""

    def precision(self, x: Floats) -> float:
        return PRECISION

    def attempts_at(self, x: Floats) -> int:
        return self.attempts

    def violated(self, x: Floats, among: Mask | None = None) -> Iterator[Key]:
        for attempt in range(self.attempts_at(x)):
            key = (attempt, *x[: self.values.width].tolist())
            # Through the Program, since a row on non-refundable credits may bring binaries that a proof must replay.
            row = self.program.row(self.constraint_id, key)
            if row.columns.max(initial=-1) >= len(x) or row.excess(x) > max(self.precision(x) / ROW_SCALE, TOLERANCE):
                yield key
                return

    def row(self, key: Key) -> Row:
        attempt, point = index_below(key[0], self.attempts), np.array(key[1:], dtype=np.float64)
        if point.shape != (self.values.width,):
            raise LookupError(key)
        weights, rest = self.cut(self.values.at(point), attempt)
        return Row.at_most_zero(self.values.tangent(weights, point) + rest, ROW_SCALE)
