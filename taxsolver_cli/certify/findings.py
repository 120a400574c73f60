"""The figures of a run that follow from its schedule alone. The run writes them, and `verify` works them out again."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from taxsolver_cli.arrays import Floats
from taxsolver_cli.certify.assessment import Assessment, Check
from taxsolver_cli.law.complexity import complexity, parts
from taxsolver_cli.law.describe import describe
from taxsolver_cli.law.draft import written_out
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.schedule import rules_summary
from taxsolver_cli.law.simulator import Taxes
from taxsolver_cli.law.study import Study

MISFITS_LISTED = 20


def finite(value: float | None) -> float | None:
    """JSON has no NaN or infinity."""
    return float(value) + 0.0 if value is not None and np.isfinite(value) else None


def rules_in_force(law: Law) -> list[str]:
    return [name for name in law.rules if parts(law, name)]


def reform_findings(a: Assessment) -> dict[str, Any]:
    study = a.study
    scaled = [*study.spec.reuse, *(name for name, rule in study.draft.rules.items() if rule.has_open_scale)]
    return {
        "revenue": {"current": study.revenue, "reform": a.revenue},
        "complexity": {"current": complexity(study.law), "reform": complexity(a.law)},
        "rules": rules_summary(a.law, rules_in_force(a.law), scaled),
        "guarantees": guarantee_findings(a),
        "changes": changes(study, study.net_income(), a.net_income()),
        "max_marginal_rate": {"current": finite(study.current.marginal.max()), "reform": a.situation.marginal.max()},
    }


def chain_findings(steps: Sequence[Mapping[str, Any]], last: Assessment | None) -> dict[str, Any]:
    """Each step's `result.json` in brief, and the last schedule against the law before the first step."""
    keys = ("name", "status", "objectives", "revenue", "complexity", "changes", "conflict", "behavior")
    found: dict[str, Any] = {
        "status": next((step["status"] for step in steps[::-1] if step["status"] != "optimal"), "optimal"),
        "steps": [{key: step[key] for key in keys if key in step} for step in steps],
    }
    if last:
        study = last.study
        found["revenue"] = {"current": study.total(study.tax(against="original")), "reform": last.revenue}
        found["complexity"] = {"current": steps[0].get("complexity", {}).get("current"), "reform": complexity(last.law)}
        found["changes"] = changes(study, study.net_income(against="original"), last.net_income())
        found["rules"] = steps[-1]["rules"]
    return found


def changes(study: Study, before: Floats, after: Floats) -> dict[str, float]:
    """Weighted shares of households. A change within the final check's tolerance is none."""
    change, noise, everyone = after - before, study.money_tolerance(before), study.total(np.ones(len(before)))
    relative = change[before > 0] / before[before > 0]
    return {
        "winners": study.total(change > noise) / everyone,
        "losers": study.total(change < -noise) / everyone,
        "unchanged": study.total(np.abs(change) <= noise) / everyone,
        "largest_loss": float(-relative.min(initial=0.0)) + 0.0,
        "largest_gain": float(relative.max(initial=0.0)),
    }


def guarantee_findings(a: Assessment) -> dict[str, Any]:
    found = {}
    for name, guarantee in a.study.spec.guarantees.items():
        checks = [check for check in a.checks if check.constraint_id[:2] == ("guarantee", name)]
        found[name] = {
            "kind": guarantee.kind,
            "holds": all(check.holds for check in checks),
            "binding": any(check.binding for check in checks),
            "bounds": {check.constraint_id.key: _side(a, check) for check in checks},
        }
    return found


def _side(a: Assessment, check: Check) -> dict[str, Any]:
    entry: dict[str, Any] = {
        "unit": check.unit,
        "asked": check.asked,
        "achieved": finite(check.achieved),
        "binding": check.binding,
    }
    if check.level:
        entry |= {"level": check.level, "covered": check.covered, "binding_count": len(check.tight)}
        entry["who"] = describe(a.study, check.level, check.tight) if len(check.tight) else None
    return entry


def simulation_findings(study: Study, law: Law, taxes: Taxes, tolerance: float) -> dict[str, Any]:
    """For `simulate` and `recover`. Where `law` leaves parameters unknown, `taxes` come from one of the best fits."""
    revenue = {"current": study.total(study.per("household", taxes.tax))}
    found: dict[str, Any] = {"revenue": revenue, "complexity": {"current": complexity(law)}}
    shown = [name for name in law.rules if study.law.unstated or parts(law, name)]
    found["rules"] = rules_summary(written_out(law), shown, [n for n in shown if study.law.rules[n].has_open_scale])
    found["revenue_by_rule"] = {
        name: total for name, total in taxes.revenue_by_rule.items() if name not in law.unstated
    }
    if study.code.spec.data.observes_tax:
        revenue["observed"] = study.revenue
        found["fit"] = fit_findings(study, taxes, tolerance)
    return found


def fit_findings(study: Study, modelled: Taxes, tolerance: float) -> dict[str, Any]:
    """How the rules compare with observed tax, per household."""
    people = study.population
    residual = study.tax() - study.per("household", modelled.tax)
    size = np.abs(residual)
    misfits = np.flatnonzero(size > study.allowed_residual(tolerance))
    worst = misfits[np.argsort(-size[misfits], kind="stable")[:MISFITS_LISTED]]
    return {
        "tolerance": tolerance,
        "max_residual": float(size.max()),
        "mean_residual": float(size.mean()),
        "misfit_count": len(misfits),
        "misfits": people.household_ids[worst].tolist(),
        "misfit_residuals": residual[worst].tolist(),
    }


def household_table(study: Study, tax: Floats, a: Assessment | None = None) -> pd.DataFrame:
    """In the order of the data file. `tax` is today's, per person."""
    people, income, current = study.population, study.sample.income, study.per("household", tax)
    columns = {"household_id": people.household_ids, "weight": people.household_weight, "income": income}
    columns |= {"tax_current": current, "net_current": income - current}
    if a:
        columns |= {"tax_reform": a.tax, "net_reform": a.net_income()}
        if a.study.spec.behavior:
            columns["income_reform"] = study.per("household", a.situation.income)
    elif study.code.spec.data.observes_tax and tax is not study.current.tax:
        columns |= {"tax_observed": study.tax(), "residual": study.tax() - current}
    return _in_file_order(columns, np.minimum.reduceat(people.file_order, people.first_member))


def person_table(study: Study, taxes: Taxes, a: Assessment | None = None) -> pd.DataFrame:
    people = study.population
    columns = {"person_id": people.person_ids, "household_id": people.household_ids[people.household]}
    columns["marginal_current"] = taxes.marginal
    if a:
        columns["marginal_reform"] = a.situation.marginal
        if a.study.spec.behavior:
            columns["income_reform"] = a.situation.income
    columns |= {f"rule.{name}" if name in columns else name: amounts for name, amounts in taxes.by_rule.items()}
    return _in_file_order(columns, people.file_order)


def _in_file_order(columns: dict[str, Any], positions: np.ndarray) -> pd.DataFrame:
    order = slice(None) if (np.diff(positions) > 0).all() else np.argsort(positions)
    return pd.DataFrame({name: values[order] for name, values in columns.items()}, copy=False)
