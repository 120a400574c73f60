"""What the commands print, and where."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from click.shell_completion import ShellComplete

from taxsolver_cli import api
from taxsolver_cli.api import runs
from taxsolver_cli.cli.main import main
from tests.law.codes import benefit, between, brackets_at, formula, random_people
from tests.support import ROOT, read_result, schedule, taxsolve, write_code, write_reform

DEMO = ROOT / "specs" / "demo" / "reform.yaml"
HOSTILE = "[bold]x[/red] :smile: \x1b[2J\x07\u202e"


def in_a_process(script, *arguments, **environment):
    command = [sys.executable, "-c", f"{script}\nfrom taxsolver_cli.cli.main import run\nrun()", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment, timeout=120)


def rows(run):
    return [line.split() for line in run.stdout.splitlines()]


def test_the_demo_is_proved_and_gives_no_warning(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run = taxsolve("reform", DEMO)
    summary = read_result(tmp_path / "runs" / "reform")
    assert (run.exit_code, summary["proof"]["kind"], summary["warnings"]) == (0, "dual", [])
    assert all(words in run.stdout for words in ("Before", "Revenue", "gain", "Binds for"))
    assert taxsolve("verify", "runs/reform").exit_code == 0


@pytest.mark.parametrize("path", sorted((ROOT / "specs" / "paper").glob("*.reform.yaml")), ids=lambda path: path.name)
def test_the_papers_reforms_give_low_incomes_five_per_cent_more(path):
    households = api.reform(path).households
    low = households[households["income"] < 70_000]
    assert (low["net_reform"] / low["net_current"]).min() == pytest.approx(1.05, abs=0.001)


def test_json_is_alone_on_stdout_whatever_a_solver_prints(spec, tmp_path):
    chatty = """
import ctypes
from taxsolver_cli.api import runs
def run_reform(*arguments, solve=runs.run_reform):
    print("from Python")
    ctypes.CDLL(None).puts(b"from C")
    return solve(*arguments)
