"""The search for a Program with headcounts and nonlinear or stepped parameters. It branches on parameters alone."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from taxsolver_cli.arrays import Floats
from taxsolver_cli.compiler.nonlinear.proof import Split
from taxsolver_cli.compiler.nonlinear.region import Region
from taxsolver_cli.law.symbolic.circuit import Box
from taxsolver_cli.solve.clock import Stopped
from taxsolver_cli.solve.headcounts.elastic import ElasticLp
from taxsolver_cli.solve.headcounts.exemptions import budgets_of, exemptions_at, padded, restricted
from taxsolver_cli.solve.headcounts.neighbourhoods import Candidate, Neighbourhoods
from taxsolver_cli.solve.headcounts.search import restrictions_at, work_and_time
from taxsolver_cli.solve.lp.pool import RowName, Task
from taxsolver_cli.solve.lp.relaxation import Relaxation, Vertex
from taxsolver_cli.solve.nonlinear.boxes import BoxPrograms
from taxsolver_cli.solve.nonlinear.descent import Descent
from taxsolver_cli.solve.nonlinear.search import SpatialSearch
from taxsolver_cli.solve.nonlinear.tree import SHRUNK, BoxTree, Node
from taxsolver_cli.solve.outcome import Outcome
from taxsolver_cli.solve.search import Search

# The part of the work that goes into looking for reforms.
FINDING = 0.5
# With its cuts, a box takes about this many times as long as the work that it counts for.
BOX_COST = 2.0
# Trust regions, as parts of the ranges: exemptions are chosen afresh down to the first, and then kept.
SETTLED, WIDEST = 0.002, 0.3
MOVES_PER_STEP, MOST_STEPS = 4, 14
# A local search that has to find the reform itself starts again this many times, for each unit of effort.
RESTARTS = 4


class SpatialHeadcountSearch(SpatialSearch):
    def minimize(self, task: Task, warm_starts: Sequence[Floats] = ()) -> Outcome:
        programs, ranges = self._programs(task), self._ranges(task)
        effort, deadline = work_and_time(self, task, self.share_of_effort)
        tree = _HeadcountTree(programs, ranges, effort / BOX_COST, deadline, warm_starts[0] if warm_starts else None)
        if self.is_local:
            return tree.descend([*warm_starts, self.region.today][0], 0)
        if self.region.linearised:
            restarts = round(RESTARTS * self.options.effort * self.share_of_effort)
            return tree.descend([*warm_starts, self.region.today][0], restarts)
        return tree.run([*warm_starts, self.region.today])

    def around(self, x: Floats) -> Iterator[Search]:
        held = SpatialSearch(self.program, self.options, self.clock)
        held.events = self.events
        for _ in restrictions_at(self.program, _at_point(self.region, x)):
            yield held


def _at_point(region: Region, x: Floats) -> Floats:
    """Enters the box of this one point, where the linearisation is the law itself, and gives the point in it."""
    x = padded(region.program, x)
    centre = x[: len(region.ranges.low)]
    region.enter(Box(centre.copy(), centre.copy()), tangent=True)
    x[region.start : region.start + len(region.basis.monomials)] = 0.0
    return x


class _Exempting(Descent):
    """Sequential linear programming, with a search for exemptions in each trust region."""

    def __init__(self, programs: BoxPrograms, ranges: Box, reference: Floats | None) -> None:
        super().__init__(programs, ranges)
        self.plain, self.program, self.region = Descent(programs, ranges), programs.program, programs.region
        self.reference, self.random = reference, np.random.default_rng(0)
        self.budgets = budgets_of(self.program, programs.task, reference)
        self.useful: list[RowName] = []

    def reform_at(self, x: Floats) -> Floats | None:
        x = self._inside(x)
        for position, steps in self.steps.items():
            x[position] = steps.nearest(x[position])
        exemptions = exemptions_at(self.program, self.programs.task, _at_point(self.region, x), self.reference)
        with restricted(self.program, exemptions):
            return self.plain.reform_at(x)

    def reform_near(self, start: Floats, radius: float, to_beat: float, precision: float) -> Floats | None:
        fixed: dict[int, float] = {}
        found = self._explore(self._inside(start), min(radius, WIDEST), fixed, to_beat)
        for position in sorted(self.steps, key=self._coarseness, reverse=True):
            if found is None:
                return None
            steps, x, tried = self.steps[position], self._inside(found.trial.x), []
            for value in dict.fromkeys([steps.at_or_below(x[position]), steps.at_or_above(x[position])]):
                reach = min(2 * self._coarseness(position), WIDEST)
                if ahead := self._explore(x, reach, fixed | {position: value}, to_beat):
                    tried.append((ahead.rank, value, ahead))
            _, fixed[position], found = min(tried, key=lambda entry: entry[0], default=(None, 0.0, None))
        if found is None or found.breach or found.value >= to_beat:
            return None
        with restricted(self.program, found.exemptions):
            reform = self.plain.reform_near(found.trial.x, 2 * SETTLED, to_beat, precision)
        if reform is None:
            return self.reform_at(found.trial.x)
        if (recounted := self.reform_at(reform)) is None:
            return reform
        return min(reform, recounted, key=self.objective.expr)

    def _explore(self, x: Floats, radius: float, fixed: dict[int, float], to_beat: float) -> Candidate | None:
        found, failures = None, 0
        for step in range(MOST_STEPS):
            before, found = found, self._best_within(x, radius, fixed)
            if found is None:
                if (failures := failures + 1) > 2:
                    return None
                radius = min(4 * radius, WIDEST)
                continue
            length = float(np.abs(self._move(x, found.trial.x[: self.count])).max(initial=0.0))
            x, gains = found.trial.x, before is None or found.rank < before.rank
            if radius <= SETTLED or not self.width.any():
                break
            if before and step > 2 and not found.breach and found.value - 3 * abs(before.value - found.value) > to_beat:
                return None
            is_travelling = gains and length > 0.9 * radius and step < MOST_STEPS - 6
            radius = radius * 0.75 if is_travelling else min(radius / 2.5, max(length, SETTLED))
        return found

    def _best_within(self, x: Floats, radius: float, fixed: dict[int, float]) -> Candidate | None:
        """Under the linearisation at `x`."""
        centre, reach, programs = x[: self.count], radius * self.width, self.programs
        low = np.where(self.is_held, centre - reach, self.ranges.low)
        high = np.where(self.is_held, centre + reach, self.ranges.high)
        low[list(fixed)] = high[list(fixed)] = list(fixed.values())
        self.region.enter(Box(low, high), tangent=True)
        start = padded(self.program, x)
        start[self.region.start : self.region.start + len(self.region.basis.monomials)] = 0.0
        with restricted(self.program, {}):
            lp = ElasticLp(self.program, programs.task, self.budgets, programs.clock, self.useful)
            explorer = Neighbourhoods(lp, self.budgets, self.random)
            explorer.start_from(start)
            explorer.run(math.inf, moves=MOVES_PER_STEP)
        self.useful = lp.useful[-100:]
        programs.spent += 1 + lp.work
        return explorer.best


class _HeadcountTree(BoxTree):
    def __init__(
        self, programs: BoxPrograms, ranges: Box, effort: float, deadline: float, reference: Floats | None
    ) -> None:
        super().__init__(programs, ranges, effort)
        self.deadline, self.descent = deadline, _Exempting(programs, ranges, reference)
        self.budgets, self.random = self.descent.budgets, self.descent.random

    def descend(self, start: Floats, restarts: int) -> Outcome:
        """A local optimum, of which nothing is claimed."""
        with suppress(Stopped):
            self._offer(self.descent.reform_at(start))
            self._look_near(start, WIDEST / 4)
            count = len(self.ranges.low)
            for number in range(restarts):
                if self.best is not None and (self.clock.elapsed > self.deadline or not self.objective.expr.terms):
                    break
                anywhere = np.r_[self.random.uniform(self.ranges.low, self.ranges.high), start[count:]]
                self._look_near(anywhere if number % 2 or self.best is None else self.best, WIDEST)
            return Outcome("undecided" if self.best is None else "feasible", self.best, self.value)
        return Outcome("stopped", self.best, self.value)

    def _look_for_reform(self, node: Node) -> None:
        """Starts take turns: the relaxation's optimum, a point near the best reform, and one anywhere."""
        assert node.x is not None
        if self.clock.elapsed > self.deadline:
            self.effort = 0.0
        if node.split is None or self.nodes % 8 == 1:
            self._offer(self.descent.reform_at(node.x))
        if node.bound >= self.cutoff or self.descent_work > FINDING * self.programs.work:
            return
        start, radius, draw = node.x.copy(), WIDEST * 0.1 ** self.random.random(), self.random.random()
        count, width = len(self.ranges.low), self.ranges.high - self.ranges.low
        if draw < 0.4 and self.best is not None:
            start = self.best.copy()
            start[:count] += radius * width * self.random.uniform(-1, 1, count)
        elif draw < 0.6:
            start[:count], radius = self.random.uniform(self.ranges.low, self.ranges.high), WIDEST
        self._look_near(start, radius)

    def _prepare_split(self, node: Node, lp: Relaxation, vertex: Vertex) -> None:
        """Unless the law's own error matters most, the split is where it settles most households."""
        box = node.box
        super()._prepare_split(node, lp, vertex)
        missing = self.cutoff - node.bound if self.best is not None else self._size
        if node.box.is_empty or (node.split and node.error > missing / 3):
            return
        assert node.x is not None
        if (scores := self._unsettling(node.x, box) * node.box.radius).any():
            position = int(scores.argmax())
            node.split = Split(position, float(node.box.middle[position]))
            node.is_shrunk = bool(node.box.radius[position] <= SHRUNK * box.radius[position])

    def _unsettling(self, x: Floats, box: Box) -> Floats:
        """For a unit of each parameter: its part in moving the households that the box leaves open."""
        region, scores = self.region, np.zeros(len(box.low))
        for count in self.budgets:
            here, (depth, surely) = count.shortfall(x), count.reach()
            if count.share(count.is_short(here)) <= count.allowance(x) + 1e-9:
                continue
            moves = np.zeros((len(scores), len(here)))
            for position in np.flatnonzero(box.radius > 1e-9 * self.ranges.radius).tolist():
                moved = x.copy()
                moved[position] += box.radius[position]
                if position in region.basis.parameters:
                    moved[region.column((position,))] += 1.0
                moves[position] = np.abs(count.shortfall(moved) - here)
            scores += moves @ (count.shares * ((depth > 0) & ~surely) / np.maximum(moves.sum(axis=0), 1e-12))
        return np.divide(scores, box.radius, out=np.zeros(len(scores)), where=box.radius > 0)
