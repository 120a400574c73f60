"""A spec as a tree of values that know where they were written."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from taxsolver_cli import limits
from taxsolver_cli.errors import InputError, Place, Problem
from taxsolver_cli.spec.document import Keys
from taxsolver_cli.spec.scalars import shorten

# In place of a value whose fault has been reported already, so that it causes no second message.
BROKEN = object()


@dataclass(frozen=True, slots=True, eq=False)
class Node:
    """Aliases share their anchor's nodes, so a node and the dict or list in it are never changed."""

    value: Any
    """A scalar, a list of nodes, or a dict from text to nodes."""
    place: Place
    written: str | None = None
    """An unquoted scalar as it was typed."""

    def children(self) -> Iterator[tuple[Any, "Node"]]:
        if isinstance(self.value, dict):
            return iter(self.value.items())
        return enumerate(self.value if isinstance(self.value, list) else ())

    def child(self, key: str | int) -> "Node | None":
        if isinstance(self.value, list):
            return self.value[key] if isinstance(key, int) and 0 <= key < len(self.value) else None
        return self.value.get(key) if isinstance(self.value, dict) else None

    def get(self, key: str) -> Any:
        return found.value if (found := self.child(key)) else None

    @property
    def names(self) -> list[str]:
        return list(self.value) if isinstance(self.value, dict) else []

    def plain(self) -> Any:
        if isinstance(self.value, dict):
            return {key: node.plain() for key, node in self.value.items()}
        return [node.plain() for node in self.value] if isinstance(self.value, list) else self.value

    def place_as(self, keys: Keys) -> Place:
        return Place(self.place.file, self.place.line, dotted(keys) or None, self.place.text)

    def places(self, keys: Keys = ()) -> Iterator[tuple[Keys, Place]]:
        for key, node in self.children():
            inner = (*keys, key)
            yield inner, node.place_as(inner)
            yield from node.places(inner)


def dotted(keys: Keys) -> str:
    return shorten(".".join(map(str, keys)), limits.KEY_LENGTH)


def too_deep(place: Place) -> InputError:
    cause = f"values nest more than {limits.SPEC_NESTING} levels deep"
    return InputError(Problem(cause, "Look for a bracket that is opened too often.", place))


def too_large(place: Place) -> InputError:
    cause = f"the spec holds over {limits.SPEC_VALUES:,} values or {limits.SPEC_BYTES:,} characters"
    return InputError(Problem(f"{cause} once its aliases are written out", "Use fewer or smaller aliases.", place))


def tree_of(content: Any, file: str, places: Mapping[Keys, Place]) -> Node:
    """The tree of plain data, with the places that are known."""
    whole_file = Place(file)
    count = 0

    def build(value: Any, keys: Keys) -> Node:
        nonlocal count
        count += 1
        if count > limits.SPEC_VALUES:
            raise too_large(whole_file)
        if len(keys) > limits.SPEC_NESTING:
            raise too_deep(whole_file)
        if isinstance(value, Mapping):
            value = {str(key): build(item, (*keys, str(key))) for key, item in value.items()}
        elif isinstance(value, list | tuple):
            value = [build(item, (*keys, index)) for index, item in enumerate(value)]
        else:
            value = _builtin(value)
        return Node(value, places.get(keys, whole_file))

    return build(content, ())


def _builtin(value: Any) -> Any:
    """Callers pass paths and numpy's scalars, which must not end up in a document."""
    if isinstance(value, str | PurePath):
        return str.__str__(str(value))
    return value.item() if getattr(value, "shape", None) == () else value
