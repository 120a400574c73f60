"""Chooses the interval to split, and the thresholds at which to try a reform."""

from collections.abc import Iterator

import numpy as np

from taxsolver_cli.arrays import Floats
from taxsolver_cli.compiler.grids import Interval
from taxsolver_cli.solve.intervals.changes import ChangesLp, Intervals, Relaxed


def choose_question(lp: ChangesLp, intervals: Intervals, relaxed: Relaxed) -> int | None:
    """Splits the interval in which the relaxation gains most by spreading one change over several thresholds."""
    return max(_spread_changes(lp, intervals, relaxed), default=(0.0, None))[1]


def _spread_changes(lp: ChangesLp, intervals: Intervals, relaxed: Relaxed) -> Iterator[tuple[float, int]]:
    assert relaxed.point is not None
    weighted = np.vstack([lp.cost, relaxed.multipliers[:, None] * lp.matrix[relaxed.rows]])
    for grid, rates, own in zip(lp.grids, lp.rates, intervals, strict=True):
        changes = relaxed.point[rates]
        if np.count_nonzero(changes[1:]) <= grid.most:
            continue
        for mark, (first, last) in enumerate(own):
            if len(used := first + np.flatnonzero(changes[first : last + 1])) < 2:
                continue
            sizes = np.abs(changes[used])
            centre = float(sizes @ used / sizes.sum())
            at = min(max(int(centre), int(used[0])), int(used[-1]) - 1)
            merged = weighted[:, rates[at : at + 2]] @ np.array([at + 1 - centre, centre - at]) * changes[used].sum()
            gain = np.abs(weighted[:, rates[used]] @ changes[used] - merged).sum()
            yield float(gain + 1e-12 * sizes @ np.abs(used - centre)), grid.question(mark, at)


def halve_widest(lp: ChangesLp, intervals: Intervals) -> int | None:
    halves = (
        (last - first, grid.question(mark, (first + last) // 2))
        for grid, own in zip(lp.grids, intervals, strict=True)
        for mark, (first, last) in enumerate(own)
        if first < last
    )
    return max(halves, default=(0, None))[1]


def merged_changes(lp: ChangesLp, point: Floats) -> Intervals:
    """Single thresholds near a point's changes. Neighbours merge, the least important first, until few remain."""
    found: list[list[Interval]] = []
    for grid, rates in zip(lp.grids, lp.rates, strict=True):
        used = 1 + np.flatnonzero(point[rates[1:]])
        places, sizes = used.astype(float), np.abs(point[rates[used]])
        while len(places) > max(grid.most, 1):
            together = sizes[:-1] + sizes[1:]
            at = int((sizes[:-1] * sizes[1:] / together * np.diff(np.sqrt(places)) ** 2).argmin())
            places[at], sizes[at] = places[at : at + 2] @ sizes[at : at + 2] / together[at], together[at]
            places, sizes = np.delete(places, at + 1), np.delete(sizes, at + 1)
        found.append([(round(place), round(place)) for place in places[: grid.most].tolist()])
    return found
