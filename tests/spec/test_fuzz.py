"""Whatever comes in, the outcome is a result or a refusal with a cause and a remedy."""

import pickle
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from taxsolver_cli.errors import InputError
from taxsolver_cli.spec.base import Mistake
from taxsolver_cli.spec.expressions.expression import parse
from taxsolver_cli.spec.yaml.load import document_from, load_code, load_reform

HERE = Path(__file__).parent
DOCUMENTS = load_reform(HERE / "reform.yaml")
EXAMPLES = 60

WORDS = sorted({str(key) for document in DOCUMENTS for keys in document.places for key in keys})
YAML_PIECES = [
    *"[]{},:#&*!|>'\"%@?-\t\n\\",
    ": ",
    "- ",
    "  ",
    "<<: ",
    "*schedule",
    "&a ",
    "*a",
    "---\n",
    "null",
    "1,000",
]
YAML_PIECES += [
    "%YAML 9.9\n",
    "!!binary ",
    '"\\ud800"',
    '"\\UFFFFFFFF"',
    "9" * 50,
    "1e999",
    "\u00a0",
    "\u201c",
    "\ufeff",
]
EXPRESSION_PIECES = [
    *"()[]{},:+-*/%<>.'\"\\#=",
    "**",
    "==",
    " in ",
    " not ",
    " and ",
    " if ",
    " else ",
    "x",
    "rule",
    "1",
]
EXPRESSION_PIECES += [
    "0.5",
    "1e400",
    "1j",
    "_",
    "max(",
    "steps(",
    "lambda",
    "True",
    "None",
    "\0",
    "\ud800",
    "\u0663",
    "b",
]
SCALARS = st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from([*WORDS, "", "5%", "benefit"])
VALUES = st.recursive(
    SCALARS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["", *WORDS]), inner, max_size=3),
    max_leaves=5,
)


def joined(pieces, size):
    return st.lists(st.sampled_from(pieces), max_size=size).map("".join)


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "spec.yaml"


def assert_result_or_refusal(load, *arguments):
    try:
        result = load(*arguments)
    except InputError as error:
        assert error.problems and str(error).encode()
        assert all(problem.cause and problem.remedy and problem.place.file for problem in error.problems)
    else:
        assert pickle.loads(pickle.dumps(result)) == result


@settings(max_examples=EXAMPLES)
@given(st.binary(max_size=40) | joined(YAML_PIECES + WORDS[:20], 12).map(str.encode))
def test_any_bytes(scratch, content):
    scratch.write_bytes(content)
    assert_result_or_refusal(load_code, scratch)


@settings(max_examples=EXAMPLES)
@given(st.sampled_from(DOCUMENTS), st.integers(0, 1_000), st.integers(0, 12), joined(YAML_PIECES, 3))
def test_damaged_specs(scratch, document, start, length, patch):
    text = document.path.read_text()
    scratch.write_bytes((text[:start] + patch + text[start + length :]).encode())
    if document is DOCUMENTS[0]:
        assert_result_or_refusal(load_reform, scratch, (), DOCUMENTS[1])
    else:
        assert_result_or_refusal(load_code, scratch)


@settings(max_examples=EXAMPLES)
@given(st.sampled_from([(document, keys) for document in DOCUMENTS for keys in document.places]), VALUES)
def test_any_value_anywhere(position, value):
    document, keys = position
    block = content = pickle.loads(pickle.dumps(document.content))
    for key in keys[:-1]:
        block = block[key]
    block[keys[-1]] = value
    assert_result_or_refusal(document_from, type(document.spec), content, document.path)


@settings(max_examples=EXAMPLES)
@given(
    st.sampled_from([(), *DOCUMENTS[0].places, *(("code", *keys) for keys in DOCUMENTS[1].places)]),
    st.lists(st.sampled_from(WORDS), max_size=2),
    joined([*YAML_PIECES, "\udc80"], 4) | st.sampled_from(["null", "5", "[]", "{}", "benefit"]),
)
def test_any_override(keys, more, value):
    override = f"{'.'.join(map(str, [*keys, *more]))}={value}"
    assert_result_or_refusal(load_reform, HERE / "reform.yaml", [override])


@settings(max_examples=EXAMPLES * 3)
@given(joined(EXPRESSION_PIECES, 10) | st.text(max_size=10))
def test_any_expression(text):
    try:
        expression = parse(text)
    except Mistake as mistake:
        assert mistake.cause and mistake.remedy
    else:
        assert parse(expression.text).names == expression.names
