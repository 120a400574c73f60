"""The design of the new law: its parameters, their limits, and the binaries that say what is in force."""

from collections.abc import Collection, Sequence
from itertools import pairwise
from math import gcd

from taxsolver_cli.compiler.grids import add_grid
from taxsolver_cli.compiler.nonlinear.numbers import keep_in_order, linear_number
from taxsolver_cli.compiler.program import ConstraintId, LinearExpr, Program
from taxsolver_cli.errors import InputError
from taxsolver_cli.law import complexity
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.linked import is_open
from taxsolver_cli.law.parameters import Parameter, positions_by_rule
from taxsolver_cli.law.symbolic.trace import Trace
from taxsolver_cli.spec.models.rules import BracketsRule, stated

# `at_least_one` needs a rule to be more than nothing: at least this share of its range or its typical size.
LEAST_SHARE = 1e-4
SCHEDULE_LIMITS = ("ascending", "max_brackets", "min_gap")
ONE, ZERO = LinearExpr(constant=1.0), LinearExpr()


class Design:
    """Binaries are made on first use, so a spec that counts nothing stays a linear program."""

    def __init__(
        self,
        program: Program,
        law: Law,
        parameters: Sequence[Parameter],
        units: Sequence[float],
        dropped: Collection[ConstraintId],
        trace: Trace | None = None,
    ) -> None:
        self.trace = trace
        self.program, self.law, self.parameters, self.dropped = program, law, parameters, dropped
        self.positions = positions_by_rule(parameters)
        self.exprs = [program.variable(p.name, *p.reach, unit) for p, unit in zip(parameters, units, strict=True)]
        self.binaries: list[int] = []
        self.switches: dict[str, LinearExpr] = {}
        """Per rule: 0 forces every parameter to 0."""
        self.steps: dict[str, list[LinearExpr]] = {}
        """Per schedule and threshold: 0 forces the rate to stay as it was or, if it is interpolated, on its line."""
        self._used: dict[str, LinearExpr] = {}
        self._linked: dict[str, tuple[LinearExpr, list[LinearExpr]]] = {}

    def _binary(self, name: str) -> LinearExpr:
        self.binaries.append(len(self.program.variables))
        return self.program.binary(name)

    def add_limits(self) -> None:
        for name, rule in self.law.rules.items():
            if any(p.optional and (p.low > 0 or p.high < 0) for p in self._parameters(name)):
                self._switch(name)
            if isinstance(rule, BracketsRule):
                self._limit_schedule(name, rule)
        if self.trace:
            keep_in_order(self.program, self.law, self.trace)

    def _parameters(self, name: str) -> list[Parameter]:
        return [self.parameters[position] for position in self.positions.get(name, [])]

    def has(self, name: str, limit: str) -> bool:
        return bool(getattr(self.law.rules[name], limit)) and ConstraintId("limit", name, limit) not in self.dropped

    def rates(self, name: str) -> list[LinearExpr]:
        rule = self.law.rules[source := self.law.rate_source(name)]
        if not rule.has_open_values:
            return [self._number(name, value) for value in rule.values if isinstance(value, float)]
        pairs = zip(rule.values, self.positions[source], strict=True)
        return [self._number(name, v) if isinstance(v, float) and is_open(v) else self.exprs[at] for v, at in pairs]

    def _number(self, name: str, number: float) -> LinearExpr:
        return linear_number(self.law, self.trace, name, number) if self.trace else LinearExpr(constant=number)

    def follows_open_parameter(self, name: str) -> bool:
        """Whether a named parameter decides, through a rate, an amount or the scale, what is in force."""
        return any(map(is_open, (self.law.rules[name].scale, *self.law.rules[self.law.rate_source(name)].values)))

    def _linked_parts(self, name: str) -> tuple[LinearExpr, list[LinearExpr]]:
        """For such a rule: indicators that must be 1 for it to be in force, and for each of its parts to be."""
        if name not in self._linked:
            rule, constraint_id = self.law.rules[name], ConstraintId("definition", name, "in force")
            parts = (
                self._changes(name)
                if isinstance(rule, BracketsRule)
                else [self._not_zero(name, "amount", size) for size in self.rates(name)]
            )
            scale = (
                self.exprs[self.positions[name][0]] if rule.has_open_scale else self._number(name, stated(rule.scale))
            )
            is_scaled, whole = self._not_zero(name, "scale", scale), self._binary(f"{name} has any part")
            counted = [self._binary(f"{name} has part {at + 1}") for at in range(len(parts) or 1)]
            for part, counts in zip(parts or [ONE], counted, strict=True):
                self.program.require(constraint_id, part + is_scaled - counts - 1)
                self.program.require(constraint_id, counts - whole)
            self._linked[name] = whole, counted
        return self._linked[name]

    def _not_zero(self, name: str, key: str, size: LinearExpr) -> LinearExpr:
        low, high = self.program.span(size)
        if low > 0 or high < 0 or low == high:
            return ONE if low or high else ZERO
        self._gate(name, size, low, high, binary := self._binary(f"{name} {key} is not 0"), max(-low, high))
        return binary

    def _limit_schedule(self, name: str, rule: BracketsRule) -> None:
        require = self.program.require
        if self.has(name, "ascending"):
            for lower, upper in pairwise(self.rates(name)):
                require(ConstraintId("limit", name, "ascending"), lower - upper)
        if self.has(name, "max_brackets") and rule.max_brackets and rule.max_brackets < len(rule.edges):
            later = LinearExpr.sum(self._changes(name)[1:])
            require(ConstraintId("limit", name, "max_brackets"), later - self._used[name] * (rule.max_brackets - 1))
            if not rule.is_interpolated:
                most, never_falls = rule.max_brackets - 1, self.has(name, "ascending")
                add_grid(self.program, name, self.rates(name), self._changes(name), self._used[name], most, never_falls)
        if self.has(name, "min_gap") and len(rule.edges) > 1:
            changes = self._changes(name)
            for start in range(max(len(changes) - rule.min_gap, 1)):
                window = LinearExpr.sum(changes[start : start + rule.min_gap + 1])
                require(ConstraintId("limit", name, "min_gap"), window - self._used[name])

    def _gate(self, name: str, expr: LinearExpr, low: float, high: float, binary: LinearExpr, unit: float) -> None:
        """Big-M constraints `low * binary <= expr <= high * binary`, without a side that the ranges already give."""
        constraint_id, (least, most) = ConstraintId("definition", name, "in force"), self.program.span(expr)
        if high or most > 0:
            self.program.require(constraint_id, expr - binary * high, unit)
        if low or least < 0:
            self.program.require(constraint_id, binary * low - expr, unit)

    def _changes(self, name: str) -> list[LinearExpr]:
        """For each threshold of a schedule: 1 if the rate may change there, or an interpolated one bend."""
        if (rule := self.law.schedule(name)).is_interpolated and any(map(is_open, rule.edges)):
            cause = f"the bends of '{name}' cannot be counted while its thresholds are open"
            remedy = "Offer the thresholds as a grid, or give the rule `complexity: 0` and no `max_brackets`."
            raise InputError(self.law.problem(name, ("interpolate",), cause, remedy))
        if name not in self.steps:
            changes = self.law.kind(name).changes(self.rates(name), ZERO)
            self.steps[name] = [self._change(name, at, sizes) for at, sizes in enumerate(changes)]
            self._used[name] = self._all_or_nothing(name, self.steps[name])
        return self.steps[name]

    def _all_or_nothing(self, name: str, changes: list[LinearExpr]) -> LinearExpr:
        """1 if the schedule has any change. One that ends at zero has none or at least two, which is worth a binary:
        splitting on it settles the whole schedule at once, where single thresholds only stand in for each other.
        """
        if not self.law.schedule(name).ends_at_zero or sum(bool(change.terms) for change in changes) < 3:
            return ONE
        used, constraint_id = self._binary(f"{name} has any change"), ConstraintId("definition", name, "any change")
        self.program.require(constraint_id, used * 2 - LinearExpr.sum(changes))
        for change in () if self.has(name, "min_gap") else changes:
            self.program.require(constraint_id, change - used)
        return used

    def _change(self, name: str, position: int, sizes: Sequence[LinearExpr]) -> LinearExpr:
        rule, noise = self.law.schedule(name), self.law.kind(name).change_noise
        spans = [self.program.span(size) for size in sizes]
        if any(low > noise or high < -noise for low, high in spans):
            return ONE
        if all(-noise <= low and high <= noise for low, high in spans):
            return ZERO
        threshold = f"threshold {position + 1}" if is_open(rule.edges[position]) else f"{rule.edges[position]:,.15g}"
        binary = self._binary(f"{name} changes at {threshold}")
        constraint_id = ConstraintId("definition", name, "changes")
        never_falls = position and self.has(name, "ascending") and not rule.is_interpolated
        for size, (low, high) in zip(sizes, spans, strict=True):
            if high > 0:
                self.program.require(constraint_id, size - binary * high)
            if low < 0 and not never_falls:
                self.program.require(constraint_id, binary * low - size)
        return binary

    def _switch(self, name: str) -> LinearExpr:
        if name not in self.switches:
            binary = self.switches[name] = self._binary(f"{name} is in force")
            for position in self.positions[name]:
                parameter, unit = self.parameters[position], self.program.variables[position].unit
                self._gate(name, self.exprs[position], parameter.low, parameter.high, binary, unit)
        return self.switches[name]

    def in_force(self, name: str) -> LinearExpr:
        """An indicator that must be 1 for the rule to be in force."""
        if self._is_nothing(name):
            return ZERO
        if self.follows_open_parameter(name):
            return self._linked_parts(name)[0]
        rate_source = self.law.rate_source(name)
        parameters = self._parameters(rate_source)
        if not parameters or any(p.reach[0] > 0 or p.reach[1] < 0 for p in parameters):
            return ONE
        return self._switch(rate_source)

    def _is_nothing(self, name: str) -> bool:
        rate_source = self.law.rate_source(name)
        if self.law.rules[name].scale == 0:
            return True
        if self.follows_open_parameter(name):
            return False
        if self.law.rules[rate_source].has_open_values:
            return all(p.low == p.high == 0 for p in self._parameters(rate_source))
        return not complexity.parts(self.law, name)

    def surely_in_force(self, name: str) -> LinearExpr:
        """The converse indicator: it can only be above 0 if the rule really is in force."""
        if self.follows_open_parameter(name):
            cause = f"`at_least_one` cannot tell whether '{name}' is in force, since a named parameter decides that"
            raise InputError(self.law.problem(name, (), cause, "Write the range in the rule itself."))
        rate_source, in_force = self.law.rate_source(name), self.in_force(name)
        if not in_force.terms or any(p.low > 0 or p.high < 0 for p in self._parameters(rate_source)):
            return in_force
        witnesses = []
        for position in self.positions[rate_source]:
            parameter, unit = self.parameters[position], self.program.variables[position].unit
            for sign, far, other in ((1, parameter.high, -parameter.low), (-1, -parameter.low, parameter.high)):
                if far > 0:
                    witness = self._binary(f"{parameter.name} is {'above' if sign > 0 else 'below'} 0")
                    least = witness * (LEAST_SHARE * min(far, unit) + other) - other
                    self.program.require(
                        ConstraintId("definition", rate_source, "not zero"), least - self.exprs[position] * sign, unit
                    )
                    witnesses.append(witness)
        self.program.require(
            ConstraintId("definition", rate_source, "not zero"),
            LinearExpr.sum(witnesses) * (1 / len(witnesses)) - in_force,
        )
        return LinearExpr.sum(witnesses)

    def complexity(self) -> LinearExpr:
        return LinearExpr.sum(self._complexity(name) for name in self.law.rules)

    def _complexity(self, name: str) -> LinearExpr:
        rule, rate_source = self.law.rules[name], self.law.rate_source(name)
        weight = complexity.weight(rule)
        if not weight or self._is_nothing(name):
            return ZERO
        if self.follows_open_parameter(name):
            whole, parts = self._linked_parts(name)
            return (whole if complexity.is_flat(rule) else LinearExpr.sum(parts)) * weight
        if not self.law.rules[rate_source].has_open_values:
            if self.law.kind(name).change_noise and any(map(is_open, self.law.kind(name).thresholds)):
                self._changes(name)
            return self.in_force(name) * complexity.rule_complexity(self.law, name)
        if complexity.is_flat(rule) or not isinstance(rule, BracketsRule):
            return self.in_force(name) * weight
        # Where a line bends depends on the thresholds, which schedules that share their rates do not share.
        is_alike = not (rule.is_interpolated or self.law.schedule(rate_source).is_interpolated)
        return LinearExpr.sum(self._changes(rate_source if is_alike else name)) * weight


def common_step(expr: LinearExpr) -> float:
    """The largest multiple of 0.001 that divides every coefficient; 0 if there is none."""
    thousandths = [value * 1000 for value in expr.terms.values()]
    if any(abs(part - round(part)) > 1e-9 for part in thousandths):
        return 0.0
    return gcd(*map(round, thousandths)) / 1000
