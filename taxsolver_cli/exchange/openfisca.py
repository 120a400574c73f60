"""A law's rates and amounts as OpenFisca parameters."""

from typing import Any

from taxsolver_cli.errors import InputError, Problem
from taxsolver_cli.exchange.enacted import Enacted
from taxsolver_cli.exchange.names import free_name
from taxsolver_cli.exchange.parameter_files import DESCRIPTIVE_KEYS, INDEX
from taxsolver_cli.law.rules import kind_of
from taxsolver_cli.spec.base import plain_number
from taxsolver_cli.spec.models.rules import AnyRule, BracketsRule, stated
from taxsolver_cli.spec.yaml.dump import content_of

# OpenFisca gives these keys a meaning, or keeps its own state under them.
RESERVED = (*DESCRIPTIVE_KEYS, INDEX, "brackets", "values", "name", "children", "file_path", "add_child", "clone")
# What a rule says that a parameter cannot.
CONTEXT = ("input", "level", "applies_to", "from", "per", "refundable", "period", "split", "interpolate")


def parameters(
    enacted: Enacted, day: str, warnings: list[str], may_be_empty: bool = False
) -> dict[str, dict[str, Any]]:
    """One scale or group of parameters for each rule that has numbers of its own."""
    found: dict[str, dict[str, Any]] = {}
    left_out = []
    for name, rule in enacted.law.rules.items():
        numbers = _scale(enacted, name, day) if _is_scale(rule) else _group(rule, day)
        if not numbers:
            left_out.append(f"the {rule.kind} rule '{name}'")
            continue
        key = free_name(name, [*RESERVED, *found])
        found[key] = {"description": rule.label or name, "metadata": _metadata(enacted, name), **numbers}
        if key != name:
            warnings.append(f"'{name}' is called '{key}' in OpenFisca.")
        if not _is_scale(rule) or not rule.refundable:
            warnings.append(f"The {rule.kind} '{name}' is {_what_is_left(enacted, name)}.")
        if isinstance(rule, BracketsRule) and rule.split:
            warnings.append(f"The scale '{name}' is for one part: a formula in OpenFisca must split by `{rule.split}`.")
        if rule.period != "year":
            warnings.append(f"The money of '{name}' is per {rule.period}: apply it to the input of one {rule.period}.")
    left_out += ["the remainder"] if enacted.has_remainder else []
    reason = "OpenFisca keeps formulas in Python, not in parameter files"
    if not (found or may_be_empty):
        cause = f"there is no rate or amount to export, only {', '.join(left_out) or 'an empty law'}"
        raise InputError(Problem(cause, f"{reason}. Use --to csv or xlsx for the whole law."))
    warnings += [f"Not exported: {what}. {reason}." for what in left_out]
    return found


def _is_scale(rule: AnyRule) -> bool:
    """No scale of OpenFisca interpolates a marginal rate, and one that stepped in its place would levy too little."""
    return isinstance(rule, BracketsRule) and not rule.is_interpolated


def _what_is_left(enacted: Enacted, name: str) -> str:
    parent_schedule = enacted.law.parent_schedule(name)
    outside = f", and is not part of the scale '{parent_schedule}'" if parent_schedule != name else ""
    return f"exported as numbers only{outside}: a formula in OpenFisca must apply them"


def _dated(number: float, day: str) -> dict[str, Any]:
    return {day: {"value": plain_number(float(number))}}


def _scale(enacted: Enacted, name: str, day: str) -> dict[str, Any]:
    steps = enacted.brackets(name).items()
    return {"brackets": [{"threshold": _dated(edge, day), "rate": _dated(rate, day)} for edge, rate in steps]}


def _group(rule: AnyRule, day: str) -> dict[str, Any]:
    numbers = kind_of(rule).numbers()
    if isinstance(rule, BracketsRule):
        for number, (threshold, rate) in enumerate(zip(rule.edges, rule.values, strict=True), 1):
            numbers |= {f"threshold_{number}": threshold, f"rate_{number}": rate}
    if numbers and rule.scale != 1:
        numbers["scale"] = stated(rule.scale)
    return {key: {"values": _dated(stated(number), day)} for key, number in numbers.items() if number is not None}


def _metadata(enacted: Enacted, name: str) -> dict[str, Any]:
    rule, currency = enacted.law.rules[name], enacted.code.currency
    written = content_of(rule)
    context = {"kind": rule.kind} | {key: written[key] for key in CONTEXT if key in written}
    if rule.applies_to:
        context["applies_to"] = {group: enacted.law.groups[group].text for group in rule.applies_to}
    context |= {f"{key}_input": str(written[key]["input"]) for key in ("phase_in", "phase_out") if key in written}
    units = {"threshold_unit": f"currency-{currency}" if currency else "currency", "rate_unit": "/1"}
    units |= {} if rule.period == "year" else {"threshold_period": rule.period}
    return (units if _is_scale(rule) else {}) | {"taxsolve": context}
