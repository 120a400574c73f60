"""Branch and bound. Every node is pruned by dual multipliers that are checked at once, so the tree is a proof."""

import math
from contextlib import nullcontext, suppress
from itertools import chain

import numpy as np

from taxsolver_cli.arrays import Floats, Indices
from taxsolver_cli.compiler.program import LEAST_GAP, TOLERANCE
from taxsolver_cli.compiler.proof import Leaf, Tree
from taxsolver_cli.errors import SolverError
from taxsolver_cli.solve.branch_and_bound.nodes import Branch, Node, NodeQueue, NodeSolver, PseudoCosts, Start
from taxsolver_cli.solve.clock import Stopped
from taxsolver_cli.solve.lp.relaxation import Relaxation, Vertex
from taxsolver_cli.solve.outcome import Outcome, Status, cutoff
from taxsolver_cli.solve.simplex.choose import one_thread

WHOLE = 1e-7
# The first few branches decide the size of the whole tree, so strong branching pays down to this depth.
CAREFUL_DEPTH = 4
# It also pays at a deeper node that has this share of the root's gap left, since its own tree will be large.
CAREFUL_GAP = 0.5
# The pseudo-cost gain of an infeasible child while there is no incumbent to measure it by.
DEAD_END_GAIN = 0.2
NODES_PER_REPORT = 100
# While binaries are still being added and there is no incumbent, the search dives for 60 of every 200 nodes.
SHORT_DIVES = 60, 200
NOTHING = np.zeros(0, np.intp)


