"""A set of rules with the names that they may read."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from taxsolver_cli.errors import Place, Problem
from taxsolver_cli.law.linked import bound, declared, is_open, linked_numbers, names_read
from taxsolver_cli.law.rules import kind_of
from taxsolver_cli.law.rules.base import R, RuleKind
from taxsolver_cli.spec.document import Document, Keys
from taxsolver_cli.spec.expressions.expression import RULE_PREFIX, Expression
from taxsolver_cli.spec.models.code import CodeSpec, Original, Remainder
from taxsolver_cli.spec.models.parameters import ParameterSpec, table_of
from taxsolver_cli.spec.models.rules import AnyRule, BracketsRule, Level, Relief


@dataclass(frozen=True, eq=False)
class Law:
    """A tax-benefit system: rules by name, some of whose values may still be open.

    If `allowance` is a deduction from `couples`, which takes its rates from `singles`, then
    `parent_schedule("allowance")` is "couples" and `rate_source("couples")` is "singles".
    """

    rules: Mapping[str, AnyRule]
    variables: Mapping[str, Expression] = field(default_factory=dict)
    groups: Mapping[str, Expression] = field(default_factory=dict)
    moves_with_income: Mapping[str, Expression] = field(default_factory=dict)
    remainder: Remainder | None = None
    origins: Mapping[str, tuple[Document[Any], Keys]] = field(default_factory=dict)
    """Where each rule was written."""
    income_column: str = ""
    """Read by its own name, it is `income` all the same."""
    units: tuple[str, ...] = ()
    """The levels between person and household."""
    income_parts: tuple[str, ...] = ()
    """The names in `data.income`, if that reads as an expression."""
    parameters: Mapping[str, ParameterSpec] = field(default_factory=dict)
    """The named numbers. The rules hold their values already, and NaN for what is open."""
    labels: Mapping[str, str] = field(default_factory=dict, repr=False)
    """What reports call groups, variables and columns. They mean nothing, so the fingerprint leaves them out."""

    @classmethod
    def of(cls, code: Document[CodeSpec]) -> "Law":
        spec = code.spec
        origins = {name: (code, ("rules", name)) for name in spec.rules}
        moving = spec.data.moves_with_income
        law = cls(spec.rules, spec.variables, spec.groups, moving, spec.remainder, origins, spec.data.income)
        return replace(
            law,
            units=tuple(spec.data.units),
            labels=spec.labels,
            parameters=declared(spec.parameters),
            income_parts=tuple(spec.data.names_in("income")[1:]),
        )

    @property
    def levels(self) -> tuple[Level, ...]:
        return ("person", *self.units, "household")

    @property
    def unit_sizes(self) -> list[str]:
        """The built-in names that the units bring. A column, variable or group of such a name wins."""
        return [f"{unit}_size" for unit in self.units]

    def with_rules(self, rules: Mapping[str, AnyRule], remainder: Remainder | None = None) -> "Law":
        """Other rules that read the same variables and groups."""
        return replace(self, rules=rules, remainder=remainder)

    def with_parameters(self, parameters: Mapping[str, ParameterSpec]) -> "Law":
        table = table_of(parameters)
        return replace(self, parameters=bound(dict(parameters), table), rules=bound(dict(self.rules), table))

    def as_it_was(self, past: Remainder | Original) -> "Law":
        """An earlier law that a schedule carries along, with the values that the parameters had then."""
        law = (
            self.with_rules(past.minus) if isinstance(past, Remainder) else self.with_rules(past.rules, past.remainder)
        )
        return replace(law, parameters=declared(past.parameters, self.parameters)) if past.parameters else law

    def kind(self, name: str) -> RuleKind[Any]:
        return kind_of(self.rules[name])

    def rules_of(self, model: type[R]) -> dict[str, R]:
        """The rules of one kind, for what concerns that kind alone."""
        return {name: rule for name, rule in self.rules.items() if isinstance(rule, model)}

    def is_stated(self, name: str) -> bool:
        """Whether the rule's amount is known without solving anything."""
        return self._has_stated_values(name) and name not in self.traced

    @cached_property
    def traced(self) -> frozenset[str]:
        """The rules that are more than a sum of their own open values, each times a known quantity.

        They have an open threshold or taper, read an open parameter or rule, or multiply open values.
        """
        unknown = {name for name in self.rules if not self._has_stated_values(name)}
        opened = {name for name, parameter in self.parameters.items() if is_open(parameter.value)}
        found = {keys[0] for keys, number in linked_numbers(dict(self.rules)) if is_open(number)}
        if not (unknown or opened or found):
            return frozenset()
        names = {name: self.names_behind(self.names_read_by(name)) for name in self.rules}
        traced = {name for name in self.rules if name in found or names[name] & opened or self._multiplies(name)}
        while True:
            moving = {RULE_PREFIX + part for name in traced | unknown for part in (name, self.parent_schedule(name))}
            more = {name for name in self.rules if names[name] & moving or traced.intersection(self._rests_on(name))}
            if more <= traced:
                return frozenset(traced)
            traced |= more

    def _multiplies(self, name: str) -> bool:
        rule, schedule = self.rules[name], self.parent_schedule(name)
        if rule.has_open_values:
            return not (self.kind(name).is_linear and isinstance(rule.scale, float))
        return schedule != name and not rule.is_stated and not self._has_stated_values(schedule)

    def _rests_on(self, name: str) -> list[str]:
        """The schedule whose rates a rule uses, and for a relief those that come before it."""
        schedule = self.parent_schedule(name)
        reliefs = self.reliefs(schedule) if schedule != name else [name]
        return [schedule, self.rate_source(schedule), *reliefs[: reliefs.index(name)]]

    def _has_stated_values(self, name: str) -> bool:
        for part in {name, self.parent_schedule(name), self.rate_source(self.parent_schedule(name))}:
            rule = self.rules[part]
            if not (rule.is_stated if self.rate_source(part) == part else isinstance(rule.scale, float)):
                return False
        return True

    def names_behind(self, names: Iterable[str]) -> set[str]:
        """These names, and all that they read through parameters, variables and groups."""
        seen, waiting = set(), list(names)
        while waiting:
            if (name := waiting.pop()) not in seen:
                seen.add(name)
                waiting += getattr(self.variables.get(name) or self.groups.get(name), "names", ())
                waiting += names_read(self.parameters[name].value) if name in self.parameters else ()
        return seen

    def names_read_by(self, name: str) -> list[str]:
        """The names that stand in a rule itself."""
        rule = self.rules[name]
        names = [*rule.applies_to, *(n for expression in expressions_in(rule) for n in expression.names)]
        return names + [n for _, number in linked_numbers(rule) for n in names_read(number)]

    def rules_behind(self, names: Iterable[str]) -> list[str]:
        """The rules that these names read as `rule.NAME`."""
        return sorted(n.removeprefix(RULE_PREFIX) for n in self.names_behind(names) if n.startswith(RULE_PREFIX))

    def can_read(self, definition: str) -> bool:
        """Whether every parameter and `rule.NAME` behind a name is stated in this law."""
        if any(
            is_open(self.parameters[name].value) for name in self.names_behind([definition]) & self.parameters.keys()
        ):
            return False
        rules = self.rules_behind([definition])
        return all(name in self.rules and all(map(self.is_stated, [name, *self.reliefs(name)])) for name in rules)

    @property
    def moving_names(self) -> set[str]:
        """The names that may rise with income, as far as that is known without the data."""
        return {"income", "household_income", *self.moves_with_income, *self.income_parts}

    def is_income_column(self, name: str) -> bool:
        return name.casefold() == self.income_column.casefold() and name not in self.moves_with_income

    @property
    def unstated(self) -> list[str]:
        return [name for name in self.rules if not self.is_stated(name)]

    def schedule(self, name: str) -> BracketsRule:
        rule = self.rules[name]
        assert isinstance(rule, BracketsRule)
        return rule

    def rate_source(self, name: str) -> str:
        """The rule that holds this rule's rates or amount."""
        return self._pointed_at(name, self.kind(name).rates_from)

    def parent_schedule(self, name: str) -> str:
        """The schedule of a deduction or exemption; any other rule itself."""
        return self._pointed_at(name, self.kind(name).relieves)

    def _pointed_at(self, name: str, target: str | None) -> str:
        # A pointer to no schedule is reported elsewhere; ignoring it here lets the other checks go on.
        return target if target and isinstance(self.rules.get(target), BracketsRule) else name

    def level(self, name: str) -> Level:
        return self.rules[self.parent_schedule(name)].level

    def reliefs(self, schedule: str) -> list[str]:
        """A schedule's deductions and exemptions. Scaled ones come last, so a scale never affects the others."""
        found = [name for name, rule in self.rules.items() if isinstance(rule, Relief) and rule.schedule == schedule]
        return sorted(found, key=lambda name: self.rules[name].optional or self.rules[name].scale != 1)

    def is_credit(self, name: str) -> bool:
        """Whether the rule counts among the non-refundable credits."""
        return not self.rules[self.parent_schedule(name)].refundable

    @property
    def credit_levels(self) -> list[Level]:
        """The levels that have non-refundable credits, from the innermost. They are used up in that order."""
        used = {self.level(name) for name in self.rules if self.is_credit(name)}
        return sorted(used, key=lambda level: (level != "person", level == "household", level))

    def credits_at(self, level: Level) -> list[str]:
        return [name for name in self.rules if self.is_credit(name) and self.level(name) == level]

    def due_at(self, level: Level) -> list[str]:
        """The rules that make up the tax at which the credits of a level stop, with the credits used before them."""
        inside = (name for name in self.rules if lies_within(self.level(name), level))
        return [name for name in inside if (self.level(name) != level if self.is_credit(name) else self._levies(name))]

    def is_tax_due(self, name: str) -> bool:
        """Whether the rule counts in the tax at which any of those credits stop."""
        reached = any(lies_within(self.level(name), level) for level in self.credit_levels)
        return reached and self._levies(name) and not self.is_credit(name)

    def _levies(self, name: str) -> bool:
        return isinstance(self.rules[self.parent_schedule(name)], BracketsRule)

    def place(self, name: str, *keys: str | int) -> Place:
        if name not in self.origins:
            return Place(path=".".join(map(str, ("rules", name, *keys))))
        document, start = self.origins[name]
        return document.place(*start, *keys)

    def problem(self, name: str, keys: Keys, cause: str, remedy: str) -> Problem:
        return Problem(cause, remedy, self.place(name, *keys))


def lies_within(inner: Level, outer: Level) -> bool:
    """Whether that is so in any data. Two kinds of unit may cut across each other."""
    return inner in (outer, "person") or outer == "household"


def expressions_in(model: Any) -> Iterator[Expression]:
    """The expressions that a rule, guarantee or objective holds."""
    for _, value in model:
        if isinstance(value, Expression):
            yield value
        elif hasattr(value, "model_fields_set"):
            yield from expressions_in(value)
