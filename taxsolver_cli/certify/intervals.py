"""Extends the exact core to trees that split on where a schedule's rate changes.

A rate is the first rate plus the changes up to its threshold. So in a sum `c r` over the rates, the coefficient of a
change is the sum of `c` from its threshold on. Each interval holds one mark, and only a mark can have a change. The sum
is therefore least when each interval makes the one change that lowers it most.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import accumulate

from taxsolver_cli.certify.exact import Checker, Flaw, Terms
from taxsolver_cli.compiler.grids import Grid, Interval


class IntervalChecker(Checker):
    def __init__(
        self, rows: Sequence[tuple[Terms, float]], low: Sequence[float], high: Sequence[float], grids: Sequence[Grid]
    ) -> None:
        super().__init__(rows, low, high)
        self.grids = grids

    def least_value(self, coefficients: Sequence[int], limit: int, scale: int, case: Mapping[int, int]) -> Fraction:
        gain, settled = 0, dict(case)
        for grid in self.grids:
            intervals = grid.intervals(case)
            if any(first > last for first, last in intervals):
                raise Flaw(f"the tree splits the thresholds of '{grid.name}' outside their intervals")
            settled = dict.fromkeys(grid.unchanged(intervals), 0) | settled
            by_rates = sum(min(coefficients[j] * self.low[j], coefficients[j] * self.high[j]) for j in grid.rates)
            # Both are bounds on the rates' part of the sum, and the exact core uses that by rates.
            gain += max(self._by_changes(grid, intervals, coefficients) - by_rates, 0)
        return super().least_value(coefficients, limit, scale, settled) + Fraction(gain, scale * self.one)

    def _by_changes(self, grid: Grid, intervals: Sequence[Interval], coefficients: Sequence[int]) -> int:
        onwards = list(accumulate(coefficients[j] for j in reversed(grid.rates)))[::-1]
        low, high = ([ends[j] for j in grid.rates] for ends in (self.low, self.high))

        def least_at(at: int) -> int:
            fall = 0 if grid.never_falls else low[at] - high[at - 1]
            return min(onwards[at] * fall, onwards[at] * (high[at] - low[at - 1]), 0)

        changes = sum(min(map(least_at, range(first, last + 1))) for first, last in intervals)
        return min(onwards[0] * low[0], onwards[0] * high[0]) + changes
