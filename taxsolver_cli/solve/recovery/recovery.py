"""Finds unknown rates and amounts from observed tax."""

from collections.abc import Sequence
from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse

from taxsolver_cli.arrays import Floats
from taxsolver_cli.errors import SolverError
from taxsolver_cli.law.affine import Affine
from taxsolver_cli.law.identify import column_sizes, loose_directions
from taxsolver_cli.law.parameters import Parameter
from taxsolver_cli.solve.clock import Clock, Stopped
from taxsolver_cli.solve.lp.relaxation import Status, set_options
from taxsolver_cli.solve.recovery.fit import Fit, in_round_numbers
from taxsolver_cli.solve.recovery.least_absolute_deviations import least_absolute_deviations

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
