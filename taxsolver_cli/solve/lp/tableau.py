"""A small dense dual simplex, for the thousands of nearly equal LPs of a tree search.

HiGHS has one basis and a fixed cost for every solve. A tableau can be copied, so each node starts from its parent.
Nothing here is trusted: it only proposes multipliers, which the caller checks, and HiGHS takes over where they fail.
"""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

import numpy as np

from taxsolver_cli.arrays import Floats, Indices, Mask

Ending = Literal["solved", "cutoff", "ray", "stalled"]
# A row that the point is this close to counts as met.
NEARLY = 1e-7
LEAST_PIVOT = 1e-7
# Distinct, tiny additions to the costs break the ties that would otherwise make the method cycle.
NUDGE = 1e-8
SPARE_ROWS = 130
ROWS_PER_CHECK = 30
# The last two columns: ones, which count a row's own variable in its length, and the values.
ONES, VALUES = -2, -1


@cache
def _blas() -> Any:
    """Imported on first use, since a plain linear program needs no tableau."""
    from scipy.linalg import blas

    return blas


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    # The controller only finds libraries that are loaded already.
    _blas()
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[Any]:
    """On matrices this small, BLAS threads cost far more than they save."""
    return _thread_pools().limit(limits=1, user_api="blas")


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
        self.variables = self.width + len(self.limits)
        self.nudge = NUDGE * (1 + np.arange(self.variables) * 0.6180339887 % 1)
        self.closeness = 1 / np.sqrt(np.vecdot(self.matrix, self.matrix) + 1e-12)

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


