"""Spatial branch and bound. Every box is closed by multipliers on rows that hold throughout it, so the search is a
proof, and so is a search that was cut short: of the gap that it leaves.
"""

import heapq
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from taxsolver_cli.arrays import Floats
from taxsolver_cli.compiler.nonlinear.proof import BoxProof, Split
from taxsolver_cli.compiler.proof import Tree
from taxsolver_cli.errors import SolverError
from taxsolver_cli.law.symbolic.circuit import Box
from taxsolver_cli.solve.clock import Stopped
from taxsolver_cli.solve.lp.pool import RowName
from taxsolver_cli.solve.lp.relaxation import Relaxation, Vertex
from taxsolver_cli.solve.nonlinear.boxes import BoxPrograms, nearly_tight
from taxsolver_cli.solve.nonlinear.branching import Blame, choose_split
from taxsolver_cli.solve.nonlinear.descent import Descent
from taxsolver_cli.solve.nonlinear.tightening import Tightening
from taxsolver_cli.solve.outcome import Outcome, Status, cutoff

# Rows stop being added to a box once a round gains less than this share of its error, since a split is due anyway.
LEAST_GAIN = 0.05
# A box that tightening has cut to this share of its width, in the parameter to be split, is enclosed afresh instead.
SHRUNK = 0.5
# The share of all work that may go into looking for reforms from boxes that promise no better one.
DESCENT_SHARE = 0.2
# `verify` may reuse other boxes' enclosures than the search did, which differ in their last digits.
BOUND_MARGIN = 2e-9
SOLVES_PER_UNIT = 10


@dataclass(eq=False)
class Node:
    box: Box
    """What tightening has left."""
    proof: BoxProof
    bound: float
    x: Floats | None = None
    """The relaxation's optimum."""
    error: float = math.inf
    """By how much the relaxation is thought to flatter that point."""
    split: Split | None = None
    is_shrunk: bool = False
    rows: list[RowName] = field(default_factory=list)


