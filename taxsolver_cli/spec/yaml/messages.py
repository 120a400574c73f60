"""Validation errors as problems in the user's own terms."""

from collections.abc import Iterator
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from taxsolver_cli import limits
from taxsolver_cli.errors import Problem, did_you_mean
from taxsolver_cli.spec.base import Mistake
from taxsolver_cli.spec.document import Keys
from taxsolver_cli.spec.scalars import describe, number_remedy, shorten
from taxsolver_cli.spec.yaml.positions import KIND, Position, home_of, meant_key, unknown_key
from taxsolver_cli.spec.yaml.tree import BROKEN

_BLOCK_ERRORS = ("model_type", "model_attributes_type", "dict_type")
_LIST_ERRORS = ("tuple_type", "list_type")
_BOUNDS = {
    "greater_than": ("gt", "above {}"),
    "greater_than_equal": ("ge", "{} or more"),
    "less_than": ("lt", "below {}"),
    "less_than_equal": ("le", "at most {}"),
}
_RANGE_REMEDY = "An open range needs both ends, as in {min: 0%, max: 60%}."
_ADD_REMEDIES = {
    "keep": "Say which current rules stay: `keep: all`, `keep: [a_rule]` or `keep: []`.",
    "data": "Add a `data:` block with the `path` of the data file and its `income` column.",
    "input": "Say what it is computed on, such as `input: income`.",
}


def explain(error: ValidationError, root: Position) -> Iterator[tuple[Keys, Problem]]:
    seen = set()
    for details in error.errors(include_url=False)[: limits.PROBLEMS * 10]:
        at = _locate(details, root)
        if at.node.value is BROKEN and details["type"] != "extra_forbidden":
            continue
        if not (wording := _wording(details, at)):
            continue
        # A slip inside an anchor comes back with every alias of it, but is mended once.
        if (mark := (at.node.place if at.node.place.line else at.keys, at.keys[-1:], wording[0])) not in seen:
            seen.add(mark)
            yield at.keys, at.problem(*wording)


def _locate(details: ErrorDetails, at: Position) -> Position:
    """Follow an error's location through the tree, past the labels that pydantic adds for the members of unions."""
    expects_label = False
    for part in details["loc"]:
        if expects_label and part in at.allowed.kinds:
            expects_label = False
        elif at.node.child(part):
            at = at.step(part)
            expects_label = True
    if details["type"] == "union_tag_invalid":
        return at.step(KIND)
    mistake = details.get("ctx", {}).get("error")
    for part in mistake.at if isinstance(mistake, Mistake) else ():
        at = at.step(part)
    return at


def _wording(details: ErrorDetails, at: Position) -> tuple[str, str] | None:
    kind, context = details["type"], details.get("ctx", {})
    if kind == "missing":
        return _missing(str(details["loc"][-1]), at)
    if kind == "extra_forbidden" and at.parent:
        return unknown_key(str(at.keys[-1]), at.parent)
    if details["loc"][-1:] == ("[key]",) and at.parent:
        return _bad_name(str(at.keys[-1]), at.parent)
    if misplaced := _misplaced_entry(kind, at):
        return misplaced
    if kind == "union_tag_not_found":
        return _missing(KIND, at)
    if kind == "union_tag_invalid" and at.parent:
        return _bad_choice(at.node.value, list(at.parent.allowed.kinds))
    if at.node.value is None and at.parent and at.parent.node.child(at.keys[-1]):
        return "this needs a value", _ADD_REMEDIES.get(str(at.keys[-1]), "Fill it in, or indent the lines under it.")
    if isinstance(mistake := context.get("error"), Mistake):
        return mistake.cause, mistake.remedy
    return _bad_value(details, at)


def _missing(key: str, block: Position) -> tuple[str, str] | None:
    unknown = [name for name in block.node.names[:100] if name not in block.shape.fields]
    misspelt = next((name for name in unknown if meant_key(name, block) == key), None)
    if key == KIND:
        remedy = (
            f"Did you mean 'kind' for '{misspelt}'?" if misspelt else f"Add one of: {', '.join(block.shape.kinds)}."
        )
        return "`kind` is missing", remedy
    # The misspelt or misplaced key has a message of its own.
    outside = block.parent and block.parent.node.child(key) and key not in block.parent.shape.fields
    if misspelt or (outside and block.parent and block.parent.shape.fields):
        return None
    if set(block.shape.fields) == {"min", "max", "step"}:
        return f"this range has no `{key}`", _RANGE_REMEDY
    return f"`{key}` is missing", _ADD_REMEDIES.get(key, f"Add `{key}:` to {block.name}.")


def _bad_name(name: str, block: Position) -> tuple[str, str]:
    if block.shape.words:
        return _bad_choice(name, block.shape.words)
    return f"{describe(name)} cannot be a name", "Write a name before the colon."


def _misplaced_entry(kind: str, at: Position) -> tuple[str, str] | None:
    """In a block of free names, a wrongly indented key passes for one more name, and only its value is refused."""
    if not (at.parent and at.parent.shape.entries and isinstance(key := at.keys[-1], str)):
        return None
    fits_no_entry = kind in (*_BLOCK_ERRORS, "union_tag_not_found") or isinstance(at.node.value, dict | list)
    if fits_no_entry and not at.node.child(KIND) and (home := home_of(key, at.parent)):
        return f"'{key}' does not belong here", home
    return None


def _bad_choice(value: Any, choices: list[str]) -> tuple[str, str]:
    if value in choices:
        return f"{describe(value)} is text, not a number", "Remove the quotes around it."
    word = shorten(value) if isinstance(value, str) else ""
    return f"{describe(value)} is not one of the choices", did_you_mean(word, choices)


def _bad_value(details: ErrorDetails, at: Position) -> tuple[str, str]:
    kind, value = details["type"], at.node.value
    shown = describe(value)
    if kind == "literal_error":
        return _bad_choice(value, at.shape.words)
    if kind in _BLOCK_ERRORS:
        return f"{shown} stands where a block of keys is needed", _block_remedy(at)
    if kind in _LIST_ERRORS:
        return f"{shown} stands where a list is needed", "Start each item with `- `, or write the list as [a, b]."
    if kind in _BOUNDS:
        key, phrase = _BOUNDS[kind]
        return f"{shown} is out of range", f"It must be {phrase.format(details['ctx'][key])}."
    if kind in ("too_short", "string_too_short") and not value:
        return "this is empty", "Fill it in."
    if kind.startswith("bool_"):
        return f"{shown} is neither true nor false", "Write true or false."
    if kind.startswith("int_"):
        return f"{shown} is not a whole number", "Write it in digits, such as 5, without quotes or a leading zero."
    if kind.startswith("float_"):
        return f"{shown} is not a number", number_remedy(value)
    if kind == "string_type":
        return (
            f"{shown} stands where text is needed",
            "Write one name or text. Quote it if it holds [ ], { } or a colon.",
        )
    return f"{shown} is not allowed here", f"{details['msg'].removeprefix('Value error, ').replace('Input', 'It')}."


def _block_remedy(at: Position) -> str:
    value = at.node.value
    if isinstance(value, str) and ":" in value:
        return "Put a space after each colon."
    if at.shape.entries:
        return "Write each entry as `its_name: ...`, on an indented line with no dash."
    own = [key for model in at.shape.models for key in model.__annotations__ if key in at.shape.fields]
    keys = [key for key, field in at.shape.fields.items() if field.is_required()] or [*own, *at.shape.fields]
    return f"Write `key: value` lines under it, with no dash, such as `{KIND if at.shape.kinds else keys[0]}: ...`."
