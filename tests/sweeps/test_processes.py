"""Real worker processes, a real Dask scheduler, and real signals."""

import os
import signal
import subprocess
import sys
from threading import Timer
from types import SimpleNamespace

import pandas as pd
import pytest

from taxsolver_cli import InputError, sweep, verify
from tests.sweeps.kit import CAP, INCOMES, revenue_loss, start, table_of, wait_until

psutil = pytest.importorskip("psutil")
CAPS = "21%:28%:1%"
LOSSES = [revenue_loss(cap / 100, -0.1) for cap in range(21, 29)]


def test_a_killed_worker_costs_one_point(reform, out):
    others = set(psutil.Process().children())

    def kill_the_worker(done, total, news):
        # A frozen worker takes its next job and cannot answer it.
        if done == 2:
            (worker,) = set(psutil.Process().children()) - others
            worker.suspend()
            Timer(1, worker.kill).start()

    result = sweep(reform, vary={CAP: CAPS}, out=out, jobs=1, report=False, progress=kill_the_worker)
    assert (result.exit_code, result["counts"]) == (1, {"optimal": 7, "error": 1})
    assert "killed by signal 9" in result.table.error.dropna().item()
    assert set(psutil.Process().children()) == others


@pytest.mark.parametrize("sent", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_sweep_leaves_no_worker_and_resumes(sent, reform, out, engine):
    caps = "21%:28%:0.25%"
    process = start("sweep", reform, "--vary", f"{CAP}={caps}", "--out", out, "-j", 1, start_new_session=True)
    wait_until(lambda: list(out.glob("points/[0-9]*/result.json")))
    workers = psutil.Process(process.pid).children()
    (os.killpg if sent == signal.SIGINT else os.kill)(process.pid, sent)
    # The workers share its standard error, so this also waits for them.
    _, errors = process.communicate(timeout=240)
    assert (process.returncode, len(workers)) == (130 if sent == signal.SIGINT else -9, 1)
    assert "Traceback" not in errors
    result = sweep(reform, vary={CAP: caps}, out=out, report=False)
    assert 0 < result["resumed"] == 29 - len(engine.solved()) < 29
    assert result.table["objectives.0.value"].tolist()[::4] == pytest.approx(LOSSES)
    assert not list(out.rglob("*.partial"))


def test_a_script_needs_no_main_guard(reform, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(f"from taxsolver_cli import sweep\nprint(sweep({str(reform)!r}, vary=['{CAP}={CAPS}'], jobs=2))")
    run = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=240, cwd=tmp_path)
    assert (run.stdout, run.stderr) == ("SweepResult(status='optimal', points=8, folder=None)\n", "")


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "processes": True, "silence_logs": 50}
    with distributed.LocalCluster(host="127.0.0.1", dashboard_address="127.0.0.1:0", **options) as running:
        yield running


def test_dask_workers_need_no_files_and_may_die(cluster, reform, tmp_path, out):
    with cluster.get_client() as client:
        pids = list(client.run(os.getpid).values())

    def sabotage(done, total, news):
        if news == "solving":
            for name in ("people.parquet", "code.yaml", "reform.yaml"):
                (tmp_path / name).unlink()
        if done == 3 and len(pids) == 2:
            os.kill(pids.pop(), signal.SIGKILL)

    options = {"scheduler": cluster.scheduler_address, "progress": sabotage, "per_record": True, "report": False}
    frame = pd.DataFrame({"gross": INCOMES})
    assert sweep(reform, frame, vary={CAP: CAPS}, out=out, **options).exit_code == 0
    assert table_of(out)["objectives.0.value"].tolist() == pytest.approx(LOSSES)
    assert (len(pids), verify(out, frame).faults) == (1, [])
    wait_until(lambda: not cluster.scheduler.tasks)


def test_a_point_that_kills_its_dask_worker_is_recorded(cluster, reform):
    def crash_at_point_two():
        from taxsolver_cli.sweeps import cluster

        solve = cluster.solve_point
        cluster.solve_point = lambda job, *rest: os._exit(1) if job.number == 2 else solve(job, *rest)

    cluster.scheduler.allowed_failures = 0
    with cluster.get_client() as client:
        client.wait_for_workers(2)
        client.run(crash_at_point_two)
    table = sweep(reform, vary={CAP: "21%:24%:1%"}, scheduler=cluster.scheduler_address, jobs=1).table
    assert table.status.tolist() == ["optimal", "error", "optimal", "optimal"]


@pytest.mark.parametrize(("there", "cause"), [(None, "cannot import taxsolve"), ("0.0.1", "has taxsolve 0.0.1")])
def test_a_dask_worker_without_this_taxsolve_is_named(cluster, reform, there, cause):
    def pretend(version):
        sys.real_taxsolve = sys.modules.get("taxsolver_cli") or __import__("taxsolver_cli")
        sys.modules["taxsolver_cli"] = version and SimpleNamespace(__version__=version)

    with cluster.get_client() as client:
        client.wait_for_workers(2)
        client.run(pretend, there)
        try:
            with pytest.raises(InputError, match=f"the Dask worker at tcp://127.0.0.1:.* {cause}"):
                sweep(reform, vary={CAP: CAPS}, scheduler=cluster.scheduler_address)
        finally:
            client.run(lambda: sys.modules.update(taxsolver_cli=sys.real_taxsolve))


def test_a_scheduler_that_turns_the_client_away_is_not_called_absent(cluster, reform, monkeypatch):
    # Dask 2025.1 takes none of the arguments that later clients send with this request.
    monkeypatch.setitem(cluster.scheduler.handlers, "identity", lambda unknown_to_clients: None)
    with pytest.raises(InputError, match=r"has version 20\d\d\..*, this machine has"):
        sweep(reform, vary={CAP: CAPS}, scheduler=cluster.scheduler_address)


def test_an_address_that_is_no_scheduler(reform, out):
    pytest.importorskip("distributed")
    with pytest.raises(InputError, match="no Dask scheduler answers"):
        sweep(reform, vary={CAP: CAPS}, out=out, scheduler="nonsense://127.0.0.1:0")
    assert not out.exists()
