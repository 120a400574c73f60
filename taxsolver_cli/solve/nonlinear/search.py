"""The search for a Program with nonlinear or stepped parameters."""

import math
from collections.abc import Sequence
from contextlib import suppress
from copy import copy

import numpy as np

from taxsolver_cli import limits
from taxsolver_cli.arrays import Floats
from taxsolver_cli.compiler.nonlinear.proof import BoxProof
from taxsolver_cli.compiler.nonlinear.region import Region, Steps, on_steps
from taxsolver_cli.compiler.program import Program
from taxsolver_cli.errors import SolverError
from taxsolver_cli.law.symbolic.circuit import Box
from taxsolver_cli.solve.clock import Clock, Stopped
from taxsolver_cli.solve.lp.pool import RowName, Task
from taxsolver_cli.solve.nonlinear.boxes import BoxPrograms
from taxsolver_cli.solve.nonlinear.descent import Descent
from taxsolver_cli.solve.nonlinear.thresholds import ThresholdTree
from taxsolver_cli.solve.nonlinear.tree import BoxTree
from taxsolver_cli.solve.outcome import Outcome
from taxsolver_cli.solve.search import Search
from taxsolver_cli.spec.models.reform import SolverOptions

# A search that only explains or rounds a result gets this share of the effort limit.
SIDE_EFFORT = 0.15
# The trust region, as a share of the ranges, in which prices are read.
NEARBY = 1e-4


class SpatialSearch(Search):
    """Each box has a pool of its own. `pool` holds the rows at the last reform found, to start later tasks from."""

    def __init__(self, program: Program, options: SolverOptions, clock: Clock, prove: bool = False) -> None:
        super().__init__(program, options, clock, prove)
        assert isinstance(program.region, Region)
        self.region = program.region
        self.share_of_effort, self.is_local = 1.0, False

    def locally(self) -> Search:
        search = copy(self)
        search.is_local = True
        return search

    def as_side_search(self) -> None:
        self.share_of_effort = SIDE_EFFORT
        self.options = self.options.model_copy(update={"gap": min(self.options.gap, 1e-4)})

    def minimize(self, task: Task, warm_starts: Sequence[Floats] = ()) -> Outcome:
        programs, ranges = self._programs(task), self._ranges(task)
        if self.is_local:
            return _descend(Descent(programs, ranges), warm_starts[0])
        has_time_limit = self.clock.limit is not None and self.share_of_effort == 1
        effort = math.inf if has_time_limit else limits.EFFORT * self.options.effort * self.share_of_effort
        outcome = self._tree(programs, ranges, effort).run([*warm_starts, self.region.today])
        for name in programs.useful:
            self.pool.add(*name)
        return outcome

    def minimize_on_grid(self, task: Task, steps: dict[int, float], near: Floats) -> Floats | None:
        """The best point found whose parameters are multiples of these steps."""
        search, declared = copy(self), self.region.steps
        search.as_side_search()
        search.options = self.options
        self.region.steps = {position: Steps(0.0, step) for position, step in steps.items()} | declared
        try:
            return None if self._ranges(task).is_empty else search.minimize(task, [near]).x
        finally:
            self.region.steps = declared

    def cited(self, outcome: Outcome, task: Task) -> list[RowName]:
        assert isinstance(outcome.proof, BoxProof)
        leaves = ((box, leaf) for box in outcome.proof.walk() for tree in box.trees for leaf in tree.leaves)
        return list(dict.fromkeys(box.rows[row] for box, leaf in leaves for row in leaf.rows.tolist()))

    def multipliers(self, task: Task, x: Floats) -> dict[int, float] | None:
        """Of the linearisation at the reform, with the stepped parameters where they are."""
        region, ranges = self.region, self.region.ranges
        centre, is_held = x[: len(ranges.low)], np.isin(np.arange(len(ranges.low)), region.basis.parameters)
        reach = np.where(is_held, NEARBY * (ranges.high - ranges.low), np.inf)
        reach[list(region.steps)] = 0.0
        box = Box(
            *(
                np.where(np.isinf(reach), end, centre + side * reach)
                for end, side in ((ranges.low, -1), (ranges.high, 1))
            )
        )
        lp = self._programs(task).relaxation(box, self.pool.names, tangent=True)
        try:
            leaf = lp.complete().leaf(lp.columns.objective_unit)
        except SolverError:
            return None
        self.pool = lp.pool
        return None if leaf.is_ray else dict(zip(leaf.rows.tolist(), leaf.multipliers.tolist(), strict=True))

    def _programs(self, task: Task) -> BoxPrograms:
        programs = BoxPrograms(self.region, task, self.clock, self.options.gap)
        programs.useful = [name for name in self.pool.names if self.program.blocks[name[0]].level][-100:]
        return programs

    def _tree(self, programs: BoxPrograms, ranges: Box, effort: float) -> BoxTree:
        if self.region.thresholds and not self.program.headcounts:
            return ThresholdTree(programs, ranges, effort, self.region.thresholds)
        return BoxTree(programs, ranges, effort)

    def _ranges(self, task: Task) -> Box:
        box = on_steps(self.region.ranges, self.region.steps)
        for position, scaled in task.fixed.items():
            if position < len(box.low):
                box = box.narrowed(position, *[scaled * self.program.variables[position].unit] * 2)
        return box


def _descend(descent: Descent, start: Floats) -> Outcome:
    """A local optimum, of which nothing is claimed."""
    objective = descent.objective
    with suppress(Stopped):
        found = [descent.reform_at(start)]
        value = math.inf if found[0] is None else objective.expr(found[0])
        precision = 1e-6 * max(objective.unit, abs(value) if found[0] is not None else 0.0)
        found.append(descent.reform_near(start, 0.25, value - precision, precision))
        if points := [x for x in found if x is not None]:
            return Outcome("feasible", best := min(points, key=objective.expr), objective.expr(best))
        return Outcome("undecided")
    return Outcome("stopped")
