"""Weighted statistics of incomes. The guarantees, the checker and the report all use these definitions."""

from collections.abc import Callable
from functools import cached_property, reduce

import numpy as np

from taxsolver_cli.arrays import Floats, Indices, Mask
from taxsolver_cli.parallel import elementwise, in_order, parts

NOISE = 1e-9
LONG_SORT = 500_000
# Changes in net income at which the bands of winners and losers part.
SMALL_CHANGE, LARGE_CHANGE = 0.01, 0.05
BANDS = ("gain_over_5", "gain_1_to_5", "within_1", "lose_1_to_5", "lose_over_5")
# The difference up to which amounts of these sizes count as equal: `Study.money_tolerance`.
Tolerance = Callable[[Floats], Floats]


def quantile_positions(running: Floats, shares: Floats) -> Indices:
    """The first positions at which a running sum of weights reaches these shares of its total."""
    return np.searchsorted(running, running[-1] * (shares - NOISE))


def sums_by_kind(kind: Indices, kinds: int, *factors: Floats | Mask) -> Floats:
    """For each kind, the sum over its records of the product of the factors."""

    def of(part: slice) -> np.ndarray:
        return np.bincount(kind[part], reduce(np.multiply, (factor[part] for factor in factors)), kinds)

    return sum(in_order(of, parts(len(kind))), np.zeros(kinds))


def _argsort(values: Floats) -> Indices:
    """NumPy sorts numbers far faster than it finds their order, so each one's position replaces its last bits."""
    if len(values) < LONG_SORT:
        return np.argsort(values)
    last_bits = 2 ** len(values).bit_length() - 1
    # Read as whole numbers, the bits of floats are in the same order once those of the negative ones are flipped.
    bits = values.astype(np.float64, copy=False).view(np.int64)
    keys = elementwise(lambda some: np.where(some < 0, some ^ (2**63 - 1), some) & ~last_bits, bits)
    keys |= np.arange(len(values))
    keys.sort()
    keys &= last_bits
    # Only values that differ in those bits alone are still out of order, and a stable sort is quick on such a list.
    return keys[np.argsort(elementwise(values.__getitem__, keys), kind="stable")]


class Ranking:
    """Weighted quantiles and the Gini coefficient, from one sort.

    Values 10 and 30 with weights 3 and 1 have a median of 10 and a Gini of 0.25.
    """

    def __init__(self, values: Floats, weight: Floats) -> None:
        self.order = _argsort(values)
        self.values = elementwise(values.__getitem__, self.order)
        self.weight = elementwise(weight.__getitem__, self.order)
        self.running = np.cumsum(self.weight)

    def at(self, shares: Floats) -> Floats:
        """The lowest values with at least these shares of the weight at or below them."""
        return self.values[quantile_positions(self.running, shares)]

    @property
    def median(self) -> float:
        """Midway between the two middle values, where the weight splits evenly between them."""
        return float(self.at(np.array([0.5, 0.5 + 2 * NOISE])).mean())

    @cached_property
    def gini(self) -> float:
        """Negative values count as 0, which keeps it between 0 and 1. It is 0 if nobody has anything."""
        held = self.held()
        if (total := held.sum()) <= 0:
            return 0.0
        return max(float(held @ self.centred_ranks / total), 0.0)

    def held(self) -> Floats:
        """What each sorted record holds with its weight, with negative values as 0."""
        return elementwise(lambda values, weight: np.maximum(values, 0.0) * weight, self.values, self.weight)

    @property
    def centred_ranks(self) -> Floats:
        """From -1 to 1: the share of the weight below each sorted value, less the share above it."""
        total = self.running[-1]
        return elementwise(lambda running, weight: (2 * running - weight) / total - 1, self.running, self.weight)


def gini_weights(values: Floats, weight: Floats) -> Floats:
    """Each record's centred rank. The Gini is the mean of these, weighted by what each record holds."""
    ranking, ranks = Ranking(values, weight), np.zeros(len(values))
    ranks[ranking.order] = ranking.centred_ranks if weight.any() else 0.0
    return ranks


