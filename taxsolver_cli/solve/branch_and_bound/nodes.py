"""The nodes of a branch and bound: how their LPs are solved, and the order in which they are visited."""

import heapq
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import count

import numpy as np

from taxsolver_cli.arrays import Floats, Indices
from taxsolver_cli.compiler.proof import Leaf, Tree
from taxsolver_cli.solve.lp.relaxation import Relaxation, Vertex
from taxsolver_cli.solve.simplex.choose import dual_simplex
from taxsolver_cli.solve.simplex.tableau import Basis, DenseLp, Tableau

Start = Tableau | Basis | None
# A dense pivot grows with the square of the variables, and a sparse one does not.
DENSE_VARIABLES = 400
DENSE_ENTRIES = 2_000_000
PIVOTS_PER_VARIABLE = 5
# The tableau's own value includes its cost perturbation, so it goes a little past the cutoff.
OVERSHOOT = 1e-5
DRIFT = 1e-4
LEAST_GAIN = 1e-6
# What a split gains depends on where in the tree it is, so older experience fades by this factor at each new one.
MEMORY = 0.9
UNTRIED_PER_NODE = 8
SHORTLIST = 6


class NodeSolver:
    def __init__(self, lp: Relaxation) -> None:
        self.lp = lp
        self.dense: DenseLp | None = None
        self.solves = self.failures = 0

    def solve(self, fixed: Mapping[int, float], start: Start, cutoff: float) -> tuple[Vertex, Start]:
        """Solves a node from the warm start of an ancestor. Returns the vertex, and a warm start for its children."""
        self.solves += 1
        if start and len(start.fixed) == len(self.lp.low) and (dense := self._dense()):
            if found := self._on_tableau(dense, fixed, start, cutoff):
                return found
            self.failures += 1
        self.lp.restrict(fixed)
        vertex = self.lp.solve(cutoff)
        return vertex, self.start_at(vertex)

    def start_at(self, vertex: Vertex) -> Start:
        """The basis of the vertex that HiGHS has just found."""
        lp = self.lp
        if vertex.x is None or not lp.columns.binary.any() or not (dense := self._dense()):
            return None
        is_basic, tight = lp.basis()
        return dense.basis_at(vertex.x, is_basic, tight, dense.fixed_moves(lp.low, lp.high))

    @property
    def is_dense(self) -> bool:
        """False where a tableau would be too large, or has failed too often."""
        rows, width = self.lp.matrix.shape
        return width <= DENSE_VARIABLES and rows * width <= DENSE_ENTRIES and self.failures <= 20 + self.solves // 10

    def _dense(self) -> DenseLp | None:
        lp = self.lp
        if not self.is_dense:
            return None
        if self.dense is None or self.dense.shape != lp.matrix.shape:
            self.dense = DenseLp(lp.matrix.toarray(), lp.limits, lp.columns.cost, lp.columns.low, lp.columns.high)
        return self.dense

    def _on_tableau(
        self, dense: DenseLp, fixed: Mapping[int, float], start: Tableau | Basis, cutoff: float
    ) -> tuple[Vertex, Start] | None:
        """Solves the node by the dense dual simplex. Returns None if the multipliers do not confirm the answer."""
        lp, (low, high) = self.lp, self.lp.box(fixed)
        try:
            start = start if isinstance(start, Tableau) else Tableau.at(dense, start)
        except np.linalg.LinAlgError:
            return None
        moves, most_pivots = dense.fixed_moves(low, high), PIVOTS_PER_VARIABLE * dense.width + 50
        ending, multipliers, tableau = dual_simplex()(dense, start, moves, cutoff + OVERSHOOT, most_pivots)
        if ending == "ray":
            ray = lp.as_ray(multipliers, low, high)
            return (ray, None) if ray else None
        if not dense.has_cost:
            # Without an objective the multipliers only reflect the cost perturbation, and the bound is 0 anyway.
            multipliers = np.zeros_like(multipliers)
        bound, reduced = lp.bound(multipliers, lp.columns.cost, low, high)
        if bound >= cutoff:
            return Vertex(bound, None, multipliers, lp.rows, reduced), None
        if tableau and (not dense.has_cost or abs(bound - tableau.value) < DRIFT * (1 + abs(bound))):
            x = np.minimum(np.maximum(tableau.point(dense), low), high)
            return Vertex(bound, x, multipliers, lp.rows, reduced), tableau
        return None


# A dive goes on until its estimate has covered this share of the way from the best estimate to the cutoff.
DIVE_SHARE = 0.25
# Further parked nodes keep only their basis, which is slower to start from but far smaller.
PARKED_TABLEAUS = 300


@dataclass(eq=False, slots=True)
class Branch:
    """A place in the proof's tree: a leaf, or a split on a variable."""

    leaf: Leaf | None = None
    split: int = -1
    children: tuple["Branch", ...] = ()

    def split_on(self, variable: int) -> tuple["Branch", ...]:
        self.split, self.children = variable, (Branch(), Branch())
        return self.children

    def as_proof(self) -> Tree:
        nodes: list[int] = []
        numbers: dict[Leaf, int] = {}
        waiting = [self]
        while waiting:
            branch = waiting.pop()
            waiting += reversed(branch.children)
            nodes.append(branch.split if branch.leaf is None else -numbers.setdefault(branch.leaf, len(numbers)) - 1)
        return Tree(nodes, list(numbers))


