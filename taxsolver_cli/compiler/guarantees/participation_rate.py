"""Caps and floors on each earner's participation tax rate, at their observed income."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from taxsolver_cli.compiler.bounds import Bound, stated_bounds
from taxsolver_cli.compiler.checks import Check, Evaluated, check_records
from taxsolver_cli.compiler.compilation import Compilation
from taxsolver_cli.compiler.differences import Differences
from taxsolver_cli.compiler.effects import StaticModel
from taxsolver_cli.compiler.guarantees.kind import GuaranteeKind
from taxsolver_cli.compiler.records import money_scale
from taxsolver_cli.law.matrices import build_matrices
from taxsolver_cli.law.other_incomes.participation import Participation
from taxsolver_cli.law.study import Study, fingerprint
from taxsolver_cli.spec.models.guarantees import ParticipationRateGuarantee


def _bounds(study: Study, name: str, guarantee: ParticipationRateGuarantee) -> Iterator[Bound]:
    """The rate is multiplied out: the tax on work is at most `max` times the income."""
    income = study.population.income
    for bound in stated_bounds(study, name, guarantee, "person", "share"):
        covered = (income > 0) & (True if bound.covered is None else bound.covered)
        yield replace(bound, covered=covered, base=np.maximum(income, 0.0))


def _participation(study: Study, guarantee: ParticipationRateGuarantee) -> Participation:
    return Participation(study.law, study.population, study.covered(guarantee.where, "person"))


def _add_rows(c: Compilation, name: str, guarantee: ParticipationRateGuarantee) -> None:
    people, draft, parameters = c.study.population, c.design.law, c.design.parameters
    work = _participation(c.study, guarantee)
    if not len(earners := work.earners):
        return

    def model() -> StaticModel:
        """Every household as it is, and after those the mirrors."""
        incomes = np.r_[people.income[people.first_member], np.zeros(len(earners))]
        both, _ = work.varied.copies(np.r_[people.first_member, earners], incomes)
        return StaticModel(build_matrices(work.varied.law(draft), parameters, both), both)

    key = fingerprint(draft), repr(parameters), earners.tobytes()
    tax = c.study.sample.memo.get(f"mirrors of {name}", key, model).effects(c.program).tax
    mirror = people.household.copy()
    mirror[earners] = people.households + np.arange(len(earners))
    on_work = Differences(tax, people.household, mirror)
    for bound in _bounds(c.study, name, guarantee):
        c.add_records(bound, on_work, money_scale(bound.base, c.typical_income), None)


def _check(a: Evaluated, name: str, guarantee: ParticipationRateGuarantee) -> Iterator[Check]:
    on_work = _participation(a.study, guarantee).tax_on_work(a.law)
    for bound in _bounds(a.study, name, guarantee):
        check = check_records(bound, on_work, a.study.money_tolerance(bound.base))
        if check.achieved is not None and check.asked is not None:
            check = replace(check, excess=bound.sign * (check.achieved - check.asked))
        yield check


KIND = GuaranteeKind("the participation tax rate", "share", _add_rows, _check, _bounds)
