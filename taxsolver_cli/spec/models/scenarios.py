"""Other circumstances under which a reform must keep its guarantees."""

import re
from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from pydantic import AfterValidator

from taxsolver_cli import limits
from taxsolver_cli.spec.base import Mistake, Name
from taxsolver_cli.spec.document import Keys

DATA_PATH = "code.data.path"
# Joins the name of a guarantee to that of a scenario.
AT = "@"
_CHANGEABLE = ("code.data.", "code.parameters.", "code.distribution.", "behavior.")
_WHAT_MAY_CHANGE = "A scenario may change keys under code.data, code.parameters, code.distribution and behavior."
_REMEDIES = {
    "code.rules": "Name the number under the code's `parameters`, and change that in the scenario.",
    "guarantees": "Every guarantee holds in each scenario as it stands. To compare bounds, use `taxsolve sweep`.",
    "parameters": "For today's value, write code.parameters.NAME. To compare designs, use `taxsolve sweep`.",
    "data": "Start the path with `code.`, as in code.data.uprate.wage.",
    "distribution": "Start the path with `code.`, as in code.distribution.poverty_line.",
}


def in_scenario(name: str, scenario: str) -> str:
    """`floor@slump` is the guarantee `floor` in the scenario `slump`. The base data has no name."""
    return f"{name}{AT}{scenario}" if scenario else name


def changes_in(block: Mapping[str, Any], keys: Keys = ()) -> Iterator[tuple[str, Keys, Any]]:
    """Each change's dotted path, the keys at which it is written, and its value. A path may be written as blocks."""
    for key, value in block.items():
        if isinstance(value, Mapping) and value and "." not in key:
            yield from changes_in(value, (*keys, key))
        else:
            yield re.sub(r"\[(\d+)\]", r".\1", ".".join(map(str, (*keys, key)))), (*keys, key), value


def _by_path(block: dict[str, Any]) -> dict[str, Any]:
    if not block:
        raise Mistake("this scenario changes nothing", "Give a path and a value, such as `code.data.uprate.wage: -5%`.")
    for path, keys, value in changes_in(block):
        if not all(parts := path.split(".")) or len(parts) > limits.SPEC_NESTING:
            raise Mistake("this is not a dotted path", "Write it like code.data.uprate.wage.", keys)
        if not path.startswith(_CHANGEABLE):
            remedy = _REMEDIES.get(".".join(parts[:2])) or _REMEDIES.get(parts[0], "")
            cause = f"a scenario cannot set {path}: one new law, with one design, must serve in all of them"
            raise Mistake(cause, f"{_WHAT_MAY_CHANGE} {remedy}".strip(), keys)
        if path == DATA_PATH and not (isinstance(value, str) and value and value.isprintable()):
            raise Mistake("this is not the name of a file", "Name the data file, relative to this spec.", keys)
    return {path: value for path, _, value in changes_in(block)}


def _few_and_plain(scenarios: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
    if len(scenarios) > limits.SCENARIOS:
        raise Mistake(f"there are over {limits.SCENARIOS} scenarios", "Keep those that are hardest to meet.")
    for name in (name for name in scenarios if AT in name):
        raise Mistake(f"a scenario's name cannot hold '{AT}'", "Choose another name.", (name,))
    return scenarios


Scenarios = Annotated[dict[Name, Annotated[dict[str, Any], AfterValidator(_by_path)]], AfterValidator(_few_and_plain)]
