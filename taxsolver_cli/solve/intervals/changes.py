"""A task's linear relaxation with each grid's changes in rate as variables, in place of its rates and binaries.

Only the thresholds inside a node's intervals get a column, and only a few rows matter there. So each node has a small
dense LP of its own, however fine the grid is.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

import highspy
import numpy as np

from taxsolver_cli.arrays import Floats, Indices
from taxsolver_cli.compiler.grids import Grid, Interval
from taxsolver_cli.compiler.program import ConstraintId
from taxsolver_cli.compiler.proof import Leaf
from taxsolver_cli.solve.clock import Clock
from taxsolver_cli.solve.lp.model import Columns, stack
from taxsolver_cli.solve.lp.pool import Pool, Task
from taxsolver_cli.solve.lp.relaxation import OPTIONS, ROW_TOLERANCE, Status, set_options

# The allowance for floating-point error in a bound, as a share of the terms that went into it.
ROUNDING = 1e-13
ROWS_PER_ROUND, ROWS_PER_SEPARATION, MOST_CANDIDATES = 12, 60, 2_000
# Rows stop being added once a round gains less than this share of the way to the cutoff, since a split is due anyway.
LEAST_GAIN, MOST_ROUNDS = 0.1, 8
Intervals = Sequence[Sequence[Interval]]
"""For each grid, those of its marks."""


class ProgramGrew(Exception):
    """Generated rows brought variables of their own, which this relaxation cannot follow."""


@dataclass(frozen=True, eq=False)
class Relaxed:
    """The result of one node's LP, in scaled terms."""

    bound: float
    rows: Indices
    multipliers: Floats
    point: Floats | None = None
    is_complete: bool = False
    """Whether the point meets every row generated so far."""


