"""What earnings responses do under a schedule. The run writes these figures, and `verify` works them out again."""

from collections.abc import Sequence

import numpy as np

from taxsolver_cli.arrays import Floats, Mask
from taxsolver_cli.certify.assessment import Assessment, Check
from taxsolver_cli.compiler.guarantees import kind_of
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.matrices import build_matrices
from taxsolver_cli.law.other_incomes.moved import move_incomes
from taxsolver_cli.law.parameters import assign, open_parameters
from taxsolver_cli.law.responses import (
    PARTICIPATION,
    behavior_of,
    damped,
    extensive_margin,
    remaining_step,
    responses_of,
    static_situation,
    step_tolerance,
    true_situation,
)
from taxsolver_cli.law.schedule import enacted
from taxsolver_cli.law.simulator import Taxes
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.results.entries import Breach, Responses, WorkResponse

SAME_RATE = 1e-9


def law_at(study: ReformStudy, values: Sequence[float]) -> Law:
    """The law that the reform's open parameters give at these values."""
    return enacted(assign(study.draft, open_parameters(study.draft), values))


def replayed_incomes(study: ReformStudy, iterates: Sequence[Sequence[float]]) -> Floats:
    """Where a fixed-point run has moved incomes after the iterations that gave these parameters."""
    income = study.population.income
    for values in iterates:
        income = damped(study, income, remaining_step(study, law_at(study, values), income))
    return income


def behavior_findings(study: ReformStudy, a: Assessment | None, iterations: int) -> Responses:
    """Without a schedule, the figures that rest on one are left out."""
    responses = responses_of(study)
    found = Responses(
        method=behavior_of(study).method,
        iterations=iterations,
        near_100_percent=int(responses.near_100.sum()),
        negative_incomes=int((responses.income < 0).sum()),
        bracket_crossers=None,
        breaches=[],
    )
    if a is None:
        return found
    static = static_situation(study, a.law)
    wanted = responses.income_at(static.marginal)
    step = float(np.abs(wanted - a.situation.income).max())
    # Incomes that have not settled say little about what people would do under this schedule.
    income = a.situation.income if step <= step_tolerance(study) else wanted
    is_true = found.method == "simulated"
    true = a if is_true else Assessment(study, a.law, true_situation(study, a.law, income))
    unmoved = Assessment(study, a.law, static).revenue
    taxed_otherwise = _taxed_otherwise(study, static, true.situation)
    found.largest_step = step
    found.revenue_change = {"static": unmoved - study.revenue, "behavioral": a.revenue - unmoved}
    found.earnings_change = study.total(study.per("household", a.situation.income - static.income))
    found.pushed_below_zero = int(((income < 0) & (static.income > 0)).sum())
    found.bracket_crossers = int((taxed_otherwise | _in_another_bracket(study, a.law, income)).sum())
    found.taxed_otherwise = int(taxed_otherwise.sum())
    found.true_revenue = true.revenue
    found.breaches = [_breach(true, check) for check in true.checks if not check.holds]
    if is_true and (margin := extensive_margin(study)):
        shares, weight = margin.shares(a.law), study.population.weight
        found.earnings_change += float(weight @ (shares * income))
        found.participation = WorkResponse(
            into_work=float(weight @ np.maximum(shares, 0.0)),
            out_of_work=float(weight @ np.maximum(-shares, 0.0)),
            pushed_below_zero=int((shares < -1).sum()),
        )
        found.revenue_change["participation"] = a.situation.revenue_by_rule[PARTICIPATION]
    return found


def _in_another_bracket(study: ReformStudy, law: Law, income: Floats) -> Mask:
    """By the thresholds that the spec declares for the rules in force, also where the rate stays the same."""
    parameters, today = open_parameters(study.draft), study.population
    # No two brackets have the same rate at these values, so another bracket shows as another marginal rate.
    probe = np.cos(np.arange(1.0, len(parameters) + 1) ** 1.5) * [p.rule in law.rules for p in parameters]
    draft, moved, held = move_incomes(study.draft, today, income)
    before = build_matrices(study.draft, parameters, today).marginal.matrix @ probe
    after = build_matrices(draft, parameters, moved, today=held).marginal.matrix @ probe
    return (np.abs(after - before) > SAME_RATE) & (income != today.income)


def _taxed_otherwise(study: ReformStudy, static: Taxes, true: Taxes) -> Mask:
    """Those who move to another marginal rate, or past a jump in their household's tax."""
    people, change = study.population, true.income - static.income
    other_rate = (np.abs(true.marginal - static.marginal) > SAME_RATE) & (change != 0)
    surprise = study.per("household", true.tax - static.tax - change * static.marginal)
    jumped = np.abs(surprise) > study.money_tolerance(study.sample.income)
    jumped &= study.per("household", other_rate * 1.0) == 0
    return other_rate | (jumped[people.household] & (change != 0))


def _breach(true: Assessment, check: Check) -> Breach:
    """`excess` is how far the worst case is beyond the bound."""
    guarantee = (
        true.study.spec.guarantees.get(check.constraint_id.name) if check.constraint_id.kind == "guarantee" else None
    )
    return Breach(
        guarantee=check.constraint_id.name,
        bound=check.constraint_id.key,
        level=check.level,
        count=len(check.broken) if check.level else None,
        excess=check.excess,
        unit="share" if guarantee and kind_of(guarantee).unit == "share" else "money",
    )
