"""Frozen runs on 400 households, which fill every block of a sum of shortfalls, and runs with a wrong number."""

import json
import shutil
from pathlib import Path

import pytest

import taxsolver_cli
from taxsolver_cli.compiler import shortfalls
from taxsolver_cli.results.entries import Record
from taxsolver_cli.results.summary import Summary

FROZEN = Path(__file__).parent / "1-survey"
PEOPLE, TWO = FROZEN / "inputs/people.csv", FROZEN / "inputs/two.csv"


@pytest.mark.parametrize("name", ["poverty", "credits", "rounded"])
def test_its_proof_holds_before_and_after_its_report_is_drawn_again(name, tmp_path):
    folder = shutil.copytree(FROZEN / name, tmp_path / name)
    assert taxsolver_cli.verify(folder, PEOPLE, require_proof=True).faults == []
    if name == "poverty":
        taxsolver_cli.draw_report(folder, PEOPLE)
        assert taxsolver_cli.verify(folder, PEOPLE).faults == []


def test_another_number_of_clusters_is_noticed(monkeypatch):
    monkeypatch.setattr(shortfalls, "CLUSTERS", 64)
    assert "the proof" in taxsolver_cli.verify(FROZEN / "poverty", PEOPLE).faults[0]


@pytest.mark.parametrize("name", ["rounding_slopes", "decimal_arithmetic", "scaled_tolerance"])
def test_a_wrong_number_is_named(name):
    named = [fault for fault in taxsolver_cli.verify(FROZEN / name, TWO).faults if "wrong number" in fault]
    assert len(named) == 1 and f"({name.replace('_', ' ')})" in named[0]


def test_it_may_lack_later_keys_but_none_of_its_own(tmp_path, monkeypatch):
    monkeypatch.setattr(Summary, "content", lambda summary: Record.content(summary) | {"new": 1})
    folder = shutil.copytree(FROZEN / "poverty", tmp_path / "run")
    assert taxsolver_cli.verify(folder, PEOPLE).faults == []
    summary = json.loads((folder / "result.json").read_text(encoding="utf-8"))
    del summary["distribution"]["gini"]
    (folder / "result.json").write_text(json.dumps(summary), encoding="utf-8")
    assert taxsolver_cli.verify(folder, PEOPLE).faults == ["result.json distribution.gini is missing"]
