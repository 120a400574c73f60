"""How each person's earnings answer a change in their marginal rate."""

from dataclasses import dataclass

import numpy as np

from taxsolver_cli.arrays import Floats, Mask
from taxsolver_cli.errors import InputError
from taxsolver_cli.law.simulator import gather
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.spec.models.reform import Behavior

# The response divides by 1 - t0, so from this rate on it is absurdly large, undefined or of the wrong sign.
NEAR_100 = 0.95


@dataclass(frozen=True, eq=False)
class Responses:
    """Per person."""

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
