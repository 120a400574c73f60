"""The linear program behind the search for exemptions. It only guides that search, so its answers are not checked."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import highspy
import numpy as np

from taxsolver_cli.arrays import Floats
from taxsolver_cli.compiler.headcounts import Headcount
from taxsolver_cli.compiler.program import Program
from taxsolver_cli.solve.clock import Clock
from taxsolver_cli.solve.headcounts.exemptions import Exemptions, restrict
from taxsolver_cli.solve.lp.model import Columns, stack
from taxsolver_cli.solve.lp.pool import Pool, RowName, Task
from taxsolver_cli.solve.lp.relaxation import OPTIONS, set_options

# In units of work, as `limits.EFFORT` counts them: one round of row generation, and what takes as long as a unit.
ROUND, RECORDS_PER_UNIT, ENTRIES_PER_UNIT, PIVOTS_PER_UNIT = 0.1, 500_000, 150_000, 150
# Generated rows that have been slack for long are dropped, once there are this many more than after the last time.
SPARE_ROWS, RECENT = 400, 30
MOST_ROUNDS = 200


@dataclass(frozen=True, eq=False)
class Trial:
    x: Floats
    shortfalls: dict[Headcount, Floats]
    duals: dict[Headcount, dict[int, float]]
    """For the households that hold the objective back: by how much."""


class ElasticLp:
    """Holds every household that is not exempt at its line, less a margin that has a price. So whoever is exempt,
    there is a solution, and it shows who stands in the way. Binaries are relaxed unless the task fixes them.
    """

    def __init__(
        self, program: Program, task: Task, counts: Iterable[Headcount], clock: Clock, rows: Iterable[RowName] = ()
    ) -> None:
        self.program, self.task, self.counts, self.clock = program, task, list(counts), clock
        self.work, self.solves = 0.0, 0
        self.ranges: dict[int, tuple[float, float]] = {}
        self._start(rows)

    def _start(self, rows: Iterable[RowName]) -> None:
        restrict(self.program, {}, elastic=True)
        self.pool, self.highs = Pool(self.program), highspy.Highs()
        set_options(self.highs, OPTIONS)
        self.pool.add_initial()
        for name in rows:
            self.pool.add(*name)
        self.positions: list[int] = []
        self.limits, self.last_used, self.is_off = np.zeros(0), np.zeros(0), np.zeros(0, bool)
        self.owner, self.record = np.zeros(0, np.intp), np.zeros(0, np.intp)
        self._seen = self._width = self._entries = 0
        self._sync()
        self._most_rows = 1.5 * len(self.positions) + SPARE_ROWS

    @property
    def useful(self) -> list[RowName]:
        """The rows that have held a recent solution in place."""
        recent = np.flatnonzero(self.last_used >= max(self.solves - RECENT, 0))
        return [self.pool.names[self.positions[row]] for row in recent.tolist()]

    def _sync(self) -> bool:
        known, highs = self._width, self.highs
        if (width := len(self.program.variables)) > known:
            columns = self.columns = Columns.of(self.program, self.task.objective)
            highs.addVars(width - known, columns.low[known:], columns.high[known:])
            highs.changeColsCost(width - known, np.arange(known, width, dtype=np.int32), columns.cost[known:])
            for column, value in self.task.fixed.items():
                highs.changeColBounds(column, value, value)
            self._width = width
        fresh, self._seen = self.pool.rows_of(self.task, self._seen), len(self.pool.rows)
        if not fresh:
            return False
        block, limits = stack([self.pool.rows[position] for position in fresh], self.columns.unit)
        highs.addRows(
            len(fresh), np.full(len(fresh), -np.inf), limits, block.nnz, block.indptr, block.indices, block.data
        )
        numbers = {count.constraint_id: number for number, count in enumerate(self.counts)}
        names = [self.pool.names[position] for position in fresh]
        held = [(numbers[owner], key[0]) if owner in numbers and key[0] >= 0 else (-1, 0) for owner, key in names]
        self.owner, self.record = np.concatenate([[self.owner, self.record], np.transpose(held)], axis=1)
        self.limits, self.is_off = np.append(self.limits, limits), np.append(self.is_off, np.zeros(len(fresh), bool))
        self.last_used = np.append(self.last_used, np.full(len(fresh), -1))
        self.positions += fresh
        self._entries += block.nnz
        self.work += ROUND + len(fresh) / PIVOTS_PER_UNIT
        return True

    def solve(self, exemptions: Exemptions, prices: Mapping[Headcount, tuple[float, float]]) -> Trial | None:
        """`prices` has, for each margin, its price in the objective's units and how far it may go below zero."""
        if len(self.positions) > self._most_rows:
            self._start(self.useful)
        self.solves += 1
        self._prepare(exemptions, prices)
        for _ in range(MOST_ROUNDS):
            self.clock.check()
            self.highs.run()
            self._count_work()
            if self.highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                self.highs.clearSolver()
                return None
            solution = self.highs.getSolution()
            x, duals = np.array(solution.col_value) * self.columns.unit, -np.array(solution.row_dual)
            self.last_used[duals > 0] = self.solves
            if not (self.pool.separate(x, self.task) and self._sync()):
                return Trial(x, {count: count.shortfall(x) for count in self.counts}, self._by_household(duals))
        return None

    def _count_work(self) -> None:
        pivots = self.highs.getInfoValue("simplex_iteration_count")[1]
        records = sum(count.values.records for count in self.counts)
        self.work += ROUND + records / RECORDS_PER_UNIT + self._entries / ENTRIES_PER_UNIT * (1 + pivots / 10)

    def _prepare(self, exemptions: Exemptions, prices: Mapping[Headcount, tuple[float, float]]) -> None:
        restrict(self.program, exemptions, elastic=True)
        is_off, unit = np.zeros(len(self.limits), bool), self.columns.unit
        for number, count in enumerate(self.counts):
            own, [column] = self.owner == number, count.margin.terms
            is_off[own] = exemptions[count][self.record[own]]
            self.highs.changeColCost(column, prices[count][0] * unit[column])
            self.highs.changeColBounds(column, -prices[count][1] / unit[column], self.columns.high[column])
        for column, (low, high) in self.ranges.items():
            self.highs.changeColBounds(column, low / unit[column], high / unit[column])
        for row in np.flatnonzero(is_off != self.is_off).tolist():
            self.highs.changeRowBounds(row, -math.inf, math.inf if is_off[row] else self.limits[row])
        self.is_off = is_off

    def _by_household(self, duals: Floats) -> dict[Headcount, dict[int, float]]:
        found: dict[Headcount, dict[int, float]] = {count: {} for count in self.counts}
        for row in np.flatnonzero((duals > 1e-9) & (self.owner >= 0)).tolist():
            found[self.counts[self.owner[row]]][int(self.record[row])] = float(duals[row])
        return found
