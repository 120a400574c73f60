"""Whatever is changed, added or removed in a folder, `verify` fails or says that it did not check that."""

import copy
import fnmatch
import json
import shutil
from pathlib import Path

import pytest

import taxsolver_cli
from taxsolver_cli.certify import audit, verify
from taxsolver_cli.certify.stored import StoredRun
from tests.certify.forgery import read
from tests.sweeps.kit import InlineEngine

INPUTS = Path(__file__).parent.parent / "formats/1/inputs"
REFORM, CODE = INPUTS / "reform.yaml", INPUTS / "code.yaml"
RUNS = {
    "reform": lambda **out: taxsolver_cli.reform(REFORM, overrides=["rounding={rate: 0.5%, amount: 10}"], **out),
    "conflict": lambda **out: taxsolver_cli.reform(REFORM, overrides=["guarantees.cap.max=20%"], **out),
    "recovery": lambda **out: taxsolver_cli.recover(CODE, free="all", overrides=["data.tax=noisy"], **out),
    "simulation": lambda **out: taxsolver_cli.simulate(CODE, **out),
    "chain": lambda **out: taxsolver_cli.reform_in_steps([REFORM, INPUTS / "step2.yaml"], **out),
    "sweep": lambda **out: taxsolver_cli.sweep(REFORM, vary={"guarantees.cap.max": "15%,20%"}, **out),
}
FOLDERS = [*RUNS, "sweep/points/1"]
# All that may go unchecked in these runs. A new entry in the checker's table has to be admitted here too.
UNCHECKED = {"seconds", "warnings", "notes", "price", "model", "conflict", "reason", "ties", "sweep", "stated"}
UNCHECKED |= {"name", "resumed", "data_files", "iis.json", "iis.md", "expected_breaches", "breach_method"}


@pytest.fixture(scope="module")
def honest(tmp_path_factory):
    home = tmp_path_factory.mktemp("honest")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("taxsolver_cli.sweeps.start.LocalEngine", lambda *_, **__: InlineEngine())
        for name, run in RUNS.items():
            run(out=home / name, report=False)
    return home


@pytest.fixture
def folder(honest, tmp_path, request, monkeypatch):
    """A copy. No test here edits the specs or the data, so what follows from them alone is worked out only once."""

    def once(owner, name, key):
        function, kept = getattr(owner, name), {}

        def remembering(*arguments):
            if (label := key(*arguments)) not in kept:
                kept[label] = function(*arguments)
            return kept[label]

        monkeypatch.setattr(owner, name, remembering)

    once(StoredRun, "study", lambda run, *_: run.folder)
    once(StoredRun, "schedule", lambda run: run.folder)
    once(audit, "run_statistics", lambda rebuilt: id(rebuilt.study))
    once(audit, "csv_files", id)
    once(audit, "record_faults", lambda folder, name, *_: (folder, name))
    once(verify, "chain_statistics", lambda last: None)
    run = request.param.split("/")[0]
    shutil.copytree(honest / run, tmp_path / run)
    return tmp_path / request.param


def paths(content, path=()):
    """Every key, and the last item of every list."""
    yield path, content
    if isinstance(content, dict):
        for key, value in content.items():
            yield from paths(value, (*path, key))
    elif isinstance(content, list) and content:
        yield from paths(content[-1], (*path, len(content) - 1))


def changed(value):
    if isinstance(value, bool):
        return not value
    if isinstance(value, int | float):
        return value + 1 if isinstance(value, int) else value * 1.01 + 0.01
    return "forged" if value is None else f"{value}0"


def forgeries(summary):
    for path, value in paths(summary):
        edits = {"removed": None} if path else {}
        if isinstance(value, dict | list):
            edits["added"] = value | {"forged": 1} if isinstance(value, dict) else [*value, value[-1] if value else 1]
        else:
            edits["changed"] = changed(value)
        for verb, new in edits.items():
            parent = root = {"": copy.deepcopy(summary)}
            *above, last = ("", *path)
            for key in above:
                parent = parent[key]
            if verb == "removed":
                del parent[last]
            else:
                parent[last] = new
            yield verb, ".".join(map(str, path)), root[""]


@pytest.mark.parametrize("folder", FOLDERS, indirect=True)
def test_each_key_changed_added_and_removed(folder):
    summary, verdict = read(folder / "result.json"), taxsolver_cli.verify(folder)
    assert verdict.faults == []
    listed = [entry.partition(": ")[0] for entry in verdict.unchecked]
    assert all(name in UNCHECKED or name.rpartition(".")[2] in UNCHECKED for name in listed), listed
    passed = []
    for verb, path, forged in forgeries(summary):
        if not any(fnmatch.fnmatch(f"{path}.", f"{name}.*") for name in listed):
            (folder / "result.json").write_text(json.dumps(forged), encoding="utf-8")
            passed += [f"{path} {verb}"] * (taxsolver_cli.verify(folder).exit_code != 5)
    assert passed == []


@pytest.mark.parametrize("folder", FOLDERS[:5], indirect=True)
def test_each_table_changed_added_and_removed(folder):
    tables = sorted((folder / "tables").iterdir())
    assert len(tables) >= 3
    for table in tables:
        text = table.read_bytes()
        *rows, last = text.splitlines(keepends=True)
        cells = last.split(b",")
        forged = b",".join([cells[0], b"7" + cells[1].lstrip(b"-"), *cells[2:]])
        for content in (b"".join([*rows, forged]), b"".join(rows), text + last, None):
            table.write_bytes(content) if content else table.unlink()
            assert table.name in " ".join(taxsolver_cli.verify(folder).faults)
        table.write_bytes(text)
    (folder / "tables/praise.csv").write_text("winners\n100%\n")
    assert "praise.csv is an unknown claim" in taxsolver_cli.verify(folder).faults[0]
