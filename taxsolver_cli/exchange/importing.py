"""Turns OpenFisca and PolicyEngine parameter files into the rules and named parameters of a tax code."""

import datetime
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from taxsolver_cli.errors import InputError, Place, Problem
from taxsolver_cli.exchange.names import free_name
from taxsolver_cli.exchange.parameter_files import Entry, read_entries
from taxsolver_cli.exchange.scales import InfiniteValue, Scale, scales_in
from taxsolver_cli.exchange.single_parameters import named_parameters
from taxsolver_cli.spec.base import Mistake, as_percent, plain_number
from taxsolver_cli.spec.expressions.expression import parse
from taxsolver_cli.spec.models.code import REMAINDER, CodeSpec
from taxsolver_cli.spec.yaml.dump import dump_yaml, flow_text
from taxsolver_cli.spec.yaml.load import document_from_text

TERMS_IN_A_SUM = 12


@dataclass(frozen=True)
class Imported:
    content: dict[str, Any]
    """The `parameters` and `rules` of a tax code, and the `groups` that those need."""
    text: str
    """The same as YAML, with the warnings as comments."""
    warnings: tuple[str, ...]


def import_parameters(source: Path, date: datetime.date, base: str | None = None, benefit: bool = False) -> Imported:
    """`base` is what the scales apply to. With `benefit` they are paid rather than levied."""
    day, entries = date.isoformat(), list(read_entries(source))
    others = [entry for entry in entries if not (entry.is_scale or entry.is_numbered_schedule)]
    scales: list[Scale] = []
    infinite: dict[str, InfiniteValue] = {}
    for entry in (entry for entry in entries if entry.is_scale or entry.is_numbered_schedule):
        try:
            scales += scales_in(entry, day)
        except InfiniteValue as error:
            infinite[entry.name] = error
    in_force = [scale for scale in scales if any(threshold < math.inf for threshold in scale.steps)]
    content = _content(in_force, _checked_input(base or "income"), benefit) if in_force else {}
    warnings = [f"{scale.entry.name}: {warning}" for scale in in_force for warning in scale.warnings]
    warnings += [f"{s.entry.name} has no bracket on {day}, and is left out." for s in scales if s not in in_force]
    warnings += [f"{name} is left out: {error.problems[0].cause}." for name, error in infinite.items()]
    if parameters := named_parameters(others, source, day, content.get("groups", ()), warnings):
        content = {"parameters": parameters} | content
    if not content:
        raise next(iter(infinite.values()), _nothing_to_import(source, day, scales, others))
    if base is None and in_force:
        warnings.append("A parameter file does not say what is taxed, so `income` is assumed. Set it with --input.")
    warnings = list(dict.fromkeys(warnings))
    lines = [f"Imported from {source.name}, as on {day}. Copy this into a tax code.", *warnings]
    return Imported(content, dump_yaml(content, "\n".join(lines)), tuple(warnings))


def _nothing_to_import(source: Path, day: str, scales: list[Scale], others: list[Entry]) -> InputError:
    if scales:
        return scales[0].entry.refusal(f"no bracket is in force on {day}", "Choose a --date that the file covers.")
    if others:
        # This raises the fault of a malformed value, with its line.
        others[0].value_on(day)
        return others[0].refusal(f"no finite number is in force on {day}", "Choose a --date that the file covers.")
    remedy = "Give an OpenFisca or PolicyEngine parameter file with `values` or `brackets`, or a folder of them."
    return InputError(Problem("there is no scale or parameter here", remedy, Place(str(source))))


def _checked_input(base: str) -> str:
    try:
        parse(base)
    except Mistake as mistake:
        raise InputError(Problem(mistake.cause, mistake.remedy, Place(path="--input"))) from None
    return base


def _content(scales: list[Scale], base: str, benefit: bool) -> dict[str, Any]:
    groups: dict[str, str] = {}
    rules: dict[str, Any] = {}
    for scale in scales:
        group = free_name(scale.status.lower(), ()) if scale.status else None
        rule = _schedule(scale, base, benefit) if scale.kind == "rate" else _formula(scale, base, benefit)
        rule = {"kind": rule["kind"], **scale.entry.label, **({"applies_to": group} if group else {}), **rule}
        _require_valid(rule, scale.entry)
        rules[free_name("_".join(filter(None, (*scale.entry.path, group))), [REMAINDER, *rules])] = rule
        if group:
            groups[group] = f"filing_status == {scale.status!r}"
            scale.warnings.append("the groups assume a column `filing_status` that spells each status as this file.")
    return ({"groups": groups} if groups else {}) | {"rules": rules}


