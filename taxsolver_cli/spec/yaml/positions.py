"""A position in a spec: what stands there, what may stand there, and where a stray key belongs."""

from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache, cached_property
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from taxsolver_cli.errors import Place, Problem, did_you_mean
from taxsolver_cli.spec.document import Keys
from taxsolver_cli.spec.yaml.tree import Node, dotted

KIND = "kind"


@dataclass(frozen=True)
class Shape:
    options: tuple[Any, ...]
    """The types that may stand here, apart from None. Empty where nothing may."""

    @cached_property
    def models(self) -> list[type[BaseModel]]:
        return [option for option in self.options if isinstance(option, type) and issubclass(option, BaseModel)]

    @cached_property
    def fields(self) -> dict[str, FieldInfo]:
        return {field.alias or name: field for model in self.models for name, field in model.model_fields.items()}

    @cached_property
    def kinds(self) -> dict[str, "Shape"]:
        """Where `kind` chooses between models: each choice."""
        tagged = [model for model in self.models if KIND in model.model_fields and len(self.models) > 1]
        return {kind: shape_of(model) for model in tagged for kind in get_args(model.model_fields[KIND].annotation)}

    @cached_property
    def words(self) -> list[str]:
        """The fixed choices for a value, or for the names in a block."""
        names = [get_args(option)[0] for option in self.options if get_origin(option) is dict]
        literals = [option for option in (*self.options, *names) if get_origin(option) is Literal]
        return [str(word) for literal in literals for word in get_args(literal)]

    @cached_property
    def entries(self) -> "Shape":
        """The values of a block in which the user chooses the names."""
        return self._inside((dict,), 1)

    @cached_property
    def items(self) -> "Shape":
        return self._inside((list, tuple), 0)

    @cached_property
    def _by_key(self) -> dict[str, "Shape"]:
        fields = [(field.alias or name, field) for model in self.models for name, field in model.model_fields.items()]
        return {key: shape_of(*(f.annotation for k, f in fields if k == key)) for key in self.fields}

    def _inside(self, containers: tuple[type, ...], position: int) -> "Shape":
        if Any in self.options:
            return self
        return shape_of(*(get_args(option)[position] for option in self.options if get_origin(option) in containers))

    def child(self, key: str | int) -> "Shape":
        return self.items if isinstance(key, int) else self._by_key.get(key, self.entries)

    def narrowed(self, node: Node | None) -> "Shape":
        kind = node.get(KIND) if node else None
        return self.kinds.get(kind, self) if isinstance(kind, str) else self

    def __bool__(self) -> bool:
        return bool(self.options)


def shape_of(*annotations: Any) -> Shape:
    return _shared(tuple(dict.fromkeys(option for annotation in annotations for option in _options(annotation))))


_shared = cache(Shape)


def _options(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Annotated:
        return _options(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [option for member in get_args(annotation) for option in _options(member)]
    return [] if annotation is NoneType else [annotation]


# Words from other tools that no likeness of spelling leads from.
_SYNONYMS = {
    "type": KIND,
    "constraints": "guarantees",
    "file": "path",
    "title": "name",
    "description": "label",
    "group": "applies_to",
    "condition": "where",
}


@dataclass(frozen=True)
class Position:
    node: Node
    allowed: Shape
    keys: Keys = ()
    parent: "Position | None" = None

    @property
    def shape(self) -> Shape:
        return self.allowed.narrowed(self.node)

    @property
    def name(self) -> str:
        return f"`{dotted(self.keys)}`" if self.keys else "the spec"

    def step(self, key: str | int, absent: Place | None = None) -> "Position":
        """One level down. A key that is not there has no value, and takes this position's place by default."""
        node = self.node.child(key) or Node(None, absent or self.node.place)
        return Position(node, self.shape.child(key), (*self.keys, key), self)

    def ancestors(self) -> list["Position"]:
        return [self.parent, *self.parent.ancestors()] if self.parent else []

    def problem(self, cause: str, remedy: str) -> Problem:
        return Problem(cause, remedy, self.node.place_as(self.keys))


def meant_key(key: str, block: Position) -> str | None:
    """The key of this block that an unknown one is a misspelling of."""
    fields = block.shape.fields
    if _SYNONYMS.get(key) in fields:
        return _SYNONYMS[key]
    return next(iter(get_close_matches(key.casefold(), fields, n=1)), None)


def unknown_key(key: str, block: Position) -> tuple[str, str]:
    """The cause and remedy for a key that this block does not take."""
    if home := home_of(key, block):
        return f"'{key}' does not belong here", home
    remedy = did_you_mean(meant_key(key, block) or key, block.shape.fields)
    if owners := [kind for kind, shape in block.allowed.kinds.items() if key in shape.fields]:
        return f"'{key}' goes with kind {' or '.join(owners)}, not {block.node.get(KIND)}", remedy
    return f"unknown key '{key}'", remedy


def home_of(key: str, block: Position) -> str | None:
    """Where a key belongs, if it is valid just above or just below this block."""
    return _home_below(key, block) or _home_above(key, block)


def _home_above(key: str, block: Position) -> str | None:
    above = next((position for position in block.ancestors() if position.shape.fields), None)
    if above and key in above.shape.fields and not above.node.child(key):
        where = f"directly under {above.name}" if above.keys else "at the top level"
        return f"It belongs {where}: indent it less."
    kind = block.step(key).node.get(KIND)
    if block.parent and isinstance(kind, str) and kind in block.parent.shape.entries.kinds:
        return f"It belongs directly under {block.parent.name}: indent it less."
    return None


def _home_below(key: str, block: Position) -> str | None:
    kind = block.step(key).node.get(KIND)
    written = block.node.names[:1000]
    earlier = written[: written.index(key)] if key in written else written
    # The block that was written just before the key is the likeliest home.
    for name in dict.fromkeys([*reversed(earlier), *block.shape.fields]):
        inner = block.step(name)
        if not isinstance(inner.node.value, dict | list | None) or name == key:
            continue
        if (key in inner.shape.fields and not inner.node.child(key)) or (
            isinstance(kind, str) and kind in inner.shape.entries.kinds
        ):
            return f"It belongs under {inner.name}: indent it there."
        if name in earlier[-1:] and key in (inner.shape.entries or inner.shape.items).fields:
            return f"It belongs in one of the entries of {inner.name}: indent it there."
    return None
