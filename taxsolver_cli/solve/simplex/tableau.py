"""What the dual simplex works on, and what it answers."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy import sparse

from taxsolver_cli.arrays import Floats, Indices, Mask

Ending = Literal["solved", "cutoff", "ray", "stalled"]
# A row that the point is this close to counts as met.
NEARLY = 1e-7
LEAST_PIVOT = 1e-7
# Distinct, tiny additions to the costs break the ties that would otherwise make the method cycle.
NUDGE = 1e-8
SPARE_ROWS = 40
ROWS_PER_CHECK = 40
# The last two columns: ones, which count a row's own variable in its length, and the values.
ONES, VALUES = -2, -1


class DenseLp:
    """The LP over `u >= 0`, where `x = base + sign * u` starts from the end of its range that is nearer to zero.

    The far ends become the first `width` rows. Variable `width + i` is the slack of row i.
    """

    def __init__(self, matrix: Floats, limits: Floats, cost: Floats, low: Floats, high: Floats) -> None:
        self.shape, self.width = matrix.shape, len(cost)
        self.sign = np.where(np.abs(low) <= np.abs(high), 1.0, -1.0)
        self.base = np.where(self.sign > 0, low, high)
        self.matrix = np.vstack([np.eye(self.width), matrix * self.sign])
        self.limits = np.concatenate([high - low, limits - matrix @ self.base])
        self.cost, self.constant = cost * self.sign, float(cost @ self.base)
        self.has_cost = bool(cost.any())
        self.variables = self.width + len(self.limits)
        self.nudge = NUDGE * (1 + np.arange(self.variables) * 0.6180339887 % 1)
        self.closeness = 1 / np.sqrt(np.vecdot(self.matrix, self.matrix) + 1e-12)
        rows = sparse.csr_array(self.matrix)
        self.sparse_rows = rows.indptr.astype(np.intp), rows.indices.astype(np.intp), rows.data

    def fixed_moves(self, low: Floats, high: Floats) -> Floats:
        """The value of u where the box fixes it, and NaN elsewhere."""
        return np.where(low == high, np.abs(low - self.base), np.nan)

    def basis_at(self, x: Floats, is_basic: Mask, tight: Indices, fixed: Floats) -> "Basis":
        """The basis of a vertex of the LP over x. A variable at its far bound is basic here, with that row tight."""
        fixed = np.where(is_basic, np.nan, fixed)
        far = np.flatnonzero(~is_basic & np.isnan(fixed) & (x != self.base))
        return Basis(np.concatenate([np.flatnonzero(is_basic), far]), np.concatenate([tight + self.width, far]), fixed)


@dataclass(frozen=True, eq=False)
class Basis:
    variables: Indices
    rows: Indices
    """As many tight rows as basic variables."""
    fixed: Floats


@dataclass(frozen=True, eq=False, slots=True)
class Tableau:
    """A simplex tableau: each basic variable, and last the cost, as an affine function of the nonbasic variables.

    A fixed variable has no column, and a row with much slack is added only once it is violated.
    """

    table: Floats
    basic: Indices
    resting: Indices
    """The nonbasic variables."""
    fixed: Floats
    """The value of each variable that has neither a row nor a column; NaN for the others."""

    @classmethod
    def at(cls, lp: DenseLp, basis: Basis) -> "Tableau":
        """It has no rows for slacks yet."""
        fixed = basis.fixed
        is_free = np.isnan(fixed)
        u, tight = np.where(is_free, 0.0, fixed), lp.matrix[basis.rows]
        is_free[basis.variables] = False
        free, inverse = is_free.nonzero()[0], np.linalg.inv(tight[:, basis.variables])
        u[basis.variables] = inverse @ (lp.limits[basis.rows] - tight @ u)
        resting = np.concatenate([free, basis.rows + lp.width])
        table = np.ones((len(inverse) + 1, len(resting) + 2))
        table[:-1, : len(free)], table[:-1, len(free) : ONES] = -inverse @ tight[:, free], -inverse
        table[:-1, VALUES], table[-1, VALUES] = u[basis.variables], lp.cost @ u + lp.constant
        costs = lp.cost[basis.variables] @ table[:-1, :ONES]
        costs[: len(free)] += lp.cost[free]
        table[-1, :ONES] = np.maximum(costs, 0.0) + lp.nudge[resting]
        return cls(table, basis.variables, resting, fixed)

    @property
    def basis(self) -> Basis:
        width = len(self.fixed)
        return Basis(self.basic[self.basic < width], self.resting[self.resting >= width] - width, self.fixed)

    @property
    def value(self) -> float:
        return self.table.item(-1, VALUES)

    def point(self, lp: DenseLp) -> Floats:
        return lp.base + lp.sign * moves(lp, self.table, self.basic, self.fixed)


class Answer(NamedTuple):
    ending: Ending
    multipliers: Floats
    """One for each of the LP's own rows. If the ending is "ray", they are a Farkas certificate."""
    tableau: Tableau | None = None
    """The optimal tableau, if the ending is "solved"."""


def moves(lp: DenseLp, table: Floats, basic: Indices, fixed: Floats) -> Floats:
    """The value of u at a tableau's vertex."""
    values = np.zeros(lp.variables)
    np.fmax(fixed, 0.0, out=values[: lp.width])
    values[basic] = table[:-1, VALUES]
    return values[: lp.width]
