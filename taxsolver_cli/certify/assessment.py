"""Holds a stated law, as the plain evaluator applies it to every record, against the guarantees and objectives."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np

from taxsolver_cli.arrays import Floats, Indices, Mask
from taxsolver_cli.compiler.bounds import (
    RATE_TOLERANCE,
    Bound,
    gross_revenue,
    record_bounds,
    revenue_bounds,
)
from taxsolver_cli.compiler.objectives import no_loss_at_zero
from taxsolver_cli.compiler.program import ConstraintId
from taxsolver_cli.formulation import Change, applies
from taxsolver_cli.law.complexity import complexity, parts
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.situation import Situation
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.spec.expressions.expression import Expression
from taxsolver_cli.spec.models.guarantees import (
    ChoiceGuarantee,
    ComplexityGuarantee,
    MarginalRateGuarantee,
    NetIncomeGuarantee,
    PovertyGapGuarantee,
    RevenueGuarantee,
)
from taxsolver_cli.spec.models.reform import Measure, ObjectiveSpec
from taxsolver_cli.spec.models.rules import Level

NOBODY = np.zeros(0, np.intp)


@dataclass(frozen=True, eq=False)
class Check:
    """One side of one guarantee, at its worst case."""

    constraint_id: ConstraintId
    unit: Literal["share", "money", "count"]
    asked: float | None
    achieved: float | None
    """In the bound's own terms. None if it covers nobody."""
    excess: float
    """By how much the worst case is over the bound, in money or as a rate; negative for room to spare."""
    holds: bool
    binding: bool
    level: Level | None = None
    covered: int | None = None
    tight: Indices = field(default_factory=lambda: NOBODY)
    """The households or persons that are exactly on the bound."""
    broken: Indices = field(default_factory=lambda: NOBODY)


@dataclass(frozen=True, eq=False)
class Assessment:
    study: ReformStudy
    law: Law
    situation: Situation

    def net_income(self, level: Level = "household") -> Floats:
        return self.study.per(level, self.situation.income) - self.study.per(level, self.situation.tax)

    @cached_property
    def tax(self) -> Floats:
        """Per household."""
        return self.study.per("household", self.situation.tax)

    @cached_property
    def revenue(self) -> float:
        return self.study.total(self.tax)

    @cached_property
    def checks(self) -> list[Check]:
        guarantees = self.study.spec.guarantees
        found = [check for name, g in guarantees.items() for check in CHECKERS[g.kind](self, name, g)]
        if bound := no_loss_at_zero(self.study):
            found.append(_check_records(self, bound))
        return found

    def achieved(self, objective: ObjectiveSpec) -> float:
        return float(sum(w * MEASURES[measure](self, objective) for measure, w in objective.weights.items() if w))

    def poverty_gap(
        self, line: Expression, worst: float | None, where: Expression | None = None
    ) -> tuple[float, float]:
        """The gap, and the weighted sum of the lines."""
        study = self.study
        covered, lines = study.covered(where, "household"), study.read(line, "household", where)
        weights = study.population.household_weight * (1.0 if covered is None else covered)
        shortfall, total = np.maximum(lines - self.net_income(), 0.0), float((weights * np.abs(lines)).sum())
        if worst is not None:
            order = np.argsort(-shortfall, kind="stable")
            shortfall, weights = shortfall[order], np.diff(np.minimum(np.cumsum(weights[order]), worst), prepend=0.0)
        return float((weights * shortfall).sum()), total

    @cached_property
    def max_loss(self) -> float:
        """Negative if everybody gains."""
        today = self.study.net_income()
        positive = today > 0
        return float((1 - self.net_income()[positive] / today[positive]).max()) if positive.any() else 0.0


def _check_records(a: Assessment, bound: Bound) -> Check:
    if bound.measure == "marginal_rate":
        return _worst_case(bound, a.situation.marginal, RATE_TOLERANCE)
    values = a.net_income(bound.level)
    concerned = np.maximum(np.abs(bound.limit), np.abs(a.study.net_income(bound.level)))
    return _worst_case(bound, values, a.study.money_tolerance(concerned), _untouched(a, bound))


def _untouched(a: Assessment, bound: Bound) -> Mask:
    """Records that lie on a bound only because they have nothing: a percentage of nothing gives no room when it is
    relaxed, and nor does any bound for those who neither earn nor pay, before or after.
    """
    study, level = a.study, bound.level
    figures = study.per(level, a.situation.income), study.net_income(level), a.net_income(level)
    untouched = (bound.base <= 0) | np.logical_and.reduce([figure == 0 for figure in figures])
    return untouched & applies(Change.UNTOUCHED_NOT_BINDING)


