"""Weighted statistics of incomes. The guarantees, the checker and the report all use these definitions."""

from collections.abc import Callable

import numpy as np

from taxsolver_cli.arrays import Floats, Indices, Mask

NOISE = 1e-9
# Changes in net income at which the bands of winners and losers part.
SMALL_CHANGE, LARGE_CHANGE = 0.01, 0.05
BANDS = ("gain_over_5", "gain_1_to_5", "within_1", "lose_1_to_5", "lose_over_5")
# The difference up to which amounts of these sizes count as equal: `Study.money_tolerance`.
Tolerance = Callable[[Floats], Floats]


def quantile_positions(running: Floats, shares: Floats) -> Indices:
    """The first positions at which a running sum of weights reaches these shares of its total."""
    return np.searchsorted(running, running[-1] * (shares - NOISE))


class Ranking:
    """Weighted quantiles and the Gini coefficient, from one sort.

    Values 10 and 30 with weights 3 and 1 have a median of 10 and a Gini of 0.25.
    """

    def __init__(self, values: Floats, weight: Floats) -> None:
        self.order = np.argsort(values)
        self.values, self.weight = values[self.order], weight[self.order]
        self.running = np.cumsum(self.weight)

    def at(self, shares: Floats) -> Floats:
        """The lowest values with at least these shares of the weight at or below them."""
        return self.values[quantile_positions(self.running, shares)]

    @property
    def median(self) -> float:
        """Midway between the two middle values, where the weight splits evenly between them."""
        return float(self.at(np.array([0.5, 0.5 + 2 * NOISE])).mean())

    @property
    def gini(self) -> float:
        """Negative values count as 0, which keeps it between 0 and 1. It is 0 if nobody has anything."""
        held = np.maximum(self.values, 0.0) * self.weight
        if (total := held.sum()) <= 0:
            return 0.0
        return max(float(held @ self.centred_ranks / total), 0.0)

    @property
    def centred_ranks(self) -> Floats:
        """From -1 to 1: the share of the weight below each sorted value, less the share above it."""
        return (2 * self.running - self.weight) / self.running[-1] - 1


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
    change, noise = after - before, tolerance(before)
    return {
        "winners": _exceeds(change, 0.0, noise),
        "losers": _exceeds(-change, 0.0, noise),
        "unchanged": np.abs(change) <= noise,
    }


def change_bands(before: Floats, after: Floats, tolerance: Tolerance) -> dict[str, Mask]:
    """Households by the size of their gain or loss. From a net income of 0 or less, any change is a large one."""
    change, base = after - before, np.maximum(before, 0.0)
    small, large = (_exceeds(np.abs(change), share * base, tolerance(before)) for share in (SMALL_CHANGE, LARGE_CHANGE))
    gains, between = change > 0, small & ~large
    return dict(zip(BANDS, (gains & large, gains & between, ~small, ~gains & between, ~gains & large), strict=True))


def loses_more_than(before: Floats, after: Floats, amounts: Floats, tolerance: Tolerance) -> Mask:
    """A household that loses just that amount is not counted."""
    return _exceeds(before - after, amounts, tolerance(before))


def _exceeds(change: Floats, amounts: Floats | float, noise: Floats) -> Mask:
    return change > amounts + noise


def is_poor(net_income: Floats, lines: Floats, tolerance: Tolerance) -> Mask:
    """A household on its line is not poor."""
    return net_income < lines - tolerance(lines)


def weighted_share(chosen: Mask, weight: Floats) -> float:
    """0 if nobody has any weight."""
    return float(weight @ chosen / weight.sum()) if weight.any() else 0.0


def poverty_gap(net_income: Floats, weights: Floats, lines: Floats, worst: float | None = None) -> float:
    """The weighted sum of shortfalls from the lines, over the `worst` households (in weights) or all."""
    shortfall = np.maximum(lines - net_income, 0.0)
    if worst is not None:
        order = np.argsort(-shortfall, kind="stable")
        shortfall, weights = shortfall[order], np.diff(np.minimum(np.cumsum(weights[order]), worst), prepend=0.0)
    return float((weights * shortfall).sum())
