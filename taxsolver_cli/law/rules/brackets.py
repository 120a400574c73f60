"""A rate schedule: marginal rates on an input, which deductions and exemptions may narrow."""

import ast
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from functools import partial, reduce
from itertools import pairwise
from math import inf
from typing import TYPE_CHECKING, Any, TypeVar

from taxsolver_cli.law.arithmetic import dual_numbers as dual
from taxsolver_cli.law.arithmetic.aggregates import unit_sum
from taxsolver_cli.law.arithmetic.dual_numbers import DualNumber
from taxsolver_cli.law.rules.base import Line, R, RuleKind, Wording
from taxsolver_cli.spec.expressions.expression import Expression
from taxsolver_cli.spec.models.rules import Bracket, BracketsRule, DeductionRule, ExemptionRule, Value, stated

if TYPE_CHECKING:
    from taxsolver_cli.law.consolidated import Consolidated
    from taxsolver_cli.law.law import Law
    from taxsolver_cli.law.scope import Scope

Tariff = Callable[[DualNumber], DualNumber]
AnyRelief = TypeVar("AnyRelief", bound=DeductionRule | ExemptionRule)


class _Levied(RuleKind[R]):
    """A rule whose amount comes from the rates of a schedule."""

    def amount(self, scope: "Scope", name: str) -> DualNumber:
        schedule = scope.law.parent_schedule(name)
        edges, source = scope.law.schedule(schedule).edges, scope.law.rate_source(schedule)
        thresholds = [scope.number(edge, schedule, "threshold", at) for at, edge in enumerate(edges)]
        rates = [scope.number(rate, source, "rate", at) for at, rate in enumerate(scope.law.rules[source].values)]
        return self._levy(scope, name)(dual.tariff(thresholds, rates))

    def terms(self, scope: "Scope", name: str, factor: float) -> Iterator[DualNumber]:
        schedule, levy = scope.law.parent_schedule(name), self._levy(scope, name)
        edges = [scope.number(x, schedule, "threshold", at) for at, x in enumerate(scope.law.schedule(schedule).edges)]
        for low, high in pairwise([*edges, inf]):
            yield levy(partial(dual.part_between, low=low, high=high)) * factor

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
        return f"{self.rule.kind} from {words.name(self.rule.schedule)}"


def _relief(law: "Law", name: str) -> ReliefKind[Any]:
    kind = law.kind(name)
    assert isinstance(kind, ReliefKind)
    return kind


class TaxBase:
    """A schedule's input, after the given reliefs."""

    def __init__(self, scope: "Scope", schedule: str, reliefs: Sequence[str] = ()) -> None:
        rule = scope.law.schedule(schedule)
        self.payers = scope.members_of(rule.applies_to, rule.level)
        self.input = scope.read(rule.input, rule.level, self.payers)
        self.exempt: list[tuple[float, float, DualNumber]] = []
        for name in reliefs:
            relief = _relief(scope.law, name)
            groups, level = relief.rule.applies_to, relief.rule.level
            if relief.deducted:
                deducted = scope.read(relief.deducted, level, scope.members_of([*rule.applies_to, *groups], level))
                self.input -= deducted if level == rule.level else unit_sum(rule.level, deducted, level)
            if relief.exempt:
                start, end = scope.number(relief.exempt[0], name, "start"), scope.number(relief.exempt[1], name, "end")
                self.exempt.append((start, end, scope.members_of(groups, rule.level) or scope.constant(1.0)))

    def levy(self, tariff: Tariff) -> DualNumber:
        """What the tariff takes from this base. A range that two exemptions cover is exempt once."""
        tax = tariff(self.input)
        for low, high in pairwise(sorted({edge for start, end, _ in self.exempt for edge in (start, end)})):
            if covering := [who for start, end, who in self.exempt if start <= low and high <= end]:
                cancelled = tariff(dual.clip(self.input, low, high)) - tariff(self.input.lift(low))
                tax -= cancelled * reduce(dual.maximum, covering)
        return tax if self.payers is None else tax * self.payers


