"""Runs the plain evaluator on symbolic numbers, which gives tax and marginal rates as graphs over the parameters."""

import ast
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Literal

import numpy as np

from taxsolver_cli.arrays import Floats, Mask
from taxsolver_cli.data.population import Population
from taxsolver_cli.law.arithmetic import dual_numbers as dual
from taxsolver_cli.law.arithmetic.dual_numbers import DualNumber
from taxsolver_cli.law.arithmetic.pairs import Values
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.linked import is_open
from taxsolver_cli.law.parameters import Parameter, assign, open_ranges, positions_by_rule
from taxsolver_cli.law.simulator import Simulator
from taxsolver_cli.law.symbolic.circuit import Box, Circuit
from taxsolver_cli.law.symbolic.enclosure import Basis, Encloser
from taxsolver_cli.law.symbolic.graph import ZERO, Space, Term
from taxsolver_cli.law.symbolic.numbers import Algebra, SymbolicNumber
from taxsolver_cli.law.symbolic.taylor import PointArithmetic
from taxsolver_cli.spec.base import Linked
from taxsolver_cli.spec.expressions.expression import Expression, parse
from taxsolver_cli.spec.models.rules import Value

Part = Literal["tax", "marginal", "person_tax"]


class Tracer(Simulator):
    """A simulator in which each open parameter is a symbol. What reads none of them stays a plain number."""

    def __init__(
        self, trace: "Trace", population: Population, with_slopes: bool, today: "Tracer | None" = None
    ) -> None:
        super().__init__(trace.law, population, today)
        self.trace = trace
        self.algebra: Algebra = today.algebra if today else Algebra(self.pairs, with_slopes)

    def number(self, value: Value, rule: str, key: str, position: int = 0) -> Any:
        if isinstance(value, Linked) and is_open(value):
            if isinstance(value.source, str):
                return self._number(parse(value.source).tree)
            return self.algebra.parameter(self.trace.position_of[id(value.source)])
        positions = self.trace.positions.get(rule, [])
        if positions and (parameter := self.trace.parameters[positions[0]]).kind == key:
            is_last_zero = getattr(self.law.rules[rule], "ends_at_zero", False) and position + 1 == len(positions)
            if not isinstance(value, float) or parameter.optional or is_last_zero:
                return self.algebra.parameter(positions[position])
        return super().number(value, rule, key, position)

    def column_slope(self, name: str) -> Values:
        return Simulator(self.law, self.population, self.today).column_slope(name)

    def membership(self, condition: Expression) -> DualNumber:
        holds = dual.choose(self.read(condition), 1.0, 0.0)
        return replace(holds, after=None) if isinstance(holds, SymbolicNumber) else super().membership(condition)

    def sample(self, number: DualNumber) -> Values:
        return self._at_some_point(number.value)

    def _at_some_point(self, values: Any) -> Values:
        if not isinstance(values, Term):
            return values
        model = Circuit(values, self.algebra.persons).evaluate(self.trace.some_point, PointArithmetic())
        return model.terms[()]

    def _uneven(self, values: Any, level: str) -> Mask | bool:
        return not self.population.groupings[level].is_trivial and super()._uneven(self._at_some_point(values), level)

    def _require_defined(self, expression: Expression, result: DualNumber) -> None:
        if isinstance(result, SymbolicNumber):
            result = DualNumber(self.pairs, result.value.constant, result.slope and result.slope.constant)
        super()._require_defined(expression, result)

    def _evaluate(self, node: ast.expr) -> Any:
        if isinstance(node, ast.Constant) and isinstance(node.value, Linked) and is_open(node.value):
            return self.number(node.value, "", "")
        return super()._evaluate(node)

    def amounts(self) -> dict[str, DualNumber]:
        """By level. They are added up before anything else, so that what a relief takes off its schedule cancels."""
        found = self.unused_credits()
        for name in self.trace.rules:
            level = self.law.level(name)
            found[level] = found[level] + self.amount(name) if level in found else self.amount(name)
        return found