def mean_change_weights(before: Floats, after: Floats, weight: Floats, worst: float | None = None) -> Floats:
    """The mean change is these weights times `after - before`: the total change over the total before.

    With `worst`, it is the mean relative change of that share of the weight which fares worst. The record on the
    boundary counts in part, and those without a positive income before do not count at all.
    """
    if worst is None:
        return weight / (weight @ before)
    per_money = np.divide(1.0, before, out=np.zeros(len(before)), where=before > 0)
    ranking, weights = Ranking(after * per_money, weight * (before > 0)), np.zeros(len(before))
    held = worst * ranking.running[-1]
    weights[ranking.order] = np.diff(np.minimum(ranking.running, held), prepend=0.0) / held
    return weights * per_money


def equivalent_income(incomes: Floats, shares: Floats, aversion: float) -> float:
    """Atkinson's equally distributed equivalent: the power mean of order `1 - aversion`. `shares` add up to 1.

    With any aversion, negative incomes count as 0. From an aversion of 1, a single 0 makes the whole 0.
    """
    if not aversion:
        return float(shares @ incomes)
    counted = (shares > 0) & (incomes > 0)
    if not counted.any() or (aversion >= 1 and (shares[~counted] > 0).any()):
        return 0.0
    logs, shares = np.log(incomes[counted]), shares[counted]
    if abs(order := 1 - aversion) < 1e-7:
        return float(np.exp(shares @ logs))
    # Measured from the largest term, so that no power overflows.
    largest = (order * logs).max()
    return float(np.exp((largest + np.log(shares @ np.exp(order * logs - largest))) / order))


def quantile_groups(values: Floats, weight: Floats, count: int) -> Floats:
    """Each record's group from 1 to `count`, by where the middle of its weight lies. Tied records stay together."""
    distinct = np.unique(values, return_inverse=True)[1]
    held = np.bincount(distinct, weight)
    middle = (np.cumsum(held) - held / 2) / held.sum()
    return np.clip(np.floor(count * (middle + NOISE)) + 1, 1, count)[distinct]


def fates(before: Floats, after: Floats, tolerance: Tolerance) -> dict[str, Mask]:
    """Which households gain and lose. A change within the final check's tolerance is none."""
    tests: dict[str, Callable[[Floats, Floats], Mask]] = {
        "winners": lambda old, new: _exceeds(new - old, 0.0, tolerance(old)),
        "losers": lambda old, new: _exceeds(old - new, 0.0, tolerance(old)),
        "unchanged": lambda old, new: np.abs(new - old) <= tolerance(old),
    }
    return {fate: elementwise(test, before, after) for fate, test in tests.items()}


def change_bands(before: Floats, after: Floats, tolerance: Tolerance) -> dict[str, Mask]:
    """Households by the size of their gain or loss. From a net income of 0 or less, any change is a large one."""

    def is_over(share: float, old: Floats, new: Floats) -> Mask:
        return _exceeds(np.abs(new - old), share * np.maximum(old, 0.0), tolerance(old))

    small, large = (elementwise(is_over, share, before, after) for share in (SMALL_CHANGE, LARGE_CHANGE))
    gains, between = after > before, small & ~large
    return dict(zip(BANDS, (gains & large, gains & between, ~small, ~gains & between, ~gains & large), strict=True))


def loses_more_than(before: Floats, after: Floats, amounts: Floats, tolerance: Tolerance) -> Mask:
    """A household that loses just that amount is not counted."""
    return _exceeds(before - after, amounts, tolerance(before))


def _exceeds(change: Floats, amounts: Floats | float, noise: Floats) -> Mask:
    return change > amounts + noise


def is_poor(net_income: Floats, lines: Floats, tolerance: Tolerance) -> Mask:
    """A household on its line is not poor."""
    return elementwise(lambda net, line: net < line - tolerance(line), net_income, lines)


def weighted_share(chosen: Mask, weight: Floats) -> float:
    """0 if nobody has any weight."""
    among = sum(weight[part] @ chosen[part] for part in parts(len(weight)))
    return float(among / weight.sum()) if weight.any() else 0.0


def poverty_gap(net_income: Floats, weights: Floats, lines: Floats, worst: float | None = None) -> float:
    """The weighted sum of shortfalls from the lines, over the `worst` households (in weights) or all."""
    shortfall = np.maximum(lines - net_income, 0.0)
    if worst is not None:
        order = np.argsort(-shortfall, kind="stable")
        shortfall, weights = shortfall[order], np.diff(np.minimum(np.cumsum(weights[order]), worst), prepend=0.0)
    return float((weights * shortfall).sum())
