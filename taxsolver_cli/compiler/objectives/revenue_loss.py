"""Today's revenue less the reform's."""

from taxsolver_cli.compiler.checks import Evaluated
from taxsolver_cli.compiler.compilation import Compilation
from taxsolver_cli.compiler.objectives.kind import ObjectiveKind
from taxsolver_cli.compiler.program import LinearExpr
from taxsolver_cli.spec.models.reform import ObjectiveSpec


def _expr(c: Compilation, name: str, objective: ObjectiveSpec) -> tuple[LinearExpr, float]:
    return c.effects.tax.total(-c.weights(), name) + c.study.revenue, c.revenue_unit


def _achieved(a: Evaluated, objective: ObjectiveSpec) -> float:
    return a.study.revenue - a.revenue


KIND = ObjectiveKind("revenue loss", "raises more revenue", "money", _expr, _achieved, lambda study: abs(study.revenue))
