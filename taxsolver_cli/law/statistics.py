"""Weighted statistics of incomes. The guarantees, the checker and the report all use these definitions."""

import numpy as np

from taxsolver_cli.arrays import Floats, Indices, Mask
from taxsolver_cli.law.study import Study

NOISE = 1e-9
SHARE_OF_MEDIAN = 0.6


def quantile_positions(running: Floats, shares: Floats) -> Indices:
    """The first positions at which a running sum of weights reaches these shares of its total."""
    return np.searchsorted(running, running[-1] * (shares - NOISE))


class Ranking:
    """Weighted quantiles and the Gini coefficient, from one sort.

    Values 10 and 30 with weights 3 and 1 have a median of 10 and a Gini of 0.25.
    """

    def __init__(self, values: Floats, weight: Floats) -> None:
        order = np.argsort(values)
        self.values, self.weight = values[order], weight[order]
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
        return max(float((2 * (held @ self.running) - held @ self.weight) / (total * self.running[-1]) - 1), 0.0)


def fates(study: Study, before: Floats, after: Floats) -> dict[str, Mask]:
    """Which households gain and lose. A change within the final check's tolerance is none."""
    change, noise = after - before, study.money_tolerance(before)
    return {"winners": change > noise, "losers": change < -noise, "unchanged": np.abs(change) <= noise}


def relative_poverty_lines(study: Study, net_income: Floats) -> tuple[float, Floats]:
    """The line for one person, and each household's on the square-root equivalence scale."""
    people = study.population
    needs = np.sqrt(people.total_members[people.first_member])
    line = SHARE_OF_MEDIAN * Ranking(net_income / needs, people.household_weight * people.members).median
    return line, line * needs


def poverty_rate(study: Study, net_income: Floats, lines: Floats, covered: Mask) -> tuple[float, Mask]:
    """The share of the persons in covered households who live below the line, and their households."""
    persons = study.population.household_weight * study.population.members * covered
    poor = (net_income < lines - study.money_tolerance(lines)) & covered
    return float(persons @ poor / persons.sum()) if covered.any() else 0.0, poor


def poverty_gap(net_income: Floats, weights: Floats, lines: Floats, worst: float | None = None) -> float:
    """The weighted sum of shortfalls from the lines, over the `worst` households (in weights) or all."""
    shortfall = np.maximum(lines - net_income, 0.0)
    if worst is not None:
        order = np.argsort(-shortfall, kind="stable")
        shortfall, weights = shortfall[order], np.diff(np.minimum(np.cumsum(weights[order]), worst), prepend=0.0)
    return float((weights * shortfall).sum())
