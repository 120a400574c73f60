"""The direct method against a grid search and against calculus."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from taxsolver_cli import api, verify
from tests.run.behavior.oracle import OPEN, REVENUE, THRESHOLD, Economy, floor, grid_minimum, rates_of, true_tax
from tests.support import ROOT, read_result, schedule, taxsolve, write_code, write_reform, write_spec

pyscipopt = pytest.importorskip("pyscipopt")
ECONOMY = Economy()


def loss(low, high):
    return ECONOMY.revenue_today - ECONOMY.revenue(low, high)


def above(change):
    return lambda low, high: ECONOMY.change(low, high).min(axis=-1) >= change


def test_the_best_rate_without_guarantees_is_the_top_of_the_laffer_curve(tmp_path):
    # Revenue is t x (1 + e (t0 - t) / (1 - t0)), which peaks at (1 - t0 + e t0) / (2 e).
    write_code(tmp_path, {"gross": [10_000.0, 30_000.0]}, {"tax": schedule({0: 0.2})})
    flat = {"tax": OPEN | {"thresholds": [0]}}
    result = api.reform(write_reform(tmp_path, rules=flat, objectives=REVENUE, behavior={"elasticity": 1}))
    assert result.status == "optimal"
    assert rates_of(result)[0] == pytest.approx(0.5, abs=1e-4)
    assert result["revenue"]["reform"] == pytest.approx(12_500, abs=0.01)
    assert result["behavior"]["revenue_change"] == pytest.approx({"static": 12_000, "behavioral": -7_500}, abs=5)
    assert result["model"]["class"] == "QCP"
    assert result["proof"]["kind"] == "none"
    assert "solver's word" in result["proof"]["reason"]


@settings(max_examples=8)
@given(st.integers(0, 10_000))
def test_random_economies_agree_with_a_grid_search(tmp_path_factory, seed):
    random, folder = np.random.default_rng(seed), tmp_path_factory.mktemp("economy")
    household = np.array([0, 0, 1, 2, 2, 3, 4])
    elasticity = random.uniform(random.choice([-0.3, 0.0]), 0.9, 7)
    economy = Economy(random.uniform(5e3, 120e3, 7).round(), elasticity, household, random.uniform(1, 50, 5))
    least, most, cap = random.uniform([-0.3, 0.05, 0.4], [0.02, 0.3, 0.9]).round(3).tolist()
    guarantees = {"band": floor(least, max_change=most), "cap": {"kind": "marginal_rate", "max": cap}}
    result = economy.solve(folder, guarantees=guarantees)

    def allowed(low, high, slack=0.0):
        change = economy.change(low, high)
        in_band = (change.min(axis=-1) >= least - slack) & (change.max(axis=-1) <= most + slack)
        return in_band & (economy.rate(low, high).max(axis=-1) <= cap + slack)

    best = -grid_minimum(lambda low, high: -economy.revenue(low, high), allowed)
    assert result.status == ("optimal" if np.isfinite(best) else "infeasible")
    if np.isfinite(best):
        assert allowed(*rates_of(result), slack=1e-8)
        assert result["revenue"]["reform"] == pytest.approx(economy.revenue(*rates_of(result)), rel=1e-10)
        assert best * (1 - 2e-6) <= result["revenue"]["reform"] <= best * 1.001
    assert verify(folder / "out").faults == []


def test_it_finds_the_far_one_of_two_separate_regions(tmp_path):
    # Net income falls with the rate, and rises again once a negative elasticity has people earn much more.
    # With x = 10,000, t0 = 20% and e = -2, it is x (1 - t) (0.5 + 2.5 t): at most 8,500 for t outside 0.2367..0.5633.
    write_code(tmp_path, {"gross": [10_000.0]}, {"tax": schedule({0: 0.2})})
    guarantees = {"ceiling": {"kind": "net_income", "max": 8_500}, "budget": {"kind": "revenue", "min_change": 1.0}}
    spec = write_reform(
        tmp_path,
        rules={"tax": OPEN | {"thresholds": [0]}},
        guarantees=guarantees,
        objectives=[{"minimize": "max_marginal_rate"}],
        behavior={"elasticity": -2},
    )
    result = api.reform(spec)
    assert result.status == "optimal"
    assert rates_of(result)[0] == pytest.approx(0.4 + np.sqrt(0.02), abs=1e-6)
    assert any("negative" in warning for warning in result.warnings)


MEASURES = {
    "max_loss": lambda low, high: -ECONOMY.change(low, high).min(axis=-1),
    "max_marginal_rate": lambda low, high: np.maximum(low, high)[..., 0],
    "income_change": lambda low, high: np.abs(ECONOMY.net(low, high) - ECONOMY.net_today).sum(axis=-1),
    "poverty_gap": lambda low, high: np.maximum(33_000 - ECONOMY.net(low, high), 0).sum(axis=-1),
}


@pytest.mark.parametrize("measure", MEASURES)
def test_every_objective_agrees_with_a_grid_search(tmp_path, measure):
    objective = {"minimize": measure} | ({"line": 33_000} if measure == "poverty_gap" else {})
    budget = {"budget": {"kind": "revenue", "min_change": 0.05}}
    result = ECONOMY.solve(tmp_path, guarantees=budget, objectives=[objective])
    best = grid_minimum(MEASURES[measure], lambda *rates: ECONOMY.revenue(*rates) >= 1.05 * ECONOMY.revenue_today)
    assert result.status == "optimal"
    assert best * 0.998 <= result["objectives"][0]["achieved"] <= best * (1 + 2e-6)
    assert verify(tmp_path / "out").faults == []


@pytest.mark.parametrize(("slack", "complexity"), [(0.0, 2), (0.5, 1)])
def test_simplicity_comes_second_within_the_slack(tmp_path, slack, complexity):
    objectives = [{"minimize": "revenue_loss", "slack": slack}, {"minimize": "complexity"}]
    rules = {"tax": OPEN | {"rate": {"min": 0.01, "max": 0.9}}}
    result = ECONOMY.solve(tmp_path, rules=rules, guarantees={"floor": floor(-0.1)}, objectives=objectives)
    assert (result.status, result["model"]["class"]) == ("optimal", "MIQCP")
    assert result["complexity"]["reform"] == complexity
    assert result["objectives"][0]["value"] == pytest.approx(grid_minimum(loss, above(-0.1)), abs=0.5)
    if complexity == 1:
        flat = np.linspace(0, 0.9, 200_001).reshape(-1, 1)
        best = loss(flat, flat)[above(-0.1)(flat, flat)].min()
        assert result["objectives"][0]["achieved"] == pytest.approx(best, abs=2)
    assert verify(tmp_path / "out").faults == []


def test_an_optimum_held_with_no_slack_still_closes_the_next_gap(tmp_path):
    objectives = [*REVENUE, {"minimize": "max_loss"}]
    result = Economy(elasticity=0.8).solve(tmp_path, objectives=objectives)
    assert result.status == "optimal"
    assert result["objectives"][0]["achieved"] == pytest.approx(result["objectives"][0]["value"], rel=1e-6)
    assert verify(tmp_path / "out").faults == []


def test_a_budget_with_no_room_at_all_is_met_exactly(tmp_path):
    budget = {"budget": {"kind": "revenue", "min_change": 0.03, "max_change": 0.03}}
    result = ECONOMY.solve(tmp_path, guarantees=budget, objectives=[{"minimize": "max_loss"}])
    assert result.status == "optimal"
    assert ECONOMY.revenue(*rates_of(result)) == pytest.approx(1.03 * ECONOMY.revenue_today, abs=0.005)


def test_many_distinct_rates_share_a_few_squares_in_the_revenue(tmp_path):
    income = np.linspace(10_000, 90_000, 40)
    share, e = np.linspace(0.5, 1.5, 40), 0.5
    write_code(tmp_path, {"gross": income, "share": share}, {"tax": schedule({0: 0.2})})
    flat = OPEN | {"thresholds": [0], "rate": {"min": -0.5, "max": 1}}
    rules = {"tax": flat, "levy": flat | {"input": "income * share"}}
    result = api.reform(write_reform(tmp_path, rules=rules, objectives=REVENUE, behavior={"elasticity": e}))
    # Everybody's own Laffer peak is 0.9, which the flat tax reaches alone.
    assert result.status == "optimal"
    assert result["revenue"]["reform"] == pytest.approx(0.9 * income.sum() * (1 - e * 0.7 / 0.8), rel=1e-6)
    assert result["model"]["variables"] <= 5


def test_a_conflict_that_only_responses_cause_is_named_and_priced(tmp_path):
    guarantees = {
        "floor": floor(-0.2),
        "budget": {"kind": "revenue", "min_change": 0.4},
        "idle": {"kind": "marginal_rate", "max": 0.85},
    }
    spec = ECONOMY.reform(tmp_path, guarantees=guarantees)
    assert api.reform(spec, overrides=["behavior.elasticity=0"]).status == "optimal"
    result = api.reform(spec, out=tmp_path / "out", report=False)
    conflict = result["conflict"]
    assert (result.exit_code, sorted(conflict["guarantees"]), conflict["minimal"]) == (3, ["budget", "floor"], True)
    most = -grid_minimum(loss, above(-0.2)) / ECONOMY.revenue_today
    assert conflict["concessions"]["budget"]["min_change"] == pytest.approx(most, abs=2e-5)
    for way in conflict["ways_out"]:
        assert api.reform(spec, overrides=[way["set"]]).status == "optimal"
    assert conflict["who"]["households"] > 0
    verdict = verify(tmp_path / "out")
    assert verdict.faults == []
    assert "That no reform exists." in verdict.unproved


def test_a_price_is_the_slope_of_the_optimum(tmp_path):
    result = ECONOMY.solve(tmp_path, guarantees={"floor": floor(-0.1)})
    slope = (grid_minimum(loss, above(-0.101)) - grid_minimum(loss, above(-0.099))) * 5
    assert result["guarantees"]["floor"]["bounds"]["min_change"]["price"] == pytest.approx(slope, rel=2e-3)


def test_a_rounded_schedule_is_the_best_on_the_grid(tmp_path):
    result = ECONOMY.solve(tmp_path, guarantees={"floor": floor(-0.1)}, rounding={"rate": 0.005})
    low, high = (axis.reshape(-1, 1) for axis in np.meshgrid(*[np.arange(181) * 0.005] * 2))
    best = np.where(above(-0.1)(low, high), loss(low, high), np.inf).argmin()
    assert result.status == "optimal"
    assert rates_of(result) == pytest.approx((low[best, 0], high[best, 0]), abs=1e-12)
    assert verify(tmp_path / "out").faults == []


@pytest.mark.parametrize("method", ["direct", "fixed_point"])
def test_a_grid_with_no_schedule_on_it_is_explained(tmp_path, method):
    guarantees = {"floor": floor(-0.1), "rates": {"kind": "marginal_rate", "min": 0.1, "max": 0.45}}
    result = ECONOMY.solve(tmp_path, method, guarantees=guarantees, rounding={"rate": 0.5})
    assert (result.status, result["rounding"]["found"]) == ("not_rounded", False)
    assert any("tax rate from 0 between" in warning for warning in result.warnings)
    assert verify(tmp_path / "out").faults == []


def test_a_budget_that_today_is_far_from_is_reached(tmp_path):
    guarantees = {"floor": floor(-0.3), "budget": {"kind": "revenue", "min_change": 0.25}}
    result = ECONOMY.solve(tmp_path, guarantees=guarantees, objectives=[])
    assert result.status == "optimal"
    assert ECONOMY.revenue(*rates_of(result)) >= 1.25 * ECONOMY.revenue_today - 0.005


def test_a_breach_under_the_true_schedule_is_shown_and_exits_0(tmp_path):
    # The low rate falls, so the person at 39,500 earns their way into a bracket with a much higher one.
    guarantees = {"gain": floor(0.1, where="income < 40_000"), "floor": floor(-0.2)}
    run = taxsolve("reform", ECONOMY.reform(tmp_path, guarantees=guarantees), "--out", tmp_path / "out", "--no-report")
    result = read_result(tmp_path / "out")
    rates, behavior = rates_of(result), result["behavior"]
    moved = ECONOMY.moved(*rates)
    short = 1.1 * ECONOMY.net_today[2] - (moved - true_tax(moved, *rates))[2]
    assert (run.exit_code, result["status"]) == (0, "optimal")
    assert behavior["bracket_crossers"] == ((moved >= THRESHOLD) != (ECONOMY.income >= THRESHOLD)).sum() == 2
    assert behavior["true_revenue"] == pytest.approx(true_tax(moved, *rates).sum())
    [breach] = behavior["breaches"]
    assert (breach["guarantee"], breach["count"], breach["excess"]) == ("gain", 1, pytest.approx(short))
    assert f"gain min_change for 1 household, by up to {short:,.2f}" in run.stdout
    assert any("gain" in limit for limit in verify(tmp_path / "out").limits)


@pytest.mark.parametrize("name", ["model.lp", "model.MPS"])
def test_the_model_file_gives_the_same_optimum(tmp_path, name):
    result = api.reform(ECONOMY.reform(tmp_path, guarantees={"floor": floor(-0.1)}), write_model=tmp_path / name)
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(tmp_path / name), name[6:].lower())
    scip.optimize()
    assert scip.getObjVal() == pytest.approx(result["objectives"][0]["value"], abs=1)
    assert not any(name in warning for warning in result.warnings)


def test_another_solver_gives_way_to_scip_and_says_so(tmp_path):
    result = ECONOMY.solve(tmp_path, solver={"name": "highs"})
    assert result["model"]["solver"] == "scip"
    assert "pyscipopt" in result.certificate["versions"]
    assert any("in place of highs" in warning for warning in result.warnings)


def test_no_time_means_no_verdict(tmp_path):
    result = ECONOMY.solve(tmp_path, guarantees={"floor": floor(-0.1)}, solver={"time_limit": 1e-6})
    assert (result.status, result.schedule) == ("time_limit", None)
    assert verify(tmp_path / "out").faults == []


def test_a_sweep_over_elasticities_and_methods_verifies(tmp_path):
    ECONOMY.reform(tmp_path, guarantees={"floor": floor(-0.1)})
    grid = {"behavior.elasticity": [0, 0.3], "behavior.method": ["direct", "fixed_point"]}
    sweep = write_spec(tmp_path / "sweep.yaml", {"version": 1, "reform": "reform.yaml", "grids": [grid]})
    assert taxsolve("sweep", sweep, "--out", tmp_path / "out", "--no-report", "--jobs", 1).exit_code == 0
    points = [read_result(path.parent) for path in (tmp_path / "out").glob("*/*/result.json")]
    assert sorted(point["status"] for point in points) == ["converged", "converged", "optimal", "optimal"]
    assert taxsolve("verify", tmp_path / "out").exit_code == 0


def test_the_example_raises_less_than_the_static_reform_promises():
    example = ROOT / "specs" / "behavior" / "responses.reform.yaml"
    responding, static = api.reform(example), api.reform(example, overrides=["behavior=null"])
    assert responding.status == static.status == "optimal"
    assert responding["revenue"]["reform"] < static["revenue"]["reform"]
    assert api.reform(example, overrides=["behavior.method=direct"]).status == "optimal"
    assert api.reform(example, overrides=["behavior.method=fixed_point"]).status == "converged"


def test_a_case_on_which_scips_search_for_symmetries_crashed():
    incomes = [151_028, 245_850, 10_963, 106_324, 15_725, 36_391, 249_155, 15_606, 1_454, 247_854, 847_055, 72_083]
    people = {
        "gross_income": [*incomes, 40_153, 27_042, 159_423, 3_209],
        "person": range(16),
        "household": [0, 1, 1, 2, 3, 3, 4, 4, 5, 5, 6, 7, 7, 8, 8, 9],
        "children": [2, 0, 0, 2, 3, 0, 2, 0, 1, 0, 0, 3, 0, 1, 0, 2],
        "work": ["self_employed" if person in (1, 6, 8) else "employee" for person in range(16)],
    }
    overrides = {
        "code": "../demo/code.yaml",
        "behavior.method": "direct",
        "guarantees.low_incomes_gain.where": "household_income < 70_000",
        "guarantees.others_lose_little.where": "household_income >= 70_000",
    }
    result = api.reform(ROOT / "specs/behavior/responses.reform.yaml", pd.DataFrame(people), overrides=overrides)
    # Without benefits, two children's 1,600 cannot be made up on an income of 3,209, even at a rate of 0.
    assert (result.status, result["conflict"]["guarantees"]) == ("infeasible", ["low_incomes_gain"])
