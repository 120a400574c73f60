"""The elasticity of taxable income: how earnings answer a change in the marginal rate, and the tax that follows."""

from dataclasses import dataclass, replace

import numpy as np

from taxsolver_cli.arrays import Floats, Mask
from taxsolver_cli.errors import InputError
from taxsolver_cli.law.extensive_margin import ExtensiveMargin
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.other_incomes.moved import move_incomes
from taxsolver_cli.law.other_incomes.participation import Participation
from taxsolver_cli.law.simulator import Taxes, gather, simulate
from taxsolver_cli.law.study import ReformStudy, Study
from taxsolver_cli.spec.models.reform import Behavior

# The response divides by 1 - t0, so from this rate on it is absurdly large, undefined or of the wrong sign.
NEAR_100 = 0.95
RESPONSES, PARTICIPATION = "(earnings responses)", "(participation responses)"


@dataclass(frozen=True, eq=False)
class Responses:
    """Per person. At an elasticity of 0.2, a cut from 50% to 40% takes earnings of 50,000 to 52,000."""

    income: Floats
    current_rate: Floats
    sensitivity: Floats
    """What the person earns more for each whole unit by which their marginal rate falls."""
    near_100: Mask

    def income_at(self, rate: Floats) -> Floats:
        return self.income + self.sensitivity * (self.current_rate - rate)


def behavior_of(study: ReformStudy) -> Behavior:
    assert study.spec.behavior is not None
    return study.spec.behavior


def step_tolerance(study: ReformStudy) -> float:
    """How far an income may be from its response once a fixed-point iteration has converged."""
    return behavior_of(study).tolerance or study.money_unit


def method_of(study: ReformStudy) -> str | None:
    return study.spec.behavior.method if study.spec.behavior else None


def responses_of(study: ReformStudy) -> Responses:
    # The key holds the study itself, which compares by identity.
    return study.sample.memo.get("responses", study, lambda: _responses(study))


def _responses(study: ReformStudy) -> Responses:
    income, rate = study.population.income, _current_rate(study)
    near_100 = rate >= NEAR_100 - 1e-12
    # Taken literally, the formula would have a lower rate deepen a loss.
    earnings = np.where(near_100, 0.0, np.maximum(income, 0.0))
    elasticity = study.read(behavior_of(study).elasticity, "person")
    return Responses(income, rate, earnings * elasticity / np.where(near_100, 1.0, 1 - rate), near_100)


def extensive_margin(study: ReformStudy) -> ExtensiveMargin | None:
    """None if nobody starts or stops working."""
    return study.sample.memo.get("extensive margin", study, lambda: _extensive_margin(study))


def _extensive_margin(study: ReformStudy) -> ExtensiveMargin | None:
    if (stated := behavior_of(study).participation_elasticity) is None:
        return None
    elasticity, people = study.read(stated, "person"), study.population
    if elasticity.any() and study.law.unstated:
        cause = f"today's participation tax rates are not known, since '{study.law.unstated[0]}' is not stated"
        keys = ("behavior", "participation_elasticity")
        raise InputError(study.reform.problem(keys, cause, "Find the rule with `taxsolve recover`."))
    rate = Participation(study.law, people, elasticity != 0).rates(study.law)
    # The rate is NaN for those without income, who are held like those near 100%.
    responds = rate < NEAR_100 - 1e-12
    rate = np.where(responds, rate, 0.0)
    return ExtensiveMargin(study.law, people, rate, responds * elasticity / (1 - rate)) if responds.any() else None


def _current_rate(study: ReformStudy) -> Floats:
    source, code = behavior_of(study).current_rate, study.code.spec
    observed = code.data.marginal_rate or (code.remainder and code.remainder.marginal_rate)
    name_it = "Name a column of observed rates under `data.marginal_rate` in the tax code"
    if observed and source != "rules":
        return study.current.marginal
    if source == "observed":
        raise _refusal(study, "no marginal rate is observed", f"{name_it}, or use `current_rate: rules`.")
    if study.modelled is None:
        cause = f"today's marginal rates cannot come from the rules, since '{study.law.unstated[0]}' is not stated"
        raise _refusal(study, cause, f"{name_it}, or find the rule with `taxsolve recover`.")
    if source is None and len(unexplained := _unexplained(study, study.modelled.tax)):
        largest = format(unexplained.max(), ",.2f" if unexplained.max() >= 1 else ".3g")
        cause = (
            f"the rules leave up to {largest} of tax unexplained in {len(unexplained):,} household(s), "
            "so their slope may not be today's marginal rate"
        )
        raise _refusal(study, cause, f"{name_it}, or accept the slope with `behavior.current_rate: rules`.")
    return study.modelled.marginal


def _unexplained(study: ReformStudy, modelled: Floats) -> Floats:
    """The households' remainders that are larger than rounding to whole units of money."""
    rest = study.current.tax - modelled
    if study.law.remainder:
        rest = rest + gather(study.law, study.population, lambda simulator: simulator.remainder().tax)
    size = np.abs(study.per("household", rest))
    return size[size > study.allowed_residual(study.money_unit)]


def _refusal(study: ReformStudy, cause: str, remedy: str) -> InputError:
    return InputError(study.reform.problem(("behavior", "current_rate"), cause, remedy))


def static_situation(study: Study, law: Law) -> Taxes:
    """Everybody keeps today's income."""
    return simulate(law, study.population)


def true_situation(study: Study, law: Law, income: Floats) -> Taxes:
    """The schedule as it would be applied to these incomes. Only the groups stay as they are today."""
    return simulate(*move_incomes(law, study.population, income))


def simulated_situation(study: ReformStudy, law: Law, income: Floats) -> Taxes:
    """The true schedule at these incomes, and the tax of those who start or stop working."""
    following, moved, today = move_incomes(law, study.population, income)
    taxes = simulate(following, moved, today)
    if not (margin := extensive_margin(study)):
        return taxes
    extra = margin.extra_tax(law, moved)
    revenue = taxes.revenue_by_rule | {PARTICIPATION: float(study.population.weight @ extra)}
    return replace(taxes, participation_tax=extra, revenue_by_rule=revenue)


def modelled_situation(study: ReformStudy, law: Law, income: Floats | None = None) -> Taxes:
    """In the terms of the spec's own model. `income` is what a fixed-point iteration held incomes at."""
    static = static_situation(study, law)
    if income is not None:
        return replace(true_situation(study, law, income), marginal=static.marginal)
    if method_of(study) == "simulated":
        return simulated_situation(study, law, responses_of(study).income_at(static.marginal))
    if method_of(study) != "direct":
        return static
    income = responses_of(study).income_at(static.marginal)
    extra = (income - static.income) * static.marginal
    revenue = static.revenue_by_rule | {RESPONSES: float(study.population.weight @ extra)}
    return Taxes(income, static.tax + extra, static.marginal, revenue_by_rule=revenue)


def remaining_step(study: ReformStudy, law: Law, income: Floats) -> Floats:
    """From these incomes to those that the law calls forth, with each rate read at today's income."""
    return responses_of(study).income_at(simulate(law, study.population).marginal) - income


def damped(study: ReformStudy, income: Floats, step: Floats) -> Floats:
    return income + behavior_of(study).damping * step
