"""Best-first branch and bound on intervals. Its tree is a proof like that over binaries, with questions as splits."""

import heapq
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from taxsolver_cli.arrays import Floats, Indices
from taxsolver_cli.compiler.grids import FIRST_QUESTION, Grid
from taxsolver_cli.compiler.program import LEAST_GAP
from taxsolver_cli.solve.branch_and_bound.nodes import Branch
from taxsolver_cli.solve.branch_and_bound.tree import NODES_PER_REPORT, NOTHING, WHOLE, TreeSearch
from taxsolver_cli.solve.clock import Clock, Stopped
from taxsolver_cli.solve.intervals.branching import choose_question, halve_widest, merged_changes
from taxsolver_cli.solve.intervals.changes import ChangesLp, Intervals, Relaxed
from taxsolver_cli.solve.lp.model import stack
from taxsolver_cli.solve.lp.pool import Pool, Task
from taxsolver_cli.solve.lp.relaxation import ROW_TOLERANCE, Relaxation
from taxsolver_cli.solve.outcome import Outcome, Status, cutoff
from taxsolver_cli.solve.simplex.choose import one_thread

# A node that intervals cannot settle goes to the binaries once its intervals have only this many thresholds to spare.
SPARE_THRESHOLDS = 20
NODES_PER_REFORM = 100


@dataclass(frozen=True, eq=False)
class Node:
    branch: Branch
    answers: dict[int, float]
    """To questions, and the values of binaries."""
    intervals: Intervals
    relaxed: Relaxed
    """Its own or, where that is missing, an ancestor's without the point."""
    known_rows: int
    """How many rows had been generated when it was solved."""


