"""Folders that a release wrote stay usable. They are never regenerated: see docs/architecture.md."""

import json
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest
import yaml

import taxsolver_cli
from tests.support import read_result, taxsolve

FROZEN = Path(__file__).parent / "1"
COMMANDS = yaml.safe_load((FROZEN / "commands.yaml").read_text(encoding="utf-8"))
DATA = "inputs/people.csv"
PROVED = ["linear", "rounded", "tree", "infeasible", "infeasible_tree", "distribution", "credits"]
# What stands under these keys is named by the solution or the machine, and not by the format.
FREE_FORM = {"rules", "seconds", "versions", "concessions"}


@pytest.fixture
def moved(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FROZEN, tmp_path / "moved"))


def keys(content, path=()):
    if isinstance(content, list):
        return {key for item in content for key in keys(item, path)}
    if not isinstance(content, dict) or FREE_FORM & set(path):
        return {path}
    return {path} | {key for name, item in content.items() for key in keys(item, (*path, name))}


def optima(folder):
    results = [read_result(path.parent) for path in sorted(folder.rglob("result.json"))]
    stages = [stage for result in results if result["kind"] == "reform" for stage in result["objectives"]]
    return [stage["value"] for stage in stages if stage["value"] is not None]


def layout(path):
    if path.suffix == ".json":
        return keys(json.loads(path.read_text(encoding="utf-8")))
    return set(pd.read_parquet(path).columns) if path.suffix == ".parquet" else {path.exists()}


@pytest.mark.parametrize("name", COMMANDS)
def test_it_verifies_and_its_report_is_drawn(name, moved):
    verdict = taxsolver_cli.verify(name, DATA)
    assert (verdict.status, verdict.faults) == ("verified", [])
    assert name not in PROVED or any("exact arithmetic" in claim for claim in verdict.proved)
    assert "</html>" in taxsolver_cli.draw_report(name, DATA).read_text(encoding="utf-8")


@pytest.mark.parametrize("name", COMMANDS)
def test_its_command_gives_the_same_optima_and_every_file_and_key(name, moved):
    taxsolve(*shlex.split(COMMANDS[name]), *["--no-prove"] * (name == "unproved"), "--out", "again", "--no-report")
    assert read_result(Path("again"))["status"] == read_result(Path(name))["status"]
    assert optima(Path("again")) == pytest.approx(optima(Path(name)), rel=1e-5)
    for path in Path(name).rglob("*.*"):
        assert layout(path) <= layout("again" / path.relative_to(name)), path


@pytest.mark.parametrize("name", ["linear", "rounded", "tree", "credits"])
def test_its_schedule_still_raises_the_same_revenue(name, moved):
    revenue = taxsolver_cli.simulate(f"{name}/schedule.yaml", DATA)["revenue"]["current"]
    assert revenue == pytest.approx(read_result(Path(name))["revenue"]["reform"])


def test_its_sweep_resumes_without_solving_again(moved):
    before = {path: path.read_bytes() for path in Path("sweep/points").rglob("result.json")}
    assert taxsolve(*shlex.split(COMMANDS["sweep"]), "--out", "sweep").exit_code == 0
    assert len(before) == 3 and {path: path.read_bytes() for path in before} == before
