"""Taylor models: a polynomial in the parameters, and a bound on how far a quantity can be from it within a box.

Each parameter is written as `middle + radius * e`, with `e` from -1 to 1. For a rate from 10% to 30% and an allowance
from 8,000 to 12,000, the tax on 30,000 is `(0.2 + 0.1 r)(20,000 - 2,000 a) = 4,000 + 2,000 r - 400 a - 200 r a`,
exactly. On 10,000 the allowance may or may not be used up, so `max(0, -2,000 a)` becomes `500 - 1,000 a`, give or take
500. This is affine arithmetic with the products kept, so only a kink or a jump inside the box leaves an error.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from taxsolver_cli.law.arithmetic.pairs import Values

# The positions of the parameters that are multiplied, in order. The empty one is the constant.
Monomial = tuple[int, ...]
Key = TypeVar("Key")
# Numbers closer than this share of the amounts behind them are equal, as they are to the plain evaluator.
TIE = 1e-14
# Stands for an error without bound. It is finite, so that a factor of 0 still removes it.
UNBOUNDED = 1e60


@dataclass(frozen=True, eq=False)
class TaylorModel:
    """Every field holds a number per record, or one for all."""

    terms: Mapping[Monomial, Values]
    errors: Mapping[int, Values]
    """They add up to the bound on the error. Each is the part for which one parameter's width is to blame."""
    low: Values
    high: Values
    """Bounds from interval arithmetic, which are often the tighter ones in a wide box."""
    size: Values
    """A bound on the amounts that went into it, and so a measure of its floating-point error."""

    @classmethod
    def constant(cls, value: Values) -> "TaylorModel":
        return cls({(): value}, {}, value, value, np.abs(value))

    @cached_property
    def error(self) -> Values:
        return sum(self.errors.values(), 0.0)

    @cached_property
    def spread(self) -> Values:
        """How far the polynomial can be from its constant."""
        return sum((np.abs(factor) for monomial, factor in self.terms.items() if monomial), 0.0)

    @cached_property
    def range(self) -> tuple[Values, Values]:
        centre, radius = self.terms[()], self.spread + self.error
        # Where huge numbers have cancelled, the polynomial's own digits say less than the intervals do.
        radius = radius + TIE / 16 * self.size
        return np.maximum(self.low, centre - radius), np.minimum(self.high, centre + radius)

    def map(self, move: Callable[[Values], Values]) -> "TaylorModel":
        """The same model for copies or sums of its records."""
        terms = {monomial: move(factor) for monomial, factor in self.terms.items()}
        errors = {position: move(error) for position, error in self.errors.items()}
        return TaylorModel(terms, errors, move(self.low), move(self.high), move(self.size))


def _add_into(total: dict[Key, Values], parts: Mapping[Key, Values], factor: Values) -> None:
    is_one = isinstance(factor, float) and factor == 1
    for key, part in parts.items():
        part = part if is_one else part * factor
        total[key] = total[key] + part if key in total else part


def combination(constant: Values, parts: Iterable[tuple[Values, TaylorModel]]) -> TaylorModel:
    """`constant + sum(factor * model)`."""
    terms: dict[Monomial, Values] = {(): constant}
    errors: dict[int, Values] = {}
    low, high, size = constant, constant, np.abs(constant)
    for factor, model in parts:
        _add_into(terms, model.terms, factor)
        _add_into(errors, model.errors, weight := np.abs(factor))
        ends = model.low * factor, model.high * factor
        low, high, size = low + np.minimum(*ends), high + np.maximum(*ends), size + weight * model.size
    return TaylorModel(terms, errors, low, high, size)


class TooManyProducts(Exception):
    """The polynomials have outgrown the limit; a lower degree may do."""


