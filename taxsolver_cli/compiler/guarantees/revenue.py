"""Bounds on the change in the weighted sum of tax."""

from collections.abc import Iterator

import numpy as np

from taxsolver_cli.compiler.bounds import Bound, direction, gross_revenue, is_relative
from taxsolver_cli.compiler.checks import Check, Evaluated, check_total
from taxsolver_cli.compiler.compilation import Compilation
from taxsolver_cli.compiler.guarantees.kind import GuaranteeKind
from taxsolver_cli.compiler.margins import Margin, MarginCheck, MarginRows
from taxsolver_cli.compiler.program import ConstraintId
from taxsolver_cli.law.study import Study
from taxsolver_cli.spec.models.guarantees import RevenueGuarantee


def _bounds(study: Study, name: str, guarantee: RevenueGuarantee) -> Iterator[Bound]:
    """Each has one entry: the total over the covered households."""
    covered = study.covered(guarantee.where, "household")
    before = study.total(study.tax("household", guarantee.against) * (1.0 if covered is None else covered))
    for key, asked in guarantee.bounds.items():
        amounts = np.array([[asked], [before], [abs(before) if is_relative(key) else 1.0]])
        constraint_id = ConstraintId("guarantee", name, key)
        yield Bound(constraint_id, "revenue", KIND.bound_unit(key), "household", covered, direction(key), *amounts)


def _add_rows(c: Compilation, name: str, guarantee: RevenueGuarantee) -> None:
    for bound in _bounds(c.study, name, guarantee):
        if (side := bound.constraint_id) not in c.variant.dropped:
            revenue = c.effects.tax.total(bound.sign * c.weights(bound.covered), f"{name}.{side.key}")
            slack = c.elastic_slack_for(side, 2**-6 if bound.unit == "share" else c.revenue_unit)
            excess = revenue - bound.sign * bound.limit[0] - slack * bound.base[0]
            if guarantee.confidence and c.study.sampling.method != "census":
                c.program.add(MarginRows(c, Margin.of(c.study, bound, guarantee), excess, slack))
            else:
                c.program.require(side, excess, c.revenue_unit, bound.base[0])


def _check(a: Evaluated, name: str, guarantee: RevenueGuarantee) -> Iterator[Check]:
    for bound in _bounds(a.study, name, guarantee):
        revenue = a.revenue if bound.covered is None else a.study.total(a.tax * bound.covered)
        concerned = max(abs(bound.limit[0]), abs(a.study.revenue), gross_revenue(a.study) / 10)
        margin = Margin.of(a.study, bound, guarantee).at(a.tax) if guarantee.confidence else None
        check = check_total(bound, revenue + bound.sign * (margin or 0.0), a.study.money_tolerance(concerned))
        yield check if margin is None else MarginCheck(**vars(check), margin=margin)


KIND: GuaranteeKind[RevenueGuarantee] = GuaranteeKind("revenue", "money", _add_rows, _check)
