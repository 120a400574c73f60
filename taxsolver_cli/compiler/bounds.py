"""What each side of a guarantee asks of each household or person, in money or rates."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from taxsolver_cli.arrays import Floats, Mask
from taxsolver_cli.compiler.program import ConstraintId
from taxsolver_cli.law.study import Study
from taxsolver_cli.parallel import elementwise
from taxsolver_cli.spec.expressions.expression import Expression
from taxsolver_cli.spec.models.guarantees import AnyGuarantee
from taxsolver_cli.spec.models.rules import Level

RATE_TOLERANCE = 1e-6
POINT = 0.01
Unit = Literal["share", "money", "count"]


def direction(key: str) -> float:
    """+1 for an upper bound and -1 for a lower one."""
    return -1.0 if key.startswith("min") else 1.0


def is_relative(key: str) -> bool:
    return key in ("min_change", "max_change")


@dataclass(frozen=True, eq=False)
class Bound:
    """Asks that `sign * value <= sign * (start + asked * base)` for every covered record.

    With `min_change: -5%`, a household that has 20,000 today gets `sign` -1, `asked` -0.05, and `start` and `base`
    20,000. Its `limit` is 19,000.
    """

    constraint_id: ConstraintId
    measure: str
    """What is bounded, by the `kind` of its guarantee."""
    unit: Unit
    """That of `asked`."""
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
        parts = self.start, self.asked, self.base
        if all(part.strides == (0,) for part in parts):
            # One number stands for all the records.
            return np.broadcast_to(self.start[:1] + self.asked[:1] * self.base[:1], self.asked.shape)
        return elementwise(lambda start, asked, base: start + asked * base, *parts)


def stated_bounds(study: Study, name: str, guarantee: AnyGuarantee, level: Level, unit: Unit) -> Iterator[Bound]:
    """Each side of a guarantee, with its expression read for every record."""
    where = getattr(guarantee, "where", None)
    covered = study.covered(where, level)
    for key, expression in guarantee.bounds.items():
        assert isinstance(expression, Expression)
        asked, constraint_id = study.read(expression, level, where), ConstraintId("guarantee", name, key)
        zero, one = np.broadcast_to(0.0, len(asked)), np.broadcast_to(1.0, len(asked))
        yield Bound(constraint_id, guarantee.kind, unit, level, covered, direction(key), asked, zero, one)


def gross_revenue(study: Study) -> float:
    """The size of the public purse, which stays sensible where taxes and benefits cancel out."""
    return max(study.total(np.abs(study.tax())), 0.01 * study.total(np.abs(study.sample.income))) or 1.0