class TreeSearch:
    """Branch and bound with constraint generation at the nodes.

    Say the root's LP relaxation has the bound 2.4, with the binary "child benefit is in force" at 0.4. The search
    branches on it. The child with 1 gives a reform of complexity 3, the incumbent. The child with 0 is infeasible, and
    its Farkas certificate prunes it. The two leaves and their multipliers prove that 3 is optimal.

    Bounds and the cutoff are in the relaxation's scaled units. The incumbent `best` and its `value` are in the spec's.
    """

    def __init__(self, lp: Relaxation, allowed_gap: float, keep_proof: bool) -> None:
        self.lp, self.objective, self.allowed_gap, self.keep_proof = lp, lp.task.objective, allowed_gap, keep_proof
        self.solver, self.costs = NodeSolver(lp), PseudoCosts()
        self.counts_rules = bool(lp.columns.cost[lp.columns.binary].any())
        self.best: Floats | None = None
        self.value = self.cutoff = self.closed_bound = math.inf
        self.root = Branch()
        self.root_node = Node(self.root, {})
        self.node_queue = NodeQueue(self.root_node)
        self.nodes = 0

    def offer(self, x: Floats) -> None:
        """Makes `x` the incumbent if it is better. It must be feasible on all the data."""
        if (value := self.objective.expr(x)) < self.value:
            self.best, self.value = x, value
            self.cutoff = self.lp.columns.scaled(cutoff(self.objective, value, self.allowed_gap))

    def try_binaries(self, x: Floats) -> None:
        """A rounding heuristic: round and fix the binaries, and let HiGHS solve the remaining LP on all the data."""
        lp = self.lp
        binaries = np.flatnonzero(lp.columns.binary[: len(x)])
        lp.restrict(dict(zip(binaries.tolist(), np.round(x[binaries]).tolist(), strict=True)))
        try:
            vertex = lp.complete(self.cutoff)
        except SolverError:
            # This is only a heuristic: the tree still covers these values of the binaries.
            return
        if vertex.x is not None and vertex.meets_rows and not len(self._fractional(vertex.x, 0.0)):
            self.offer(vertex.x * lp.columns.unit)

    def run(self, most_nodes: float = math.inf) -> Outcome:
        """Searches until the tree is finished, or a node or time limit is reached. A later call resumes the search."""
        node_queue = self.node_queue
        threads = one_thread() if self.lp.pool.program.binaries else nullcontext()
        with suppress(Stopped), threads, np.errstate(all="ignore"):
            while node_queue and self.nodes < most_nodes:
                self.lp.clock.check()
                node_queue.replace(self._visit(node_queue.next()))
                if self.lp.pool.program.growth:
                    # A long dive would keep adding binaries for credits in a region far from the optimum.
                    node_queue.park_all(but=self.best is None and self.nodes % SHORT_DIVES[1] < SHORT_DIVES[0])
                else:
                    node_queue.park_poor(self.cutoff)
        if node_queue:
            return Outcome("stopped", self.best, self.value, self.bound)
        status = self._verdict()
        if status == "undecided":
            return Outcome(status, self.best, self.value)
        proof = self.root.as_proof() if self.keep_proof or not self.root.children else None
        return Outcome(status, self.best, self.value, self.bound, proof)

    def proof_so_far(self) -> Tree | None:
        """Of the bound of an unfinished search: each open node is closed by an ancestor's multipliers."""
        for node in (nodes := self.node_queue.nodes()):
            node.branch.leaf = node.leaf
        proof = self.root.as_proof() if all(node.leaf for node in nodes) else None
        for node in nodes:
            node.branch.leaf = None
        return proof

    def _verdict(self) -> Status:
        """The status of a finished tree. A node whose multipliers were too weak to prune it leaves a gap."""
        if self.closed_bound == math.inf:
            # Every leaf is infeasible, so an incumbent can be feasible only within the tolerance.
            return "infeasible" if self.best is None else "undecided"
        if self.best is None:
            return "undecided"
        is_closed = self.objective.gap(self.value, self.bound) <= max(self.allowed_gap, LEAST_GAP)
        return "optimal" if is_closed or self.closed_bound >= self.cutoff else "feasible"

    @property
    def open_nodes(self) -> int:
        return sum(bound < self.cutoff for bound in self.node_queue.bounds())

    @property
    def open_gap(self) -> float:
        """The sum of the open nodes' gaps. It shows progress where the weakest bound does not move."""
        return sum(self.cutoff - bound for bound in self.node_queue.bounds() if bound < self.cutoff)

    @property
    def bound(self) -> float:
        bound = self.lp.columns.value(min([self.closed_bound, *self.node_queue.bounds()]))
        return min(self.objective.on_step(bound), self.value)

    def _visit(self, node: Node) -> list[Node]:
        """Close the node or split it. The child to visit first comes last."""
        self.nodes += 1
        if self.nodes % NODES_PER_REPORT == 0 and self.lp.clock.listener:
            self.lp.clock.report(self.nodes, self.value, self.bound)
        if node.bound < self.cutoff:
            try:
                vertex, candidates = self._until_fractional(node, self._solve(node))
            except SolverError:
                vertex, candidates = self.lp.without_rows(node.fixed), NOTHING
            leaf = vertex.leaf(self.lp.columns.objective_unit) if self.keep_proof or node.branch is self.root else None
            # A tableau is a little short of exact, so an ancestor's multipliers may prove more than this node's own.
            if vertex.bound >= node.bound:
                node.bound, node.leaf = vertex.bound, leaf
            if len(candidates):
                self._fix_by_reduced_cost(node, vertex, leaf, candidates)
                return self._split(node, vertex, candidates)
        self._close(node.branch, node.bound, node.leaf)
        return []

    def _close(self, branch: Branch, bound: float, leaf: Leaf | None) -> None:
        self.closed_bound, branch.leaf = min(self.closed_bound, bound), leaf

    def _solve(self, node: Node) -> Vertex:
        if node.step is None:
            self.lp.restrict({})
            vertex = self.lp.complete(self.cutoff)
            node.start = self.solver.start_at(vertex)
            return vertex
        if node.solved and node.solved.rows is self.lp.rows:
            vertex = node.solved
        else:
            vertex, node.start = self.solver.solve(node.fixed, node.start, self.cutoff)
        self.costs.record(*node.step, self._gain(node.bound, vertex.bound))
        return vertex

    def _gain(self, before: float, after: float) -> float:
        return min(after, self.cutoff if self.cutoff < math.inf else before + DEAD_END_GAIN) - before

    def _fractional(self, x: Floats, noise: Floats | float) -> Indices:
        return (self.lp.columns.binary & (np.minimum(x, 1 - x) > noise)).nonzero()[0]

    def _until_fractional(self, node: Node, vertex: Vertex) -> tuple[Vertex, Indices]:
        """Generates rows at a node, and returns the binaries to branch on: none if the node can be closed.

        If the binaries can be rounded up at no cost, the point either violates new rows, which are added, or is a
        reform.
        """
        lp = self.lp
        while vertex.x is not None and max(vertex.bound, node.bound) < self.cutoff:
            if not lp.columns.binary.any():
                return self._exactly(node, vertex)
            fractional, rounded = self._fractional(vertex.x, WHOLE), vertex.x.copy()
            rounded[fractional] = 1.0
            if len(blocked := self._blocked(rounded, fractional)):
                return vertex, blocked
            lp.clock.check()
            if lp.separate(vertex.x):
                vertex, node.start = self.solver.solve(node.fixed, node.start, self.cutoff)
                continue
            self.try_binaries(rounded)
            if max(vertex.bound, node.bound) >= self.cutoff:
                break
            if len(fractional) and len(rounded) == len(lp.low):
                return vertex, fractional
            lp.restrict(node.fixed)
            return self._exactly(node, lp.complete(self.cutoff))
        return vertex, NOTHING

    def _blocked(self, rounded: Floats, fractional: Indices) -> Indices:
        """The fractional binaries that cannot be rounded up without violating a row or reaching the cutoff."""
        lp = self.lp
        too_dear = lp.columns.cost @ rounded >= self.cutoff
        if too_dear and lp.columns.cost[fractional].any():
            return fractional
        broken = lp.matrix @ rounded - lp.limits > 10 * WHOLE
        return fractional[(lp.raising @ broken)[fractional] > 0]

    def _exactly(self, node: Node, vertex: Vertex) -> tuple[Vertex, Indices]:
        """Closes a node whose HiGHS solution looks integral and feasible, or finds binaries that are still fractional.

        The integrality tolerance is tight here: times a large big-M, even a binary of 1e-12 lets real money through.
        """
        lp = self.lp
        if vertex.x is None:
            return vertex, NOTHING
        if len(fractional := self._fractional(vertex.x, 0.01 * TOLERANCE / lp.leverage)):
            return vertex, fractional
        strongest = vertex
        for answer in chain([vertex], lp.afresh()):
            if self._is_reform(answer, is_complete=answer is vertex):
                assert answer.x is not None
                self.offer(answer.x * lp.columns.unit)
            if max(answer.bound, node.bound) < self.cutoff:
                answer = lp.with_exact_bound(answer)
            strongest = answer if answer.bound > strongest.bound else strongest
            if max(strongest.bound, node.bound) >= self.cutoff:
                break
        return strongest, NOTHING

    def _is_reform(self, vertex: Vertex, is_complete: bool) -> bool:
        """Whether the point is integral and feasible. Unless `is_complete`, it is checked on all the data first."""
        lp = self.lp
        if vertex.x is None or not vertex.meets_rows or len(self._fractional(vertex.x, 0.01 * TOLERANCE / lp.leverage)):
            return False
        return is_complete or not lp.separate(vertex.x)

    def _fix_by_reduced_cost(self, node: Node, vertex: Vertex, leaf: Leaf | None, candidates: Indices) -> None:
        """Reduced-cost fixing: where the multipliers rule out one value of a binary, that side becomes a leaf."""
        other_side = vertex.bound + np.abs(vertex.reduced)
        ruled_out = self.lp.columns.binary & (other_side >= self.cutoff)
        ruled_out[candidates] = False
        for variable in ruled_out.nonzero()[0].tolist():
            if variable not in node.fixed and variable not in self.lp.task.fixed:
                side = node.fixed[variable] = int(vertex.reduced[variable] < 0)
                children = node.branch.split_on(variable)
                self._close(children[1 - side], other_side[variable], leaf)
                node.branch = children[side]

    def _deserves_care(self, node: Node) -> bool:
        is_wide = self.cutoff - node.bound > CAREFUL_GAP * (self.cutoff - self.root_node.bound)
        return self.counts_rules and (node.depth < CAREFUL_DEPTH or is_wide)

    def _split(self, node: Node, vertex: Vertex, candidates: Indices) -> list[Node]:
        x, fixed = vertex.x, node.fixed
        assert x is not None
        probed: dict[tuple[int, int], tuple[Vertex, Start]] = {}

        def probe(variable: int, side: int) -> float:
            try:
                probed[variable, side] = self.solver.solve({**fixed, variable: side}, node.start, self.cutoff)
            except SolverError:
                return 0.0
            return self._gain(vertex.bound, probed[variable, side][0].bound)

        variable, gains = self.costs.choose(candidates, x, probe, self._deserves_care(node))
        children = []
        for side, branch in enumerate(node.branch.split_on(variable)):
            step, estimate = (variable, side, abs(side - x[variable])), vertex.bound + gains[side]
            solved, start = probed.get((variable, side), (None, None))
            own, start = {**fixed, variable: side}, start or node.start
            children.append(Node(branch, own, node.bound, node.leaf, start, node.depth + 1, step, estimate, solved))
        return children
