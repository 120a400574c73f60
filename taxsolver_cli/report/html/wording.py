"""The spec's terms in a minister's words."""

from taxsolver_cli.compiler.objectives import OBJECTIVES as KINDS
from taxsolver_cli.report.objectives import SHARE_OBJECTIVES
from taxsolver_cli.report.words import amount, compact, money, percent, readable

OBJECTIVES = {name: kind.words for name, kind in KINDS.items()} | {"weighted_sum": "weighted sum of aims"}
NOT_MONEY = ["weighted_sum", *(name for name, kind in KINDS.items() if kind.unit == "count")]
NO_VALUE = "\N{EN DASH}"


def sentence_case(text: str) -> str:
    return text[:1].upper() + text[1:]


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