class ChangesLp:
    """A column has the number of the Program's variable. That of a grid's rate stands for the change in that rate."""

    def __init__(self, pool: Pool, task: Task, grids: Sequence[Grid], clock: Clock) -> None:
        self.pool, self.task, self.grids, self.clock = pool, task, grids, clock
        self.columns = columns = Columns.of(pool.program, task.objective)
        self.rates = [np.array(grid.rates) for grid in grids]
        self.binaries = np.array(
            [at for g in grids for at in (*g.binaries.values(), g.used) if at is not None], np.intp
        )
        self.unit, self.low, self.high = columns.unit.copy(), columns.low.copy(), columns.high.copy()
        self.is_plain = np.ones(len(self.unit), bool)
        """The columns that every node has."""
        self.is_plain[self.binaries] = False
        for grid, rates in zip(grids, self.rates, strict=True):
            self._use_changes(grid, rates)
        self.cost = self._by_changes(columns.cost / columns.unit * self.unit)
        ends = np.abs([columns.low, columns.high])
        self.reach = np.where(np.isinf(ends), 1.0, ends).max(axis=0) * columns.unit / self.unit
        self.positions, self.limits, self.rounding = np.zeros(0, np.intp), np.zeros(0), np.zeros(0)
        self.matrix = np.zeros((0, len(self.unit)), order="F")
        self.implied = {ConstraintId("limit", grid.name, "ascending") for grid in grids}
        self.highs, self._seen = highspy.Highs(), 0
        set_options(self.highs, OPTIONS)
        pool.add_initial()
        self.sync()

    def _use_changes(self, grid: Grid, rates: Indices) -> None:
        low, high = self.low[rates] * self.unit[rates], self.high[rates] * self.unit[rates]
        self.unit[rates], self.is_plain[rates[1:]] = 1.0, False
        self.low[rates] = np.r_[low[0], np.minimum(low[1:] - high[:-1], 0.0) * (not grid.never_falls)]
        self.high[rates] = np.r_[high[0], np.maximum(high[1:] - low[:-1], 0.0)]
        # Where rates never fall, a lower end also holds for the later rates and an upper end for the earlier ones.
        matters = np.c_[np.r_[False, low[1:] > low[:-1]], np.r_[high[:-1] < high[1:], True]] | (not grid.never_falls)
        for key in np.flatnonzero(matters).tolist():
            self.pool.add(grid.ranges_id, key)

    def _by_changes(self, coefficients: Floats) -> Floats:
        for rates in self.rates:
            coefficients[..., rates[::-1]] = np.cumsum(coefficients[..., rates[::-1]], axis=-1)
        return coefficients

    def sync(self) -> None:
        """Takes in the pool's new rows, but for those on the grids' binaries: the intervals stand in for them."""
        pool = self.pool
        if len(pool.program.variables) > len(self.unit):
            raise ProgramGrew
        fresh = [at for at in pool.rows_of(self.task, self._seen) if pool.names[at][0] not in self.implied]
        block, limits = stack([pool.rows[at] for at in fresh], self.unit)
        kept = np.flatnonzero(np.diff(block[:, self.binaries].indptr) == 0)
        block, limits, self._seen = block[kept], limits[kept], len(pool.rows)
        self.positions, self.limits = np.r_[self.positions, np.array(fresh, np.intp)[kept]], np.r_[self.limits, limits]
        self.rounding = np.r_[self.rounding, ROUNDING * (abs(block) @ self.reach + np.abs(limits))]
        self.matrix = np.vstack([self.matrix, self._by_changes(block.toarray())])

    def reform(self, point: Floats) -> Floats:
        """The Program's variables at a point, with a grid's binary at 1 wherever its rate changes."""
        x = point * self.unit
        for grid, rates in zip(self.grids, self.rates, strict=True):
            x[list(grid.binaries.values())] = point[rates[list(grid.binaries)]] != 0
            x[rates] = np.cumsum(point[rates])
            if grid.used is not None:
                x[grid.used] = point[rates].any()
        return x

    def has_few_changes(self, point: Floats) -> bool:
        pairs = zip(self.grids, self.rates, strict=True)
        return all(np.count_nonzero(point[rates[1:]]) <= grid.most for grid, rates in pairs)

    def separate(self, point: Floats) -> bool:
        """Adds rows that the point breaks on all the data, and says whether there were any."""
        x, pool = self.reform(point), self.pool
        for constraint_id, block in list(pool.program.blocks.items()):
            if self.task.uses(constraint_id):
                broken = islice(block.violated(x, self.task.mask(block)), MOST_CANDIDATES)
                keys = [key for key in broken if (constraint_id, key) not in pool.index]
                for at in _spread(len(keys), ROWS_PER_SEPARATION):
                    pool.add(constraint_id, keys[at])
        if has_grown := self._seen < len(pool.rows):
            self.sync()
        return has_grown

    def solve(self, intervals: Intervals, fixed: Mapping[int, float], rows: Indices, cutoff: float) -> Relaxed | None:
        """Starts from `rows`, and adds the generated rows that are broken. None if HiGHS fails."""
        highs, low, high = self.highs, self.low.copy(), self.high.copy()
        low[list(fixed)] = high[list(fixed)] = list(fixed.values())
        spans = [rates[a : b + 1] for rates, own in zip(self.rates, intervals, strict=True) for a, b in own]
        live, own_rows = self._add_columns(spans, low, high)
        fresh, rows, before, rounds = rows, rows[:0], -math.inf, 0
        while True:
            self.clock.check()
            rows, rounds = np.concatenate([rows, fresh]), rounds + 1
            self._add_rows(fresh, live)
            highs.run()
            if (status := highs.getModelStatus()) == Status.kInfeasible:
                return self._ray(rows, spans, low, high)
            if status != Status.kOptimal:
                return None
            solution = highs.getSolution()
            point = np.clip(np.bincount(live, solution.col_value, len(low)).astype(np.float64), low, high)
            used = np.flatnonzero(point)
            excess, value = self.matrix[:, used] @ point[used] - self.limits, float(self.cost @ point)
            is_complete = excess.max(initial=0.0) <= ROW_TOLERANCE
            excess[rows] = 0.0
            broken = np.flatnonzero(excess > ROW_TOLERANCE)
            is_slow = rounds >= MOST_ROUNDS or 0 < value - before < LEAST_GAIN * (cutoff - value) < math.inf
            if not len(broken) or value >= cutoff or (is_slow and not self.has_few_changes(point)):
                multipliers = -np.array(solution.row_dual[own_rows:])
                rows, multipliers = rows[multipliers > 0], multipliers[multipliers > 0]
                multipliers *= self._share(rows, multipliers, high)
                bound = self._bound(rows, multipliers, self.cost, spans, low, high)
                return Relaxed(bound, rows, multipliers, point, is_complete)
            fresh, before = broken[np.argsort(-excess[broken])[_spread(len(broken), ROWS_PER_ROUND)]], value

    def _add_columns(self, spans: Sequence[Indices], low: Floats, high: Floats) -> tuple[Indices, int]:
        """Starts a node's LP. Returns the column that each of its variables adds to, and its number of rows.

        Rises and falls could offset each other without end. So an interval that allows both has variables of its own
        for each, and a row that holds them together to the size of one change.
        """
        is_shared, highs = self.is_plain.copy(), self.highs
        signed = [span for span in spans if len(span) > 1 and low[span].any()]
        for span in spans:
            is_shared[span] |= not (len(span) > 1 and low[span].any())
        shared = np.flatnonzero(is_shared)
        highs.clearModel()
        highs.addVars(len(shared), low[shared], high[shared])
        for span in signed:
            ends, start = np.r_[low[span], high[span]], highs.getNumCol()
            highs.addVars(len(ends), np.minimum(ends, 0.0), np.maximum(ends, 0.0))
            at = np.flatnonzero(ends).astype(np.int32)
            highs.addRow(-math.inf, 1.0, len(at), start + at, 1 / ends[at])
        live = np.concatenate([shared, *(np.tile(span, 2) for span in signed)])
        highs.changeColsCost(len(live), np.arange(len(live), dtype=np.int32), self.cost[live])
        return live, len(signed)

    def _add_rows(self, rows: Indices, live: Indices) -> None:
        block = self.matrix[rows][:, live]
        at, columns = block.nonzero()
        starts, lower = np.searchsorted(at, np.arange(len(rows))).astype(np.int32), np.full(len(rows), -np.inf)
        self.highs.addRows(
            len(rows), lower, self.limits[rows], len(at), starts, columns.astype(np.int32), block[at, columns]
        )

    def _share(self, rows: Indices, multipliers: Floats, high: Floats) -> float:
        """An elastic slack has no upper bound, so the multipliers shrink until its reduced cost is not negative."""
        share = 1.0
        for column in np.flatnonzero(np.isinf(high)).tolist():
            if (pull := -multipliers @ self.matrix[rows, column]) > 0:
                share = min(share, self.cost[column] / pull * (1 - 1e-12))
        return share

    def _ray(self, rows: Indices, spans: Sequence[Indices], low: Floats, high: Floats) -> Relaxed | None:
        _, found, ray = self.highs.getDualRay()
        # HiGHS gives no ray for a row that no variable can help, so each row is also tried alone.
        for multipliers in [*[-np.asarray(ray)[len(ray) - len(rows) :]] * found, *np.eye(len(rows))]:
            cited = (multipliers > 0) & ~self.matrix[rows][:, np.isinf(high)].any(axis=1)
            if cited.any():
                scaled = multipliers[cited] / multipliers[cited].max()
                if self._bound(rows[cited], scaled, np.zeros(len(low)), spans, low, high) > 0:
                    return Relaxed(math.inf, rows[cited], scaled)
        return None

    def _bound(
        self, rows: Indices, multipliers: Floats, cost: Floats, spans: Sequence[Indices], low: Floats, high: Floats
    ) -> float:
        """The Lagrangian bound, in which each interval makes its one most favourable change."""
        reduced = cost + multipliers @ self.matrix[rows]
        least = reduced * np.where(reduced < 0, high, low)
        total = least[self.is_plain].sum() + least[self.binaries].sum() + sum(least[span].min() for span in spans)
        allowance = multipliers @ self.rounding[rows] + ROUNDING * np.abs(cost[self.is_plain]).sum()
        return float(total - multipliers @ self.limits[rows] - allowance * (1 + len(spans)))

    def leaf(self, relaxed: Relaxed) -> Leaf:
        is_ray = relaxed.bound == math.inf
        unit = 1.0 if is_ray else self.columns.objective_unit
        return Leaf(self.positions[relaxed.rows], relaxed.multipliers * unit, is_ray)


def _spread(count: int, most: int) -> list[int]:
    """Of rows in order of their excess, the worst and then ever fewer: neighbours on a fine grid say much the same."""
    if count <= most:
        return list(range(count))
    return sorted({round((count - 1) * (step / most) ** 2) for step in range(most)})
