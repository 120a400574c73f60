"""A rate schedule: marginal rates on an input, which deductions and exemptions may narrow."""

import ast
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from itertools import combinations, pairwise
from math import inf, isnan
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from taxsolver_cli.errors import InputError, Problem
from taxsolver_cli.law.arithmetic import dual_numbers as dual
from taxsolver_cli.law.arithmetic.aggregates import unit_sum
from taxsolver_cli.law.arithmetic.dual_numbers import DualNumber
from taxsolver_cli.law.linked import linked_numbers
from taxsolver_cli.law.rules.base import Line, Linear, R, RuleKind, Wording
from taxsolver_cli.law.rules.tariffs import Figure, Tariff, are_stated, clipped, tariff, unit_tariffs
from taxsolver_cli.spec.expressions.expression import Expression
from taxsolver_cli.spec.models.rules import Bracket, BracketsRule, DeductionRule, ExemptionRule, Value, stated

if TYPE_CHECKING:
    from taxsolver_cli.law.consolidated import Consolidated
    from taxsolver_cli.law.law import Law
    from taxsolver_cli.law.scope import Scope

# An interpolated rate is read to this many decimals, so that one halfway between 10% and 20% is exactly 15%.
DECIMALS = 12
AnyRelief = TypeVar("AnyRelief", bound=DeductionRule | ExemptionRule)


def rate_between(threshold: float, edges: Sequence[float], rates: Sequence[float]) -> float:
    """The interpolated rate at a threshold. Rounding never takes it past the rates on either side."""
    rate = float(np.interp(threshold, edges, rates))
    return rate if rate in rates else min(max(round(rate, DECIMALS), min(rates)), max(rates)) + 0.0


class _Levied(RuleKind[R]):
    """A rule whose amount comes from the rates of a schedule."""

    def amount(self, scope: "Scope", name: str) -> DualNumber:
        schedule = scope.law.parent_schedule(name)
        edges, source = scope.law.schedule(schedule).edges, scope.law.rate_source(schedule)
        thresholds = [scope.number(edge, schedule, "threshold", at) for at, edge in enumerate(edges)]
        rates = [scope.number(rate, source, "rate", at) for at, rate in enumerate(scope.law.rules[source].values)]
        return self._levy(scope, name)(tariff(thresholds, rates, scope.law.schedule(schedule).is_interpolated))

    def terms(self, scope: "Scope", name: str, factor: float) -> Iterator[DualNumber]:
        schedule, levy = scope.law.parent_schedule(name), self._levy(scope, name)
        edges = [scope.number(x, schedule, "threshold", at) for at, x in enumerate(scope.law.schedule(schedule).edges)]
        for unit_tariff in unit_tariffs(edges, scope.law.schedule(schedule).is_interpolated):
            yield levy(unit_tariff) * factor

    def _levy(self, scope: "Scope", name: str) -> Callable[[Tariff], DualNumber]:
        return TaxBase(scope, name).levy


class ReliefKind(_Levied[AnyRelief]):
    """A tax relief. It is worth what it changes in its schedule's tax, after the reliefs that come before it."""

    topic = "Deductions and exemptions"
    deducted: Expression | None = None
    exempt: tuple[float, float] | None = None

    def _levy(self, scope: "Scope", name: str) -> Callable[[Tariff], DualNumber]:
        reliefs = scope.law.reliefs(self.rule.schedule)
        before, after = (TaxBase(scope, self.rule.schedule, reliefs[: reliefs.index(name) + n]) for n in (0, 1))
        return lambda tariff: after.levy(tariff) - before.levy(tariff)

    def heading(self, words: Wording) -> str:
        return f"{self.rule.kind} from {words.rule(self.rule.schedule)}"


def _relief(law: "Law", name: str) -> ReliefKind[Any]:
    kind = law.kind(name)
    assert isinstance(kind, ReliefKind)
    return kind


