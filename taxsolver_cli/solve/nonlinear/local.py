"""The search for a Program that can be linearised but not enclosed. It finds reforms, and proves nothing.

It is sequential (mixed-integer) linear programming with a trust region. A step is followed by shorter ones that mend
what its linearisation missed, and is accepted if that gives a better reform. Where a step has no solution, the largest
violation is minimised instead.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from taxsolver_cli.arrays import Floats
from taxsolver_cli.compiler.program import ConstraintId, Key, LinearExpr, Objective, Program, Row
from taxsolver_cli.errors import SolverError
from taxsolver_cli.law.symbolic.circuit import Box
from taxsolver_cli.solve.branch_and_bound.tree import TreeSearch
from taxsolver_cli.solve.clock import Clock, Stopped
from taxsolver_cli.solve.lp.pool import Pool, RowName, Task
from taxsolver_cli.solve.lp.relaxation import Relaxation
from taxsolver_cli.solve.nonlinear.boxes import nearly_tight
from taxsolver_cli.solve.nonlinear.search import SpatialSearch
from taxsolver_cli.solve.outcome import Outcome
from taxsolver_cli.solve.search import Search
from taxsolver_cli.spec.models.reform import SolverOptions

# The effort limit, in linearisations, and the nodes that one mixed-integer step may take.
STEPS, NODES = 120, 1_500
# Trust regions, as shares of the ranges. Other rules are only considered in one that is at least CHOOSING wide.
WIDEST, CHOOSING, NARROWEST = 1.0, 0.05, 1e-4
CORRECTIONS = 6
# Rows within this of their limit are carried to the next step.
NEARLY = 1e-3
STEP_GAP = 1e-3


@dataclass(eq=False)
class _ElasticPool(Pool):
    """Every guarantee may be exceeded by the variable at `column`, in the scale of its own rows."""

    column: int = 0

    def add(self, constraint_id: ConstraintId, key: Key, built: Row | None = None) -> None:
        before = len(self.rows)
        super().add(constraint_id, key, built)
        if len(self.rows) > before and constraint_id.kind in ("guarantee", "hold"):
            row = self.rows[-1]
            self.rows[-1] = Row(np.r_[row.columns, self.column], np.r_[row.values, -1.0], row.limit, row.room)


class LocalSearch(SpatialSearch):
    """Its outcomes are `feasible` or `undecided`, and have no bound."""

    def __init__(self, program: Program, options: SolverOptions, clock: Clock, prove: bool = False) -> None:
        super().__init__(program, options, clock, prove)
        self.violation = len(program.variables)
        program.variable("largest violation", 0.0, 1e6)
        self.in_the_way: list[ConstraintId] = []
        """The guarantees that the last search without a reform came closest to meeting, and still broke."""

    def minimize(self, task: Task, warm_starts: Sequence[Floats] = ()) -> Outcome:
        steps = _Steps(self, task, self._ranges(task))
        with suppress(Stopped):
            steps.run(warm_starts)
        self.pool.adopt(steps.useful)
        self.in_the_way = steps.in_the_way
        if steps.best is None:
            return Outcome("stopped" if self.clock.stop else "undecided")
        if self.clock.stop:
            return Outcome("stopped", steps.best, steps.value)
        return Outcome("feasible" if task.objective.expr.terms else "optimal", steps.best, steps.value)

    def linear_around(self, task: Task, x: Floats) -> Search:
        """A plain search over the linearisation at `x`. It is valid until this search moves on."""
        linear, stepped = Search(self.program, self.options, self.clock), {at: x[at] for at in self.region.steps}
        linear.pool = _Steps(self, task, self._ranges(task)).pool_at(x, WIDEST, stepped, elastic=False)
        return linear

    def reform_at(self, task: Task, x: Floats, on_grid: dict[int, float]) -> Floats | None:
        return _Steps(self, task, self._ranges(task)).reform_at(x, on_grid)


class _Steps:
    def __init__(self, search: LocalSearch, task: Task, ranges: Box) -> None:
        self.search, self.region, self.task, self.ranges = search, search.region, task, ranges
        self.count, region = len(ranges.low), search.region
        self.is_held = np.isin(np.arange(self.count), [*region.basis.parameters, *region.linearised, *region.steps])
        self.width = np.where(self.is_held, ranges.high - ranges.low, 0.0)
        self.binaries = [index for index in search.program.binaries if index not in task.fixed]
        self.useful: list[RowName] = [name for name in search.pool.names if search.program.blocks[name[0]].level]
        effort = STEPS * search.options.effort if search.clock.limit is None else math.inf
        self.left = STEPS / 4 if search.is_local else effort
        self.best: Floats | None = None
        self.value = math.inf
        self.in_the_way: list[ConstraintId] = []
        self.cited: list[ConstraintId] = []
        """The guarantees that kept the last elastic solve from a smaller violation."""

    def run(self, warm_starts: Sequence[Floats]) -> None:
        for start in warm_starts:
            self._offer(self.reform_at(start))
        if self.best is None and warm_starts:
            self._offer(self._mended(warm_starts[0], CHOOSING / 5))
        if self.best is None:
            self._approach(self.region.today)
        radius = CHOOSING if self.search.is_local else WIDEST
        while self.best is not None and self.task.objective.expr.terms and radius >= NARROWEST and self.left > 0:
            precision = self.search.options.gap / 20 * max(abs(self.value), self.task.objective.unit)
            ahead = self._solve(self.best, radius, choosing=radius >= CHOOSING)
            if ahead is None or self.task.objective.expr(ahead) > self.value - precision:
                return
            length = self._length(self.best, ahead)
            is_better = self._offer(self._mended(ahead, length / 4))
            radius = min(radius, 2 * length) if is_better else length / 3

    def _offer(self, x: Floats | None) -> bool:
        if x is None or (value := self.task.objective.expr(x)) >= self.value:
            return False
        self.best, self.value = x, value
        return True

    def _length(self, x: Floats, to: Floats) -> float:
        moves = np.abs(to[: self.count] - x[: self.count])[self.width > 0] / self.width[self.width > 0]
        return float(moves.max(initial=0.0))

    def _approach(self, x: Floats) -> None:
        """Looks for a first reform, by steps that lower the largest violation."""
        radius, worst = WIDEST, math.inf
        while self.left > 0 and radius >= NARROWEST:
            if (ahead := self._solve(x, radius, choosing=radius >= CHOOSING, elastic=True)) is None:
                return
            length, hoped = self._length(x, ahead), ahead[self.search.violation]
            if hoped > 0 and (length < 0.99 * radius or not self.in_the_way):
                self.in_the_way = self.cited
            if self._offer(self.reform_at(ahead)) or (hoped <= 0 and self._offer(self._mended(ahead, length / 4))):
                return
            there = self._solve(ahead, 0.0, elastic=True)
            if there is not None and there[self.search.violation] < worst:
                x, worst, radius = there, there[self.search.violation], min(radius, 2 * length)
            else:
                radius = length / 3

    def _mended(self, x: Floats, radius: float) -> Floats | None:
        """The error of a linearisation falls with the square of the step, so ever shorter steps can mend it."""
        fixed: dict[int, float] = {}
        for position, steps in self.region.steps.items():
            nearby = {steps.at_or_below(x[position]), steps.at_or_above(x[position])}
            allowed = sorted(v for v in nearby if self.ranges.low[position] <= v <= self.ranges.high[position])
            reach = max(radius, 4 * steps.size / (self.width[position] or math.inf))
            found = [(value, self._solve(x, reach, fixed | {position: value})) for value in allowed]
            if not (solved := [(value, ahead) for value, ahead in found if ahead is not None]):
                return None
            fixed[position], x = min(solved, key=lambda entry: self.task.objective.expr(entry[1]))
        for _ in range(CORRECTIONS):
            if (reform := self.reform_at(x)) is not None or self.left <= 0:
                return reform
            ahead = self._solve(x, radius, fixed)
            ahead = self._solve(x, 4 * radius, fixed) if ahead is None else ahead
            if ahead is None or self.task.objective.expr(ahead) >= self.value:
                return None
            x, radius = ahead, self._length(x, ahead) / 8
        return self.reform_at(x)

    def reform_at(self, x: Floats, on_grid: dict[int, float] | None = None) -> Floats | None:
        """With the nonlinear parameters fixed, the linearisation is the law itself."""
        values = np.clip(x[: self.count], self.ranges.low, self.ranges.high)
        fixed = {position: float(values[position]) for position in np.flatnonzero(self.is_held).tolist()}
        fixed |= {position: steps.nearest(values[position]) for position, steps in self.region.steps.items()}
        fixed |= on_grid or {}
        if (found := self._solve(x, 0.0, fixed)) is not None:
            found[list(fixed)] = list(fixed.values())
        return found

    def pool_at(self, x: Floats, radius: float, fixed: dict[int, float], elastic: bool) -> Pool:
        """Linearises at `x`, and starts from the rows that have mattered lately."""
        search, centre, reach = self.search, x[: self.count], radius * self.width
        low = np.where(self.is_held, centre - reach, self.ranges.low)
        high = np.where(self.is_held, centre + reach, self.ranges.high)
        low[list(fixed)] = high[list(fixed)] = list(fixed.values())
        search.clock.check()
        self.region.enter(Box(low, high), tangent=True)
        self.left -= radius > 0
        pool = _ElasticPool(search.program, column=search.violation) if elastic else Pool(search.program)
        pool.add_initial()
        pool.adopt(self.useful)
        return pool

    def _solve(
        self,
        x: Floats,
        radius: float,
        fixed: dict[int, float] | None = None,
        choosing: bool = False,
        elastic: bool = False,
    ) -> Floats | None:
        """The optimum of the linearisation at `x`. Unless `choosing`, the rules in force stay."""
        search, pool = self.search, self.pool_at(x, radius, fixed or {}, elastic)
        task = self.task
        if elastic:
            task = replace(task, objective=Objective("violation", LinearExpr({search.violation: 1.0}), 1e-2))
        if not choosing:
            task = replace(task, fixed={**task.fixed, **{i: float(round(x[i])) for i in self.binaries if i < len(x)}})
        lp = Relaxation(pool, task, search.clock)
        with suppress(SolverError):
            tree = TreeSearch(lp, STEP_GAP if choosing else 0.0, keep_proof=False)
            if choosing and self.binaries:
                tree.try_binaries(np.r_[x, np.zeros(len(lp.low) - len(x))])
            tree.run(NODES)
            search.clock.check()
            if tree.best is not None:
                self._remember(lp, tree.best, elastic)
                return tree.best
        return None

    def _remember(self, lp: Relaxation, x: Floats, elastic: bool) -> None:
        blocks, scaled = self.search.program.blocks, x / lp.columns.unit[: len(x)]
        tight = [name for name in nearly_tight(lp, scaled, NEARLY) if blocks[name[0]].level]
        self.useful = list(dict.fromkeys([*tight, *self.useful]))[: max(len(tight), 300)]
        if elastic:
            lp.restrict({index: float(round(x[index])) for index in self.binaries})
            cited = (lp.pool.names[row][0] for row in lp.solve().leaf(1.0).rows.tolist())
            self.cited = list(dict.fromkeys(side for side in cited if side.kind == "guarantee"))
