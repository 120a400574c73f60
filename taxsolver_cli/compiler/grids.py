"""Schedules whose rate may change at only a few of many thresholds, and the intervals in which those changes lie.

Mark `most` of a grid's thresholds, among them all at which the rate changes. A question asks whether the k-th mark lies
beyond some threshold. A proof's tree splits on questions as it does on binaries, and the answers leave each mark an
interval. Outside those intervals the rate stays as it was.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from taxsolver_cli.arrays import Floats, Mask
from taxsolver_cli.compiler.program import ConstraintBlock, ConstraintId, Key, LinearExpr, Program, Row, index_below

# Questions are numbered from here, far beyond any Program's variables.
FIRST_QUESTION = 10**9
Interval = tuple[int, int]
"""The positions of the first and the last threshold at which a mark may lie."""


@dataclass(frozen=True, eq=False)
class Grid:
    name: str
    rates: Sequence[int]
    """The variable of the rate from each threshold."""
    binaries: Mapping[int, int]
    """By the position of a threshold: the variable that must be 1 for the rate to change there."""
    used: int | None
    """The binary, if there is one, that must be 1 for the rate to change anywhere."""
    most: int
    """How often the rate may change after the first threshold."""
    never_falls: bool
    first_question: int

    @property
    def questions(self) -> range:
        return range(self.first_question, self.first_question + self.most * len(self.rates))

    def question(self, mark: int, position: int) -> int:
        """Its answer is 1 if the mark lies beyond the threshold at this position."""
        return self.first_question + mark * len(self.rates) + position

    def intervals(self, answers: Mapping[int, float]) -> list[Interval]:
        """Marks are in order, and no two share a threshold. Answers that contradict each other leave one empty."""
        firsts, lasts, questions = [1] * self.most, [len(self.rates) - 1] * self.most, self.questions
        for question, is_beyond in answers.items():
            if question in questions:
                mark, position = divmod(question - self.first_question, len(self.rates))
                if is_beyond:
                    firsts[mark] = max(firsts[mark], position + 1)
                else:
                    lasts[mark] = min(lasts[mark], position)
        firsts = list(accumulate(firsts, lambda before, own: max(before + 1, own)))
        lasts = list(accumulate(reversed(lasts), lambda after, own: min(after - 1, own)))
        return list(zip(firsts, reversed(lasts), strict=True))

    def unchanged(self, intervals: Sequence[Interval]) -> list[int]:
        """The binaries that are 0, because no interval holds their threshold."""
        inside = {0}.union(*(range(first, last + 1) for first, last in intervals))
        return [binary for position, binary in self.binaries.items() if position not in inside]

    def without_limit(self) -> "Grid":
        """With a mark at every threshold. No question that a tree asks is about it."""
        return replace(self, most=len(self.rates) - 1, first_question=2 * FIRST_QUESTION)

    @property
    def ranges_id(self) -> ConstraintId:
        return ConstraintId("definition", self.name, "ranges")


def add_grid(
    program: Program,
    name: str,
    rates: Sequence[LinearExpr],
    changes: Sequence[LinearExpr],
    used: LinearExpr,
    most: int,
    never_falls: bool,
) -> None:
    """Notes a schedule with `max_brackets`, provided that each rate is a variable and that no other grid has it."""
    columns = [column for rate in rates for column in rate.terms if rate == LinearExpr({column: 1.0})]
    grids = grids_of(program)
    taken = {column for grid in grids for column in grid.rates}
    if len(set(columns) - taken) == len(rates):
        binaries = {position: column for position, change in enumerate(changes) for column in change.terms}
        first = grids[-1].questions.stop if grids else FIRST_QUESTION
        grid = Grid(name, columns, binaries, next(iter(used.terms), None), most, never_falls, first)
        program.add(_RateRanges(program, grid))


def grids_of(program: Program) -> list[Grid]:
    return [block.grid for block in program.blocks.values() if isinstance(block, _RateRanges)]


class _RateRanges(ConstraintBlock):
    """The rates' ranges as rows, for a linear program whose variables are the changes in rate.

    A key is twice the position of a rate for its lower end, and one more for its upper end.
    """

    def __init__(self, program: Program, grid: Grid) -> None:
        super().__init__(grid.ranges_id)
        self.variables, self.grid, self.rates = program.variables, grid, grid.rates

    def violated(self, x: Floats, among: Mask | None = None) -> Iterator[Key]:
        return iter(())

    def row(self, key: Key) -> Row:
        position, is_upper = divmod(index_below(key, 2 * len(self.rates)), 2)
        variable = self.variables[column := self.rates[position]]
        return Row(np.array([column]), np.array([2.0 * is_upper - 1]), variable.high if is_upper else -variable.low)

    def every_key(self) -> Iterable[Key]:
        return ()
