import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from taxsolver_cli.errors import Place
from taxsolver_cli.spec.models.code import CodeSpec
from taxsolver_cli.spec.yaml.load import document_from, load_code, load_reform, spec_kind
from taxsolver_cli.spec.yaml.loader import read_yaml

DATA = "data: {income: gross}\n"


def leaves(value):
    if type(value) is dict:
        return [*value, *leaves(list(value.values()))]
    return [leaf for item in value for leaf in leaves(item)] if type(value) is list else [value]


def test_a_reform_comes_with_its_code(folder):
    reform, code = load_reform(folder / "reform.yaml")
    assert code.spec.rules["income_tax"].values == (0.1, 0.2)
    assert code.resolve(code.spec.data.path) == folder / "people.parquet"
    assert reform.spec.guarantees["budget"].min_change_amount == -1_500_000_000
    surtax = reform.spec.rules["surtax"]
    assert (surtax.max_brackets, surtax.applies_to, surtax.ascending) == (2, ("single",), True)


def test_places_and_expressions_know_their_line(folder):
    reform, code = load_reform(folder / "reform.yaml")
    text = "- {threshold: 25_000, rate: 20%}"
    place = Place(str(folder / "code.yaml"), 21, "rules.income_tax.brackets.1.rate", text)
    assert code.places["rules", "income_tax", "brackets", 1, "rate"] == place
    assert code.spec.variables["profit"].place.line == 11
    floor = reform.spec.guarantees["floor"]
    assert (floor.where.place.line, floor.min_change.place.path) == (20, "guarantees.floor.min_change")
    assert reform.spec.guarantees["poverty"].line.place.line == 23


def test_documents_hold_only_builtins_and_pickle(folder):
    for document in load_reform(folder / "reform.yaml", ["name=Other", "code.currency=USD"]):
        assert {type(leaf) for leaf in leaves(document.content)} <= {str, int, float, bool}
        assert pickle.loads(pickle.dumps(document)) == document
    assert type(document.spec.variables["profit"].text) is str


def test_all_errors_of_a_reform_and_its_code_come_at_once(write, refused):
    write("data: {income: gross, wieght: w}\nname: a\nname: b\n", "code.yaml")
    lines = ["code: code.yaml", "keep: all", "rules:", "  tax:", "    kind: brackets", "    input: income +"]
    path = write("\n".join([*lines, "    thresholds: [0, 50, 20]", "    rate: 37", "objective: []"]))
    problems = refused(load_reform, path, ["solver.nam=cbc"]).problems
    assert [(Path(problem.place.file).name, problem.place.line) for problem in problems] == [
        ("--set solver.nam=cbc", None),
        *[("code.yaml", line) for line in (1, 3)],
        *[("spec.yaml", line) for line in (6, 7, 8, 9)],
    ]


def test_a_given_code_replaces_the_named_one(write, folder, refused):
    path = write("keep: []\n")
    assert "`code` is missing" in str(refused(load_reform, path))
    code = load_code(folder / "code.yaml")
    assert load_reform(path, code=code)[1] is code
    assert load_reform(write("keep: []\ncode: gone.yaml"), code=folder / "code.yaml")[1] == code
    changed = load_reform(path, ["code.data.income=pay"], code=code)[1]
    assert (changed.spec.data.income, changed.spec.variables["profit"].place.line) == ("pay", 11)


def test_the_wrong_kind_of_spec_gets_one_message_naming_the_command(folder, write, refused):
    sweep = write("reform: reform.yaml\ngrids: {}\n")
    assert [spec_kind(path) for path in (folder / "code.yaml", folder / "reform.yaml", sweep)] == [
        "code",
        "reform",
        "sweep",
    ]
    for load, path, command in [
        (load_code, folder / "reform.yaml", "taxsolve reform"),
        (load_reform, folder / "code.yaml", "taxsolve recover"),
        (load_reform, sweep, "taxsolve sweep"),
        (load_reform, write("code: reform.yaml\nkeep: all", "chained.yaml"), "schedule.yaml"),
    ]:
        (problem,) = refused(load, path).problems
        assert command in problem.remedy


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "empty"),
        ("# nothing yet\n", "empty"),
        ("- a\n- b\n", "not a spec"),
        ("id,income\n1,20000\n", "not a spec"),
        (b"PK\x03\x04\x14\x00", "Excel"),
        (b"{\\rtf1\\ansi data}", "rich text"),
        (b"name: a\x00b", "control character"),
        ("name: a\n", "`data` is missing"),
    ],
)
def test_files_that_are_no_spec(content, words, write, refused):
    assert words in str(refused(load_code, write(content)))


