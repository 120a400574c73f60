"""The weighted L1 distance between net incomes today and after the reform."""

import numpy as np

from taxsolver_cli.compiler.checks import Evaluated
from taxsolver_cli.compiler.compilation import Compilation
from taxsolver_cli.compiler.objectives.kind import ObjectiveKind
from taxsolver_cli.compiler.program import LinearExpr
from taxsolver_cli.compiler.shortfalls import Shortfalls
from taxsolver_cli.spec.models.reform import ObjectiveSpec


def _expr(c: Compilation, name: str, objective: ObjectiveSpec) -> tuple[LinearExpr, float]:
    net_income, today = c.effects.net_income["household"], c.study.net_income()
    unit = c.study.total(np.abs(today)) / 1000 or c.revenue_unit
    losses = Shortfalls(c.program, f"{name}: losses", net_income, c.weights(), today, -1.0, unit).expr
    # Gains are the net change plus the losses. That saves a block of cuts, and with credits a binary per person.
    return losses * 2 + net_income.total(c.weights(), name) - c.study.total(today), unit


def _achieved(a: Evaluated, objective: ObjectiveSpec) -> float:
    return a.study.total(np.abs(a.net_income() - a.study.net_income()))


KIND = ObjectiveKind("total change in incomes", "stays closer to today's incomes", "money", _expr, _achieved)