class BoxArithmetic:
    """Each result holds at every point of the box. `reads` are the parameters behind an operation."""

    def __init__(self, degree: int, most_terms: float = np.inf) -> None:
        self.degree, self.most_terms = degree, most_terms

    def range(self, model: TaylorModel) -> tuple[Values, Values]:
        return model.range

    def combination(self, constant: Values, parts: Iterable[tuple[Values, TaylorModel]]) -> TaylorModel:
        return combination(constant, parts)

    def product(self, a: TaylorModel, b: TaylorModel) -> TaylorModel:
        terms: dict[Monomial, Values] = {}
        errors: dict[int, Values] = {}
        for first, factor in a.terms.items():
            for second, other in b.terms.items():
                monomial = tuple(sorted(first + second))
                if len(monomial) <= self.degree:
                    _add_into(terms, {monomial: factor * other}, 1.0)
                else:
                    blamed = set(monomial)
                    _add_into(errors, dict.fromkeys(blamed, np.abs(factor * other) / len(blamed)), 1.0)
            if len(terms) > self.most_terms:
                raise TooManyProducts
        (a_low, a_high), (b_low, b_high) = self.range(a), self.range(b)
        if b.errors:
            _add_into(errors, b.errors, np.maximum(-a_low, a_high))
        if a.errors:
            _add_into(errors, a.errors, np.abs(b.terms[()]) + b.spread)
        ends = a_low * b_low, a_low * b_high, a_high * b_low, a_high * b_high
        low = np.minimum(np.minimum(ends[0], ends[1]), np.minimum(ends[2], ends[3]))
        high = np.maximum(np.maximum(ends[0], ends[1]), np.maximum(ends[2], ends[3]))
        return TaylorModel(terms, errors, low, high, a.size * b.size)

    def maximum(self, a: TaylorModel, b: TaylorModel, lead: TaylorModel, reads: Collection[int]) -> TaylorModel:
        """Across a kink, the function lies between its chord and the parallel line through the kink."""
        low, high = self.range(lead)
        across = (low < 0) & (high > 0)
        (a_low, a_high), (b_low, b_high) = self.range(a), self.range(b)
        least, most = np.maximum(a_low, b_low), np.maximum(a_high, b_high)
        if not np.any(across):
            share = 1.0 * (low >= 0)
            return replace(combination(0.0, [(share, a), (1 - share, b)]), low=least, high=most)
        share = np.where(across, high / np.where(across, high - low, 1.0), low >= 0)
        half_band = np.where(across, -share * low / 2, 0.0)
        model = _widened(combination(half_band, [(share, a), (1 - share, b)]), half_band, lead, reads)
        return _at_least_as_tight(replace(model, low=least, high=most), lead, reads)

    def step(self, model: TaylorModel, at_zero: TaylorModel, reads: Collection[int]) -> TaylorModel:
        (low, high), (tie_low, tie_high), noise = self.range(model), self.range(at_zero), TIE * model.size
        least = 1.0 * ((low > noise) | ((low >= -noise) & (tie_low > 0.5)))
        most = 1.0 - ((high < -noise) | ((high <= noise) & (tie_high < 0.5)))
        return _between(least, most, model, reads)

    def floor(self, model: TaylorModel, falls: TaylorModel, reads: Collection[int]) -> TaylorModel:
        """Over several stairs it follows its argument, half a unit lower and give or take half a unit."""
        (low, high), noise = self.range(model), TIE * model.size
        least, most = np.floor(low + np.where(self.range(falls)[1] > 0.5, -noise, noise)), np.floor(high + noise)
        follows = 1.0 * (most - least > 1)
        half = np.where(follows, 0.5 + noise, (most - least) / 2)
        sloped = combination(np.where(follows, -0.5, least + half), [(follows, model)])
        return replace(_widened(sloped, half, model, reads), low=least, high=most)

    def power(self, model: TaylorModel, exponent: float, reads: Collection[int]) -> TaylorModel:
        """The function is convex or concave, so it stays on one side of its tangent and is furthest at an end."""
        low, high = self.range(model)
        if exponent > 0:
            low = np.where(low >= -TIE * model.size, np.maximum(low, 0.0), low)
        defined = (low > 0) | ((low == 0) & (exponent > 0)) | ((high < 0) & (exponent == -1))
        low, high = np.where(defined, low, 1.0), np.where(defined, np.maximum(low, high), 1.0)
        middle, ends = (low + high) / 2, (low**exponent, high**exponent)
        slope = np.where(defined & (middle != 0), exponent * np.where(middle == 0, 1.0, middle) ** (exponent - 1), 0.0)
        offset = middle**exponent - slope * middle
        gaps = ends[0] - slope * low - offset, ends[1] - slope * high - offset
        half = np.where(np.abs(gaps[0]) > np.abs(gaps[1]), *gaps) / 2
        result = combination(offset + half, [(slope, model)])
        result = _widened(result, np.where(defined, np.abs(half), UNBOUNDED), model, reads)
        least = np.where(defined, np.minimum(*ends), -UNBOUNDED)
        result = replace(result, low=least, high=np.where(defined, np.maximum(*ends), UNBOUNDED))
        return _at_least_as_tight(result, model, reads)


