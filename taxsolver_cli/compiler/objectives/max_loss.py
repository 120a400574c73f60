"""The largest relative loss, as an epigraph variable above every household's. It is negative if all gain."""

import numpy as np

from taxsolver_cli.arrays import Mask
from taxsolver_cli.compiler.bounds import POINT, Bound
from taxsolver_cli.compiler.checks import Evaluated
from taxsolver_cli.compiler.compilation import Compilation
from taxsolver_cli.compiler.guarantees.net_income import add_bound
from taxsolver_cli.compiler.objectives.kind import ObjectiveKind
from taxsolver_cli.compiler.program import ConstraintId, LinearExpr
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.spec.models.reform import ObjectiveSpec

NO_LOSS_AT_ZERO = ConstraintId("limit", "objectives", "max_loss")


def _expr(c: Compilation, name: str, objective: ObjectiveSpec) -> tuple[LinearExpr, float]:
    today = c.study.net_income()
    if not (positive := today > 0).any():
        return LinearExpr(), POINT
    low, high = c.effects.net_income["household"].span(c.program)
    ends = [(1 - end[positive] / today[positive]).max() for end in (high, low)]
    largest = c.program.variable(name, ends[0] - 1e-9, ends[1] + 1e-9)
    add_bound(c, _no_loss(c.study, ConstraintId("definition", name), positive), largest)
    return largest, 10 * POINT


def _achieved(a: Evaluated, objective: ObjectiveSpec) -> float:
    today = a.study.net_income()
    positive = today > 0
    return float((1 - a.net_income()[positive] / today[positive]).max()) if positive.any() else 0.0


def _no_loss(study: ReformStudy, constraint_id: ConstraintId, covered: Mask) -> Bound:
    today = study.net_income()
    amounts = np.zeros(len(today)), today, np.maximum(today, 0)
    return Bound(constraint_id, "net_income", "money", "household", covered, -1.0, *amounts)


def no_loss_at_zero(study: ReformStudy) -> Bound | None:
    """A loss by a household at or below zero is no share of anything, so `max_loss` forbids it."""
    poorest = study.net_income() <= 0
    if poorest.any() and any(objective.weights.get("max_loss") for objective in study.spec.objectives):
        return _no_loss(study, NO_LOSS_AT_ZERO, poorest)
    return None


KIND = ObjectiveKind("largest loss", "costs the hardest-hit household less", "share", _expr, _achieved)
