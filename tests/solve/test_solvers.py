"""Every solver reaches the optimum that brute force finds, and none is taken at its word."""

import math
import sys

import pytest

from taxsolver_cli.solve import search
from taxsolver_cli.solve.backends import choose, rounds
from taxsolver_cli.solve.backends.problem import Answer
from taxsolver_cli.solve.branch_and_bound import nodes
from taxsolver_cli.solve.simplex import portable
from taxsolver_cli.solve.simplex.choose import dual_simplex
from tests.compiler.cases import Case, benefit, minimize, net_income, persons, rates
from tests.support import taxsolve

PEOPLE = persons([8_000, 21_000, 34_000, 52_000, 90_000], [800, 2_100, 4_200, 9_600, 21_000], kids=[1, 0, 2, 0, 1])
LINEAR = Case(
    PEOPLE,
    {
        "rules": {"tax": rates([0, 20_000, 40_000, 60_000], ascending=True), "child": benefit(0, 2_000, per="kids")},
        "guarantees": {"floor": net_income(min_change=-0.03), "cap": {"kind": "marginal_rate", "max": 0.38}},
        "objectives": minimize("revenue_loss"),
    },
)
MIXED = LINEAR.but(objectives=[{"minimize": "revenue_loss", "slack": 0.04}, {"minimize": "complexity"}])
IMPOSSIBLE = MIXED.but(
    guarantees={"still": net_income(min_change=-0.001, max_change=0.001), "few": {"kind": "complexity", "max": 1}}
)
SOLVERS = [
    pytest.param(name, marks=pytest.mark.skipif(not choose.is_installed(name), reason=f"{name} is not installed"))
    for name in ("highs", "cbc", "scip", "gurobi")
]


def optima(result):
    return [objective["value"] for objective in result["objectives"]]


@pytest.fixture
def whole_solver(monkeypatch):
    """Hands over to the named solver at once, and lists what it was asked."""
    monkeypatch.setattr(search, "OWN_NODES", 0)
    asked = []

    def recording(name):
        return lambda request: asked.append((name, request.presolve)) or choose.solver(name)(request)

    monkeypatch.setattr(rounds, "solver", recording)
    return asked


@pytest.mark.parametrize("solver", SOLVERS)
def test_solvers_agree_with_brute_force_on_a_mixed_integer_reform(tmp_path, whole_solver, solver):
    result = MIXED.solve(tmp_path, solver=solver)
    assert (result.status, result["model"]["class"]) == ("optimal", "MILP")
    assert optima(result) == pytest.approx(MIXED.oracle().optima(), abs=0.01)
    assert {name for name, _ in whole_solver} == {solver}


@pytest.mark.parametrize("solver", SOLVERS)
def test_solvers_agree_with_brute_force_on_a_linear_reform(tmp_path, solver):
    result = LINEAR.solve(tmp_path, solver=solver)
    assert (result.status, result["model"]["class"], result["proof"]["kind"]) == ("optimal", "LP", "dual")
    assert optima(result) == pytest.approx(LINEAR.oracle().optima(), abs=0.01)


# The default search needs no such second look: it uses no presolve, and checks every ray itself.
@pytest.mark.parametrize("solver", SOLVERS[1:])
def test_infeasible_is_confirmed_without_presolve(tmp_path, whole_solver, solver):
    assert IMPOSSIBLE.oracle().optima() is None
    assert IMPOSSIBLE.solve(tmp_path, solver=solver).status == "infeasible"
    assert (solver, False) in whole_solver


def test_a_solver_that_wrongly_says_infeasible_is_overruled(tmp_path, monkeypatch):
    monkeypatch.setattr(rounds, "solver", lambda name: lambda request: Answer("infeasible", bound=math.inf))
    result = MIXED.solve(tmp_path, solver="cbc")
    assert result.status == "optimal"
    assert optima(result) == pytest.approx(MIXED.oracle().optima(), abs=0.01)


def test_nodes_solved_on_highs_alone_give_the_same_proved_optimum(tmp_path, monkeypatch):
    monkeypatch.setattr(nodes, "DENSE_VARIABLES", 0)
    assert MIXED.agrees_with_brute_force(tmp_path)["proof"]["kind"] == "tree"


def test_a_tableau_that_lies_cannot_change_the_optimum(tmp_path, monkeypatch):
    honest, lies = nodes.dual_simplex(), []

    def lying(*arguments):
        lies.append(("ray", honest(*arguments).multipliers + 1.0, None))
        return lies[-1]

    monkeypatch.setattr(nodes, "dual_simplex", lambda: lying)
    assert MIXED.agrees_with_brute_force(tmp_path).status == "optimal"
    assert lies


def test_an_install_without_a_compiler_finds_and_proves_the_same_optimum(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "taxsolver_cli.solve.simplex.compiled", None)
    monkeypatch.setattr(nodes, "dual_simplex", dual_simplex.__wrapped__)
    assert nodes.dual_simplex() is portable.solve
    assert MIXED.agrees_with_brute_force(tmp_path)["proof"]["kind"] == "tree"


def test_a_missing_solver_gets_its_install_command(tmp_path, monkeypatch):
    monkeypatch.setattr(choose, "find_spec", lambda name: None)
    run = taxsolve("reform", LINEAR.write(tmp_path), "--solver", "scip", "--out", tmp_path / "run")
    assert run.exit_code == 2
    assert "pip install pyscipopt" in run.stderr
