"""Walks a proof over boxes of parameters. Each box is enclosed afresh here, from the specs and the data.

The boxes follow from the ranges by splitting alone, so together they cover every reform that the spec allows.
"""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Annotated, Any, Generic, Literal, TypeVar

from pydantic import Field

from taxsolver_cli.certify.exact import Flaw
from taxsolver_cli.compiler.nonlinear.proof import Split
from taxsolver_cli.compiler.nonlinear.region import Region
from taxsolver_cli.law.symbolic.circuit import Box
from taxsolver_cli.results.entries import Figure, Record

Tree = TypeVar("Tree")
# Given a box's citations, a function from a tree and a part of the box to the least cost there; None for no reform.
Prover = Callable[[list[Any]], Callable[[Any, Box], Fraction | None]]


class StoredSplit(Record):
    parameter: Annotated[int, Field(ge=0)]
    at: Figure
    at_jump: bool = False


class StoredCut(StoredSplit):
    closed: Literal[0, 1]


class StoredBox(Record, Generic[Tree]):
    rows: list[Annotated[list[Any], Field(min_length=4, max_length=4)]]
    cuts: list[StoredCut]
    trees: list[Tree]
    """One for each cut, and then one for the rest of the box unless that has children."""
    split: StoredSplit | None


def bounds_over_boxes(region: Region, boxes: Sequence[StoredBox[Any]], prover: Prover) -> Iterator[Fraction | None]:
    """A bound for each part of the ranges. `boxes` is the tree in preorder."""
    uncovered = [region.ranges]
    for stored in boxes:
        if not uncovered:
            raise Flaw("the proof goes on after every box is covered")
        if len(stored.trees) - len(stored.cuts) not in (0, 1):
            raise Flaw("a box's cuts and multipliers do not match up")
        region.enter(box := uncovered.pop())
        least = prover(stored.rows)
        for cut, tree in zip(stored.cuts, stored.trees, strict=False):
            halves = _halves(region, box, cut)
            yield None if halves[cut.closed].is_empty else least(tree, halves[cut.closed])
            box = halves[1 - cut.closed]
        if len(stored.trees) > len(stored.cuts):
            yield None if box.is_empty else least(stored.trees[-1], box)
        else:
            parts = _halves(region, box, stored.split) if stored.split else (box,)
            uncovered += [part for part in reversed(parts) if not part.is_empty]
    if uncovered:
        raise Flaw("the proof leaves a box of parameters uncovered")


def _halves(region: Region, box: Box, split: StoredSplit) -> tuple[Box, Box]:
    if split.parameter >= len(box.low):
        raise Flaw(f"the proof splits on variable {split.parameter}, which is no parameter")
    return Split(split.parameter, split.at, split.at_jump).halves(region, box)
