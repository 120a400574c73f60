"""A frozen folder for each kind of run that the second formulation brought. They are never regenerated."""

import json
import shlex
import shutil
from pathlib import Path

import pytest
import yaml

import taxsolver_cli
from taxsolver_cli.results.summary import Summary
from tests.formats.test_frozen_runs import layout, optima
from tests.report.reading import text_of
from tests.support import read_result, taxsolve

FROZEN = Path(__file__).parent / "2"
COMMANDS = yaml.safe_load((FROZEN / "commands.yaml").read_text(encoding="utf-8"))
# A comparison holds no law of its own, so there is nothing to verify in it.
RUNS = [name for name in COMMANDS if name != "comparison"]


@pytest.fixture
def moved(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FROZEN, tmp_path / "moved"))


@pytest.mark.parametrize("name", RUNS)
def test_it_opens_whole_verifies_and_is_reported(name, moved):
    for path in Path(name).rglob("certificate.json"):
        stored = read_result(path.parent)
        assert Summary(**stored).content() == stored
    summary = read_result(Path(name))
    assert summary["status"] == COMMANDS[name][0]
    verdict = taxsolver_cli.verify(name, require_proof=summary["kind"] in ("reform", "sweep"))
    assert (verdict.status, verdict.faults) == ("verified", [])
    assert summary["name"] in text_of(taxsolver_cli.draw_report(name).read_bytes())


@pytest.mark.parametrize("name", COMMANDS)
def test_its_command_gives_the_same_optima_and_every_file_and_key(name, moved):
    status, command = COMMANDS[name]
    ended = taxsolve(*shlex.split(command), "--out", "again", "--json", *["--no-report"] * (name != "sweep"))
    assert json.loads(ended.stdout)["status"] == status
    assert optima(Path("again")) == pytest.approx(optima(Path(name)), rel=1e-3)
    for path in Path(name).rglob("*.*"):
        assert layout(path) <= layout("again" / path.relative_to(name)), path


def test_its_sweep_is_drawn_without_the_data_and_resumes_without_solving(moved):
    before = {path: path.read_bytes() for path in Path("sweep/points").rglob("result.json")}
    assert taxsolve(*shlex.split(COMMANDS["sweep"][1]), "--out", "sweep").exit_code == 0
    assert len(before) == 3 and {path: path.read_bytes() for path in before} == before
    shutil.rmtree("inputs")
    text = text_of(taxsolver_cli.draw_report("sweep").read_bytes())
    assert all(part in text for part in ("Taper", "Decile 1 is the poorest", "The change in revenue is at least 8%"))