class TaxBase:
    """A schedule's input, after the given reliefs, for one period and one part of a split."""

    def __init__(self, scope: "Scope", schedule: str, reliefs: Sequence[str] = ()) -> None:
        rule = scope.law.schedule(schedule)
        self.payers = scope.members_of(rule.applies_to, rule.level)
        self.input = scope.read(rule.input, rule.level, self.payers)
        self.exempt: list[tuple[Figure, Figure, DualNumber]] = []
        for name in reliefs:
            relief = _relief(scope.law, name)
            groups, level = relief.rule.applies_to, relief.rule.level
            if relief.deducted:
                deducted = scope.read(relief.deducted, level, scope.members_of([*rule.applies_to, *groups], level))
                deducted *= relief.rule.periods
                self.input -= deducted if level == rule.level else unit_sum(rule.level, deducted, level)
            if relief.exempt:
                start, end = scope.number(relief.exempt[0], name, "start"), scope.number(relief.exempt[1], name, "end")
                stretch = relief.rule.periods / rule.periods
                who = scope.members_of(groups, rule.level) or scope.constant(1.0)
                self.exempt.append((start * stretch, end * stretch, who))
        self.parts: Figure = self._split(scope, rule) * rule.periods
        if rule.split or rule.periods != 1:
            self.input /= self.parts

    def _split(self, scope: "Scope", rule: BracketsRule) -> Figure:
        if rule.split is None:
            return 1.0
        parts = scope.read(rule.split, rule.level, self.payers)
        parts = parts if self.payers is None else dual.choose(self.payers, parts, 1.0)
        if len(unsplit := np.flatnonzero(scope.pairs.per_person(scope.sample(parts)) <= 0)):
            ids = ", ".join(map(str, scope.population.person_ids[unsplit[:3]]))
            cause = f"`{rule.split}` splits the input into 0 parts or fewer for some persons, such as {ids}"
            raise InputError(Problem(cause, f"Give everybody a part: `max({rule.split}, 1)`.", rule.split.place))
        return parts

    def levy(self, tariff: Tariff) -> DualNumber:
        """What the tariff takes from this base. A range that two exemptions cover is exempt once."""
        tax = tariff(self.input)
        for low, high, who in self._exempt_ranges():
            tax -= (tariff(clipped(self.input, low, high)) - tariff(self.input.lift(low))) * who
        tax *= self.parts
        return tax if self.payers is None else tax * self.payers

    def _exempt_ranges(self) -> Iterator[tuple[Figure, Figure, DualNumber]]:
        """Ranges of the input, and how many times each is to be taken off for each person."""
        if are_stated(edges := [edge for start, end, _ in self.exempt for edge in (start, end)]):
            ranges = list(zip(edges[::2], edges[1::2], (who for *_, who in self.exempt), strict=True))
            for low, high in pairwise(sorted(set(edges))):
                if covering := [who for start, end, who in ranges if start <= low and high <= end]:
                    yield low, high, reduce(dual.maximum, covering)
            return
        # Open ends have no order to sort them by, so the overlaps are counted by inclusion and exclusion.
        for count in range(1, len(self.exempt) + 1):
            for some in combinations(self.exempt, count):
                starts, ends, members = (map(self.input.lift, part) for part in zip(*some, strict=True))
                start, end = reduce(dual.maximum, starts), reduce(dual.minimum, ends)
                yield start, dual.maximum(start, end), reduce(dual.minimum, members) * (1.0 if count % 2 else -1.0)