def _worst_case(bound: Bound, values: Floats, tolerance: Any, untouched: Mask | bool = False) -> Check:
    unit: Literal["share", "money"] = "share" if bound.is_share else "money"
    is_total = bound.measure == "revenue"
    level = None if is_total else bound.level
    covered = np.broadcast_to(True if bound.covered is None or is_total else bound.covered, len(values))
    count = int((covered if bound.covered is None else bound.covered).sum())
    if not covered.any():
        return Check(bound.constraint_id, unit, None, None, 0.0, True, False, level, 0)
    excess = np.where(covered, bound.sign * (values - bound.limit), -np.inf)
    on_bound = (np.abs(excess) <= tolerance) & np.logical_not(untouched)
    # Written so that an undefined value counts as broken.
    broken, tight = np.flatnonzero(~(excess <= tolerance)), np.flatnonzero(on_bound)
    closeness = np.divide(excess, bound.base, out=np.full(len(excess), -np.inf), where=bound.base > 0)
    worst = int(closeness.argmax())
    achieved = float((values[worst] - bound.start[worst]) / bound.base[worst]) if closeness[worst] > -np.inf else None
    asked = float(bound.asked[worst if achieved is not None else covered.argmax()])
    verdict = float(excess.max()), not len(broken), bool(len(tight))
    if is_total:
        return Check(
            bound.constraint_id, unit, asked, achieved, *verdict, None, None if bound.covered is None else count
        )
    return Check(bound.constraint_id, unit, asked, achieved, *verdict, level, count, tight, broken)


def _per_record(a: Assessment, name: str, guarantee: NetIncomeGuarantee | MarginalRateGuarantee) -> Iterator[Check]:
    return (_check_records(a, bound) for bound in record_bounds(a.study, name, guarantee))


def _revenue(a: Assessment, name: str, guarantee: RevenueGuarantee) -> Iterator[Check]:
    for bound in revenue_bounds(a.study, name, guarantee):
        revenue = a.revenue if bound.covered is None else a.study.total(a.tax * bound.covered)
        concerned = max(abs(bound.limit[0]), abs(a.study.revenue), gross_revenue(a.study) / 10)
        yield _worst_case(bound, np.array([revenue]), a.study.money_tolerance(concerned))


def _poverty_gap(a: Assessment, name: str, guarantee: PovertyGapGuarantee) -> Iterator[Check]:
    gap, lines = a.poverty_gap(guarantee.line, guarantee.worst, guarantee.where)
    excess, tolerance = gap - guarantee.max, float(a.study.money_tolerance(lines))
    covered = a.study.covered(guarantee.where, "household")
    verdict = excess <= tolerance, abs(excess) <= tolerance
    count = None if covered is None else int(covered.sum())
    yield Check(ConstraintId("guarantee", name, "max"), "money", guarantee.max, gap, excess, *verdict, None, count)


def _counted(constraint_id: ConstraintId, asked: float, achieved: float, sign: float) -> Check:
    excess = sign * (achieved - asked)
    return Check(constraint_id, "count", asked, achieved, excess, excess <= 1e-9, abs(excess) <= 1e-9)


def _complexity(a: Assessment, name: str, guarantee: ComplexityGuarantee) -> Iterator[Check]:
    yield _counted(ConstraintId("guarantee", name, "max"), guarantee.max, complexity(a.law) or 0.0, 1.0)


def _choice(a: Assessment, name: str, guarantee: ChoiceGuarantee) -> Iterator[Check]:
    in_force = sum(rule in a.law.rules and parts(a.law, rule) > 0 for rule in guarantee.rules)
    yield _counted(
        ConstraintId("guarantee", name, "rules"), 1, in_force, 1.0 if guarantee.kind == "at_most_one" else -1.0
    )


CHECKERS: dict[str, Callable[[Assessment, str, Any], Iterator[Check]]] = {
    "net_income": _per_record,
    "marginal_rate": _per_record,
    "revenue": _revenue,
    "poverty_gap": _poverty_gap,
    "complexity": _complexity,
    "at_most_one": _choice,
    "at_least_one": _choice,
}

MEASURES: dict[Measure, Callable[[Assessment, Any], float]] = {
    "revenue_loss": lambda a, _: a.study.revenue - a.revenue,
    "complexity": lambda a, _: complexity(a.law) or 0.0,
    "poverty_gap": lambda a, objective: a.poverty_gap(objective.line, objective.worst)[0],
    "income_change": lambda a, _: a.study.total(np.abs(a.net_income() - a.study.net_income())),
    "max_marginal_rate": lambda a, _: float(a.situation.marginal.max()),
    "max_loss": lambda a, _: a.max_loss,
}
