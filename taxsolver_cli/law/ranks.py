"""Orders the members of a household, so that a rule can single one out."""

from collections.abc import Sequence

import numpy as np

from taxsolver_cli.arrays import Floats, Indices
from taxsolver_cli.law.dual_numbers import DualNumber, leeway
from taxsolver_cli.law.pairs import Values


def household_rank(*keys: DualNumber) -> DualNumber:
    """1 for the member with the lowest first key, 2 for the next. Later keys break ties, and then the data's order."""
    pairs, people = keys[0].pairs, keys[0].pairs.population
    keys = tuple(key.literal for key in keys)
    values = [_tied(people.household, pairs.per_person(key.value), leeway(key)) for key in keys]
    ranks = _ranks_within(people.household, people.first_member, values)
    if all(key.slope is None and key.after is None for key in keys):
        return DualNumber(pairs, ranks)
    # Of two tied members, the one whose key rises faster is ahead after the next unit of income.
    ahead = []
    for key in keys:
        ahead += [
            _tied(pairs.earner, pairs.per_pair(key.right), pairs.of_member(leeway(key))),
            pairs.per_pair(key.rise),
        ]
    after = _ranks_within(pairs.earner, pairs.starts, ahead)
    return DualNumber(pairs, ranks, None, None if np.array_equal(after, pairs.of_member(ranks)) else after)


def _tied(block: Indices, values: Floats, within: Values | None) -> Floats:
    """The values, with those of a block that are equal as decimals made equal."""
    if within is None:
        return values
    order = np.lexsort([values, block])
    rising, within = values[order], np.broadcast_to(within, values.shape)[order]
    is_new = np.r_[True, (np.diff(block[order]) != 0) | ~(np.diff(rising) <= within[1:] + within[:-1])]
    tied = np.empty(len(values))
    tied[order] = rising[is_new][np.cumsum(is_new) - 1]
    return tied


def _ranks_within(block: Indices, starts: Indices, keys: Sequence[Floats]) -> Floats:
    """Each entry's rank in its block of neighbours; undefined for a whole block if any of its keys is."""
    ranks = np.empty(len(block))
    ranks[np.lexsort([*reversed(keys), block])] = np.arange(len(block)) - starts[block] + 1
    undefined = np.logical_or.reduceat(np.isnan(keys).any(axis=0), starts)
    return np.where(undefined[block], np.nan, ranks)
