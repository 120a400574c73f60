"""A tree and its overrides to a validated document."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice, takewhile
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from taxsolver_cli import limits
from taxsolver_cli.errors import InputError, Place, Problem
from taxsolver_cli.spec.document import Document, Keys, Spec
from taxsolver_cli.spec.expressions.expression import Expression, Placed
from taxsolver_cli.spec.scalars import describe, resolve, unclear_point
from taxsolver_cli.spec.yaml.messages import explain
from taxsolver_cli.spec.yaml.overrides import Override, overridden
from taxsolver_cli.spec.yaml.positions import Position, Shape, shape_of
from taxsolver_cli.spec.yaml.tree import BROKEN, Node

NEWEST_VERSION = 1
_CURLY_QUOTED = re.compile("[\u201c\u201e]([^\u201c\u201d]*)[\u201c\u201d]|\u2018([^\u2018\u2019]*)\u2019")
_DASHED_NUMBER = re.compile(r"[\u2010-\u2014]([\d_.]+ ?%?)")
_MONEY_KEYS = {
    "threshold",
    "thresholds",
    "start",
    "end",
    "amount",
    "line",
    "poverty_line",
    "min_change_amount",
    "max_change_amount",
}
_FILE_KEYS = ("path", "code", "reform")


def final_tree(model: type[Spec], tree: Node, overrides: Sequence[Override], problems: list[Problem]) -> Node:
    _require_readable(tree)
    shape = shape_of(model)
    # What is missing from the top level is missing from the file, not from its first line.
    root = Node(tree.value, Place(tree.place.file))
    root = overridden(root, shape, overrides, problems)
    _require_known_version(root)
    return settled(root, shape, problems)


def _require_readable(tree: Node) -> None:
    if tree.value is None:
        remedy = "`taxsolve init FOLDER` writes examples to start from."
        raise InputError(Problem("the file is empty, or holds only comments", remedy, tree.place))
    if not isinstance(tree.value, dict):
        what = "text with no keys" if isinstance(tree.value, str) or tree.value is BROKEN else describe(tree.value)
        remedy = "A spec is a YAML file of `key: value` lines, starting with `version: 1`."
        raise InputError(Problem(f"this is not a spec: it holds {what}", remedy, tree.place))


def _require_known_version(tree: Node) -> None:
    version = tree.child("version")
    if version and isinstance(version.value, int | float) and version.value > NEWEST_VERSION:
        cause = f"the spec has format version {version.value}, and this taxsolve reads up to {NEWEST_VERSION}"
        remedy = "Upgrade taxsolver-cli. If this is your own numbering, write `version: 1` and put it in `name`."
        raise InputError(Problem(cause, remedy, version.place_as(("version",))))


def validated(
    model: type[Spec], tree: Node, path: Path, overrides: Sequence[Override], problems: list[Problem]
) -> Document[Spec]:
    """The document, or an InputError with its problems and those found earlier."""
    final = final_tree(model, tree, overrides, problems)
    spec, found = _attempt(model, final)
    if found and overrides:
        _, before = _attempt(model, final_tree(model, tree, (), []))
        old = {(keys, problem.cause) for keys, problem in before}
        found = [(keys, p if (keys, p.cause) in old else _blamed(keys, p, overrides)) for keys, p in found]
    problems.extend(problem for _, problem in found)
    if spec is None or problems:
        raise refusal(problems)
    return Document(spec, path, final.plain(), dict(final.places()))


def _attempt(model: type[Spec], tree: Node) -> tuple[Spec | None, list[tuple[Keys, Problem]]]:
    shape = shape_of(model)
    try:
        return model.model_validate(model_input(tree, shape)), []
    except ValidationError as error:
        return None, list(islice(explain(error, Position(tree, shape)), limits.PROBLEMS + 1))


def _blamed(keys: Keys, problem: Problem, overrides: Sequence[Override]) -> Problem:
    """A problem that the file alone does not have is put down to the override nearest to it."""
    if any(problem.place.file == override.place.file for override in overrides):
        return problem

    def shared(override: Override) -> int:
        return len(list(takewhile(bool, (str(key) == part for key, part in zip(keys, override.parts, strict=False)))))

    culprit = max(reversed(overrides), key=shared)
    return replace(problem, place=replace(culprit.place, path=problem.place.path))


def refusal(problems: Sequence[Problem]) -> InputError:
    unique = InputError(*problems).problems
    if len(unique) <= limits.PROBLEMS:
        return InputError(*unique)
    note = Problem(f"only the first {limits.PROBLEMS} problems are listed", "Mend these and run again.")
    return InputError(note, *unique[: limits.PROBLEMS])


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
    if Expression in shape.options and {str, float, Any}.isdisjoint(shape.options) and node.value is not BROKEN:
        return Placed(node.value, node.place_as(keys))
    return node.value
