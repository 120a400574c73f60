"""Whether a schedule bears out what a run says of it. The run's own final check and `verify` both ask this."""

from collections.abc import Iterator, Sequence

from taxsolver_cli.certify.assessment import Assessment, Check
from taxsolver_cli.certify.conformity import design_faults
from taxsolver_cli.certify.distance import better, worse
from taxsolver_cli.compiler.objectives import counts_rules
from taxsolver_cli.compiler.program import Objective
from taxsolver_cli.results.entries import ObjectiveEntry

# The solver's value and the evaluator's may differ by this share of the objective's size.
AGREEMENT = 1e-6


def noise(objective: Objective, value: float) -> float:
    return AGREEMENT * max(abs(value), objective.unit)


def breach(check: Check) -> str:
    who = f" for {len(check.broken):,} {check.level}(s)" if check.level else ""
    return f"{check.constraint_id.name}.{check.constraint_id.key} is broken{who}, by up to {check.excess:.6g}"


def schedule_faults(assessment: Assessment, rounded: bool) -> Iterator[str]:
    yield from design_faults(assessment.study, assessment.law, rounded)
    yield from map(breach, assessment.failures)


def value_faults(achieved: float, objective: Objective, entry: ObjectiveEntry) -> Iterator[str]:
    value = entry.value
    if value is not None and objective.sign * (achieved - value) > objective.slack + noise(objective, value):
        name = objective.name
        yield f"the schedule's {name} of {achieved:.10g} is {worse(name)} the value claimed, {value:.10g}"


def _added_complexity(
    assessment: Assessment, objectives: Sequence[Objective], entries: Sequence[ObjectiveEntry]
) -> Iterator[str]:
    """Rounding may cost money, but it never adds a rule or a bracket."""
    for objective_spec, objective, entry in zip(assessment.study.spec.objectives, objectives, entries, strict=True):
        if counts_rules(objective_spec.name):
            yield from value_faults(assessment.achieved(objective_spec), objective, entry)


def final_faults(
    assessment: Assessment, objectives: Sequence[Objective], entries: Sequence[ObjectiveEntry], rounded: bool
) -> Iterator[str]:
    """A schedule off the grid reaches each optimum within its slack, and does not beat any bound that applies to it."""
    yield from schedule_faults(assessment, rounded)
    if rounded:
        yield from _added_complexity(assessment, objectives, entries)
    for objective_spec, objective, entry in zip(assessment.study.spec.objectives, objectives, entries, strict=True):
        achieved, value, bound = assessment.achieved(objective_spec), entry.value, entry.bound
        if bound is not None and objective.sign * (bound - achieved) > noise(objective, bound):
            name = objective.name
            yield f"the schedule's {name} of {achieved:.10g} is {better(name)} the bound claimed, {bound:.10g}"
        if value is None:
            return
        if not rounded:
            yield from value_faults(achieved, objective, entry)
        if objective.sign * (achieved - value) > objective.slack and rounded:
            # Later bounds are only about reforms within this slack.
            return
