"""The dense simplex against scipy's, on random LPs with variables fixed along the way."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from taxsolver_cli.solve.lp.tableau import DenseLp, Tableau


def proved(matrix, limits, cost, multipliers, low, high):
    reduced = cost + multipliers @ matrix
    return np.minimum(reduced * low, reduced * high).sum() - multipliers @ limits


@settings(max_examples=60)
@given(st.integers(0, 10**6))
def test_multipliers_prove_the_optimum_or_that_there_is_none(seed):
    random = np.random.default_rng(seed)
    width, rows = random.integers(2, 9), random.integers(1, 200)
    low = random.choice([-2.0, -1.0, 0.0], width)
    high = low + random.choice([1.0, 2.0], width)
    matrix, cost = random.normal(size=(rows, width)).round(1), random.normal(size=width).round(1)
    limits = matrix @ random.uniform(low, high) + random.uniform(0, 3, rows)
    lp = DenseLp(matrix, limits, cost, low, high)
    corner, no_rows = np.where(cost < 0, high, low), np.zeros(0, np.intp)
    tableau = Tableau.at(lp, lp.basis_at(corner, np.zeros(width, bool), no_rows, lp.fixed_moves(low, high)))
    for step, variable in enumerate(random.permutation(width)):
        with np.errstate(all="ignore"):
            ending, multipliers = tableau.solve(lp.fixed_moves(low, high), np.inf, 1_000)
        reference = linprog(cost, matrix, limits, bounds=np.c_[low, high])
        if reference.status == 2:
            assert ending == "ray"
            assert proved(matrix, limits, 0.0, multipliers, low, high) > 0
            return
        assert ending == "solved"
        assert proved(matrix, limits, cost, multipliers, low, high) == pytest.approx(reference.fun, abs=1e-3)
        assert cost @ tableau.point() == pytest.approx(reference.fun, abs=1e-3)
        tableau.trim()
        tableau = tableau.copy(lp) if step % 2 else Tableau.at(lp, tableau.basis)
        low, high = low.copy(), high.copy()
        low[variable] = high[variable] = random.choice([low[variable], high[variable]])
