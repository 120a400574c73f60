"""Finds unknown rates and amounts from observed tax, and says how firmly the data determines them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import highspy
import numpy as np
from scipy import sparse

from taxsolver_cli.arrays import Floats, Mask
from taxsolver_cli.errors import SolverError
from taxsolver_cli.law.identify import column_sizes, loose_directions
from taxsolver_cli.law.matrices import Affine
from taxsolver_cli.law.parameters import Parameter
from taxsolver_cli.solve.clock import Clock, Stopped
from taxsolver_cli.solve.lp.relaxation import Status, set_options
from taxsolver_cli.solve.recovery.least_absolute_deviations import least_absolute_deviations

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


WORST_PER_ROUND = 200


@dataclass(frozen=True, eq=False)
class Recovery:
    values: Floats
    """A best fit. Where the data cannot determine a parameter, its value is one of many."""
    unknowns: int
    loose: Floats
    """Its columns are the changes to the parameters that alter nobody's tax."""
    leeway: dict[int, float]
    """For each determined parameter, a change that the tolerance would hide."""


def recover_parameters(
    tax: Affine, observed: Floats, allowed: Floats, parameters: Sequence[Parameter], clock: Clock
) -> Recovery:
    """A fit within `allowed` for every household if there is one, and else that of least absolute error."""
    low, high = np.array([parameter.reach for parameter in parameters]).reshape(-1, 2).T
    free = np.flatnonzero(low < high)
    values, loose = np.where(low < high, 0.0, low), loose_directions(tax.matrix, parameters)
    if not len(free):
        return Recovery(values, 0, loose, {})
    matrix, target = tax.matrix[:, free], observed - tax(values)
    money = float(np.median(np.abs(target[target != 0]))) if target.any() else 1.0
    unit = money / column_sizes(matrix)
    scaled = sparse.csr_array(matrix @ sparse.diags_array(unit / money))
    fit = Fit(scaled, target / money, allowed / money, low[free] / unit, high[free] / unit, unit)
    determined = np.count_nonzero(loose[free], axis=1) == 0
    values[free] = np.clip(in_round_numbers(fit, _best_fit(fit, clock), determined), low[free], high[free])
    leeway = {int(free[column]): fit.leeway(column) for column in np.flatnonzero(determined).tolist()}
    return Recovery(values, len(free), loose, leeway)


def _best_fit(fit: Fit, clock: Clock) -> Floats:
    x = fit.least_squares()
    if fit.admits(x) and fit.is_met_by(x):
        return x
    within = _within_tolerance(fit, x, clock)
    return least_absolute_deviations(fit, clock) if within is None else within


def _highs(clock: Clock) -> highspy.Highs:
    highs = highspy.Highs()
    tolerances = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    set_options(highs, {"output_flag": False, "presolve": "off", "small_matrix_value": 1e-12, **tolerances})
    highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt() if clock.stop else None)
    return highs


def _run(highs: highspy.Highs, clock: Clock) -> None:
    highs.run()
    if highs.getModelStatus() != Status.kOptimal:
        raise Stopped if clock.stop else SolverError(f"HiGHS ended the fit with {highs.getModelStatus().name}")


def _within_tolerance(fit: Fit, x: Floats, clock: Clock) -> Floats | None:
    """A minimax (Chebyshev) fit of error over allowance, by constraint generation. It gives up once that exceeds 1."""
    highs, width, typical = _highs(clock), len(x), float(np.median(fit.allowed))
    highs.addVars(width + 1, np.r_[fit.low, 0.0], np.r_[fit.high, np.inf])
    highs.changeColCost(width, 1.0)
    used = np.zeros(len(fit.target), dtype=bool)
    while True:
        ratio = np.where(used, -1.0, fit.errors(x) / fit.allowed)
        rows = np.argsort(-ratio, kind="stable")[:WORST_PER_ROUND]
        if used.any() and ratio[rows[0]] <= 1:
            return x
        used[rows] = True
        for sign in (1.0, -1.0):
            block = sparse.hstack([sign * fit.matrix[rows], -fit.allowed[rows, None] / typical], format="csr")
            limits = np.full(len(rows), -np.inf), sign * fit.target[rows]
            highs.addRows(len(rows), *limits, block.nnz, block.indptr, block.indices, block.data)
        _run(highs, clock)
        *solution, largest = highs.getSolution().col_value
        x = np.array(solution)
        if largest > typical:
            return None
