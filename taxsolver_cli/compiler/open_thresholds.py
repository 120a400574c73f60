"""Taxes that are nonlinear only through open thresholds, bounded by knots instead of an enclosure of every record."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from taxsolver_cli.arrays import Floats, Indices
from taxsolver_cli.compiler.design import Design
from taxsolver_cli.compiler.effects import Effects
from taxsolver_cli.compiler.nonlinear.knots import RunningSums, Thresholds
from taxsolver_cli.compiler.nonlinear.values import EnclosedValues
from taxsolver_cli.compiler.program import LinearExpr
from taxsolver_cli.compiler.values import NetIncome, Piece, Values, linear_expr, weighted_expr
from taxsolver_cli.law.affine import Affine
from taxsolver_cli.law.linked import is_open
from taxsolver_cli.law.symbolic.enclosure import ROUNDING, Encloser
from taxsolver_cli.law.symbolic.hinges import hinges_of
from taxsolver_cli.spec.models.rules import BracketsRule

# Each slope that may have either sign doubles the work in a box.
MOST_SIGNS = 6
# One round of row generation takes the worst record from each of this many bands of the input.
BANDS = 40


class KnotValues(EnclosedValues):
    """Headcounts need the span of every record in a box, so with those the enclosure serves after all."""

    def __init__(self, affine: Affine, encloser: Encloser, thresholds: Thresholds, records: Indices | None = None):
        super().__init__(affine, thresholds.region, encloser, records)
        self.thresholds, self.everybody = thresholds, len(encloser.household)
        self.width = int(max(columns[-1] for shares in thresholds.shares for columns in shares.columns.values())) + 1
        self._by_record: dict[tuple[int, float], list[RunningSums]] = {}
        self._totals: list[tuple[Floats, tuple[list[RunningSums], LinearExpr]]] = []

    @property
    def _uses_knots(self) -> bool:
        return not self.region.program.headcounts

    def worst(self, x: Floats, sign: float) -> Floats:
        if not self._uses_knots:
            return super().worst(x, sign)
        paid = np.zeros(self.everybody)
        for knots in self.thresholds.knots:
            paid += np.bincount(knots.shares.entries.records, knots.worst(x, sign), self.everybody)
        linear = self.affine(x[: self.parameters]) if self._has_terms else self.affine.offset
        return linear + (paid if self.chosen is None else paid[self.chosen])

    def _lower_bound(self, sums: Iterable[RunningSums]) -> LinearExpr:
        allowance, pairs = 0.0 if self.region.is_tangent else ROUNDING, zip(self.thresholds.knots, sums, strict=True)
        return LinearExpr.sum(knots.lower_bound(own, allowance) for knots, own in pairs if own.size[1])

    def expr(self, record: int, sign: float, piece: Piece, limit: float) -> LinearExpr:
        if piece != () or not self._uses_knots:
            return super().expr(record, sign, piece, limit)
        if (record, sign) not in self._by_record:
            at = record if self.chosen is None else self.chosen[record]
            own = (shares.entries_of(at) for shares in self.thresholds.shares)
            self._by_record[record, sign] = [RunningSums(inputs, sign * factors) for _, inputs, factors in own]
        return linear_expr(self.affine, record) * sign + self._lower_bound(self._by_record[record, sign])

    def tangent(self, weights: Floats, x: Floats) -> LinearExpr:
        if not self._uses_knots:
            return super().tangent(weights, x)
        sums, linear = next((known for own, known in self._totals if own is weights), None) or self._sums(weights)
        return self._lower_bound(sums) + linear

    def total(self, weights: Floats, name: str) -> LinearExpr:
        self._totals.append((weights, self._sums(weights)))
        return super().total(weights, name)

    def _sums(self, weights: Floats) -> tuple[list[RunningSums], LinearExpr]:
        spread = weights if self.chosen is None else np.bincount(self.chosen, weights, self.everybody)
        every = (shares.entries for shares in self.thresholds.shares)
        sums = [RunningSums(inputs, spread[records] * factors) for records, inputs, factors in every]
        return sums, weighted_expr(self.affine, weights)

    def select(self, records: Indices) -> Values:
        chosen = records if self.chosen is None else self.chosen[records]
        return KnotValues(self.affine.select(records), self.encloser, self.thresholds, chosen)

    def _patterns(self) -> Indices:
        marks, ranges = np.zeros(self.everybody), self.region.ranges
        for shares in self.thresholds.shares:
            (records, inputs, _), at = shares.entries, shares.threshold
            way = np.clip((inputs - ranges.low[at]) / (ranges.high[at] - ranges.low[at] or 1.0), 0.0, 1.0)
            marks[records] += (1 + np.floor(BANDS * np.sqrt(way))) * np.cos(at + 1.0)
        marks = Values(self.affine).pattern + (marks if self.chosen is None else marks[self.chosen]).round(9)
        return np.searchsorted(np.unique(marks), marks)


def with_knots(effects: Effects, design: Design) -> Effects:
    """The same effects, with households' taxes bounded by knots if open thresholds are all that is nonlinear."""
    tax = effects.tax
    if type(tax) is not EnclosedValues or not (hinges := hinges_of(tax.encloser.circuits)):
        return effects
    if sum(len(hinge.slope) > 1 for hinge in hinges) - len(rising := list(_rises(design))) > MOST_SIGNS:
        return effects
    thresholds = tax.region.thresholds = Thresholds(tax.region, hinges, rising, list(_orders(design)))
    values = KnotValues(tax.affine, tax.encloser, thresholds)
    net_income = {
        level: NetIncome(values, net.income) if isinstance(net, NetIncome) and net.tax is tax else net
        for level, net in effects.net_income.items()
    }
    return replace(effects, tax=values, net_income=net_income)


def _rises(design: Design) -> Iterator[LinearExpr]:
    """The differences between rates that `ascending` keeps from being negative."""
    for name, rule in design.law.rules_of(BracketsRule).items():
        if design.has(name, "ascending") and any(map(is_open, rule.edges)):
            yield from (upper - lower for lower, upper in pairwise(design.rates(name)))


def _orders(design: Design) -> Iterator[list[int]]:
    """For each schedule, its thresholds that are parameters as they stand."""
    assert design.trace
    for rule in design.law.rules_of(BracketsRule).values():
        terms = (design.trace.scalar(edge) for edge in rule.edges if is_open(edge))
        plain = (term.factors for term in terms if len(term.factors) == 1 and not term.constant)
        yield [node.detail for own in plain for node in own if node.operation == "parameter" and own[node] == 1]
