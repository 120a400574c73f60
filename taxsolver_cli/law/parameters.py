"""The parameters that a law leaves open, and the law that results once they have values."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from taxsolver_cli.errors import Problem
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.linked import is_open, linked_numbers, relinked
from taxsolver_cli.law.rules import kind_of
from taxsolver_cli.law.rules.base import RuleKind
from taxsolver_cli.spec.base import Linked, Range, as_percent
from taxsolver_cli.spec.document import Document, Keys
from taxsolver_cli.spec.expressions.expression import Expression
from taxsolver_cli.spec.models.rules import AnyRule, Rounding, Value

Kind = Literal["rate", "amount", "scale"]
# What only steers the search has no place in a stated rule.
SEARCH_KEYS = {"optional", "rounding", "ascending", "ends_at_zero", "max_brackets", "min_gap"}


@dataclass(frozen=True)
class Parameter:
    """A rule's own rate, amount or scale; or, with `keys`, a named parameter or any other open number of a rule."""

    rule: str
    """For a named parameter, its name."""
    kind: Kind
    position: int
    """Which bracket; 0 for an amount or scale."""
    low: float
    high: float
    """The declared range. Both ends are equal for a stated rate among open ones, and infinite if it is unknown."""
    optional: bool = False
    threshold: float | None = None
    """Where a rate starts, unless that is open itself."""
    step: float | None = None
    keys: Keys = ()
    """The way to its range, from `parameters` or `rules`."""

    @property
    def is_named(self) -> bool:
        return self.keys[:1] == ("parameters",)

    @property
    def name(self) -> str:
        if self.keys:
            inside = [] if self.is_named else self.keys[2:]
            numbers = [f"threshold {key + 1}" for key in inside if isinstance(key, int)]
            return " ".join([self.rule, *(numbers or [".".join(map(str, inside))])]).strip()
        if self.kind == "rate" and self.threshold is None:
            return f"{self.rule} rate {self.position + 1}"
        return f"{self.rule} rate from {self.threshold:,.15g}" if self.kind == "rate" else f"{self.rule} {self.kind}"

    @property
    def reach(self) -> tuple[float, float]:
        """The range, widened to the 0 that dropping an optional rule gives."""
        return (min(self.low, 0.0), max(self.high, 0.0)) if self.optional else (self.low, self.high)


def _ends(value: Value) -> tuple[float, float]:
    if value is None:
        return -math.inf, math.inf
    if is_open(value):
        # A placeholder among the open rates: the named parameter behind it is the variable.
        return 0.0, 0.0
    return (float(value.min), float(value.max)) if isinstance(value, Range) else (float(value), float(value))


def open_parameters(law: Law) -> list[Parameter]:
    found = []
    for name, rule in law.rules.items():
        if law.rate_source(name) != name:
            continue
        if rule.has_open_scale:
            found.append(Parameter(name, "scale", 0, *_ends(rule.scale), rule.optional, None, _step(rule.scale)))
        elif rule.has_open_values:
            kind = law.kind(name)
            is_moving = any(map(is_open, kind.thresholds))
            for position, (value, threshold) in enumerate(zip(rule.values, kind.thresholds, strict=True)):
                start = None if is_moving else threshold
                found.append(
                    Parameter(name, kind.value_name, position, *_ends(value), rule.optional, start, _step(value))
                )
    return found + [_linked_parameter(keys, number) for keys, number in open_ranges(law)]


def _step(value: Value) -> float | None:
    return float(value.step) if isinstance(value, Range) and value.step else None


def _linked(law: Law) -> dict[str, Any]:
    return {"parameters": dict(law.parameters), "rules": dict(law.rules)}


def open_ranges(law: Law) -> Iterator[tuple[Keys, Linked]]:
    """The named parameters that are open, and the ranges that stand in place of a rule's other numbers."""
    return ((keys, number) for keys, number in linked_numbers(_linked(law)) if isinstance(number.source, Range))


def ranges_in_code(code: Document[Any], law: Law, rules: Iterable[str]) -> list[Problem]:
    """Refuses each range in a tax code's own `parameters` that keeps one of these rules from being stated."""
    read = law.names_behind(name for rule in rules for name in law.names_read_by(rule))
    remedy = (
        "State today's value here. To let a reform choose it, put the range under the reform's `parameters`. "
        "In a tax code, a range only tells `taxsolve recover` where to look."
    )
    return [
        code.problem(("parameters", p.rule), f"'{p.rule}' has a range, but its value today is needed", remedy)
        for p in open_parameters(law)
        if p.is_named and p.rule in read
    ]


