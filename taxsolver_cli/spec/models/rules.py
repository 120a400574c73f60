"""The keys of each kind of rule. What they mean is in `law/rules/`."""

from decimal import Decimal
from functools import lru_cache
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal, Self, cast

from pydantic import BeforeValidator, Field, field_validator, model_validator

from taxsolver_cli import limits
from taxsolver_cli.spec.base import (
    BY_SHAPE,
    MAPPING,
    PLAIN,
    Amount,
    Count,
    Flag,
    Mistake,
    Name,
    Number,
    OpenNumber,
    OpenShare,
    Range,
    Rate,
    Share,
    SpecModel,
    require_positive,
)
from taxsolver_cli.spec.expressions.expression import Expr, Expression, OpenMoneyExpr, parse

# `person`, `household`, or a name under `data.units`.
Level = Name
PERIODS_IN_A_YEAR = {"week": 52.0, "month": 12.0, "year": 1.0}
# Stated, open, or unknown.
Value = float | Range | None


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


Names = Annotated[tuple[Name, ...], BeforeValidator(_as_list, json_schema_input_type=str | list[str])]


class FlatComplexity(SpecModel):
    """Counts the whole rule once, however many brackets it has."""

    flat: Number

    @model_validator(mode="after")
    def _not_negative(self) -> Self:
        require_positive(self, "flat", or_zero=True)
        return self


class Rounding(SpecModel):
    """The grid on which the written schedule lies."""

    rate: Share | None = None
    amount: Number | None = None
    scale: Share | None = None

    @model_validator(mode="after")
    def _positive(self) -> Self:
        require_positive(self, "rate", "amount", "scale")
        return self


def stated(value: Value) -> float:
    assert isinstance(value, float), "only stated rules can be simulated"
    return value


class BaseRule(SpecModel):
    default_complexity: ClassVar[float | None] = None

    label: str | None = None
    """The rule's name in reports."""
    topic: str | None = None
    """Reports add up complexity by topic."""
    level: Level = "person"
    """The rule applies once per `person`, per `household`, or per unit of a kind named under `data.units`."""
    applies_to: Names = ()
    """A group, or a list of groups that must all hold."""
    period: Literal["week", "month", "year"] = "year"
    """What the rule's amounts, thresholds and formula are per. An `input` is yearly all the same, as income is."""
    scale: Amount = 1.0
    """A factor on what the whole rule levies or pays."""
    complexity: Annotated[Annotated[Number, PLAIN] | Annotated[FlatComplexity, MAPPING], BY_SHAPE] | None = None
    refundable: Flag = True
    """False for a credit that stops at the tax from the other schedules of its person, unit or household."""
    optional: Flag = False
    """In a reform: the rule is either zero or inside its ranges."""
    rounding: Rounding | None = None
    """In a reform: overrides the reform's rounding for this rule."""

    @property
    def values(self) -> tuple[Value, ...]:
        """The rates or the amount, in which the rule is linear."""
        return ()

    @property
    def periods(self) -> float:
        """What the rule's money is multiplied by to make it yearly."""
        return PERIODS_IN_A_YEAR[self.period]

    @property
    def has_open_values(self) -> bool:
        return any(not isinstance(value, float) for value in self.values)

    @property
    def has_open_scale(self) -> bool:
        return not self.has_open_values and (self.optional or isinstance(self.scale, Range))

    @property
    def is_stated(self) -> bool:
        return not (self.has_open_values or self.has_open_scale)

    def edited(self, without: set[str] | None = None, **changes: Any) -> Self:
        """A copy with some keys changed and others back at their defaults. It is not validated again."""
        kept = {key: getattr(self, key) for key in self.model_fields_set - (without or set())}
        return cast(Self, self.model_construct(**(kept | changes)))

    @model_validator(mode="after")
    def _complexity_is_not_negative(self) -> Self:
        require_positive(self, "complexity", or_zero=True)
        return self


class Bracket(SpecModel):
    threshold: OpenNumber
    """The lower end of the bracket."""
    rate: Rate | None = None


@lru_cache(maxsize=64)
def _evenly_spaced(start: float, step: float, count: int) -> tuple[float, ...]:
    """Counted in decimals, so that three steps of 0.1 land on 0.3."""
    first, size = Decimal(repr(start)), Decimal(repr(step))
    return tuple(float(first + index * size) for index in range(count))


