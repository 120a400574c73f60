"""Reforms and recoveries of split, interpolated, monthly and phased-in rules, against brute force."""

from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import linprog

import taxsolver_cli
from tests.law.codes import benefit, between, brackets_at, deduction, rates_of
from tests.support import schedule, taxsolve, write_code, write_reform

INCOMES = np.arange(4_000.0, 100_000, 6_000)
PARTS = np.resize([1, 2, 2.5], len(INCOMES))
TODAY = {0: 0.05, 15_000: 0.35, 45_000: 0.3, 60_000: 0.5}
KNOTS = [0, 10_000, 30_000, 40_000, 70_000]
FLOOR = {"floor": {"kind": "net_income", "min_change": -0.03}}
MOST_REVENUE = [{"minimize": "revenue_loss"}]


def area(knots, rates, incomes, interpolated=True):
    """The midpoint rule, which is exact here: no kink lies inside a strip."""
    middles = np.arange(50, 100_000, 100)
    heights = np.interp(middles, knots, rates) if interpolated else rates[np.searchsorted(knots, middles) - 1]
    return np.array([100 * heights[middles < income].sum() for income in incomes])


def columns(knots, parts=1, interpolated=True, incomes=INCOMES):
    return np.array([parts * area(knots, unit, incomes / parts, interpolated) for unit in np.eye(len(knots))]).T


def most_revenue(matrix, ascending=False):
    today = columns(list(TODAY), interpolated=False) @ list(TODAY.values())
    falls = -np.diff(np.eye(matrix.shape[1]), axis=0) * ascending
    limits = np.r_[today + 0.03 * (INCOMES - today), np.zeros(len(falls))]
    return -linprog(-matrix.sum(axis=0), np.r_[matrix, falls], limits, bounds=(0, 0.6)).fun


def reformed(folder, rules, **rest):
    """The result, which `verify` has accepted."""
    write_code(folder, {"gross": INCOMES, "parts": PARTS}, {"old": schedule(TODAY)}, groups={"alone": "parts == 1"})
    spec = write_reform(folder, rules=rules, **({"guarantees": FLOOR, "objectives": MOST_REVENUE} | rest))
    result = taxsolver_cli.reform(spec, out=folder / "run", report=False)
    verdict = taxsolve("verify", folder / "run")
    assert (result["status"], verdict.exit_code) == ("optimal", 0), verdict.output
    return result


def open_line(**rest):
    return brackets_at(KNOTS, **({"rate": between(0, 0.6), "interpolate": "linear"} | rest))


@pytest.mark.parametrize("interpolate", ["none", "linear"])
def test_open_rates_of_a_split_schedule_with_a_deduction(tmp_path, interpolate):
    result = reformed(tmp_path, {"tax": open_line(split="parts", interpolate=interpolate), "d": deduction(1_000)})
    best = most_revenue(columns(KNOTS, PARTS, interpolate == "linear", INCOMES - 1_000))
    assert result["revenue"]["reform"] == pytest.approx(best, abs=0.01)


@pytest.mark.parametrize(("zones", "ascending"), [(1, False), (2, False), (3, False), (3, True)])
def test_max_brackets_limits_the_straight_stretches_of_an_interpolated_rate(tmp_path, zones, ascending):
    result = reformed(tmp_path, {"tax": open_line(max_brackets=zones, ascending=ascending)})
    best = max(most_revenue(columns([0, *bends]), ascending) for bends in combinations(KNOTS[1:], zones - 1))
    assert result["revenue"]["reform"] == pytest.approx(best, abs=0.01)
    assert len(taxsolver_cli.simulate(tmp_path / "run/schedule.yaml")["rules"]["tax"]["brackets"]) <= zones


def test_rounding_keeps_a_line_straight(tmp_path):
    result = reformed(tmp_path, {"tax": open_line(max_brackets=3)}, rounding={"rate": 0.0001})
    assert result["complexity"]["reform"] <= 3
    assert all(round(rate, 4) == rate for rate in rates_of(result))


def test_schedules_that_share_their_rates_bend_at_their_own_thresholds(tmp_path):
    rules = {
        "tax": brackets_at([0, 20_000, 40_000], rate=between(0, 0.6), interpolate="linear", complexity=1),
        "extra": brackets_at([0, 20_000, 80_000], rates_from="tax", interpolate="linear", split=2, complexity=1),
    }
    result = reformed(tmp_path, rules, guarantees=FLOOR | {"simple": {"kind": "complexity", "max": 5}})
    matrix = columns([0, 20_000, 40_000]) + columns([0, 20_000, 80_000], 2)
    # Five parts leave out one of six: the last bend of both, or the middle one of either.
    shapes = [[[1, 0], [0, 1], [0, 1]], [[1, 0], [0.5, 0.5], [0, 1]], [[1, 0], [0.75, 0.25], [0, 1]], [[0], [0], [1]]]
    best = max(most_revenue(matrix @ shape) for shape in shapes)
    assert result["revenue"]["reform"] == pytest.approx(best, abs=0.01)


def test_the_open_amount_of_a_monthly_credit_with_both_phases(tmp_path):
    phases = {
        "phase_in": {"input": "income", "end": 1_000},
        "phase_out": {"input": "income", "start": 500, "end": 2_500},
    }
    rules = {"credit": benefit(between(0, 1_000), period="month", **phases)}
    guarantees = {"gain": {"kind": "net_income", "where": "income < 25_000", "min_change_amount": 600}}
    result = reformed(tmp_path, rules, keep="all", guarantees=guarantees)
    # The least is had at 4,000 and at 22,000 a year: a third of the amount.
    assert result["rules"]["credit"]["amount"] == pytest.approx(150)


def test_recovery_finds_the_rates_of_a_split_interpolated_schedule(tmp_path):
    rates = [0.1, 0.25, 0.3, 0.3, 0.45]
    paid = columns(KNOTS, PARTS) @ rates - 12 * 40 * np.minimum(INCOMES / 24_000, 1)
    rules = {
        "tax": brackets_at(KNOTS, interpolate="linear", split="parts"),
        "credit": benefit(period="month", phase_in={"input": "income", "end": 2_000}),
    }
    result = taxsolver_cli.recover(
        write_code(tmp_path, {"gross": INCOMES, "parts": PARTS, "t": paid}, rules, {"tax": "t"})
    )
    assert result["status"] == "exact"
    assert [*rates_of(result), result["rules"]["credit"]["amount"]] == pytest.approx([*rates, 40])
