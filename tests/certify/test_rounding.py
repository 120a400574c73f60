from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from taxsolver_cli import SolverError, api
from tests.compiler.cases import Case, benefit, minimize, net_income, persons, random_design, rates
from tests.support import ROOT, schedule

PEOPLE = persons([10_000, 23_000, 61_000], [1_234, 3_777, 14_321], w=[3.0, 2.0, 1.0])
REFORM = {"rules": {"tax": rates([0, 20_000])}, "guarantees": {"floor": net_income(min_change=-0.01)}}
CASE = Case(PEOPLE, REFORM | {"objectives": minimize("revenue_loss"), "rounding": {"rate": 0.005}})


def is_multiple(value, step):
    return Decimal(repr(value)) % Decimal(step) == 0


def test_the_best_point_of_the_grid_and_its_cost(tmp_path):
    income, tax, weight = (np.array(PEOPLE[column], float) for column in ("gross", "tax", "w"))
    low, high = (grid.reshape(-1, 1) for grid in np.meshgrid(*[np.arange(121) * 0.005] * 2))
    new = low * np.minimum(income, 20_000) + high * np.maximum(income - 20_000, 0)
    best = ((tax - new) @ weight)[(income - new >= 0.99 * (income - tax)).all(axis=1)].min()
    result, [exact] = CASE.solve(tmp_path, out=tmp_path / "run"), CASE.oracle().optima()
    assert result["objectives"][0]["achieved"] == pytest.approx(best)
    assert [result["rounding"][key] for key in ("cost", "above_bound")] == pytest.approx([best - exact] * 2)
    assert api.verify(result.folder).faults == []


@settings(max_examples=10)
@given(seed=st.integers(0, 10**6))
def test_rounding_keeps_the_guarantees_and_adds_nothing(tmp_path_factory, seed):
    folder, case = tmp_path_factory.mktemp("rounding"), random_design(seed)
    exact = case.solve(folder)
    result = case.but(rounding={"rate": 0.001, "amount": 5, "scale": 0.05}).solve(folder, out=folder / "run")
    assert result.status in (("optimal", "not_rounded") if exact.status == "optimal" else ("infeasible",))
    assert api.verify(result.folder).faults == []
    if result.status == "optimal":
        assert result["rules"].keys() <= exact["rules"].keys()
        assert result["complexity"]["reform"] <= exact["complexity"]["reform"]
        assert all(is_multiple(b["rate"], "0.001") for b in result["rules"].get("tax", {}).get("brackets", []))


def test_equal_rates_stay_equal(tmp_path):
    """The optimum is 15.5% flat. Rates of 15% and 16% would be nearer to it than 15% flat, but add a bracket."""
    rules = {"tax": rates([0, 20_000], ascending=True)}
    case = Case(persons([10_000, 40_000], [1_550, 6_200]), {"rules": rules, "rounding": {"rate": 0.01}})
    case = case.but(guarantees={"floor": net_income(min_change=0)}, objectives=minimize("revenue_loss"))
    assert case.solve(tmp_path)["rules"]["tax"]["brackets"] == [{"threshold": 0, "rate": 0.15}]


def test_a_later_objective_does_not_buy_its_gain_with_an_earlier_one(tmp_path):
    case = CASE.but(objectives=minimize("revenue_loss", "max_loss"))
    alone, first = (c.solve(tmp_path)["objectives"][0]["achieved"] for c in (CASE, case))
    assert first == pytest.approx(alone)


def test_without_objectives_the_nearest_point_is_taken(tmp_path):
    rules = {"tax": schedule({0: 0.1}), "basic": benefit(1_003, 5_000)}
    case = Case(PEOPLE, {"rules": rules, "guarantees": {"cap": {"kind": "marginal_rate", "max": 0.5}}})
    exact = case.solve(tmp_path)["rules"]["basic"]["amount"]
    assert abs(case.but(rounding={"amount": 10}).solve(tmp_path)["rules"]["basic"]["amount"] - exact) < 10


def test_no_schedule_on_the_grid(tmp_path):
    band = {"band": {"kind": "marginal_rate", "min": 0.121, "max": 0.124}}
    result = CASE.but(guarantees=band).solve(tmp_path, out=tmp_path / "run")
    assert (result.status, result.exit_code, result["rounding"]["found"]) == ("not_rounded", 4, False)
    assert result["rules"]["tax"]["brackets"] == [{"threshold": 0, "rate": 0.124}]
    assert api.verify(result.folder).faults == []
    assert any("between 12.1% and 12.4%" in warning and "{rate: 0.05%}" in warning for warning in result.warnings)
    assert CASE.but(guarantees=band, rounding={"rate": 0.0005}).solve(tmp_path).status == "optimal"


def test_a_solver_that_fails_in_rounding_does_not_lose_the_exact_reform(tmp_path, monkeypatch):
    def fail(*_):
        raise SolverError("no answer holds up")

    exact = Case(PEOPLE, REFORM | {"objectives": minimize("revenue_loss")}).solve(tmp_path)
    monkeypatch.setattr("taxsolver_cli.solve.rounding.ask", fail)
    result = CASE.solve(tmp_path, out=tmp_path / "run")
    assert (result.status, result["rules"]) == ("not_rounded", exact["rules"])
    assert any("no answer holds up" in warning for warning in result.warnings)
    assert api.verify(result.folder).faults == []


def test_the_example_has_a_grid_for_each_kind_and_one_of_a_rules_own(tmp_path):
    result = api.reform(ROOT / "specs/rounding/reform.yaml", out=tmp_path, report=False)
    rules = result["rules"]
    assert all(is_multiple(bracket["rate"], "0.001") for bracket in rules["income_tax"]["brackets"])
    assert is_multiple(rules["basic_income"]["amount"], "12")
    assert is_multiple(rules["child_benefit"]["scale"], "0.01")
    assert 0 < result["rounding"]["cost"] < 0.001 * result["revenue"]["current"]
    assert (result.households.net_reform >= 0.96 * result.households.net_current - 0.005).all()
    assert api.verify(tmp_path).faults == []
