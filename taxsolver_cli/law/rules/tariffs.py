"""The tax on an input at given marginal rates, which either step at each threshold or run evenly between them.

A threshold or rate may itself be a dual number, as it is while a search has it open.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from math import inf
from typing import TypeAlias, TypeGuard

from taxsolver_cli.law.arithmetic import dual_numbers as dual
from taxsolver_cli.law.arithmetic.dual_numbers import DualNumber

Tariff = Callable[[DualNumber], DualNumber]
Figure: TypeAlias = float | DualNumber
# Open thresholds may meet. A zone narrower than this has no width to divide by, and its rate counts as a step.
NARROWEST = 1e-9


def are_stated(figures: Sequence[Figure]) -> TypeGuard[Sequence[float]]:
    return not any(isinstance(figure, DualNumber) for figure in figures)


def clipped(q: DualNumber, low: Figure, high: Figure) -> DualNumber:
    if are_stated(ends := [low, high]):
        return dual.clip(q, *ends)
    return dual.minimum(dual.maximum(q, low), high)


def share_passed(q: DualNumber, start: Figure, end: Figure) -> DualNumber:
    """0 up to the start, and 1 from the end."""
    if are_stated(ends := [start, end]):
        return dual.clip(q - start, 0.0, ends[1] - ends[0]) / (ends[1] - ends[0])
    return clipped((q - start) / dual.maximum(q.lift(end) - start, NARROWEST), 0.0, 1.0)


def tariff(thresholds: Sequence[Figure], rates: Sequence[Figure], interpolated: bool = False) -> Tariff:
    if not interpolated and are_stated(thresholds) and are_stated(rates):
        return dual.tariff(thresholds, rates)

    def levy(q: DualNumber) -> DualNumber:
        tax = dual.maximum(q - thresholds[0], 0.0) * rates[0]
        for (low, high), (before, after) in zip(pairwise(thresholds), pairwise(rates), strict=True):
            taxed = _ramp(q, low, high) if interpolated else dual.maximum(q - high, 0.0)
            tax += taxed * (q.lift(after) - before)
        return tax

    return levy


def unit_tariffs(thresholds: Sequence[Figure], interpolated: bool) -> Iterator[Tariff]:
    """For each rate, the tariff in which it is 100% and the others are 0."""
    for at in range(len(thresholds)):
        if not interpolated and are_stated(ends := [*thresholds[at : at + 2], inf]):
            yield partial(dual.part_between, low=ends[0], high=ends[1])
        else:
            yield partial(_filling, thresholds=thresholds, at=at, interpolated=interpolated)


def _filling(q: DualNumber, thresholds: Sequence[Figure], at: int, interpolated: bool) -> DualNumber:
    """Each zone is counted on its own, so that the result is exactly 0 below it and exactly flat above it."""
    low = thresholds[at]
    if at + 1 == len(thresholds):
        filled = dual.maximum(q - low, 0.0)
    else:
        high = thresholds[at + 1]
        filled = clipped(q, low, high) - low
        filled = filled - _triangle(q, low, high) if interpolated else filled
    return filled + _triangle(q, thresholds[at - 1], low) if interpolated and at else filled


def _triangle(q: DualNumber, low: Figure, high: Figure) -> DualNumber:
    """The tax within a zone whose rate rises from 0 to 100%."""
    return (clipped(q, low, high) - low) * share_passed(q, low, high) * 0.5


def _ramp(q: DualNumber, low: Figure, high: Figure) -> DualNumber:
    """The same, with the rate staying at 100% above the zone."""
    return _triangle(q, low, high) + dual.maximum(q - high, 0.0)