class Brackets(_Levied[BracketsRule]):
    """With 20% from 10,000 and 40% from 50,000, an input of 60,000 has the terms 40,000 and 10,000, and pays 12,000."""

    model, topic, value_name = BracketsRule, "Rate schedules", "rate"

    def __init__(self, rule: BracketsRule) -> None:
        self.rule, self.rates_from, self.can_reopen = rule, rule.rates_from, not rule.rates_from
        self.base = self.multiplicand = rule.input
        self.change_noise = 1e-9 if rule.is_interpolated else 0.0

    @property
    def thresholds(self) -> Sequence[float]:
        return self.rule.edges

    def rising(self) -> Iterator[Sequence[float]]:
        yield self.rule.edges

    def kinks(self) -> Sequence[float]:
        return [edge * self.rule.periods for edge in self.rule.edges]

    def changes(self, values: Sequence[Linear], zero: Linear) -> list[list[Linear]]:
        """An interpolated rate changes where its line bends: by how far it is off the line between its neighbours."""
        if not self.rule.is_interpolated or len(values) < 2:
            return super().changes(values, zero)
        edges, bends = self.rule.edges, []
        for at in range(1, len(edges) - 1):
            share = (edges[at] - edges[at - 1]) / (edges[at + 1] - edges[at - 1])
            bends.append([values[at] - values[at - 1] - (values[at + 1] - values[at - 1]) * share])
        return [[values[0], values[1] - values[0]], *bends, [values[-1] - values[-2]]]

    def with_values(self, values: Sequence[Any]) -> BracketsRule:
        pairs = zip(self.rule.edges, values, strict=True)
        brackets = tuple(Bracket.model_construct(threshold=threshold, rate=rate) for threshold, rate in pairs)
        return self.rule.edited({"thresholds", "rate", "rates_from", "ends_at_zero"}, brackets=brackets)

    def value_at(self, threshold: float | None) -> Value:
        if threshold is None:
            return None
        edges, rates = self.rule.edges, self.rule.values
        at = bisect_right(edges, threshold)
        if not self.rule.is_interpolated or at in (0, len(edges)) or edges[at - 1] == threshold:
            return (0.0, *rates)[at]
        before, after = rates[at - 1 : at + 1]
        if not (isinstance(before, float) and isinstance(after, float)):
            return None
        return rate_between(threshold, edges[at - 1 : at + 1], [before, after])

    def merged(self) -> BracketsRule:
        """Brackets with named or chosen numbers all stay, so that those can be read back and set apart again."""
        if not self.rule.brackets or any(linked_numbers(self.rule.brackets)):
            return self.rule
        if self.rule.is_interpolated:
            return self._straightened(self.rule.brackets)
        pairs = zip(self.rule.brackets, [None, *self.rule.values], strict=False)
        return self.rule.edited(brackets=tuple(bracket for bracket, before in pairs if bracket.rate != before))

    def _straightened(self, brackets: Sequence[Bracket]) -> BracketsRule:
        """Only the thresholds where the line bends, provided that the others' rates can be read back exactly."""
        if self.rule.has_open_values:
            return self.rule
        kept = sorted({0, *self.changed_at([stated(bracket.rate) for bracket in brackets])})
        short = Brackets(self.rule.edited(brackets=tuple(brackets[at] for at in kept)))
        return short.rule if tuple(map(short.value_at, self.rule.edges)) == self.rule.values else self.rule

    def summary(self) -> dict[str, Any]:
        brackets = [{"threshold": row["threshold"], "rate": row["rate"]} for row in self.cells()]
        shape = {key: str(value) for key, value in self._shape().items()}
        return {"brackets": brackets, **shape, **super().summary()}

    def _shape(self) -> dict[str, Any]:
        shape = {"split": self.rule.split, "interpolate": self.rule.is_interpolated and self.rule.interpolate}
        return {key: value for key, value in shape.items() if value}

    def cells(self) -> Iterator[dict[str, Any]]:
        rule = self.rule
        for (threshold, top), rate in zip(pairwise([*rule.edges, None]), rule.values, strict=True):
            yield {"input": rule.input, "threshold": threshold, "up_to": top, "rate": rate, **self._shape()}

    def heading(self, words: Wording) -> str:
        is_credit = all(isinstance(rate, float) and rate <= 0 for rate in self.rule.values) or not self.rule.refundable
        per = "" if self.rule.level == "person" else f", per {self.rule.level.replace('_', ' ')}"
        split = self.rule.split
        per += f", split into {split if split.number else words.term(split)} equal parts" if split else ""
        per += ", at a rate that runs evenly from each line to the next" if self.rule.is_interpolated else ""
        return f"{'credit' if is_credit else 'tax'} on {words.term(self.rule.input)}{per}"

    def lines(self, old: BracketsRule | None, words: Wording) -> Iterator[Line]:
        if any(map(isnan, self.rule.edges)):
            # A recovery has left a threshold open, so a bracket is known by its place alone.
            for low, rate in zip(self.rule.edges, self.rule.values, strict=True):
                yield Line(f"from {words.number(low)}: {words.percent(rate if isinstance(rate, float) else None)}")
            return
        edges = {*(self.merged() if self.rule.is_stated else self.rule).edges}
        edges.update(Brackets(old).merged().edges if old and old.is_stated else ())
        for low, high in pairwise([*sorted(edges), inf]):
            upper = "and over" if high == inf else f"to {words.number(high)}"
            is_point = self.rule.is_interpolated and high != inf
            yield Line(f"at {words.number(low)}" if is_point else f"{words.number(low)} {upper}", threshold=low)

    def consolidate(self, total: "Consolidated", name: str) -> bool:
        """A split schedule has other thresholds for each payer, and an interpolated one is not piecewise linear."""
        rule, law = self.rule, total.law
        if rule.split or rule.is_interpolated:
            return False
        deducted, shift, exempt = "", 0.0, []
        for relief_name in filter(total.applies, law.reliefs(name)):
            relief = _relief(law, relief_name)
            if relief.rule.scale != 1 or (relief.deducted and relief.rule.level != rule.level):
                total.apart.append(relief_name)
            elif relief.exempt:
                exempt.append([end * relief.rule.periods for end in relief.exempt])
            elif relief.deducted and relief.deducted.number is not None:
                shift += relief.deducted.number * relief.rule.periods
            else:
                times = "" if relief.rule.periods == 1 else f"{relief.rule.periods:g} * "
                deducted += f" - {times}({relief.deducted})"
        binds_loosely = deducted and not isinstance(rule.input.tree, ast.Name | ast.Call | ast.BinOp)
        input = f"({rule.input}){deducted}" if binds_loosely else f"{rule.input}{deducted}"
        rates, before = [0.0, *map(stated, law.rules[law.rate_source(name)].values)], 0.0
        edges = self.kinks()
        for edge in sorted({*edges, *(end for pair in exempt for end in pair)}):
            is_exempt = any(start <= edge < end for start, end in exempt)
            rate = 0.0 if is_exempt else rates[bisect_right(edges, edge)] * stated(rule.scale)
            total.change(rule.level, input, edge + shift, rate - before)
            before = rate
        return True