class Grid(SpecModel):
    """Evenly spaced thresholds, both ends included."""

    start: Number = Field(alias="from")
    to: Number
    step: Number

    @property
    def points(self) -> tuple[float, ...]:
        return _evenly_spaced(self.start, self.step, round((self.to - self.start) / self.step) + 1)

    @model_validator(mode="after")
    def _reaches_its_end(self) -> Self:
        require_positive(self, "step")
        if self.to < self.start:
            raise Mistake(f"the grid ends at {self.to:,.15g}, below its start of {self.start:,.15g}", "Swap the ends.")
        if (self.to - self.start) / self.step >= limits.THRESHOLDS:
            raise Mistake(f"the grid has more than {limits.THRESHOLDS:,} thresholds", "Use a larger step.", ("step",))
        if self.points[-1] != self.to:
            raise Mistake(
                f"steps of {self.step:,.15g} from {self.start:,.15g} do not land on {self.to:,.15g}",
                f"Both ends are included: end at {self.points[-1]:,.15g}, or change the step.",
                ("to",),
            )
        return self


class BracketsRule(BaseRule):
    """Marginal rates on an input."""

    kind: Literal["brackets"]
    input: Expr
    split: Expr | None = None
    """The input is taxed in this many equal parts: spouse splitting, or the quotient familial."""
    interpolate: Literal["none", "linear"] = "none"
    """With `linear` the marginal rate runs evenly from each threshold's rate to the next, and stays at the last."""
    brackets: tuple[Bracket, ...] | None = None
    thresholds: Annotated[Annotated[tuple[OpenNumber, ...], PLAIN] | Annotated[Grid, MAPPING], BY_SHAPE] | None = None
    rate: Rate | None = None
    """With `thresholds`: the rate, or the range of rates, of every bracket."""
    rates_from: Name | None = None
    """With `thresholds`: another schedule whose rates this one shares, bracket by bracket."""
    ascending: Flag = False
    """Rates never fall."""
    ends_at_zero: Flag = False
    """The last bracket's rate is 0."""
    max_brackets: Annotated[Count, Field(ge=1)] | None = None
    """One more than the number of changes of rate after the first threshold."""
    min_gap: Count = 0
    """The number of thresholds left unused between two changes of rate."""

    @property
    def is_interpolated(self) -> bool:
        return self.interpolate == "linear"

    @property
    def edges(self) -> tuple[float, ...]:
        """The thresholds, however they were written."""
        return _edges(self.thresholds if self.brackets is None else self.brackets)

    @property
    def values(self) -> tuple[Value, ...]:
        rates = [b.rate for b in self.brackets] if self.brackets is not None else [self.rate] * len(self.edges)
        if self.ends_at_zero and rates:
            rates[-1] = 0.0
        return tuple(rates)

    @model_validator(mode="after")
    def _one_way_to_give_rates(self) -> Self:
        if (self.brackets is None) == (self.thresholds is None) or not self.edges:
            raise Mistake("a schedule needs either `brackets` or `thresholds`", "Give one of them, not empty.")
        if self.brackets is not None and (self.rate is not None or self.rates_from):
            raise Mistake("`rate` and `rates_from` go with `thresholds`", "Give each of the `brackets` its own rate.")
        if self.rates_from and (own := self.model_fields_set & OWN_RATE_KEYS):
            key = min(own)
            raise Mistake(f"`{key}` cannot go with `rates_from`", f"Put it on '{self.rates_from}'.", (key,))
        last = self.brackets[-1].rate if self.brackets else None
        if self.ends_at_zero and isinstance(last, float) and last != 0:
            raise Mistake(f"the last rate is {last:.4%}, not 0", "Drop ends_at_zero or that rate.", ("ends_at_zero",))
        return self

    @field_validator("split")
    @classmethod
    def _some_parts(cls, split: Expression | None) -> Expression | None:
        if split is not None and split.number is not None and split.number <= 0:
            raise Mistake(f"an input cannot be split into {split.number:g} parts", "Give a number above 0.")
        return split

    # On the field, not the rule, so that a fault in another key does not hide this one.
    @field_validator("brackets", "thresholds")
    @classmethod
    def _thresholds_rise(cls, given: tuple[Bracket | float, ...] | Grid | None) -> Any:
        edges = _edges(given)
        if len(edges) > limits.THRESHOLDS:
            raise Mistake(f"there are more than {limits.THRESHOLDS:,} thresholds", "Use fewer.")
        for index, (lower, upper) in enumerate(pairwise(edges), 1):
            if upper <= lower:
                raise Mistake(
                    f"threshold {upper:.15g} follows {lower:.15g}",
                    "Thresholds must rise: put them in order, each once.",
                    (index,),
                )
        return given


