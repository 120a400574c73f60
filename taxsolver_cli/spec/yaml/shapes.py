"""What the models allow at each position of a spec, read from their annotations."""

from dataclasses import dataclass
from functools import cache, cached_property
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from taxsolver_cli.spec.yaml.tree import Node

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
