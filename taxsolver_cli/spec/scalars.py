"""What unquoted text means. Stricter than YAML 1.1: `NO`, `010`, `1:30` and dates stay text."""

import math
import re

Scalar = str | int | float | bool | None

_WORDS: dict[str, Scalar] = {
    **dict.fromkeys(("", "~", "null", "Null", "NULL")),
    **dict.fromkeys(("true", "True", "TRUE"), True),
    **dict.fromkeys(("false", "False", "FALSE"), False),
    **dict.fromkeys((".inf", "+.inf", ".Inf", ".INF"), math.inf),
    "-.inf": -math.inf,
}
_DIGITS = r"[0-9]++(?:_[0-9]++)*+"
_WHOLE = rf"(?:0|(?!0){_DIGITS})"
_INTEGER = re.compile(rf"[+-]?{_WHOLE}")
_DECIMAL = re.compile(rf"[+-]?(?:{_WHOLE}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][+-]?[0-9]++)?")
_LONGEST_INTEGER = 40
SPAN = re.compile(r"(\d[\d_.]*+%?)-(\d[\d_.]*+%?)")


def resolve(text: str) -> Scalar:
    if text in _WORDS:
        return _WORDS[text]
    if len(text) <= _LONGEST_INTEGER and _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _DECIMAL.fullmatch(text) else text


def shorten(text: str, length: int = 60) -> str:
    return text if len(text) <= length else text[: length - 3] + "..."


def describe(value: object) -> str:
    """A value as a message names it."""
    if isinstance(value, dict):
        return "a block of keys"
    if isinstance(value, list | tuple):
        return "a list"
    if value is None:
        return "an empty value"
    if isinstance(value, str):
        return repr(shorten(value))
    return str(value).lower() if isinstance(value, bool) else shorten(str(value))


def number_remedy(value: object) -> str:
    """How to mend something that was meant as a number."""
    general = "Write it like 25_000, 0.125 or 12.5%."
    if isinstance(value, list):
        return "Give one value. A schedule with a rate of its own for each threshold is written with `brackets`."
    if isinstance(value, dict):
        return "Give one value. Only the numbers of rules can be left open; a sweep can vary the rest."
    if not isinstance(value, str) or len(value) > _LONGEST_INTEGER:
        return general
    text = value.strip()
    if _DECIMAL.fullmatch(text):
        return "Remove the quotes around it."
    if span := SPAN.fullmatch(text):
        return f"Give one value. An open rate or amount is written {{min: {span[1]}, max: {span[2]}}}."
    if re.fullmatch(r"[+-]?0[0-9_.]+", text):
        return "Leave out the leading zero."
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", text):
        return f"Write {text.replace(',', '_')} if the comma marks thousands, or {text.replace(',', '.')} if decimals."
    if re.fullmatch(r"[+-]?\d+,\d+ ?%?", text):
        return f"Use a decimal point, not a comma: {text.replace(',', '.')}."
    if grouped := re.fullmatch(r"([+-]?\d{1,3}(?:([ ,.'\u2019])\d{3})(?:\2\d{3})*)(?:[.,](\d{1,2}))?", text):
        decimals = f".{grouped[3]}" if grouped[3] else ""
        return f"Mark thousands with _ or not at all: {grouped[1].replace(grouped[2], '_')}{decimals}."
    if re.search(r"[$\u20ac\u00a3\u00a5]|\b[A-Z]{3}\b", text):
        return f"Leave out the currency. {general}"
    return general


# Commas and points in numbers that YAML and expressions would misread without a word.
THREE_DECIMALS = re.compile(r"[+-]?[1-9][0-9]{0,2}\.[0-9]{3}")
_WHOLE_AT_END = re.compile(r"(?<![\w.])[0-9][0-9_]*+$|(?<![\w.])[1-9][0-9]{0,2}(?:\.[0-9]{3})+$")
_NUMBER_AT_START = re.compile(r"([0-9]++)(\.[0-9]++)?(?![\w.])( ?%)?")
_REACH = 40


def split_number(before: str, after: str, spaced: bool) -> tuple[str, str] | None:
    """The cause and remedy, if the text around a comma with no space may be one number.

    `spaced` says that other commas nearby do have a space, so that this one stands out.
    """
    left, right = _WHOLE_AT_END.search(before[-_REACH:]), _NUMBER_AT_START.match(after[:_REACH])
    if not left or not right:
        return None
    if len(right[1]) == 3 and len(left[0]) <= 3 and left[0] != "0" and not right[3]:
        meant = f"{left[0]}_{right[0]}"
    elif not right[2] and (right[3] or (spaced and len(right[1]) <= 4) or re.match("0[0-9]", right[1])):
        meant = f"{left[0].replace('.', '_')}.{right[0]}"
    else:
        return None
    return (
        f"the comma in {left[0]},{right[0]} splits it into two values",
        f"For one number write {meant}. For two, put a space after the comma.",
    )


def unclear_point(text: str, is_money: bool = False) -> tuple[str, str] | None:
    """The cause and remedy, if the point in a number may mark thousands.

    Other than for money, 1.025 is an ordinary decimal, and only a needless last zero (25.000) raises doubt.
    """
    if not THREE_DECIMALS.fullmatch(text) or not (is_money or text.endswith("0")):
        return None
    decimal = f"{float(text):g}" if text.endswith("0") else f"{text}0"
    return (
        f"the point in {text} may mark thousands or decimals",
        f"Write {text.replace('.', '_')} for thousands, or {decimal} for decimals.",
    )
