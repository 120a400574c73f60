"""Quantities that are taken over the members of a household."""

import numpy as np

from taxsolver_cli.data.population import Population
from taxsolver_cli.law.dual_numbers import EPSILON, DualNumber, also_stepped, leeway
from taxsolver_cli.law.pairs import Pairs, Values


def household_income(pairs: Pairs, people: Population) -> DualNumber:
    """It includes the members that `data.where` leaves out. The incomes may have moved since the pairs were made."""
    if people.total_members.max(initial=1) == 1:
        return DualNumber(pairs, people.total_income, 1.0)
    size = people.sum_by_household(np.abs(people.income))[people.household] + np.abs(people.total_income)
    return DualNumber(pairs, people.total_income, 1.0, error=EPSILON / 2 * people.total_members * size)


@also_stepped
def household_sum(q: DualNumber) -> DualNumber:
    pairs, people = q.pairs, q.pairs.population

    def total(values: Values) -> Values:
        return people.sum_by_household(pairs.per_person(values))[people.household]

    def over_members(values: Values | None) -> Values | None:
        return None if values is None else pairs.of_earner(pairs.sum_by_earner(values))

    error = total(q.noise) * people.members[people.household]
    return DualNumber(pairs, total(q.value), over_members(q.slope), over_members(q.after), error)


@also_stepped
def household_max(q: DualNumber) -> DualNumber:
    pairs, people = q.pairs, q.pairs.population

    def highest(values: Values) -> Values:
        return np.maximum.reduceat(pairs.per_person(values), people.first_member)[people.household]

    def over_members(values: Values) -> Values:
        return np.maximum.reduceat(pairs.per_pair(values), pairs.starts)[pairs.earner]

    value, after = highest(q.value), None if q.after is None else over_members(q.after)
    error = None if q.error is None else highest(np.where(q.value == value, q.error, 0.0))
    result = DualNumber(pairs, value, None, after, error)
    if q.slope is None:
        return result
    within = leeway(q, result)
    leads = q.right >= result.right - (0.0 if within is None else pairs.of_member(within))
    return DualNumber(pairs, value, over_members(np.where(leads, q.slope, -np.inf)), after, error)


def household_min(q: DualNumber) -> DualNumber:
    return -household_max(-q)