def _require_valid(rule: dict[str, Any], entry: Entry) -> None:
    try:
        document_from_text(CodeSpec, dump_yaml({"data": {"income": "x"}, "rules": {"x": rule}}), Path(entry.name))
    except InputError as error:
        problem = error.problems[0]
        raise entry.refusal(f"this scale makes no valid rule: {problem.cause}", problem.remedy) from None


def _schedule(scale: Scale, base: str, benefit: bool) -> dict[str, Any]:
    if scale.steps.get(-math.inf):
        raise scale.entry.refusal("a rate from minus infinity makes every tax infinite", "Start the bracket at 0.")
    if any(abs(rate) > 1 for rate in scale.steps.values()):
        scale.warnings.append("a rate is above 100%. Rates are read as fractions: 0.1 is 10%.")
    brackets = [
        {"threshold": plain_number(threshold), "rate": as_percent(rate) if abs(rate) > 1 else plain_number(rate)}
        for threshold, rate in scale.steps.items()
        if math.isfinite(threshold)
    ]
    return {"kind": "brackets", "input": base, **({"scale": -1} if benefit else {}), "brackets": brackets}


def _formula(scale: Scale, base: str, benefit: bool) -> dict[str, Any]:
    base = base if base.isidentifier() else f"({base})"
    steps = {threshold: value for threshold, value in scale.steps.items() if math.isfinite(threshold)}
    if scale.kind == "average_rate":
        expression = _average_rates(scale, steps, base)
    else:
        build = _looked_up if scale.kind == "single_amount" else _added_up
        expression = build(steps, base, scale.steps.get(-math.inf))
        if not benefit:
            scale.warnings.append(f"this {scale.kind} scale becomes a formula for a tax. If it is paid, use --benefit.")
    return {"kind": "formula", "benefit" if benefit else "tax": expression}


def _number(value: float) -> str:
    return flow_text(plain_number(value))


def _table(steps: dict[float, float]) -> str:
    return "{" + ", ".join(f"{_number(threshold)}: {_number(value)}" for threshold, value in steps.items()) + "}"


def _looked_up(steps: dict[float, float], base: str, below_all: float | None) -> str:
    if not steps:
        return _number(below_all or 0)
    look_up = f"steps({base}, {_table(steps)})"
    return f"{_number(below_all)} if {base} < {_number(min(steps))} else {look_up}" if below_all else look_up


def _added_up(steps: dict[float, float], base: str, below_all: float | None) -> str:
    terms = [] if below_all is None else [_number(below_all)]
    terms += [f"{_number(amount)} * ({base} > {_number(threshold)})" for threshold, amount in steps.items()]
    # One long sum would nest deeper than an expression may.
    sums = [" + ".join(terms[start : start + TERMS_IN_A_SUM]) for start in range(0, len(terms), TERMS_IN_A_SUM)]
    return sums[0] if len(sums) == 1 else " + ".join(f"({part})" for part in sums)


def _average_rates(scale: Scale, steps: dict[float, float], base: str) -> str:
    """The rate runs evenly from each threshold to the next, and applies to the whole input."""
    if -math.inf in scale.steps:
        raise scale.entry.refusal("an average rate cannot start at minus infinity", "Start the bracket at 0.")
    low, high = min(steps), max(scale.steps)
    rate = f"interpolate({base}, {_table(steps)})" if len(steps) > 1 else _number(steps[low])
    if len(scale.steps) == 1:
        return f"{base} * {rate}"
    if high == math.inf:
        return f"{base} * {rate} if {base} >= {_number(low)} else 0"
    scale.warnings.append(f"as in OpenFisca, this average-rate scale levies nothing from {high:,.15g} up.")
    return f"{base} * {rate} if {_number(low)} <= {base} < {_number(high)} else 0"
