"""Incomes and weights of very different sizes cost no reform, and lead to no false claim."""

from dataclasses import replace

import highspy
import numpy as np
import pytest

from taxsolver_cli import api
from taxsolver_cli.errors import SolverError
from taxsolver_cli.run.reform import ReformRun
from taxsolver_cli.solve import search
from taxsolver_cli.solve.lp import relaxation
from taxsolver_cli.solve.lp.relaxation import Relaxation
from tests.compiler.cases import Case, benefit, minimize, net_income, persons, rates
from tests.solve.extremes import check_run, extreme_case
from tests.support import read_result, taxsolve

LEVY = {"levy": {"kind": "formula", "tax": "0.05 * min(max(0, income - 10000), 50000)"}}
# Nobody may lose, so the flat rate is at most 10%. That raises 4,000 in place of 8,000.
FLAT = Case(
    persons([10_000, 30_000], [1_000, 7_000]),
    {
        "rules": {"tax": rates([0])},
        "guarantees": {"floor": net_income(min_change=0)},
        "objectives": minimize("revenue_loss"),
    },
)


@pytest.mark.parametrize("seed", [*range(12), 61])
def test_a_run_at_extreme_scales_verifies_and_its_ways_out_are_the_nearest(seed, tmp_path):
    check_run(extreme_case(seed), tmp_path)


@pytest.mark.parametrize("seed", [491, 1111])
def test_holds_that_leave_a_single_point_do_not_cost_the_optimum(seed, tmp_path):
    assert check_run(extreme_case(seed), tmp_path) == "optimal"


def test_large_multipliers_still_prove_the_optimum(tmp_path):
    people = persons([103_601, 50_000, 82_418_711], [2_500, 2_000, 2_500], w=[0.0027, 21.0, 920.0])
    rules = {"tax": rates([0, 20_000, 40_000, 60_000], 0, 0.79)}
    case = Case(people, {"rules": rules, "objectives": minimize("income_change", "max_marginal_rate")}, LEVY)
    assert check_run(case, tmp_path) == "optimal"
    assert read_result(tmp_path / "run")["objectives"][1]["value"] == pytest.approx(0.0472, abs=1e-3)


def test_a_way_out_counts_a_tiny_revenue_in_full(tmp_path):
    people = persons([1, 0, -22_935], [0.18, 0, 0], w=[0.12, 31_000, 0])
    guarantees = {"floor": net_income(min_change=0.01), "budget": {"kind": "revenue", "min_change": 0}}
    current = {"tax": {"kind": "formula", "tax": "0.18 * max(income, 0)"}}
    reform = {"keep": ["tax"], "rules": {"basic": benefit(0, 15_000)}, "guarantees": guarantees, "objectives": []}
    assert check_run(Case(people, reform, current), tmp_path) == "infeasible"
    # The floor takes a benefit of 1% of 0.82 for everybody, and today's revenue is 0.12 * 0.18.
    least = -0.0082 * 31_000.12 / 0.0216
    found = read_result(tmp_path / "run")["conflict"]["concessions"]["budget"]["min_change"]
    assert found == pytest.approx(least, rel=1e-6)


def test_a_witness_lies_inside_an_optional_range(tmp_path):
    people = persons([26_891, 13_529.69], [844.55, 176.4845], w=[1, 10], kids=[0, 2])
    reform = {
        "reuse": {"levy": {"optional": True}},
        "rules": {"basic": benefit(0, 15_000)},
        "rounding": {"amount": 1},
        "guarantees": {"poor": {"kind": "poverty_gap", "line": "21000 + 3000 * kids", "max": 0.0}},
        "objectives": minimize("revenue_loss", {"complexity": 800, "max_loss": 40_000}),
    }
    result = Case(people, reform, LEVY).solve(tmp_path, out=tmp_path / "run")
    assert [witness[0] for witness in result.certificate["witnesses"]] == [1, 1]
    assert api.verify(tmp_path / "run").faults == []