def _edges(given: tuple[Bracket | float, ...] | Grid | None) -> tuple[float, ...]:
    if isinstance(given, Grid):
        return given.points
    return tuple(item.threshold if isinstance(item, Bracket) else item for item in given or ())


OWN_RATE_KEYS = {"rate", "ascending", "ends_at_zero", "max_brackets", "min_gap", "optional", "rounding"}


class Phase(SpecModel):
    """A stretch of an input over which a benefit changes evenly."""

    noun: ClassVar[str]

    input: Expr
    start: OpenNumber
    end: OpenNumber | None = None
    rate: OpenShare | None = None

    @model_validator(mode="after")
    def _end_or_rate(self) -> Self:
        if (self.end is None) == (self.rate is None):
            raise Mistake(f"a {self.noun} needs either `end` or `rate`", "Give exactly one of them.")
        require_positive(self, "rate", or_zero=True)
        _require_end_above_start(self.start, self.end)
        return self


class PhaseIn(Phase):
    """Builds a benefit up from zero: between `start` and `end`, or from `start` at `rate`."""

    noun = "phase-in"

    start: OpenNumber = 0.0


class PhaseOut(Phase):
    """Tapers a benefit to zero: between `start` and `end`, or from `start` at `rate`."""

    noun = "phase-out"


def _require_end_above_start(start: float, end: float | None) -> None:
    if end is not None and end <= start:
        raise Mistake(f"end ({end:.15g}) is not above start ({start:.15g})", "Raise the end.", ("end",))


class BenefitRule(BaseRule):
    """A transfer of `amount` times `per`."""

    kind: Literal["benefit"]
    amount: Amount | None = None
    per: Expr = parse(1)
    phase_in: PhaseIn | None = None
    phase_out: PhaseOut | None = None
    """Where it overlaps with the phase-in, the lower of the two amounts is paid."""

    @property
    def phases(self) -> dict[str, Phase]:
        return {key: phase for key, phase in (("phase_in", self.phase_in), ("phase_out", self.phase_out)) if phase}

    @property
    def values(self) -> tuple[Value, ...]:
        return (self.amount,)


class Relief(BaseRule):
    """A rule that lowers the tax of a schedule."""

    schedule: Name = Field(alias="from")
    """The brackets rule that it applies to."""

    @model_validator(mode="after")
    def _is_no_credit(self) -> Self:
        if not self.refundable:
            raise Mistake("a deduction or exemption is never paid out", "Remove `refundable`.", ("refundable",))
        return self


class DeductionRule(Relief):
    """Lowers a schedule's input, so that its thresholds shift."""

    kind: Literal["deduction"]
    amount: OpenMoneyExpr


class ExemptionRule(Relief):
    """Cancels a schedule's tax on a range of its input."""

    kind: Literal["exemption"]
    start: OpenNumber = 0.0
    end: OpenNumber

    @model_validator(mode="after")
    def _range_in_order(self) -> Self:
        _require_end_above_start(self.start, self.end)
        return self


class FormulaRule(BaseRule):
    """Any other rule, as an expression."""

    default_complexity: ClassVar[float | None] = 10.0

    kind: Literal["formula"]
    tax: Expr | None = None
    benefit: Expr | None = None
    marginal: Expr | None = None
    """What the rule adds to the person's marginal rate. Default: the slope of the expression."""

    @model_validator(mode="after")
    def _tax_or_benefit(self) -> Self:
        if (self.tax is None) == (self.benefit is None):
            raise Mistake("a formula needs either `tax` or `benefit`", "Give exactly one of them.")
        return self


AnyRule = BracketsRule | BenefitRule | DeductionRule | ExemptionRule | FormulaRule
Rule = Annotated[AnyRule, Field(discriminator="kind")]
Rules = dict[str, AnyRule]
