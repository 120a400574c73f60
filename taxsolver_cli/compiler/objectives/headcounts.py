"""The share of households that lose, and the poverty rate."""

from collections.abc import Callable

from taxsolver_cli.compiler.bounds import POINT
from taxsolver_cli.compiler.checks import Evaluated
from taxsolver_cli.compiler.compilation import Compilation
from taxsolver_cli.compiler.guarantees.headcounts import Heads, add_headcount, losers, poor
from taxsolver_cli.compiler.objectives.kind import ObjectiveKind
from taxsolver_cli.compiler.program import ConstraintId, LinearExpr
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.spec.models.reform import ObjectiveSpec


def _kind(words: str, better: str, heads: Callable[[ReformStudy, ObjectiveSpec], Heads]) -> ObjectiveKind:
    def expr(c: Compilation, name: str, objective: ObjectiveSpec) -> tuple[LinearExpr, float]:
        share = c.program.variable(name, 0.0, 1.0, POINT)
        add_headcount(c, ConstraintId("definition", name, "count"), heads(c.study, objective), share)
        return share, POINT

    def achieved(a: Evaluated, objective: ObjectiveSpec) -> float:
        return heads(a.study, objective).share(a.net_income())

    return ObjectiveKind(words, better, "share", expr, achieved)


LOSERS = _kind("share of losers", "has fewer losers", losers)
POVERTY_RATE = _kind("poverty rate", "has a lower poverty rate", poor)
