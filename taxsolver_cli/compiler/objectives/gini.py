"""The Gini coefficient. It is a ratio, so `solve/ratios.py` minimises it."""

from taxsolver_cli.compiler.bounds import POINT
from taxsolver_cli.compiler.checks import Evaluated
from taxsolver_cli.compiler.compilation import Compilation
from taxsolver_cli.compiler.guarantees.gini import GiniRatio, gini_of
from taxsolver_cli.compiler.objectives.kind import ObjectiveKind
from taxsolver_cli.compiler.program import Ratio
from taxsolver_cli.spec.models.reform import ObjectiveSpec


def _expr(c: Compilation, name: str, objective: ObjectiveSpec) -> tuple[Ratio, float]:
    gini = GiniRatio(c, name, objective.where, ("objectives", c.study.spec.objectives.index(objective)))
    return Ratio(gini.spread, gini.mean), 10 * POINT


def _achieved(a: Evaluated, objective: ObjectiveSpec) -> float:
    return gini_of(a.study, a.net_income(), objective.where)


KIND = ObjectiveKind("Gini coefficient", "has a lower Gini coefficient", "share", _expr, _achieved)
