"""The `parameters:` block: the numbers of the law, by name."""

import keyword
import re
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    Field,
    field_validator,
    model_validator,
)

from taxsolver_cli.spec import base
from taxsolver_cli.spec.base import BY_SHAPE, MAPPING, PLAIN, RESOLVER, Linked, Mistake, SpecModel
from taxsolver_cli.spec.expressions.expression import TRUTH_WORDS
from taxsolver_cli.spec.expressions.parameter_table import ParameterTable
from taxsolver_cli.spec.models.rules import Names
from taxsolver_cli.spec.scalars import describe


def _keeping_percent(value: Any) -> float:
    """A parameter has no key that says what it measures, so the % sign is what marks it as a share."""
    number = base.to_number(value)
    return Linked(number, value.strip()) if isinstance(value, str) else number


ParameterValue = Annotated[float, base.Converted(base.or_parameters(_keeping_percent, may_be_open=True))]
RangeEnd = Annotated[float, base.Converted(base.or_parameters(_keeping_percent))]


DOTTED_NAME = r"[\w+-]+(\[\d{1,4}\])?(\.[\w+-]+(\[\d{1,4}\])?)*"


def _dotted(name: str) -> str:
    if not re.fullmatch(DOTTED_NAME, name):
        raise Mistake(f"{describe(name)} is no parameter's name", "Write it like gov.tax.allowance, or STD.single.")
    return name


DottedName = Annotated[str, AfterValidator(_dotted)]
DottedNames = Annotated[Names, AfterValidator(lambda names: tuple(map(_dotted, names)))]


class ParameterSpec(SpecModel):
    """A named number: stated by its `value`, or open between `min` and `max`."""

    value: ParameterValue | None = None
    """A number, or arithmetic on other parameters."""
    min: RangeEnd | None = None
    max: RangeEnd | None = None
    step: RangeEnd | None = None
    """The answer is `min` plus a whole number of steps."""
    label: str | None = None
    """The parameter's name in reports."""
    path: DottedName | None = None
    """Its dotted name in OpenFisca or PolicyEngine, under which a new value is exported."""
    taxcalc: DottedNames = ()
    """Its name in Tax-Calculator, or several: `CTC_c`, or `STD.single` for one filing status."""

    @model_validator(mode="after")
    def _stated_or_open(self) -> Self:
        if self.value is not None and (self.min, self.max, self.step) != (None, None, None):
            raise Mistake("this parameter has both a value and a range", "Keep one of them.", ("value",))
        if self.value is None:
            if self.min is None or self.max is None:
                raise Mistake("a parameter needs a `value`, or both `min` and `max`", "Give one or the other.")
            base.require_range(self.min, self.max, self.step)
        return self


def _readable(name: str) -> str:
    if not name.isidentifier() or keyword.iskeyword(name) or name in TRUTH_WORDS:
        remedy = "Choose another name, of letters, digits and underscores."
        raise Mistake(f"no expression could read a parameter called '{name}'", remedy)
    return name


Entry = Annotated[Annotated[ParameterValue, PLAIN] | Annotated[ParameterSpec, MAPPING], BY_SHAPE]
Parameters = dict[Annotated[str, Field(min_length=1), AfterValidator(_readable)], Entry]


def table_of(parameters: Mapping[str, float | ParameterSpec]) -> ParameterTable:
    values = {name: entry.value if isinstance(entry, ParameterSpec) else entry for name, entry in parameters.items()}
    return ParameterTable.of(values)


class ReadsParameters(SpecModel):
    """A spec whose numbers may read its own `parameters`, or a part of one that may also read those around it."""

    @classmethod
    def _table(cls, block: Any) -> ParameterTable:
        return ParameterTable.of(block, RESOLVER.get())

    @model_validator(mode="wrap")
    @classmethod
    def _with_parameters_in_scope(cls, given: Any, validate: Callable[[Any], Self]) -> Self:
        with cls._table(given.get("parameters") if isinstance(given, Mapping) else None).in_scope():
            return validate(given)


class ChangesParameters(ReadsParameters):
    """A reform. Its rules read the new values, and everything else in it today's."""

    @classmethod
    def _table(cls, block: Any) -> ParameterTable:
        today = RESOLVER.get() or ParameterTable({})
        new = type(today).of(block, today)
        table = type(today)({**new.sources, **today.sources})
        table.reformed = new
        return table

    @field_validator("rules", "reuse", mode="wrap", check_fields=False)
    @classmethod
    def _under_new_values(cls, given: Any, validate: Callable[[Any], Any]) -> Any:
        with RESOLVER.get().reformed.in_scope():
            return validate(given)
