"""Folders of the first release that rest on a number since corrected, and their like that do not."""

import shlex
import shutil
from pathlib import Path

import pytest
import yaml

import taxsolver_cli
from tests.support import read_result, taxsolve

FROZEN = Path(__file__).parent / "1_corrected"
COMMANDS = yaml.safe_load((FROZEN / "commands.yaml").read_text(encoding="utf-8"))
DATA = "inputs/people.csv"
CORRECTIONS = ["rounding slopes", "decimal arithmetic", "scaled tolerance"]
RESTS_ON = {
    "rounded_input": "rounding slopes",
    "rounded_sweep": "rounding slopes",
    "on_the_limit": "decimal arithmetic",
    "losers_in_millions": "scaled tolerance",
    "fit_in_millions": "scaled tolerance",
}


@pytest.fixture(autouse=True)
def moved(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FROZEN, tmp_path / "moved"))


@pytest.mark.parametrize("name", COMMANDS)
def test_verify_names_just_the_correction_that_matters(name):
    faults = taxsolver_cli.verify(name, DATA).faults
    if name in RESTS_ON:
        assert [correction for correction in CORRECTIONS if correction in " ".join(faults)] == [RESTS_ON[name]]
    else:
        assert not faults


def test_a_resumed_sweep_solves_a_wrong_point_again():
    point = Path("rounded_sweep/points/1")
    assert read_result(point)["rules"]["tax"]["brackets"][0]["rate"] == 0.9
    assert taxsolve(*shlex.split(COMMANDS["rounded_sweep"]), "--out", "rounded_sweep").exit_code == 0
    assert read_result(point)["rules"]["tax"]["brackets"][0]["rate"] == pytest.approx(0.4)
    assert not taxsolver_cli.verify("rounded_sweep").faults
