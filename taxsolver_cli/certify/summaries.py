"""Parts of `result.json` that the run writes and `verify` works out again, with the same functions."""

from collections.abc import Mapping, Sequence
from typing import Any

from scipy import sparse

from taxsolver_cli.arrays import Floats
from taxsolver_cli.certify.assessment import Assessment
from taxsolver_cli.certify.certificate import FORMAT
from taxsolver_cli.law.complexity import complexity
from taxsolver_cli.law.identify import undetermined
from taxsolver_cli.law.parameters import Parameter
from taxsolver_cli.law.study import ReformStudy, Study
from taxsolver_cli.results.coverage import data_summary


def opening_summary(kind: str, name: str, status: str, study: Study) -> dict[str, Any]:
    """The keys that every `result.json` starts with."""
    return {
        "format": FORMAT,
        "status": status,
        "kind": kind,
        "name": name,
        "currency": study.code.spec.currency,
        "data": data_summary(study),
        "warnings": list(study.warnings),
    }


def unreformed_findings(study: ReformStudy) -> dict[str, Any]:
    """What a reform says even when it has no schedule."""
    return {
        "revenue": {"current": study.revenue, "reform": None},
        "complexity": {"current": complexity(study.law), "reform": None},
    }


def rounding_entry(
    objectives: Sequence[Mapping[str, Any]], exact: Assessment, rounded: Assessment | None
) -> dict[str, Any]:
    """The cost is in the first objective that rounding can change."""
    if rounded is None:
        return {"found": False, "cost": None}
    for entry, objective in zip(objectives, exact.study.spec.objectives, strict=True):
        if objective.name != "complexity":
            achieved = rounded.achieved(objective)
            above = None if entry["bound"] is None else achieved - entry["bound"]
            return {
                "found": True,
                "objective": objective.name,
                "cost": achieved - exact.achieved(objective),
                "above_bound": above,
            }
    return {"found": True, "cost": 0.0}


def identification(tax: sparse.csr_array, parameters: Sequence[Parameter], loose: Floats) -> dict[str, Any]:
    """Which parameters of a recovery the data determines. `loose` is the null space of the matrix `tax`."""
    unidentified = [
        {"parameter": p.name, "rule": p.rule, "threshold": p.threshold, "reason": item.reason}
        for item in undetermined(tax, parameters, loose)
        for p in [parameters[item.position]]
    ]
    unknowns = sum(low < high for low, high in (parameter.reach for parameter in parameters))
    return {"rank": unknowns - loose.shape[1], "parameters": unknowns, "unidentified": unidentified}
