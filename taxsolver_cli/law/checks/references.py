"""Checks that every name in a law means something, and finds the columns that it reads."""

import keyword
from collections.abc import Iterable, Iterator

from taxsolver_cli import limits
from taxsolver_cli.data.load import Source
from taxsolver_cli.data.source import fold
from taxsolver_cli.errors import Place, Problem, did_you_mean
from taxsolver_cli.law.law import Law, expressions_in, lies_within
from taxsolver_cli.spec.expressions.expression import BUILT_INS, RULE_PREFIX, TODAY_PREFIX, TRUTH_WORDS, Expression
from taxsolver_cli.spec.models.code import REMAINDER
from taxsolver_cli.spec.models.rules import BracketsRule, DeductionRule


def structure_problems(law: Law) -> Iterator[Problem]:
    """Faults in how rules point at groups and at each other."""
    schedules, deductions = law.rules_of(BracketsRule), law.rules_of(DeductionRule)
    if len(units := [level for level in law.credit_levels if level in law.units]) > 1:
        cause = f"non-refundable credits per {units[0]} and per {units[1]} would both use up their members' tax"
        yield law.problem(law.credits_at(units[1])[0], ("level",), cause, "Put them at one of these levels.")
    for name, rule in law.rules.items():
        if name == REMAINDER:
            yield law.problem(name, (), f"'{REMAINDER}' stands for the tax that no rule explains", "Rename the rule.")
        if rule.level not in law.levels:
            yield law.problem(name, ("level",), *unknown_level(law, rule.level))
            continue
        for group in rule.applies_to:
            if group not in law.groups:
                remedy = f"{did_you_mean(group, law.groups)} Conditions are defined under `groups`."
                yield law.problem(name, ("applies_to",), f"there is no group '{group}'", remedy)
        kind = law.kind(name)
        key, target = ("from", kind.relieves) if kind.relieves else ("rates_from", kind.rates_from)
        if target is None:
            continue
        if target not in schedules:
            cause = f"rule '{name}' needs a brackets rule '{target}', which this law does not have"
            yield law.problem(name, (key,), cause, did_you_mean(target, schedules))
        elif name in schedules:
            yield from _sharing_problems(law, name, schedules[name], schedules[target])
        elif name in deductions and not lies_within(rule.level, taxed := law.rules[target].level):
            cause = f"'{target}' taxes each {taxed}, so it is unclear who takes this {rule.level} deduction"
            yield law.problem(name, ("level",), cause, "Use level: person, and say in `amount` who deducts what.")


def unknown_level(law: Law, level: str) -> tuple[str, str]:
    """The cause and the remedy."""
    remedy = f"{did_you_mean(level, law.levels)} Units inside a household are named under `data.units`."
    return f"there is no level '{level}'", remedy


def _sharing_problems(law: Law, name: str, rule: BracketsRule, rate_source: BracketsRule) -> Iterator[Problem]:
    if rate_source.rates_from:
        cause, remedy = f"'{rule.rates_from}' has no rates of its own", "Name the schedule that holds the rates."
    elif len(rate_source.edges) != len(rule.edges):
        cause = f"this schedule has {len(rule.edges)} thresholds and '{rule.rates_from}' has {len(rate_source.edges)}"
        remedy = "Shared rates go bracket by bracket: give both as many thresholds."
    elif rate_source.has_open_scale or not isinstance(rule.scale, float):
        cause, remedy = "an open scale cannot go with shared rates", "State the scale, and open the rates instead."
    else:
        return
    yield law.problem(name, ("rates_from",), cause, remedy)


def definition_problems(law: Law, source: Source) -> Iterator[Problem]:
    """Variables and groups whose names cannot be used."""
    for name, expression in [*law.variables.items(), *law.groups.items()]:
        if name in BUILT_INS or name in source.headers:
            cause = f"'{name}' is already {'a built-in' if name in BUILT_INS else f'a column of {source.name}'}"
        elif name in law.variables and name in law.groups:
            cause = f"'{name}' is both a variable and a group"
        elif name in law.variables and (not name.isidentifier() or keyword.iskeyword(name) or name in TRUTH_WORDS):
            cause = f"no expression could read a variable called '{name}'"
        else:
            continue
        yield Problem(cause, "Choose another name, of letters, digits and underscores.", expression.place)