class PointArithmetic(BoxArithmetic):
    """The value and the gradient at the middle of the box, which bound nothing."""

    def __init__(self) -> None:
        super().__init__(degree=1)
        self.met_near_tie = False
        """Whether a jump was decided by a difference so small that the plain evaluator might decide otherwise."""

    def range(self, model: TaylorModel) -> tuple[Values, Values]:
        return model.terms[()], model.terms[()]

    def combination(self, constant: Values, parts: Iterable[tuple[Values, TaylorModel]]) -> TaylorModel:
        terms: dict[Monomial, Values] = {(): constant}
        size = np.abs(constant)
        for factor, model in parts:
            _add_into(terms, model.terms, factor)
            size = size + np.abs(factor) * model.size
        return _at_point(terms, size)

    def product(self, a: TaylorModel, b: TaylorModel) -> TaylorModel:
        terms = {monomial: factor * b.terms[()] for monomial, factor in a.terms.items()}
        _add_into(terms, {monomial: factor for monomial, factor in b.terms.items() if monomial}, a.terms[()])
        return _at_point(terms, a.size * b.size)

    def maximum(self, a: TaylorModel, b: TaylorModel, lead: TaylorModel, reads: Collection[int]) -> TaylorModel:
        is_a = lead.terms[()] >= 0
        terms = {m: np.where(is_a, a.terms.get(m, 0.0), b.terms.get(m, 0.0)) for m in {**a.terms, **b.terms}}
        return _at_point(terms, np.where(is_a, a.size, b.size))

    def _note(self, distance: Values, model: TaylorModel) -> None:
        self.met_near_tie |= bool(np.any((distance != 0) & (np.abs(distance) <= 10 * TIE * model.size)))

    def step(self, model: TaylorModel, at_zero: TaylorModel, reads: Collection[int]) -> TaylorModel:
        self._note(model.terms[()], model)
        return super().step(model, at_zero, reads)

    def floor(self, model: TaylorModel, falls: TaylorModel, reads: Collection[int]) -> TaylorModel:
        self._note(model.terms[()] - np.rint(model.terms[()]), model)
        value = np.floor(model.terms[()] + TIE * model.size)
        return _at_point({**model.terms, (): value}, model.size)


def _at_point(terms: Mapping[Monomial, Values], size: Values) -> TaylorModel:
    return TaylorModel(terms, {}, terms[()], terms[()], size)


def _between(least: Values, most: Values, cause: TaylorModel, reads: Collection[int]) -> TaylorModel:
    flat = TaylorModel({(): (least + most) / 2}, {}, least, most, np.maximum(-least, most))
    return _widened(flat, (most - least) / 2, cause, reads)


def _widened(model: TaylorModel, error: Values, cause: TaylorModel, reads: Collection[int]) -> TaylorModel:
    """Adds an error, and blames each parameter by its part in the range of `cause`."""
    if not np.any(error):
        return model
    parts: dict[int, Values] = dict(cause.errors)
    for monomial, factor in cause.terms.items():
        if monomial:
            _add_into(parts, dict.fromkeys(monomial, np.abs(factor)), 1.0)
    total = sum(parts.values(), 0.0)
    errors = dict(model.errors)
    _add_into(errors, parts, error / np.where(total > 0, total, 1.0))
    if np.any(unexplained := error * (total == 0)):
        _add_into(errors, {min(reads): unexplained}, 1.0)
    return replace(model, errors=errors, size=model.size + error)


def _at_least_as_tight(model: TaylorModel, cause: TaylorModel, reads: Collection[int]) -> TaylorModel:
    """The plain interval, for the records where the error alone is wider than that."""
    if not np.any(worse := model.error > (model.high - model.low) / 2):
        return model
    flat = _between(model.low * worse, model.high * worse, cause, reads)
    return replace(combination(0.0, [(1.0 - worse, model), (1.0, flat)]), low=model.low, high=model.high)
