"""Objectives' values in their units. It stands apart from `words`, which must load without the compiler."""

from taxsolver_cli.compiler.objectives import OBJECTIVES
from taxsolver_cli.report.words import amount, percent

SHARE_OBJECTIVES = [name for name, kind in OBJECTIVES.items() if kind.unit == "share"]


def objective_value(name: str, value: float | None) -> str:
    return percent(value) if name in SHARE_OBJECTIVES else amount(value)


def difference(name: str, value: float, digits: int = 4) -> str:
    """A difference in an objective. That between two shares is in points, lest it be read as a share of one."""
    return f"{percent(value, digits).removesuffix('%')} points" if name in SHARE_OBJECTIVES else amount(value)


def price_step(name: str, price: float) -> float:
    """How much money to quote a price per: 1, a thousand, a million and so on, until its effect on `name` shows."""
    least = 1e-4 if name in SHARE_OBJECTIVES else 0.01
    return next((step for step in (1.0, 1e3, 1e6, 1e9) if abs(price) * step >= least), 1e12)