@dataclass(eq=False, slots=True)
class Node:
    branch: Branch
    fixed: dict[int, float]
    bound: float = -math.inf
    leaf: Leaf | None = None
    """Multipliers that prove `bound`: at first an ancestor's."""
    start: Start = None
    depth: int = 0
    step: tuple[int, int, float] | None = None
    """The variable just fixed, its value, and how far that moved it."""
    estimate: float = 0.0
    """The bound that it is expected to get."""
    solved: Vertex | None = None
    """Its solution, if strong branching has found it. That holds until the LP gains rows."""


class NodeQueue:
    """Depth-first diving, which is cheap and finds incumbents, with best-estimate search once a dive looks poor."""

    def __init__(self, root: Node) -> None:
        self.dive = [root]
        self.parked: list[tuple[float, int, Node]] = []
        self._arrivals = count()

    def __bool__(self) -> bool:
        return bool(self.dive or self.parked)

    def next(self) -> Node:
        """The node to visit. It stays in the queue until `replace`, so that an interrupt loses nothing."""
        if not self.dive:
            self.dive.append(heapq.heappop(self.parked)[-1])
        return self.dive[-1]

    def replace(self, children: list[Node]) -> None:
        self.dive[-1:] = children

    def nodes(self) -> list[Node]:
        return [*self.dive, *(entry[-1] for entry in self.parked)]

    def bounds(self) -> list[float]:
        return [node.bound for node in self.nodes()]

    def park_poor(self, cutoff: float) -> None:
        """Moves nodes with a poor estimate from the dive to the heap."""
        if cutoff == math.inf or not self.dive:
            return
        best = min(self.parked[0][0] if self.parked else math.inf, *(node.estimate for node in self.dive))
        poor = best + DIVE_SHARE * max(cutoff - best, 0.0)
        while self.dive and self.dive[-1].bound < cutoff and self.dive[-1].estimate > poor:
            self._park(node := self.dive.pop(), node.estimate)

    def park_all(self, but: int) -> None:
        """Moves all but the last `but` nodes from the dive to the heap, ranked by their bounds."""
        while len(self.dive) > but:
            self._park(node := self.dive.pop(0), node.bound)

    def _park(self, node: Node, rank: float) -> None:
        if isinstance(node.start, Tableau) and len(self.parked) > PARKED_TABLEAUS:
            node.start = node.start.basis
        heapq.heappush(self.parked, (rank, -next(self._arrivals), node))


class PseudoCosts:
    """For each binary and direction: the bound gained so far, and how far the binary had to move for it."""

    def __init__(self) -> None:
        self.gain, self.moved = np.zeros((2, 0)), np.zeros((2, 0))

    def record(self, variable: int, side: int, distance: float, gain: float) -> None:
        self.gain[side, variable] = MEMORY * self.gain[side, variable] + max(gain, 0.0)
        self.moved[side, variable] = MEMORY * self.moved[side, variable] + distance

    def choose(
        self, candidates: Indices, x: Floats, probe: Callable[[int, int], float], with_care: bool
    ) -> tuple[int, Floats]:
        """The binary with the largest product of expected gains, and the gain expected on each side.

        `probe` is strong branching: it solves one child and returns its gain. Untried binaries are probed, and
        `with_care` the whole shortlist is.
        """
        if more := len(x) - self.gain.shape[1]:
            self.gain, self.moved = (np.pad(table, ((0, 0), (0, more))) for table in (self.gain, self.moved))
        for variable in candidates[self.moved[:, candidates].min(axis=0) == 0][:UNTRIED_PER_NODE].tolist():
            self._try(variable, x[variable], probe)
        gains = self._expected(candidates, x[candidates])
        for at in np.argsort(-gains[0] * gains[1])[:SHORTLIST] if with_care else ():
            gains[:, at] = self._try(int(candidates[at]), x[candidates[at]], probe)
        choice = (gains[0] * gains[1]).argmax()
        return int(candidates[choice]), gains[:, choice]

    def _try(self, variable: int, value: float, probe: Callable[[int, int], float]) -> list[float]:
        gains = [probe(variable, side) for side in (0, 1)]
        for side, gain in enumerate(gains):
            self.record(variable, side, abs(side - value), gain)
        return [max(gain, LEAST_GAIN) for gain in gains]

    def _expected(self, candidates: Indices, values: Floats) -> Floats:
        """An untried binary is taken to be average."""
        gain, moved = self.gain[:, candidates], self.moved[:, candidates]
        if not moved.all():
            all_gain, all_moved = (table.sum(axis=1, keepdims=True) + LEAST_GAIN for table in (self.gain, self.moved))
            gain, moved = np.where(moved > 0, gain, all_gain), np.where(moved > 0, moved, all_moved)
        expected = gain / moved + LEAST_GAIN
        expected[0] *= values
        expected[1] *= 1 - values
        return expected
