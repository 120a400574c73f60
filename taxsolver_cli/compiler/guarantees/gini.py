"""A cap on the Gini coefficient: half the mean absolute difference, which is convex, over the mean, which is linear.

The Gini counts a negative income as 0, and that kink is not convex. So a household that the spec lets end on either
side of zero gets a binary. Floors on net income usually leave few such households, or none.
"""

from collections.abc import Iterator

import numpy as np

from taxsolver_cli import limits
from taxsolver_cli.arrays import Floats
from taxsolver_cli.compiler.bounds import POINT, is_relative
from taxsolver_cli.compiler.checks import Check, Evaluated, check_statistic
from taxsolver_cli.compiler.compilation import Compilation
from taxsolver_cli.compiler.guarantees.kind import GuaranteeKind
from taxsolver_cli.compiler.guarantees.net_income import floors
from taxsolver_cli.compiler.program import ConstraintId, LinearExpr
from taxsolver_cli.compiler.tangents import PRECISION, Tangents
from taxsolver_cli.errors import InputError
from taxsolver_cli.law.statistics import gini_weights
from taxsolver_cli.law.study import Study
from taxsolver_cli.spec.document import Keys
from taxsolver_cli.spec.expressions.expression import Expression
from taxsolver_cli.spec.models.guarantees import GiniGuarantee

# An income within this share of a typical one is taken for 0, since the ends of ranges are widened past rounding.
ZERO = 1e-10


class GiniRatio(Tangents):
    """`spread / mean` can come down to the Gini, and no lower. Both are in units of today's mean income."""

    def __init__(self, c: Compilation, name: str, where: Expression | None, keys: Keys) -> None:
        study, program, values = c.study, c.program, c.effects.net_income["household"]
        super().__init__(program, ConstraintId("definition", name, "gini"), values)
        self.scale, self.shares = (
            study.equivalence.ranking_scale,
            study.equivalence.shares(study.covered(where, "household")),
        )
        today = self.shares @ (np.abs(study.net_income()) / self.scale)
        self.per_money = self.shares / self.scale / (today or c.typical_income)
        low, high = values.span(program)
        floor = np.maximum(low, floors(study))
        self.is_positive = floor >= -ZERO * c.typical_income
        crossing = np.flatnonzero(~self.is_positive & (high > ZERO * c.typical_income) & (self.shares > 0))
        if len(crossing) > limits.GINI_BINARIES:
            raise InputError(study.reform.problem(keys, *_too_many(len(crossing))))
        # The search for a conflict leaves floors out, so there they must not return through the binaries' rows.
        low = floor if c.variant.with_objectives else low
        self.counted = {h: _positive_part(c, f"{name}: household {h}", h, low[h], high[h]) for h in crossing.tolist()}
        linear = -values.total(-self.per_money * self.is_positive, f"{name}: mean")
        self.mean = linear + self._crossing_sum(self.per_money)
        self.spread = program.variable(f"{name}: spread", 0.0, 1.001 * float(self.per_money @ np.maximum(high, 0.0)))
        self.shift, self.shifted = 0.0, LinearExpr()
        if any(map(study.draft.is_credit, study.draft.rules)):
            # A positive weight on an income with an unused credit costs a binary for each such household. So every
            # rank is lowered by 1, and the sum that this takes away is added back as one total, which needs few.
            self.shift, self.shifted = 1.0, values.total(self.per_money * self.is_positive, f"{name}: highest mean")

    def _crossing_sum(self, weights: Floats) -> LinearExpr:
        return LinearExpr.sum(part * weights[household] for household, part in self.counted.items())

    def cut(self, at: Floats, attempt: int) -> tuple[Floats, LinearExpr]:
        weights = self.per_money * gini_weights(at / self.scale, self.shares)
        rest = self._crossing_sum(weights) + self.shifted - self.spread
        return (weights - self.shift * self.per_money) * self.is_positive, rest

    def precision(self, x: Floats) -> float:
        return PRECISION * self.mean(x)


def _too_many(count: int) -> tuple[str, str]:
    return (
        f"the Gini counts negative incomes as 0, and {count:,} households could end on either side of zero: an exact "
        f"answer allows {limits.GINI_BINARIES:,}",
        "Add a floor on net income, such as `{kind: net_income, min_change: -100%}`, and leave out those who are "
        "negative already with `where: today.net_income >= 0`.",
    )


def _positive_part(c: Compilation, name: str, household: int, low: float, high: float) -> LinearExpr:
    """A variable that equals `max(0, net income)`, by a big-M binary."""
    program, values, unit = c.program, c.effects.net_income["household"].select(np.array([household])), c.typical_income
    part, is_above = program.variable(f"{name}, counted", 0.0, high, unit), program.binary(f"{name} is above zero")
    at_most, at_least = (values.total(np.array([sign]), f"{name}, {sign:+.0f}") * sign for sign in (1.0, -1.0))
    for row in (at_most - part, part - is_above * high, part - at_least - is_above * low + low):
        program.require(ConstraintId("definition", name, "sign"), row, unit)
    return part


def gini_of(study: Study, net: Floats, where: Expression | None) -> float:
    return study.equivalence.ranking(net, study.covered(where, "household")).gini


def _terms(study: Study, guarantee: GiniGuarantee, key: str) -> tuple[float, float]:
    """What the bound is measured from, and what it is a share of."""
    before = gini_of(study, study.net_income(against=guarantee.against), guarantee.where) if is_relative(key) else 0.0
    return before, before if is_relative(key) else 1.0


def _add_rows(c: Compilation, name: str, guarantee: GiniGuarantee) -> None:
    gini = GiniRatio(c, f"guarantee {name}", guarantee.where, ("guarantees", name))
    for side, asked in c.sides(name, guarantee):
        start, base = _terms(c.study, guarantee, side.key)
        slack = c.elastic_slack_for(side, POINT) * base
        c.program.require(side, gini.spread - gini.mean * (start + asked * base) - slack, POINT, base)
        c.program.denominators[side] = gini.mean


def _check(a: Evaluated, name: str, guarantee: GiniGuarantee) -> Iterator[Check]:
    gini = gini_of(a.study, a.net_income(), guarantee.where)
    return check_statistic(a, name, guarantee, gini, lambda key: _terms(a.study, guarantee, key))


KIND = GuaranteeKind("the Gini coefficient", "share", _add_rows, _check)
