"""An inner approximation of a quadratic Program: an LP around one point, whose solutions are all truly feasible.

Where a larger square would help a row, it is replaced by its tangent, which is never larger. Where a larger square
would hurt, its variable stays, and cutting planes keep that from falling below the square.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from taxsolver_cli.arrays import Floats, Mask
from taxsolver_cli.compiler.program import ConstraintBlock, ConstraintId, Key, LinearExpr, Objective, Program, Row
from taxsolver_cli.solve.clock import Clock
from taxsolver_cli.solve.lp.pool import Pool
from taxsolver_cli.solve.search import Search
from taxsolver_cli.spec.models.reform import SolverOptions

# Cuts touch the parabola on a grid of this width, so they fall short of it by at most 2**-42.
GRID = 2.0**-20
CUT_SCALE = 2.0**-10
SHORTFALL, ROUGH_SHORTFALL = 2e-12, 1e-4
FIRST_CUTS = (0.0, 2.0**-6, -(2.0**-6), 2.0**-3, -(2.0**-3))


def completed(program: Program, x: Floats) -> Floats:
    """The point with a value for every variable, and each square exactly what it says."""
    x = np.r_[x, np.zeros(len(program.variables) - len(x))]
    for column, expr in program.squares:
        x[column] = expr(x) ** 2
    return x


def _tangent(expr: LinearExpr, at: float) -> LinearExpr:
    return expr * (2 * at) - at * at


class Linearised(Program):
    """It shares the variables of the pool's Program, and every row generated here joins that pool too."""

    def __init__(self, pool: Pool, centre: Floats, rough: bool = False) -> None:
        """A rough one takes far fewer cuts, and its solutions may break a row by a little."""
        super().__init__()
        self.pool, self.centre, self.variables = pool, centre, pool.program.variables
        self.blocks = {
            constraint_id: _LinearisedRows(self, block) for constraint_id, block in pool.program.blocks.items()
        }
        self.cuts = _Cuts(centre, ROUGH_SHORTFALL if rough else SHORTFALL)
        self.add(self.cuts)
        self._squared: dict[int, LinearExpr] = {}

    def expr(self, expr: LinearExpr) -> LinearExpr:
        """Never less than the linear expression is at the true squares, and equal to it at the centre."""
        self._squared.update(self.pool.program.squares[len(self._squared) :])
        parts = [expr]
        for column in sorted(expr.terms.keys() & self._squared.keys()):
            factor, squared = expr.terms[column], self._squared[column]
            if factor < 0:
                parts += [LinearExpr({column: -factor}), _tangent(squared, squared(self.centre)) * factor]
            else:
                self.cuts.squared[column] = squared
        return LinearExpr.sum(parts) if len(parts) > 1 else expr

    def objective(self, objective: Objective) -> Objective:
        return replace(objective, expr=self.expr(objective.expr))

    def search(self, gap: float, clock: Clock) -> Search:
        search = Search(self, SolverOptions(gap=gap), clock)
        for constraint_id, key in list(self.pool.names):
            search.pool.add(constraint_id, key)
        return search


class _LinearisedRows(ConstraintBlock):
    def __init__(self, program: Linearised, block: ConstraintBlock) -> None:
        super().__init__(block.constraint_id)
        self.program, self.block, self.level, self.batch = program, block, block.level, block.batch
        self.scenario = block.scenario

    def initial(self) -> Iterable[Key]:
        return self.block.initial()

    def violated(self, x: Floats, among: Mask | None = None) -> Iterator[Key]:
        # While a square is still too low, a sum over households would give the same cut again and again.
        waits = self.level is None and not self.program.cuts.made.issuperset(self.program.cuts.violated(x))
        return iter(()) if waits else self.block.violated(x, among)

    def row(self, key: Key) -> Row:
        pool = self.program.pool
        pool.add(self.constraint_id, key)
        row = pool.rows[pool.index[self.constraint_id, key]]
        expr = self.program.expr(LinearExpr.of(row.columns, row.values, -row.limit))
        return Row.at_most_zero(expr, room=row.room)


class _Cuts(ConstraintBlock):
    """A key is the square's variable, and the grid point at which the cut touches."""

    batch = 1_000

    def __init__(self, centre: Floats, shortfall: float) -> None:
        super().__init__(ConstraintId("definition", "earnings responses", "squares"))
        self.centre, self.shortfall = centre, shortfall
        self.squared: dict[int, LinearExpr] = {}
        self.made: set[Key] = set()

    def initial(self) -> Iterable[Key]:
        centres = {column: expr(self.centre) for column, expr in self.squared.items()}
        return [(column, round((at + shift) / GRID)) for column, at in centres.items() for shift in FIRST_CUTS]

    def violated(self, x: Floats, among: Mask | None = None) -> Iterator[Key]:
        for column, expr in list(self.squared.items()):
            if column < len(x) and (at := expr(x)) ** 2 - x[column] > self.shortfall:
                yield column, round(at / GRID)

    def row(self, key: Key) -> Row:
        self.made.add(key)
        column, step = key
        return Row.at_most_zero(_tangent(self.squared[column], step * GRID) - LinearExpr({column: 1.0}), CUT_SCALE)
