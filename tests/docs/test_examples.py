"""The manual's examples run as they are written."""

import re
from pathlib import Path

import pandas as pd
import pytest
import yaml

from taxsolver_cli.spec.yaml.load import load_reform, spec_kind
from taxsolver_cli.spec.yaml.loader import read_yaml
from tests.docs.manual import SPECS, blocks, commands_in, name_of, text_of
from tests.support import read_result, taxsolve, write_spec


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def demo():
    assert taxsolve("init", "demo").exit_code == 0


@pytest.fixture
def reference(tmp_path):
    """The reform of specs.md, with its code and four persons."""
    for name, text in re.findall(r"```yaml\n# (\w+\.yaml)\n(.*?)```", text_of("reference/specs.md"), re.DOTALL):
        write_spec(tmp_path / name, text)
    people = {
        "household": [1, 2, 3, 3],
        "weight": 1,
        "gross_income": [35_000, 53_750, 20_000, 0],
        "source": ["wage", "trade", "wage", "farm"],
        "rent_support": [0, 0, 1_000, 0],
    }
    pd.DataFrame(people).to_parquet("people.parquet")
    return tmp_path / "reform.yaml"


@pytest.mark.parametrize("spec", SPECS, ids=name_of)
def test_every_example_passes_its_check(spec):
    overrides = []
    if spec_kind(spec) == "reform" and "code" not in read_yaml(spec).content:
        # A later step of a chain reforms what the first leaves.
        assert taxsolve("reform", spec.with_name("step1.yaml"), "--no-report").exit_code == 0
        overrides = ["--set", f"code={Path('runs/step1/schedule.yaml').resolve()}"]
    checked = taxsolve("check", spec, *overrides)
    assert checked.exit_code == 0, checked.stderr


def test_the_specs_in_the_reference(reference, tmp_path):
    assert taxsolve("simulate", "code.yaml", "--no-report").exit_code == 0
    # 2,500 + 3,000 - 750;  2,500 + 30% of (53,750 - 6,000 - 25,000);  2,000 - 1,000.
    assert pd.read_parquet("runs/code/households.parquet")["tax_current"].tolist() == pytest.approx([4750, 9325, 1000])
    assert f"= {read_result(tmp_path / 'runs/code')['complexity']['current']:g}." in text_of("reference/specs.md")
    assert taxsolve("reform", reference, "--no-report").exit_code == 0


def test_each_override_in_the_reference_changes_its_specs(reference):
    overrides = re.findall(r"^\| `'?([\w.]+=.*?)'?` \|", text_of("reference/specs.md"), re.MULTILINE)
    assert len(overrides) >= 6
    unchanged = [document.spec for document in load_reform(reference)]
    for override in overrides:
        assert [document.spec for document in load_reform(reference, [override])] != unchanged


def test_the_python_examples(demo, capsys):
    exec("\n".join(blocks("reference/python.md", "python")), {})
    assert capsys.readouterr().out.startswith("optimal")


def test_the_workflow_fails_once_a_guarantee_cannot_be_met(demo):
    steps = yaml.safe_load(blocks("how-to/ci.md", "yaml")[0])["jobs"]["guarantees"]["steps"]
    reform, verify = commands_in("\n".join(step.get("run", "") for step in steps))
    assert (taxsolve(*reform).exit_code, taxsolve(*verify).exit_code) == (0, 0)
    assert taxsolve(*reform, "--set", "guarantees.budget={kind: revenue, min_change: 20%}").exit_code == 3
    assert "budget" in Path(steps[-1]["run"].split()[1]).read_text(encoding="utf-8")
