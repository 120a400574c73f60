"""Programs written against a release keep working. Add to interface.yaml and keys.yaml, and remove nothing."""

import inspect
import json
from pathlib import Path

import pytest
import yaml

import taxsolver_cli
from taxsolver_cli.cli.main import main
from taxsolver_cli.status import Status
from tests.support import taxsolve

RELEASED = yaml.safe_load(Path(__file__).with_name("interface.yaml").read_text(encoding="utf-8"))
KEYS = yaml.safe_load(Path(__file__).with_name("keys.yaml").read_text(encoding="utf-8"))


@pytest.mark.parametrize(("command", "flags"), RELEASED["commands"].items())
def test_a_command_keeps_its_flags(command, flags):
    parameters = main.commands[command].params
    assert set(flags) <= {flag for parameter in parameters for flag in (*parameter.opts, *parameter.secondary_opts)}


@pytest.mark.parametrize(("name", "released"), RELEASED["functions"].items())
def test_a_function_keeps_its_arguments_and_needs_no_new_one(name, released):
    signature, positional = inspect.signature(getattr(taxsolver_cli, name)), released["positional"]
    assert list(signature.bind(*positional).arguments) == positional
    assert set(released["keywords"]) <= set(signature.parameters)
    assert [p.name for p in signature.parameters.values() if p.default is p.empty] == positional[:1]


@pytest.mark.parametrize(("name", "attributes"), RELEASED["classes"].items())
def test_a_class_keeps_its_attributes(name, attributes):
    kind = getattr(taxsolver_cli, name)
    assert set(attributes) <= {*dir(kind), *inspect.get_annotations(kind)}


def test_the_errors_keep_their_names_and_problems(tmp_path):
    with pytest.raises(taxsolver_cli.InputError) as refusal:
        taxsolver_cli.reform(tmp_path / "absent.yaml")
    [problem] = refusal.value.problems
    assert problem.cause and problem.remedy and problem.place
    assert not isinstance(refusal.value, taxsolver_cli.SolverError)


@pytest.mark.parametrize(("name", "released"), RELEASED["choices"].items())
def test_an_option_keeps_its_choices(name, released):
    command, option = name.split()
    [parameter] = (parameter for parameter in main.commands[command].params if parameter.name == option)
    assert set(released) <= set(parameter.type.choices)


def test_a_status_keeps_its_exit_code():
    assert {word: Status(word).exit_code for word in RELEASED["statuses"]} == RELEASED["statuses"]


def objects(schema, node, path="", within=()):
    """The path and the keys of each object. `*` stands for any name or position, and `(x)` for `kind: x`."""
    if (reference := node.get("$ref")) and reference not in within:
        yield from objects(schema, schema["$defs"][reference.rpartition("/")[2]], path, (*within, reference))
    for option in (option for word in ("anyOf", "oneOf", "allOf") for option in node.get(word, ())):
        yield from objects(schema, option, path, within)
    for inner in (node.get("items"), node.get("additionalProperties"), *node.get("patternProperties", {}).values()):
        if isinstance(inner, dict):
            yield from objects(schema, inner, f"{path}.*", within)
    if keys := node.get("properties"):
        kind = keys.get("kind", {}).get("const")
        yield f"{path}({kind})" if kind else path, list(keys)
        for key, inner in keys.items():
            yield from objects(schema, inner, f"{path}.{key}", within)


@pytest.mark.parametrize("kind", KEYS)
def test_specs_and_results_keep_their_keys(kind):
    schema = json.loads(taxsolve("schema", kind).stdout)
    found = {(path, key) for path, keys in objects(schema, schema, kind) for key in keys}
    assert not {(path, key) for path, keys in KEYS[kind].items() for key in keys} - found
