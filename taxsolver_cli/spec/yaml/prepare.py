"""Readings of a value that depend on what its key expects: `name: 2024` is text, `threshold: 25.000` is unclear."""

import re
from typing import Any

from taxsolver_cli.errors import Problem
from taxsolver_cli.spec.document import Keys
from taxsolver_cli.spec.expressions.expression import Expression, Placed
from taxsolver_cli.spec.scalars import resolve, unclear_point
from taxsolver_cli.spec.yaml.shapes import Shape
from taxsolver_cli.spec.yaml.tree import BROKEN, Node

_CURLY_QUOTED = re.compile("[\u201c\u201e]([^\u201c\u201d]*)[\u201c\u201d]|\u2018([^\u2018\u2019]*)\u2019")
_DASHED_NUMBER = re.compile(r"[\u2010-\u2014]([\d_.]+ ?%?)")
_MONEY_KEYS = {"threshold", "thresholds", "start", "end", "amount", "line", "min_change_amount", "max_change_amount"}
_FILE_KEYS = ("path", "code", "reform")


def settled(node: Node, shape: Shape, problems: list[Problem], keys: Keys = ()) -> Node:
    """The tree with each value read as its key expects, and without the optional keys that were left empty."""
    if not shape:
        return node
    shape = shape.narrowed(node)
    if isinstance(node.value, dict | list):
        children = {
            key: settled(child, shape.child(key), problems, (*keys, key))
            for key, child in node.children()
            if not _is_left_out(child, shape, (*keys, key))
        }
        return Node(children if isinstance(node.value, dict) else list(children.values()), node.place)
    if complaint := _complaint(node, shape, keys):
        problems.append(Problem(*complaint, node.place_as(keys)))
        return Node(BROKEN, node.place)
    return Node(_scalar(node, shape), node.place)


def _is_left_out(node: Node, block: Shape, keys: Keys) -> bool:
    field = block.fields.get(str(keys[-1]))
    if node.value is not None or field is None or field.is_required():
        return False
    return node.written != "" or _may_be_blank(block.child(keys[-1]), keys)


def _may_be_blank(shape: Shape, keys: Keys) -> bool:
    """A section may have all its lines commented out. A blank `where:` or `max:` is more likely forgotten."""
    return bool(shape.entries or (len(keys) == 1 and (shape.items or shape.fields)))


def _takes_numbers(shape: Shape) -> bool:
    return any(option in shape.options for option in (float, int, Expression, Any))


def _complaint(node: Node, shape: Shape, keys: Keys) -> tuple[str, str] | None:
    if node.written == "" and not _may_be_blank(shape, keys):
        return "this has no value", "Write the value after the colon, indent the lines under it, or remove the line."
    is_money = not _MONEY_KEYS.isdisjoint(keys[-2:])
    if _takes_numbers(shape) and (complaint := unclear_point(node.written or "", is_money)):
        return complaint
    names_file = keys and keys[-1] in _FILE_KEYS and shape.options == (str,)
    if names_file and isinstance(node.value, str) and re.search("[\x00-\x1f]", node.value):
        return (
            "between double quotes, a backslash in this path was read as a special character",
            "Write the path with forward slashes, or in single quotes.",
        )
    return None


def _scalar(node: Node, shape: Shape) -> Any:
    value, text = node.value, node.written or ""
    if quoted := _CURLY_QUOTED.fullmatch(text):
        return quoted[1] or quoted[2] or ""
    if _takes_numbers(shape):
        return resolve(f"-{dashed[1]}") if (dashed := _DASHED_NUMBER.fullmatch(text)) else value
    takes_text = str in shape.options or shape.items.options == (str,)
    if takes_text and bool not in shape.options and isinstance(value, int | float):
        return text or str(value)
    return value


def model_input(node: Node, shape: Shape, keys: Keys = ()) -> Any:
    """Plain data for the models, except that each expression brings its place along."""
    shape = shape.narrowed(node)
    if isinstance(node.value, dict):
        return {key: model_input(child, shape.child(key), (*keys, key)) for key, child in node.children()}
    if isinstance(node.value, list):
        return [model_input(child, shape.items, (*keys, index)) for index, child in node.children()]
    if shape.options == (Expression,) and node.value is not BROKEN:
        return Placed(node.value, node.place_as(keys))
    return node.value
