"""Pseudo-cost branching: chooses the binary to branch on from how much earlier branches raised the bound."""

from collections.abc import Callable

import numpy as np

from taxsolver_cli.arrays import Floats, Indices

LEAST_GAIN = 1e-6
# What a split gains depends on where in the tree it is, so older experience fades by this factor at each new one.
MEMORY = 0.8
UNTRIED_PER_NODE = 8
SHORTLIST = 6


class PseudoCosts:
    """For each binary and direction: the bound gained so far, and how far the binary had to move for it."""

    def __init__(self) -> None:
        self.gain, self.moved = np.zeros((2, 0)), np.zeros((2, 0))

    def record(self, variable: int, side: int, distance: float, gain: float) -> None:
        self.gain[side, variable] = MEMORY * self.gain[side, variable] + max(gain, 0.0)
        self.moved[side, variable] = MEMORY * self.moved[side, variable] + distance

    def choose(
        self, candidates: Indices, x: Floats, probe: Callable[[int, int], float], with_care: bool
    ) -> tuple[int, Floats]:
        """The binary with the largest product of expected gains, and the gain expected on each side.

        `probe` is strong branching: it solves one child and returns its gain. Untried binaries are probed, and
        `with_care` the whole shortlist is.
        """
        if more := len(x) - self.gain.shape[1]:
            self.gain, self.moved = (np.pad(table, ((0, 0), (0, more))) for table in (self.gain, self.moved))
        for variable in candidates[self.moved[:, candidates].min(axis=0) == 0][:UNTRIED_PER_NODE].tolist():
            self._try(variable, x[variable], probe)
        gains = self._expected(candidates, x[candidates])
        for at in np.argsort(-gains[0] * gains[1])[:SHORTLIST] if with_care else ():
            gains[:, at] = self._try(int(candidates[at]), x[candidates[at]], probe)
        choice = (gains[0] * gains[1]).argmax()
        return int(candidates[choice]), gains[:, choice]

    def _try(self, variable: int, value: float, probe: Callable[[int, int], float]) -> list[float]:
        gains = [probe(variable, side) for side in (0, 1)]
        for side, gain in enumerate(gains):
            self.record(variable, side, abs(side - value), gain)
        return [max(gain, LEAST_GAIN) for gain in gains]

    def _expected(self, candidates: Indices, values: Floats) -> Floats:
        """An untried binary is taken to be average."""
        gain, moved = self.gain[:, candidates], self.moved[:, candidates]
        if not moved.all():
            all_gain, all_moved = (table.sum(axis=1, keepdims=True) + LEAST_GAIN for table in (self.gain, self.moved))
            gain, moved = np.where(moved > 0, gain, all_gain), np.where(moved > 0, moved, all_moved)
        expected = gain / moved + LEAST_GAIN
        expected[0] *= values
        expected[1] *= 1 - values
        return expected
