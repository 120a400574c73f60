"""Signals, closed streams and other writers cost no run."""

import os
import signal
import subprocess
import sys
import threading
import time

import pytest
from filelock import FileLock, Timeout

from taxsolver_cli import api
from taxsolver_cli.api import runs
from taxsolver_cli.results.folder import holding, write_folder
from taxsolver_cli.solve.clock import Clock
from tests.support import read_result, taxsolve

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and descriptors")
TAXSOLVE = [sys.executable, "-m", "taxsolver_cli"]


@pytest.mark.parametrize("names", [["SIGTERM"], ["SIGTERM", "SIGTERM"], ["SIGINT", "SIGTERM"], ["SIGHUP"]])
def test_a_terminating_signal_saves_the_run(spec, tmp_path, monkeypatch, names):
    def signalled(*arguments, solve=runs.run_reform):
        for name in names:
            signal.raise_signal(getattr(signal, name))
        return solve(*arguments)

    monkeypatch.setattr(runs, "run_reform", signalled)
    before = signal.signal(signal.SIGHUP, signal.SIG_DFL)
    run = taxsolve("reform", spec, "--out", tmp_path / "run", "--no-report")
    assert signal.signal(signal.SIGHUP, before) == signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    assert (run.exit_code, read_result(tmp_path / "run")["status"]) == (130, "interrupted")


def test_sigterm_before_the_search_ends_as_ctrl_c_does(spec, monkeypatch):
    monkeypatch.setattr(runs, "check", lambda *_, **__: signal.raise_signal(signal.SIGTERM))
    run = taxsolve("check", spec)
    assert (run.exit_code, run.stderr) == (130, "Interrupted.\n")


def test_a_calling_program_gets_its_sigterm_once_the_work_is_saved():
    events, clock = [], Clock()
    previous = signal.signal(signal.SIGTERM, lambda *_: events.append("told to end"))
    with clock.catching_interrupts():
        signal.raise_signal(signal.SIGTERM)
        events.append(clock.stop)
    signal.signal(signal.SIGTERM, previous)
    assert events == ["interrupted", "told to end"]


def test_sigterm_to_a_whole_sweep_fails_no_point_and_writes_the_table(spec, tmp_path):
    vary = "guarantees.floor.min_change=-30%:-1%:1%"
    command = [*TAXSOLVE, "sweep", spec, "--vary", vary, "--jobs", "1", "--out", tmp_path / "run", "--no-report"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, start_new_session=True) as sweep:
        next(line for line in sweep.stderr if b"optimal" in line)
        os.killpg(sweep.pid, signal.SIGTERM)
        sweep.communicate(timeout=60)
    counts = read_result(tmp_path / "run")["counts"]
    assert sweep.returncode == 130 and (tmp_path / "run" / "sweep.csv").exists()
    assert counts["optimal"] and counts["pending"] and "error" not in counts


@pytest.mark.parametrize(("closing", "floor", "exit_code"), [("", "50%", 3), ("<&- >&- 2>&-", "-1%", 0)])
def test_closed_streams_change_neither_the_run_nor_its_exit_code(spec, tmp_path, closing, floor, exit_code):
    reader, writer = os.pipe()
    os.close(reader)
    options = "--out", tmp_path / "run", "--no-report", "--set", f"guarantees.floor.min_change={floor}"
    command = ["sh", "-c", f'exec "$@" {closing}', "sh", *TAXSOLVE, "reform", spec, *options]
    run = subprocess.run(command, stdout=writer, stderr=writer, timeout=120)
    os.close(writer)
    assert (run.returncode, api.verify(tmp_path / "run").exit_code) == (exit_code, 0)


def test_a_writer_that_gives_up_waiting_leaves_the_lock(tmp_path, monkeypatch):
    def give_up(*_, **__):
        raise KeyboardInterrupt

    with holding(lock := tmp_path / ".run.lock"):
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(FileLock, "acquire", give_up)
            write_folder(tmp_path / "run", [])
        with pytest.raises(Timeout), holding(lock, wait=False):
            pass
    assert not lock.exists()


def test_writers_take_turns_though_each_removes_the_lock(tmp_path):
    inside, crowds = [], []

    def write():
        for _ in range(8):
            with holding(tmp_path / ".lock"):
                inside.append(1)
                time.sleep(0.002)
                crowds.append(len(inside))
                inside.pop()

    writers = [threading.Thread(target=write) for _ in range(4)]
    for step in (threading.Thread.start, threading.Thread.join):
        for writer in writers:
            step(writer)
    assert crowds == [1] * 32 and not list(tmp_path.iterdir())
