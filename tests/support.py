"""Builds small specs and data on disk, and runs the command line."""

import json
from pathlib import Path

import pandas as pd
from click.testing import CliRunner

from taxsolver_cli.cli.main import main
from taxsolver_cli.spec.yaml.dump import dump_yaml

ROOT = Path(__file__).parent.parent


def write_spec(path, content):
    """`content` is YAML text or plain data."""
    path.write_text(content if isinstance(content, str) else dump_yaml(content), encoding="utf-8")
    return path


def write_code(folder, people, rules, data=None, **rest):
    """A code whose data has these columns. The income column is `gross` unless `data` says otherwise."""
    pd.DataFrame(people).to_parquet(folder / "people.parquet")
    data = {"path": "people.parquet", "income": "gross", **(data or {})}
    return write_spec(folder / "code.yaml", {"version": 1, "data": data, "rules": rules, **rest})


def write_reform(folder, name="reform.yaml", **content):
    return write_spec(folder / name, {"version": 1, "code": "code.yaml", "keep": [], **content})


def schedule(brackets, **rest):
    """A brackets rule on income, from {threshold: rate}."""
    pairs = [{"threshold": threshold, "rate": rate} for threshold, rate in brackets.items()]
    return {"kind": "brackets", "input": "income", "brackets": pairs, **rest}


def taxsolve(*arguments):
    """Runs a command in this process. The result has exit_code, stdout and stderr."""
    return CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)


def read_result(folder):
    return json.loads((folder / "result.json").read_text(encoding="utf-8"))


def figures(entry):
    """An entry of `result.json` without its standard errors."""
    return {key: value for key, value in entry.items() if not key.endswith("standard_error")}
