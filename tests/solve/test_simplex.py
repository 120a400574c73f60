"""The dense dual simplex, compiled and in NumPy, against SciPy's LP solver."""

import shutil
from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from taxsolver_cli.solve.simplex.tableau import DenseLp, Tableau

# Where there is a compiler, a missing kernel is a fault of the build.
needs_compiler = pytest.mark.skipif(not shutil.which("cc"), reason="the kernel needs a C compiler")
both = pytest.mark.parametrize("kind", [pytest.param("compiled", marks=needs_compiler), "portable"])


def solve(kind, lp, start, low, high, cutoff=np.inf, most_pivots=1_000):
    module = import_module(f"taxsolver_cli.solve.simplex.{kind}")
    with np.errstate(all="ignore"):
        return module.solve(lp, start, lp.fixed_moves(low, high), cutoff, most_pivots)


def proved(matrix, limits, cost, multipliers, low, high):
    reduced = cost + multipliers @ matrix
    return np.minimum(reduced * low, reduced * high).sum() - multipliers @ limits


def cheapest_corner(lp, cost, low, high):
    corner, no_rows = np.where(cost < 0, high, low), np.zeros(0, np.intp)
    return Tableau.at(lp, lp.basis_at(corner, np.zeros(len(cost), bool), no_rows, lp.fixed_moves(low, high)))


def two_floors():
    """Minimise x + y with x >= 1 and y >= 2, which takes two pivots and costs 3."""
    cost, low, high = np.ones(2), np.zeros(2), np.full(2, 5.0)
    lp = DenseLp(-np.eye(2), np.array([-1.0, -2.0]), cost, low, high)
    return lp, cheapest_corner(lp, cost, low, high), low, high


@both
@settings(max_examples=60)
@given(st.integers(0, 10**6))
def test_multipliers_prove_the_optimum_or_that_there_is_none(kind, seed):
    random = np.random.default_rng(seed)
    width, rows = random.integers(2, 12), random.integers(1, 250)
    low = random.choice([-2.0, -1.0, 0.0], width)
    high = low + random.choice([1.0, 2.0], width)
    matrix, cost = random.normal(size=(rows, width)).round(1), random.normal(size=width).round(1)
    limits = matrix @ random.uniform(low, high) + random.uniform(0, 3, rows)
    lp = DenseLp(matrix, limits, cost, low, high)
    tableau = cheapest_corner(lp, cost, low, high)
    for step, variable in enumerate(random.permutation(width)):
        ending, multipliers, tableau = solve(kind, lp, tableau, low, high)
        reference = linprog(cost, matrix, limits, bounds=np.c_[low, high])
        if reference.status == 2:
            assert ending == "ray"
            assert proved(matrix, limits, 0.0, multipliers, low, high) > 0
            return
        assert ending == "solved"
        assert proved(matrix, limits, cost, multipliers, low, high) == pytest.approx(reference.fun, abs=1e-3)
        assert cost @ tableau.point(lp) == pytest.approx(reference.fun, abs=1e-3)
        tableau = tableau if step % 2 else Tableau.at(lp, tableau.basis)
        low, high = low.copy(), high.copy()
        low[variable] = high[variable] = random.choice([low[variable], high[variable]])


@both
def test_it_stops_at_the_cutoff_and_at_the_pivot_limit(kind):
    lp, start, low, high = two_floors()
    assert solve(kind, lp, start, low, high, most_pivots=1).ending == "stalled"
    assert solve(kind, lp, start, low, high, cutoff=1.5).ending == "cutoff"
    assert solve(kind, lp, start, low, high, most_pivots=2).tableau.value == pytest.approx(3)


@both
def test_a_parent_serves_both_children_after_the_lp_has_gained_a_row(kind):
    lp, start, low, high = two_floors()
    parent = solve(kind, lp, start, low, high).tableau
    grown = DenseLp(np.array([[-1.0, 0], [0, -1], [1, -1]]), np.array([-1.0, -2, 1]), np.ones(2), low, high)
    assert solve(kind, grown, parent, np.array([5.0, 0]), high).tableau.point(grown) == pytest.approx([5, 4])
    assert solve(kind, grown, parent, low, np.array([0.0, 5])).ending == "ray"
    assert parent.point(lp) == pytest.approx([1, 2])


@needs_compiler
@pytest.mark.parametrize(
    "fault",
    [{"resting": np.array([0, 99])}, {"resting": np.array([1, 1])}, {"table": np.ones((1, 3))}, {"fixed": np.ones(1)}],
)
def test_the_kernel_refuses_arrays_that_it_would_read_past(fault):
    lp, start, low, high = two_floors()
    with pytest.raises(ValueError, match="does not belong"):
        solve("compiled", lp, replace(start, **fault), low, high)
