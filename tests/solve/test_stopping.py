"""At the time limit or on Ctrl-C, the best reform so far is written with a true bound, and is never called optimal."""

import os
import signal
import subprocess
import sys

import pytest

from taxsolver_cli import api
from taxsolver_cli.api.verification import verify
from taxsolver_cli.report.terminal.progress import progress_line
from taxsolver_cli.solve import search
from taxsolver_cli.solve.clock import Clock, Progress
from tests.solve.test_solvers import MIXED, SOLVERS
from tests.support import ROOT, read_result, taxsolve

DUTCH = ROOT / "benchmarks" / "dutch" / "reform.yaml"
LOOSE = ["guarantees.income_floor.min_change=-7%"]
# The optima at that floor, from a separate implementation.
CHEAPEST, SIMPLEST = -881_791_633.5, 36


@pytest.fixture
def time_runs_out(monkeypatch):
    """Makes the clock jump past any limit once a condition holds, so that no test depends on the machine's speed."""

    def when(condition):
        real = Clock.elapsed.fget
        monkeypatch.setattr(Clock, "elapsed", property(lambda clock: real(clock) + 1e6 * bool(condition(clock))))

    return when


def assert_honest(folder, status):
    result = read_result(folder)
    assert result["status"] == status
    assert result["objectives"][0]["value"] == pytest.approx(CHEAPEST, abs=1_000)
    assert result["complexity"]["reform"] >= SIMPLEST
    assert (result["objectives"][1]["bound"] or 0) <= SIMPLEST
    assert all(guarantee["holds"] for guarantee in result["guarantees"].values())
    assert result["proof"]["kind"] == "none"
    assert verify(folder).faults == []
    return result


def test_the_time_limit_keeps_the_best_reform_with_its_gap(tmp_path, time_runs_out):
    seen = []
    time_runs_out(lambda clock: any(p.round and p.best and "complexity" in p.stage for p in seen))
    result = api.reform(DUTCH, overrides=LOOSE, time_limit=1e5, out=tmp_path, report=False, progress=seen.append)
    assert result.exit_code == 4
    simplest = assert_honest(tmp_path, "time_limit")["objectives"][1]
    assert simplest["bound"] < simplest["value"]
    assert simplest["gap"] == pytest.approx(1 - simplest["bound"] / simplest["value"])


def test_a_time_limit_before_any_reform_leaves_no_schedule_behind(tmp_path):
    spec, out = MIXED.write(tmp_path), tmp_path / "run"
    assert taxsolve("reform", spec, "--out", out, "--no-report").exit_code == 0
    run = taxsolve("reform", spec, "--out", out, "--no-report", "--time-limit", "1e-9")
    assert (run.exit_code, read_result(out)["status"]) == (4, "time_limit")
    assert not (out / "schedule.yaml").exists()
    assert "does not show that none exists" in run.stdout


@pytest.mark.parametrize("solver", SOLVERS)
def test_no_solver_calls_a_stopped_search_optimal(tmp_path, monkeypatch, solver):
    from taxsolver_cli.solve.backends import rounds

    monkeypatch.setattr(search, "OWN_NODES", 0)
    ask = rounds.ask

    def with_no_time_left(options, request):
        request.clock.limit = request.clock.elapsed + 0.05
        return ask(options, request)

    monkeypatch.setattr(rounds, "ask", with_no_time_left)
    result = api.reform(DUTCH, overrides=["objectives=[{minimize: complexity}]"], solver=solver, report=False)
    assert result.status == "time_limit"
    # With no limit on cost the simplest reform is at most as complex as the cheapest one's 57.
    assert result["objectives"][0]["bound"] < 57


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_ctrl_c_saves_the_best_reform_and_exits_130(tmp_path):
    command = [
        sys.executable,
        "-m",
        "taxsolver_cli",
        "reform",
        DUTCH,
        "--set",
        *LOOSE,
        "--out",
        tmp_path,
        "--no-report",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as run:
        next(line for line in run.stderr if "objective 2" in line)
        run.send_signal(signal.SIGINT)
        stdout, stderr = run.communicate(timeout=120)
    assert run.returncode == 130
    assert "Traceback" not in stderr
    assert "Optimal" not in stdout
    assert_honest(tmp_path, "interrupted")


def test_progress_names_stage_round_best_bound_and_time():
    line = progress_line(Progress("objective 2: complexity", 1_200, 58.0, 41.0, 3.21))
    assert line == "[   3.2 s] objective 2: complexity, round 1,200, best 58, bound 41"
