"""Dual numbers (forward-mode differentiation): values with their right-hand slope in each earner's income.

Laws are written in decimals, which binary fractions miss by a little. So two numbers that are within their error
bounds of each other count as equal wherever something is decided: in a comparison, a rounding or a look-up, and at a
kink. Each number's bound comes from running error analysis, and is about 1e-15 of the amounts that went into a number.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, wraps
from typing import Any, TypeVar, cast

import numpy as np

from taxsolver_cli.arrays import Floats
from taxsolver_cli.formulation import Change, applies
from taxsolver_cli.law.arithmetic.pairs import Pairs, Values

# Twice the most that one rounding can cost, as a share of the result.
EPSILON = float(np.finfo(np.float64).eps)

Operation = TypeVar("Operation", bound=Callable[..., "DualNumber"])


def overridable(operation: Operation) -> Operation:
    """Leaves an operation to another kind of number, if any argument brings an `algebra` of its own."""

    @wraps(operation)
    def dispatch(*arguments: Any) -> "DualNumber":
        algebra = next((part.algebra for part in arguments if hasattr(part, "algebra")), None)
        return (getattr(algebra, operation.__name__) if algebra else operation)(*arguments)

    return cast(Operation, dispatch)


@dataclass(frozen=True, eq=False)
class DualNumber:
    """A value per person. A condition is 0 or 1, and what is undefined is NaN.

    At an income of 30,000, `maximum(income - 10_000, 0) * 0.2` has the value 4,000 and the slope 0.2.
    """

    pairs: Pairs
    value: Values
    slope: Values | None = None
    """Per pair; None for zero. Rounding passes on the slope of what it rounds."""
    after: Values | None = None
    """Per pair, the value just above the earner's income; None unless somebody sits exactly on a jump."""
    error: Values | None = None
    """How far arithmetic may have taken the value from the decimal one; None for a number as it was given."""
    stepped: "DualNumber | None" = None
    """The same values with each rounding as the staircase that it is; None if nothing that moves was rounded."""

    @property
    def right(self) -> Values:
        return self.pairs.of_member(self.value) if self.after is None else self.after

    @property
    def rise(self) -> Values:
        return 0.0 if self.slope is None else self.slope

    @property
    def literal(self) -> "DualNumber":
        """What decides a jump: `income // 1_000 == 3` stays true just above 3,500, though its left side has a slope."""
        return self.stepped or self

    @property
    def noise(self) -> Values:
        return EPSILON * np.abs(self.value) if self.error is None else self.error

    @cached_property
    def ahead(self) -> Values:
        """`right`, moved along its slope past any threshold that only its error keeps it from."""
        if self.error is None or not applies(Change.DECIMAL_ARITHMETIC):
            return self.right
        return self.right + np.sign(self.rise) * self.pairs.of_member(self.error)

    @overridable
    def with_slope(self, slope: "DualNumber", level: str) -> "DualNumber":
        """The same values, which rise by `slope` with the income of each member of a unit."""
        rise = self.pairs.of_earner(self.pairs.per_person(slope.value)) * self.pairs.share_unit(level)
        return DualNumber(self.pairs, self.value, rise, error=self.error)

    def lift(self, other: "DualNumber | Values") -> "DualNumber":
        return other if isinstance(other, DualNumber) else DualNumber(self.pairs, other)

    def __add__(self, other: "DualNumber | Values") -> "DualNumber":
        return combine(np.add, lambda a, b: a.rise + b.rise, _sum_error, self, self.lift(other))

    def __sub__(self, other: "DualNumber | Values") -> "DualNumber":
        return combine(np.subtract, lambda a, b: a.rise - b.rise, _sum_error, self, self.lift(other))

    def __mul__(self, other: "DualNumber | Values") -> "DualNumber":
        if isinstance(other, float) and other == 1:
            return self
        return combine(np.multiply, _product_slope, _product_error, self, self.lift(other))

    def __truediv__(self, other: "DualNumber | Values") -> "DualNumber":
        return combine(_divide, _quotient_slope, _quotient_error, self, self.lift(other))

    def __neg__(self) -> "DualNumber":
        return combine(np.negative, lambda a: -a.rise, _same_error, self)


def also_stepped(operation: Operation) -> Operation:
    """Applies an operation to the `stepped` form of its arguments as well."""

    @wraps(operation)
    def both(*arguments: Any) -> DualNumber:
        result = operation(*arguments)
        if not any(isinstance(part, DualNumber) and part.stepped for part in arguments):
            return result
        literal = (part.literal if isinstance(part, DualNumber) else part for part in arguments)
        return replace(result, stepped=operation(*literal))

    return cast(Operation, both)


@also_stepped
def combine(
    function: Callable[..., Values],
    slope: Callable[..., Values] | None,
    error: Callable[..., Values | None] | None,
    *parts: DualNumber,
) -> DualNumber:
    """Apply a function to the values, `slope` to the quantities where any moves, and `error` to the result and them."""
    moves = slope is not None and any(part.slope is not None for part in parts)
    jumps = any(part.after is not None for part in parts)
    value = function(*(part.value for part in parts))
    return DualNumber(
        parts[0].pairs,
        value,
        slope(*parts) if slope and moves else None,
        function(*(part.right for part in parts)) if jumps else None,
        error(value, *parts) if error else None,
    )


