"""The simulated method against a grid search, calculus and the textbook formula."""

import numpy as np
import pandas as pd
import pytest

from taxsolver_cli import api, limits, verify
from taxsolver_cli.errors import InputError
from tests.run.behavior.oracle import OPEN, REVENUE, THRESHOLD, Economy, floor, grid_minimum, rates_of, true_tax
from tests.support import read_result, schedule, taxsolve, write_code, write_reform, write_spec

SIMULATED = {"method": "simulated"}


class TrueEconomy(Economy):
    def tax(self, low, high):
        return true_tax(self.moved(low, high), low, high)


ECONOMY = TrueEconomy()


def loss(low, high):
    return ECONOMY.revenue_today - ECONOMY.revenue(low, high)


def above(change):
    return lambda low, high: ECONOMY.change(low, high).min(axis=-1) >= change


@pytest.fixture(params=["global", "local"])
def is_global(request, monkeypatch):
    if request.param == "local":
        monkeypatch.setattr(limits, "RESPONDING_PARAMETERS", 0)
    return request.param == "global"


def test_the_best_reform_is_that_of_a_grid_search_and_breaks_nothing(tmp_path, is_global):
    result = ECONOMY.solve(tmp_path, "simulated", guarantees={"floor": floor(-0.1)}, solver={"gap": 1e-5})
    best, [entry] = grid_minimum(loss, above(-0.1)), result["objectives"]
    assert result.status == ("optimal" if is_global else "feasible")
    assert entry["value"] == pytest.approx(best, rel=1e-4)
    assert entry["bound"] <= best if is_global else entry["bound"] is None
    assert ECONOMY.change(*rates_of(result)).min() == pytest.approx(-0.1, abs=1e-8)
    assert result["behavior"]["breaches"] == []
    assert result["behavior"]["true_revenue"] == pytest.approx(ECONOMY.revenue(*rates_of(result)))
    verify(tmp_path / "out")


def test_only_the_global_search_says_that_no_reform_exists(tmp_path, is_global):
    guarantees = {"floor": floor(-0.02), "budget": {"kind": "revenue", "min_change": 0.1}}
    result = ECONOMY.solve(tmp_path, "simulated", guarantees=guarantees, objectives=[])
    verify(tmp_path / "out")
    if not is_global:
        assert result.status == "undecided"
        assert any("floor.min_change" in text and "budget.min_change" in text for text in result["warnings"])
        return
    assert result.status == "infeasible"
    most = -grid_minimum(loss, above(-0.02)) / ECONOMY.revenue_today
    assert result["conflict"]["concessions"]["budget"]["min_change"] == pytest.approx(most, abs=1e-4)


def test_a_rounded_schedule_meets_the_guarantees_at_its_own_incomes(tmp_path, is_global):
    result = ECONOMY.solve(tmp_path, "simulated", guarantees={"floor": floor(-0.1)}, rounding={"rate": 0.01})
    low, high = (axis.reshape(-1, 1) / 100 for axis in np.meshgrid(range(91), range(91)))
    best = np.where(above(-0.1)(low, high), loss(low, high), np.inf).min()
    assert result["rounding"]["found"]
    assert above(-0.1)(*rates_of(result))
    assert loss(*rates_of(result)) == pytest.approx(best, rel=1e-3)
    verify(tmp_path / "out")


def test_a_headcount_is_taken_after_the_response(tmp_path, is_global):
    guarantees = {"few": {"kind": "losers", "more_than": "5%", "max": 0.34}, "floor": floor(-0.2)}
    result = ECONOMY.solve(tmp_path, "simulated", guarantees=guarantees)

    def allowed(low, high):
        return ((ECONOMY.change(low, high) < -0.05 - 1e-8).sum(axis=-1) <= 2) & above(-0.2 - 1e-8)(low, high)

    assert allowed(*rates_of(result))
    assert loss(*rates_of(result)) == pytest.approx(grid_minimum(loss, allowed), rel=2e-3)
    verify(tmp_path / "out")


def test_a_cap_on_marginal_rates_holds_at_the_new_income(tmp_path, is_global):
    # At a first rate of 0, the person on 39,500 earns their way into the second bracket.
    cap = {"kind": "marginal_rate", "max": 0.3, "where": "income < 40000"}
    rules = {"tax": schedule({0: 0.0, THRESHOLD: {"min": 0, "max": 0.9}})}
    result = ECONOMY.solve(tmp_path, "simulated", rules=rules, guarantees={"cap": cap})
    assert rates_of(result) == pytest.approx((0.0, 0.3))


def test_a_breach_under_a_released_method_points_to_this_one(tmp_path):
    result = ECONOMY.solve(
        tmp_path,
        "fixed_point",
        guarantees={"cap": {"kind": "marginal_rate", "max": 0.3, "where": "income < 40000"}},
        rules={"tax": schedule({0: 0.0, THRESHOLD: {"min": 0, "max": 0.5}})},
    )
    assert result["behavior"]["breaches"]
    assert any("behavior.method: simulated" in text for text in result["warnings"])


