"""The few records, out of millions, that can break a bound, so that most rounds of row generation skip the others."""

import math

import numpy as np

from taxsolver_cli.arrays import Floats, Indices
from taxsolver_cli.law.affine import Affine

# With fewer records, a pass over all of them takes about as long as the linear program.
FEWEST_RECORDS = 100_000
SAMPLE = 20_000
# The sample takes one record in this many at most, or drawing it would cost as much as a full pass.
LEAST_STEP = 128
NEAREST_SHARE = 0.004


class Shortlist:
    """The records that were nearest to a bound in the last full pass, and an even sample of the others.

    Every other record then had an excess of `margin` at most, on its row's scale. If parameter j moves by d, no excess
    rises by more than `steepest[j] * abs(d)`. So near that point, only the records on the list can break the bound.
    """

    def __init__(self, affine: Affine, scale: Floats) -> None:
        self.steepest = affine.steepest(scale)
        self.point, self.margin = np.zeros(affine.shape[1]), math.inf

    def drawn(self, x: Floats, excess: Floats, leaders: Indices) -> Indices:
        """A new list, from each record's scaled excess at `x`. The `leaders` break the bound, and are always on it."""
        step = max(len(excess) // SAMPLE + 1, LEAST_STEP)
        sample = np.sort(excess[::step])
        self.point, self.margin = x[: len(self.point)].copy(), sample[-1 - int(NEAREST_SHARE * len(sample))]
        listed = excess > self.margin
        listed[::step] = listed[leaders] = True
        return np.flatnonzero(listed)

    def is_complete(self, x: Floats) -> bool:
        return bool(self.margin + self.steepest @ np.abs(x[: len(self.point)] - self.point) <= 0)
