"""The promises that a reform must keep."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from taxsolver_cli.spec.base import Headcount, Mistake, Money, Name, Number, Share, SpecModel, require_positive
from taxsolver_cli.spec.expressions.expression import Expr, Expression, MoneyExpr, ShareExpr
from taxsolver_cli.spec.models.rules import Level

Against = Literal["current", "original"]
CHANGE_KEYS = ("min_change", "max_change", "min_change_amount", "max_change_amount")


class BaseGuarantee(SpecModel):
    bound_keys: ClassVar[tuple[str, ...]] = ()

    label: str | None = None
    """The guarantee's name in reports."""

    @property
    def bounds(self) -> dict[str, Expression | float]:
        """The bounds that are given, by key. A key that starts with `min` is a lower bound."""
        return {key: value for key in self.bound_keys if (value := getattr(self, key)) is not None}

    @model_validator(mode="after")
    def _bounds_something(self) -> Self:
        if self.bound_keys and not self.bounds:
            raise Mistake("this guarantee has no bound", f"Give at least one of: {', '.join(self.bound_keys)}.")
        return self


class PeopleGuarantee(BaseGuarantee):
    where: Expr | None = None
    """Whom it covers, read from today's data. Default: everybody."""


class NetIncomeGuarantee(PeopleGuarantee):
    """Bounds on each household's net income."""

    bound_keys: ClassVar[tuple[str, ...]] = (*CHANGE_KEYS, "min", "max")

    kind: Literal["net_income"]
    level: Level = "household"
    against: Against = "current"
    min_change: ShareExpr | None = None
    max_change: ShareExpr | None = None
    min_change_amount: MoneyExpr | None = None
    max_change_amount: MoneyExpr | None = None
    min: MoneyExpr | None = None
    max: MoneyExpr | None = None


class MarginalRateGuarantee(PeopleGuarantee):
    """Bounds on each person's marginal rate, at their observed income."""

    bound_keys: ClassVar[tuple[str, ...]] = ("min", "max")

    kind: Literal["marginal_rate"]
    min: ShareExpr | None = None
    max: ShareExpr | None = None


class RevenueGuarantee(PeopleGuarantee):
    """Bounds on the change in weighted revenue."""

    bound_keys: ClassVar[tuple[str, ...]] = CHANGE_KEYS

    kind: Literal["revenue"]
    against: Against = "current"
    min_change: Share | None = None
    max_change: Share | None = None
    min_change_amount: Money | None = None
    max_change_amount: Money | None = None


class PovertyGapGuarantee(PeopleGuarantee):
    """A cap on the weighted sum of households' shortfalls from a line."""

    bound_keys: ClassVar[tuple[str, ...]] = ("max",)

    kind: Literal["poverty_gap"]
    line: MoneyExpr
    worst: Headcount | None = None
    """Counts only this many of the worst-off households, in weights."""
    max: Money

    @model_validator(mode="after")
    def _worst_is_positive(self) -> Self:
        require_positive(self, "worst")
        return self


class ComplexityGuarantee(BaseGuarantee):
    bound_keys: ClassVar[tuple[str, ...]] = ("max",)

    kind: Literal["complexity"]
    max: Number


class ChoiceGuarantee(BaseGuarantee):
    """How many of some rules may be in force."""

    kind: Literal["at_most_one", "at_least_one"]
    rules: Annotated[tuple[Name, ...], Field(min_length=1)]

    @model_validator(mode="after")
    def _each_rule_once(self) -> Self:
        if len(set(self.rules)) < len(self.rules):
            raise Mistake("a rule is listed twice", "List each rule once.", ("rules",))
        return self


AnyGuarantee = (
    NetIncomeGuarantee
    | MarginalRateGuarantee
    | RevenueGuarantee
    | PovertyGapGuarantee
    | ComplexityGuarantee
    | ChoiceGuarantee
)
Guarantee = Annotated[AnyGuarantee, Field(discriminator="kind")]
