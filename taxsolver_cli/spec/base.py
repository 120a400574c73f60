"""The base of every spec model, and the kinds of number that specs hold."""

import math
import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Annotated, Any, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Discriminator,
    Field,
    PlainSerializer,
    PlainValidator,
    Tag,
    WithJsonSchema,
    model_validator,
)

from taxsolver_cli import limits
from taxsolver_cli.spec.scalars import describe, number_remedy

PERCENT = re.compile(r"\s*+([+-]?(?:\d[\d_]*+\.?\d*+|\.\d++)(?:[eE][+-]?\d{1,3})?)\s*+%\s*+")
MONEY_REMEDY = (
    "Write an amount of money. A change in per cent goes under `min_change` or `max_change`, "
    "and a part of something is written like 5% * income."
)
NUMBER_SCHEMA = {"anyOf": [{"type": "number"}, {"type": "string", "pattern": r"^[+-]?[\d.][\d_.eE+-]* ?%?$"}]}


class SpecModel(BaseModel):
    # Pydantic's `use_attribute_docstrings` would add half a second to every run, so schema.py reads them itself.
    model_config = ConfigDict(frozen=True, extra="forbid")


class Mistake(ValueError):
    """A validator's complaint. `at` leads from the value being validated to the part at fault."""

    def __init__(self, cause: str, remedy: str = "", at: tuple[str | int, ...] = ()) -> None:
        super().__init__(cause)
        self.cause, self.remedy, self.at = cause, remedy, at


def to_number(value: Any) -> float:
    if isinstance(value, str) and (match := PERCENT.fullmatch(value.replace("\u2212", "-"))):
        digits, _, exponent = match[1].replace("_", "").lower().partition("e")
        # Shifting the exponent gives the float nearest to the decimal, which dividing by 100 does not.
        value = float(f"{digits}e{int(exponent or 0) - 2}")
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise Mistake(f"{describe(value)} is not a number", number_remedy(value))
    if isinstance(value, float) and math.isnan(value):
        raise Mistake("NaN is not a number", number_remedy(value))
    if abs(value) > limits.MAGNITUDE:
        raise Mistake("this number is too large", f"Numbers go up to {limits.MAGNITUDE:g}.")
    return float(value)


def to_share(value: Any) -> float:
    """A number that is nearly always under 100%, so that a bare 37 is taken for a slip."""
    number = to_number(value)
    if abs(number) > 1 and not isinstance(value, str):
        remedy = f"Did you mean {number:g}%? If {number * 100:g}% is meant, write it with the % sign."
        if abs(number) > 100:
            remedy += " A change in money goes under `min_change_amount` or `max_change_amount`."
        raise Mistake(f"{number:g} would mean {number * 100:g}%", remedy)
    return number


def refuse_percentage(value: Any, remedy: str = MONEY_REMEDY, at: tuple[str, ...] = ()) -> None:
    """Where money is meant, 5% would pass for five cents."""
    if isinstance(value, str) and PERCENT.fullmatch(value) and (number := to_number(value)):
        raise Mistake(f"this is not a share, so {value.strip()} would mean just {number:g}", remedy, at)


def to_money(value: Any) -> float:
    refuse_percentage(value)
    return to_number(value)


def to_headcount(value: Any) -> float:
    refuse_percentage(value, "Give a number of households, counted in weights.")
    return to_number(value)


def plain_number(number: float) -> float | int:
    return int(number) if number == int(number) and abs(number) < 1e15 else number


def as_percent(share: float) -> str:
    """The share with a % sign, in digits that read back to the very same float."""
    return f"{(Decimal(repr(float(share) + 0.0)) * 100).normalize():f}%"


Number = Annotated[float, PlainValidator(to_number), PlainSerializer(plain_number), WithJsonSchema(NUMBER_SCHEMA)]
Money = Annotated[float, PlainValidator(to_money), PlainSerializer(plain_number), WithJsonSchema(NUMBER_SCHEMA)]
Headcount = Annotated[float, PlainValidator(to_headcount), PlainSerializer(plain_number), WithJsonSchema(NUMBER_SCHEMA)]
Share = Annotated[
    float,
    PlainValidator(to_share),
    PlainSerializer(lambda share: plain_number(share) if abs(share) <= 1 else as_percent(share)),
    WithJsonSchema(NUMBER_SCHEMA),
]
Flag = Annotated[bool, Field(strict=True)]
Count = Annotated[int, Field(strict=True, ge=0, le=limits.COUNT)]
Name = Annotated[str, Field(min_length=1)]


def require_positive(model: BaseModel, *keys: str, or_zero: bool = False) -> None:
    for key in keys:
        value = getattr(model, key)
        if isinstance(value, float) and (value < 0 or (value == 0 and not or_zero)):
            raise Mistake(f"{key} is {value:g}", f"It must be {'0 or more' if or_zero else 'above 0'}.", (key,))


class Range(SpecModel):
    """An open parameter: the solver chooses a value between the ends."""

    min: Number
    max: Number

    @model_validator(mode="after")
    def _ends_in_order(self) -> Self:
        if self.min > self.max:
            raise Mistake(f"min ({self.min:g}) is above max ({self.max:g})", "Swap the two ends.")
        return self


class RateRange(Range):
    """An open rate."""

    min: Share
    max: Share


# A field that takes one of two shapes is told from the input, so only that shape's errors are reported.
# The angle brackets keep these labels apart from real keys in an error's location.
PLAIN, MAPPING = Tag("<plain>"), Tag("<mapping>")


def _shape(value: Any) -> str:
    return MAPPING.tag if isinstance(value, Mapping | BaseModel) else PLAIN.tag


BY_SHAPE = Discriminator(_shape)

Amount = Annotated[Annotated[Number, PLAIN] | Annotated[Range, MAPPING], BY_SHAPE]
Rate = Annotated[Annotated[Share, PLAIN] | Annotated[RateRange, MAPPING], BY_SHAPE]