@pytest.mark.parametrize("rounding", [None, {"rate": 0.01}])
def test_a_bound_that_falls_short_leaves_a_feasible_reform_with_its_true_gap(rounding, tmp_path, monkeypatch):
    attempt = Relaxation._attempt

    def without_multipliers(lp, cutoff):
        vertex = attempt(lp, np.inf)
        return replace(lp.without_rows({}), x=vertex.x) if vertex.x is not None else vertex

    monkeypatch.setattr(Relaxation, "_attempt", without_multipliers)
    run = taxsolve("reform", FLAT.but(rounding=rounding).write(tmp_path), "--out", tmp_path / "run")
    result = read_result(tmp_path / "run")
    assert (run.exit_code, result["status"]) == (0, "feasible")
    assert "optimal" not in run.stdout.lower()
    # Without multipliers the bound is that of the range alone: 60% of 40,000 is 24,000.
    [objective] = result["objectives"]
    assert [objective[key] for key in ("value", "bound", "gap")] == pytest.approx([4_000, -16_000, 5])
    assert api.verify(tmp_path / "run").faults == []


def test_a_point_that_breaks_a_row_is_repaired_or_leaves_the_run_undecided(tmp_path, monkeypatch):
    class Careless(highspy.Highs):
        def getSolution(self):
            solution = super().getSolution()
            solution.col_value = [value * 1.01 for value in solution.col_value]
            return solution

    monkeypatch.setattr("highspy.Highs", Careless)
    repaired = FLAT.solve(tmp_path)
    assert (repaired.status, repaired["objectives"][0]["achieved"]) == ("optimal", pytest.approx(4_000))
    monkeypatch.setattr(relaxation, "PROJECTIONS", 0)
    run = taxsolve("reform", FLAT.write(tmp_path), "--out", tmp_path / "run")
    assert (run.exit_code, read_result(tmp_path / "run")["status"]) == (4, "undecided")
    assert "does not show that none exists" in run.stdout
    assert not (tmp_path / "run/schedule.yaml").exists()
    assert api.verify(tmp_path / "run").faults == []


def test_a_later_objective_that_fails_keeps_the_reform_of_the_first(tmp_path, monkeypatch):
    solve = Relaxation.solve

    def failing_under_holds(lp, cutoff=np.inf):
        if lp.task.lexicographic_ids:
            raise SolverError("no answer")
        return solve(lp, cutoff)

    monkeypatch.setattr(Relaxation, "solve", failing_under_holds)
    result = FLAT.but(objectives=minimize("revenue_loss", "max_loss")).solve(tmp_path, out=tmp_path / "run")
    assert result.status == "feasible"
    assert [entry["bound"] for entry in result["objectives"]] == [pytest.approx(4_000), None]
    assert result["rules"]["tax"]["brackets"] == [{"threshold": 0, "rate": pytest.approx(0.1)}]
    assert api.verify(tmp_path / "run").faults == []


def test_an_optimum_that_is_slightly_too_good_is_raised_for_the_next_objective(tmp_path, monkeypatch):
    minimize_ = search.Search.minimize

    def optimistic(self, task, hints=()):
        outcome = minimize_(self, task, hints)
        lower = outcome.value * (1 - 5e-8)
        return replace(outcome, value=lower, bound=lower) if task.objective.name == "revenue_loss" else outcome

    monkeypatch.setattr(search.Search, "minimize", optimistic)
    result = FLAT.but(objectives=minimize("revenue_loss", "max_loss")).solve(tmp_path, out=tmp_path / "run")
    assert result.status == "optimal"
    assert [entry["value"] for entry in result["objectives"]] == pytest.approx([4_000, 0], abs=1e-3)
    assert api.verify(tmp_path / "run").faults == []


def test_a_rounded_schedule_that_fails_the_check_leaves_the_exact_one(tmp_path, monkeypatch):
    monkeypatch.setattr(ReformRun, "rounded_values", lambda *_: np.array([0.15]))
    result = FLAT.but(rounding={"rate": 0.03}).solve(tmp_path, out=tmp_path / "run")
    assert (result.status, result["rules"]["tax"]["brackets"][0]["rate"]) == ("not_rounded", pytest.approx(0.1))
    assert api.verify(tmp_path / "run").faults == []


def test_a_way_out_that_the_evaluator_rejects_is_not_offered(tmp_path, monkeypatch):
    budget = {"budget": {"kind": "revenue", "min_change": 0}}
    case, assess = FLAT.but(guarantees=FLAT.reform["guarantees"] | budget), ReformRun.assess
    assert case.solve(tmp_path)["conflict"]["concessions"]["budget"] == {"min_change": pytest.approx(-0.5)}
    monkeypatch.setattr(ReformRun, "assess", lambda run, values: assess(run, values * 0))
    result = case.solve(tmp_path)
    assert result.status == "infeasible" and result["conflict"]["ways_out"] == []
    assert "No way out is given for budget.min_change: none could be confirmed." in result["warnings"]