@pytest.mark.parametrize(("a", "e"), [(1.5, 0.25), (2.0, 0.5), (3.0, 1.0)])
@pytest.mark.parametrize("beyond", [-0.1, 0.0, 0.1])
def test_a_small_rise_in_the_top_rate_follows_the_textbook_formula(tmp_path, a, e, beyond):
    """Saez (2001): the response takes back the share `t / (1 - t) * a * e` of the mechanical gain."""
    edges = THRESHOLD * np.geomspace(1, 1e6, 3001)
    weight = -np.diff(np.r_[(edges / THRESHOLD) ** -a, 0.0])
    mass = -np.diff(np.r_[a / (a - 1) * THRESHOLD * (edges / THRESHOLD) ** (1 - a), 0.0])
    rate, rise = 1 / (1 + a * e) + beyond, 1e-4
    write_code(
        tmp_path, {"gross": mass / weight, "w": weight * 1e6}, {"tax": schedule({THRESHOLD: rate})}, {"weight": "w"}
    )
    rules = {"tax": schedule({THRESHOLD: rate + rise})}
    result = api.score(write_reform(tmp_path, rules=rules, behavior={"elasticity": e, **SIMULATED}))
    mechanical = rise * 1e6 * THRESHOLD / (a - 1)
    change = result["behavior"]["revenue_change"]
    assert change["static"] == pytest.approx(mechanical, rel=1e-5)
    share_kept = (change["static"] + change["behavioral"]) / mechanical
    assert share_kept == pytest.approx(1 - rate / (1 - rate) * a * e, abs=2e-3)
    assert np.sign(round(share_kept, 2)) == -np.sign(beyond)


def couple(folder, rate, **spec):
    """Partners on 30,000 and 10,000 pay 20% of their joint income above 20,000."""

    def joint(rate):
        return {"tax": schedule({20_000: rate}, input="household_income", level="household")}

    write_code(
        folder,
        {"gross": [30e3, 10e3], "hh": [1, 1], "w": [100, 100]},
        joint(0.2),
        {"household_id": "hh", "weight": "w"},
    )
    return write_reform(folder, rules=joint(rate), **spec)


def test_weight_moves_to_the_same_household_without_that_income(tmp_path):
    # At 30%, both earn 0.4 * 0.1 / 0.8 = 5% less: 28,500 and 9,500, on which they pay 5,400. The second earner's
    # participation rate goes from 20% to 30%, so 0.2 * 0.1 / 0.8 = 2.5% stop, and their household then pays 2,550.
    behavior = {"elasticity": 0.4, "participation_elasticity": "0.2 if income < 20000 else 0", **SIMULATED}
    run = taxsolve("score", couple(tmp_path, 0.3, behavior=behavior), "--out", tmp_path / "out")
    found = read_result(tmp_path / "out")
    assert found["revenue"]["reform"] == pytest.approx(97.5 * 5_400 + 2.5 * 2_550)
    assert found["behavior"]["revenue_change"]["participation"] == pytest.approx(-2.5 * 2_850)
    assert found["behavior"]["earnings_change"] == pytest.approx(-100 * 2_000 - 2.5 * 9_500)
    assert found["behavior"]["participation"]["out_of_work"] == pytest.approx(2.5)
    assert pd.read_parquet(tmp_path / "out" / "households.parquet")["participation_tax"].tolist() == pytest.approx(
        [-0.025 * 2_850]
    )
    assert "start or stop working" in run.stdout
    assert "start or stop working" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    verify(tmp_path / "out")


def test_the_participation_response_alone_has_its_own_laffer_curve(tmp_path):
    # Revenue is t y (1 + e (t0 - t) / (1 - t0)), which peaks at (1 - t0 + e t0) / (2 e).
    write_code(tmp_path, {"gross": [10_000.0, 30_000.0]}, {"tax": schedule({0: 0.2})})
    behavior = {"elasticity": 0, "participation_elasticity": 1, **SIMULATED}
    spec = write_reform(tmp_path, rules={"tax": OPEN | {"thresholds": [0]}}, objectives=REVENUE, behavior=behavior)
    result = api.reform(spec, out=tmp_path / "out", report=False)
    assert rates_of(result)[0] == pytest.approx(0.5, abs=5e-3)
    assert result["revenue"]["reform"] == pytest.approx(12_500, rel=1e-4)
    verify(tmp_path / "out")


def test_the_released_methods_refuse_a_participation_elasticity(tmp_path):
    with pytest.raises(InputError, match="method: simulated"):
        api.score(couple(tmp_path, 0.3, behavior={"elasticity": 0.1, "participation_elasticity": 0.2}))


def test_a_sweep_solves_each_point(tmp_path, is_global):
    ECONOMY.reform(tmp_path, "simulated", guarantees={"floor": floor(-0.1)})
    sweep = {"version": 1, "reform": "reform.yaml", "grids": [{"guarantees.floor.min_change": [-0.1, -0.05]}]}
    run = taxsolve("sweep", write_spec(tmp_path / "sweep.yaml", sweep), "--out", tmp_path / "out", "--jobs", 1)
    assert run.exit_code == 0, run.stdout + run.stderr
    found = sorted(
        read_result(path.parent)["objectives"][0]["value"] for path in (tmp_path / "out").glob("*/*/result.json")
    )
    assert found == pytest.approx([grid_minimum(loss, above(change)) for change in (-0.1, -0.05)], rel=2e-3)
    verify(tmp_path / "out")


def test_guarantees_also_hold_in_a_scenario_with_a_stronger_response(tmp_path, is_global):
    strong = TrueEconomy(elasticity=0.6)
    scenarios = {"responsive": {"behavior.elasticity": 0.6}}
    result = ECONOMY.solve(tmp_path, "simulated", guarantees={"floor": floor(-0.1)}, scenarios=scenarios)
    best = grid_minimum(loss, lambda *rates: above(-0.1)(*rates) & (strong.change(*rates).min(axis=-1) >= -0.1))
    assert strong.change(*rates_of(result)).min() == pytest.approx(-0.1, abs=1e-6)
    assert loss(*rates_of(result)) == pytest.approx(best, rel=2e-3)
    verify(tmp_path / "out")
