"""Dual numbers whose value and slope are terms of a graph, so that the plain evaluator can trace a law.

Every operation of `law/arithmetic` that is marked `overridable` comes here once any argument reads an open parameter.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from taxsolver_cli.arrays import Floats, Indices
from taxsolver_cli.data.population import Grouping
from taxsolver_cli.law.arithmetic.dual_numbers import DualNumber
from taxsolver_cli.law.arithmetic.pairs import Pairs, Values
from taxsolver_cli.law.symbolic.graph import ONE, ZERO, Graph, Space, Term

Operand = DualNumber | Values


@dataclass(frozen=True, eq=False, kw_only=True)
class SymbolicNumber(DualNumber):
    """`value` is a Term per person. `slope` and `after` are Terms per pair, or None as in any dual number."""

    algebra: "Algebra"
    tilt: Term | None = None
    """The slope with each rounding as the staircase that it is. It decides which way a tie breaks."""
    is_truth: bool = False

    @cached_property
    def right(self) -> Term:
        return self.algebra.of_member(self.value) if self.after is None else self.after

    def __add__(self, other: Operand) -> DualNumber:
        return self.algebra.combine(Term.__add__, lambda a, b, da, db: da + db, self, other)

    def __mul__(self, other: Operand) -> DualNumber:
        times = self.algebra.times
        return self.algebra.combine(times, lambda a, b, da, db: times(da, b) + times(a, db), self, other)

    def __neg__(self) -> DualNumber:
        return self * -1.0

    def __sub__(self, other: Operand) -> DualNumber:
        return self + -self.algebra.lift(other)

    def __rsub__(self, other: Operand) -> DualNumber:
        return -self + other

    def __truediv__(self, other: Operand) -> DualNumber:
        return self * self.algebra.power(other, -1.0)

    def __rtruediv__(self, other: Operand) -> DualNumber:
        return self.algebra.power(self, -1.0) * other

    __radd__, __rmul__ = __add__, __mul__


class Algebra:
    """The operations on one chunk of a population. Slopes are only traced on request, since they cost far more."""

    def __init__(self, pairs: Pairs, with_slopes: bool) -> None:
        self.pairs, self.with_slopes, self.graph = pairs, with_slopes, Graph()
        people = pairs.population
        self.persons = Space(people.household)
        self.households = self.persons if pairs.alone else Space(np.arange(people.households))
        self.of_pairs = self.persons if pairs.alone else Space(people.household[pairs.earner])

    def parameter(self, position: int) -> SymbolicNumber:
        return SymbolicNumber(self.pairs, self.graph.parameter(position), algebra=self)

    def lift(self, number: Operand) -> SymbolicNumber:
        if isinstance(number, SymbolicNumber):
            return number
        q = number if isinstance(number, DualNumber) else DualNumber(self.pairs, number)
        parts = (q.slope, q.literal.after, q.literal.slope) if self.with_slopes else (None, None, None)
        slope, after, tilt = (None if part is None else _constant(part, self.of_pairs) for part in parts)
        is_truth = slope is None and bool(np.isin(q.value, (0, 1)).all())
        value = _constant(q.value, self.persons)
        return SymbolicNumber(self.pairs, value, slope, after, algebra=self, tilt=tilt, is_truth=is_truth)

    def of_member(self, term: Term) -> Term:
        is_same = self.pairs.alone or term.space is None
        return term if is_same else self.graph.gather(term, self.of_pairs, self.pairs.member)

    def times(self, a: Term, b: Term) -> Term:
        """Where one factor is 0 whatever the parameters are, the other may be undefined."""
        if a.is_zero or b.is_zero:
            return ZERO
        if np.isnan(a.constant).any() or np.isnan(b.constant).any():
            a, b = a.only(b.support), b.only(a.support)
        return self.graph.product(a, b)

    def combine(
        self, function: Callable[..., Term], derivative: Callable[..., Term], *parts: Operand
    ) -> SymbolicNumber:
        """The chain rule. `derivative` takes the values just above the earner's income, and then their slopes."""
        numbers = [self.lift(part) for part in parts]

        def slope(slopes: list[Term | None]) -> Term | None:
            if all(slope is None for slope in slopes):
                return None
            found = derivative(*(q.right for q in numbers), *(slope or ZERO for slope in slopes))
            return None if found.is_zero else found

        after = function(*(q.right for q in numbers)) if any(q.after for q in numbers) else None
        own = slope([q.slope for q in numbers])
        tilt = own if all(_same(q.tilt, q.slope) for q in numbers) else slope([q.tilt for q in numbers])
        return SymbolicNumber(self.pairs, function(*(q.value for q in numbers)), own, after, algebra=self, tilt=tilt)

    def cancelled(self, q: DualNumber) -> DualNumber:
        return q

    def maximum(self, a: Operand, b: Operand) -> DualNumber:
        graph = self.graph

        def derivative(a: Term, b: Term, da: Term, db: Term) -> Term:
            return db if (da - db).is_zero else db + self.times(graph.step(a - b, graph.step(da - db, ZERO)), da - db)

        return self._keeping_truth(self.combine(graph.maximum, derivative, a, b), a, b)

    def minimum(self, a: Operand, b: Operand) -> DualNumber:
        return self._keeping_truth(-self.maximum(-self.lift(a), -self.lift(b)), a, b)

    def _keeping_truth(self, result: DualNumber, *parts: Operand) -> DualNumber:
        return replace(self.lift(result), is_truth=all(self.lift(part).is_truth for part in parts))

    def clip(self, q: DualNumber, low: float, high: float) -> DualNumber:
        return self.minimum(self.maximum(q, low), high)

    def power(self, base: Operand, exponent: float) -> DualNumber:
        graph, exponent = self.graph, float(exponent)

        def derivative(a: Term, da: Term) -> Term:
            return self.times(graph.power(a, exponent - 1).scaled(Term(exponent)), da) if exponent else ZERO

        return self.combine(lambda a: graph.power(a, exponent), derivative, base)

    def _above(self, lead: Operand, or_equal: bool) -> SymbolicNumber:
        q, graph, tie = self.lift(lead), self.graph, ONE if or_equal else ZERO
        after = graph.step(q.right, graph.step(q.tilt or ZERO, tie)) if q.tilt or q.after else None
        return SymbolicNumber(self.pairs, graph.step(q.value, tie), None, after, algebra=self, is_truth=True)

    def compare(self, test: np.ufunc, a: Operand, b: Operand) -> DualNumber:
        lead = self.lift(a) - b
        if test in (np.equal, np.not_equal):
            equal = self._above(lead, True) * self._above(-lead, True)
            return replace(self.lift(equal if test is np.equal else -equal + 1.0), is_truth=True)
        return self._above(lead if test in (np.greater, np.greater_equal) else -lead, bool(test(0, 0)))

    def choose(self, condition: Operand, yes: Operand, no: Operand) -> DualNumber:
        holds = self.lift(condition)
        holds = holds if holds.is_truth else self.lift(self.compare(np.not_equal, holds, 0.0))

        def pick(condition: Term, yes: Term, no: Term) -> Term:
            if not condition.factors:
                return yes.only(condition) + no.only(ONE - condition)
            if np.isnan(no.constant).any():
                return self.times(condition, yes) + self.times(ONE - condition, no)
            return no + self.times(condition, yes - no)

        picked = self.combine(pick, lambda c, a, b, dc, da, db: pick(c, da, db), holds, yes, no)
        return self._keeping_truth(picked, yes, no)

    def floor(self, number: DualNumber) -> DualNumber:
        q, graph = self.lift(number), self.graph
        after = graph.floor(q.right, graph.step(-(q.tilt or ZERO), ZERO)) if q.tilt or q.after else None
        return SymbolicNumber(self.pairs, graph.floor(q.value), q.slope, after, algebra=self)

    def piecewise(
        self, q: DualNumber, knots: Floats, heights: Floats, slopes: Floats, below: float = 0.0
    ) -> DualNumber:
        """As a sum of a kink and a jump at each knot."""
        total: DualNumber = self.lift(below)
        arriving = np.r_[below, heights[:-1] + slopes[:-1] * np.diff(knots)]
        for knot, bend, height, before in zip(knots, np.diff(slopes, prepend=0.0), heights, arriving, strict=True):
            if bend:
                total += self.maximum(q - float(knot), 0.0) * float(bend)
            if not np.isclose(height, before, rtol=1e-12, atol=1e-12 * np.abs(heights).max()):
                total += self._above(q - float(knot), True) * float(height - before)
        return total

    def with_slope(self, number: DualNumber, slope: DualNumber, level: str) -> DualNumber:
        rise, pairs = self.lift(slope).value, self.pairs
        rise = rise if pairs.alone or rise.space is None else self.graph.gather(rise, self.of_pairs, pairs.earner)
        rise = rise.scaled(_constant(pairs.share_unit(level), self.of_pairs)) if self.with_slopes else None
        return SymbolicNumber(pairs, self.lift(number).value, rise, algebra=self, tilt=rise)

    def _rearranged(self, number: DualNumber, level: str, move: Callable[[Term, Space, Grouping], Term]) -> DualNumber:
        q, units = self.lift(number), self.pairs.population.groupings[level]
        slope, after, tilt = (
            t and move(t, self.of_pairs, self.pairs.grouping(level)) for t in (q.slope, q.after, q.tilt)
        )
        return SymbolicNumber(self.pairs, move(q.value, self.persons, units), slope, after, algebra=self, tilt=tilt)

    def unit_sum(self, level: str, q: DualNumber, once_per: str = "person") -> DualNumber:
        def total(term: Term, space: Space, units: Grouping) -> Term:
            first = units.first[units.index]
            return term if units.is_trivial else self.graph.gather(self.graph.scatter(term, space, first), space, first)

        return self._rearranged(q * self.pairs.population.groupings[once_per].is_first, level, total)

    def _of_member_number(self, level: str, q: DualNumber, number: int) -> DualNumber:
        """For everybody, the value of that member of their unit; in a smaller unit, of its last."""

        def take(term: Term, space: Space, units: Grouping) -> Term:
            return self.graph.gather(term, space, _member_number(units, number))

        return self._rearranged(q, level, take)

    def unit_max(self, level: str, q: DualNumber) -> DualNumber:
        largest = int(self.pairs.population.groupings[level].sizes.max())
        return reduce(self.maximum, (self._of_member_number(level, q, number) for number in range(largest)))

    def unit_rank(self, level: str, *keys: DualNumber) -> DualNumber:
        """One more than the number of members who come earlier."""
        units = self.pairs.population.groupings[level]
        everyone, rank = np.arange(len(units.index)), self.lift(1.0)
        for number in range(int(units.sizes.max())):
            other = _member_number(units, number)
            is_earlier: DualNumber = self.lift(1.0 * (other < everyone))
            for key in reversed(keys):
                lead = self.lift(key) - self._of_member_number(level, key, number)
                is_earlier = self.choose(is_earlier, self._above(lead, True), self._above(lead, False))
            rank = self.lift(rank + is_earlier * ((units.spread(units.sizes) > number) & (other != everyone)))
        return rank

    def per_household(self, q: DualNumber, level: str) -> Term:
        """The total of an amount that is due once per unit of a level."""
        people = self.pairs.population
        once = self.lift(q).value.scaled(_constant(people.groupings[level].is_first, self.persons))
        return once if self.pairs.alone else self.graph.scatter(once, self.households, people.household)

    def per_unit(self, q: DualNumber, level: str, of: str, space: Space) -> Term:
        """The same for the units of another level, with the amount split equally over the members of its own."""
        own, units = (self.pairs.population.groupings[name] for name in (level, of))
        shares = self.lift(q).value.scaled(_constant(1 / own.spread(own.sizes), self.persons))
        return shares if space is self.persons else self.graph.scatter(shares, space, units.index)

    def space(self, level: str) -> Space:
        units = self.pairs.population.groupings[level]
        return self.persons if units.is_trivial else Space(units.pick(self.persons.household))

    def marginal(self, q: DualNumber, level: str) -> Term:
        """Counted for the earner in their own unit, and for the first member in each other unit."""
        pairs = self.pairs
        is_first = pairs.of_member(pairs.population.groupings[level].is_first)
        counted = np.where(pairs.share_unit(level), pairs.is_own, is_first)
        slope = (self.lift(q).slope or ZERO).scaled(_constant(counted, self.of_pairs))
        return slope if pairs.alone else self.graph.scatter(slope, self.persons, pairs.earner)


def _constant(values: Values, space: Space) -> Term:
    return Term(np.asarray(values, dtype=np.float64), {}, space) if np.ndim(values) else Term(float(values))


def _same(a: Term | None, b: Term | None) -> bool:
    return a is b or (a is not None and b is not None and a.key == b.key)


def _member_number(units: Grouping, number: int) -> Indices:
    order, starts = np.argsort(units.index, kind="stable"), np.cumsum(units.sizes) - units.sizes
    return order[starts + np.minimum(number, units.sizes - 1)][units.index]
