"""A scale of another tool as it stands on one day, with all that a user should know about it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal

from taxsolver_cli.errors import InputError, did_you_mean
from taxsolver_cli.exchange.parameter_files import Entry

Kind = Literal["rate", "amount", "single_amount", "average_rate"]
FIELDS = ("threshold", "rate", "amount", "average_rate", "base")
YEARLY = ("year", "eternity")
CURRENCIES = ("USD", "EUR", "GBP", "CAD")


class InfiniteValue(InputError):
    """PolicyEngine writes an infinite amount for "no limit". The scale is valid there, but makes no rule."""


@dataclass
class Scale:
    entry: Entry
    day: str
    status: str | None = None
    """The filing status that it is for."""
    kind: Kind = "rate"
    steps: dict[float, float] = field(default_factory=dict)
    """The rate or amount from each threshold, in rising order."""
    uprated_from: list[str] = field(default_factory=list)
    """For each value that the other tool uprates, the last date on which it is written."""
    warnings: list[str] = field(default_factory=list)

    def read(self, parameter: Entry) -> float | None:
        value = parameter.value_on(self.day)
        if value is not None and parameter.is_uprated:
            self.uprated_from.append(max(parameter.history()))
        return value

    def settle(self, pairs: list[tuple[float, float]]) -> None:
        """Sorts and joins the brackets as OpenFisca does, though not silently."""
        thresholds = [threshold for threshold, _ in pairs if threshold < math.inf]
        if thresholds != sorted(thresholds):
            self.warnings.append("the thresholds were out of order, and are sorted as OpenFisca does.")
        if len(set(thresholds)) < len(thresholds):
            self.warnings.append("brackets with the same threshold are added up, as OpenFisca does.")
        for threshold, value in sorted(pairs):
            self.steps[threshold] = float(_exact(self.steps.get(threshold, 0.0)) + _exact(value))


def _exact(number: float) -> Decimal:
    """Reads a number as a decimal, so that 0.1 and 0.2 add up to 0.3."""
    return Decimal(repr(number))


def scales_in(entry: Entry, day: str) -> Iterator[Scale]:
    for scale in [_from_brackets(entry, day)] if entry.is_scale else _from_numbered(entry, day):
        scale.warnings += _unit_warnings(entry)
        if scale.uprated_from:
            scale.warnings.append(_uprating_warning(min(scale.uprated_from), day))
        yield scale


def _uprating_warning(last: str, day: str) -> str:
    if last < day:
        return f"uprating is not carried, so the last written values are used: those of {last} may differ by {day}."
    return f"uprating is not carried. It changes values only after {last}, so those of {day} are right."


def _from_brackets(entry: Entry, day: str) -> Scale:
    _require_known_keys(entry, ("brackets",))
    listed, scale = entry.child("brackets"), Scale(entry, day)
    if not isinstance(listed.node.value, list):
        raise listed.refusal("`brackets` is not a list", "Start each bracket with `- threshold:`.")
    brackets = [_bracket(listed.child(index), scale) for index in range(len(listed.node.value))]
    key: Kind = "rate"
    if entry.metadata.get("type") == "single_amount":
        scale.kind, key = "single_amount", "amount"
    elif any("amount" in bracket for bracket in brackets):
        scale.kind = key = "amount"
    elif any("average_rate" in bracket for bracket in brackets):
        scale.kind = key = "average_rate"
    pairs = []
    for number, bracket in enumerate(brackets, 1):
        if "threshold" in bracket and key in bracket:
            base = bracket.get("base", 1.0) if "rate" in key else 1.0
            pairs.append((bracket["threshold"], float(_exact(bracket[key]) * _exact(base))))
        elif bracket:
            lacking = key if "threshold" in bracket else "threshold"
            scale.warnings.append(f"bracket {number} has no {lacking} on {day}, and is left out as OpenFisca does.")
    scale.settle(pairs)
    return scale


def _bracket(entry: Entry, scale: Scale) -> dict[str, float]:
    """The fields that have a value on the day."""
    if not entry.keys:
        raise entry.refusal("this bracket has no fields", "Give it a `threshold` and a `rate` or `amount`.")
    _require_known_keys(entry, FIELDS)
    values = {key: value for key in entry.keys if (value := scale.read(entry.child(key))) is not None}
    for key in (key for key, value in values.items() if key != "threshold" and math.isinf(value)):
        error = entry.child(key).refusal(f"the {key} is infinite, which no rule can levy", "Give a finite number.")
        raise InfiniteValue(*error.problems)
    scale.warnings += (warning for key in entry.keys for warning in _unit_warnings(entry.child(key), key))
    return values


def _require_known_keys(entry: Entry, known: tuple[str, ...]) -> None:
    for key in (key for key in entry.keys if key not in known):
        raise entry.child(key).refusal(f"'{key}' is not a key that can be imported", did_you_mean(key, known))


def _from_numbered(entry: Entry, day: str) -> Iterator[Scale]:
    rates, tops = entry.child("rates"), entry.child("thresholds")
    numbers = [str(number) for number in range(1, len(rates.keys) + 1)]
    if set(rates.keys) != set(numbers) or not set(numbers[:-1]) <= set(tops.keys) <= set(numbers):
        raise entry.refusal("the rates and thresholds are not numbered alike", "Number both from 1, without gaps.")
    statuses: list[str | None] = [None] if tops.child("1").is_parameter else [*tops.child("1").keys]
    for status in statuses:
        scale = Scale(entry, day, status)
        values = [scale.read(rates.child(number)) for number in numbers]
        bounds = [scale.read(_for_status(tops.child(number), status)) for number in numbers if number in tops.keys]
        if any(value is not None for value in values):
            scale.steps = _between_tops(entry, day, values, bounds)
        yield scale


def _for_status(top: Entry, status: str | None) -> Entry:
    if status is None or top.is_parameter:
        return top
    if status not in top.keys:
        raise top.refusal(f"this threshold has no value for {status}", "Give every threshold for every status.")
    return top.child(status)


def _between_tops(entry: Entry, day: str, rates: list[float | None], tops: list[float | None]) -> dict[float, float]:
    """Above a last top that is finite, nothing is levied."""
    steps, low = {}, 0.0
    for top, rate in zip([*tops, math.inf], [*rates, 0.0], strict=False):
        if low == math.inf:
            break
        if rate is None or top is None or top < low:
            cause = f"on {day}, the bracket from {low:,.15g} lacks a rate or an upper bound above its start"
            raise entry.refusal(cause, "Choose another --date, or mend the file.")
        if top > low:
            steps[low], low = rate, top
    return steps


def _unit_warnings(entry: Entry, field_name: str = "") -> Iterator[str]:
    metadata = {"unit": entry.node.get("unit")} | entry.metadata
    for key in ("period", "threshold_period", "amount_period"):
        if isinstance(period := metadata.get(key), str) and period not in YEARLY:
            yield f"its {key} is '{period}'. Nothing is converted, so the input must be for the same period."
    units = {name: metadata.get(f"{name}_unit") for name in ("threshold", "rate")} | {field_name: metadata["unit"]}
    if isinstance(unit := units["threshold"], str) and not unit.startswith("currency") and unit not in CURRENCIES:
        yield f"its thresholds are in '{unit}', which is not money. Give --input in that unit."
    if isinstance(unit := units["rate"], str) and unit != "/1":
        yield f"its rates are in '{unit}', but are read as fractions: 0.1 is 10%."
