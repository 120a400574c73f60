"""Adds up records in cells, of which a record may fill several or only part of one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from taxsolver_cli.arrays import Floats, Indices, Mask, factorize
from taxsolver_cli.law.statistics import NOISE, Ranking, quantile_positions, sums_by_kind
from taxsolver_cli.parallel import elementwise, in_order, parts
from taxsolver_cli.results.precision import rough

MIN_HOUSEHOLDS = 10
# With fewer, the 10th and 90th percentiles are as good as the smallest and the largest record.
MIN_FOR_TAILS = 30
QUANTILES = (0.1, 0.25, 0.5, 0.75, 0.9)
QUANTILE_STEPS = 4096
USUAL = 0.98


def is_enough(households: ArrayLike, least: int = MIN_HOUSEHOLDS) -> Mask:
    return np.asarray(households) >= least - 1e-6


def is_few(households: ArrayLike) -> Mask:
    """Some, but too few to publish. An empty cell discloses nobody."""
    return (np.asarray(households) > 1e-6) & ~is_enough(households)


def ratio(part: Floats, whole: Floats) -> Floats:
    """NaN where the whole is not positive, since the sign would mislead."""
    return np.divide(part, whole, out=np.full(np.broadcast(part, whole).shape, np.nan), where=whole > 0)


@dataclass(frozen=True, eq=False)
class Cells:
    kind: Indices
    """Per record. Records of one kind fill the cells alike."""
    shares: Floats
    """The part of each kind (columns) that lies in each cell (rows)."""

    def sums(self, *factors: Floats | Mask) -> Floats:
        """Of the product of the factors."""
        return self.shares @ sums_by_kind(self.kind, self.shares.shape[1], *factors)

    def pooled(self, households: Floats | Mask, least: int = MIN_HOUSEHOLDS) -> tuple["Cells", list[range]]:
        """Joins neighbouring cells until each has `least` households, and says which went into each."""
        counts, starts, held = self.sums(households), [0], 0.0
        for cell, count in enumerate(counts[:-1], 1):
            held += count
            if is_enough(held, least) and is_enough(counts[cell:].sum(), least):
                starts.append(cell)
                held = 0.0
        spans = [range(start, stop) for start, stop in zip(starts, [*starts[1:], len(counts)], strict=True)]
        return replace(self, shares=np.add.reduceat(self.shares, starts)), spans

    def quantiles(self, values: Floats, weight: Floats) -> Floats:
        """`QUANTILES` (columns) of each cell (rows); NaN for one without weight.

        They are exact for up to `QUANTILE_STEPS` records. More are counted in that many steps of equal size.
        """
        steps = np.unique(np.r_[values[:: -(-len(values) // QUANTILE_STEPS)], values.max()])
        kinds = self.shares.shape[1]

        def count(part: slice) -> np.ndarray:
            places = self.kind[part].astype(np.intp) * len(steps) + np.searchsorted(steps, values[part])
            return np.bincount(places, weight[part], kinds * len(steps))

        counted = sum(in_order(count, parts(len(values))), np.zeros(kinds * len(steps)))
        running = np.cumsum(self.shares @ counted.reshape(kinds, -1), axis=1)
        found = [steps[quantile_positions(row, np.array(QUANTILES))] for row in running]
        return np.where(running[:, -1:] > 0, found, np.nan)


def deciles(values: Floats, weight: Floats, cuts: Floats) -> Cells:
    """`cuts` are the nine values on the boundaries. Records tied on one are shared pro rata between its sides."""
    distinct = np.unique(cuts)
    edges = np.sort(np.r_[distinct, np.nextafter(distinct, np.inf)])
    kind = elementwise(lambda some: np.asarray(edges.searchsorted(some, side="right"), np.int8), values)
    ends = np.r_[0.0, np.cumsum(sums_by_kind(kind, len(edges) + 1, weight))]
    bounds = np.linspace(0.0, ends[-1], 11)[:, None]
    overlap = np.minimum(ends[1:], bounds[1:]) - np.maximum(ends[:-1], bounds[:-1])
    overlap[overlap <= NOISE * np.diff(ends)] = 0.0
    return Cells(kind, np.nan_to_num(ratio(overlap, overlap.sum(axis=0))))


def bands(values: Floats, top: float, count: int) -> Cells:
    """Equally wide, from 0 to `top`. Records outside are in no cell."""

    def band(some: Floats) -> Indices:
        inside = (some >= 0) & (some <= top)
        return np.where(inside, np.clip(some * (count / top), 0, count - 1), count).astype(np.min_scalar_type(count))

    return Cells(elementwise(band, values), np.eye(count, count + 1))


def overlapping(members: Sequence[Mask], records: int) -> Cells:
    """A cell for each set of members."""
    kind = np.zeros(records, np.intp)
    for number, mask in enumerate(members, 1):
        kind *= 2
        kind += mask
        if number % 24 == 0 or number == len(members):
            kind = factorize(kind)[0]
    example = np.zeros(kind.max() + 1, np.intp)
    example[kind] = np.arange(records)
    return Cells(kind, np.array([mask[example] for mask in members], float).reshape(len(members), len(example)))


def usual_top(incomes: Floats, weight: Floats) -> float:
    """A round income that nearly everybody stays under. In a small sample that is one record's, so it is rounder."""
    every, counted = int(np.count_nonzero(weight)) // 50_000 + 1, weight > 0
    sample = np.arange(0, len(weight), every) if counted.all() else np.flatnonzero(counted)[::every]
    top = Ranking(incomes[sample], weight[sample]).at(np.array([USUAL]))[0]
    if top <= 0:
        top = max(float(np.abs(incomes).max()), 1.0)
    elif is_enough((1 - USUAL) * len(incomes)):
        return rough(1.05 * top)
    size = 10 ** np.floor(np.log10(top))
    return float(next(size * factor for factor in (1.5, 2, 3, 5, 10) if size * factor >= top))
