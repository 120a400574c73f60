"""What each open parameter of a reform is in today's law."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from taxsolver_cli.arrays import Floats
from taxsolver_cli.law.draft import written_out
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.parameters import Parameter, number_at, value_of
from taxsolver_cli.law.rules import kind_of
from taxsolver_cli.spec.models.rules import AnyRule


def values_today(today: Law, draft: Law, parameters: Sequence[Parameter]) -> Floats:
    """A rule is compared with today's rule of the same name.

    A rule with a new name succeeds the repealed rules that have the same base, and adds their values up. A rule that
    succeeds none, and a value that today's code leaves unknown, count as 0.
    """
    stated = written_out(today).rules
    repealed = {name: rule for name, rule in stated.items() if name not in draft.rules}
    predecessors: dict[str, list[AnyRule]] = {}
    for name in dict.fromkeys(parameter.rule for parameter in parameters if not parameter.keys):
        if name in stated:
            predecessors[name] = [stated[name]]
        else:
            base = _base(draft.rules[name])
            alike = [old for old, rule in repealed.items() if base and _base(rule) == base]
            predecessors[name] = [repealed.pop(old) for old in alike]
    return np.array(
        [
            _linked_value(today, p)
            if p.keys
            else sum(_value(old, p, draft.rules[p.rule]) for old in predecessors[p.rule])
            for p in parameters
        ]
    )


def _linked_value(today: Law, parameter: Parameter) -> float:
    """The number that stands in the same place today, or else the middle of the range."""
    value = number_at(today, parameter.keys)
    return (parameter.low + parameter.high) / 2 if value is None or math.isnan(value) else value


def _base(rule: AnyRule) -> tuple[object, ...] | None:
    """What the rule is levied on or paid for."""
    quantity = kind_of(rule).multiplicand
    return (rule.kind, quantity.text, rule.level, frozenset(rule.applies_to)) if quantity else None


def _value(old: AnyRule, parameter: Parameter, new: AnyRule) -> float:
    scale = old.scale if isinstance(old.scale, float) else 0.0
    if parameter.kind == "scale":
        return scale
    stretch = new.periods / old.periods
    value = value_of(kind_of(old), replace(parameter, threshold=parameter.threshold and parameter.threshold * stretch))
    scale /= stretch if parameter.kind == "amount" else 1.0
    new_scale = new.scale if isinstance(new.scale, float) and new.scale else 1.0
    return value * scale / new_scale if isinstance(value, float) else 0.0
