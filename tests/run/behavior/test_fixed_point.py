"""The fixed-point method against the same iteration in plain numpy, and what `verify` makes of it."""

import json

import numpy as np
import pytest
from scipy.optimize import linprog

from taxsolver_cli import SolverError, api, verify
from tests.run.behavior.oracle import OPEN, REVENUE, THRESHOLD, Economy, floor, rates_of, true_tax
from tests.support import ROOT, schedule, taxsolve, write_code, write_reform

ECONOMY = Economy()
FLOOR = {"floor": floor(-0.1)}


def iterate(damping, tolerance):
    income = ECONOMY.income
    for count in range(1, 100):
        parts = np.c_[true_tax(income, 1, 0), true_tax(income, 0, 1)]
        rates = linprog(-parts.sum(axis=0), parts, income - 0.9 * ECONOMY.net_today, bounds=(0, 0.9)).x
        step = ECONOMY.moved(*rates) - income
        if np.abs(step).max() <= tolerance:
            return count, rates, income
        income = income + damping * step
    raise AssertionError("the oracle did not converge")


@pytest.mark.parametrize(("damping", "tolerance", "solver"), [(0.5, 1, "highs"), (0.3, 20, "highs"), (0.5, 1, "scip")])
def test_it_follows_the_iteration_step_for_step(tmp_path, damping, tolerance, solver):
    if solver == "scip":
        pytest.importorskip("pyscipopt")
    behavior = {"damping": damping, "tolerance": tolerance}
    result = ECONOMY.solve(tmp_path, "fixed_point", behavior, guarantees=FLOOR, solver={"name": solver})
    count, rates, income = iterate(damping, tolerance)
    assert (result.status, result["behavior"]["iterations"]) == ("converged", count)
    assert rates_of(result) == pytest.approx(rates)
    assert result.persons["income_reform"].to_numpy() == pytest.approx(income)
    static, total = true_tax(ECONOMY.income, *rates).sum(), true_tax(income, *rates).sum()
    parts = {"static": static - ECONOMY.revenue_today, "behavioral": total - static}
    assert result["behavior"]["revenue_change"] == pytest.approx(parts)
    assert result["behavior"]["bracket_crossers"] == ((income >= THRESHOLD) != (ECONOMY.income >= THRESHOLD)).sum()
    assert verify(tmp_path / "out").faults == []


def test_it_claims_no_bound_even_when_asked_for_a_proof(tmp_path):
    result = api.reform(ECONOMY.reform(tmp_path, "fixed_point", guarantees=FLOOR), prove=True)
    [objective] = result["objectives"]
    assert (objective["bound"], objective["gap"], result["proof"]["kind"]) == (None, None, "none")


def test_too_few_iterations_end_as_not_converged(tmp_path):
    spec = ECONOMY.reform(tmp_path, "fixed_point", {"max_iterations": 1}, guarantees=FLOOR)
    run = taxsolve("reform", spec, "--out", tmp_path / "out", "--no-report")
    assert run.exit_code == 4
    assert "Not converged" in run.stdout
    # The floor was met at today's incomes, and the full response takes people through it.
    assert "floor min_change for" in run.stdout
    assert verify(tmp_path / "out").faults == []


def test_an_impossible_later_iteration_is_no_verdict(tmp_path):
    guarantees = {"floor": floor(-0.2), "budget": {"kind": "revenue", "min_change": 0.4}}
    result = ECONOMY.solve(tmp_path, "fixed_point", guarantees=guarantees)
    assert result.status == "not_converged"
    assert any("budget" in warning and "does not show that none exists" in warning for warning in result.warnings)
    assert result["behavior"]["breaches"]
    assert verify(tmp_path / "out").faults == []


def test_a_conflict_at_the_start_is_said_to_be_at_todays_incomes(tmp_path):
    guarantees = {"floor": floor(0), "budget": {"kind": "revenue", "min_change": 0.1}}
    run = taxsolve("reform", ECONOMY.reform(tmp_path, "fixed_point", guarantees=guarantees), "--out", tmp_path / "out")
    assert run.exit_code == 3
    assert "No reform exists at today's incomes" in run.stdout
    assert "That no reform exists at today's incomes." in verify(tmp_path / "out").unproved