def _same_error(_: Values, q: DualNumber) -> Values | None:
    return q.error


def _sum_error(value: Values, a: DualNumber, b: DualNumber) -> Values:
    return a.noise + b.noise + EPSILON / 2 * np.abs(value)


def _product_error(value: Values, a: DualNumber, b: DualNumber) -> Values:
    if a.error is None and b.error is None:
        return 2 * EPSILON * np.abs(value)
    return a.noise * np.abs(b.value) + b.noise * np.abs(a.value) + EPSILON / 2 * np.abs(value)


def _quotient_error(value: Values, a: DualNumber, b: DualNumber) -> Values:
    return (a.noise + b.noise * np.abs(value)) / np.abs(b.value) + EPSILON / 2 * np.abs(value)


def _error_of_either(first: Values, a: DualNumber, b: DualNumber) -> Values | None:
    return None if a.error is None and b.error is None else np.where(first, a.noise, b.noise)


def _product_slope(a: DualNumber, b: DualNumber) -> Values:
    if a.slope is None or b.slope is None:
        return a.right * b.slope if a.slope is None else a.slope * b.right
    return a.slope * b.right + a.right * b.slope


def _quotient_slope(a: DualNumber, b: DualNumber) -> Values:
    return (a.rise - a.right / b.right * b.rise) / b.right


def _defined(values: Values) -> Values:
    return np.where(np.isfinite(values), values, np.nan)


def _divide(a: Values, b: Values) -> Values:
    return _defined(np.divide(a, b))


def leeway(*parts: DualNumber) -> Values | None:
    """Per person, the difference up to which these numbers are equal as decimals; None if only none at all is."""
    if all(part.error is None for part in parts) or not applies(Change.DECIMAL_ARITHMETIC):
        return None
    return sum(part.noise for part in parts)


def _zeroed(values: Values, within: Values | None) -> Values:
    return values if within is None else np.where(np.abs(values) <= within, 0.0, values)


def _lead(a: DualNumber, b: DualNumber) -> Values:
    """Per pair, by how much the first is above the second just above the earner's income."""
    return _zeroed(a.right - b.right, a.pairs.of_member(leeway(a, b)))


@overridable
@also_stepped
def cancelled(q: DualNumber) -> DualNumber:
    """A sum whose terms cancel as decimals is exactly 0, so that it is false and cannot be divided by."""
    within = leeway(q)
    after = None if q.after is None else _zeroed(q.after, q.pairs.of_member(within))
    return replace(q, value=_zeroed(q.value, within), after=after)


@overridable
def power(base: DualNumber, exponent: float) -> DualNumber:
    def slope(q: DualNumber) -> Values:
        return np.where(q.rise * exponent == 0, 0.0, exponent * np.power(q.right, exponent - 1) * q.rise)

    def error(value: Values, q: DualNumber) -> Values:
        return np.abs(value) * (abs(exponent) * q.noise / np.where(q.value == 0, 1.0, np.abs(q.value)) + EPSILON)

    return combine(lambda value: _defined(np.power(value, exponent)), slope, error, base)


@overridable
def maximum(a: DualNumber, b: DualNumber | Values) -> DualNumber:
    return _extreme(np.maximum, 1.0, a, a.lift(b))


@overridable
def minimum(a: DualNumber, b: DualNumber | Values) -> DualNumber:
    return _extreme(np.minimum, -1.0, a, a.lift(b))


def _extreme(pick: np.ufunc, sign: float, a: DualNumber, b: DualNumber) -> DualNumber:
    def slope(p: DualNumber, q: DualNumber) -> Values:
        lead = sign * _lead(p, q)
        return np.where(lead > 0, p.rise, np.where(lead < 0, q.rise, pick(p.rise, q.rise)))

    return combine(pick, slope, lambda value, p, q: _error_of_either(value == p.value, p, q), a, b)


def between(q: DualNumber, low: DualNumber, high: DualNumber) -> DualNumber:
    return minimum(maximum(q, low), high)


def absolute(q: DualNumber) -> DualNumber:
    return maximum(q, -q)


def _slope_inside(q: DualNumber, low: float, high: float) -> Values:
    x = q.ahead
    return q.slope * (((x > low) & (x < high)) | ((x == low) & (q.rise > 0)) | ((x == high) & (q.rise < 0)))


@overridable
def clip(q: DualNumber, low: float, high: float) -> DualNumber:
    return combine(lambda value: np.clip(value, low, high), lambda q: _slope_inside(q, low, high), _same_error, q)


def part_between(q: DualNumber, low: float, high: float) -> DualNumber:
    """How much of a bracket is filled. It goes into the matrices, which decide nothing, so no error is kept."""
    return combine(lambda value: np.clip(value, low, high) - low, lambda q: _slope_inside(q, low, high), None, q)