class TracedPart:
    """One quantity for a whole population, chunk by chunk: its linear part, and a circuit for the rest."""

    def __init__(self, terms: Sequence[tuple[Term, Space]], plain: Callable[[Floats], Floats] | None = None) -> None:
        """`plain` gives the whole quantity at a point, by the plain evaluator."""
        self.plain = plain
        halves = [(*term.split(), space) for term, space in terms]
        self.linear = [
            {position: np.broadcast_to(values, len(space.household)) for position, values in linear.items()}
            for linear, _, space in halves
        ]
        self.circuits = [Circuit(rest, space) for _, rest, space in halves]
        self.reads = frozenset().union(*(circuit.output.reads for circuit in self.circuits))
        self.is_linear = not any(circuit.nodes for circuit in self.circuits)
        self._enclosers: dict[Basis, Encloser] = {}

    def encloser(self, basis: Basis) -> Encloser:
        if basis not in self._enclosers:
            self._enclosers[basis] = Encloser(self.circuits, basis, self._plain_rest if self.plain else None)
        return self._enclosers[basis]

    def _plain_rest(self, point: Floats) -> Floats:
        assert self.plain
        chunks = [sum(v * (1.0 if at is None else point[at]) for at, v in linear.items()) for linear in self.linear]
        return self.plain(point) - np.hstack(chunks)


class Trace:
    """The rules of a law that the matrices alone cannot express, on one population."""

    def __init__(
        self, law: Law, parameters: Sequence[Parameter], population: Population, today: Population | None
    ) -> None:
        self.law, self.parameters, self.population, self.today = law, parameters, population, today
        self.positions = positions_by_rule(parameters)
        by_keys = {parameter.keys: position for position, parameter in enumerate(parameters)}
        self.position_of = {id(number.source): by_keys[keys] for keys, number in open_ranges(law)}
        # The limit on credits ties these rules together, so it is traced with all of them.
        limited = {name for level in law.credit_levels for name in (*law.credits_at(level), *law.due_at(level))}
        self.rules = [name for name in law.rules if name in law.traced or name in limited]
        self._parts: dict[tuple[Part, str], TracedPart] = {}

    @cached_property
    def some_point(self) -> Box:
        """Off the middle of the ranges, where a round number might hide a difference."""
        point = np.array(
            [p.low + 0.618 * (p.high - p.low) if np.isfinite(p.high - p.low) else 1.0 for p in self.parameters]
        )
        return Box(point, point)

    def _tracers(self, with_slopes: bool) -> Iterator[Tracer]:
        befores = self.today.chunks() if self.today else None
        for chunk in self.population.chunks():
            yield Tracer(self, chunk, with_slopes, Tracer(self, next(befores), with_slopes) if befores else None)

    def part(self, part: Part, level: str = "person") -> TracedPart:
        """`level` is that of the units over which `person_tax` is added up."""
        if (part, level) not in self._parts:
            with np.errstate(all="ignore"):
                totals = [_total(tracer, part, level) for tracer in self._tracers(part == "marginal")]
            self._parts[part, level] = TracedPart(totals, partial(self._plain, part, level))
        return self._parts[part, level]

    def _plain(self, part: Part, level: str, point: Floats) -> Floats:
        """With a value for every parameter, nothing is symbolic and a tracer is the plain evaluator."""
        stated = copy(self)
        stated.law, stated.positions = assign(self.law, self.parameters, point.tolist()), {}
        totals = (_total(tracer, part, level) for tracer in stated._tracers(part == "marginal"))
        return np.concatenate([np.broadcast_to(term.constant, len(space.household)) for term, space in totals])

    @cached_property
    def _scalars(self) -> Tracer:
        return Tracer(self, self.population.select(slice(0, 1)), with_slopes=False)

    def scalar(self, value: Value, rule: str = "", key: str = "", position: int = 0) -> Term:
        """One of the law's numbers, such as a threshold."""
        return self._scalars.algebra.lift(self._scalars.number(value, rule, key, position)).value


def _total(tracer: Tracer, part: Part, of: str) -> tuple[Term, Space]:
    algebra = tracer.algebra
    space = algebra.households if part == "tax" else algebra.space(of)
    reads: dict[Part, Callable[[DualNumber, str], Term]] = {
        "tax": algebra.per_household,
        "marginal": algebra.marginal,
        "person_tax": partial(algebra.per_unit, of=of, space=space),
    }
    return sum((reads[part](amount, level) for level, amount in tracer.amounts().items()), ZERO), space
