"""The squares of marginal rates, which are all that is not linear once earnings respond."""

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from taxsolver_cli.arrays import Floats, Indices, Mask
from taxsolver_cli.compiler.program import LinearExpr, Program
from taxsolver_cli.compiler.values import Values, linear_expr
from taxsolver_cli.law.affine import Affine
from taxsolver_cli.spec.models.scenarios import in_scenario

# A square weighs about a hundred times in the revenue row, and so would a solver's tolerance on it.
UNIT = 2.0**-6
NEGLIGIBLE = 1e-14


@dataclass(frozen=True)
class SharedRate(LinearExpr):
    """The part of these persons' marginal rates that depends on the parameters."""

    persons: Indices = field(default_factory=lambda: np.zeros(0, np.intp), compare=False)
    scenario: str = ""
    """The scenario that these persons are of."""


class RateRows:
    """The distinct rows of the marginal-rate matrix, among the persons who respond."""

    def __init__(self, matrix: sparse.csr_array, responds: Mask) -> None:
        self.persons = np.flatnonzero(responds & (np.diff(matrix.indptr) > 0))
        own = matrix[self.persons]
        own.sort_indices()
        seen: dict[tuple[bytes, bytes], int] = {}
        spans = zip(own.indptr[:-1].tolist(), own.indptr[1:].tolist(), strict=True)
        keys = ((own.indices[a:b].tobytes(), own.data[a:b].tobytes()) for a, b in spans)
        self.row = np.array([seen.setdefault(key, len(seen)) for key in keys], dtype=np.intp)
        self.count = len(seen)
        self.values = Values(Affine(own[np.unique(self.row, return_index=True)[1]], np.zeros(self.count)))

    def spread(self, factors: Floats) -> sparse.csr_array:
        """Persons by rows, with each person's factor in the column of their row."""
        return sparse.csr_array((factors[self.persons], (self.persons, self.row)), shape=(len(factors), self.count))

    def expr(self, row: int, scenario: str = "") -> SharedRate:
        return SharedRate(
            linear_expr(self.values.affine, row).terms, persons=self.persons[self.row == row], scenario=scenario
        )


def square_range(low: Floats | float, high: Floats | float) -> tuple[Floats, Floats]:
    return np.square(np.clip(0.0, low, high)), np.maximum(np.square(low), np.square(high))


class Squares:
    """A variable is made only when a row or an objective needs it."""

    def __init__(self, program: Program, rows: RateRows) -> None:
        self.program, self.rows, self.scenario = program, rows, program.scenario
        self._of_row: dict[int, LinearExpr] = {}
        self._of_total: dict[bytes, LinearExpr] = {}
        # The first is made at once, so that the Program shows that it is quadratic before any row is generated.
        self.of_row(0)

    def of_row(self, row: int) -> LinearExpr:
        if row not in self._of_row:
            self._of_row[row] = self._square(f"square of marginal rate {row}", self.rows.expr(row, self.scenario))
        return self._of_row[row]

    def weighted(self, weights: Floats) -> LinearExpr:
        """The weighted sum of the rows' squares, one by one."""
        return LinearExpr.sum(self.of_row(row) * weights[row] for row in np.flatnonzero(weights).tolist())

    def total(self, weights: Floats) -> LinearExpr:
        """The same sum in no more squares than there are parameters. Its negative shares them."""
        used = np.flatnonzero(weights)
        columns = np.unique(self.rows.values.affine.matrix[used].indices)
        if len(used) <= len(columns):
            return self.weighted(weights)
        sign = np.sign(weights[used[0]])
        if (key := (weights * sign + 0.0).tobytes()) not in self._of_total:
            self._of_total[key] = self._along_axes(weights * sign, columns)
        return self._of_total[key] * sign

    def _along_axes(self, weights: Floats, columns: Indices) -> LinearExpr:
        units = np.array([self.program.variables[column].unit for column in columns])
        scaled = self.rows.values.affine.matrix[:, columns] @ sparse.diags_array(units)
        size = np.abs(weights).sum()
        heights, axes = np.linalg.eigh((scaled.T @ sparse.diags_array(weights / size) @ scaled).toarray())
        parts = []
        for axis in np.flatnonzero(np.abs(heights) > NEGLIGIBLE * np.abs(heights).max()).tolist():
            factors = np.where(np.abs(axes[:, axis]) > NEGLIGIBLE, axes[:, axis], 0.0)
            expr = LinearExpr.of(columns, factors * np.sqrt(abs(heights[axis])) / units)
            name = f"square {axis} of total {len(self._of_total)}"
            parts.append(self._square(name, expr) * (size * np.sign(heights[axis])))
        return LinearExpr.sum(parts)

    def _square(self, name: str, expr: LinearExpr) -> LinearExpr:
        low, high = square_range(*self.program.span(expr))
        self.program.squares.append((len(self.program.variables), expr))
        return self.program.variable(in_scenario(name, self.scenario), float(low), float(high), UNIT)
