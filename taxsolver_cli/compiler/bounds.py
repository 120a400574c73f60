"""What each side of a guarantee asks of each household or person, in money or rates."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from taxsolver_cli.arrays import Floats, Mask
from taxsolver_cli.compiler.program import ConstraintId
from taxsolver_cli.law.study import Study
from taxsolver_cli.spec.expressions.expression import Expression
from taxsolver_cli.spec.models.guarantees import MarginalRateGuarantee, NetIncomeGuarantee, RevenueGuarantee
from taxsolver_cli.spec.models.rules import Level

RATE_TOLERANCE = 1e-6


def direction(key: str) -> float:
    """+1 for an upper bound and -1 for a lower one."""
    return -1.0 if key.startswith("min") else 1.0


def is_relative(key: str) -> bool:
    return key in ("min_change", "max_change")


@dataclass(frozen=True, eq=False)
class Bound:
    """Asks that `sign * value <= sign * (start + asked * base)` for every covered record."""

    constraint_id: ConstraintId
    measure: Literal["net_income", "marginal_rate", "revenue"]
    level: Level
    covered: Mask | None
    sign: float
    asked: Floats
    """The bound as the spec states it."""
    start: Floats
    """What a change is measured from; 0 for a level."""
    base: Floats
    """What a relative change applies to; 1 otherwise."""

    @cached_property
    def limit(self) -> Floats:
        return self.start + self.asked * self.base

    @property
    def is_share(self) -> bool:
        return self.measure == "marginal_rate" or is_relative(self.constraint_id.key)


def _same(value: float, count: int) -> Floats:
    return np.broadcast_to(value, count)


def record_bounds(study: Study, name: str, guarantee: NetIncomeGuarantee | MarginalRateGuarantee) -> list[Bound]:
    level = guarantee.level if isinstance(guarantee, NetIncomeGuarantee) else "person"
    covered = study.covered(guarantee.where, level)
    bounds = []
    for key, expression in guarantee.bounds.items():
        assert isinstance(expression, Expression)
        asked = study.read(expression, level, guarantee.where)
        start, base = _same(0.0, len(asked)), _same(1.0, len(asked))
        if isinstance(guarantee, NetIncomeGuarantee) and "change" in key:
            start = study.net_income(level, guarantee.against)
            base = np.maximum(start, 0.0) if is_relative(key) else base
        constraint_id = ConstraintId("guarantee", name, key)
        bounds.append(Bound(constraint_id, guarantee.kind, level, covered, direction(key), asked, start, base))
    return bounds


def revenue_bounds(study: Study, name: str, guarantee: RevenueGuarantee) -> list[Bound]:
    """Each has one entry: the total over the covered households."""
    covered = study.covered(guarantee.where, "household")
    before = study.total(study.tax("household", guarantee.against) * (1.0 if covered is None else covered))
    bounds = []
    for key, asked in guarantee.bounds.items():
        assert isinstance(asked, float)
        amounts = _same(asked, 1), _same(before, 1), _same(abs(before) if is_relative(key) else 1.0, 1)
        bounds.append(
            Bound(ConstraintId("guarantee", name, key), "revenue", "household", covered, direction(key), *amounts)
        )
    return bounds


def gross_revenue(study: Study) -> float:
    """The size of the public purse, which stays sensible where taxes and benefits cancel out."""
    return max(study.total(np.abs(study.tax())), 0.01 * study.total(np.abs(study.sample.income))) or 1.0


def typical_income(study: Study) -> float:
    """A middling household's net income, in whatever unit the data uses."""
    sizes = np.abs(study.net_income())
    return float(np.median(sizes[sizes > 0])) if (sizes > 0).any() else 1.0
