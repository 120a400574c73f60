"""The kinds of guarantee: a module for each, found through `GUARANTEES`."""

from typing import Any, get_args

from taxsolver_cli.compiler.compilation import Compilation
from taxsolver_cli.compiler.guarantees import (
    choice,
    complexity,
    gini,
    headcounts,
    marginal_rate,
    mean_change,
    net_income,
    participation_rate,
    poverty_gap,
    revenue,
    tax_share,
)
from taxsolver_cli.compiler.guarantees.kind import GuaranteeKind
from taxsolver_cli.compiler.program import ConstraintId
from taxsolver_cli.spec.models.guarantees import AnyGuarantee

GUARANTEES: dict[str, GuaranteeKind[Any]] = {
    "net_income": net_income.KIND,
    "marginal_rate": marginal_rate.KIND,
    "participation_rate": participation_rate.KIND,
    "revenue": revenue.KIND,
    "poverty_gap": poverty_gap.KIND,
    "mean_change": mean_change.KIND,
    "tax_share": tax_share.KIND,
    "gini": gini.KIND,
    "losers": headcounts.LOSERS,
    "poverty_rate": headcounts.POVERTY_RATE,
    "complexity": complexity.KIND,
    "at_most_one": choice.AT_MOST_ONE,
    "at_least_one": choice.AT_LEAST_ONE,
}
_IN_SPECS = {kind for model in get_args(AnyGuarantee) for kind in get_args(model.model_fields["kind"].annotation)}
if _unmatched := _IN_SPECS ^ GUARANTEES.keys():
    raise TypeError(f"AnyGuarantee and GUARANTEES must both have {sorted(_unmatched)}")


def kind_of(guarantee: AnyGuarantee) -> GuaranteeKind[Any]:
    return GUARANTEES[guarantee.kind]


def constraint_ids_of(name: str, guarantee: AnyGuarantee) -> list[ConstraintId]:
    """One for each side of the guarantee."""
    return [ConstraintId("guarantee", name, key) for key in guarantee.bounds or ["rules"]]


def add_guarantees(c: Compilation) -> None:
    for name, guarantee in c.study.spec.guarantees.items():
        if any(constraint_id not in c.variant.dropped for constraint_id in constraint_ids_of(name, guarantee)):
            kind_of(guarantee).add_rows(c, name, guarantee)