runs.run_reform = run_reform"""
    arguments = "reform", spec, "--json", "--no-report", "--out", tmp_path / "run"
    run = in_a_process(chatty, *arguments, FORCE_COLOR="1", PYTHONUNBUFFERED="")
    assert json.loads(run.stdout) == read_result(tmp_path / "run")
    assert "from C" in run.stderr and "from Python" in run.stderr and "\x1b" not in run.stderr


@pytest.mark.parametrize(("command", "status"), [("recover", "exact"), ("simulate", "simulated"), ("check", "valid")])
def test_json_and_quiet(spec, tmp_path, monkeypatch, command, status):
    monkeypatch.chdir(tmp_path)
    assert json.loads(taxsolve(command, "code.yaml", "--json").stdout)["status"] == status
    assert taxsolve(command, "code.yaml", "--quiet").output == ""


def test_reruns_write_the_same_files_under_any_hash_seed(tmp_path):
    write_code(tmp_path, random_people(5), {"tax": schedule({0: 0.2})}, {"household_id": "home"})
    rules = {name: brackets_at([0, 30_000], rate=between(0, 1)) for name in ("one", "two", "three")}
    spec = write_reform(
        tmp_path, rules=rules, guarantees={"g": {"kind": "net_income", "min_change": -0.1, "max_change": 0.1}}
    )
    for seed in "12":
        options = "--out", tmp_path / seed, "--write-model", tmp_path / seed / "model.lp", "--no-report"
        assert in_a_process("", "reform", spec, *options, PYTHONHASHSEED=seed).returncode == 0
    for name in ("schedule.yaml", "model.lp", "certificate.json", "households.parquet"):
        assert (tmp_path / "1" / name).read_bytes() == (tmp_path / "2" / name).read_bytes()


def test_help_loads_nothing_heavy():
    script = "import atexit, sys\natexit.register(lambda: print({'numpy', 'pydantic', 'rich'} & set(sys.modules)))"
    assert in_a_process(script, "--help").stdout.endswith("set()\n")


@pytest.mark.parametrize(
    ("words", "start", "found"),
    [([], "re", "recover"), (["reform"], "--wr", "--write-model"), (["reform", "--solver"], "c", "cbc")],
)
def test_shell_completion(words, start, found):
    completions = ShellComplete(main, {}, "taxsolve", "_TAXSOLVE_COMPLETE").get_completions(words, start)
    assert found in [item.value for item in completions]


@pytest.mark.parametrize("command", ["reform", "recover", "simulate"])
def test_names_are_printed_as_text_without_colour(tmp_path, monkeypatch, command):
    monkeypatch.setenv("FORCE_COLOR", "1")
    people = {"id": [HOSTILE, "b"], "gross": [1_000, 2_000], "paid": [900, 0]}
    rules, data = {HOSTILE: benefit(5, applies_to=HOSTILE)}, {"tax": "paid", "person_id": "id"}
    code = write_code(tmp_path, people, rules, data, name=HOSTILE, currency=HOSTILE, groups={HOSTILE: "income < 1_500"})
    guarantees = {HOSTILE: {"kind": "net_income", "where": "false", "min": 0}}
    reform = write_reform(tmp_path, keep="all", guarantees=guarantees)
    run = taxsolve(command, reform if command == "reform" else code, "--out", tmp_path / "run", "--no-report")
    assert run.stdout.count("[bold]x[/red] :smile: \\x1b[2J") >= 2
    assert not set(run.output) & set("\x1b\x07\u202e\r")


def test_the_table_shows_each_rate_where_it_starts(tmp_path):
    today = {"tax": schedule({0: 0.1, 500: 0.2}), "levy": formula(tax=1), "old": benefit(5)}
    write_code(tmp_path, {"gross": [1_000]}, today)
    spec = write_reform(
        tmp_path, keep=["levy"], rules={"tax": schedule({0: 0.3, 500: 0.3, 700: 0.4}), "new": benefit(7)}
    )
    shown = [" ".join(row) for row in rows(taxsolve("reform", spec, "--out", tmp_path / "run", "--no-report"))]
    start = shown.index("tax from 0 10% 30%")
    assert shown[start + 1 : start + 6] == [
        "from 500 20%",
        "from 700 40%",
        "levy in force in force",
        "new amount - 7",
        "old amount 5 repealed",
    ]


def test_the_table_has_no_column_for_a_law_that_is_wholly_unknown(spec, tmp_path):
    unknown = "code.rules.tax.brackets.0.rate=null"
    shown = rows(taxsolve("reform", spec, "--set", unknown, "--out", tmp_path / "run", "--no-report"))
    assert ["Rule", "After"] in shown and ["tax", "from", "0", "20.8%"] in shown


@pytest.mark.parametrize(
    "options",
    [["--set", "guarantees.flor.min_change=1%"], ["--data", "absent.csv"], ["--solver", "x"], ["--time-limit", "0"]],
)
def test_bad_input_exits_2_and_writes_nothing(spec, tmp_path, options):
    run = taxsolve("reform", spec, "--json", "--out", tmp_path / "run", *options)
    assert (run.exit_code, run.stdout, (tmp_path / "run").exists()) == (2, "", False)
    assert "Error" in run.stderr and "Traceback" not in run.stderr


@pytest.mark.parametrize(
    ("error", "exit_code"),
    [(ValueError("oops"), 1), (MemoryError(), 1), (OSError(28, "full"), 2), (KeyboardInterrupt(), 130)],
)
def test_only_debug_shows_a_traceback(spec, monkeypatch, error, exit_code):
    def fail(*arguments, **options):
        raise error

    monkeypatch.setattr(runs, "check", fail)
    plain, debugging = taxsolve("check", spec), taxsolve("check", spec, "--debug")
    assert (plain.exit_code, debugging.exit_code) == (exit_code, exit_code)
    assert "Traceback" in debugging.stderr and "Traceback" not in plain.stderr


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@pytest.mark.parametrize("arguments", [["--version"], ["reform", "--help"], ["check", DEMO], ["check", DEMO, "--json"]])
def test_output_to_a_full_disk_is_a_plain_error(arguments):
    ended = in_a_process("import os\nos.dup2(os.open('/dev/full', os.O_WRONLY), 1)", *arguments)
    assert (ended.returncode, "the disk is full" in ended.stderr, "Traceback" in ended.stderr) == (2, True, False)
