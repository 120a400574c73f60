"""The linear system of a recovery, and how firmly the data holds its solution."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from taxsolver_cli.arrays import Floats, Mask

REFINEMENTS = 4
SINGULAR = 1e-14
# Even exact data carries the noise of float64.
LEAST_NOISE = 1e-11


def inverse_of(normal: Floats) -> Floats:
    """Of a matrix of normal equations, leaving out the directions that the data does not determine."""
    sizes = np.sqrt(np.where(normal.diagonal() > 0, normal.diagonal(), 1.0))
    scale = np.outer(sizes, sizes)
    return np.linalg.pinv(normal / scale, rcond=SINGULAR, hermitian=True) / scale


@dataclass(frozen=True, eq=False)
class Fit:
    """`matrix @ x` should equal `target` within `allowed`. Columns and amounts are scaled to about 1."""

    matrix: sparse.csr_array
    target: Floats
    allowed: Floats
    low: Floats
    high: Floats
    unit: Floats
    """A parameter's value is `x * unit`."""

    def errors(self, x: Floats) -> Floats:
        return np.abs(self.matrix @ x - self.target)

    def is_met_by(self, x: Floats) -> bool:
        return bool((self.errors(x) <= self.allowed).all())

    def admits(self, x: Floats) -> bool:
        return bool(((self.low <= x) & (x <= self.high)).all())

    @cached_property
    def covariance(self) -> Floats:
        """Of the least-squares solution, for errors of size 1."""
        return inverse_of((self.matrix.T @ self.matrix).toarray())

    def least_squares(self) -> Floats:
        """Solving again for what is left over wins back the digits that the normal equations lose."""
        x = np.zeros(self.matrix.shape[1])
        for _ in range(REFINEMENTS):
            x = x + self.covariance @ (self.matrix.T @ (self.target - self.matrix @ x))
        return x

    def leeway(self, column: int) -> float:
        """How far a parameter can move, the others making up for it, before any tax moves by its allowance."""
        direction = self.covariance[column] / self.covariance[column, column]
        return float(self.unit[column] / (np.abs(self.matrix @ direction) / self.allowed).max())


def in_round_numbers(fit: Fit, x: Floats, determined: Mask) -> Floats:
    """Each parameter in the fewest digits that fit about as well, since laws are written in round numbers.

    Only the rounding noise of the households that fit counts as room, and no further household may become a misfit.
    """
    errors = fit.errors(x)
    small = errors[errors <= fit.allowed]
    noise = float(np.sqrt((small**2).sum() / max(len(small) - int(determined.sum()), 1))) + LEAST_NOISE
    most_error = errors.sum() + noise * (len(small) / 20 + 2 * len(x))
    # A fit of least absolute error scatters more widely than one of least squares.
    for standard_errors in (4.0 if len(small) == len(errors) else 7.0, 2.0, 0.5, 0.01):
        values = _snapped(fit, x, determined, standard_errors * noise)
        after = fit.errors(np.clip(values / fit.unit, fit.low, fit.high))
        if (after <= fit.allowed).sum() >= len(small) and after.sum() <= most_error:
            return values
    return x * fit.unit


def _snapped(fit: Fit, x: Floats, determined: Mask, reach: float) -> Floats:
    """Rounds one parameter at a time, the roundest first, and lets those not yet rounded make up for it."""
    values, covariance = x * fit.unit, fit.covariance * np.outer(fit.unit, fit.unit)
    moving = (fit.low < x) & (x < fit.high)

    def hold(j: int, value: float) -> None:
        nonlocal values, covariance
        if covariance[j, j] > 0:
            response = covariance[j] / covariance[j, j]
            values = values + moving * response * (value - values[j])
            covariance = covariance - np.outer(response, covariance[j])
        values[j], moving[j] = value, False

    for j in np.flatnonzero(determined & ~moving).tolist():
        hold(j, float(f"{values[j]:.15g}"))
    for digits in range(14):
        for j in np.flatnonzero(determined & moving).tolist():
            neat = float(f"{values[j]:.{digits}g}") if digits else 0.0
            if (neat - values[j]) ** 2 <= reach**2 * covariance[j, j]:
                hold(j, neat)
    return values
