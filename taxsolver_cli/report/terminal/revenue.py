"""Revenue before and after a reform, on the terminal."""

from taxsolver_cli.report.uncertainty import Interval, revenue_interval, signed_money
from taxsolver_cli.report.words import amount, compact, money, percent
from taxsolver_cli.results.entries import Revenue


def revenue_line(revenue: Revenue, currency: str, households: int) -> str:
    today, interval = abs(revenue.current), revenue_interval(revenue, households)
    levels = (revenue.current, revenue.current_standard_error), (revenue.reform, revenue.reform_standard_error)
    totals = " to ".join(_total(value, error, households) for value, error in levels)
    change = signed_money(interval.value) if interval else amount(round(revenue.change, 2 if today >= 100 else 6), True)
    if today:
        change += f", {percent(revenue.change / today, interval.over(today).places(2, 2) if interval else 2, True)}"
    span = f"; 95% interval {interval.span(signed_money)}" if interval else ""
    return f"Revenue: {money(totals, currency)} ({change}{span})."


def _total(value: float | None, error: float | None, households: int) -> str:
    return compact(found.value) if (found := Interval.of(value, error, households)) else amount(value)