class IntervalTree:
    """Bounds and the cutoff are in scaled units. A node that the cutoff prunes just stays in the queue."""

    def __init__(self, pool: Pool, task: Task, grids: Sequence[Grid], clock: Clock, gap: float) -> None:
        self.lp, self.pool, self.task, self.clock, self.gap = (
            ChangesLp(pool, task, grids, clock),
            pool,
            task,
            clock,
            gap,
        )
        self.objective, self.columns = task.objective, self.lp.columns
        self.choices = np.flatnonzero(self.columns.binary & self.lp.is_plain)
        self.listed = stack([pool.rows[at] for at in pool.rows_of(task)], np.ones(len(self.lp.unit)))
        """Among them are the rows on the grids' binaries, which the relaxation leaves out."""
        self.best: Floats | None = None
        self.value = self.cutoff = self.closed_bound = math.inf
        self.root, self.nodes, self._arrivals = Branch(), 0, count()
        self.queue: list[tuple[float, int, Node]] = []

    def run(self, warm_starts: Sequence[Floats] = ()) -> Outcome:
        try:
            self._enqueue(self._node(self.root, {}, Relaxed(-math.inf, NOTHING, np.zeros(0))))
        except Stopped:
            return Outcome("stopped")
        with suppress(Stopped), one_thread():
            for x in warm_starts:
                point = np.r_[x, np.zeros(len(self.lp.unit))][: len(self.lp.unit)]
                for rates in self.lp.rates:
                    point[rates] = np.diff(point[rates], prepend=0.0).round(9)
                self._look_near(point, NOTHING)
            while self.queue and self.queue[0][0] < self.cutoff:
                self.clock.check()
                # The node stays in the queue meanwhile, so that an interrupt loses nothing.
                successors = self._visit(self.queue[0][-1])
                heapq.heappop(self.queue)
                for node in successors:
                    self._enqueue(node)
        return self._outcome()

    def _bound(self) -> float:
        least = min([self.closed_bound, *(entry[0] for entry in self.queue[:1])])
        return self.objective.on_step(self.columns.value(least))

    def _outcome(self) -> Outcome:
        bound = min(self._bound(), self.value)
        if self.queue and self.queue[0][0] < self.cutoff:
            return Outcome("stopped", self.best, self.value, bound)
        if (self.best is None) != (self._bound() == math.inf):
            return Outcome("undecided", self.best, self.value)
        is_closed = self.closed_bound >= self.cutoff or self.objective.gap(self.value, bound) <= max(
            self.gap, LEAST_GAP
        )
        status: Status = "infeasible" if self.best is None else "optimal" if is_closed else "feasible"
        for _, _, node in self.queue:
            node.branch.leaf = self.lp.leaf(node.relaxed)
        return Outcome(status, self.best, self.value, bound, self.root.as_proof())

    def _enqueue(self, node: Node) -> None:
        # Among equal bounds the latest comes first, so that a search without an objective dives.
        heapq.heappush(self.queue, (node.relaxed.bound, -next(self._arrivals), node))

    def _fixed(self, answers: Mapping[int, float]) -> dict[int, float]:
        return {at: value for at, value in answers.items() if at < FIRST_QUESTION} | dict(self.task.fixed)

    def _node(self, branch: Branch, answers: dict[int, float], parent: Relaxed) -> Node:
        intervals = [grid.intervals(answers) for grid in self.lp.grids]
        relaxed = self.lp.solve(intervals, self._fixed(answers), parent.rows, self.cutoff)
        relaxed = relaxed or replace(parent, point=None)
        return Node(branch, answers, intervals, relaxed, len(self.lp.limits))

    def _visit(self, node: Node) -> list[Node]:
        """The nodes that take its place: its children, itself with more rows, or none."""
        lp, relaxed, point = self.lp, node.relaxed, node.relaxed.point
        self.nodes += 1
        if self.nodes % NODES_PER_REPORT == 0:
            self.clock.report(self.nodes, self.value, min(self._bound(), self.value))
        if point is None:
            return self._without_guidance(node)
        if lp.has_few_changes(point):
            return self._with_few_changes(node, point)
        if self.nodes % NODES_PER_REFORM == 0 or self.nodes.bit_count() == 1:
            lp.separate(point)
            self._look_near(point, relaxed.rows)
        if relaxed.bound >= self.cutoff:
            return [node]
        question = choose_question(lp, node.intervals, relaxed)
        return self._without_guidance(node) if question is None else self._split(node, question)

    def _with_few_changes(self, node: Node, point: Floats) -> list[Node]:
        lp, relaxed = self.lp, node.relaxed
        if len(self.choices) and (off := np.minimum(point, 1 - point)[self.choices]).max() > WHOLE:
            return self._split(node, int(self.choices[off.argmax()]))
        if not relaxed.is_complete or node.known_rows < len(lp.limits) or lp.separate(point):
            again = self._node(node.branch, node.answers, relaxed)
            if again.relaxed.point is None or not self._is_stuck(again.relaxed):
                return [again]
        else:
            self._offer_point(point)
        return [node] if relaxed.bound >= self.cutoff else self._without_guidance(node)

    def _is_stuck(self, relaxed: Relaxed) -> bool:
        """HiGHS calls the point feasible although it breaks a row, so solving the node again would change nothing."""
        assert relaxed.point is not None
        return not relaxed.is_complete and relaxed.bound < self.cutoff and self.lp.has_few_changes(relaxed.point)

    def _without_guidance(self, node: Node) -> list[Node]:
        """For a node whose trouble is not the number of changes, or on which HiGHS failed."""
        spare = sum(last - first for own in node.intervals for first, last in own)
        if spare > SPARE_THRESHOLDS and (question := halve_widest(self.lp, node.intervals)):
            return self._split(node, question)
        pairs = zip(self.lp.grids, node.intervals, strict=True)
        zeros = {binary: 0.0 for grid, own in pairs for binary in grid.unchanged(own)}
        task = replace(self.task, fixed=zeros | self._fixed(node.answers))
        tree = TreeSearch(Relaxation(self.pool, task, self.clock), self.gap, keep_proof=True)
        if self.best is not None:
            tree.offer(self.best)
        outcome = tree.run()
        self.lp.sync()
        if outcome.x is not None:
            self._offer(outcome.x)
        if outcome.status == "stopped":
            raise Stopped
        self.closed_bound = min(self.closed_bound, tree.closed_bound)
        node.branch.leaf, node.branch.split, node.branch.children = tree.root.leaf, tree.root.split, tree.root.children
        return []

    def _split(self, node: Node, on: int) -> list[Node]:
        branches = enumerate(node.branch.split_on(on))
        return [self._node(branch, node.answers | {on: side}, node.relaxed) for side, branch in branches]

    def _look_near(self, point: Floats, rows: Indices) -> None:
        """Looks for a reform whose few changes stand for the point's many."""
        lp, thresholds = self.lp, merged_changes(self.lp, point)
        fixed = {at: float(point[at] > WHOLE) for at in self.choices.tolist()} | dict(self.task.fixed)
        while (found := lp.solve(thresholds, fixed, rows, self.cutoff)) and found.bound < self.cutoff:
            if found.point is None or not found.is_complete:
                return
            if not lp.separate(found.point):
                self._offer_point(found.point)
                return
            rows = found.rows

    def _offer_point(self, point: Floats) -> None:
        x, (matrix, limits) = self.lp.reform(point), self.listed
        x[self.choices] = x[self.choices].round()
        if (matrix @ x - limits).max() <= ROW_TOLERANCE:
            self._offer(x)

    def _offer(self, x: Floats) -> None:
        if (value := self.objective.expr(x)) < self.value:
            self.best, self.value = x, value
            self.cutoff = self.columns.scaled(cutoff(self.objective, value, self.gap))
