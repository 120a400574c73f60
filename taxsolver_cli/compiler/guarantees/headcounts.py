"""Caps on the share of households that lose, and on the poverty rate."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from taxsolver_cli.arrays import Floats, Mask
from taxsolver_cli.compiler.bounds import POINT, is_relative
from taxsolver_cli.compiler.checks import Check, Evaluated, check_statistic
from taxsolver_cli.compiler.compilation import Compilation
from taxsolver_cli.compiler.guarantees.kind import GuaranteeKind
from taxsolver_cli.compiler.guarantees.net_income import floors
from taxsolver_cli.compiler.headcounts import Headcount, headcount_bound
from taxsolver_cli.compiler.program import ConstraintId, LinearExpr
from taxsolver_cli.compiler.records import money_scale
from taxsolver_cli.errors import InputError
from taxsolver_cli.law.statistics import is_poor, loses_more_than, weighted_share
from taxsolver_cli.law.study import ReformStudy, Study
from taxsolver_cli.spec.document import Keys
from taxsolver_cli.spec.models.guarantees import LosersGuarantee, PovertyRateGuarantee
from taxsolver_cli.spec.models.reform import ObjectiveSpec
from taxsolver_cli.spec.models.scenarios import in_scenario

# Five of a hundred equal weights may add up to a little over 5%. The check allows for the solver's tolerance too.
SUM_NOISE, CHECK_NOISE = 1e-10, 1e-9


@dataclass(frozen=True, eq=False)
class Heads:
    """Who is counted, and by which line. All arrays are per household."""

    lines: Floats
    weight: Floats
    size: Floats
    """The amount of money that sets the tolerance around the line."""
    is_counted: Callable[[Floats], Mask]
    """The report's own definition, given net incomes."""

    def share(self, net_income: Floats) -> float:
        return weighted_share(self.is_counted(net_income), self.weight)


def losers(study: Study, aim: LosersGuarantee | ObjectiveSpec) -> Heads:
    before, covered = (
        study.net_income(against=getattr(aim, "against", "current")),
        study.covered(aim.where, "household"),
    )
    share, amount = aim.loss
    allowed = share * np.maximum(before, 0.0) + amount
    weight = study.population.household_weight * (1.0 if covered is None else covered)
    return Heads(
        before - allowed, weight, before, lambda net: loses_more_than(before, net, allowed, study.money_tolerance)
    )


def poor(study: ReformStudy, aim: PovertyRateGuarantee | ObjectiveSpec) -> Heads:
    equivalence, covered = study.equivalence, study.covered(aim.where, "household")
    if aim.among is not None and aim.among not in equivalence.among:
        known = f"Use one of: {', '.join(equivalence.among)}. Or add" if equivalence.among else "Add"
        remedy = f"{known} it to the tax code, as in `distribution: {{poverty_among: {{children: age < 18}}}}`."
        cause = f"the tax code defines no poverty rate among '{aim.among}'"
        raise InputError(study.reform.problem((*_keys(study, aim), "among"), cause, remedy))
    weight = equivalence.person_weight if aim.among is None else equivalence.among[aim.among]
    lines = equivalence.poverty_line(study.net_income()) * equivalence.scale
    return Heads(
        lines, weight * (1.0 if covered is None else covered), lines, lambda n: is_poor(n, lines, study.money_tolerance)
    )


def _keys(study: ReformStudy, aim: PovertyRateGuarantee | ObjectiveSpec) -> Keys:
    if isinstance(aim, ObjectiveSpec):
        return "objectives", study.spec.objectives.index(aim)
    return "guarantees", next(name for name, guarantee in study.spec.guarantees.items() if guarantee is aim)


def add_headcount(c: Compilation, constraint_id: ConstraintId, heads: Heads, allowance: LinearExpr) -> None:
    values, lines = c.effects.net_income["household"], heads.lines
    # Somebody within the tolerance of the line is not counted, so may stay there: today, or at their very best.
    for net_income in (c.study.net_income(), values.span(c.program)[1]):
        lines = np.where(heads.is_counted(net_income), lines, np.minimum(lines, net_income))
    bound = headcount_bound(constraint_id, lines, np.maximum(np.abs(heads.size), c.typical_income / 4))
    scale, shares = money_scale(heads.size, c.typical_income), heads.weight / (heads.weight.sum() or 1.0)
    Headcount(c.program, bound, values, scale, shares, allowance, floors(c.study) if _floors_hold(c) else -np.inf)


def _floors_hold(c: Compilation) -> bool:
    """The search for a conflict leaves floors out or eases them, so there they must not return through these rows."""
    if c.variant.dropped or not (relaxed := c.variant.relaxed):
        return not c.variant.dropped and c.variant.with_objectives
    return c.study.spec.guarantees[in_scenario(relaxed.name, c.study.scenario)].kind != "net_income"


def heads_of(study: ReformStudy, guarantee: LosersGuarantee | PovertyRateGuarantee) -> Heads:
    return losers(study, guarantee) if isinstance(guarantee, LosersGuarantee) else poor(study, guarantee)


def _terms(
    study: Study, heads: Heads, guarantee: LosersGuarantee | PovertyRateGuarantee, key: str
) -> tuple[float, float]:
    """What the bound is measured from, and what it is a share of."""
    if not is_relative(key):
        return 0.0, 1.0
    before = heads.share(study.net_income(against=guarantee.against))
    return before, before


def _add_rows(c: Compilation, name: str, guarantee: LosersGuarantee | PovertyRateGuarantee) -> None:
    heads = heads_of(c.study, guarantee)
    for side, asked in c.sides(name, guarantee):
        start, base = _terms(c.study, heads, guarantee, side.key)
        add_headcount(c, side, heads, c.elastic_slack_for(side, POINT) * base + (start + asked * base + SUM_NOISE))


def _check(a: Evaluated, name: str, guarantee: LosersGuarantee | PovertyRateGuarantee) -> Iterator[Check]:
    heads = heads_of(a.study, guarantee)
    share = heads.share(a.net_income()) if heads.weight.any() else None
    return check_statistic(a, name, guarantee, share, lambda key: _terms(a.study, heads, guarantee, key), CHECK_NOISE)


LOSERS = GuaranteeKind("the share of households that lose", "share", _add_rows, _check)
POVERTY_RATE = GuaranteeKind("the poverty rate", "share", _add_rows, _check)
