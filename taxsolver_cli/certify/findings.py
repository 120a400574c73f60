"""The figures of a run that follow from its schedule alone. The run writes them, and `verify` works them out again."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from taxsolver_cli.arrays import Floats, Mask
from taxsolver_cli.certify.assessment import Assessment, Check
from taxsolver_cli.certify.behavior import behavior_findings
from taxsolver_cli.certify.certificate import FORMAT
from taxsolver_cli.certify.summaries import data_summary
from taxsolver_cli.compiler.margins import MarginCheck
from taxsolver_cli.law.complexity import complexity, parts
from taxsolver_cli.law.consolidated import consolidate
from taxsolver_cli.law.describe import describe
from taxsolver_cli.law.draft import written_out
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.schedule import rules_summary
from taxsolver_cli.law.simulator import Taxes
from taxsolver_cli.law.statistics import fates, poverty_gap
from taxsolver_cli.law.study import Study
from taxsolver_cli.parallel import elementwise
from taxsolver_cli.results.entries import (
    BeforeAfter,
    BoundEntry,
    Changes,
    Fit,
    GuaranteeEntry,
    Revenue,
    RuleEntry,
    TaxGroup,
)
from taxsolver_cli.results.statistics.influence import with_errors
from taxsolver_cli.results.summary import ChainSummary, ScenarioEntry, StepInBrief, Summary
from taxsolver_cli.spec.models.reform import HEADCOUNTS
from taxsolver_cli.status import Status

MISFITS_LISTED = 20


def finite(value: float | None) -> float | None:
    """JSON has no NaN or infinity."""
    return float(value) + 0.0 if value is not None and np.isfinite(value) else None


def rules_in_force(law: Law) -> list[str]:
    return [name for name in law.rules if parts(law, name)]


def rule_entries(law: Law, names: Collection[str], scaled: Collection[str] = ()) -> dict[str, RuleEntry]:
    return {name: RuleEntry(**entry) for name, entry in rules_summary(law, names, scaled).items()}


def add_parameters(summary: Summary, today: Law, new: Law | None = None) -> None:
    """A parameter that is new, or unknown, has no value today."""

    def value(law: Law, name: str) -> float | None:
        return finite(law.parameters[name].value) if name in law.parameters else None

    if names := (new or today).parameters:
        summary.parameters = {name: BeforeAfter(current=value(today, name)) for name in names}
    for name, entry in summary.parameters.items():
        if new:
            entry.reform = value(new, name)


def revenue_entry(study: Study, **taxes: Floats) -> Revenue:
    """`taxes` are per household, by state."""
    return with_errors(Revenue(**{state: study.total(tax) for state, tax in taxes.items()}), study.sampling, taxes)


def add_reform_findings(summary: Summary, a: Assessment) -> None:
    study = a.study
    scaled = [*study.spec.reuse, *(name for name, rule in study.draft.rules.items() if rule.has_open_scale)]
    for entry, objective in zip(summary.objectives, study.spec.objectives, strict=True):
        entry.achieved = a.achieved(objective)
    summary.revenue = revenue_entry(study, current=study.tax(), reform=a.tax)
    summary.complexity = BeforeAfter(current=complexity(study.law), reform=complexity(a.law))
    add_parameters(summary, Law.of(study.code), a.law)
    summary.rules = rule_entries(a.law, rules_in_force(a.law), scaled)
    summary.guarantees = guarantee_findings(a)
    if a.scenarios:
        summary.scenarios = {name: _scenario_findings(scenario) for name, scenario in a.scenarios.items()}
    summary.changes = changes(study, study.net_income(), a.net_income())
    if any(measure in HEADCOUNTS for objective in study.spec.objectives for measure in objective.weights):
        lines = study.equivalence.poverty_line(study.net_income()) * study.equivalence.scale
        gaps = [
            poverty_gap(net, study.population.household_weight, lines) for net in (study.net_income(), a.net_income())
        ]
        summary.poverty_gap = BeforeAfter(current=gaps[0], reform=gaps[1])
    summary.max_marginal_rate = BeforeAfter(
        current=finite(study.current.marginal.max()), reform=a.situation.marginal.max()
    )


def _scenario_findings(a: Assessment) -> ScenarioEntry:
    study = a.study
    entry = ScenarioEntry(
        data=data_summary(study),
        revenue=Revenue(current=study.revenue, reform=a.revenue),
        changes=changes(study, study.net_income(), a.net_income()),
        guarantees={study.declared(name): found for name, found in guarantee_findings(a).items()},
    )
    if study.spec.behavior:
        entry.behavior = behavior_findings(study, a, iterations=1)
    return entry


def chain_findings(steps: Sequence[Summary], planned: int, last: Assessment | None) -> ChainSummary:
    found = ChainSummary(
        format=FORMAT,
        status=next((step.status for step in steps[::-1] if step.status != Status.OPTIMAL), Status.OPTIMAL),
        kind="chain",
        currency=steps[-1].currency,
        planned_steps=planned,
        steps=[StepInBrief.model_validate(step.content(), extra="ignore") for step in steps],
    )
    if last:
        study = last.study
        found.revenue = revenue_entry(study, current=study.tax(against="original"), reform=last.tax)
        found.complexity = BeforeAfter(current=steps[0].complexity.current, reform=complexity(last.law))
        found.changes = changes(study, study.net_income(against="original"), last.net_income())
        found.rules = steps[-1].rules
        if parameters := steps[-1].parameters:
            first = {name: entry.current for name, entry in steps[0].parameters.items()}
            found.parameters = {n: BeforeAfter(current=first.get(n), reform=e.reform) for n, e in parameters.items()}
    return found


def changes(study: Study, before: Floats, after: Floats) -> Changes:
    """Weighted shares of households."""

    def share_of_before(old: Floats, new: Floats) -> Floats:
        return np.divide(new - old, old, out=np.zeros(len(old)), where=old > 0)

    everyone, relative = float(study.population.household_weight.sum()), elementwise(share_of_before, before, after)
    return Changes(
        **{fate: study.total(met) / everyone for fate, met in fates(before, after, study.money_tolerance).items()},
        largest_loss=float(-relative.min(initial=0.0)) + 0.0,
        largest_gain=float(relative.max(initial=0.0)),
    )


def guarantee_findings(a: Assessment) -> dict[str, GuaranteeEntry]:
    found = {}
    for name, guarantee in a.study.spec.guarantees.items():
        checks = [check for check in a.checks if check.constraint_id[:2] == ("guarantee", name)]
        found[name] = GuaranteeEntry(
            kind=guarantee.kind,
            holds=all(check.holds for check in checks),
            binding=any(check.binding for check in checks),
            bounds={check.constraint_id.key: _side(a, check) for check in checks},
        )
    return found


def _side(a: Assessment, check: Check) -> BoundEntry:
    entry = BoundEntry(unit=check.unit, asked=check.asked, achieved=finite(check.achieved), binding=check.binding)
    if isinstance(check, MarginCheck):
        entry.margin = check.margin
    if check.level:
        entry.level, entry.covered, entry.binding_count = check.level, check.covered, len(check.tight)
        entry.who = describe(a.study, check.level, check.tight) if len(check.tight) else None
    return entry


def add_simulation_findings(summary: Summary, study: Study, law: Law, taxes: Taxes, tolerance: float) -> None:
    """For `simulate` and `recover`. Where `law` leaves parameters unknown, `taxes` come from one of the best fits."""
    summary.revenue = revenue_entry(study, current=study.per("household", taxes.tax))
    summary.complexity = BeforeAfter(current=complexity(law))
    shown = [name for name in law.rules if study.law.unstated or parts(law, name)]
    add_parameters(summary, law)
    summary.rules = rule_entries(written_out(law), shown, [n for n in shown if study.law.rules[n].has_open_scale])
    summary.revenue_by_rule = {name: total for name, total in taxes.revenue_by_rule.items() if name not in law.unstated}
    if study.code.spec.data.observes_tax:
        summary.revenue.observed = study.revenue
        summary.fit = fit_findings(study, taxes, tolerance)
    if summary.kind == "simulate":
        summary.consolidated = [TaxGroup(**group) for group in consolidate(study)]


def fit_findings(study: Study, modelled: Taxes, tolerance: float) -> Fit:
    """How the rules compare with observed tax, per household."""
    people = study.population
    residual = study.tax() - study.per("household", modelled.tax)
    size = np.abs(residual)
    misfits = np.flatnonzero(size > study.allowed_residual(tolerance))
    worst = misfits[np.argsort(-size[misfits], kind="stable")[:MISFITS_LISTED]]
    return Fit(
        tolerance=tolerance,
        max_residual=float(size.max()),
        mean_residual=float(size.mean()),
        misfit_count=len(misfits),
        misfits=people.household_ids[worst].tolist(),
        misfit_residuals=residual[worst].tolist(),
    )


def household_table(study: Study, tax: Floats, a: Assessment | None = None) -> dict[str, Any]:
    """In the order of the data file. `tax` is today's, per person."""
    people, income, current = study.population, study.sample.income, study.per("household", tax)
    columns = {"household_id": people.household_ids, "weight": people.household_weight, "income": income}
    columns |= {"tax_current": current, "net_current": income - current}
    if a:
        columns |= {"tax_reform": study.per("household", a.situation.tax), "net_reform": a.net_income()} | _breaches(a)
        if a.study.spec.behavior:
            columns["income_reform"] = study.per("household", a.situation.income)
        if a.situation.participation_tax is not None:
            columns["participation_tax"] = study.per("household", a.situation.participation_tax)
    elif study.code.spec.data.observes_tax and tax is not study.current.tax:
        columns |= {"tax_observed": study.tax(), "residual": study.tax() - current}
    return _in_file_order(columns, np.minimum.reduceat(people.file_order, people.first_member))