class Tableau:
    """A simplex tableau: each basic variable, and last the cost, as an affine function of the nonbasic variables.

    A fixed variable has no column, and a row with much slack is added only once it is violated.
    """

    __slots__ = ("basic", "fixed", "lp", "pivots", "resting", "table")

    def __init__(self, lp: DenseLp, table: Floats, basic: Indices, resting: Indices, fixed: Floats) -> None:
        self.lp, self.table, self.basic, self.resting = lp, table, basic, resting
        self.fixed = fixed
        """The value of each variable that has neither a row nor a column; NaN for the others."""
        self.pivots = 0

    @classmethod
    def at(cls, lp: DenseLp, basis: Basis) -> "Tableau":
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
        tableau = cls(lp, table, basis.variables.copy(), resting, fixed.copy())
        tableau._add_rows(SPARE_ROWS, np.inf)
        return tableau

    @property
    def basis(self) -> Basis:
        width = self.lp.width
        return Basis(self.basic[self.basic < width], self.resting[self.resting >= width] - width, self.fixed)

    @property
    def value(self) -> float:
        return float(self.table[-1, VALUES])

    def trim(self) -> None:
        """Drop the columns of fixed variables, and all but the tightest of the rows that are not tight."""
        is_slack = self.basic >= self.lp.width
        if (spare := np.count_nonzero(is_slack) - SPARE_ROWS) > 0:
            slack = self.table[:-1, VALUES] * self.lp.closeness[self.basic - self.lp.width]
            rows = np.argpartition(np.where(is_slack, slack, -np.inf), -spare)[:-spare]
            self.table, self.basic = self.table.take(np.append(rows, -1), axis=0), self.basic[rows]
        if len(columns := (self.resting >= 0).nonzero()[0]) < len(self.resting):
            self.table, self.resting = (
                self.table.take(np.append(columns, (ONES, VALUES)), axis=1),
                self.resting[columns],
            )

    def copy(self, lp: DenseLp) -> "Tableau":
        """`lp` may have gained rows."""
        return Tableau(lp, self.table.copy(), self.basic.copy(), self.resting.copy(), self.fixed.copy())

    def _moves(self) -> Floats:
        values = np.zeros(self.lp.variables)
        np.fmax(self.fixed, 0.0, out=values[: self.lp.width])
        values[self.basic] = self.table[:-1, VALUES]
        return values[: self.lp.width]

    def point(self) -> Floats:
        return self.lp.base + self.lp.sign * self._moves()

    def solve(self, fixed: Floats, cutoff: float, most_pivots: int) -> tuple[Ending, Floats]:
        """Fix more variables and solve again. Gives how it ended, and a multiplier for each of the LP's own rows."""
        for variable in (np.isnan(self.fixed) > np.isnan(fixed)).nonzero()[0].tolist():
            if (ray := self._fix(variable, fixed[variable])) is not None:
                return "ray", ray
        while True:
            ending, row = self._iterate(cutoff, most_pivots)
            if ending == "ray":
                return ending, self._multipliers(-self.table[row, :ONES], self.basic[row])
            if ending != "solved" or not self._add_rows(ROWS_PER_CHECK, -NEARLY):
                return ending, self._multipliers(self.table[-1, :ONES], -1)

    def _multipliers(self, weights: Floats, own: int) -> Floats:
        # One entry more than there are variables, for the -1 that marks a column without one.
        multipliers = np.zeros(self.lp.variables + 1)
        multipliers[self.resting], multipliers[own] = weights, 1.0
        return np.maximum(multipliers[2 * self.lp.width : -1], 0.0)

    def _fix(self, variable: int, value: float) -> Floats | None:
        """Fixes a variable. Returns a Farkas certificate if it cannot take that value."""
        table = self.table
        if len(rows := (self.basic == variable).nonzero()[0]):
            row, distance = rows[0], value - table[rows[0], VALUES]
            sign = 1.0 if distance > 0 else -1.0
            column = self._entering(sign * table[row, :ONES])
            if column < 0 and abs(distance) > LEAST_PIVOT:
                return self._multipliers(-sign * table[row, :ONES], -1)
            column = self._entering(-sign * table[row, :ONES]) if column < 0 else column
            if column < 0:
                return None
            self._pivot(row, column)
        else:
            column = int((self.resting == variable).argmax())
        if value:
            table[:, VALUES] += value * table[:, column]
        table[:, column], table[-1, column] = 0.0, 1.0
        self.resting[column], self.fixed[variable] = -1, value
        return None

    def _entering(self, helps: Floats) -> int:
        """The dual ratio test: the column that raises a row at the least cost, or -1 if none raises it."""
        gains = helps * (helps > LEAST_PIVOT) / (np.abs(self.table[-1, :ONES]) + 1e-30)
        return int(gains.argmax()) if gains.any() else -1

    def _iterate(self, cutoff: float, most_pivots: int) -> tuple[Ending, int]:
        """The search spends half its time here, so every array operation counts."""
        table = self.table
        rows, body, values, costs = table[:-1], table[:-1, :ONES], table[:-1, VALUES], table[-1, :ONES]
        while table[-1, VALUES] < cutoff:
            if not len(values):
                return "solved", -1
            # Steepest edge: the most negative value for the length of its row.
            steepness = values / np.sqrt(np.vecdot(rows, rows))
            row = steepness.argmin()
            if steepness[row] > -NEARLY:
                return "solved", -1
            if self.pivots >= most_pivots:
                return "stalled", -1
            helps = body[row]
            column = (helps / costs).argmax() if len(helps) else -1
            if (column < 0 or not helps[column] > LEAST_PIVOT) and (column := self._entering(helps)) < 0:
                return "ray", row
            self._pivot(row, column)
        return "cutoff", -1

    def _pivot(self, row: int, column: int) -> None:
        table = self.table
        inverse = 1.0 / table.item(row, column)
        # The entering variable, in terms of the other nonbasic ones and of the leaving one.
        entering = table[row] * -inverse
        entering[ONES], entering[column] = 0.0, inverse - 1.0
        _blas().dger(1.0, entering, table[:, column], 1, 1, table.T, 0, 0, 1)
        entering[ONES], entering[column] = 1.0, inverse
        table[row] = entering
        self.basic[row], self.resting[column] = self.resting[column], self.basic[row]
        self.pivots += 1

    def _add_rows(self, most: int, below: float) -> bool:
        """Take in the tightest of the missing rows whose slack is below this."""
        lp, width = self.lp, self.lp.width
        slack = lp.limits - lp.matrix @ self._moves()
        nearness = np.empty(lp.variables + 1)
        np.multiply(slack, lp.closeness, out=nearness[width:-1])
        nearness[self.basic] = nearness[self.resting] = np.inf
        rows = (nearness[width:-1] < below).nonzero()[0]
        if not len(rows):
            return False
        if len(rows) > most:
            rows = rows[np.argpartition(nearness[rows + width], most)[:most]]
        entries = np.zeros((len(rows), width + 1))
        np.negative(lp.matrix[rows], out=entries[:, :width])
        table = np.empty((len(rows) + len(self.table), self.table.shape[1]))
        block, table[len(rows) :] = table[: len(rows)], self.table
        np.matmul(entries.take(self.basic, axis=1, mode="clip"), self.table[:-1], out=block)
        block[:, :ONES] += entries.take(np.minimum(self.resting, width), axis=1)
        block[:, ONES], block[:, VALUES] = 1.0, slack[rows]
        self.table, self.basic = table, np.concatenate([rows + width, self.basic])
        return True