def _linked_parameter(keys: Keys, number: Linked) -> Parameter:
    given = number.source
    assert isinstance(given, Range)
    is_share = _in_percent(given) or max(-given.min, given.max) <= 1 if keys[0] == "parameters" else keys[-1] == "rate"
    kind: Kind = "scale" if keys[2:] == ("scale",) else "rate" if is_share else "amount"
    return Parameter(str(keys[1]), kind, 0, *_ends(given), step=_step(given), keys=keys)


def _in_percent(given: Range) -> bool:
    return any(isinstance(end, Linked) and end.is_percentage for end in (given.min, given.max))


def positions_by_rule(parameters: Sequence[Parameter]) -> dict[str, list[int]]:
    found: dict[str, list[int]] = {}
    for index, parameter in enumerate(parameters):
        if not parameter.keys:
            found.setdefault(parameter.rule, []).append(index)
    return found


def value_of(kind: RuleKind[Any], parameter: Parameter) -> Value:
    """What a rule has for one of a rule's own rates or amounts. Between open thresholds, rates go by position."""
    if parameter.kind == "rate" and parameter.threshold is None:
        return kind.rule.values[parameter.position] if parameter.position < len(kind.rule.values) else None
    return kind.value_at(parameter.threshold)


def number_at(law: Law, keys: Keys) -> float | None:
    """What stands in a law where another has a range. A threshold is found however the schedule is written."""
    found: Any = _linked(law)[str(keys[0])].get(keys[1])
    if positions := [key for key in keys if isinstance(key, int)]:
        edges = getattr(found, "edges", ())
        return edges[positions[0]] if positions[0] < len(edges) else None
    for key in keys[2:]:
        found = getattr(found, str(key), None)
    found = found.number if isinstance(found, Expression) else found
    return float(found) if isinstance(found, float) else None


def wants_rounding(law: Law, rounding: Rounding | None) -> bool:
    return bool(rounding) or any(rule.rounding for rule in law.rules.values())


def grid_step(law: Law, rounding: Rounding | None, parameter: Parameter) -> float | None:
    """A rule's own rounding comes before the reform's. A stated value, or one with a `step`, is left as it is."""
    own = None if parameter.is_named else law.rules[parameter.rule].rounding
    grids = [grid for grid in (own, rounding) if grid and parameter.low < parameter.high and not parameter.step]
    return next((step for grid in grids if (step := getattr(grid, parameter.kind))), None)


def _chosen(law: Law, parameter: Parameter, value: float | None) -> float | None:
    """A rate that follows a named parameter goes on doing so beside the open ones."""
    rule = law.rules[parameter.rule]
    given = rule.scale if parameter.kind == "scale" else rule.values[parameter.position]
    if isinstance(given, Linked) and (given == value or is_open(given)):
        return given
    return None if value is None else float(value) + 0.0


def assign(law: Law, parameters: Sequence[Parameter], values: Sequence[float | None]) -> Law:
    """The law with every rule written out in full. A value of None stays unknown, and such a scale stays a range."""
    chosen: Mapping[str, list[float | None]] = {
        name: [_chosen(law, parameters[index], values[index]) for index in indices]
        for name, indices in positions_by_rule(parameters).items()
    }
    rules = {}
    for name, rule in law.rules.items():
        rate_source = law.rate_source(name)
        if rate_source == name and rule.has_open_scale and chosen[name][0] is not None:
            rule = rule.edited(scale=chosen[name][0])
        if rule.values:
            source = law.rules[rate_source]
            rule = kind_of(rule).with_values(chosen[rate_source] if source.has_open_values else source.values)
        rules[name] = rule.edited(SEARCH_KEYS)
    linked = {p.keys: value for p, value in zip(parameters, values, strict=True) if p.keys and value is not None}
    return _with_numbers(law, rules, linked) if linked else law.with_rules(rules, law.remainder)


def _with_numbers(law: Law, rules: Mapping[str, AnyRule], values: Mapping[Keys, float]) -> Law:
    def chosen(keys: Keys, number: Linked) -> float:
        if not isinstance(number.source, Range):
            return number
        # Writing a schedule out turns `thresholds` into `brackets`, so a range is known by itself and not by its keys.
        if (value := values.get(by_range[id(number.source)])) is None:
            return number
        return Linked(
            value + 0.0, as_percent(value) if keys[0] == "parameters" and _in_percent(number.source) else None
        )

    by_range = {id(number.source): keys for keys, number in open_ranges(law)}
    filled = relinked(_linked(replace(law, rules=rules)), chosen)
    return replace(law, rules=filled["rules"]).with_parameters(filled["parameters"])
