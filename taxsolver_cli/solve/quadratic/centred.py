"""A quadratic task's rows, measured from the best reform so far.

SCIP's tolerance is relative to a row's limit, and a square's is absolute. Measured from a point near the optimum, both
the limits and the squares are nearly zero there, so the same tolerance costs far less of the gap.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from taxsolver_cli.arrays import Floats
from taxsolver_cli.compiler.program import LinearExpr
from taxsolver_cli.compiler.records import RecordRows
from taxsolver_cli.compiler.squares import SharedRate, square_range
from taxsolver_cli.solve.lp.model import WorkingModel
from taxsolver_cli.solve.lp.pool import Pool, Task
from taxsolver_cli.solve.quadratic.tangents import completed

SQUARE_UNIT = 2.0**-6


class Centred:
    """Each variable but a binary stands for its change, and each square's for the square of its expression's change."""

    def __init__(self, pool: Pool, task: Task, centre: Floats | None) -> None:
        program, plain = pool.program, WorkingModel.of(pool, task)
        columns, at = plain.columns, completed(program, np.zeros(0) if centre is None else centre)
        self.constraint_id = np.where(columns.binary, 0.0, at)
        self.start = None if centre is None else at - self.constraint_id
        low, high = columns.low - self.constraint_id / columns.unit, columns.high - self.constraint_id / columns.unit
        change = sparse.diags_array(columns.unit).tolil()
        self.roots: dict[int, tuple[LinearExpr, float, float]] = {}
        """Per square: the linear expression of the scaled variables that it is the square of, and its range."""
        for column, expr in program.squares:
            middle, size = expr(at), SQUARE_UNIT**0.5
            root = LinearExpr({c: value * columns.unit[c] / size for c, value in expr.terms.items()})
            least, most = ((end - middle) / size for end in _range(pool, task, expr))
            self.roots[column] = root, least, most
            low[column], high[column] = square_range(least, most)
            change[column, column] = SQUARE_UNIT
            change[column, list(root.terms)] = [2 * middle * size * value for value in root.terms.values()]
        self.change = sparse.csr_array(change)
        scaled, shift = sparse.diags_array(1 / columns.unit) @ self.change, self.constraint_id / columns.unit
        constant = columns.value(float(columns.cost @ shift))
        columns = replace(columns, low=low, high=high, cost=columns.cost @ scaled, objective_constant=constant)
        self.model = WorkingModel(columns, sparse.csr_array(plain.matrix @ scaled), plain.limits - plain.matrix @ shift)

    def point(self, scaled: Floats) -> Floats:
        """In the Program's own terms."""
        return self.constraint_id + self.change @ scaled


def _range(pool: Pool, task: Task, expr: LinearExpr) -> tuple[float, float]:
    """The narrower the range of a rate, the closer the chord of its square, so guarantees on rates count here."""
    low, high = pool.program.span(expr)
    ends = {-1.0: -low, 1.0: high}
    for constraint_id, block in pool.program.blocks.items():
        if not (isinstance(block, RecordRows) and isinstance(expr, SharedRate) and task.uses(constraint_id)):
            continue
        if block.bound.measure == "marginal_rate" and not block.elastic_slack.terms:
            bound, persons = block.bound, expr.persons
            for mask in (bound.covered, task.mask(block)):
                persons = persons if mask is None else persons[mask[persons]]
            room = bound.sign * (bound.limit[persons] - block.values.affine.offset[persons])
            ends[bound.sign] = room.min(initial=ends[bound.sign])
    # Ends that cross leave it to the rows to show the conflict.
    return (-ends[-1.0], ends[1.0]) if -ends[-1.0] <= ends[1.0] else (low, high)
