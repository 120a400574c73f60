"""A bound on revenue that holds after a margin of sampling error.

The standard error is a norm of the households' taxes, so the bound is a second-order cone constraint. By the
Cauchy-Schwarz inequality each of its tangents holds for every reform, and a proof can cite it like any other row.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from taxsolver_cli.arrays import Floats, Mask
from taxsolver_cli.compiler.bounds import Bound
from taxsolver_cli.compiler.checks import Check
from taxsolver_cli.compiler.compilation import Compilation
from taxsolver_cli.compiler.program import ConstraintBlock, Key, LinearExpr, Row
from taxsolver_cli.errors import InputError
from taxsolver_cli.law.sampling import Sampling
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.spec.models.guarantees import RevenueGuarantee

# A cut is added once it is broken by this share of the unit of revenue, a fifth of what the final check allows.
PRECISION = 2e-8


@dataclass(frozen=True, eq=False)
class Margin:
    """Each array has an entry for every household."""

    bound: Bound
    sampling: Sampling
    errors: float
    """How many standard errors the margin is."""
    covered: Floats
    before: Floats
    base: Floats
    """Its part of what a relative bound is a share of, which is an estimate too; 0 for an amount."""

    @classmethod
    def of(cls, study: ReformStudy, bound: Bound, guarantee: RevenueGuarantee) -> "Margin":
        assert guarantee.confidence
        if not study.sampling.is_known:
            keys = ("guarantees", bound.constraint_id.name, "confidence")
            remedy = "Remove `confidence`, or set `census: true` under the code's `data`."
            raise InputError(study.reform.problem(keys, "one household gives no sampling error", remedy))
        before = study.tax("household", guarantee.against)
        covered = np.ones(len(before)) if bound.covered is None else bound.covered.astype(np.float64)
        base = before * (np.sign(bound.start[0]) if bound.unit == "share" else 0.0)
        return cls(bound, study.sampling, NormalDist().inv_cdf(guarantee.confidence), covered, before, base)

    def tax_on_bound(self, eased: float = 0.0) -> Floats:
        return self.before + (self.bound.asked[0] + self.bound.sign * eased) * self.base

    def at(self, tax: Floats) -> float:
        return self.errors * self.sampling.error(self.covered * (tax - self.tax_on_bound()))

    def slopes(self, tax: Floats, eased: float) -> Floats:
        """How the margin rises with each household's tax."""
        return self.errors * self.covered * self.sampling.slopes(self.covered * (tax - self.tax_on_bound(eased)))


@dataclass(frozen=True, eq=False)
class MarginCheck(Check):
    margin: float = 0.0
    """In money. `achieved` allows for it."""


class MarginRows(ConstraintBlock):
    """The key 0 is the bound without a margin. Any other is (elastic slack, *parameters): the point of a tangent."""

    batch = 1

    def __init__(self, c: Compilation, margin: Margin, excess: LinearExpr, elastic_slack: LinearExpr) -> None:
        super().__init__(margin.bound.constraint_id)
        self.program, self.tax, self.unit = c.program, c.effects.tax, c.revenue_unit
        self.margin, self.elastic_slack, self.weights = margin, elastic_slack, c.weights(margin.bound.covered)
        self.plain = Row.at_most_zero(excess, self.unit, margin.bound.base[0])

    def initial(self) -> Iterable[Key]:
        return (0,)

    def violated(self, x: Floats, among: Mask | None = None) -> Iterator[Key]:
        key = (self.elastic_slack(x), *x[: self.tax.width].tolist())
        # Through the Program, since a row on non-refundable credits may bring binaries that a proof must replay.
        row = self.program.row(self.constraint_id, key)
        if row.columns.max(initial=-1) >= len(x) or row.excess(x) > PRECISION:
            yield key

    def row(self, key: Key) -> Row:
        if key == 0:
            return self.plain
        if (point := np.array(key[1:], dtype=np.float64)).shape != (self.tax.width,):
            raise LookupError(key)
        margin, bound = self.margin, self.margin.bound
        weights = bound.sign * self.weights + margin.slopes(self.tax.at(point), key[0])
        is_share = bound.unit == "share"
        room = bound.sign * float((weights * margin.base).sum()) if is_share else 1.0
        limit = (weights * margin.tax_on_bound()).sum() + (0.0 if is_share else bound.sign * bound.asked[0])
        return Row.at_most_zero(self.tax.tangent(weights, point) - limit - self.elastic_slack * room, self.unit, room)
