"""The promises that a reform must keep."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from taxsolver_cli.spec.base import Headcount, Mistake, Money, Name, Number, Share, SpecModel, require_positive
from taxsolver_cli.spec.expressions.expression import Expr, Expression, MoneyExpr, ShareExpr
from taxsolver_cli.spec.models.losses import Loss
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
    """Bounds on each person's marginal rate."""

    bound_keys: ClassVar[tuple[str, ...]] = ("min", "max")

    kind: Literal["marginal_rate"]
    at: Literal["observed", "all_incomes"] = "observed"
    """With `all_incomes` it holds at every income of the person's own, and a drop in net income breaks a cap."""
    min: ShareExpr | None = None
    max: ShareExpr | None = None


class ParticipationRateGuarantee(PeopleGuarantee):
    """Bounds on the share of each earner's income that their household loses in tax and benefits."""

    bound_keys: ClassVar[tuple[str, ...]] = ("min", "max")

    kind: Literal["participation_rate"]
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
    confidence: Share | None = None
    """Each bound holds after a one-sided margin of sampling error at this level, such as 95%."""

    @model_validator(mode="after")
    def _confidence_gives_a_margin(self) -> Self:
        if self.confidence is not None and not 0.5 <= self.confidence < 1:
            cause = "no sample gives certainty" if self.confidence >= 1 else "under 50%, it would loosen the bound"
            raise Mistake(cause, "Give a confidence from 50% to under 100%, such as 95%.", ("confidence",))
        return self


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


class MeanChangeGuarantee(PeopleGuarantee):
    """Bounds on the total change in net income, as a share of the total today."""

    bound_keys: ClassVar[tuple[str, ...]] = ("min", "max")

    kind: Literal["mean_change"]
    against: Against = "current"
    worst: Share | None = None
    """Bounds the mean relative change of this share of households instead: those that fare worst."""
    min: Share | None = None
    max: Share | None = None

    @model_validator(mode="after")
    def _worst_has_a_floor(self) -> Self:
        if self.worst is not None and not 0 < self.worst <= 1:
            raise Mistake("`worst` is no share of households", "Give a share above 0%, up to 100%.", ("worst",))
        if self.worst is not None and self.max is not None:
            cause = "a cap on the worst share's mean change is not convex, so no reform could be proved best"
            raise Mistake(cause, "Use `min` with `worst`, or cap the mean of a group chosen by `where`.", ("max",))
        return self


class TaxShareGuarantee(BaseGuarantee):
    """Bounds on the share of all net tax that a group pays."""

    bound_keys: ClassVar[tuple[str, ...]] = ("min", "max")

    kind: Literal["tax_share"]
    where: Expr
    """The group, read from today's data."""
    min: Share | None = None
    max: Share | None = None


class GiniGuarantee(PeopleGuarantee):
    """A cap on the Gini coefficient."""

    bound_keys: ClassVar[tuple[str, ...]] = ("max", "max_change")

    kind: Literal["gini"]
    against: Against = "current"
    max: Share | None = None
    max_change: Share | None = None
    """A share of today's Gini: -2% takes 0.300 to 0.294."""

    @model_validator(mode="before")
    @classmethod
    def _has_no_floor(cls, given: Any) -> Any:
        for key in ("min", "min_change"):
            if isinstance(given, dict) and key in given:
                cause = "a floor on the Gini is not convex, so no reform could be proved best"
                raise Mistake(cause, "Use `max` or `max_change`, or protect a group with `mean_change`.", (key,))
        return given


def _require_share(cap: float | None) -> None:
    if cap is not None and not 0 <= cap <= 1:
        raise Mistake(f"`max` is {100 * cap:g}% of those covered", "Give a share from 0% to 100%.", ("max",))


class LosersGuarantee(Loss, PeopleGuarantee):
    """A cap on the weighted share of households that lose more than a share or an amount."""

    bound_keys: ClassVar[tuple[str, ...]] = ("max",)

    kind: Literal["losers"]
    against: Against = "current"
    max: Share

    @model_validator(mode="after")
    def _caps_a_share(self) -> Self:
        _require_share(self.max)
        return self


class PovertyRateGuarantee(PeopleGuarantee):
    """A cap on the share of persons below the poverty line."""

    bound_keys: ClassVar[tuple[str, ...]] = ("max", "max_change")

    kind: Literal["poverty_rate"]
    among: Name | None = None
    """One of the tax code's `distribution.poverty_among`. Default: all persons."""
    against: Against = "current"
    max: Share | None = None
    max_change: Share | None = None
    """A share of today's rate: -10% takes 20% to 18%."""

    @model_validator(mode="after")
    def _caps_a_share(self) -> Self:
        _require_share(self.max)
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
    | ParticipationRateGuarantee
    | RevenueGuarantee
    | PovertyGapGuarantee
    | MeanChangeGuarantee
    | TaxShareGuarantee
    | GiniGuarantee
    | LosersGuarantee
    | PovertyRateGuarantee
    | ComplexityGuarantee
    | ChoiceGuarantee
)
Guarantee = Annotated[AnyGuarantee, Field(discriminator="kind")]