class Brackets(_Levied[BracketsRule]):
    """With 20% from 10,000 and 40% from 50,000, an input of 60,000 has the terms 40,000 and 10,000, and pays 12,000."""

    model, topic, value_name = BracketsRule, "Rate schedules", "rate"

    def __init__(self, rule: BracketsRule) -> None:
        self.rule, self.rates_from, self.can_reopen = rule, rule.rates_from, not rule.rates_from
        self.base = self.multiplicand = rule.input

    @property
    def thresholds(self) -> Sequence[float]:
        return self.rule.edges

    def kinks(self) -> Sequence[float]:
        return self.rule.edges

    def with_values(self, values: Sequence[Any]) -> BracketsRule:
        pairs = zip(self.rule.edges, values, strict=True)
        brackets = tuple(Bracket.model_construct(threshold=threshold, rate=rate) for threshold, rate in pairs)
        return self.rule.edited({"thresholds", "rate", "rates_from", "ends_at_zero"}, brackets=brackets)

    def value_at(self, threshold: float | None) -> Value:
        return None if threshold is None else (0.0, *self.rule.values)[bisect_right(self.rule.edges, threshold)]

    def merged(self) -> BracketsRule:
        if not self.rule.brackets:
            return self.rule
        pairs = zip(self.rule.brackets, [None, *self.rule.values], strict=False)
        return self.rule.edited(brackets=tuple(bracket for bracket, before in pairs if bracket.rate != before))

    def summary(self) -> dict[str, Any]:
        return {"brackets": [{"threshold": row["threshold"], "rate": row["rate"]} for row in self.cells()]}

    def cells(self) -> Iterator[dict[str, Any]]:
        rule = self.rule
        for (threshold, top), rate in zip(pairwise([*rule.edges, None]), rule.values, strict=True):
            yield {"input": rule.input, "threshold": threshold, "up_to": top, "rate": rate}

    def heading(self, words: Wording) -> str:
        is_credit = all(isinstance(rate, float) and rate <= 0 for rate in self.rule.values)
        per = "" if self.rule.level == "person" else f", per {self.rule.level}"
        return f"{'credit' if is_credit else 'tax'} on {words.term(self.rule.input)}{per}"

    def lines(self, old: BracketsRule | None, words: Wording) -> Iterator[Line]:
        edges = {*(self.merged() if self.rule.is_stated else self.rule).edges}
        edges.update(Brackets(old).merged().edges if old and old.is_stated else ())
        for low, high in pairwise([*sorted(edges), inf]):
            upper = "and over" if high == inf else f"to {words.number(high)}"
            yield Line(f"{words.number(low)} {upper}", threshold=low)

    def consolidate(self, total: "Consolidated", name: str) -> bool:
        rule, law = self.rule, total.law
        deducted, shift, exempt = "", 0.0, []
        for relief_name in filter(total.applies, law.reliefs(name)):
            relief = _relief(law, relief_name)
            if relief.rule.scale != 1 or (relief.deducted and relief.rule.level != rule.level):
                total.apart.append(relief_name)
            elif relief.exempt:
                exempt.append(relief.exempt)
            elif relief.deducted and relief.deducted.number is not None:
                shift += relief.deducted.number
            else:
                deducted += f" - ({relief.deducted})"
        binds_loosely = deducted and not isinstance(rule.input.tree, ast.Name | ast.Call | ast.BinOp)
        input = f"({rule.input}){deducted}" if binds_loosely else f"{rule.input}{deducted}"
        rates, before = [0.0, *map(stated, law.rules[law.rate_source(name)].values)], 0.0
        for edge in sorted({*rule.edges, *(end for pair in exempt for end in pair)}):
            is_exempt = any(start <= edge < end for start, end in exempt)
            rate = 0.0 if is_exempt else rates[bisect_right(rule.edges, edge)] * stated(rule.scale)
            total.change(rule.level, input, edge + shift, rate - before)
            before = rate
        return True
