"""Floors and ceilings on each household's or person's net income."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from taxsolver_cli.arrays import Floats, Mask
from taxsolver_cli.compiler.bounds import Bound, is_relative, stated_bounds
from taxsolver_cli.compiler.checks import Check, Evaluated, check_records
from taxsolver_cli.compiler.compilation import Compilation
from taxsolver_cli.compiler.guarantees.kind import GuaranteeKind
from taxsolver_cli.compiler.program import LinearExpr
from taxsolver_cli.compiler.records import money_scale
from taxsolver_cli.formulation import Change, applies
from taxsolver_cli.law.study import ReformStudy, Study
from taxsolver_cli.parallel import elementwise
from taxsolver_cli.spec.models.guarantees import NetIncomeGuarantee


def _bounds(study: Study, name: str, guarantee: NetIncomeGuarantee) -> Iterator[Bound]:
    for bound in stated_bounds(study, name, guarantee, guarantee.level, "money"):
        if "change" in (key := bound.constraint_id.key):
            bound = replace(bound, start=study.net_income(guarantee.level, guarantee.against))
        yield replace(bound, unit="share", base=np.maximum(bound.start, 0.0)) if is_relative(key) else bound


def floors(study: ReformStudy) -> Floats:
    """The least net income that the spec's guarantees allow each household. Floors on its members add up."""
    people = study.population
    least = {"household": np.full(people.households, -np.inf)}
    for name, guarantee in study.spec.guarantees.items():
        for bound in _bounds(study, name, guarantee) if isinstance(guarantee, NetIncomeGuarantee) else ():
            if bound.sign < 0:
                known = least.get(bound.level, np.full(people.groupings[bound.level].count, -np.inf))
                covered = True if bound.covered is None else bound.covered
                least[bound.level] = np.where(covered, np.maximum(known, bound.limit), known)
    totals = [np.bincount(people.household_of(level), each, people.households) for level, each in least.items()]
    return np.max(totals, axis=0)


def add_bound(c: Compilation, bound: Bound, elastic_slack: LinearExpr | None = None) -> None:
    scale = money_scale(c.study.net_income(bound.level), c.typical_income)
    c.add_records(bound, c.effects.net_income[bound.level], scale, elastic_slack)


def _add_rows(c: Compilation, name: str, guarantee: NetIncomeGuarantee) -> None:
    for bound in _bounds(c.study, name, guarantee):
        add_bound(c, bound)


def check_bound(a: Evaluated, bound: Bound) -> Check:
    net_income, today = a.net_income(bound.level), a.study.net_income(bound.level)
    tolerance = a.study.money_tolerance(elementwise(lambda a, b: np.maximum(np.abs(a), np.abs(b)), bound.limit, today))
    return check_records(bound, net_income, tolerance, _untouched(a, bound, net_income))


def _untouched(a: Evaluated, bound: Bound, net_income: Floats) -> Mask:
    """Records that lie on a bound only because they have nothing: a percentage of nothing gives no room when it is
    relaxed, and nor does any bound for those who neither earn nor pay, before or after.
    """
    figures = a.income(bound.level), a.study.net_income(bound.level), net_income
    untouched = (bound.base <= 0) | np.logical_and.reduce([figure == 0 for figure in figures])
    return untouched & applies(Change.UNTOUCHED_NOT_BINDING)


def _check(a: Evaluated, name: str, guarantee: NetIncomeGuarantee) -> Iterator[Check]:
    return (check_bound(a, bound) for bound in _bounds(a.study, name, guarantee))


KIND = GuaranteeKind("net income", "money", _add_rows, _check, _bounds)