class References:
    """Follows names through a law. It gathers the columns read and the problems met on the way."""

    def __init__(self, law: Law, source: Source, reads_today: bool = False) -> None:
        self.law, self.source, self.reads_today = law, source, reads_today
        self.columns: dict[str, None] = {}
        self.expressions: list[Expression] = []
        self.problems: list[Problem] = []
        self._depths: dict[str, int] = {}
        self._trail: list[str] = []

    def follow(self, expressions: Iterable[Expression]) -> int:
        """Returns the length of the longest chain of definitions behind these expressions."""
        depth = 0
        for expression in expressions:
            self.expressions.append(expression)
            for function, level in expression.aggregates.items():
                if level not in (levels := self.law.levels[1:]):
                    known = [other + function.removeprefix(level) for other in levels]
                    remedy = f"{did_you_mean(function, known)} Units inside a household are named under `data.units`."
                    self.problems.append(Problem(f"there is no function '{function}'", remedy, expression.place))
            for name in expression.names:
                depth = max(depth, self._name(name, expression.place))
        return depth

    def follow_rules(self) -> None:
        for name in self.law.rules:
            self._definition(RULE_PREFIX + name, self.law.place(name))

    def column(self, name: str, place: Place) -> None:
        if self.source.find(name) is not None:
            self.columns[name] = None
            return
        # An expression can hold `monthly_rent`, but not the header `Monthly rent` that it finds.
        columns = [header if header.isidentifier() else fold(header) for header in self.source.headers]
        known = [
            *columns,
            *self.law.parameters,
            *self.law.variables,
            *self.law.groups,
            *BUILT_INS,
            *self.law.unit_sizes,
        ]
        remedy = f"A rule's amount is read as rule.{name}." if name in self.law.rules else did_you_mean(name, known)
        self.problems.append(Problem(f"'{name}' is no column of {self.source.name}, variable or group", remedy, place))

    def _name(self, name: str, place: Place) -> int:
        if name in BUILT_INS:
            return 0
        if name.startswith(TODAY_PREFIX):
            if self._trail or not self.reads_today:
                cause = f"`{name}` describes the outcome of today's law, so no part of a law can read it"
                self.problems.append(Problem(cause, "Write it in the guarantee or objective itself.", place))
            return 0
        if name.startswith(RULE_PREFIX):
            return self._definition(name, place) if self._is_readable(name.removeprefix(RULE_PREFIX), place) else 0
        if name in self.law.parameters:
            if self.reads_today and not self.law.can_read(name):
                cause = f"'{name}' has no value in today's law, which is what is read here"
                self.problems.append(Problem(cause, "Read a stated parameter, or write a number.", place))
            return 0
        if name in self.law.variables or name in self.law.groups:
            return self._definition(name, place)
        if name not in self.law.unit_sizes or self.source.find(name) is not None:
            self.column(name, place)
        return 0

    def _is_readable(self, rule: str, place: Place) -> bool:
        if rule not in self.law.rules:
            cause = f"there is no rule '{rule}' in this law"
            remedy = f"{did_you_mean(rule, self.law.rules)} A rule that is read must stay in force."
        elif self.reads_today and not self.law.can_read(RULE_PREFIX + rule):
            cause = f"rule '{rule}' has an open or unknown parameter, so its amount is not known yet"
            remedy = "State that rule in full, or do not read it."
        else:
            return True
        self.problems.append(Problem(cause, remedy, place))
        return False

    def _definition(self, name: str, place: Place) -> int:
        if name in self._trail:
            circle = " -> ".join([*self._trail[self._trail.index(name) :], name])
            column = self.source.find(name)
            remedy = f"It hides the column '{column}': choose another name." if column else "Break the circle."
            self.problems.append(Problem(f"'{name}' depends on itself: {circle}", remedy, place))
            return 0
        if name not in self._depths and len(self._trail) <= limits.DEFINITION_DEPTH:
            self._trail.append(name)
            self._depths[name] = 1 + self.follow(self._parts(name))
            self._trail.pop()
        depth = self._depths.get(name, limits.DEFINITION_DEPTH + 1)
        if depth > limits.DEFINITION_DEPTH and not self._trail:
            cause = f"'{name}' rests on a chain of more than {limits.DEFINITION_DEPTH} definitions"
            self.problems.append(Problem(cause, "Merge some of them, or compute a column beforehand.", place))
        return depth

    def _parts(self, name: str) -> list[Expression]:
        law = self.law
        if not name.startswith(RULE_PREFIX):
            return [law.variables.get(name) or law.groups[name]]
        rule = name.removeprefix(RULE_PREFIX)
        reliefs = law.reliefs(law.parent_schedule(rule))
        earlier = reliefs[: reliefs.index(rule) + 1] if rule in reliefs else reliefs
        involved = [law.rules[part] for part in (law.parent_schedule(rule), *earlier)]
        groups = [law.groups[group] for part in involved for group in part.applies_to if group in law.groups]
        return [*groups, *(expression for part in involved for expression in expressions_in(part))]
