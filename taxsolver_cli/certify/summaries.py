"""Parts of `result.json` that the run writes and `verify` works out again, with the same functions."""

from collections.abc import Sequence

from taxsolver_cli.certify.assessment import Assessment
from taxsolver_cli.certify.certificate import FORMAT
from taxsolver_cli.compiler.objectives import counts_rules
from taxsolver_cli.law.complexity import complexity
from taxsolver_cli.law.linearised import Identification
from taxsolver_cli.law.study import ReformStudy, Study
from taxsolver_cli.results.entries import BeforeAfter, Coverage, Fit, ObjectiveEntry, Revenue, Rounding, Unidentified
from taxsolver_cli.results.summary import RunKind, Summary
from taxsolver_cli.status import Status


def opening_summary(kind: RunKind, name: str, status: Status, study: Study) -> Summary:
    """The keys that every `result.json` starts with."""
    currency, data, warnings = study.code.spec.currency, data_summary(study), list(study.warnings)
    return Summary(format=FORMAT, status=status, kind=kind, name=name, currency=currency, data=data, warnings=warnings)


def unreformed_summary(status: Status, study: ReformStudy) -> Summary:
    """What a reform says even when it has no schedule."""
    summary = opening_summary("reform", study.spec.name, status, study)
    summary.revenue = Revenue(current=study.revenue, reform=None)
    summary.complexity = BeforeAfter(current=complexity(study.law), reform=None)
    return summary


def rounding_entry(objectives: Sequence[ObjectiveEntry], exact: Assessment, rounded: Assessment | None) -> Rounding:
    """The cost is in the first objective that rounding can change."""
    if rounded is None:
        return Rounding(found=False, cost=None)
    for entry, objective in zip(objectives, exact.study.spec.objectives, strict=True):
        if not counts_rules(objective.name):
            achieved = rounded.achieved(objective)
            above = None if entry.bound is None else objective.sign * (achieved - entry.bound)
            cost = objective.sign * (achieved - exact.achieved(objective))
            return Rounding(found=True, objective=objective.name, cost=cost, above_bound=above)
    return Rounding(found=True, cost=0.0)


def add_identification(fit: Fit, found: Identification) -> None:
    """Which parameters of a recovery the data determines."""
    parameters = found.tax.parameters
    fit.unidentified = [
        Unidentified(parameter=p.name, rule=p.rule, threshold=p.threshold, reason=item.reason)
        for item in found.undetermined
        for p in [parameters[item.position]]
    ]
    fit.parameters = sum(low < high for low, high in (parameter.reach for parameter in parameters))
    fit.rank = fit.parameters - found.loose.shape[1]
    if found.tax.needs_search:
        fit.nonlinear = found.tax.nonlinear
        fit.intervals = {parameters[at].name: list(ends) for at, ends in found.intervals.items()}
    if values := {p.name: value for p, value in zip(parameters, found.known, strict=True) if p.keys}:
        fit.values = values


def scenario_clause(study: ReformStudy) -> str:
    """Ends a claim about the base data that holds for the scenarios too."""
    return f", and in each scenario ({', '.join(study.scenarios)})" if study.scenarios else ""


def data_summary(study: Study) -> Coverage:
    people, population, notes = study.population, None, list(study.sample.notes)
    if study.code.spec.data.weight:
        weights = people.household_weight
        population = {"persons": float((weights * people.members).sum()), "households": float(weights.sum())}
    sizes, sampling = {"persons": people.persons, "households": people.households}, study.sampling.method
    return Coverage(**sizes, population=population, sampling=sampling, notes=notes)