def test_incomes_settle_on_the_rounded_schedule(tmp_path):
    result = ECONOMY.solve(tmp_path, "fixed_point", guarantees=FLOOR, rounding={"rate": 0.01})
    rates, income = np.array(rates_of(result)), result.persons["income_reform"].to_numpy()
    assert result.status == "converged"
    assert rates * 100 == pytest.approx((rates * 100).round())
    assert np.abs(income - ECONOMY.moved(*rates)).max() <= 1
    assert (income - true_tax(income, *rates) >= 0.9 * ECONOMY.net_today - 0.005).all()
    assert verify(tmp_path / "out").faults == []


def test_a_solver_that_fails_in_rounding_leaves_the_settled_schedule(tmp_path, monkeypatch):
    def fail(*_):
        raise SolverError("no answer holds up")

    exact = ECONOMY.solve(tmp_path, "fixed_point", guarantees=FLOOR)
    monkeypatch.setattr("taxsolver_cli.solve.rounding.ask", fail)
    result = ECONOMY.solve(tmp_path, "fixed_point", guarantees=FLOOR, rounding={"rate": 0.01})
    assert (result.status, result["rules"]) == ("not_rounded", exact["rules"])
    assert any("no answer holds up" in warning for warning in result.warnings)
    assert verify(tmp_path / "out").faults == []


@pytest.mark.parametrize("step", ["0.1%", "0.5%"])
def test_rounded_schedules_do_not_take_turns(step):
    example = ROOT / "specs" / "behavior" / "responses.reform.yaml"
    assert api.reform(example, overrides=["behavior.method=fixed_point", f"rounding.rate={step}"]).status == "converged"


def test_a_non_refundable_credit_is_limited_at_the_moved_income(tmp_path):
    credit = {"kind": "benefit", "amount": 3_000, "refundable": False}
    write_code(tmp_path, {"gross": [5_000.0, 50_000.0]}, {"tax": schedule({0: 0.2}), "credit": credit})
    spec = write_reform(
        tmp_path,
        keep=["credit"],
        rules={"tax": OPEN | {"thresholds": [0]}},
        guarantees=FLOOR,
        objectives=REVENUE,
        behavior={"elasticity": 0.2, "method": "fixed_point", "tolerance": 0.001},
    )
    result = api.reform(spec, out=tmp_path / "out", report=False)
    # The poor person pays nothing either way. The other keeps 50,000 (1.05 - t / 4) (1 - t) + 3,000 = 0.9 * 43,000.
    assert rates_of(result)[0] == pytest.approx(np.roots([0.25, -1.3, 1.05 - 0.714]).min(), abs=1e-6)
    assert result.households["tax_reform"][0] == 0
    assert verify(tmp_path / "out").faults == []
    refused = taxsolve("check", spec, "--set", "behavior.method=direct")
    assert refused.exit_code == 2
    assert "fixed_point" in refused.stderr


def forge(folder, change):
    for name in ("result.json", "certificate.json"):
        content = json.loads((folder / name).read_text())
        change(content)
        (folder / name).write_text(json.dumps(content))


FORGERIES = {
    "optimal": lambda content: content.update(status="optimal"),
    "converged": lambda content: content.update(status="converged"),
    "bound": lambda content: content["objectives"][0].update(bound=content["objectives"][0]["value"], gap=0),
    "fewer iterations": lambda content: content.get("iterates", [0]).pop(),
    "malformed iterations": lambda content: content.update(iterates=[[0.1], "x"]),
    "breaches hidden": lambda content: content.get("behavior", {}).update(breaches=[]),
    "crossers": lambda content: content.get("behavior", {}).update(bracket_crossers=5),
}


@pytest.mark.parametrize("forgery", FORGERIES)
def test_verify_needs_no_per_person_file_and_catches_false_claims(tmp_path, forgery):
    result = api.reform(ECONOMY.reform(tmp_path, "fixed_point", {"max_iterations": 3}, guarantees=FLOOR))
    folder = result.write(tmp_path / "out", per_record=False)
    assert verify(folder).faults == []
    forge(folder, FORGERIES[forgery])
    assert verify(folder).status == "check_failed"


def test_a_chain_verifies_and_says_what_its_total_leaves_out(tmp_path):
    first = ECONOMY.reform(tmp_path, "fixed_point", guarantees=FLOOR)
    run = taxsolve("reform", first, first, "--out", tmp_path / "out", "--no-report")
    assert run.exit_code == 0
    assert "leaves out the earnings responses to every step but the last" in run.stdout
    assert verify(tmp_path / "out").faults == []
