"""Bounds on a part of an objective that are proved on their own, and then serve the main proof as rows."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from taxsolver_cli.compiler.program import ConstraintId, LinearExpr, Listed, Objective, Program, Row

LEMMA = "lemma"


def part_of(objective: Objective, columns: Collection[int]) -> Objective:
    """The objective's terms in these variables."""
    return replace(objective, expr=LinearExpr({at: v for at, v in objective.expr.terms.items() if at in columns}))


class Lemma(Listed):
    """In every reform that keeps the objectives before `stage` within their slack, `part` is at least `least`.

    Like a lexicographic constraint, its row applies only in the tasks that name it.
    """

    def __init__(self, program: Program, number: int, stage: int, columns: Collection[int], least: float) -> None:
        super().__init__(ConstraintId("hold", LEMMA, str(number)))
        self.number, self.stage, self.least = number, stage, least
        self.part = part_of(program.objectives[stage], columns)
        self.rows.append(Row.at_most_zero(-self.part.expr + least, self.part.unit))


def lemmas_of(program: Program) -> list[Lemma]:
    return [block for block in program.blocks.values() if isinstance(block, Lemma)]


def usable(lemmas: Iterable[Lemma], stage: int) -> Sequence[ConstraintId]:
    """A later stage's lemma rests on this stage's optimum, and so cannot help to prove it."""
    return [lemma.constraint_id for lemma in lemmas if lemma.stage <= stage]
