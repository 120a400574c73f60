"""`taxsolve schema result` describes what every kind of run writes, and the models lose nothing of it."""

import json
import shlex
import shutil
from pathlib import Path

import jsonschema
import pytest
import yaml
from pydantic import TypeAdapter

import taxsolver_cli
from taxsolver_cli.results.summary import Certificate, ChainSummary, Summary, SweepSummary
from taxsolver_cli.sweeps.jobs import Answer
from tests.support import taxsolve
from tests.sweeps.kit import InlineEngine

FROZEN = Path(__file__).parent.parent / "formats" / "1"
COMMANDS = yaml.safe_load((FROZEN / "commands.yaml").read_text(encoding="utf-8"))
KINDS = ["simulated", "inexact", "rounded", "infeasible", "fixed_point", "chain", "sweep"]
RUNS = [COMMANDS[name] for name in KINDS] + [
    "reform inputs/simple.yaml --time-limit 1e-9",
    "recover inputs/code.yaml --free all --time-limit 1e-9",
    "sweep inputs/sweep.yaml --dry-run",
    *(f"check inputs/{kind}.yaml" for kind in ("code", "reform", "sweep")),
]


@pytest.fixture(scope="module")
def validator():
    schema = json.loads(taxsolve("schema", "result").stdout)
    jsonschema.Draft202012Validator.check_schema(schema)
    return jsonschema.Draft202012Validator(schema)


def stored(folder, name):
    return [json.loads(path.read_text(encoding="utf-8")) for path in folder.rglob(name)]


@pytest.mark.parametrize("command", RUNS)
def test_every_kind_of_run_fits_the_schema(command, validator, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FROZEN / "inputs", tmp_path / "inputs").parent)
    monkeypatch.setattr("taxsolver_cli.sweeps.start.LocalEngine", lambda *_, **__: InlineEngine())
    printed = json.loads(taxsolve(*shlex.split(command), "--json").stdout)
    for result in [printed, *stored(tmp_path, "result.json")]:
        validator.validate(result)


def test_a_failed_point_fits_the_schema(validator):
    validator.validate(Answer.failure(1, "out of memory").summary.content())


def test_released_files_fit_the_schema_and_pass_through_the_models_unchanged(validator):
    results, models = stored(FROZEN, "result.json"), TypeAdapter(Summary | ChainSummary | SweepSummary)
    assert len(results) > len(COMMANDS)
    for result in results:
        validator.validate(result)
        assert models.validate_python(result).content() == result
    for certificate in stored(FROZEN, "certificate.json"):
        assert Certificate(**certificate).content() == certificate


@pytest.mark.parametrize("damage", [{"status": "best"}, {"revenue": {"current": "1"}}, {"surplus": 1}, {"data": None}])
def test_the_schema_refuses_what_no_run_writes(validator, damage):
    [result] = stored(FROZEN / "linear", "result.json")
    assert not validator.is_valid(result | damage)


def test_callers_get_plain_values_and_their_additions_are_written(tmp_path):
    result = taxsolver_cli.reform(FROZEN / "inputs/reform.yaml")
    plain = [result.status, result.summary, result.certificate]
    assert yaml.safe_load(yaml.safe_dump(plain)) == plain
    result.summary["note"] = "mine"
    assert stored(result.write(tmp_path / "run"), "result.json")[0]["note"] == "mine"
