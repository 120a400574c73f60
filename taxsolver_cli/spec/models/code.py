"""The tax-code spec."""

from typing import Literal, Self

from pydantic import Field, model_validator

from taxsolver_cli.errors import did_you_mean
from taxsolver_cli.spec.base import Mistake, Name
from taxsolver_cli.spec.expressions.expression import Expr
from taxsolver_cli.spec.models.data import DataSpec, Observed
from taxsolver_cli.spec.models.distribution import DistributionSpec
from taxsolver_cli.spec.models.parameters import Parameters, ReadsParameters
from taxsolver_cli.spec.models.rules import Rule

REMAINDER = "remainder"


class Remainder(Observed, ReadsParameters):
    """The part of the law that no rule states: observed tax minus the rules that it was observed under."""

    parameters: Parameters = Field(default_factory=dict)
    """The values that the parameters had under those rules."""
    minus: dict[Name, Rule] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _has_a_column(self) -> Self:
        if not self.observes_tax:
            raise Mistake("a remainder needs the observed tax", "Name its column under `tax` or `net_income`.")
        return self


class Original(Observed, ReadsParameters):
    """The law before the first of a chain of reforms: its observed tax, or else its rules."""

    parameters: Parameters = Field(default_factory=dict)
    rules: dict[Name, Rule] = Field(default_factory=dict)
    remainder: Remainder | None = None


class CodeSpec(ReadsParameters):
    """A tax code and the data that it applies to."""

    version: Literal[1] = 1
    name: str = "Tax code"
    currency: str = ""
    data: DataSpec
    parameters: Parameters = Field(default_factory=dict)
    """The numbers of the law, by name."""
    distribution: DistributionSpec | None = None
    """How the tables compare households and count people. Without it, households are not adjusted for size."""
    variables: dict[Name, Expr] = Field(default_factory=dict)
    """Named expressions."""
    groups: dict[Name, Expr] = Field(default_factory=dict)
    """Named conditions."""
    labels: dict[Name, Name] = Field(default_factory=dict)
    """What reports call groups, variables and columns, as it would stand inside a sentence."""
    rules: dict[Name, Rule] = Field(default_factory=dict)
    remainder: Remainder | None = None
    """Written by a reform that keeps the remainder."""
    original: Original | None = None
    """Written by a reform, for later guarantees `against: original`."""

    @model_validator(mode="after")
    def _levels_exist(self) -> Self:
        for name, rule in self.rules.items():
            if rule.level not in (levels := ("person", *self.data.units, "household")):
                remedy = f"{did_you_mean(rule.level, levels)} Units inside a household are named under `data.units`."
                raise Mistake(f"there is no level '{rule.level}'", remedy, ("rules", name, "level"))
        return self

    @model_validator(mode="after")
    def _one_source_of_tax(self) -> Self:
        if self.remainder and self.data.observed_columns:
            raise Mistake(
                "both `data` and `remainder` name observed columns",
                "With observed tax under `data` the remainder follows by itself: remove one of the two.",
                ("remainder",),
            )
        return self
