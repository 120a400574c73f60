"""Least absolute deviations (median regression), by Mehrotra's interior-point method.

Each step solves one system with a row per parameter. HiGHS, with a variable per household, is over ten times slower on
a national sample.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from taxsolver_cli.arrays import Floats
from taxsolver_cli.errors import SolverError
from taxsolver_cli.solve.clock import Clock
from taxsolver_cli.solve.recovery.fit import Fit, inverse_of

FIRST_STEPS, MOST_STEPS = 20, 1_000
DOUBTFUL_ROWS = 10_000
GAP = 1e-11
# Staying this far inside the boundary keeps later steps long.
STRIDE = 0.9


@dataclass(frozen=True, eq=False)
class _Point:
    """The residual is `over - under`. Its multiplier lies `to_top` below 1 and `to_bottom` above -1."""

    x: Floats
    over: Floats
    under: Floats
    to_top: Floats
    to_bottom: Floats

    @property
    def gap(self) -> float:
        return float((self.over * self.to_top + self.under * self.to_bottom).sum())

    def towards(self, step: "_Point", stride: float) -> "_Point":
        primal = stride / max(stride, -(step.over / self.over).min(), -(step.under / self.under).min())
        dual = stride / max(stride, -(step.to_top / self.to_top).min(), -(step.to_bottom / self.to_bottom).min())
        moved = self.x + primal * step.x, self.over + primal * step.over, self.under + primal * step.under
        return _Point(*moved, self.to_top + dual * step.to_top, self.to_bottom + dual * step.to_bottom)


def least_absolute_deviations(fit: Fit, clock: Clock) -> Floats:
    """A few steps on all households show which lie clearly above or below the fit. Each side then counts as one row.

    That never overstates the error, so a best fit that leaves everybody on their side is the best fit for all rows.
    """
    x, is_best = _descend(fit, fit.least_squares(), FIRST_STEPS, clock)
    residual, sizes = fit.target - fit.matrix @ x, abs(fit.matrix)
    influence = sizes @ (1 / np.maximum(sizes.sum(axis=0), 1.0))
    doubtful_first = np.argsort(-influence / (np.abs(residual) + GAP), kind="stable")
    side, doubtful = np.where(residual > 0, 1.0, -1.0), doubtful_first[:DOUBTFUL_ROWS]
    while not is_best:
        side[doubtful] = 0.0
        x, converged = _descend(_with_sides_summed(fit, side), x, MOST_STEPS, clock)
        if not converged:
            raise SolverError("the fit of least absolute error did not converge")
        crossed = np.maximum(side * (fit.matrix @ x - fit.target), 0.0)
        is_best = crossed.sum() <= GAP * (1 + fit.errors(x).sum())
        doubtful = doubtful_first[crossed[doubtful_first] > 0][: np.count_nonzero(side == 0)]
    return x


def _with_sides_summed(fit: Fit, side: Floats) -> Fit:
    alone = sparse.eye_array(len(side), format="csr")[np.flatnonzero(side == 0)]
    mixing = sparse.vstack([alone, sparse.csr_array(np.array([side > 0, side < 0], float))], format="csr")
    return replace(fit, matrix=mixing @ fit.matrix, target=mixing @ fit.target, allowed=mixing @ fit.allowed)


def _descend(fit: Fit, start: Floats, steps: int, clock: Clock) -> tuple[Floats, bool]:
    """Where the steps lead, and whether that is a best fit."""
    matrix, target = _with_ranges(fit)
    residual = target - matrix @ start
    margin, ones = np.abs(residual).mean() + GAP, np.ones(len(target))
    point = _Point(start, residual.clip(0) + margin, (-residual).clip(0) + margin, ones, ones)
    for _ in range(steps):
        clock.check()
        point = _improved(matrix, point)
        if is_best := bool(point.gap <= GAP * (1 + fit.errors(point.x).sum())):
            break
    return np.clip(point.x, fit.low, fit.high), is_best


def _with_ranges(fit: Fit) -> tuple[sparse.csr_array, Floats]:
    """Enforces ranges by an exact penalty: the summed distance to both ends is constant inside, and steep outside."""
    ranged = np.flatnonzero(np.isfinite(fit.low))
    weights = 1 + abs(fit.matrix).sum(axis=0)
    ends = sparse.diags_array(weights, format="csr")[ranged]
    targets = [fit.target, (weights * fit.low)[ranged], (weights * fit.high)[ranged]]
    return sparse.vstack([fit.matrix, ends, ends], format="csr"), np.concatenate(targets)


def _improved(matrix: sparse.csr_array, point: _Point) -> _Point:
    over_ratio, under_ratio = point.over / point.to_top, point.under / point.to_bottom
    weights, multipliers = 1 / (over_ratio + under_ratio), (point.to_bottom - point.to_top) / 2
    inverse = inverse_of((matrix.T @ (sparse.diags_array(weights, format="csr") @ matrix)).toarray())

    def newton(over_aim: Floats | float, under_aim: Floats | float) -> _Point:
        over, under = over_aim / point.to_top - point.over, under_aim / point.to_bottom - point.under
        x = inverse @ (matrix.T @ (multipliers - weights * (over - under)))
        rise = -weights * (matrix @ x + over - under)
        return _Point(x, over + over_ratio * rise, under - under_ratio * rise, -rise, rise)

    guess, gap = newton(0.0, 0.0), point.gap
    aim = (point.towards(guess, 1.0).gap / gap) ** 3 * gap / (2 * len(weights))
    return point.towards(newton(aim - guess.over * guess.to_top, aim - guess.under * guess.to_bottom), STRIDE)
