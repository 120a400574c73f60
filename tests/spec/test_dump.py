from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
import yaml
from hypothesis import example, given, settings
from hypothesis import strategies as st

from taxsolver_cli.spec.models.code import CodeSpec
from taxsolver_cli.spec.yaml.dump import content_of, dump_yaml
from taxsolver_cli.spec.yaml.load import document_from, load_code, load_document, load_reform
from taxsolver_cli.spec.yaml.loader import read_yaml

LOOKALIKES = [
    "NO",
    "y",
    "null",
    "~",
    "010",
    "1e3",
    "1:30",
    "2024-01-01",
    "<<",
    "=",
    "- a",
    "a: b",
    "a #b",
    "*a",
    " a",
    "",
]
LOOKALIKES += ["a\n", "5%", "1,000", "\u201ca\u201d", "a\u00a0b", "\u22125", "\ufffd", "\x85", "it's \"\u00a0", "---"]
TEXT = st.text(max_size=12) | st.sampled_from(LOOKALIKES) | st.text("ab1 _-.,%:#'\"[(", max_size=6)
SCALARS = st.none() | st.booleans() | st.integers(-(10**20), 10**20) | st.floats(allow_nan=False) | TEXT
VALUES = st.recursive(
    SCALARS, lambda inner: st.lists(inner, max_size=4) | st.dictionaries(TEXT, inner, max_size=4), max_leaves=8
)


@settings(max_examples=40)
@given(st.dictionaries(TEXT, VALUES, max_size=4), st.text(max_size=20))
@example({"a": LOOKALIKES, "b": dict.fromkeys(LOOKALIKES, 1e-07), "c": [[1e22, 11.604], [[]]]}, "a\rb: 1\u2028c: 2")
def test_both_loaders_read_back_the_same(content, header):
    text = dump_yaml(content, header)
    with TemporaryDirectory() as folder:
        path = Path(folder, "a.yaml")
        path.write_bytes(text.encode())
        assert repr(read_yaml(path).content) == repr(yaml.safe_load(text)) == repr(content)


def test_the_layout_is_what_a_person_would_write():
    bracket = {"threshold": 0, "rate": 0.1}
    content = {"groups": {"rich": "income > 5"}, "rules": {"tax": {"kind": "brackets", "brackets": [bracket, bracket]}}}
    assert dump_yaml(content, "One\nTwo").splitlines() == [
        "# One",
        "# Two",
        "groups:",
        "  rich: income > 5",
        "rules:",
        "  tax:",
        "    kind: brackets",
        "    brackets:",
        *["      - {threshold: 0, rate: 0.1}"] * 2,
    ]


def test_specs_round_trip_as_data_and_as_files(folder, write):
    for document in load_reform(folder / "reform.yaml"):
        model, content = type(document.spec), content_of(document.spec)
        assert document_from(model, content, document.path).spec == document.spec
        assert load_document(model, write(dump_yaml(content))).spec == document.spec


@pytest.mark.parametrize("number", [1e-07, 1.025, 11.604, -1.5, 1 / 3, 1.0000000000000002, 2.5e17])
def test_rates_and_amounts_round_trip_exactly(number, folder, write):
    overrides = [f"rules.care.amount={number:e}", f"rules.earned_credit.rate={number * 100:.20f}%"]
    spec = load_code(folder / "code.yaml", overrides).spec
    assert load_document(CodeSpec, write(dump_yaml(content_of(spec)))).spec == spec


def test_content_has_no_defaults_and_starts_with_its_kind(folder):
    content = content_of(load_code(folder / "code.yaml", ["rules.costs.level=person"]).spec)
    assert next(iter(content.items())) == ("version", 1)
    assert list(content["rules"]["costs"].items()) == [
        ("kind", "deduction"),
        ("from", "income_tax"),
        ("amount", "10% * profit"),
    ]
    assert content["rules"]["earned_credit"]["applies_to"] == ["single", "self_employed"]