class BoxTree:
    """Bounds and values are in the objective's own unit."""

    def __init__(self, programs: BoxPrograms, ranges: Box, effort: float) -> None:
        self.programs, self.region, self.ranges, self.effort = programs, programs.region, ranges, effort
        self.objective, self.clock, self.descent = programs.task.objective, programs.clock, Descent(programs, ranges)
        self.best: Floats | None = None
        self.value = self.cutoff = self.closed_bound = math.inf
        self.queue: list[tuple[float, int, Node]] = []
        self.root: Node | None = None
        self.nodes, self.descent_work, self._arrivals = 0, 0.0, count()

    def run(self, starts: Sequence[Floats]) -> Outcome:
        with suppress(Stopped):
            for start in starts:
                self._offer(self.descent.reform_at(start))
            for start in starts[:1] if self.objective.expr.terms or self.best is None else ():
                self._look_near(start, 0.25)
            self.root = self._solve(self.ranges, [])
            self._enqueue(self.root)
            while self.queue and self.queue[0][0] < self.cutoff and self.programs.work < self.effort:
                self.clock.report(self.nodes, self.value, self._bound())
                self._expand(self.queue[0][-1])
            if self.best is not None and self.objective.expr.terms:
                self._offer(self.descent.reform_near(self.best, 0.02, self.value, 1e-7 * self._size))
        return self._outcome()

    @property
    def _size(self) -> float:
        return max(abs(self.value) if self.best is not None else 0.0, self.objective.unit)

    def _offer(self, x: Floats | None) -> None:
        if x is not None and (value := self.objective.expr(x)) < self.value:
            self.best, self.value, self.cutoff = x, value, cutoff(self.objective, value, self.programs.gap)

    def _look_near(self, x: Floats, radius: float) -> None:
        before, precision = self.programs.work, self.programs.gap * self._size / 20
        self._offer(self.descent.reform_near(x, radius, self.value - precision, precision))
        self.descent_work += self.programs.work - before

    def _bound(self) -> float:
        bound = min([self.closed_bound, *(entry[0] for entry in self.queue[:1])])
        if self.objective.expr.terms and math.isfinite(bound):
            bound -= BOUND_MARGIN * max(abs(bound), self.objective.unit)
        return min(self.objective.on_step(bound), self.value)

    def _outcome(self) -> Outcome:
        if self.root is None:
            return Outcome("stopped", self.best, self.value)
        least = min([self.closed_bound, *(entry[0] for entry in self.queue[:1])])
        if least == math.inf and self.best is not None:
            # The reform meets the rows only within the tolerance, and no bound is worth stating.
            return Outcome("feasible", self.best, self.value)
        status: Status = "infeasible" if self.best is None else "optimal"
        if least < self.cutoff:
            status = "stopped" if self.clock.stop else "undecided" if self.best is None else "feasible"
        if status == "undecided":
            return Outcome(status)
        return Outcome(status, self.best, self.value, self._bound(), self.root.proof)

    def _enqueue(self, node: Node) -> None:
        if node.bound >= self.cutoff or node.box.is_empty or node.x is None:
            self.closed_bound = min(self.closed_bound, math.inf if node.box.is_empty else node.bound)
        else:
            # Among equal bounds the latest comes first, so that a search without an objective dives.
            heapq.heappush(self.queue, (node.bound, -next(self._arrivals), node))

    def _expand(self, node: Node) -> None:
        """The node stays in the queue until its children are solved, so that stopping midway loses nothing."""
        self._look_for_reform(node)
        if node.bound >= self.cutoff:
            return
        split = None if node.is_shrunk else node.split
        boxes = split.halves(self.region, node.box) if split else (node.box,) if node.is_shrunk else ()
        children = [self._solve(box, node.rows) for box in boxes if not box.is_empty]
        heapq.heappop(self.queue)
        node.proof.split, node.proof.children = split, [child.proof for child in children]
        for child in children:
            self._enqueue(child)
        if not children:
            self.closed_bound = min(self.closed_bound, node.bound)

    def _look_for_reform(self, node: Node) -> None:
        assert node.x is not None
        width, whole = node.box.high - node.box.low, self.ranges.high - self.ranges.low
        radius = float(np.max(width / np.where(whole > 0, whole, 1.0), where=self.descent.is_held, initial=0.0))
        is_exact = node.error <= self.programs.gap * self._size / 10
        if is_exact or node.split is None:
            self._offer(self.descent.reform_at(node.x))
        is_promising = self.best is None or node.bound + node.error < self.cutoff
        allowed = (2 * DESCENT_SHARE if is_promising else DESCENT_SHARE / 2) * self.programs.work
        if node.bound < self.cutoff and (node is self.root or self.descent_work <= allowed):
            self._look_near(node.x, radius / 2)

    def _solve(self, box: Box, rows: list[RowName]) -> Node:
        self.nodes += 1
        lp = self.programs.relaxation(box, [*rows, *self.programs.useful])
        try:
            bound, tree, vertex = self._with_choices(lp) if self.programs.has_choices else self._without_choices(lp)
        except SolverError:
            vertex = lp.without_rows({})
            bound, tree = vertex.bound, Tree([-1], [vertex.leaf(lp.columns.objective_unit)])
        node = Node(box, BoxProof(lp.pool.names, tree), lp.columns.value(bound))
        if vertex is not None and vertex.x is not None and node.bound < self.cutoff:
            self._prepare_split(node, lp, vertex)
        return node

    def _without_choices(self, lp: Relaxation) -> tuple[float, Tree, Vertex | None]:
        limit = lp.columns.scaled(self.cutoff)
        vertex, gain, error = lp.solve(limit), math.inf, 0.0
        while vertex.x is not None and gain >= LEAST_GAIN * min(error, limit - vertex.bound) and lp.separate(vertex.x):
            before, vertex = vertex.bound, lp.solve(limit)
            gain, error = abs(vertex.bound - before), self._error(lp, vertex)
        return vertex.bound, Tree([-1], [vertex.leaf(lp.columns.objective_unit)]), vertex

    def _error(self, lp: Relaxation, vertex: Vertex) -> float:
        return 0.0 if vertex.x is None else float(Blame(lp, self.region, vertex).in_bound.sum())

    def _with_choices(self, lp: Relaxation) -> tuple[float, Tree, Vertex | None]:
        tree, vertex = self.programs.choose(lp, self.cutoff, self.best), None
        if tree.best is not None:
            lp.restrict({index: float(round(tree.best[index])) for index in lp.pool.program.binaries})
            vertex = lp.solve()
        return tree.closed_bound, tree.root.as_proof(), vertex

    def _prepare_split(self, node: Node, lp: Relaxation, vertex: Vertex) -> None:
        assert vertex.x is not None
        blame, unit, box = Blame(lp, self.region, vertex), lp.columns.objective_unit, node.box
        node.x, node.error = vertex.x * lp.columns.unit, float(blame.in_bound.sum()) * unit
        missing = self.cutoff - node.bound if self.best is not None else self.programs.gap * self._size
        tightening = Tightening(lp, self.region, lp.columns.scaled(self.cutoff))
        tightening.run(sorted({*self.region.basis.parameters, *self.region.steps}), vertex.x)
        self.programs.spent += tightening.solves / SOLVES_PER_UNIT
        self.closed_bound = min(self.closed_bound, lp.columns.value(tightening.bound))
        node.box, node.proof.cuts = tightening.box, tightening.cuts
        cited = (lp.pool.names[row] for cut in tightening.cuts for row in cut.tree.leaves[0].rows.tolist())
        node.rows = list(dict.fromkeys([*nearly_tight(lp, vertex.x), *cited]))
        node.split = choose_split(blame, node.box, missing / unit / 10) if not node.box.is_empty else None
        kept = np.divide(node.box.radius, box.radius, out=np.ones(len(box.low)), where=box.radius > 0)
        node.is_shrunk = bool(kept[node.split[0]] <= SHRUNK if node.split else node.proof.cuts)
