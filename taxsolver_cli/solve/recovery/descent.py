"""Local fits of a law that is not linear in its unknown parameters, on a sample of the households."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from taxsolver_cli.arrays import Floats, Mask
from taxsolver_cli.law.linearised import TaxFunction, without_slope
from taxsolver_cli.law.linked import is_open
from taxsolver_cli.law.parameters import Parameter, assign
from taxsolver_cli.solve.clock import Clock

MOST_STEPS = 40
# A descent ends once a step takes less than this share off the loss.
LEAST_PROGRESS = 1e-3
SCAN_POINTS, SCAN_ROUNDS = 9, 12


def ends(parameters: Sequence[Parameter]) -> tuple[Floats, Floats]:
    return np.array([p.low for p in parameters]), np.array([p.high for p in parameters])


def is_in_order(tax: TaxFunction, values: Floats) -> bool:
    """Whether thresholds rise at these values, as they must for the law to be written."""
    law = assign(tax.law, tax.parameters, values.tolist())
    lists = (
        zip(pairwise(given), pairwise(filled), strict=True)
        for name in tax.law.traced
        for given, filled in zip(tax.law.kind(name).rising(), law.kind(name).rising(), strict=True)
    )
    return all(low < high for pairs in lists for given, (low, high) in pairs if any(map(is_open, given)))


@dataclass(frozen=True, eq=False)
class Sample:
    """Some households, with their observed tax and how far the rules may be from it."""

    tax: TaxFunction
    observed: Floats
    allowed: Floats
    clock: Clock

    def errors(self, values: Floats) -> Floats:
        self.clock.check()
        return np.nan_to_num(np.abs(self.tax(values) - self.observed), nan=np.inf)

    def loss(self, values: Floats) -> float:
        return float(self.errors(values).sum())

    def misfits(self, values: Floats) -> Mask:
        return self.errors(values) > self.allowed

    @cached_property
    def _order(self) -> list[tuple[Floats, float]]:
        """Each pair of thresholds that is linear in the parameters, as `row @ values + constant < 0`."""
        law, trace, found = self.tax.law, self.tax.matrices.trace, []
        pairs = (pair for name in law.rules for numbers in law.kind(name).rising() for pair in pairwise(numbers))
        for lower, upper in (pair for pair in pairs if any(map(is_open, pair))):
            assert trace
            linear, rest = (trace.scalar(lower) - trace.scalar(upper)).split()
            row = np.array([float(linear.get(at, 0.0)) for at in range(len(self.tax.parameters))])
            found += [(row, float(linear[None]))] if row.any() and not rest.factors else []
        return found

    def admitted(self, values: Floats) -> Floats:
        """Inside the ranges, and mirrored across each order that it breaks, which swaps two thresholds."""
        low, high = ends(self.tax.parameters)
        values = values.clip(low, high)
        for _ in range(20 * len(self._order)):
            row, constant = max(self._order, key=lambda order: order[0] @ values + order[1])
            if (excess := row @ values + constant) < 0:
                break
            values = (values - (2 * excess + 1e-6 * (np.abs(row) @ np.abs(values) + 1)) * row / (row @ row)).clip(
                low, high
            )
        return values

    def descend(self, values: Floats, moving: Mask) -> Floats:
        """Levenberg-Marquardt on Huber's loss, whose corner follows the mean error down, so outliers count little."""
        (low, high), damping = ends(self.tax.parameters), 1e-4
        tangent = self.tax.tangent(values)
        for _ in range(MOST_STEPS):
            self.clock.check()
            residual, slopes = tangent(values) - self.observed, tangent.matrix.toarray()
            if not (np.isfinite(residual).all() and np.isfinite(slopes).all()):
                break
            corner = np.maximum(self.allowed, np.abs(residual).mean())
            weighted = slopes.T * (corner / np.maximum(np.abs(residual), corner))
            normal, gradient = weighted @ slopes, weighted @ residual
            is_blocked = np.where(gradient > 0, values <= low, values >= high)
            free = np.flatnonzero(moving & ~is_blocked & (normal.diagonal() > 0))
            sizes, before = np.sqrt(normal.diagonal()[free]), _huber(np.abs(residual), corner)
            normal = normal[np.ix_(free, free)] / np.outer(sizes, sizes)
            while True:
                step = np.zeros(len(values))
                step[free] = np.linalg.solve(normal + damping * np.eye(len(free)), -gradient[free] / sizes) / sizes
                tangent = self.tax.tangent(trial := self.admitted(values + step))
                after = _huber(np.abs(tangent(trial) - self.observed), corner)
                if after < before:
                    break
                if (damping := max(30 * damping, 1e-6)) > 100:
                    return values
            values, damping = trial, max(damping / 30, 1e-12)
            if after > (1 - LEAST_PROGRESS) * before or after < 1e-12 * (self.allowed**2).sum():
                break
        return values

    def scan(self, values: Floats, position: int) -> Floats:
        """The best value of one parameter on ever finer grids. It needs no slope, so it finds a jump."""
        low, high = self.tax.parameters[position].low, self.tax.parameters[position].high
        best, least, unit = values, self.loss(values), np.eye(len(values))[position]
        for _ in range(SCAN_ROUNDS):
            trials = [self.admitted(best * (1 - unit) + at * unit) for at in np.linspace(low, high, SCAN_POINTS)]
            losses = list(map(self.loss, trials))
            if min(losses) < least * (1 - 1e-12):
                best, least = trials[int(np.argmin(losses))], min(losses)
            if max(losses) <= least * (1 + 1e-12) or not self.misfits(best).any():
                break
            width = (high - low) / (SCAN_POINTS - 1)
            low, high = best[position] - width, best[position] + width
        return best

    def settle(self, values: Floats, moving: Mask) -> Floats:
        """Descends, and scans in turn the parameters that have no slope, for as long as that helps."""
        parameters = self.tax.parameters
        # The rates and amounts come first, or their first guesses would drag the thresholds away.
        values = self.descend(values, moving & [not p.keys and p.kind != "scale" for p in parameters])
        for _ in range(4):
            values = scanned = self.descend(values, moving)
            flat = without_slope(self.tax.tangent(values).matrix, parameters) if self.misfits(values).any() else []
            for position in (at for at in flat if moving[at]):
                scanned = self.scan(scanned, position)
            if self.loss(scanned) >= (1 - LEAST_PROGRESS) * self.loss(values):
                return scanned
            values = scanned
        return values


def _huber(errors: Floats, corner: Floats) -> float:
    inner = np.minimum(errors, corner)
    return float((inner * (errors - inner / 2)).sum())
