"""Numbers that know how they move with one member's income, and how far it can rise before their formula changes.

Every operation of `law/arithmetic` that is marked `overridable` comes here once an argument reads that income. So the
plain evaluator itself finds the next kink or jump, however deep in a law's expressions it lies.
"""

from dataclasses import dataclass, replace

import numpy as np

from taxsolver_cli.arrays import Floats
from taxsolver_cli.data.population import Grouping
from taxsolver_cli.law.arithmetic.aggregates import unit_rank
from taxsolver_cli.law.arithmetic.dual_numbers import DualNumber
from taxsolver_cli.law.arithmetic.pairs import Pairs, Values

Operand = DualNumber | Values
# Two numbers, or two slopes, that differ by less than this share of their size are equal.
NOISE = 1e-14
# Where a crossing is only estimated, this much of the way is gone at a time, so that it is never overshot.
CAUTION = 0.9
# A staircase has no end, so past this many steps it counts as a ramp.
MOST_STAIRS = 500


@dataclass(frozen=True, eq=False, kw_only=True)
class Stretch(DualNumber):
    """Per person, `value + tilt * d + curve * d**2` as the earner's income rises by `d`, for `d` up to `reach`.

    At an income of 4,000, `max(income - 10_000, 0)` has the value 0, the tilt 0 and the reach 6,000.
    """

    algebra: "Stretches"
    tilt: Values = 0.0
    curve: Values = 0.0
    reach: Values = np.inf
    is_rough: bool = False
    """Whether the polynomial may be only an approximation. Its reach is then short."""

    def __add__(self, other: Operand) -> "Stretch":
        b = self.algebra.lift(other)
        parts = _plus(self.value, b.value), _plus(self.tilt, b.tilt), _plus(self.curve, b.curve)
        return self.algebra.number(*parts, _nearer(self.reach, b.reach), self, b)

    def __mul__(self, other: Operand) -> "Stretch":
        a, b = self, self.algebra.lift(other)
        tilt = _plus(_times(a.tilt, b.value), _times(a.value, b.tilt))
        curve = _plus(_plus(_times(a.curve, b.value), _times(a.value, b.curve)), _times(a.tilt, b.tilt))
        # Nothing that happens to one factor matters while the other stays 0.
        reach = _nearer(a.reach, b.reach)
        for factor in () if _is_scalar(reach, np.inf) else (b, a):
            if np.any(is_zero := factor.value == 0):
                reach = np.where(is_zero & (factor.tilt == 0) & (factor.curve == 0), factor.reach, reach)
        product = self.algebra.number(a.value * b.value, tilt, curve, reach, a, b)
        higher = _plus(_times(a.curve, b.tilt), _times(b.curve, _plus(a.tilt, a.curve)))
        return self.algebra.roughened(product, higher != 0)

    def __neg__(self) -> "Stretch":
        return self.algebra.number(-self.value, -self.tilt, -self.curve, self.reach, self)

    def __sub__(self, other: Operand) -> "Stretch":
        return self + -self.algebra.lift(other)

    def __rsub__(self, other: Operand) -> "Stretch":
        return -self + other

    def __truediv__(self, other: Operand) -> "Stretch":
        b = self.algebra.lift(other)
        quotient = np.divide(self.value, b.value)
        return replace(self * self.algebra.power(b, -1.0), value=np.where(np.isinf(quotient), np.nan, quotient))

    def __rtruediv__(self, other: Operand) -> "Stretch":
        return self.algebra.lift(other) / self

    __radd__, __rmul__ = __add__, __mul__


def _is_scalar(values: Values, number: float) -> bool:
    return isinstance(values, float) and values == number


def _plus(a: Values, b: Values) -> Values:
    return a if _is_scalar(b, 0.0) else b if _is_scalar(a, 0.0) else a + b


def _times(a: Values, b: Values) -> Values:
    return 0.0 if _is_scalar(a, 0.0) or _is_scalar(b, 0.0) else a * b


def _nearer(a: Values, b: Values) -> Values:
    return a if _is_scalar(b, np.inf) or a is b else b if _is_scalar(a, np.inf) else np.fmin(a, b)


