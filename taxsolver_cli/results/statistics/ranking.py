"""Weighted quantiles and the Gini coefficient, from one sort."""

import numpy as np

from taxsolver_cli.arrays import Floats
from taxsolver_cli.results.precision import rough
from taxsolver_cli.results.statistics.cells import NOISE, is_enough

USUAL = 0.98


class Ranking:
    def __init__(self, values: Floats, weight: Floats) -> None:
        order = np.argsort(values)
        self.values, self.weight = values[order], weight[order]
        self.running = np.cumsum(self.weight)

    def at(self, shares: Floats) -> Floats:
        """The lowest values with at least these shares of the weight at or below them."""
        return self.values[np.searchsorted(self.running, self.running[-1] * (shares - NOISE))]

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


def usual_top(incomes: Floats, weight: Floats) -> float:
    """A round income that nearly everybody stays under. In a small sample that is one record's, so it is rounder."""
    every = int(np.count_nonzero(weight)) // 50_000 + 1
    top = Ranking(incomes[weight > 0][::every], weight[weight > 0][::every]).at(np.array([USUAL]))[0]
    if top <= 0:
        top = max(float(np.abs(incomes).max()), 1.0)
    elif is_enough((1 - USUAL) * len(incomes)):
        return rough(1.05 * top)
    size = 10 ** np.floor(np.log10(top))
    return float(next(size * factor for factor in (1.5, 2, 3, 5, 10) if size * factor >= top))
