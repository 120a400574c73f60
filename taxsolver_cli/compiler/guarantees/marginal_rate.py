"""Caps and floors on each person's marginal rate, at their observed income or at all incomes."""

from collections.abc import Iterator

from taxsolver_cli.compiler.bounds import RATE_TOLERANCE, Bound, stated_bounds
from taxsolver_cli.compiler.checks import Check, Evaluated, check_records
from taxsolver_cli.compiler.compilation import Compilation
from taxsolver_cli.compiler.guarantees.kind import GuaranteeKind
from taxsolver_cli.compiler.records import RecordRows
from taxsolver_cli.law.study import Study
from taxsolver_cli.spec.models.guarantees import MarginalRateGuarantee


def _bounds(study: Study, name: str, guarantee: MarginalRateGuarantee) -> Iterator[Bound]:
    return stated_bounds(study, name, guarantee, "person", "share")


def _add_rows(c: Compilation, name: str, guarantee: MarginalRateGuarantee) -> None:
    for bound in _bounds(c.study, name, guarantee):
        c.add_records(bound, c.effects.marginal, bound.base, None)
        if guarantee.at == "all_incomes" and (observed := c.program.blocks.get(bound.constraint_id)):
            # Imported only now, since most bounds are at the observed incomes.
            from taxsolver_cli.compiler.all_incomes.probes import Probes
            from taxsolver_cli.compiler.all_incomes.rows import FixedKinkRows, MovingKinkRows

            assert isinstance(observed, RecordRows)
            probes, region = Probes.of(c.study, c.design.law, c.design.parameters), c.program.region
            has_fixed_kinks = not (region and region.basis.parameters) and not c.design.law.credit_levels
            c.program.add((FixedKinkRows if has_fixed_kinks else MovingKinkRows)(observed, c.program, probes))


def _check(a: Evaluated, name: str, guarantee: MarginalRateGuarantee) -> Iterator[Check]:
    if guarantee.at == "all_incomes":
        from taxsolver_cli.compiler.all_incomes.check import check_all_incomes

        return check_all_incomes(a, list(_bounds(a.study, name, guarantee)))
    return (check_records(bound, a.situation.marginal, RATE_TOLERANCE) for bound in _bounds(a.study, name, guarantee))


KIND = GuaranteeKind("the marginal rate", "share", _add_rows, _check, _bounds, reads_marginal_rates=True)
