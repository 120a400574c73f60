"""Sums, extremes and ranks over the members of each unit of a level, such as a household."""

from collections.abc import Sequence

import numpy as np

from taxsolver_cli.arrays import Floats
from taxsolver_cli.data.population import Grouping, Population
from taxsolver_cli.law.arithmetic.dual_numbers import EPSILON, DualNumber, also_stepped, leeway, overridable
from taxsolver_cli.law.arithmetic.pairs import Pairs, Values


def household_income(pairs: Pairs, people: Population) -> DualNumber:
    """It includes the members that `data.where` leaves out. The incomes may have moved since the pairs were made."""
    if people.total_members.max(initial=1) == 1:
        return DualNumber(pairs, people.total_income, 1.0)
    size = people.groupings["household"].total(np.abs(people.income)) + np.abs(people.total_income)
    return DualNumber(pairs, people.total_income, 1.0, error=EPSILON / 2 * people.size("household") * size)


@overridable
@also_stepped
def unit_sum(level: str, q: DualNumber, once_per: str = "person") -> DualNumber:
    """`once_per` is the level of the amount added, which lies inside `level`."""
    pairs, units, parts = q.pairs, q.pairs.population.groupings[level], q.pairs.population.groupings[once_per]
    q = q if parts.is_trivial else q * parts.is_first
    slope, after = (None if v is None else pairs.grouping(level).total(pairs.per_pair(v)) for v in (q.slope, q.after))
    error = units.total(pairs.per_person(q.noise)) * units.spread(units.sizes)
    return DualNumber(pairs, units.total(pairs.per_person(q.value)), slope, after, error)


@overridable
@also_stepped
def unit_max(level: str, q: DualNumber) -> DualNumber:
    pairs, units, of_pairs = q.pairs, q.pairs.population.groupings[level], q.pairs.grouping(level)
    value = units.highest(pairs.per_person(q.value))
    after = None if q.after is None else of_pairs.highest(pairs.per_pair(q.after))
    error = None if q.error is None else units.highest(np.where(q.value == value, q.error, 0.0))
    result = DualNumber(pairs, value, None, after, error)
    if q.slope is None:
        return result
    within = leeway(q, result)
    leads = q.right >= result.right - (0.0 if within is None else pairs.of_member(within))
    return DualNumber(pairs, value, of_pairs.highest(np.where(leads, q.slope, -np.inf)), after, error)


@overridable
def unit_rank(level: str, *keys: DualNumber) -> DualNumber:
    """1 for the member with the lowest first key, 2 for the next. Later keys break ties, and then the data's order."""
    pairs, keys = keys[0].pairs, tuple(key.literal for key in keys)
    units = pairs.population.groupings[level]
    ranks = _ranks(units, [_tied(units, pairs.per_person(key.value), leeway(key)) for key in keys])
    if all(key.slope is None and key.after is None for key in keys):
        return DualNumber(pairs, ranks)
    # Of two tied members, the one whose key rises faster is ahead after the next unit of income.
    of_pairs, ahead = pairs.grouping(level), []
    for key in keys:
        ahead += [_tied(of_pairs, pairs.per_pair(key.right), pairs.of_member(leeway(key))), pairs.per_pair(key.rise)]
    after = _ranks(of_pairs, ahead)
    return DualNumber(pairs, ranks, None, None if np.array_equal(after, pairs.of_member(ranks)) else after)


def _tied(units: Grouping, values: Floats, within: Values | None) -> Floats:
    """The values, with those of a unit that are equal as decimals made equal."""
    if within is None:
        return values
    order = np.lexsort([values, units.index])
    rising, within = values[order], np.broadcast_to(within, values.shape)[order]
    is_new = np.r_[True, (np.diff(units.index[order]) != 0) | ~(np.diff(rising) <= within[1:] + within[:-1])]
    tied = np.empty(len(values))
    tied[order] = rising[is_new][np.cumsum(is_new) - 1]
    return tied


def _ranks(units: Grouping, keys: Sequence[Floats]) -> Floats:
    """Each member's rank in its unit; undefined for a whole unit if any of its keys is."""
    ranks, order = np.empty(len(units.index)), np.lexsort([*reversed(keys), units.index])
    ranks[order] = np.arange(len(order)) - (np.cumsum(units.sizes) - units.sizes)[units.index[order]] + 1
    return np.where(units.total(np.isnan(keys).sum(axis=0, dtype=np.float64)) > 0, np.nan, ranks)
