"""What Python does on Windows, simulated on any system."""

import os
import signal
import subprocess
import sys
from pathlib import Path, PureWindowsPath

import pytest

from taxsolver_cli import api
from taxsolver_cli.api import runs
from taxsolver_cli.exchange.files import shell_word
from taxsolver_cli.solve.backends import cbc
from taxsolver_cli.solve.clock import Clock
from tests.support import read_result, taxsolve


@pytest.fixture(autouse=True)
def open_files(monkeypatch):
    """Applies the limits of Windows. Files added to the set count as open in another program."""
    held, send_signal = set(), subprocess.Popen.send_signal

    def is_mount(_):
        raise NotImplementedError("Path.is_mount() is unsupported on this system")

    def only_kill(process, number):
        if number == signal.SIGINT:
            raise ValueError(f"Unsupported signal: {number}")
        send_signal(process, number)

    def unless_open(action):
        def guarded(*paths, **options):
            if held.intersection(map(Path, paths)):
                raise PermissionError(13, "The process cannot access the file")
            return action(*paths, **options)

        return guarded

    monkeypatch.setattr(Path, "is_mount", is_mount)
    monkeypatch.setattr(subprocess.Popen, "send_signal", only_kill)
    monkeypatch.setattr("taxsolver_cli.results.folder._exchange", lambda *_: False)
    monkeypatch.delattr(signal, "pthread_sigmask", raising=False)
    monkeypatch.delattr(os, "sched_getaffinity", raising=False)
    for name in ("replace", "rename", "unlink"):
        monkeypatch.setattr(os, name, unless_open(getattr(os, name)))
    return held


def reform(spec, *options):
    return taxsolve("reform", spec, "--out", spec.parent / "run", "--no-report", *options)


def test_a_second_run_replaces_the_first(spec):
    assert [reform(spec, "--set", f"guarantees.floor.min_change={x}").exit_code for x in ("50%", "-1%")] == [3, 0]
    assert api.verify(spec.parent / "run").exit_code == 0


def test_a_sweep_runs_and_resumes(spec, tmp_path):
    for resumed in (0, 2):
        result = api.sweep(
            spec, vary=["guarantees.floor.min_change=-1%,-2%"], out=tmp_path / "run", jobs=1, report=False
        )
        assert (result.exit_code, result["resumed"]) == (0, resumed)


def test_cbc_may_hand_in_its_best_after_the_time_limit(tmp_path):
    slow = [sys.executable, "-c", "import time; time.sleep(0.2); print('best so far')"]
    cbc._run(slow, tmp_path / "log", Clock(limit=0))
    assert (tmp_path / "log").read_text() == "best so far\n"


def test_an_open_file_is_named_before_solving(spec, open_files):
    reform(spec)
    open_files.add(spec.parent / "run" / "schedule.yaml")
    run = reform(spec)
    assert run.exit_code == 2 and "schedule.yaml cannot be replaced" in run.stderr and "building" not in run.stderr


def test_a_file_opened_during_the_run_costs_neither_run(spec, tmp_path, open_files, monkeypatch):
    def opening(*arguments, solve=runs.run_reform):
        open_files.add(tmp_path / "run" / "schedule.yaml")
        return solve(*arguments)

    reform(spec)
    monkeypatch.setattr(runs, "run_reform", opening)
    run = reform(spec, "--set", "guarantees.floor.min_change=50%")
    [spare] = tmp_path.glob("run-unsaved-*")
    assert run.exit_code == 2 and str(spare) in run.stderr
    for folder, status in [(tmp_path / "run", "optimal"), (spare, "infeasible")]:
        assert (read_result(folder)["status"], api.verify(folder).exit_code) == (status, 0)


def test_data_on_another_drive_keeps_its_absolute_path(spec, tmp_path, monkeypatch):
    def relpath(*_):
        raise ValueError("path is on mount 'D:', start on mount 'C:'")

    with monkeypatch.context() as patch:
        patch.setattr(os.path, "relpath", relpath)
        chain = api.reform_in_steps([spec, spec], out=tmp_path / "run", report=False)
    assert (tmp_path / "people.parquet").as_posix() in chain.steps[0].schedule
    assert api.verify(tmp_path / "run").exit_code == 0


def test_suggested_commands_suit_the_command_prompt(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        words = [shell_word(PureWindowsPath(path)) for path in (r"demo\reform.yaml", r"C:\My work\code.yaml")]
    assert words == ["demo/reform.yaml", '"C:/My work/code.yaml"']
