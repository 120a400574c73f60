"""The highest marginal rate, as an epigraph variable above every person's."""

import numpy as np

from taxsolver_cli.compiler.bounds import POINT, Bound
from taxsolver_cli.compiler.checks import Evaluated
from taxsolver_cli.compiler.compilation import Compilation
from taxsolver_cli.compiler.objectives.kind import ObjectiveKind
from taxsolver_cli.compiler.program import ConstraintId, LinearExpr
from taxsolver_cli.spec.models.reform import ObjectiveSpec


def _expr(c: Compilation, name: str, objective: ObjectiveSpec) -> tuple[LinearExpr, float]:
    low, high = c.effects.marginal.span(c.program)
    highest = c.program.variable(name, low.max(), high.max())
    zero, one = np.broadcast_to(0.0, len(low)), np.broadcast_to(1.0, len(low))
    bound = Bound(ConstraintId("definition", name), "marginal_rate", "share", "person", None, 1.0, zero, zero, one)
    c.add_records(bound, c.effects.marginal, one, highest)
    return highest, 10 * POINT


def _achieved(a: Evaluated, objective: ObjectiveSpec) -> float:
    return float(a.situation.marginal.max())


KIND = ObjectiveKind(
    "highest marginal rate", "has a lower highest marginal rate", "share", _expr, _achieved, reads_marginal_rates=True
)
