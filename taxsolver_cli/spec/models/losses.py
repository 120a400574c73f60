"""The size of loss from which a household counts as a loser."""

from typing import Any, Self

from pydantic import model_validator

from taxsolver_cli.spec.base import PERCENT, Mistake, Money, Number, SpecModel, to_number


class Loss(SpecModel):
    """Whom `losers` counts. By default, every household that loses anything."""

    more_than: Number | None = None
    """A share of today's net income, such as 5%. A plain number of 1 or more is an amount of money."""
    more_than_amount: Money | None = None
    """Always an amount, for data in thousands."""

    @property
    def loss(self) -> tuple[float, float]:
        """The share and the amount that a household may lose without being counted. At most one is above 0."""
        stated = self.more_than or 0.0
        return (stated, self.more_than_amount or 0.0) if stated < 1 else (0.0, stated)

    @model_validator(mode="before")
    @classmethod
    def _is_part_of_an_income(cls, given: Any) -> Any:
        stated = given.get("more_than") if isinstance(given, dict) else None
        if isinstance(stated, str) and PERCENT.fullmatch(stated) and to_number(stated) >= 1:
            raise Mistake("this is a whole income or more", "Give a share under 100%, or an amount.", ("more_than",))
        return given

    @model_validator(mode="after")
    def _is_one_loss(self) -> Self:
        for key in ("more_than", "more_than_amount"):
            if (getattr(self, key) or 0) < 0:
                raise Mistake("this is the size of a loss, so it cannot be negative", "Remove the minus sign.", (key,))
        if self.more_than is not None and self.more_than_amount is not None:
            raise Mistake("both `more_than` and `more_than_amount` are given", "Keep one.", ("more_than_amount",))
        return self
