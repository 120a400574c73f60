"""The check of a bound on the plain evaluator's results. It reads no matrix and no row."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from taxsolver_cli.arrays import Floats, Indices, Mask
from taxsolver_cli.compiler.bounds import RATE_TOLERANCE, Bound, Unit, direction
from taxsolver_cli.compiler.program import ConstraintId
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.simulator import Taxes
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.parallel import elementwise
from taxsolver_cli.spec.models.guarantees import AnyGuarantee
from taxsolver_cli.spec.models.rules import Level

NOBODY = np.zeros(0, np.intp)


@dataclass(frozen=True, eq=False)
class Check:
    """One side of one guarantee, at its worst case."""

    constraint_id: ConstraintId
    unit: Unit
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
class Evaluated:
    """A law with every number stated, as the plain evaluator applies it to every record."""

    study: ReformStudy
    law: Law
    situation: Taxes

    def net_income(self, level: Level = "household") -> Floats:
        is_kept = level == "household" and self.situation.participation_tax is None
        return self.income(level) - (self.tax if is_kept else self.study.per(level, self.situation.tax))

    def income(self, level: Level) -> Floats:
        people, income = self.study.population, self.situation.income
        return people.income_per(level) if income is people.income else self.study.per(level, income)

    @cached_property
    def tax(self) -> Floats:
        """Per household, with what revenue gains or loses where people like its earners start or stop working."""
        tax, extra = self.situation.tax, self.situation.participation_tax
        return self.study.per("household", tax if extra is None else tax + extra)

    @cached_property
    def revenue(self) -> float:
        return self.study.total(self.tax)


def check_records(bound: Bound, values: Floats, tolerance: Any, untouched: Mask | bool = False) -> Check:
    """Finds the worst covered record. `untouched` records never count as binding."""
    covered = np.broadcast_to(True if bound.covered is None else bound.covered, len(values))
    if not covered.any():
        return Check(bound.constraint_id, bound.unit, None, None, 0.0, True, False, bound.level, 0)

    def excess_of(covered: Mask, values: Floats, limit: Floats) -> Floats:
        return np.where(covered, bound.sign * (values - limit), -np.inf)

    excess = elementwise(excess_of, covered, values, bound.limit)
    on_bound = elementwise(lambda over, noise: np.abs(over) <= noise, excess, tolerance) & np.logical_not(untouched)
    # Written so that an undefined value counts as broken.
    broken, tight, largest = np.flatnonzero(~(excess <= tolerance)), np.flatnonzero(on_bound), float(excess.max())
    has_base = bound.base > 0
    closeness = np.divide(excess, bound.base, out=excess, where=has_base)
    closeness[~has_base] = -np.inf
    worst = int(closeness.argmax())
    achieved = float((values[worst] - bound.start[worst]) / bound.base[worst]) if closeness[worst] > -np.inf else None
    asked = float(bound.asked[worst if achieved is not None else covered.argmax()])
    verdict = largest, not len(broken), bool(len(tight))
    return Check(
        bound.constraint_id, bound.unit, asked, achieved, *verdict, bound.level, int(covered.sum()), tight, broken
    )


def check_total(bound: Bound, total: float, tolerance: Any) -> Check:
    """For a bound on one figure of all the covered households together."""
    check = check_records(replace(bound, covered=None), np.array([total]), tolerance)
    count = None if bound.covered is None else int(bound.covered.sum())
    return replace(check, level=None, covered=count, tight=NOBODY, broken=NOBODY)


def check_amount(
    constraint_id: ConstraintId, unit: Unit, asked: float, achieved: float, sign: float = 1.0, tolerance: float = 1e-9
) -> Check:
    """For one figure against a plain number, which is a cap unless `sign` is -1."""
    excess = sign * (achieved - asked)
    return Check(constraint_id, unit, asked, achieved, excess, excess <= tolerance, abs(excess) <= tolerance)


def check_statistic(
    a: Evaluated,
    name: str,
    guarantee: AnyGuarantee,
    value: float | None,
    terms: Callable[[str], tuple[float, float]] = lambda key: (0.0, 1.0),
    tolerance: float = RATE_TOLERANCE,
) -> Iterator[Check]:
    """Each side of a guarantee on one share. None holds, as it is about nobody; NaN is undefined, and does not.

    `terms` gives a bound's `start` and `base`, by its key.
    """
    covered = a.study.covered(getattr(guarantee, "where", None), "household")
    for key, asked in guarantee.bounds.items():
        side = ConstraintId("guarantee", name, key)
        assert isinstance(asked, float)
        if value is None or np.isnan(value):
            count = 0 if value is None else None
            yield Check(side, "share", asked, None, 0.0 if value is None else 1.0, value is None, False, covered=count)
        else:
            amounts = np.array([asked, *terms(key)])[:, None]
            bound = Bound(side, guarantee.kind, "share", "household", covered, direction(key), *amounts)
            yield check_total(bound, value, tolerance)
