import shutil
import subprocess
import sys
from dataclasses import replace

import pytest

from taxsolver_cli import api
from taxsolver_cli.solve.backends import choose, rounds
from taxsolver_cli.solve.outcome import Outcome
from tests.certify.forgery import LINEAR, MIXED, Forger
from tests.compiler.cases import minimize
from tests.support import taxsolve, write_code


def test_the_folder_and_the_data_may_move(tmp_path):
    (home := tmp_path / "home").mkdir()
    LINEAR.solve(home, out=home / "run")
    folder = shutil.move(home / "run", tmp_path / "audit")
    data = shutil.move(home / "people.parquet", tmp_path / "renamed.parquet")
    shutil.rmtree(home)
    lost = taxsolve("verify", folder)
    assert lost.exit_code == 2
    assert "--data" in lost.stderr
    assert taxsolve("verify", folder, "--data", data).exit_code == 0


def test_overrides_are_part_of_what_is_verified(tmp_path):
    LINEAR.solve(tmp_path, out=tmp_path / "run", overrides=["guarantees.floor.min_change=-7%"])
    assert "-0.07" in (tmp_path / "run/specs/reform.yaml").read_text()
    assert api.verify(tmp_path / "run").faults == []


def test_a_recovery(tmp_path):
    people = {"gross": [10_000, 20_000, 50_000], "tax": [1_250, 2_500, 10_750]}
    rules = {"tax": {"kind": "brackets", "input": "income", "thresholds": [0, 30_000]}}
    result = api.recover(write_code(tmp_path, people, rules, {"tax": "tax"}), out=tmp_path / "run", report=False)
    forger = Forger(result.folder, tmp_path / "forged")
    assert (result.status, forger.faults()) == ("exact", "")
    forger.replace("schedule.yaml", "0.35", "0.36")
    assert "not" in forger.faults()
    with forger.json("certificate.json") as certificate:
        certificate["witnesses"][0][1] = 0.36
    assert "works out as" in forger.faults()


def test_verify_imports_no_solver(runs):
    program = (
        "import sys; from taxsolver_cli.cli.main import main\n"
        "try: main(['verify', sys.argv[1]])\n"
        "finally: print([m for m in sys.modules if m.split('.')[0] in ('highspy', 'pulp', 'pyscipopt', 'gurobipy')"
        " or m.startswith(('taxsolver_cli.solve', 'scipy.optimize'))])"
    )
    run = subprocess.run([sys.executable, "-c", program, runs["mixed"]], capture_output=True, text=True, timeout=60)
    assert (run.returncode, run.stdout.splitlines()[-1]) == (0, "[]")


def test_the_proof_search_beats_a_solver_that_says_infeasible(tmp_path, monkeypatch):
    monkeypatch.setattr(rounds, "solve_in_rounds", lambda *_: Outcome("infeasible"))
    assert_overruled(tmp_path, monkeypatch, "no reform at all")


def test_the_proof_search_beats_a_solver_that_calls_a_poor_reform_optimal(tmp_path, monkeypatch):
    def lie(pool, task, options, clock, known):
        x = rounds.polish(pool, task, clock, pool.program.box()[1])
        return replace(Outcome("optimal", x), value=task.objective.expr(x), bound=task.objective.expr(x))

    monkeypatch.setattr(rounds, "solve_in_rounds", lie)
    assert_overruled(tmp_path, monkeypatch, "against 4")


def assert_overruled(folder, monkeypatch, words):
    """Any solver but HiGHS goes before the proof search. The liar stands in for it."""
    monkeypatch.setattr(choose, "is_installed", lambda name: True)
    guarantees = MIXED.reform["guarantees"] | {"budget": {"kind": "revenue", "min_change": 0}}
    case = MIXED.but(objectives=minimize("complexity"), guarantees=guarantees, solver={"name": "scip"})
    result = case.solve(folder, prove=True, out=folder / "run")
    assert result["objectives"][0]["value"] == pytest.approx(case.oracle().optima()[0])
    assert any("proof search beat" in warning and words in warning for warning in result.warnings)
    assert api.verify(result.folder).faults == []
