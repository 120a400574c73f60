"""The search for a linear Program with headcounts."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace

import numpy as np

from taxsolver_cli import limits
from taxsolver_cli.arrays import Floats
from taxsolver_cli.compiler.program import Program
from taxsolver_cli.solve.branch_and_bound.tree import WHOLE, TreeSearch
from taxsolver_cli.solve.clock import Clock, Stopped
from taxsolver_cli.solve.headcounts.elastic import RECORDS_PER_UNIT, ElasticLp
from taxsolver_cli.solve.headcounts.exemptions import (
    Exemptions,
    budgets_of,
    exemptions_at,
    padded,
    restrict,
    restricted,
    worst_off,
)
from taxsolver_cli.solve.headcounts.neighbourhoods import Candidate, Neighbourhoods
from taxsolver_cli.solve.headcounts.thinning import Thinning
from taxsolver_cli.solve.lp.pool import Pool, Task
from taxsolver_cli.solve.lp.relaxation import Relaxation
from taxsolver_cli.solve.outcome import Outcome, Status, cutoff
from taxsolver_cli.solve.search import Search
from taxsolver_cli.solve.simplex.choose import one_thread
from taxsolver_cli.spec.models.reform import SolverOptions

# The first round's part of the effort. Each further round gets twice as much as the one before.
FIRST_ROUND = 1 / 512
# From this part of the effort on, a search ends once its latter half has found nothing better, unless the
# gap is closing.
LEAST_EFFORT = 0.08
# It takes so many times as much with rules to choose, and on large data as long as so many moves take.
WITH_CHOICES, LEAST_MOVES = 3, 200
# After this part, the bound gets little work unless its last round left at most the second part of the gap.
EARLY, CLOSING = 0.007, 0.9
SIDE_EFFORT = 0.15
FEW_EXEMPT = 12
NODES_PER_UNIT, ENTRIES_PER_NODE = 7, 40_000
# A rounded schedule may need more households short than the exact one: these parts of the share are tried in turn.
ROUNDING_ROOM = (0.0, 0.01, 0.05, 0.25, 1.0)


class HeadcountSearch(Search):
    """`pool` holds the relaxation's rows, which proofs cite. Each choice of exemptions gets a pool of its own."""

    def __init__(self, program: Program, options: SolverOptions, clock: Clock, prove: bool = False) -> None:
        super().__init__(program, options, clock, prove)
        self.share_of_effort, self.is_local = 1.0, False

    def locally(self) -> Search:
        search = copy(self)
        search.share_of_effort, search.is_local = self.share_of_effort * SIDE_EFFORT, True
        return search

    def as_side_search(self) -> None:
        self.share_of_effort = SIDE_EFFORT

    def around(self, x: Floats) -> Iterator[Search]:
        for _ in restrictions_at(self.program, x):
            held = Search(self.program, self.options, self.clock)
            held.events = self.events
            held.pool.adopt(self.pool.names)
            yield held

    def minimize(self, task: Task, warm_starts: Sequence[Floats] = ()) -> Outcome:
        with one_thread():
            return _Rounds(self, task, warm_starts).run()


def restrictions_at(program: Program, x: Floats) -> Iterator[None]:
    """Exempts for good those who fare worst at `x`, and then ever more of them from the shares that are objectives."""
    shortfalls = {count: count.shortfall(padded(program, x)) for count in program.headcounts}
    for room in ROUNDING_ROOM if any(count.allowance.terms for count in shortfalls) else ROUNDING_ROOM[:1]:
        exemptions = {}
        for count, shortfall in shortfalls.items():
            now = count.share(count.is_short(shortfall))
            budget = now + room * max(now, 0.05) if count.allowance.terms else count.allowance.constant
            exemptions[count] = worst_off(count, shortfall, budget) | count.is_short(shortfall)
        restrict(program, exemptions)
        yield


def work_and_time(search: Search, task: Task, share: float) -> tuple[float, float]:
    """The effort limit, and the time at which to move on. Under a time limit, later objectives get their part."""
    clock, objectives = search.clock, search.program.objectives
    if clock.limit is None or share < 1:
        return limits.EFFORT * search.options.effort * share, math.inf
    names = [objective.name for objective in objectives]
    later = len(names) - names.index(task.objective.name) if task.objective.name in names else 1
    is_ratio = later == 1 and bool(objectives) and objectives[-1].denominator is not None
    return math.inf, clock.elapsed + clock.remaining / (later + is_ratio) if later + is_ratio > 1 else math.inf