def _breaches(a: Assessment) -> dict[str, Mask]:
    """For each guarantee that a scored law breaks for single records, the households that hold one."""
    people, found = a.study.population, dict[str, Mask]()
    for check in a.checks:
        if check.constraint_id.kind == "guarantee" and check.level and len(check.broken):
            marks = found.setdefault(f"broken.{check.constraint_id.name}", np.zeros(people.households, bool))
            marks[people.household_of(check.level)[check.broken]] = True
    return found


def person_table(study: Study, taxes: Taxes, a: Assessment | None = None) -> dict[str, Any]:
    people = study.population
    columns = {"person_id": people.person_ids, "household_id": people.household_ids[people.household]}
    columns["marginal_current"] = taxes.marginal
    if a:
        columns["marginal_reform"] = a.situation.marginal
        if a.study.spec.behavior:
            columns["income_reform"] = a.situation.income
    columns |= {f"rule.{name}" if name in columns else name: amounts for name, amounts in taxes.by_rule.items()}
    return _in_file_order(columns, people.file_order)


def _in_file_order(columns: dict[str, np.ndarray], positions: np.ndarray) -> dict[str, Any]:
    order = slice(None) if (np.diff(positions) > 0).all() else np.argsort(positions)
    return {name: values[order] for name, values in columns.items()}