def _pick(condition: Values, yes: Values, no: Values) -> Values:
    picked = np.where(condition != 0, yes, no)
    undefined = np.isnan(condition)
    return np.where(undefined, np.nan, picked) if undefined.any() else picked


@overridable
def choose(condition: DualNumber, yes: DualNumber | Values, no: DualNumber | Values) -> DualNumber:
    """What the other branch holds does not matter, even if it is undefined."""
    if condition.slope is not None:
        condition = compare(np.not_equal, condition, 0.0)
    return combine(
        _pick,
        lambda c, a, b: np.where(c.right != 0, a.rise, b.rise),
        lambda _, c, a, b: _error_of_either(c.value != 0, a, b),
        *(condition, condition.lift(yes), condition.lift(no)),
    )


@overridable
def compare(test: np.ufunc, a: DualNumber, b: DualNumber | Values) -> DualNumber:
    def outcome(lead: Values) -> Values:
        return np.where(np.isnan(lead), np.nan, test(lead, 0.0))

    a, b = a.literal, a.lift(b).literal
    value = outcome(_zeroed(a.value - b.value, leeway(a, b)))
    if all(part.slope is None and part.after is None for part in (a, b)):
        return DualNumber(a.pairs, value)
    lead = _lead(a, b)
    result = DualNumber(a.pairs, value, None, None if a.after is None and b.after is None else outcome(lead))
    return _with_jumps(result, (lead == 0) & (a.rise != b.rise), lambda: test(a.rise, b.rise))


def _whole_if_near(values: Values, within: Values | None) -> Values:
    if within is None:
        return values
    nearest = np.rint(values)
    return np.where(np.abs(values - nearest) <= within, nearest, values)


@overridable
def floor(q: DualNumber) -> DualNumber:
    """Rounding an income does not change the rate on the next hundred of it, so the slope is passed on."""
    stairs = _staircase(q.literal)
    if q.slope is None or not applies(Change.ROUNDING_SLOPES):
        return stairs
    after = None if q.after is None else np.floor(_whole_if_near(q.after, q.pairs.of_member(leeway(q))))
    return DualNumber(q.pairs, stairs.value, q.slope, after, None, stairs)


def _staircase(q: DualNumber) -> DualNumber:
    within = leeway(q)
    after = None if q.after is None else _whole_if_near(q.after, q.pairs.of_member(within))
    q = replace(q, value=_whole_if_near(q.value, within), after=after)
    result = combine(np.floor, None, None, q)
    return _with_jumps(result, (q.rise < 0) & (q.right == result.right), lambda: result.right - 1)


def ceil(q: DualNumber) -> DualNumber:
    return -floor(-q)


def _with_jumps(q: DualNumber, where: Values, after: Callable[[], Values]) -> DualNumber:
    return replace(q, after=np.where(where, after(), q.right)) if np.any(where) else q


@overridable
@also_stepped
def piecewise(q: DualNumber, knots: Floats, heights: Floats, slopes: Floats, below: float = 0.0) -> DualNumber:
    """From each knot on, its height plus its slope times the distance; `below` before the first."""
    starts, heights, slopes = np.r_[knots[0], knots], np.r_[below, heights], np.r_[0.0, slopes]

    def height(x: Values, piece: Values) -> Values:
        return heights[piece] + slopes[piece] * (x - starts[piece])

    within = leeway(q)
    within = 0.0 if within is None else within
    piece = np.searchsorted(knots, q.value + within, side="right")
    value, error = height(q.value, piece), None
    if slopes.any():
        # A height is a sum over the pieces before it, and a rate a quotient of two differences at the worst.
        steepest = np.maximum.accumulate(np.abs(slopes))
        sizes = np.maximum.accumulate(np.abs(heights)) + 2 * steepest * np.maximum.accumulate(np.abs(starts))
        error = (4 * EPSILON * sizes)[piece] + 4 * steepest[piece] * q.noise
    if q.slope is None and q.after is None:
        return DualNumber(q.pairs, value, error=error)
    x, within = q.right, q.pairs.of_member(within)
    ahead = q.pairs.of_member(piece) if q.after is None else np.searchsorted(knots, x + within, side="right")
    falls = q.rise < 0
    falling_off = np.any(falls) and falls & (x - within <= starts[ahead]) & (ahead > 0)
    ahead = ahead - falling_off
    jumps = q.after is not None or np.any(falling_off)
    return DualNumber(q.pairs, value, slopes[ahead] * q.rise, height(x, ahead) if jumps else None, error)


def tariff(thresholds: Sequence[float], rates: Sequence[float]) -> Callable[[DualNumber], DualNumber]:
    """The tax on an input at these marginal rates."""
    knots, slopes = np.array(thresholds), np.array(rates)
    heights = np.r_[0.0, np.cumsum(slopes[:-1] * np.diff(knots))]
    return lambda q: piecewise(q, knots, heights, slopes)
