"""The parameters that a law leaves open, and the law that results once they have values."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from taxsolver_cli.law.law import Law
from taxsolver_cli.law.linked import is_open
from taxsolver_cli.law.rules import kind_of
from taxsolver_cli.spec.base import Linked, Range
from taxsolver_cli.spec.models.rules import Rounding, Value

Kind = Literal["rate", "amount", "scale"]
# What only steers the search has no place in a stated rule.
SEARCH_KEYS = {"optional", "rounding", "ascending", "ends_at_zero", "max_brackets", "min_gap"}


@dataclass(frozen=True)
class Parameter:
    rule: str
    kind: Kind
    position: int
    """Which bracket; 0 for an amount or scale."""
    low: float
    high: float
    """The declared range. Both ends are equal for a stated rate among open ones, and infinite if it is unknown."""
    optional: bool = False
    threshold: float | None = None

    @property
    def name(self) -> str:
        return f"{self.rule} rate from {self.threshold:,.15g}" if self.kind == "rate" else f"{self.rule} {self.kind}"

    @property
    def reach(self) -> tuple[float, float]:
        """The range, widened to the 0 that dropping an optional rule gives."""
        return (min(self.low, 0.0), max(self.high, 0.0)) if self.optional else (self.low, self.high)


def _ends(value: Value) -> tuple[float, float]:
    if value is None:
        return -math.inf, math.inf
    return (value.min, value.max) if isinstance(value, Range) else (value, value)


def open_parameters(law: Law) -> list[Parameter]:
    found = []
    for name, rule in law.rules.items():
        if law.rate_source(name) != name:
            continue
        if rule.has_open_scale:
            found.append(Parameter(name, "scale", 0, *_ends(rule.scale), rule.optional))
        elif rule.has_open_values:
            kind = law.kind(name)
            for position, (value, threshold) in enumerate(zip(rule.values, kind.thresholds, strict=True)):
                found.append(Parameter(name, kind.value_name, position, *_ends(value), rule.optional, threshold))
    return found


def positions_by_rule(parameters: Sequence[Parameter]) -> dict[str, list[int]]:
    found: dict[str, list[int]] = {}
    for index, parameter in enumerate(parameters):
        found.setdefault(parameter.rule, []).append(index)
    return found


def wants_rounding(law: Law, rounding: Rounding | None) -> bool:
    return bool(rounding) or any(rule.rounding for rule in law.rules.values())


def grid_step(law: Law, rounding: Rounding | None, parameter: Parameter) -> float | None:
    """A rule's own rounding comes before the reform's. A stated value is left as it is."""
    grids = [grid for grid in (law.rules[parameter.rule].rounding, rounding) if grid and parameter.low < parameter.high]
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
    return law.with_rules(rules, law.remainder)
