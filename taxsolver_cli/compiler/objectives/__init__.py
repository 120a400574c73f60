"""The kinds of objective: a module for each, found through `OBJECTIVES`."""

from typing import get_args

from taxsolver_cli.compiler.compilation import Compilation
from taxsolver_cli.compiler.design import common_step
from taxsolver_cli.compiler.guarantees.net_income import add_bound
from taxsolver_cli.compiler.objectives import (
    complexity,
    income_change,
    max_loss,
    max_marginal_rate,
    poverty_gap,
    revenue_loss,
)
from taxsolver_cli.compiler.objectives.kind import ObjectiveKind
from taxsolver_cli.compiler.program import LinearExpr, Objective
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.spec.models.reform import Measure, ObjectiveSpec

OBJECTIVES: dict[str, ObjectiveKind] = {
    "revenue_loss": revenue_loss.KIND,
    "complexity": complexity.KIND,
    "poverty_gap": poverty_gap.KIND,
    "income_change": income_change.KIND,
    "max_marginal_rate": max_marginal_rate.KIND,
    "max_loss": max_loss.KIND,
}
if _unmatched := set(get_args(Measure)) ^ OBJECTIVES.keys():
    raise TypeError(f"Measure and OBJECTIVES must both have {sorted(_unmatched)}")


def counts_rules(name: str) -> bool:
    """False for a weighted sum, which has no entry."""
    return name in OBJECTIVES and OBJECTIVES[name].counts_rules


def _slack(study: ReformStudy, objective: ObjectiveSpec) -> float:
    """In the objective's own unit."""
    if objective.slack is None:
        return objective.slack_amount or 0.0
    return objective.slack * (OBJECTIVES[objective.name].slack_base(study) if objective.name in OBJECTIVES else 1.0)


def add_objectives(c: Compilation) -> None:
    if bound := max_loss.no_loss_at_zero(c.study):
        add_bound(c, bound, LinearExpr())
    for number, objective in enumerate(c.study.spec.objectives if c.variant.with_objectives else (), 1):
        weights = {measure: weight for measure, weight in objective.weights.items() if weight}
        parts = [
            (OBJECTIVES[m].expr(c, f"objective {number}: {m}", objective), weight) for m, weight in weights.items()
        ]
        expr = LinearExpr.sum(part * weight for (part, _), weight in parts)
        unit = max(size * weight for (_, size), weight in parts)
        step = common_step(expr) if all(map(counts_rules, weights)) else 0.0
        c.program.objectives.append(Objective(objective.name, expr, unit, step, _slack(c.study, objective)))
