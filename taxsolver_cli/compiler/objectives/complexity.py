"""The complexity score: a weighted count of the rules and brackets in force."""

from taxsolver_cli.compiler.checks import Evaluated
from taxsolver_cli.compiler.compilation import Compilation
from taxsolver_cli.compiler.objectives.kind import ObjectiveKind
from taxsolver_cli.compiler.program import LinearExpr
from taxsolver_cli.law.complexity import complexity
from taxsolver_cli.spec.models.reform import ObjectiveSpec


def _expr(c: Compilation, name: str, objective: ObjectiveSpec) -> tuple[LinearExpr, float]:
    return c.complexity, 1.0


def _achieved(a: Evaluated, objective: ObjectiveSpec) -> float:
    return complexity(a.law) or 0.0


KIND = ObjectiveKind("complexity", "is simpler", "count", _expr, _achieved, counts_rules=True)
