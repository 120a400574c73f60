"""What is in force in a stated law, and how complex that is."""

from itertools import pairwise

from taxsolver_cli.law.law import Law
from taxsolver_cli.spec.models.rules import AnyRule, FlatComplexity


def weight(rule: AnyRule) -> float:
    """What each part of the rule adds, or with `flat` the whole rule."""
    if isinstance(rule.complexity, FlatComplexity):
        return rule.complexity.flat
    if rule.complexity is not None:
        return rule.complexity
    return rule.default_complexity or 1.0 + len(rule.applies_to)


def is_flat(rule: AnyRule) -> bool:
    return isinstance(rule.complexity, FlatComplexity)


def parts(law: Law, name: str) -> int:
    """A schedule's changes of rate, starting from 0; 1 for any other rule. It is 0 for a rule not in force."""
    if law.rules[name].scale == 0:
        return 0
    values = law.rules[law.rate_source(name)].values
    if len(rates := [value for value in values if isinstance(value, float)]) < len(values):
        return sum(before != after for before, after in pairwise([0.0, *values]))
    return len(law.kind(name).changed_at(rates)) if values else 1


def rule_complexity(law: Law, name: str) -> float:
    rule, count = law.rules[name], parts(law, name)
    return weight(rule) * (min(count, 1) if is_flat(rule) else count)


def complexity(law: Law) -> float | None:
    """None while a parameter is unknown."""
    return None if law.unstated else float(sum(rule_complexity(law, name) for name in law.rules))
