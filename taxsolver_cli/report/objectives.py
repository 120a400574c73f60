"""Objectives' values in their units. It stands apart from `words`, which must load without the compiler."""

from taxsolver_cli.compiler.objectives import OBJECTIVES
from taxsolver_cli.report.words import amount, compact, money, percent
from taxsolver_cli.results.precision import rough
from taxsolver_cli.results.summary import Summary

SHARE_OBJECTIVES = [name for name, kind in OBJECTIVES.items() if kind.unit == "share"]


def objective_value(name: str, value: float | None) -> str:
    return percent(value) if name in SHARE_OBJECTIVES else amount(value)


def difference(name: str, value: float, digits: int = 4) -> str:
    """A difference in an objective. That between two shares is in points, lest it be read as a share of one."""
    return f"{percent(value, digits).removesuffix('%')} points" if name in SHARE_OBJECTIVES else amount(value)


def beside_a_headcount(summary: Summary) -> str:
    """What a minimised headcount hides. It is empty for other objectives. The worst loss is kept rough."""
    if not (gap := summary.poverty_gap) or not summary.changes:
        return ""
    before, after = (money(compact(value or 0.0), summary.currency) for value in (gap.current, gap.reform))
    return (
        "Minimising a headcount favours those near the line over those far below it. The poverty gap, which is the "
        f"money needed to lift every household to the poverty line, goes from {before} to {after}. The worst loss is "
        f"about {percent(rough(summary.changes.largest_loss))} of net income."
    )


def price_step(name: str, price: float) -> float:
    """How much money to quote a price per: 1, a thousand, a million and so on, until its effect on `name` shows."""
    least = 1e-4 if name in SHARE_OBJECTIVES else 0.01
    return next((step for step in (1.0, 1e3, 1e6, 1e9) if abs(price) * step >= least), 1e12)
