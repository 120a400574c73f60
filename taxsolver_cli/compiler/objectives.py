"""The spec's objectives, compiled: one function for each measure.

Each gives a linear expression and its typical size.
"""

from collections.abc import Callable

import numpy as np

from taxsolver_cli.compiler.bounds import Bound
from taxsolver_cli.compiler.compilation import Compilation
from taxsolver_cli.compiler.design import common_step
from taxsolver_cli.compiler.program import ConstraintId, LinearExpr, Objective
from taxsolver_cli.compiler.shortfalls import Shortfalls
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.spec.models.reform import Measure, ObjectiveSpec

POINT = 0.01
NO_LOSS_AT_ZERO = ConstraintId("limit", "objectives", "max_loss")


def _revenue_loss(c: Compilation, name: str, objective: ObjectiveSpec) -> tuple[LinearExpr, float]:
    return c.effects.tax.total(-c.weights(), name) + c.study.revenue, c.revenue_unit


def _complexity(c: Compilation, name: str, objective: ObjectiveSpec) -> tuple[LinearExpr, float]:
    return c.complexity, 1.0


def _poverty_gap(c: Compilation, name: str, objective: ObjectiveSpec) -> tuple[LinearExpr, float]:
    assert objective.line is not None
    return c.poverty_gap(name, objective.line, objective.worst)


def _income_change(c: Compilation, name: str, objective: ObjectiveSpec) -> tuple[LinearExpr, float]:
    net_income, today = c.effects.net_income["household"], c.study.net_income()
    unit = c.study.total(np.abs(today)) / 1000 or c.revenue_unit
    losses = Shortfalls(c.program, f"{name}: losses", net_income, c.weights(), today, -1.0, unit).expr
    # Gains are the net change plus the losses. That saves a block of cuts, and with credits a binary per person.
    return losses * 2 + net_income.total(c.weights(), name) - c.study.total(today), unit


def _max_marginal_rate(c: Compilation, name: str, objective: ObjectiveSpec) -> tuple[LinearExpr, float]:
    low, high = c.effects.marginal.span(c.program)
    highest = c.program.variable(name, low.max(), high.max())
    zero, one = np.broadcast_to(0.0, len(low)), np.broadcast_to(1.0, len(low))
    c.add_records(
        Bound(ConstraintId("definition", name), "marginal_rate", "person", None, 1.0, zero, zero, one), highest
    )
    return highest, 10 * POINT


def _max_loss(c: Compilation, name: str, objective: ObjectiveSpec) -> tuple[LinearExpr, float]:
    today = c.study.net_income()
    if not (positive := today > 0).any():
        return LinearExpr(), POINT
    low, high = c.effects.net_income["household"].span(c.program)
    ends = [(1 - end[positive] / today[positive]).max() for end in (high, low)]
    largest = c.program.variable(name, ends[0] - 1e-9, ends[1] + 1e-9)
    c.add_records(_no_loss(c.study, ConstraintId("definition", name), positive), largest)
    return largest, 10 * POINT


def _no_loss(study: ReformStudy, constraint_id: ConstraintId, covered: np.ndarray) -> Bound:
    today = study.net_income()
    return Bound(
        constraint_id, "net_income", "household", covered, -1.0, np.zeros(len(today)), today, np.maximum(today, 0)
    )


def no_loss_at_zero(study: ReformStudy) -> Bound | None:
    """A loss by a household at or below zero is no share of anything, so `max_loss` forbids it."""
    poorest = study.net_income() <= 0
    if poorest.any() and any(objective.weights.get("max_loss") for objective in study.spec.objectives):
        return _no_loss(study, NO_LOSS_AT_ZERO, poorest)
    return None


MEASURES: dict[Measure, Callable[[Compilation, str, ObjectiveSpec], tuple[LinearExpr, float]]] = {
    "revenue_loss": _revenue_loss,
    "complexity": _complexity,
    "poverty_gap": _poverty_gap,
    "income_change": _income_change,
    "max_marginal_rate": _max_marginal_rate,
    "max_loss": _max_loss,
}


def slack_of(study: ReformStudy, objective: ObjectiveSpec) -> float:
    """In the objective's own unit."""
    if objective.slack is None:
        return objective.slack_amount or 0.0
    return objective.slack * (abs(study.revenue) if objective.name == "revenue_loss" else 1.0)


def add_objectives(c: Compilation) -> None:
    if (bound := no_loss_at_zero(c.study)) and bound.constraint_id not in c.variant.dropped:
        c.add_records(bound, LinearExpr())
    for number, objective in enumerate(c.study.spec.objectives if c.variant.with_objectives else (), 1):
        weights = {measure: weight for measure, weight in objective.weights.items() if weight}
        parts = [(MEASURES[m](c, f"objective {number}: {m}", objective), weight) for m, weight in weights.items()]
        expr = LinearExpr.sum(part * weight for (part, _), weight in parts)
        unit = max(size * weight for (_, size), weight in parts)
        step = common_step(expr) if set(weights) == {"complexity"} else 0.0
        c.program.objectives.append(Objective(objective.name, expr, unit, step, slack_of(c.study, objective)))
