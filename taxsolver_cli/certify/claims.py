"""Whether a schedule bears out what a run says of it. The run's own final check and `verify` both ask this."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from taxsolver_cli.certify.assessment import Assessment, Check
from taxsolver_cli.certify.conformity import design_faults
from taxsolver_cli.compiler.program import Goal

# The solver's value and the evaluator's may differ by this share of the objective's size.
AGREEMENT = 1e-6


def noise(goal: Goal, value: float) -> float:
    return AGREEMENT * max(abs(value), goal.unit)


def breach(check: Check) -> str:
    who = f" for {len(check.broken):,} {check.level}(s)" if check.level else ""
    return f"{check.origin.name}.{check.origin.key} is broken{who}, by up to {check.excess:.6g}"


def schedule_faults(assessment: Assessment, rounded: bool) -> Iterator[str]:
    yield from design_faults(assessment.study, assessment.law, rounded)
    yield from (breach(check) for check in assessment.checks if not check.holds)


def value_faults(achieved: float, goal: Goal, entry: Mapping[str, Any]) -> Iterator[str]:
    value = entry["value"]
    if value is not None and achieved > value + goal.slack + noise(goal, value):
        yield f"the schedule's {goal.name} of {achieved:.10g} is above the value claimed, {value:.10g}"


def _added_complexity(
    assessment: Assessment, goals: Sequence[Goal], entries: Sequence[Mapping[str, Any]]
) -> Iterator[str]:
    """Rounding may cost money, but it never adds a rule or a bracket."""
    for objective, goal, entry in zip(assessment.study.spec.objectives, goals, entries, strict=True):
        if objective.name == "complexity":
            yield from value_faults(assessment.achieved(objective), goal, entry)


def final_faults(
    assessment: Assessment, goals: Sequence[Goal], entries: Sequence[Mapping[str, Any]], rounded: bool
) -> Iterator[str]:
    """A schedule off the grid reaches each optimum within its slack, and does not beat any bound that applies to it."""
    yield from schedule_faults(assessment, rounded)
    if rounded:
        yield from _added_complexity(assessment, goals, entries)
    for objective, goal, entry in zip(assessment.study.spec.objectives, goals, entries, strict=True):
        achieved, value, bound = assessment.achieved(objective), entry["value"], entry["bound"]
        if bound is not None and achieved < bound - noise(goal, bound):
            yield f"the schedule's {goal.name} of {achieved:.10g} is under the bound claimed, {bound:.10g}"
        if value is None:
            return
        if not rounded:
            yield from value_faults(achieved, goal, entry)
        if achieved > value + goal.slack and rounded:
            # Later bounds are only about reforms within this slack.
            return
