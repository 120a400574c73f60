"""The spec's terms in a minister's words, and counts that give no single record away."""

import re

from taxsolver_cli.compiler.objectives import OBJECTIVES as KINDS
from taxsolver_cli.report.objectives import SHARE_OBJECTIVES
from taxsolver_cli.report.words import amount, compact, counted, money, percent, readable
from taxsolver_cli.report.words import sentence_case as sentence_case
from taxsolver_cli.results.statistics.cells import MIN_HOUSEHOLDS, is_few

OBJECTIVES = {name: kind.words for name, kind in KINDS.items()} | {"weighted_sum": "weighted sum of aims"}
NOT_MONEY = ["weighted_sum", *(name for name, kind in KINDS.items() if kind.unit == "count")]
NO_VALUE = "\N{EN DASH}"
# The warning of a negative deduction counts units, which may have any name.
_FEW = re.compile(r"(?<![\w,.])[1-9] (household|person|record|row|(?<=negative for \d )\w+?)s?\b")


def spoken(name: str, label: str | None = None) -> str:
    """A rule, group or guarantee by its label, or else by its name with spaces."""
    return label or sentence_case(readable(name))


def path_name(path: str) -> str:
    """Such as "income floor (min change)" for `guarantees.income_floor.min_change`."""
    head, _, rest = path.removeprefix("guarantees.").removeprefix("rules.").replace("_", " ").partition(".")
    return f"{head} ({rest.replace('.', ' ')})" if rest else head


def objective_text(name: str, value: float | None, currency: str, signed: bool = False) -> str:
    if value is None:
        return NO_VALUE
    if name in SHARE_OBJECTIVES:
        return percent(value, 2, signed)
    return amount(round(value, 2), signed) if name in NOT_MONEY else money(compact(value, signed), currency)


def with_unit(text: str, currency: str) -> str:
    return f"{text} ({currency})" if currency else text


def how_many(count: int, noun: str, households: int | None = None) -> str:
    """`households` is the number that these persons live in."""
    if is_few(count):
        return f"fewer than {MIN_HOUSEHOLDS} {noun}s"
    return f"{noun}s in fewer than {MIN_HOUSEHOLDS} households" if is_few(households or 0) else counted(count, noun)


def without_small_counts(sentence: str) -> str:
    return _FEW.sub(rf"fewer than {MIN_HOUSEHOLDS} \1s", sentence)
