"""Spec files to validated documents. Every function raises one InputError with all the problems that it found."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from taxsolver_cli.errors import InputError, Place, Problem
from taxsolver_cli.spec.document import Document, Keys, Spec, resolve_beside
from taxsolver_cli.spec.expressions.parameter_table import ParametersNeeded, UnknownTable
from taxsolver_cli.spec.models.code import CodeSpec
from taxsolver_cli.spec.models.parameters import table_of
from taxsolver_cli.spec.models.reform import ReformSpec
from taxsolver_cli.spec.text import Source
from taxsolver_cli.spec.yaml.dump import content_of
from taxsolver_cli.spec.yaml.loader import parse_tree, read_tree
from taxsolver_cli.spec.yaml.overrides import Override, parse_overrides
from taxsolver_cli.spec.yaml.tree import Node, tree_of
from taxsolver_cli.spec.yaml.validate import final_tree, refusal, validated

Kind = Literal["code", "reform", "sweep"]

# The keys that give a kind away, the surest first.
_SIGNS: tuple[tuple[Kind, set[str]], ...] = (
    ("sweep", {"reform", "grids"}),
    ("reform", {"code", "keep"}),
    ("code", {"data"}),
    ("reform", {"guarantees", "objectives", "repeal", "reuse"}),
)
_NOUNS: dict[Kind, str] = {"code": "a tax code", "reform": "a reform", "sweep": "a sweep"}
_COMMANDS: dict[Kind, str] = {
    "code": "Run it with `taxsolve recover` or `taxsolve simulate`, or name it under `code:` in a reform.",
    "reform": "Run it with `taxsolve reform`. The law that results is the schedule.yaml which that writes.",
    "sweep": "Run it with `taxsolve sweep`.",
}


def load_code(path: Path, overrides: Sequence[str] = ()) -> Document[CodeSpec]:
    return load_document(CodeSpec, path, overrides)


def load_reform(
    path: Path, overrides: Sequence[str] = (), code: Document[CodeSpec] | Path | None = None
) -> tuple[Document[ReformSpec], Document[CodeSpec]]:
    """A reform and its tax code. `code` replaces the one that the spec names; `code.*` overrides go to it."""
    problems: list[Problem] = []
    own, for_code = _divided(parse_overrides(overrides, problems), problems)
    with _gathering(problems):
        tree = _read(ReformSpec, path, problems)
        final = final_tree(ReformSpec, tree, own, [])
        current = None
        with _gathering(problems):
            current = _code_of(code or _named_code(final, path), for_code, final)
        with suppress(ParametersNeeded), parameters_of(current):
            reform = validated(ReformSpec, tree, path, own, problems)
            assert current is not None
            return reform, current
    raise refusal(problems)


def parameters_of(code: Document[CodeSpec] | None) -> AbstractContextManager[None]:
    """A reform that is validated meanwhile may read this code's parameters."""
    return (UnknownTable({}) if code is None else table_of(code.spec.parameters)).in_scope()


def check_later_step(path: Path, overrides: Sequence[str]) -> None:
    """Refuses what is wrong with a step of a chain whatever the law is that the earlier steps will leave."""
    with suppress(ParametersNeeded), parameters_of(None):
        load_document(ReformSpec, path, overrides)


def load_document(model: type[Spec], path: Path, overrides: Sequence[str] = ()) -> Document[Spec]:
    problems: list[Problem] = []
    parsed = parse_overrides(overrides, problems)
    with _gathering(problems):
        return validated(model, _read(model, path, problems), path, parsed, problems)
    raise refusal(problems)


def document_from(
    model: type[Spec],
    content: dict[str, Any],
    path: Path,
    overrides: Sequence[str] = (),
    places: Mapping[Keys, Place] | None = None,
) -> Document[Spec]:
    """Validate plain data as if it stood at `path`. Pass an earlier document's `places` to keep its lines."""
    problems: list[Problem] = []
    tree = tree_of(content, str(path), places or {})
    return validated(model, tree, path, parse_overrides(overrides, problems), problems)


def document_from_text(model: type[Spec], text: str, path: Path) -> Document[Spec]:
    """Read YAML as if it stood at `path`."""
    problems: list[Problem] = []
    return validated(model, parse_tree(Source(text, str(path)), problems), path, [], problems)


def spec_kind(path: Path) -> Kind:
    """What a file is meant to be, judged by its keys. Its other faults are left for loading it."""
    return _kind(read_tree(path, []).names) or "code"


@contextmanager
def _gathering(problems: list[Problem]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        problems.extend(error.problems)


def _kind(keys: Sequence[str]) -> Kind | None:
    return next((kind for kind, signs in _SIGNS if signs.intersection(keys)), None)


def _read(model: type[Spec], path: Path, problems: list[Problem]) -> Node:
    tree = read_tree(path, problems)
    wanted, found = _kind(list(model.model_fields)), _kind(tree.names)
    # With keys of both kinds it is the wanted kind with a stray key, which validation names.
    has_own_key = any(signs.intersection(tree.names) for kind, signs in _SIGNS[:3] if kind == wanted)
    if wanted and found and found != wanted and not has_own_key:
        cause = f"this is {_NOUNS[found]}, but {_NOUNS[wanted]} is needed here"
        raise InputError(Problem(cause, _COMMANDS[found], Place(str(path))))
    return tree


def _divided(overrides: list[Override], problems: list[Problem]) -> tuple[list[Override], list[Override]]:
    """The overrides for the reform, and those for its code."""
    own, for_code = [], []
    for override in overrides:
        first, *rest = override.parts
        if first == "code" and rest:
            for_code.append(replace(override, parts=tuple(rest)))
        elif first in CodeSpec.model_fields and first not in ReformSpec.model_fields:
            remedy = f"Write --set code.{'.'.join(override.parts)}=..."
            problems.append(Problem(f"'{first}' belongs to the tax code, not the reform", remedy, override.place))
        else:
            own.append(override)
    return own, for_code


def _named_code(reform: Node, path: Path) -> Path:
    named = reform.child("code")
    if named is None:
        remedy = "Name the file of the current tax code, as in `code: code.yaml`."
        raise InputError(Problem("`code` is missing", remedy, Place(str(path))))
    if not (isinstance(named.value, str) and named.value):
        # Validating the reform says what is wrong with the value.
        raise InputError()
    return resolve_beside(path, named.value)


def _code_of(code: Document[CodeSpec] | Path, overrides: list[Override], reform: Node) -> Document[CodeSpec]:
    if isinstance(code, Document):
        if not overrides:
            return code
        tree = tree_of(code.content or content_of(code.spec), str(code.path), code.places)
        return validated(CodeSpec, tree, code.path, overrides, [])
    problems: list[Problem] = []
    try:
        tree = _read(CodeSpec, code, problems)
    except InputError as error:
        raise InputError(*(_where_named(problem, reform) for problem in error.problems)) from None
    return validated(CodeSpec, tree, code, overrides, problems)


def _where_named(problem: Problem, reform: Node) -> Problem:
    """A fault with the code's file as a whole is most likely a slip in the line that names it."""
    named = reform.child("code")
    if problem.place.line or not named or Path(str(named.value)).name != Path(problem.place.file or "").name:
        return problem
    return Problem(f"{problem.place.file}: {problem.cause}", problem.remedy, named.place_as(("code",)))