class _Rounds:
    """One minimisation. The search for reforms and that for a bound take turns, in rounds of doubling length."""

    def __init__(self, search: HeadcountSearch, task: Task, warm_starts: Sequence[Floats]) -> None:
        self.search, self.task, self.program, self.clock = search, task, search.program, search.clock
        self.starts = [padded(self.program, x) for x in warm_starts]
        self.reference = self.starts[0] if self.starts else None
        self.budgets = budgets_of(self.program, task, self.reference)
        self.tree = TreeSearch(Relaxation(search.pool, task, self.clock), search.options.gap, keep_proof=True)
        for count in self.program.headcounts:
            count.cuts = 0
        self.random, self.work = np.random.default_rng(0), 0.0
        self.explorers: dict[tuple[tuple[int, float], ...], Neighbourhoods] = {}
        self.thinning: Thinning | None = None
        self.tried: Candidate | None = None
        self.choosing: tuple[Exemptions, TreeSearch] | None = None
        """An unfinished search for the best choice of rules."""
        counted = {column for count in self.program.headcounts for column in count.binaries.values()}
        self.choices = [column for column in self.program.binaries if column not in {*counted, *task.fixed}]

    def run(self) -> Outcome:
        search, tree = self.search, self.tree
        effort, deadline = work_and_time(search, self.task, search.share_of_effort)
        quota = FIRST_ROUND * min(effort, limits.EFFORT * search.options.effort)
        with suppress(Stopped):
            self._bound(0.0)
            for x in self.starts:
                self._restricted_tree(exemptions_at(self.program, self.task, x, self.reference), x)
            finding, last_gain, is_closing = 0.0, 0.0, True
            while not self._is_settled and self.work < effort and self.clock.elapsed < deadline:
                value, work = tree.value, self.work
                self._find(quota)
                finding += self.work - work
                if value == math.inf or tree.objective.gap(value, tree.value) > search.options.gap:
                    last_gain = finding
                is_stalled = finding > 2 * last_gain and self._has_tried(finding, effort)
                gap, is_early = tree.value - tree.bound, finding < EARLY * min(effort, limits.EFFORT)
                self._bound(quota * (4 if is_stalled else 1) if is_closing or is_early else quota / 16)
                is_closing = gap == math.inf or self._exempts_few or tree.value - tree.bound < CLOSING * gap
                self.clock.report(tree.nodes, tree.value, tree.bound)
                if is_stalled and not is_closing:
                    break
                quota = min(2 * quota, limits.EFFORT / 32)
        return self._outcome()

    def _has_tried(self, work: float, effort: float) -> bool:
        if self.choices:
            return work > WITH_CHOICES * LEAST_EFFORT * effort
        moves = sum(explorer.moves for explorer in self.explorers.values())
        return work > LEAST_EFFORT * effort and (moves >= LEAST_MOVES * effort / limits.EFFORT or work > effort / 2)

    @property
    def _exempts_few(self) -> bool:
        """Then the tree is shallow, and worth all the effort even while its bound hardly moves."""
        if (x := self.tree.best) is None:
            return False
        x = padded(self.program, x)
        return sum((count.is_short(count.shortfall(x)) & count.is_open).sum() for count in self.budgets) <= FEW_EXEMPT

    @property
    def _is_settled(self) -> bool:
        return not self.tree.node_queue or self.tree.open_nodes == 0

    def _outcome(self) -> Outcome:
        tree = self.tree
        outcome = tree.run() if self._is_settled else tree.run(0)
        if outcome.status != "stopped":
            return outcome
        status: Status = "stopped" if self.clock.stop else "undecided" if tree.best is None else "feasible"
        if status == "undecided" or (proof := tree.proof_so_far()) is None:
            return Outcome(status, tree.best, tree.value)
        return replace(outcome, status=status, proof=proof)

    def _spend(self, tree: TreeSearch, work: float) -> Outcome:
        """Nodes cost more as the linear program grows, and each new row costs a look at all the records."""
        records, spent = self.program.headcounts[0].values.records, 0.0
        while True:
            nodes, rows, solves = tree.nodes, len(tree.lp.rows), tree.solver.solves
            outcome = tree.run(nodes + (10 if work else 1))
            steps = max(tree.nodes - nodes, tree.solver.solves - solves)
            spent += steps * (1 + math.prod(tree.lp.matrix.shape) / ENTRIES_PER_NODE) ** 0.7 / NODES_PER_UNIT
            spent += (len(tree.lp.rows) - rows) * (0.1 + records / RECORDS_PER_UNIT)
            is_large = tree is self.tree and len(self.program.binaries) > limits.HEADCOUNT_BINARIES + len(self.choices)
            if outcome.status != "stopped" or spent >= work or self.clock.stop or is_large:
                self.work += spent
                return outcome

    def _bound(self, work: float) -> None:
        if not (self.search.is_local and self.tree.nodes):
            self.tree.lp.sync()
            self._spend(self.tree, work)
        self.clock.check()

    def _find(self, work: float) -> None:
        """With binaries, it takes turns to choose exemptions for the best reform's rules, and rules for those."""
        if not self.choices:
            if (found := self._explore({}, work)) and found.value < self.tree.value and found is not self.tried:
                self.tried = found
                self._restricted_tree(found.exemptions, found.trial.x)
            return
        if (x := self.tree.best) is None:
            guide = self._explore({}, work / 2)
        elif any(at in self.task.objective.expr.terms for at in self.choices):
            guide = self._thin(2 * work)
        else:
            fixed = {at: float(round(x[at])) for at in self.choices if at < len(x)}
            if (guide := self._explore(fixed, work)) and guide.value < self.tree.value:
                self._restricted_tree(guide.exemptions, guide.trial.x, fixed)
        if self.choosing is None and guide and guide is not self.tried and not self._is_settled:
            self.tried = guide
            self.choosing = guide.exemptions, self._restricted_tree(guide.exemptions, guide.trial.x)
        if self.choosing and not self._choose(*self.choosing, 2 * work):
            self.choosing = None

    def _thin(self, work: float) -> Candidate | None:
        """Leaves out what it can of the best reform, and returns the nearest miss."""
        with restricted(self.program, {}):
            thinning = self.thinning = self.thinning or Thinning(
                ElasticLp(self.program, self.task, self.budgets, self.clock), self.budgets, self.choices, self.random
            )
        end = self.work + work
        while self.work < end and self.tree.best is not None:
            before = thinning.lp.work
            with restricted(self.program, {}):
                simpler = thinning.simpler(self.tree.best, end - self.work)
            self.work += max(thinning.lp.work - before, work / 20)
            if simpler:
                found, fixed = simpler
                tree = self._restricted_tree(found.exemptions, np.ceil(found.trial.x - WHOLE), fixed)
                self._choose(found.exemptions, tree, work / 4)
                self.choosing = None
        return thinning.nearest_miss

    def _explore(self, fixed: dict[int, float], work: float) -> Candidate | None:
        """The best candidate so far that keeps the budgets."""
        key, before = tuple(fixed.items()), 0.0
        with restricted(self.program, {}):
            if key not in self.explorers:
                task = replace(self.task, fixed={**self.task.fixed, **fixed})
                lp = ElasticLp(self.program, task, self.budgets, self.clock)
                explorer = self.explorers[key] = Neighbourhoods(lp, self.budgets, self.random)
                for x in [self.tree.best] if fixed else [*self.starts, None]:
                    explorer.start_from(x)
            else:
                explorer = self.explorers[key]
                before = explorer.lp.work
            enough = self.tree.bound + self.search.options.gap * max(abs(self.tree.bound), self.task.objective.unit) / 2
            explorer.run(work, enough)
        self.work += max(explorer.lp.work - before, work / 10)
        return explorer.best if explorer.best and not explorer.best.breach else None

    def _restricted_tree(self, exemptions: Exemptions, x: Floats, fixed: dict[int, float] | None = None) -> TreeSearch:
        """A search of the restriction, to the full standard of any reform. The binaries of `x` are tried at once."""
        task = replace(self.task, fixed={**self.task.fixed, **(fixed or {})})
        with restricted(self.program, exemptions):
            pool = Pool(self.program)
            pool.adopt(self.search.pool.names)
            tree = TreeSearch(Relaxation(pool, task, self.clock), self.search.options.gap / 10, keep_proof=False)
            tree.try_binaries(x)
        self._take_best(tree)
        return tree

    def _choose(self, exemptions: Exemptions, tree: TreeSearch, work: float) -> bool:
        """Goes on with the choice of rules under these exemptions. False once that is settled."""
        if self.tree.best is not None:
            limit = cutoff(tree.objective, self.tree.value, tree.allowed_gap)
            tree.cutoff = min(tree.cutoff, tree.lp.columns.scaled(limit))
        with restricted(self.program, exemptions):
            tree.lp.sync()
            outcome = self._spend(tree, work)
        self._take_best(tree)
        return outcome.status == "stopped"

    def _take_best(self, tree: TreeSearch) -> None:
        if tree.best is not None:
            self.tree.offer(tree.best)