def test_a_folder_or_missing_file_points_to_the_specs_there(folder, refused):
    assert "code.yaml, reform.yaml" in str(refused(load_code, folder))
    assert "Did you mean 'reform.yaml'" in str(refused(load_reform, folder / "reform.yml"))
    assert "no such file" in str(refused(load_code, folder / "gone" / "code.yaml"))
    assert "cannot be read" in str(refused(load_code, folder / ("x" * 5000)))


@pytest.mark.parametrize("text", ["2024", "1.10", "NO", "true", "010", "1:30", "2025-13-01", "1e3"])
def test_text_stays_as_typed(text, write):
    document = load_code(write(f"{DATA}name: {text}\nrules:\n  {text}: {{kind: benefit}}\n"))
    assert document.spec.name == document.content["name"] == text
    assert list(document.spec.rules) == [text]


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("[0,25000,50000]", (0, 25_000, 50_000)),
        ("[0,100]", (0, 100)),
        ("[-.5, 1e3, 1.5E+4, 25_000.5]", (-0.5, 1_000, 15_000, 25_000.5)),
        ("[1.1%, 5 %, 11.6040]", (0.011, 0.05, 11.604)),
    ],
)
def test_ways_to_write_numbers(written, expected, write):
    path = write(f"{DATA}rules:\n  tax: {{kind: brackets, input: income, thresholds: {written}}}")
    assert load_code(path).spec.rules["tax"].edges == expected


def test_blank_sections_and_null_count_as_left_out(write):
    rules = "rules:\n  a: &a {kind: benefit, per: children}\n  b: {<<: *a, per: null}\n"
    spec = load_code(write(f"---\n{DATA}groups:\n{rules}---\n")).spec
    assert (spec.groups, spec.rules["b"].per.number) == ({}, 1)


def test_own_keys_and_earlier_merges_win(write):
    content = read_yaml(write("a: &a {x: 1, y: 1}\nb: &b {y: 2, z: 2}\nc: {x: 0, <<: [*a, *b]}")).content
    assert content["c"] == {"x": 0, "y": 1, "z": 2}


def test_parameter_files_keep_their_dates_as_text(write):
    content, places = read_yaml(write("values:\n  0000-01-01: 1.500\n  2024-01-01: .inf\nsince: 2020-01-01\n1: null"))
    assert content == {"values": {"0000-01-01": 1.5, "2024-01-01": float("inf")}, "since": "2020-01-01", "1": None}
    assert places["values", "2024-01-01"].line == 3


def test_plain_data_is_validated_without_a_file(refused):
    content = {
        "data": {"income": "gross", "path": Path("a.csv")},
        "rules": {"a": {"kind": "benefit", "amount": np.float64(5)}},
    }
    document = document_from(CodeSpec, content, Path("nowhere.yaml"), ["name=Mine"])
    assert {type(leaf) for leaf in leaves(document.content)} == {str, float}
    assert (document.spec.name, "name" in content) == ("Mine", False)
    assert "nowhere.yaml: rules.b" in str(
        refused(document_from, CodeSpec, content | {"rules": {"b": 1}}, document.path)
    )


def test_loading_imports_no_array_library():
    program = "import sys, taxsolver_cli.spec.yaml.load; print({'numpy', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"


def test_a_data_file_is_not_taken_for_a_spec(write, refused):
    assert "init FOLDER --data" in str(refused(load_code, write("id,income\n1,5\n", "people.CSV")))
    assert "it holds text with no keys" in str(refused(load_code, write(b"id;city\n1;Li\xe8ge\n", "people.txt")))
