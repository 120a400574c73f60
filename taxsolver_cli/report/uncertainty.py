"""Sampling error and expected breaches in words, with no more digits than they support."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from taxsolver_cli.report.words import compact, counted, listed, percent, plural, whole
from taxsolver_cli.results.entries import Coverage, Estimate, Revenue
from taxsolver_cli.results.precision import rough
from taxsolver_cli.results.summary import Summary

# An interval is this many standard errors to either side. It covers 95% of a normal distribution.
REACH = 1.959964
# With fewer households, the normal distribution is no guide.
LEAST_HOUSEHOLDS = 30
# A share that none of n households shows is under this many in n, with 95% confidence: the rule of three.
UNSEEN = 3
SOURCES = {
    "households": "take households to be drawn independently; a clustered survey needs `data.replicate_weights`",
    "replicate_weights": "come from the survey's replicate weights",
}


@dataclass(frozen=True)
class Interval:
    """An estimate with its 95% interval, all rounded to the second digit of the interval's half-width.

    `Interval(168_352_461, 137e6)` has a `value` of 170 million, and `ends` of -100 and 440 million.
    """

    exact: float
    error: float

    @classmethod
    def of(cls, value: float | None, error: float | None, households: int) -> "Interval | None":
        """None if the figure is exact, or if no interval can be trusted."""
        if value is None or error is None or households < LEAST_HOUSEHOLDS:
            return None
        return cls(value, error) if math.isfinite(value) and error > 1e-9 * max(abs(value), 1.0) else None

    @property
    def decimals(self) -> int:
        return 1 - math.floor(math.log10(REACH * self.error))

    @property
    def value(self) -> float:
        return round(self.exact, self.decimals) + 0.0

    @property
    def reach(self) -> float:
        return round(REACH * self.error, self.decimals)

    @property
    def ends(self) -> list[float]:
        return [round(self.exact + side * REACH * self.error, self.decimals) + 0.0 for side in (-1, 1)]

    def over(self, base: float) -> "Interval":
        return Interval(self.exact / base, self.error / base)

    def places(self, most: int, shift: int = 0) -> int:
        """The decimals to show, after a shift of 2 for per cent."""
        return min(max(self.decimals - shift, 0), most)

    def span(self, shown: Callable[[float], str]) -> str:
        return " to ".join(map(shown, self.ends))


def signed_money(value: float) -> str:
    return compact(value, signed=True)


def revenue_interval(revenue: Revenue, households: int) -> Interval | None:
    return Interval.of(revenue.change, revenue.standard_error, households)


def level_text(value: float, error: float | None, households: int, is_gini: bool) -> str:
    """The Gini, or else a rate."""
    found = Interval.of(value, error, households)
    if is_gini:
        return f"{value:.{found.places(3) if found else 3}f}"
    return f"{100 * value:.{found.places(1, 2) if found else 1}f}%"


def interval_text(figure: Estimate, households: int, is_gini: bool) -> str:
    """The interval of the change, or without a reform of today's figure. It is empty if there is none."""
    is_change = figure.reform is not None
    value = figure.current if figure.reform is None else figure.reform - (figure.current or 0.0)
    if not (found := Interval.of(value, figure.standard_error, households)):
        return ""
    sign = "+" if is_change else ""
    if is_gini:
        return found.span(lambda end: f"{end:{sign}.{found.places(5)}f}")
    return found.span(lambda end: f"{100 * end:{sign}.{found.places(3, 2)}f}") + (" points" if is_change else "%")


def sampling_sentence(data: Coverage) -> str:
    """It is empty for the result of an earlier release."""
    if data.sampling == "census":
        return "The data is a census, so no figure has a sampling error."
    if data.sampling and data.households < LEAST_HOUSEHOLDS:
        return f"With under {LEAST_HOUSEHOLDS} households, no interval is shown."
    return f"Intervals cover sampling error alone, and {SOURCES[data.sampling]}." if data.sampling else ""


def _outside(summary: Summary, label: Callable[[str], str]) -> Iterator[str]:
    for name, guarantee in summary.guarantees.items():
        sides = [side for side in guarantee.bounds.values() if side.expected_breaches]
        if sides:
            share, level = min(sum(side.expected_breaches or 0.0 for side in sides), 1.0), sides[0].level
            everybody = (summary.data.population or {}).get(f"{level}s")
            count = f" (some {whole(rough(share * everybody, 1))})" if everybody and share * everybody >= 10 else ""
            yield f"{percent(rough(share), 6)} of {plural(level or 'household')}{count} outside {label(name)}"


def population_sentences(summary: Summary, label: Callable[[str], str] = str) -> list[str]:
    """Whom the guarantees fail beyond the data, and what would lower that number."""
    method, households = summary.breach_method, summary.data.households
    if method == "census":
        return ["The data is a census, so that is also the verdict for the population."]
    if method is None:
        return []
    if method == "unknown":
        return ["How many in the population fall outside a guarantee could not be estimated."]
    if households < LEAST_HOUSEHOLDS:
        return [f"A sample of {counted(households, 'household')} says little about any others."]
    if outside := list(_outside(summary, label)):
        expected = f"expect about {listed(outside)}"
    else:
        unseen = percent(rough(UNSEEN / households, 1), 6)
        expected = f"expect very few outside a guarantee, though this sample cannot rule out {unseen}"
    if method == "observed":
        return [f"In the population, {expected}, provided that the law was not fitted to this data."]
    found = [f"The law was fitted to this sample: in the population, {expected}."]
    if method == "rules_fixed":
        found.append("That takes the choice of rules as given, so it may be somewhat low.")
    if outside:
        found.append(
            "Twice the sample would halve the number. So would about half as many open rates and amounts, and it "
            "also helps to solve for a stricter bound than the one that is announced."
        )
    return found
