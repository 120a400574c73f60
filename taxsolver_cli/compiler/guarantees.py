"""Guarantees as constraint blocks: one function for each kind."""

from collections.abc import Callable
from typing import Any

from taxsolver_cli.compiler.bounds import record_bounds, revenue_bounds
from taxsolver_cli.compiler.compilation import Compilation
from taxsolver_cli.compiler.program import ConstraintId, LinearExpr
from taxsolver_cli.spec.models.guarantees import (
    AnyGuarantee,
    ChoiceGuarantee,
    ComplexityGuarantee,
    MarginalRateGuarantee,
    NetIncomeGuarantee,
    PovertyGapGuarantee,
    RevenueGuarantee,
)


def constraint_ids_of(name: str, guarantee: AnyGuarantee) -> list[ConstraintId]:
    """One for each side of the guarantee."""
    return [ConstraintId("guarantee", name, key) for key in guarantee.bounds or ["rules"]]


def _per_record(c: Compilation, name: str, guarantee: NetIncomeGuarantee | MarginalRateGuarantee) -> None:
    for bound in record_bounds(c.study, name, guarantee):
        if bound.constraint_id not in c.variant.dropped:
            c.add_records(
                bound, c.elastic_slack_for(bound.constraint_id, 2**-6 if bound.is_share else c.typical_income / 64)
            )


def _revenue(c: Compilation, name: str, guarantee: RevenueGuarantee) -> None:
    for bound in revenue_bounds(c.study, name, guarantee):
        if bound.constraint_id not in c.variant.dropped:
            revenue = c.effects.tax.total(bound.sign * c.weights(bound.covered), f"{name}.{bound.constraint_id.key}")
            elastic_slack = (
                c.elastic_slack_for(bound.constraint_id, 2**-6 if bound.is_share else c.revenue_unit) * bound.base[0]
            )
            c.program.require(
                bound.constraint_id,
                revenue - bound.sign * bound.limit[0] - elastic_slack,
                c.revenue_unit,
                bound.base[0],
            )


def _poverty_gap(c: Compilation, name: str, guarantee: PovertyGapGuarantee) -> None:
    constraint_id = ConstraintId("guarantee", name, "max")
    gap, unit = c.poverty_gap(f"guarantee {name}", guarantee.line, guarantee.worst, guarantee.where)
    c.program.require(constraint_id, gap - guarantee.max - c.elastic_slack_for(constraint_id, unit), unit, 1.0)


def _complexity(c: Compilation, name: str, guarantee: ComplexityGuarantee) -> None:
    constraint_id = ConstraintId("guarantee", name, "max")
    c.program.require(constraint_id, c.complexity - guarantee.max - c.elastic_slack_for(constraint_id, 1.0))


def _at_most_one(c: Compilation, name: str, guarantee: ChoiceGuarantee) -> None:
    c.program.require(
        ConstraintId("guarantee", name, "rules"), LinearExpr.sum(map(c.design.in_force, guarantee.rules)) - 1
    )


def _at_least_one(c: Compilation, name: str, guarantee: ChoiceGuarantee) -> None:
    c.program.require(
        ConstraintId("guarantee", name, "rules"), -LinearExpr.sum(map(c.design.surely_in_force, guarantee.rules)) + 1
    )


COMPILERS: dict[str, Callable[[Compilation, str, Any], None]] = {
    "net_income": _per_record,
    "marginal_rate": _per_record,
    "revenue": _revenue,
    "poverty_gap": _poverty_gap,
    "complexity": _complexity,
    "at_most_one": _at_most_one,
    "at_least_one": _at_least_one,
}


def add_guarantees(c: Compilation) -> None:
    for name, guarantee in c.study.spec.guarantees.items():
        if any(constraint_id not in c.variant.dropped for constraint_id in constraint_ids_of(name, guarantee)):
            COMPILERS[guarantee.kind](c, name, guarantee)
