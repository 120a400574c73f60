"""A proof over boxes of parameters: what it consists of, and how it is stored."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from taxsolver_cli.compiler.nonlinear.region import RESOLUTION, Region, Steps
from taxsolver_cli.compiler.program import ConstraintId, Key
from taxsolver_cli.compiler.proof import Tree, cited_rows, stored_tree
from taxsolver_cli.law.symbolic.circuit import Box


class Split(NamedTuple):
    parameter: int
    at: float
    at_jump: bool = False
    """A jump lies in every closed box around it, so the upper half then starts a billionth further on."""

    def halves(self, region: Region, box: Box) -> tuple[Box, Box]:
        lower, upper = region.halves(box, self.parameter, self.at)
        if self.at_jump and self.at < (high := box.high[self.parameter]):
            beyond = Steps(self.at, resolution(region, self.parameter)).above(self.at)
            upper = upper.narrowed(self.parameter, low=min(beyond, high))
        return lower, upper


def resolution(region: Region, position: int) -> float:
    size = max(-region.ranges.low[position], region.ranges.high[position]) or 1.0
    return 10.0 ** math.floor(math.log10(RESOLUTION * size))


@dataclass(frozen=True, eq=False)
class Cut:
    """Splits a box and closes one of the halves at once, under the enclosure of the whole box."""

    position: int
    at: float
    closed: int
    """0 for the half up to the value, and 1 for the half beyond it."""
    tree: Tree


@dataclass(eq=False)
class BoxProof:
    """One box. What its cuts leave is covered by its own tree, or else by its children."""

    rows: Sequence[tuple[ConstraintId, Key]]
    """The rows that the trees cite by position, as they read in this box."""
    tree: Tree | None
    cuts: list[Cut] = field(default_factory=list)
    split: Split | None = None
    children: list["BoxProof"] = field(default_factory=list)
    """One for each half of the split that is not empty. Without a split, one child encloses the rest afresh."""

    def walk(self) -> Iterator["BoxProof"]:
        waiting = [self]
        while waiting:
            yield (box := waiting.pop())
            waiting += reversed(box.children)

    @property
    def trees(self) -> list[Tree]:
        return [*(cut.tree for cut in self.cuts), *([self.tree] if self.tree and not self.children else [])]


def stored_boxes(root: BoxProof) -> list[dict[str, Any]]:
    """The boxes in preorder."""
    return [_stored(box) for box in root.walk()]


def _stored(box: BoxProof) -> dict[str, Any]:
    cited = cited_rows(box.trees)
    return {
        "rows": [[*box.rows[position][0], box.rows[position][1]] for position in cited.tolist()],
        "cuts": [{"parameter": cut.position, "at": cut.at, "closed": cut.closed} for cut in box.cuts],
        "trees": [stored_tree(tree, cited) for tree in box.trees],
        "split": box.split and box.split._asdict(),
    }
