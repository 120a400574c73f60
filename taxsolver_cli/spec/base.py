"""The base of every spec model, and the kinds of number that specs hold."""

import math
import re
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    model_validator,
)
from pydantic_core import CoreSchema, core_schema

from taxsolver_cli import limits
from taxsolver_cli.spec.scalars import describe, number_remedy

PERCENT = re.compile(r"\s*+([+-]?(?:\d[\d_]*+\.?\d*+|\.\d++)(?:[eE][+-]?\d{1,3})?)\s*+%\s*+")
MONEY_REMEDY = (
    "Write an amount of money. A change in per cent goes under `min_change` or `max_change`, "
    "and a part of something is written like 5% * income."
)
# A number, perhaps with a % sign, or arithmetic on parameters.
NUMBER_SCHEMA = {"anyOf": [{"type": "number"}, {"type": "string", "pattern": r"^[+-]?[\d.][\d_.eE+-]* ?%?$|[A-Za-z]"}]}
# The ParameterTable of the spec that is being validated.
RESOLVER: ContextVar[Any] = ContextVar("resolver", default=None)


class SpecModel(BaseModel):
    # Pydantic's `use_attribute_docstrings` would add half a second to every run, so schema.py reads them itself.
    model_config = ConfigDict(frozen=True, extra="forbid")


class Mistake(ValueError):
    """A validator's complaint. `at` leads from the value being validated to the part at fault."""

    def __init__(self, cause: str, remedy: str = "", at: tuple[str | int, ...] = ()) -> None:
        super().__init__(cause)
        self.cause, self.remedy, self.at = cause, remedy, at


class Linked(float):
    """A number that remembers where it came from, so that it follows a reform and is written back as it was given.

    Its `source` is the text that it was written as, such as "4 * allowance"; or the Range in which it is open; or
    None once a value from that range has been chosen. It is NaN for as long as anything behind it is open.
    """

    source: "str | Range | None"

    def __new__(cls, value: float, source: "str | Range | None" = None) -> Self:
        number = super().__new__(cls, value)
        number.source = source
        return number

    @property
    def is_percentage(self) -> bool:
        return isinstance(self.source, str) and bool(PERCENT.fullmatch(self.source))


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


def or_parameters(read: Callable[[Any], float], may_be_open: bool = False) -> Callable[[Any], float]:
    """A reader of numbers that also takes arithmetic on the parameters in scope."""

    def read_either(value: Any) -> float:
        table = RESOLVER.get()
        if table is None or not isinstance(value, str) or (number := table.resolve(value)) is None:
            return read(value)
        if math.isnan(number) and not may_be_open:
            remedy = "State a number here. Open parameters belong in the rates, amounts and thresholds of rules."
            raise Mistake(f"`{value}` is open, but this number must be known beforehand", remedy)
        if read is to_share and abs(number) > 1 and not table.has_percentage(value):
            remedy = "If that is meant, write the parameter with the % sign."
            raise Mistake(f"`{value}` is {number:g}, which would mean {number * 100:g}% here", remedy)
        return number

    return read_either


def written_number(number: float) -> Any:
    source = number.source if isinstance(number, Linked) else None
    if isinstance(source, Range):
        return {key: written_number(end) for key, end in source if end is not None}
    return source or plain_number(float(number))


def _written_share(share: float) -> Any:
    return as_percent(share) if abs(share) > 1 and not getattr(share, "source", None) else written_number(share)


@dataclass(frozen=True, eq=False)
class Converted:
    """Annotates a type that one function reads from YAML and another writes back.

    It does the work of pydantic's PlainValidator, PlainSerializer and WithJsonSchema, which take far longer to set up.
    """

    read: Callable[[Any], Any]
    write: Callable[[Any], Any] = written_number
    json_schema: Mapping[str, Any] = field(default_factory=lambda: NUMBER_SCHEMA)

    def __get_pydantic_core_schema__(self, *_: object) -> CoreSchema:
        writer = core_schema.plain_serializer_function_ser_schema(self.write)
        return core_schema.no_info_plain_validator_function(self.read, serialization=writer)

    def __get_pydantic_json_schema__(self, *_: object) -> dict[str, Any]:
        return dict(self.json_schema)


Number = Annotated[float, Converted(or_parameters(to_number))]
Money = Annotated[float, Converted(or_parameters(to_money))]
Headcount = Annotated[float, Converted(or_parameters(to_headcount))]
Share = Annotated[float, Converted(or_parameters(to_share), _written_share)]
Flag = Annotated[bool, Field(strict=True)]
Count = Annotated[int, Field(strict=True, ge=0, le=limits.COUNT)]
Name = Annotated[str, Field(min_length=1)]


def require_positive(model: BaseModel, *keys: str, or_zero: bool = False) -> None:
    for key in keys:
        value = getattr(model, key)
        if isinstance(value, float) and (value < 0 or (value == 0 and not or_zero)):
            raise Mistake(f"{key} is {value:g}", f"It must be {'0 or more' if or_zero else 'above 0'}.", (key,))


def require_range(low: float, high: float, step: float | None) -> None:
    if low > high:
        raise Mistake(f"min ({low:g}) is above max ({high:g})", "Swap the two ends.")
    if step is not None and step <= 0:
        raise Mistake(f"step is {step:g}", "It must be above 0.", ("step",))
    if step is not None and 0 < high - low < step * (1 - 1e-9):
        raise Mistake(f"a step of {step:g} is wider than the range", "Use a smaller step.", ("step",))


class Range(SpecModel):
    """An open parameter: the solver chooses a value between the ends."""

    min: Number
    max: Number
    step: Number | None = None
    """The answer is `min` plus a whole number of steps."""

    @model_validator(mode="after")
    def _ends_in_order(self) -> Self:
        require_range(self.min, self.max, self.step)
        return self


class RateRange(Range):
    """An open rate."""

    min: Share
    max: Share
    step: Share | None = None


# A field that takes one of two shapes is told from the input, so only that shape's errors are reported.
# The angle brackets keep these labels apart from real keys in an error's location.
PLAIN, MAPPING = Tag("<plain>"), Tag("<mapping>")


def _shape(value: Any) -> str:
    return MAPPING.tag if isinstance(value, Mapping | BaseModel) else PLAIN.tag


BY_SHAPE = Discriminator(_shape)

_LawNumber = Annotated[float, Converted(or_parameters(to_number, may_be_open=True)), PLAIN]
_LawShare = Annotated[float, Converted(or_parameters(to_share, may_be_open=True), _written_share), PLAIN]
Amount = Annotated[_LawNumber | Annotated[Range, MAPPING], BY_SHAPE]
Rate = Annotated[_LawShare | Annotated[RateRange, MAPPING], BY_SHAPE]

# Any other number of a rule, such as a threshold. A range in its place is an unnamed parameter, and so a Linked NaN.
if TYPE_CHECKING:
    OpenNumber = float
    OpenShare = float
else:
    _UNNAMED = AfterValidator(lambda given: Linked(math.nan, given))
    OpenNumber = Annotated[_LawNumber | Annotated[Range, _UNNAMED, MAPPING], BY_SHAPE]
    OpenShare = Annotated[_LawShare | Annotated[RateRange, _UNNAMED, MAPPING], BY_SHAPE]
