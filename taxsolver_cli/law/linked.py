"""The numbers of a law that follow named parameters or are open, wherever in a rule they stand."""

import ast
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from pydantic import BaseModel

from taxsolver_cli.spec.base import Linked, Range, plain_number
from taxsolver_cli.spec.document import Keys
from taxsolver_cli.spec.expressions.expression import Expression
from taxsolver_cli.spec.expressions.parameter_table import ParameterTable, names_in
from taxsolver_cli.spec.models.parameters import ParameterSpec, table_of

T = TypeVar("T")


def is_open(value: Any) -> bool:
    return isinstance(value, Linked) and math.isnan(value)


def names_read(number: Any) -> tuple[str, ...]:
    return names_in(number.source) if isinstance(number, Linked) and isinstance(number.source, str) else ()


def _parts(value: Any) -> Iterator[tuple[Any, Any]]:
    if isinstance(value, BaseModel):
        return iter(value.__dict__.items())
    return enumerate(value) if isinstance(value, tuple) else iter(value.items() if isinstance(value, dict) else ())


def linked_numbers(value: Any, keys: Keys = ()) -> Iterator[tuple[Keys, Linked]]:
    """Those inside a rule, or inside a mapping of rules or parameters, each with the keys that lead to it."""
    for key, part in _parts(value):
        if isinstance(number := part.number if isinstance(part, Expression) else part, Linked):
            yield (*keys, key), number
        elif isinstance(part, BaseModel | tuple | dict):
            yield from linked_numbers(part, (*keys, key))


def relinked(value: T, change: Callable[[Keys, Linked], float], keys: Keys = ()) -> T:
    """A copy with each linked number replaced. It is not validated again."""
    found: Any = value
    if isinstance(value, Linked):
        found = change(keys, value)
    elif isinstance(value, Expression) and isinstance(value.number, Linked):
        if not is_open(number := change(keys, value.number)):
            found = replace(value, text=repr(plain_number(number)), tree=ast.Constant(float(number)))
    elif changes := {k: new for k, old in _parts(value) if (new := relinked(old, change, (*keys, k))) is not old}:
        if isinstance(value, BaseModel):
            found = value.model_copy(update=changes)
        else:
            parts = dict(_parts(value)) | changes
            found = tuple(parts.values()) if isinstance(value, tuple) else parts
    return found


def declared(
    block: Mapping[str, float | ParameterSpec], today: Mapping[str, ParameterSpec] | None = None
) -> dict[str, ParameterSpec]:
    """A `parameters:` block in one form, in which each has a `value`. A reform's block is laid over today's."""
    found, before = dict(today or {}), table_of(today or {})
    for name, entry in block.items():
        spec = entry if isinstance(entry, ParameterSpec) else ParameterSpec.model_construct(value=entry)
        if spec.value is None:
            value: float = Linked(
                math.nan, Range.model_construct(**{key: getattr(spec, key) for key in Range.model_fields})
            )
        else:
            source = ParameterTable.of({name: spec.value}, before).sources[name]
            value = spec.value if isinstance(source, str) else source
        described = {key: getattr(spec, key) for key in spec.model_fields_set - {"min", "max", "step"}}
        found[name] = found.get(name, ParameterSpec.model_construct()).model_copy(update=described | {"value": value})
    return bound(found, table_of(found))


def bound(value: T, table: ParameterTable) -> T:
    """With every number that reads parameters worked out from this table."""

    def follow(_: Keys, number: Linked) -> float:
        found = table.resolve(number.source) if isinstance(number.source, str) else None
        return number if found is None else found

    return relinked(value, follow) if table.sources else value


def as_block(parameters: Mapping[str, ParameterSpec]) -> dict[str, float | ParameterSpec]:
    """The shortest way to write them."""
    return {
        name: spec.value if spec.value is not None and spec.model_fields_set == {"value"} else spec
        for name, spec in parameters.items()
    }
