"""JSON Schema of the spec formats, for completion and checking in editors."""

import ast
import inspect
from collections.abc import Iterator
from functools import reduce
from itertools import pairwise
from operator import or_
from typing import Any

from pydantic import TypeAdapter
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core.core_schema import ModelSchema, StringSchema

from taxsolver_cli.spec.base import SpecModel
from taxsolver_cli.spec.expressions.expression import Expression
from taxsolver_cli.spec.models.code import CodeSpec
from taxsolver_cli.spec.models.reform import ReformSpec
from taxsolver_cli.spec.models.sweep import SweepSpec

MODELS: dict[str, type[SpecModel]] = {"code": CodeSpec, "reform": ReformSpec, "sweep": SweepSpec}


def _attribute_docstrings(model: type[SpecModel]) -> Iterator[tuple[str, str]]:
    [definition] = ast.parse(inspect.getsource(model)).body
    for statements in pairwise(getattr(definition, "body", ())):
        match statements:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str() as text)):
                yield name, inspect.cleandoc(text)


class _AsLoaded(GenerateJsonSchema):
    """Describes what the loader accepts, where that is more than the models say."""

    def normalize_name(self, name: str) -> str:
        """The released schema calls this definition `Objective`, and other schemas may refer to it."""
        return super().normalize_name(name).replace("ObjectiveSpec", "Objective")

    def encode_default(self, dft: Any) -> Any:
        return dft.text if isinstance(dft, Expression) else super().encode_default(dft)

    def model_schema(self, schema: ModelSchema) -> JsonSchemaValue:
        described, model = super().model_schema(schema), schema["cls"]
        for parent in (parent for parent in reversed(model.__mro__) if issubclass(parent, SpecModel)):
            for name, text in _attribute_docstrings(parent):
                described["properties"][model.model_fields[name].alias or name]["description"] = text
        return described

    def str_schema(self, schema: StringSchema) -> JsonSchemaValue:
        return {**super().str_schema(schema), "type": ["string", "number"]}


def json_schema(kind: str | None = None) -> dict[str, Any]:
    """Without a kind, the schema accepts a spec of any kind."""
    models = MODELS[kind] if kind else reduce(or_, MODELS.values())
    schema = TypeAdapter(models).json_schema(schema_generator=_AsLoaded)
    return {
        "$schema": _AsLoaded.schema_dialect,
        **schema,
        "title": f"taxsolve {kind} spec" if kind else "taxsolve spec",
    }
