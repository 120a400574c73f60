"""The `data:` block of a tax code: the file, how to read it, and what its columns mean."""

import io
import unicodedata
from contextlib import suppress
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, field_validator, model_validator

from taxsolver_cli.spec.base import (
    BY_SHAPE,
    MAPPING,
    PERCENT,
    PLAIN,
    Count,
    Flag,
    Mistake,
    Name,
    Number,
    Share,
    SpecModel,
    require_positive,
    to_number,
)
from taxsolver_cli.spec.expressions.expression import Expr, parse

STALE_OBSERVATIONS = (
    "uprated data cannot go with observed tax, which was levied on the amounts as they were",
    "State the whole law in rules and name no observed columns, or remove `uprate`.",
)


def _to_cell(value: Any) -> bool | float | str:
    if isinstance(value, str) and not PERCENT.fullmatch(value):
        return unicodedata.normalize("NFC", value)
    return value if isinstance(value, bool) else to_number(value)


def _to_drop_or_value(value: Any) -> bool | float | str:
    cell = _to_cell(value)
    if isinstance(cell, str) and cell != "drop":
        raise Mistake(
            f"{cell!r} is neither `drop` nor a number", f"To fill the gaps with this text, write {{fill: {cell}}}."
        )
    return cell


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


Cell = Annotated[Any, PlainValidator(_to_cell, json_schema_input_type=bool | float | str)]
DropOrValue = Annotated[Any, PlainValidator(_to_drop_or_value, json_schema_input_type=bool | float | str)]
Markers = Annotated[tuple[Cell, ...], BeforeValidator(_as_list, json_schema_input_type=float | str | list[float | str])]
Columns = Annotated[tuple[Name, ...], BeforeValidator(_as_list, json_schema_input_type=str | list[str])]


class Fill(SpecModel):
    """The value that takes the place of a missing one."""

    fill: Cell


Missing = Annotated[Annotated[DropOrValue, PLAIN] | Annotated[Fill, MAPPING], BY_SHAPE]


class ReplicateWeights(SpecModel):
    """The survey's replicate weights. A variance is a factor times the sum of their estimates' squared deviations."""

    columns: Annotated[Columns, Field(min_length=1)]
    """Their names, in which `*` stands for any text, as in `repwt*`."""
    formula: Literal["successive_difference", "jackknife", "paired_jackknife", "bootstrap", "brr", "fay"] | None = None
    """The method by which they were made, which gives the factor."""
    fay: Share | None = None
    """Fay's coefficient, for `formula: fay`. Default: 0.5."""
    scale: Number | None = None
    """The factor itself, in place of `formula`."""
    times_weight: Flag = False
    """The columns hold multipliers of the full weight."""
    unit: Number = 1.0
    """What 1 in these columns stands for, such as 0.01 where they have two implied decimals."""

    def variance_scale(self, replicates: int) -> float:
        fay = 0.5 if self.fay is None else self.fay
        times_mean = {"successive_difference": 4, "jackknife": replicates - 1, "paired_jackknife": replicates}
        return self.scale or (times_mean | {"fay": (1 - fay) ** -2}).get(self.formula or "", 1) / replicates

    @model_validator(mode="after")
    def _has_one_formula(self) -> Self:
        require_positive(self, "scale", "unit")
        if self.formula and self.scale:
            raise Mistake("both `formula` and `scale` are given", "Keep one: the formula sets the scale.", ("scale",))
        if not (self.formula or self.scale):
            remedy = "Add the survey's own, such as `formula: successive_difference`, or its factor as `scale`."
            raise Mistake("replicate weights need their variance formula", remedy)
        if self.fay is not None and self.formula != "fay":
            raise Mistake("`fay` belongs to `formula: fay` only", "Remove it, or change the formula.", ("fay",))
        if self.fay is not None and not 0 <= self.fay < 1:
            raise Mistake(f"Fay's coefficient is {self.fay:g}", "Give 0 or more, and under 1.", ("fay",))
        return self


class Observed(SpecModel):
    """Columns that hold what people pay, per person."""

    tax: Name | None = None
    net_income: Name | None = None
    marginal_rate: Name | None = None

    @property
    def observes_tax(self) -> bool:
        return bool(self.tax or self.net_income)

    @property
    def observed_columns(self) -> list[str]:
        return [name for name in (self.tax, self.net_income, self.marginal_rate) if name]

    @model_validator(mode="after")
    def _tax_or_net_income(self) -> Self:
        if self.tax and self.net_income:
            raise Mistake("both `tax` and `net_income` are named", "Keep one: each follows from the other.", ("tax",))
        return self


