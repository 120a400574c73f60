"""The dual simplex in NumPy, for installs without a C compiler. `kernel.c` takes the same steps."""

import numpy as np
from scipy.linalg.blas import dger

from taxsolver_cli.arrays import Floats
from taxsolver_cli.solve.simplex.tableau import (
    LEAST_PIVOT,
    NEARLY,
    ONES,
    ROWS_PER_CHECK,
    SPARE_ROWS,
    VALUES,
    Answer,
    DenseLp,
    Ending,
    Tableau,
    moves,
)


def solve(lp: DenseLp, start: Tableau, fixed: Floats, cutoff: float, most_pivots: int) -> Answer:
    """Fixes more variables and solves again. `lp` may have gained rows since `start`, which is left as it is."""
    return _Work(lp, start, most_pivots).solve(fixed, cutoff)


class _Work:
    """A copy of a tableau that is pivoted in place. In `resting`, -1 marks the column of a variable just fixed."""

    def __init__(self, lp: DenseLp, start: Tableau, most_pivots: int) -> None:
        self.lp, self.pivots_left = lp, most_pivots
        self.table, self.basic = start.table.copy(), start.basic.copy()
        self.resting, self.fixed = start.resting.copy(), start.fixed.copy()

    def solve(self, fixed: Floats, cutoff: float) -> Answer:
        if not (self.basic >= self.lp.width).any():
            self.add_rows(SPARE_ROWS, np.inf)
        for variable in (np.isnan(self.fixed) > np.isnan(fixed)).nonzero()[0].tolist():
            if (ray := self.fix(variable, fixed[variable])) is not None:
                return Answer("ray", ray)
        while True:
            ending, row = self.iterate(cutoff)
            if ending == "ray":
                return Answer(ending, self.multipliers(-self.table[row, :ONES], self.basic[row]))
            if ending != "solved" or not self.add_rows(ROWS_PER_CHECK, -NEARLY):
                multipliers = self.multipliers(self.table[-1, :ONES], -1)
                return Answer(ending, multipliers, self.trimmed() if ending == "solved" else None)

    def trimmed(self) -> Tableau:
        """Without the columns of fixed variables, and with only the tightest of the rows that are not tight."""
        table, basic, is_slack = self.table, self.basic, self.basic >= self.lp.width
        if (spare := np.count_nonzero(is_slack) - SPARE_ROWS) > 0:
            slack = table[:-1, VALUES] * self.lp.closeness[basic - self.lp.width]
            rows = np.argpartition(np.where(is_slack, slack, -np.inf), -spare)[:-spare]
            table, basic = table.take(np.append(rows, -1), axis=0), basic[rows]
        if len(columns := (self.resting >= 0).nonzero()[0]) < len(self.resting):
            table = table.take(np.append(columns, (ONES, VALUES)), axis=1)
        return Tableau(table, basic, self.resting[columns], self.fixed)

    def multipliers(self, weights: Floats, own: int) -> Floats:
        # One entry more than there are variables, for the -1 that marks a column without one.
        multipliers = np.zeros(self.lp.variables + 1)
        multipliers[self.resting], multipliers[own] = weights, 1.0
        return np.maximum(multipliers[2 * self.lp.width : -1], 0.0)

    def fix(self, variable: int, value: float) -> Floats | None:
        """Fixes a variable. Returns a Farkas certificate if it cannot take that value."""
        table = self.table
        if len(rows := (self.basic == variable).nonzero()[0]):
            row, distance = rows[0], value - table[rows[0], VALUES]
            sign = 1.0 if distance > 0 else -1.0
            column = self.entering(sign * table[row, :ONES])
            if column < 0 and abs(distance) > LEAST_PIVOT:
                return self.multipliers(-sign * table[row, :ONES], -1)
            column = self.entering(-sign * table[row, :ONES]) if column < 0 else column
            if column < 0:
                return None
            self.pivot(row, column)
        else:
            column = int((self.resting == variable).argmax())
        if value:
            table[:, VALUES] += value * table[:, column]
        table[:, column], table[-1, column] = 0.0, 1.0
        self.resting[column], self.fixed[variable] = -1, value
        return None

    def entering(self, helps: Floats) -> int:
        """The dual ratio test: the column that raises a row at the least cost, or -1 if none raises it."""
        gains = helps * (helps > LEAST_PIVOT) / (np.abs(self.table[-1, :ONES]) + 1e-30)
        return int(gains.argmax()) if gains.any() else -1

    def iterate(self, cutoff: float) -> tuple[Ending, int]:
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
            if self.pivots_left <= 0:
                return "stalled", -1
            helps = body[row]
            column = (helps / costs).argmax() if len(helps) else -1
            if (column < 0 or not helps[column] > LEAST_PIVOT) and (column := self.entering(helps)) < 0:
                return "ray", row
            self.pivot(row, column)
        return "cutoff", -1

    def pivot(self, row: int, column: int) -> None:
        table = self.table
        inverse = 1.0 / table.item(row, column)
        # The entering variable, in terms of the other nonbasic ones and of the leaving one.
        entering = table[row] * -inverse
        entering[ONES], entering[column] = 0.0, inverse - 1.0
        dger(1.0, entering, table[:, column], 1, 1, table.T, 0, 0, 1)
        entering[ONES], entering[column] = 1.0, inverse
        table[row] = entering
        self.basic[row], self.resting[column] = self.resting[column], self.basic[row]
        self.pivots_left -= 1

    def add_rows(self, most: int, below: float) -> bool:
        """Take in the tightest of the missing rows whose slack is below this."""
        lp, width = self.lp, self.lp.width
        slack = lp.limits - lp.matrix @ moves(lp, self.table, self.basic, self.fixed)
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
