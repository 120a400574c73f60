"""The weighted sum of households' shortfalls from a line."""

from taxsolver_cli.compiler.checks import Evaluated
from taxsolver_cli.compiler.compilation import Compilation
from taxsolver_cli.compiler.guarantees.poverty_gap import gap_expr, gap_value
from taxsolver_cli.compiler.objectives.kind import ObjectiveKind
from taxsolver_cli.compiler.program import LinearExpr
from taxsolver_cli.spec.models.reform import ObjectiveSpec


def _expr(c: Compilation, name: str, objective: ObjectiveSpec) -> tuple[LinearExpr, float]:
    assert objective.line is not None
    return gap_expr(c, name, objective.line, objective.worst)


def _achieved(a: Evaluated, objective: ObjectiveSpec) -> float:
    assert objective.line is not None
    return gap_value(a, objective.line, objective.worst)[0]


KIND = ObjectiveKind("poverty gap", "has a lower poverty gap", "money", _expr, _achieved)
