"""Parses the text of one cell: a number in any locale's notation, a word for yes or no, or a word for missing."""

import re
import unicodedata
from collections.abc import Collection
from typing import NamedTuple

MARKS = (".", ",")
MISSING_WORDS = frozenset(
    {"", ".", "..", "-", "--", "\u2013", "\u2014", "?", "na", "n/a", "n.a.", "#n/a", "#n/b", "#nv", "#null!", "<na>"}
    | {"nan", "-nan", "null", "\\n", "none", "missing", "nvt", "n.v.t."}
)
_CURRENCY = re.compile(
    r"(?:US|R|A|C|NZ)?\$|[¢-¥\u20a0-\u20c0]|EUR|USD|GBP|CHF|JPY|CNY|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|RON|INR|BRL|ZAR"
    r"|(?<![a-zA-Z])(?:[eE]uro?|kr\.?|zł|Kč|Ft|Fr\.)(?![a-zA-Z])"
)
_SYMBOLS = {"EUR": "€", "Eur": "€", "eur": "€", "Euro": "€", "euro": "€", "USD": "$", "US$": "$", "GBP": "£"}
_PLAINER = str.maketrans("\u2212\u2012\u2013\u2014\u2019\u02bc", "----''")
_SIGNED = re.compile(r"\((?P<owed>.+)\)|-(?P<minus>.+)|(?P<trailing>.+\d ?)-|\+?(?P<plus>.+)")
_YES = ("yes", "true", "ja", "waar", "wahr", "oui", "vrai", "y", "j", "t")
_NO = ("no", "false", "nee", "onwaar", "nein", "falsch", "non", "faux", "n", "f")
TRUTH_WORDS: dict[str, bool] = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)
TRUTH_CELLS = TRUTH_WORDS | {"1": True, "0": False}
_LETTER_PAIRS = ({"y", "n"}, {"j", "n"}, {"t", "f"})


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<by>[{group} '_])\d{{3}}(?:(?P=by)\d{{3}})*"
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if group == "," else ""
    # A dash after the decimal mark stands for no cents, as in 25,-.
    fraction = rf"(?:[{decimal}](?:(?P<fraction>\d*)|--?))?"
    return re.compile(rf"(?P<whole>\d*|{grouped}{lakhs}){fraction}(?:[eE](?P<power>[+-]?\d{{1,3}}))?", re.ASCII)


_DIGITS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


class Numeral(NamedTuple):
    """The value under either decimal mark, or None if it is no number under that mark."""

    with_point: float | None
    with_comma: float | None
    unit: str = ""
    """A currency, or %."""


def read_numeral(text: str) -> Numeral:
    text = unicodedata.normalize("NFKC", text).translate(_PLAINER)
    unit = ""
    if found := _CURRENCY.search(text):
        before, after = text[: found.start()], text[found.end() :]
        if any(map(str.isdigit, before)) and any(map(str.isdigit, after)):
            return Numeral(None, None)
        unit, text = _SYMBOLS.get(found[0], found[0]), before + after
    elif text.rstrip(")").endswith("%"):
        unit, text = "%", text.replace("%", "", 1)
    if not (signed := _SIGNED.fullmatch(text.strip())):
        return Numeral(None, None)
    sign, digits = "+" if signed.lastgroup == "plus" else "-", signed[signed.lastgroup or 0].strip()
    shift = -2 if unit == "%" else 0
    return Numeral(_value(sign, digits, ".", shift), _value(sign, digits, ",", shift), unit)


def _value(sign: str, digits: str, decimal: str, shift: int) -> float | None:
    if digits.lower() in ("inf", "infinity"):
        return float(f"{sign}inf")
    if not (match := _DIGITS[decimal].fullmatch(digits)) or not (match["whole"] or match["fraction"]):
        return None
    whole = match["whole"] if match["whole"].isdigit() else re.sub(r"\D", "", match["whole"])
    # Shifting the exponent makes 7.1% the very float that 0.071 is; dividing by 100 would not.
    return float(f"{sign}0{whole}.{match['fraction'] or 0}e{int(match['power'] or 0) + shift}")


def is_numeral(text: str) -> bool:
    numeral = read_numeral(text)
    return numeral.with_point is not None or numeral.with_comma is not None


def means_missing(text: str) -> bool:
    """Whether this marks a missing number or boolean. It does not apply to text, where NA may be Namibia."""
    return _CURRENCY.sub("", text).strip().casefold() in MISSING_WORDS


def is_yes_or_no(words: Collection[str]) -> bool:
    """Whether a column with these distinct, casefolded values holds truth values."""
    if not all(word in TRUTH_CELLS for word in words) or not any(word in TRUTH_WORDS for word in words):
        return False
    # Letters are often codes: F alone is a sex, and N beside NO are regions that must stay apart.
    letters = {word for word in words if len(word) == 1 and word.isalpha()}
    if letters and not any(TRUTH_CELLS[word] for word in words):
        return set(words) == {"n"}
    return any(letters <= pair for pair in _LETTER_PAIRS)
