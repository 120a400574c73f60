import re
from fractions import Fraction

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from jsonschema import Draft202012Validator

from taxsolver_cli import InputError, check, sweep
from taxsolver_cli.spec.base import to_number
from taxsolver_cli.spec.models.sweep import grids_of
from taxsolver_cli.spec.schema import json_schema
from taxsolver_cli.sweeps.plan import read_request
from tests.support import ROOT, taxsolve, write_spec
from tests.sweeps.kit import CAP, FLOOR

UNION = f"""
reform: reform.yaml
grids:
  - {CAP}: 30%:50%:10%
  - {CAP}: [30%, 60%]
    together:
      guarantees.budget.min_change: [0%, -1%]
      guarantees.budget.max_change: {{from: 5%, to: 6%, step: 1%}}
  - {CAP}: [0.5, 70%]
"""


def values(text):
    return [settings["a"] for settings in grids_of(None, [f"a={text}"])[0].settings()]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("55%:70%:5%", ["55%", "60%", "65%", "70%"]),
        ("0.1:0.3:0.1", ["0.1", "0.2", "0.3"]),
        ("0:-1%:-0.5%", ["0%", "-0.5%", "-1%"]),
        ("1_000:2_000:1_000, 5000", ["1000", "2000", "5000"]),
        ("[0, 10], [0, 20]", ["[0, 10]", "[0, 20]"]),
        ("min(a, b),'x,y',{min: 0, max: 1},null", ["min(a, b)", "'x,y'", "{min: 0, max: 1}", "null"]),
    ],
)
def test_lists_and_ranges(text, expected):
    assert values(text) == expected


@given(st.integers(-999, 999), st.integers(-99, 99).filter(bool), st.integers(0, 30))
def test_a_range_gives_the_floats_nearest_to_its_decimals(start, step, count):
    found = values(f"{start / 10}%:{(start + count * step) / 10}%:{step / 10}%")
    assert list(map(to_number, found)) == [float(Fraction(start + n * step, 1000)) for n in range(count + 1)]


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ([], "nothing is varied"),
        ([CAP], "a value is missing"),
        ([f"{CAP}=30%,,40%"], "a value is missing"),
        ([f"{CAP}=30%:50%"], "FROM:TO:STEP"),
        ([f"{CAP}=30%:50%:0"], "never lead"),
        ([f"{CAP}=50%:30%:5%"], "below 0"),
        ([f"{CAP}=30%:50%:15%"], "miss the end"),
        ([f"{CAP}=30%:x:5%"], "not a number"),
        ([f"{CAP}=0:1:1e-12"], "over 10,000"),
        ([f"{CAP}=0:1:0.001", f"{FLOOR}=0:1:0.001"], "1,002,001 points"),
        ([f"{CAP}=30%", f"{CAP}=40%"], "varied twice"),
        (["guarantees.cpa.max=30%,40%"], "Did you mean 'cap'"),
        ([f"{CAP}=30%,40"], f"--vary {CAP}=30%,40"),
        (["guarantees.cap.where=income > 0,agee > 3"], "agee"),
        (["rules.tax.thresholds=[0, 10],[0, 500, 20]"], "(at rules.tax.thresholds=[0, 500, 20])"),
    ],
)
def test_one_bad_point_stops_the_sweep_before_any_is_solved(vary, message, reform, out, engine):
    run = taxsolve("sweep", reform, "--out", out, *(f"--vary={text}" for text in vary))
    assert (run.exit_code, engine.solved(), out.exists()) == (2, [], False)
    assert message in run.stderr


def test_grids_form_a_union_and_paths_move_together(reform, tmp_path):
    spec = write_spec(tmp_path / "sweep.yaml", UNION)
    table = sweep(spec, dry_run=True).table
    assert table.drop(columns="point").fillna(9).to_numpy().tolist() == [
        [0, 0.3, 0, 9],
        [0, 0.4, 0, 9],
        [0, 0.5, 0, 9],
        [1, 0.3, 0, 0.05],
        [1, 0.3, -0.01, 0.06],
        [1, 0.6, 0, 0.05],
        [1, 0.6, -0.01, 0.06],
        [2, 0.7, 0, 9],
    ]
    assert check(spec)["points"] == 8
    assert len(sweep(spec, vary={FLOOR: np.array([-0.1, -0.2])}, dry_run=True).table) == 16
    assert Draft202012Validator(json_schema("sweep")).is_valid(yaml.safe_load(UNION))


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("[0%, -1%]", "[0%]", r"sweep.yaml:8.*has 2 values"),
        ("[0.5, 70%]", "[0.5, 70]", r"sweep.yaml:9.*7000%"),
        ("[0.5, 70%]", "[]", r"sweep.yaml:9.*missing"),
        ("from: 5%", "form: 5%", r"sweep.yaml:8.*from, to and step"),
        ("grids:", "grid:", "grids"),
    ],
)
def test_faults_in_a_sweep_spec_name_their_line(right, wrong, message, reform, tmp_path):
    with pytest.raises(InputError, match=message):
        check(write_spec(tmp_path / "sweep.yaml", UNION.replace(right, wrong)))


def test_a_dry_run_lists_the_points_and_writes_nothing(reform, out):
    run = taxsolve("sweep", reform, "--vary", f"{CAP}=30%:40%:5%", "--dry-run", "--out", out)
    assert re.findall(r"(\d) +(\d+%)", run.stdout) == [("1", "30%"), ("2", "35%"), ("3", "40%")]
    assert (run.exit_code, out.exists()) == (0, False)


@pytest.mark.parametrize(("name", "size"), [("twelve", 12), ("paper", 92)])
def test_the_benchmark_sweeps(name, size):
    request = read_request(ROOT / "benchmarks" / "dutch" / f"{name}.sweep.yaml", (), ())
    base = {"guarantees.income_floor.min_change": "-5%"}
    base |= {"guarantees.budget.min_change": "-1.5%", "guarantees.budget.max_change": "1.5%"}
    assert len({frozenset((base | own).items()) for grid in request.grids for own in grid.settings()}) == size


def test_the_manuals_sweep_spec(reform, tmp_path):
    text = re.search(r"```yaml\n(.*?)```", (ROOT / "docs/reference/sweeps.md").read_text(encoding="utf-8"), re.DOTALL)[
        1
    ]
    assert check(write_spec(tmp_path / "sweep.yaml", text))["points"] == 3 * 6 + 3