class DataSpec(Observed):
    """The data file, how to read it, and what its columns mean."""

    path: Name | None = None
    """The data file, relative to this spec. `--data` overrides it."""
    person_id: Name | None = None
    household_id: Name | None = None
    units: dict[Name, Name] = Field(default_factory=dict)
    """Groupings inside a household, such as `tax_unit`, each with the column of its ids."""
    weight: Name | None = None
    """A column, or an expression over columns."""
    replicate_weights: ReplicateWeights | None = None
    """For standard errors. Without them, households are taken to be drawn independently."""
    census: Flag = False
    """The data is the whole population, so there is no sampling error."""
    income: Name
    """The column, or the expression over columns, that is known in expressions as `income`."""
    uprate: dict[Name, Share] = Field(default_factory=dict)
    """Per column: the growth by which its values are raised as they are read, such as 5%."""
    moves_with_income: dict[Name, Expr] = Field(default_factory=dict)
    """The slope of other columns in the person's income."""
    where: Expr | None = None
    """Keeps only the rows for which this holds."""
    missing: dict[Name, Missing] = Field(default_factory=dict)
    """Per column: `drop` the households in which it is missing, or the value to fill in."""
    missing_codes: dict[Name, Markers] = Field(default_factory=dict)
    """Per column: the codes that stand for a missing value, such as -9."""
    text: Columns = ()
    """Columns to read as text whatever they hold; for Stata and SPSS, as their value labels."""
    totals: Literal["drop", "keep"] | None = None
    """What to do with rows that look like totals. Default: refuse them, unless they are totals beyond doubt."""
    sheet: Name | Annotated[Count, Field(ge=1)] | None = None
    """The worksheet, by name or by position from 1. Default: the only one that has the columns."""
    header_row: Annotated[Count, Field(ge=1)] | None = None
    """The line or worksheet row that holds the column names, from 1. Default: found by those names."""
    delimiter: str | None = None
    """The character between the cells of a text file, or `tab`. Default: found from the header."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark of numbers written as text. Default: found from the numbers."""
    thousands: Literal[".", ",", " ", "'"] | None = None
    """The thousands separator. A point implies a decimal comma, and a comma a decimal point."""
    encoding: Name | None = None
    """The encoding of a text file, such as cp1250. Default: its byte-order mark, else UTF-8, else cp1252."""

    @property
    def roles(self) -> dict[str, str]:
        """The columns that give the population its structure, by their key."""
        keys = ("person_id", "household_id", "weight", "income")
        return {key: name for key in keys if (name := getattr(self, key))}

    def names_in(self, *roles: str) -> list[str]:
        """The headers that these roles may stand for: each as it is written, and the names in it as an expression."""
        names = [self.roles[role] for role in roles if role in self.roles]
        for role in {"income", "weight"}.intersection(roles, self.roles):
            with suppress(Mistake):
                names += parse(self.roles[role]).names
        return names

    @property
    def decimal_mark(self) -> str | None:
        return self.decimal or {".": ",", ",": "."}.get(self.thousands or "")

    @field_validator("units")
    @classmethod
    def _usable_as_levels(cls, units: dict[str, str]) -> dict[str, str]:
        for name in units:
            if name in ("person", "household"):
                raise Mistake(f"'{name}' is a level already", f"Name its column under `{name}_id`.", (name,))
            if not (name.isidentifier() and name.isascii()):
                cause = f"no expression could call {name}_sum()"
                raise Mistake(cause, "Name the unit with letters, digits and underscores, as in tax_unit.", (name,))
        return units

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, value: str | None) -> str | None:
        value = "\t" if value in ("tab", "\\t") else value
        if value is not None and (len(value) != 1 or not value.isascii() or value.isalnum() or value in '"\r\n\0'):
            raise Mistake(f"{value!r} cannot separate cells", 'Give one character in quotes, such as ";", or `tab`.')
        return value

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, value: str | None) -> str | None:
        try:
            io.TextIOWrapper(io.BytesIO(), value or "utf-8")
        except (LookupError, ValueError):
            raise Mistake(f"{value!r} is no known encoding", "Use a name such as utf-8, utf-16 or cp1252.") from None
        return value

    @model_validator(mode="after")
    def _can_be_uprated(self) -> Self:
        if self.uprate and self.observed_columns:
            raise Mistake(*STALE_OBSERVATIONS, ("uprate",))
        for name, growth in self.uprate.items():
            if growth < -1:
                raise Mistake("a fall of more than 100% would turn the sign", "Give -100% or more.", ("uprate", name))
        return self

    @model_validator(mode="after")
    def _replicates_vary_a_sample(self) -> Self:
        if self.replicate_weights and self.census:
            raise Mistake("a census has no replicate weights", "Remove `census` or `replicate_weights`.", ("census",))
        return self

    @model_validator(mode="after")
    def _marks_differ(self) -> Self:
        if self.decimal and self.decimal == self.thousands:
            raise Mistake(f"`decimal` and `thousands` are both '{self.decimal}'", "Change one.", ("thousands",))
        return self
