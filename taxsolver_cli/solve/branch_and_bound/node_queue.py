"""Node selection: the open nodes of a branch and bound, and the order in which they are visited."""

import heapq
import math
from dataclasses import dataclass
from itertools import count

from taxsolver_cli.compiler.proof import Leaf, Tree
from taxsolver_cli.solve.branch_and_bound.nodes import Start
from taxsolver_cli.solve.lp.tableau import Tableau

# A dive goes on until its estimate has covered this share of the way from the best estimate to the cutoff.
DIVE_SHARE = 0.5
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

    def bounds(self) -> list[float]:
        return [node.bound for node in (*self.dive, *(entry[-1] for entry in self.parked))]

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
