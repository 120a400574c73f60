"""Checks that a written schedule lies within the design that the spec declares."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise

from taxsolver_cli.law.law import Law
from taxsolver_cli.law.linked import is_open
from taxsolver_cli.law.parameters import (
    Parameter,
    assign,
    grid_step,
    number_at,
    open_parameters,
    positions_by_rule,
    value_of,
)
from taxsolver_cli.law.rules import kind_of
from taxsolver_cli.law.schedule import enacted, parameters_content
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.spec.models.rules import BracketsRule, Value
from taxsolver_cli.spec.yaml.dump import content_of

# A rate may fall by this much under `ascending`: the solver's own tolerance.
RATE_NOISE = 1e-9


def read_values(written: Law, parameters: Sequence[Parameter]) -> list[float | None]:
    """What the written law makes of each open parameter. A rule that it leaves out is 0."""
    return [value if isinstance(value := _read(written, parameter), float) else None for parameter in parameters]


def _read(written: Law, parameter: Parameter) -> Value:
    rule = written.rules.get(parameter.rule)
    if parameter.keys:
        # The numbers of a rule that is left out do not matter.
        return parameter.low if rule is None and not parameter.is_named else number_at(written, parameter.keys)
    if rule is None or parameter.kind == "scale":
        return 0.0 if rule is None else rule.scale
    return value_of(written.kind(parameter.rule), parameter)


def differences(written: Law, expected: Law) -> Iterator[str]:
    """Anything in the written law other than the spec's own rules with their parameters filled in."""
    for name in {**written.rules, **expected.rules}:
        ours, theirs = (content_of(law.rules[name]) if name in law.rules else None for law in (expected, written))
        if ours != theirs:
            yield f"rule '{name}' is not one that the spec allows"
    if list(written.rules) != list(expected.rules) and set(written.rules) == set(expected.rules):
        yield "the rules are in another order than the spec's"
    for part in ("variables", "groups", "moves_with_income"):
        if dict(getattr(written, part)) != dict(getattr(expected, part)):
            yield f"the schedule's `{part}` differ from the spec's"
    if parameters_content(written) != parameters_content(expected):
        yield "the schedule's `parameters` differ from the spec's"
    if (written.remainder and content_of(written.remainder)) != (expected.remainder and content_of(expected.remainder)):
        yield "the schedule's remainder differs from the one that the spec keeps"


def range_faults(parameters: Sequence[Parameter], values: Sequence[float | None]) -> Iterator[str]:
    for positions in [*positions_by_rule(parameters).values(), *([at] for at, p in enumerate(parameters) if p.keys)]:
        if parameters[positions[0]].optional and not any(values[position] for position in positions):
            continue
        for parameter, value in ((parameters[position], values[position]) for position in positions):
            if value is None or not parameter.low <= value <= parameter.high:
                yield f"{parameter.name} is {value}, outside its range of {parameter.low:g} to {parameter.high:g}"
            elif parameter.step and _is_off_step(value, parameter.low, parameter.step):
                yield f"{parameter.name} is {value}, which is not on its steps of {parameter.step:g}"


def _is_off_step(value: float, start: float, step: float) -> bool:
    return bool((Decimal(repr(value)) - Decimal(repr(start))) / Decimal(repr(step)) % 1)


def _shown_by(draft: Law, written: Law, parameter: Parameter) -> Parameter:
    """A schedule with a scale of 0 may still lend its rates to one that is written."""
    if not parameter.keys and draft.rules[parameter.rule].scale == 0 and parameter.rule not in written.rules:
        for name in draft.rules:
            if draft.rate_source(name) == parameter.rule and name in written.rules:
                return replace(parameter, rule=name, threshold=draft.schedule(name).edges[parameter.position])
    return parameter


def _is_placeholder(draft: Law, parameter: Parameter) -> bool:
    """A rate that follows an open named parameter is checked as that parameter."""
    return parameter.kind != "scale" and is_open(
        draft.rules[draft.rate_source(parameter.rule)].values[parameter.position]
    )


def design_faults(study: ReformStudy, written: Law, rounded: bool) -> Iterator[str]:
    draft, parameters = study.draft, open_parameters(study.draft)
    shown = [_shown_by(draft, written, parameter) for parameter in parameters]
    values = read_values(written, shown)
    # A rule with a scale of 0 is not written, so its rates or amount are not there to be checked.
    unseen = {
        name
        for name, rule in draft.rules.items()
        if name not in written.rules and (rule.scale == 0 or is_open(rule.scale))
    }
    seen = [index for index, p in enumerate(shown) if p.keys or not (p.rule in unseen or _is_placeholder(draft, p))]
    yield from range_faults([parameters[index] for index in seen], [values[index] for index in seen])
    if None in values:
        return
    filled = assign(draft, parameters, values)
    yield from differences(written, enacted(filled))
    for name, rule in draft.rules_of(BracketsRule).items():
        yield from _limit_faults(name, rule, [rate for rate in filled.rules[name].values if isinstance(rate, float)])
    for parameter, value in zip(parameters, values, strict=True) if rounded else ():
        is_written = parameter.is_named or not parameter.keys or parameter.rule in written.rules
        if (
            is_written
            and (step := grid_step(draft, study.spec.rounding, parameter))
            and _is_off_step(value or 0.0, 0.0, step)
        ):
            yield f"{parameter.name} is {value}, which is no multiple of {step:g}"


def _limit_faults(name: str, rule: BracketsRule, rates: list[float]) -> Iterator[str]:
    changes = kind_of(rule).changed_at(rates)
    if rule.ascending and any(after < before - RATE_NOISE for before, after in pairwise(rates)):
        yield f"the rates of {name} are not ascending"
    if rule.max_brackets and sum(at > 0 for at in changes) >= rule.max_brackets:
        yield f"{name} has more than {rule.max_brackets} brackets"
    if any(later - earlier <= rule.min_gap for earlier, later in pairwise(changes)):
        yield f"{name} changes its rate again within {rule.min_gap} thresholds"
