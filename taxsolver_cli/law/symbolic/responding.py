"""Traces a law at the incomes that it calls forth, so that those are symbolic too."""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from taxsolver_cli.data.population import Population
from taxsolver_cli.law.arithmetic.aggregates import unit_sum
from taxsolver_cli.law.arithmetic.dual_numbers import DualNumber
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.other_incomes.moved import move_incomes
from taxsolver_cli.law.parameters import Parameter
from taxsolver_cli.law.responses import Responses
from taxsolver_cli.law.simulator import Simulator
from taxsolver_cli.law.symbolic.graph import ZERO
from taxsolver_cli.law.symbolic.numbers import SymbolicNumber
from taxsolver_cli.law.symbolic.trace import Trace, TracedPart, Tracer
from taxsolver_cli.spec.models.rules import FormulaRule


class _MovedTracer(Tracer):
    """Moves what `move_incomes` moves, by a `change` in income that depends on the parameters."""

    def __init__(self, trace: Trace, today: Tracer, change: DualNumber) -> None:
        super().__init__(trace, today.population, today.algebra.with_slopes, today)
        self.before, self.change = today, change
        self.law, _, self.population = move_incomes(trace.law, today.population, today.population.income)
        formulas = self.law.rules_of(FormulaRule).items()
        self.formulas = {str(rule.tax): name for name, rule in formulas if rule.marginal is not None}
        self.reads_slopes = False

    def _look_up(self, name: str) -> Any:
        found: Any = super()._look_up(name)
        if name == "income":
            return self.change + found
        return unit_sum("household", self.change) + found if name == "household_income" else found

    def _column(self, name: str) -> Any:
        if name in self.formulas:
            level = self.law.level(rule := self.formulas[name])
            plain = Simulator(self.before.law, self.before.population)
            slope = plain.marginal(plain.unscaled(rule), level)
            return unit_sum(level, self.change * slope) + self.population.columns[name]
        if name not in self.moving or self.law.is_income_column(name):
            return super()._column(name)
        value = self.change * self.before.column_slope(name) + np.asarray(self.population.columns[name], np.float64)
        if self.reads_slopes or not self.algebra.with_slopes:
            return value
        # A column's slope is read at the new income, and may read that very column.
        still = copy(self)
        still.reads_slopes, still._known = True, {}
        return self.algebra.with_slope(value, still.read(self.moving[name]), "person")

    def amounts(self) -> dict[str, DualNumber]:
        found = super().amounts()
        if self.law.remainder:
            rest, pairs = self.before.remainder(), self.pairs
            kept = DualNumber(pairs, rest.tax, pairs.of_member(rest.marginal) * pairs.is_own)
            found["person"] = self.change * rest.marginal + kept + found.get("person", 0.0)
        return found


class RespondingTrace(Trace):
    """Its parts hold every rule and the remainder, at the new incomes."""

    def __init__(self, law: Law, parameters: Sequence[Parameter], people: Population, responses: Responses) -> None:
        super().__init__(law, parameters, people, None)
        self.rules, self.responses = list(law.rules), responses

    def _tracers(self, with_slopes: bool) -> Iterator[_MovedTracer]:
        start = 0
        for chunk in self.population.chunks():
            today, own = Tracer(self, chunk, with_slopes=True), slice(start, start := start + chunk.persons)
            algebra, cut = today.algebra, self.responses.current_rate[own]
            cut = cut - today.remainder().marginal if self.law.remainder else cut
            rate = sum((algebra.marginal(amount, level) for level, amount in today.amounts().items()), ZERO)
            rate = replace(rate, space=algebra.persons) if np.ndim(rate.constant) else rate
            algebra.with_slopes = with_slopes
            change = (-SymbolicNumber(today.pairs, rate, algebra=algebra) + cut) * self.responses.sensitivity[own]
            yield _MovedTracer(self, today, change)

    def net_income(self, level: str) -> TracedPart:
        terms = []
        with np.errstate(all="ignore"):
            for tracer in self._tracers(with_slopes=False):
                algebra, space = tracer.algebra, tracer.algebra.space(level)
                net = algebra.per_unit(tracer.change + tracer.population.income, "person", level, space)
                for own, amount in tracer.amounts().items():
                    net -= algebra.per_unit(amount, own, level, space)
                terms.append((net, space))
        return TracedPart(terms)
