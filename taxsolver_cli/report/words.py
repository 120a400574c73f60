"""Numbers and names as the terminal, the Markdown and the pages write them."""

import math
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from taxsolver_cli.results.precision import rough

if TYPE_CHECKING:
    from taxsolver_cli.results.entries import Coverage

# Control characters would let a name move the cursor or recolour the terminal.
_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: object) -> str:
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], str(text))


def _trimmed(text: str) -> str:
    text = text.rstrip("0").rstrip(".") if "." in text else text
    return "0" if text in ("-0", "+0") else text


def percent(share: float | None, digits: int = 4, signed: bool = False) -> str:
    return (
        "unknown"
        if share is None or math.isnan(share)
        else _trimmed(f"{share * 100:{'+' if signed else ''},.{digits}f}") + "%"
    )


def amount(value: float | None, signed: bool = False) -> str:
    """Cents are shown under a million, and more digits under one."""
    if value is None or math.isnan(value):
        return "unknown"
    digits = 0 if abs(value) >= 1e6 else 2 if abs(value) >= 1 else 6
    text = f"{value:{'+' if signed else ''},.{digits}f}"
    return text if digits == 2 and not text.endswith(".00") else _trimmed(text)


def in_unit(value: float | str | None, unit: str) -> str:
    if isinstance(value, str):
        return value
    return percent(value) if unit == "share" else amount(value)


def decimals_for(value: float, least: int) -> int:
    """Enough decimals to show two digits of a value that is not 0."""
    return max(least, 1 - math.floor(math.log10(abs(value))))


def plural(noun: str) -> str:
    """Users name their own units, and a likely one is the family."""
    return f"{noun[:-1]}ies" if noun.endswith("y") and noun[-2:-1] not in "aeiou" else f"{noun}s"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun if count == 1 else plural(noun)}"


def population_sentence(data: "Coverage") -> str:
    """What the weights add up to. Older results do not say."""
    if (total := data.population) is None:
        return "The data is unweighted: each household counts once." if data.has("population") else ""
    persons, households = (amount(round(total[key], 0 if total[key] >= 10 else 2)) for key in ("persons", "households"))
    return f"The weights add up to {persons} persons in {households} households."


def data_line(data: "Coverage") -> str:
    size = f"Data: {counted(data.persons, 'person')} in {counted(data.households, 'household')}."
    return " ".join(filter(None, [size, population_sentence(data), *data.notes]))


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def whole(value: float, signed: bool = False) -> str:
    """Money without cents, unless it is so little that they matter."""
    return amount(round(value, 0 if abs(value) >= 10 else 2) if abs(value) >= 1 else rough(value, 4), signed)


def compact(value: float, signed: bool = False, short: bool = False) -> str:
    """Such as "1.48 million" for a sentence, or `short` as "1.48M" for an axis."""
    names = ("T", "B", "M", "k") if short else (" trillion", " billion", " million")
    for size, name in zip((1e12, 1e9, 1e6, 1e3), names, strict=False):
        if abs(value) >= size:
            return _trimmed(f"{rough(value / size, 4 if short else 3):{'+' if signed else ''},.3f}") + name
    return amount(value, signed) if short else whole(value, signed)


def readable(expression: object) -> str:
    """An expression or name without its underscores: "household income < 70,000"."""
    return re.sub(r"(?<=\d)_(?=\d{3}\b|\d{3}_)", ",", str(expression)).replace("_", " ")


def sentence_case(text: str) -> str:
    return text[:1].upper() + text[1:]


def quoted(text: str) -> str:
    return f"\N{LEFT DOUBLE QUOTATION MARK}{text}\N{RIGHT DOUBLE QUOTATION MARK}"


def money(text: str, currency: str) -> str:
    return f"{text} {currency}".rstrip()
