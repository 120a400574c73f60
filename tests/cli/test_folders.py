"""A run folder appears whole or not at all, and other people's files are left alone."""

import errno
import os
import signal
import subprocess
import sys

import pytest

from taxsolver_cli.results import folder as folders
from tests.support import read_result, taxsolve

IMPOSSIBLE = "--set", "guarantees.floor.min_change=50%"


def reform(spec, out, *options):
    return taxsolve("reform", spec, "--out", out, "--no-report", *options)


def snapshot(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def earlier(spec, tmp_path):
    assert reform(spec, tmp_path / "runs" / "it").exit_code == 0
    return tmp_path / "runs" / "it"


@pytest.mark.parametrize("where", ["plain", "with notes", "working directory", "no swap", "link"])
def test_a_new_run_leaves_nothing_stale(spec, earlier, tmp_path, monkeypatch, where):
    notes, out = ["notes.txt", "specs/mine.yaml"] * (where == "with notes"), earlier
    for name in notes:
        (earlier / name).write_text("mine")
    if where == "working directory":
        monkeypatch.chdir(earlier)
    elif where == "no swap":
        monkeypatch.setattr(folders, "_exchange", lambda *paths: False)
    elif where == "link":
        (out := tmp_path / "link").symlink_to(earlier)
    assert reform(spec, out, *IMPOSSIBLE).exit_code == reform(spec, tmp_path / "fresh", *IMPOSSIBLE).exit_code == 3
    assert set(snapshot(earlier)) == {*snapshot(tmp_path / "fresh"), *notes}
    assert read_result(earlier)["status"] == "infeasible" and not (earlier / "schedule.yaml").exists()
    assert all((earlier / name).read_text() == "mine" for name in notes)
    assert list(earlier.parent.iterdir()) == [earlier]


@pytest.mark.parametrize("name", ["result.json", "schedule.yaml", "specs"])
def test_a_foreign_file_of_the_same_name_is_not_overwritten(spec, tmp_path, name):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / name).write_text("mine")
    run = reform(spec, tmp_path / "out")
    assert (run.exit_code, snapshot(tmp_path / "out")) == (2, {name: b"mine"})
    assert "is in the way" in run.stderr


def test_a_folder_that_is_closed_to_others_stays_so(spec, earlier):
    earlier.chmod(0o700)
    assert (reform(spec, earlier).exit_code, earlier.stat().st_mode & 0o777) == (0, 0o700)


def test_a_run_does_not_replace_its_own_input(earlier):
    before = snapshot(earlier)
    run = taxsolve("simulate", earlier / "schedule.yaml", "--out", earlier)
    assert (run.exit_code, snapshot(earlier)) == (2, before)


def test_a_manifest_cannot_point_outside_its_folder(spec, earlier):
    manifest = earlier / folders.MANIFEST
    manifest.write_text(manifest.read_text().replace("[", '["../../code.yaml",'))
    (earlier / "notes.txt").write_text("mine")
    assert reform(spec, earlier).exit_code == 0 and (spec.parent / "code.yaml").exists()


def test_a_full_disk_leaves_the_earlier_run(spec, earlier, monkeypatch):
    def fill_disk(table, file, **options):
        file.write(b"half")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    before = snapshot(earlier.parent)
    monkeypatch.setattr("pyarrow.parquet.write_table", fill_disk)
    run = reform(spec, earlier, *IMPOSSIBLE)
    assert (run.exit_code, snapshot(earlier.parent)) == (2, before)
    assert "No space left" in run.stderr


def test_an_unwritable_folder_is_refused_before_solving(spec, earlier, monkeypatch):
    before, access = snapshot(earlier), os.access
    # Permission bits do not stop the root user, under whom tests often run.
    monkeypatch.setattr(os, "access", lambda path, mode, **rest: path != earlier and access(path, mode, **rest))
    run = reform(spec, earlier, *IMPOSSIBLE)
    assert (run.exit_code, snapshot(earlier)) == (2, before)
    assert "permission denied" in run.stderr and "building" not in run.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_a_kill_in_mid_write_leaves_the_earlier_run_and_the_next_run_tidies_up(spec, earlier):
    script = """
import os, signal, sys, pyarrow.parquet, taxsolver_cli
pyarrow.parquet.write_table = lambda *arguments, **options: os.kill(os.getpid(), signal.SIGKILL)
taxsolver_cli.reform(sys.argv[1], overrides=sys.argv[3], out=sys.argv[2], report=False)"""
    before = snapshot(earlier)
    killed = subprocess.run([sys.executable, "-c", script, spec, earlier, IMPOSSIBLE[1]], timeout=120)
    assert (killed.returncode, snapshot(earlier)) == (-signal.SIGKILL, before)
    assert reform(spec, earlier).exit_code == 0 and list(earlier.parent.iterdir()) == [earlier]
