"""Bounds on the share of all net tax that a group pays. Multiplied out by the total, each is one linear row."""

import math
from collections.abc import Iterator

from taxsolver_cli.compiler.bounds import POINT, direction, gross_revenue
from taxsolver_cli.compiler.checks import Check, Evaluated, check_statistic
from taxsolver_cli.compiler.compilation import Compilation
from taxsolver_cli.compiler.guarantees.kind import GuaranteeKind
from taxsolver_cli.spec.models.guarantees import TaxShareGuarantee

# A share of nothing is undefined, so net tax must reach this share of today's taxes and benefits together.
LEAST_REVENUE = 1e-4


def _add_rows(c: Compilation, name: str, guarantee: TaxShareGuarantee) -> None:
    tax, covered = c.effects.tax, c.study.read(guarantee.where, "household") != 0
    weights = c.weights() / gross_revenue(c.study)
    revenue = -tax.total(-weights, f"{name}: all tax")
    for side, asked in c.sides(name, guarantee):
        excess = tax.total(direction(side.key) * weights * (covered - asked), f"{name}.{side.key}")
        c.program.require(side, excess - c.elastic_slack_for(side, POINT), POINT, 1.0)
        c.program.require(side, -revenue + LEAST_REVENUE, POINT)
        c.program.denominators[side] = revenue


def _check(a: Evaluated, name: str, guarantee: TaxShareGuarantee) -> Iterator[Check]:
    paid = a.study.total(a.tax * (a.study.read(guarantee.where, "household") != 0))
    is_defined = a.revenue >= 0.999 * LEAST_REVENUE * gross_revenue(a.study)
    return check_statistic(a, name, guarantee, paid / a.revenue if is_defined else math.nan)


KIND = GuaranteeKind("the share of all net tax", "share", _add_rows, _check)
