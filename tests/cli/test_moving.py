"""A project that is moved, or checked out elsewhere, still verifies, redraws and resumes."""

import shutil

import pytest
import yaml

from taxsolver_cli import api
from tests.support import read_result, taxsolve

COMMANDS = {
    "reform": ["reform", "reform.yaml"],
    "chain": ["reform", "reform.yaml", "reform.yaml"],
    "recover": ["recover", "code.yaml", "--free", "all"],
    "simulate": ["simulate", "code.yaml"],
    "sweep": ["sweep", "reform.yaml", "--jobs", "1", "--vary", "guarantees.floor.min_change=-1%,50%,60%"],
}


@pytest.mark.parametrize("kind", COMMANDS)
def test_a_moved_project_works_as_before(spec, tmp_path, tmp_path_factory, monkeypatch, kind):
    monkeypatch.chdir(tmp_path)
    command = [*COMMANDS[kind], "--out", "runs/it", "--no-report"]
    assert taxsolve(*command).exit_code == 0
    moved = shutil.copytree(tmp_path, tmp_path_factory.mktemp("elsewhere") / "deeper" / "r\u00e9forme #2")
    (tmp_path / "people.parquet").unlink()
    codes = [*moved.glob("runs/**/schedule.yaml"), *moved.glob("runs/**/code.yaml")]
    named = {(code.parent / yaml.safe_load(code.read_bytes())["data"]["path"]).resolve() for code in codes}
    assert named == {moved / "people.parquet"}
    assert [taxsolve(action, moved / "runs/it").exit_code for action in ("verify", "report")] == [0, 0]
    if kind == "sweep":
        monkeypatch.chdir(moved)
        assert taxsolve(*command).exit_code == 0 and read_result(moved / "runs/it")["resumed"] == 3


def test_a_run_folder_that_is_moved_alone_still_finds_its_data(spec, tmp_path, tmp_path_factory):
    api.reform(spec, out=tmp_path / "run", report=False)
    assert api.verify(shutil.move(tmp_path / "run", tmp_path_factory.mktemp("elsewhere"))).exit_code == 0


def test_a_result_names_its_data_from_each_folder_that_it_is_written_to(spec, tmp_path):
    data = (tmp_path / "people.parquet").rename(tmp_path / 'enqu\u00eate: #1 "a".parquet')
    result = api.reform(spec, data)
    for folder, path in [("a/b", "../../"), ("c", "../"), (".", "")]:
        written = result.write(tmp_path / folder)
        assert yaml.safe_load((written / "schedule.yaml").read_bytes())["data"]["path"] == path + data.name
        assert api.verify(written).exit_code == 0
