"""Caps and floors on each person's marginal rate, at their observed income."""

from collections.abc import Iterator

from taxsolver_cli.compiler.bounds import RATE_TOLERANCE, Bound, stated_bounds
from taxsolver_cli.compiler.checks import Check, Evaluated, check_records
from taxsolver_cli.compiler.compilation import Compilation
from taxsolver_cli.compiler.guarantees.kind import GuaranteeKind
from taxsolver_cli.law.study import Study
from taxsolver_cli.spec.models.guarantees import MarginalRateGuarantee


def _bounds(study: Study, name: str, guarantee: MarginalRateGuarantee) -> Iterator[Bound]:
    return stated_bounds(study, name, guarantee, "person", "share")


def _add_rows(c: Compilation, name: str, guarantee: MarginalRateGuarantee) -> None:
    for bound in _bounds(c.study, name, guarantee):
        c.add_records(bound, c.effects.marginal, bound.base, None)


def _check(a: Evaluated, name: str, guarantee: MarginalRateGuarantee) -> Iterator[Check]:
    return (check_records(bound, a.situation.marginal, RATE_TOLERANCE) for bound in _bounds(a.study, name, guarantee))


KIND = GuaranteeKind("the marginal rate", "share", _add_rows, _check, _bounds, reads_marginal_rates=True)
