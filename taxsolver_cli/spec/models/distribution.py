"""How a tax code's distribution tables compare households and count people."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from taxsolver_cli.spec.base import (
    BY_SHAPE,
    MAPPING,
    PLAIN,
    Name,
    Share,
    SpecModel,
    refuse_percentage,
    require_positive,
)
from taxsolver_cli.spec.expressions.expression import Expr, MoneyExpr

SCALES = ("modified_oecd", "square_root", "per_capita", "none")


class RelativeLine(SpecModel):
    share_of_median: Share = 0.6
    """Of today's median equivalised net income, over persons."""

    @model_validator(mode="after")
    def _is_positive(self) -> Self:
        require_positive(self, "share_of_median")
        return self


class DistributionSpec(SpecModel, title="Distribution"):
    """With it, deciles, the median, the Gini and poverty are over persons, ranked by equivalised net income."""

    equivalence: Expr | None = None
    """`square_root` (the default), `modified_oecd`, `per_capita`, `none`, or an expression per household."""
    age: Expr | None = None
    """For `modified_oecd`: the age of each row's person."""
    persons: Expr | None = None
    """The people whom a row stands for, where children have no rows. Default: 1."""
    poverty_line: Annotated[Annotated[MoneyExpr, PLAIN] | Annotated[RelativeLine, MAPPING], BY_SHAPE] = RelativeLine()
    """A share of today's median, or an amount per equivalent adult."""
    poverty_among: dict[Name, Expr] = Field(default_factory=dict)
    """Further poverty rates by name, each for a condition or a count per row."""
    groups: tuple[Name, ...] | None = None
    """The groups that the report shows. Default: all."""

    @model_validator(mode="before")
    @classmethod
    def _line_is_no_bare_share(cls, given: Any) -> Any:
        if isinstance(given, dict):
            line = getattr(given.get("poverty_line"), "value", given.get("poverty_line"))
            refuse_percentage(line, f"Write {{share_of_median: {line}}}, or an amount of money.", ("poverty_line",))
        return given