def _either(first: Values, a: Values, b: Values) -> Values:
    return a if a is b or (isinstance(a, float) and _is_scalar(b, a)) else np.where(first, a, b)


def _to_zero(q: Stretch) -> Values:
    """How far it is to where the number next passes 0."""
    if _is_scalar(q.tilt, 0.0) and _is_scalar(q.curve, 0.0):
        return np.inf
    ahead = np.divide(-q.value, q.tilt)
    ahead = np.where((ahead > 0) & (np.abs(q.tilt) > NOISE), ahead, np.inf)
    if not np.any(is_curved := q.curve != 0):
        return ahead
    half = -(q.tilt + np.copysign(np.sqrt(q.tilt**2 - 4 * q.curve * q.value), q.tilt)) / 2
    roots = [np.where(root > 0, root, np.inf) for root in (half / q.curve, q.value / half)]
    return np.where(is_curved, np.minimum(*roots) * (CAUTION if q.is_rough else 1.0), ahead)


class Stretches:
    """The operations on one population. `stride` is how far, per person, an approximation is trusted."""

    def __init__(self, pairs: Pairs, stride: Floats) -> None:
        self.pairs, self.stride = pairs, stride
        self.steepest = 0.0
        """The largest tilt of what was rounded last."""

    def number(self, value: Values, tilt: Values, curve: Values, reach: Values, *parts: Stretch) -> Stretch:
        is_rough = any(part.is_rough for part in parts)
        return Stretch(self.pairs, value, algebra=self, tilt=tilt, curve=curve, reach=reach, is_rough=is_rough)

    def lift(self, q: Operand) -> Stretch:
        if isinstance(q, Stretch):
            return q
        return Stretch(self.pairs, q.value if isinstance(q, DualNumber) else q, algebra=self)

    def roughened(self, q: Stretch, where: Values) -> Stretch:
        if not np.any(where):
            return q
        return replace(q, reach=np.where(where, np.fmin(q.reach, self.stride), q.reach), is_rough=True)

    def _picked(self, first: Values, a: Stretch, b: Stretch, reach: Values) -> Stretch:
        parts = _either(first, a.value, b.value), _either(first, a.tilt, b.tilt), _either(first, a.curve, b.curve)
        return self.number(*parts, reach, a, b)

    def cancelled(self, q: Stretch) -> Stretch:
        return q

    def power(self, q: Stretch, exponent: float) -> Stretch:
        value = np.power(q.value, exponent)
        value = np.where(np.isfinite(value), value, np.nan)
        if not np.any(moves := (q.tilt != 0) | (q.curve != 0)) or exponent == 0:
            return replace(q, value=value, tilt=0.0, curve=0.0)
        if exponent in (1, 2):
            return q * q if exponent == 2 else q
        first = np.where(moves, exponent * np.power(q.value, exponent - 1), 0.0)
        second = np.where(moves, exponent * (exponent - 1) / 2 * np.power(q.value, exponent - 2), 0.0)
        reach = _nearer(q.reach, _to_zero(q))
        return self.roughened(self.number(value, first * q.tilt, first * q.curve + second * q.tilt**2, reach), moves)

    def maximum(self, a: Operand, b: Operand) -> Stretch:
        lead = (a := self.lift(a)) - (b := self.lift(b))
        picked = self._picked(lead.value >= 0, a, b, _nearer(lead.reach, _to_zero(lead)))
        return replace(picked, value=np.maximum(a.value, b.value))

    def minimum(self, a: Operand, b: Operand) -> Stretch:
        lead = (a := self.lift(a)) - (b := self.lift(b))
        picked = self._picked(lead.value <= 0, a, b, _nearer(lead.reach, _to_zero(lead)))
        return replace(picked, value=np.minimum(a.value, b.value))

    def clip(self, q: Stretch, low: float, high: float) -> Stretch:
        return self.minimum(self.maximum(q, low), high)

    def choose(self, condition: DualNumber, yes: Operand, no: Operand) -> Stretch:
        test, a, b = self.lift(condition), self.lift(yes), self.lift(no)
        holds = test.value != 0
        picked = self._picked(holds, a, b, _nearer(test.reach, _either(holds, a.reach, b.reach)))
        undefined = np.isnan(test.value)
        return replace(picked, value=np.where(undefined, np.nan, picked.value)) if np.any(undefined) else picked

    def compare(self, test: np.ufunc, a: Operand, b: Operand) -> Stretch:
        lead = (a := self.lift(a)) - b
        lead = replace(lead, value=np.where(np.abs(lead.value) <= NOISE * np.abs(a.value), 0.0, lead.value))
        outcome = np.where(np.isnan(lead.value), np.nan, test(lead.value, 0.0))
        return self.number(outcome, 0.0, 0.0, _nearer(lead.reach, _to_zero(lead)))

    def _between(self, q: Stretch, low: Values, high: Values) -> Values:
        """How far the number stays between two others."""
        return _nearer(q.reach, _nearer(_to_zero(q - low), _to_zero(q - high)))

    def floor(self, q: Stretch) -> Stretch:
        self.steepest = float(np.nanmax(np.abs(q.tilt), initial=0.0))
        whole = np.floor(q.value + NOISE * np.abs(q.value))
        stairs = self.number(whole, 0.0, 0.0, self._between(q, whole, whole + 1))
        is_ramp = (np.abs(q.value) > MOST_STAIRS) & (q.tilt != 0)
        return self._picked(is_ramp, q, stairs, np.where(is_ramp, q.reach, stairs.reach))

    def piecewise(self, q: Stretch, knots: Floats, heights: Floats, slopes: Floats, below: float = 0.0) -> Stretch:
        piece = np.searchsorted(knots, q.value + NOISE * np.abs(q.value), side="right")
        ends, slope = np.r_[-np.inf, knots, np.inf], np.r_[0.0, slopes][piece]
        value = np.r_[below, heights][piece] + slope * (q.value - np.r_[knots[0], knots][piece])
        reach = self._between(q, ends[piece], ends[piece + 1])
        return self.number(value, _times(slope, q.tilt), _times(slope, q.curve), reach, q)

    def _nearest_in(self, units: Grouping, reach: Values) -> Values:
        return reach if np.ndim(reach) == 0 or units.is_trivial else -units.highest(-reach)

    def unit_sum(self, level: str, q: Stretch, once_per: str = "person") -> Stretch:
        units, parts = (self.pairs.population.groupings[name] for name in (level, once_per))

        def total(values: Values) -> Values:
            if _is_scalar(values, 0.0):
                return 0.0
            return units.total(self.pairs.per_person(values if parts.is_trivial else values * parts.is_first))

        return self.number(total(q.value), total(q.tilt), total(q.curve), self._nearest_in(units, q.reach), q)

    def unit_max(self, level: str, q: Stretch) -> Stretch:
        units, values = self.pairs.population.groupings[level], self.pairs.per_person(q.value)
        highest = units.highest(values)
        tilt, curve = (units.highest(np.where(values == highest, part, -np.inf)) for part in (q.tilt, q.curve))
        leader = self.number(highest, tilt, curve, np.inf, q)
        return replace(leader, reach=self._nearest_in(units, _nearer(q.reach, _to_zero(leader - q))))

    def unit_rank(self, level: str, *keys: DualNumber) -> Stretch:
        """A rank can only change where two members' keys meet, so each is compared with each."""
        pairs, units = self.pairs, self.pairs.population.groupings[level]
        ranks = unit_rank(level, *(DualNumber(pairs, k.value) if isinstance(k, Stretch) else k for k in keys))
        reach = np.full(len(units.index), np.inf)
        for key in (key for key in keys if isinstance(key, Stretch)):
            parts = (pairs.of_earner(part) - pairs.of_member(part) for part in (key.value, key.tilt, key.curve))
            value, tilt, curve = parts
            meet = np.where(pairs.share_unit(level), _to_zero(self.number(value, tilt, curve, np.inf, key)), np.inf)
            reach = np.fmin(reach, _nearer(key.reach, np.fmin.reduceat(pairs.per_pair(meet), pairs.starts)))
        return self.number(ranks.value, 0.0, 0.0, self._nearest_in(units, reach))
