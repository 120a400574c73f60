"""The kinds of objective: a module for each, found through `OBJECTIVES`."""

from typing import get_args

from taxsolver_cli.compiler.bounds import Bound
from taxsolver_cli.compiler.compilation import Compilation
from taxsolver_cli.compiler.design import common_step
from taxsolver_cli.compiler.guarantees.net_income import add_bound
from taxsolver_cli.compiler.objectives import (
    complexity,
    gini,
    headcounts,
    income_change,
    max_loss,
    max_marginal_rate,
    poverty_gap,
    revenue_loss,
    welfare,
)
from taxsolver_cli.compiler.objectives.kind import ObjectiveKind
from taxsolver_cli.compiler.program import LinearExpr, Objective, Ratio
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.spec.models.reform import Maximised, Measure, ObjectiveSpec

OBJECTIVES: dict[str, ObjectiveKind] = {
    "revenue_loss": revenue_loss.KIND,
    "complexity": complexity.KIND,
    "poverty_gap": poverty_gap.KIND,
    "income_change": income_change.KIND,
    "max_marginal_rate": max_marginal_rate.KIND,
    "max_loss": max_loss.KIND,
    "gini": gini.KIND,
    "losers": headcounts.LOSERS,
    "poverty_rate": headcounts.POVERTY_RATE,
    "welfare": welfare.KIND,
}
if _unmatched := {*get_args(Measure), *get_args(Maximised)} ^ OBJECTIVES.keys():
    raise TypeError(f"Measure and OBJECTIVES must both have {sorted(_unmatched)}")


def counts_rules(name: str) -> bool:
    """False for a weighted sum, which has no entry."""
    return name in OBJECTIVES and OBJECTIVES[name].counts_rules


def _slack(study: ReformStudy, objective: ObjectiveSpec) -> float:
    """In the objective's own unit."""
    if objective.slack is None:
        return objective.slack_amount or 0.0
    return objective.slack * (OBJECTIVES[objective.name].slack_base(study) if objective.name in OBJECTIVES else 1.0)


def domain_bounds(study: ReformStudy) -> list[Bound]:
    """The floors on net income without which an objective would be undefined."""
    return [bound for bound in (max_loss.no_loss_at_zero(study), welfare.positive_incomes(study)) if bound]


def add_objectives(c: Compilation) -> None:
    for bound in domain_bounds(c.study):
        add_bound(c, bound, LinearExpr())
    for number, objective in enumerate(c.study.spec.objectives if c.variant.with_objectives else (), 1):
        weights = {measure: weight for measure, weight in objective.weights.items() if weight}
        parts, units, denominator = [], [], None
        for measure, weight in weights.items():
            part, unit = OBJECTIVES[measure].expr(c, f"objective {number}: {measure}", objective)
            # The spec allows no ratio in a weighted sum.
            part, denominator = part if isinstance(part, Ratio) else (part, None)
            parts.append(part * weight)
            units.append(unit * weight)
        expr, slack = LinearExpr.sum(parts), _slack(c.study, objective)
        step = common_step(expr) if all(map(counts_rules, weights)) else 0.0
        c.program.objectives.append(
            Objective(objective.name, expr, max(units), step, slack, denominator, objective.sign)
        )
