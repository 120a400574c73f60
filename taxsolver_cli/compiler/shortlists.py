"""The few records, out of millions, that can break a bound, so that most rounds of row generation skip the others."""

import math

import numpy as np
import pandas as pd

from taxsolver_cli.arrays import Floats, Indices
from taxsolver_cli.law.matrices import Affine, row_blocks

# With fewer records, a pass over all of them takes about as long as the linear program.
FEWEST_RECORDS = 500_000
SAMPLE = 20_000
NEAREST_SHARE = 0.004


class Shortlist:
    """The records that were nearest to a bound in the last full pass, and an even sample of the others.

    Every other record then had an excess of `margin` at most, on its row's scale. If parameter j moves by d, no excess
    rises by more than `steepest[j] * abs(d)`. So near that point, only the records on the list can break the bound.
    """

    def __init__(self, affine: Affine, scale: Floats) -> None:
        self.steepest, start = np.zeros(affine.matrix.shape[1]), 0
        for block in row_blocks(affine.matrix):
            stop = start + block.shape[0]
            sizes = np.abs(block.data) / np.repeat(scale[start:stop], np.diff(block.indptr))
            np.maximum.at(self.steepest, block.indices, sizes)
            start = stop
        self.point, self.margin = np.zeros(affine.matrix.shape[1]), math.inf

    def drawn(self, x: Floats, excess: Floats, leaders: Indices) -> Indices:
        """A new list, from each record's scaled excess at `x`. The `leaders` break the bound, and are always on it."""
        step = len(excess) // SAMPLE + 1
        sample = np.sort(excess[::step])
        self.point, self.margin = x[: len(self.point)].copy(), sample[-1 - int(NEAREST_SHARE * len(sample))]
        listed = excess > self.margin
        listed[::step] = listed[leaders] = True
        return np.flatnonzero(listed)

    def is_complete(self, x: Floats) -> bool:
        return bool(self.margin + self.steepest @ np.abs(x[: len(self.point)] - self.point) <= 0)


def distinct_records(affine: Affine) -> Indices | None:
    """The first of each set of records with the very same row; None if these are many. Marginal rates have few."""
    records, width = affine.matrix.shape
    marks = np.cos(np.arange(1.0, width + 1) ** 1.5)
    sample = affine.select(np.arange(0, records, records // SAMPLE + 1))(marks)
    if len(np.unique(sample)) > len(sample) // 2:
        return None
    kinds = pd.factorize(affine(marks), size_hint=SAMPLE)[0]
    first = np.flatnonzero(np.diff(np.maximum.accumulate(kinds), prepend=-1))
    if len(first) > records // 20:
        return None
    # Equal values at one point only suggest equal rows, so a record whose row differs is listed as well.
    examples, start, found = affine.select(first), 0, [first]
    for block in row_blocks(affine.matrix):
        own = slice(start, start + block.shape[0])
        alike = examples.select(kinds[own])
        differs = (np.diff((block != alike.matrix).indptr) > 0) | (affine.offset[own] != alike.offset)
        found.append(start + np.flatnonzero(differs))
        start = own.stop
    return np.sort(np.concatenate(found))
