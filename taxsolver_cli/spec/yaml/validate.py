"""A tree and its overrides to a validated document."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice, takewhile
from pathlib import Path

from pydantic import ValidationError

from taxsolver_cli import limits
from taxsolver_cli.errors import InputError, Place, Problem
from taxsolver_cli.spec.document import Document, Keys, Spec
from taxsolver_cli.spec.scalars import describe
from taxsolver_cli.spec.yaml.messages import explain
from taxsolver_cli.spec.yaml.overrides import Override, overridden
from taxsolver_cli.spec.yaml.positions import Position
from taxsolver_cli.spec.yaml.prepare import model_input, settled
from taxsolver_cli.spec.yaml.shapes import shape_of
from taxsolver_cli.spec.yaml.tree import BROKEN, Node

NEWEST_VERSION = 1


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
