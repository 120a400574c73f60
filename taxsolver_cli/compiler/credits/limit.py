"""Non-refundable credits in a reform: the part of a credit that goes unused is a kink in each person's tax.

With `due` the tax from the schedules and `claimed` the credits, the unused part is
`max(0, claimed - due) - max(0, -due)`. The second kink is only there if the schedules can pay out. The kinks of a
unit or household stand at its first member.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from taxsolver_cli.arrays import Floats, Indices, Mask
from taxsolver_cli.compiler.credits.kinked import KinkedSlopes, KinkedValues
from taxsolver_cli.compiler.credits.kinks import Kinks
from taxsolver_cli.compiler.program import Program
from taxsolver_cli.compiler.values import Values, affine_span
from taxsolver_cli.data.population import Population
from taxsolver_cli.errors import InputError, Problem
from taxsolver_cli.law.affine import Affine
from taxsolver_cli.law.matrices import Credits, Matrices


def limit_credits(program: Program, matrices: Matrices, people: Population) -> tuple[Values, Values, dict[str, Values]]:
    """Household tax, marginal rates and the tax per person and unit, with the credits stopping at the tax due."""
    while len(matrices.credits) > 1:
        matrices = _past_innermost(program, matrices, people)
    limit = _Limit(program, matrices.credits[0])
    inside = taxes_inside(matrices, people)
    taxes = {level: limit.taxes(tax, people.groupings[level].index[limit.person]) for level, tax in inside.items()}
    return limit.taxes(matrices.tax, people.household[limit.person]), limit.marginal(matrices.marginal), taxes


def taxes_inside(matrices: Matrices, people: Population) -> dict[str, Affine]:
    """The tax at each level below the household, if the matrices hold it per person."""
    if not (tax := matrices.person_tax):
        return {}
    units = {level: people.groupings[level] for level in people.units}
    return {"person": tax} | {level: _moved(tax, unit.index, unit.count) for level, unit in units.items()}


def _past_innermost(program: Program, matrices: Matrices, people: Population) -> Matrices:
    """With the limit on the innermost credits worked in. A kink inside a kink is not modelled, so it must be linear."""
    credits, *outer = matrices.credits
    limit, persons, pairs = _Limit(program, credits), people.persons, np.arange(len(credits.earner))
    if limit.open.any() or limit.slope_open.any():
        cause = (
            f"the ranges leave open whether the non-refundable credits per {credits.level} are used in full, "
            f"and those per {outer[0].level} stop at the tax that they leave"
        )
        raise InputError(Problem(cause, "Put these credits at one level, make some refundable, or narrow the ranges."))
    unused = _moved(limit.height, limit.person, persons, limit.sign * limit.above)
    slope = _moved(limit.slope, np.tile(pairs, 2), len(pairs), limit.sign[limit.owner] * limit.slope_counts)
    for index, later in enumerate(outer):
        units = people.groupings[later.level]
        first = units.spread(units.first)
        due_slope = later.due_slope + _moved(slope, pairs + first[credits.member] - credits.member, len(pairs))
        outer[index] = replace(later, due=later.due + _moved(unused, first, persons), due_slope=due_slope)
    return Matrices(
        matrices.tax + _moved(unused, people.household, people.households),
        matrices.marginal + _moved(slope, credits.earner, persons),
        matrices.person_tax and matrices.person_tax + unused,
        tuple(outer),
    )


def _moved(affine: Affine, to: Indices, count: int, factors: Floats | None = None) -> Affine:
    """`count` new records. Each old one is added, times its factor, to the one that `to` names."""
    size = len(to)
    return affine.mixed(_adding(to, np.arange(size), np.ones(size) if factors is None else factors, count, size))


class _Limit:
    """Both kinks of every person, sorted into those whose side of zero the ranges settle and those left open."""

    def __init__(self, program: Program, credits: Credits) -> None:
        persons = len(credits.due.offset)
        claims = _claimants(program, credits)
        self.person, self.sign = np.tile(np.arange(persons), 2), np.r_[1.0 * claims, -1.0 * claims]
        self.claimed = credits.claimed if (_tight_span(credits.claimed, program)[0] >= 0).all() else None
        """The most that can go unused; None if a credit can turn into a tax."""
        self.height = _stacked(credits.claimed + -credits.due, -credits.due)
        low, high = _tight_span(self.height, program)
        self.above, self.open = (low >= 0) & (high > 0), (low < 0) & (high > 0) & (self.sign != 0)

        self.slope = _stacked(credits.claimed_slope + -credits.due_slope, -credits.due_slope)
        self.earner, self.owner = np.tile(credits.earner, 2), np.r_[credits.member, credits.member + persons]
        least, most = _tight_span(self.slope, program)
        low, high = low[self.owner], high[self.owner]
        # Exactly on a kink, a slope counts only if it leads upward.
        never = (high < 0) | ((high == 0) & (most <= 0)) | _is_zero(self.slope) | (self.sign[self.owner] == 0)
        self.slope_counts = ~never & ((low > 0) | ((low == 0) & (least >= 0)))
        self.slope_open = ~never & ~self.slope_counts

        needed = np.union1d(np.flatnonzero(self.open), self.owner[self.slope_open])
        self.kinks, merged = Kinks.of_distinct(program, self.height.select(needed))
        self.kink = np.full(2 * persons, -1)
        self.kink[needed] = merged

    def taxes(self, linear: Affine, record: Indices) -> Values:
        count, size = len(linear.offset), len(self.sign)
        settled = linear + self.height.mixed(_adding(record, np.arange(size), self.sign * self.above, count, size))
        if not self.open.any():
            return Values(settled)
        mixing = _adding(record[self.open], self.kink[self.open], self.sign[self.open], count, self.kinks.count)
        if self.claimed is None:
            return KinkedValues(settled, self.kinks, mixing)
        persons = len(self.claimed.offset)
        claimed = self.claimed.mixed(_adding(record[:persons], np.arange(persons), np.ones(persons), count, persons))
        return KinkedValues(settled, self.kinks, mixing, ceiling=linear + claimed)

    def marginal(self, linear: Affine) -> Values:
        sign, size = self.sign[self.owner], len(self.owner)
        counted = _adding(self.earner, np.arange(size), sign * self.slope_counts, len(linear.offset), size)
        settled, terms = linear + self.slope.mixed(counted), np.flatnonzero(self.slope_open)
        if not len(terms):
            return Values(settled)
        slopes = self.slope.mixed(_adding(np.arange(len(terms)), terms, sign[terms], len(terms), size))
        return KinkedSlopes(settled, self.kinks, slopes, self.kink[self.owner[terms]], self.earner[terms], sign[terms])


def _claimants(program: Program, credits: Credits) -> Mask:
    moving = np.bincount(credits.member, ~_is_zero(credits.claimed_slope), len(credits.due.offset)) > 0
    claims = ~_is_zero(credits.claimed) | moving
    if (claims & (_tight_span(credits.due, program)[0] < 0) & (_tight_span(credits.claimed, program)[0] < 0)).any():
        cause = "within the ranges given, a person's non-refundable credits and their tax due can both be negative"
        remedy = "Keep the schedules' rates at 0% or more, or keep the credits from turning into a tax."
        raise InputError(Problem(cause, remedy))
    return claims


def _tight_span(affine: Affine, program: Program) -> tuple[Floats, Floats]:
    """The span, with an end that is zero but for rounding set to zero."""
    low, high = affine_span(affine, program)
    noise = 1e-11 * (high - low)
    return np.where(np.abs(low) <= noise, 0.0, low), np.where(np.abs(high) <= noise, 0.0, high)


def _adding(rows: Indices, columns: Indices, factors: Floats, height: int, width: int) -> sparse.csr_array:
    matrix = sparse.csr_array((factors, (rows, columns)), shape=(height, width))
    matrix.eliminate_zeros()
    return matrix


def _stacked(a: Affine, b: Affine) -> Affine:
    return Affine(sparse.vstack([a.matrix, b.matrix], format="csr"), np.r_[a.offset, b.offset])


def _is_zero(affine: Affine) -> Mask:
    return (np.diff(affine.matrix.indptr) == 0) & (affine.offset == 0)
