"""Guesses what the columns of a data file mean: from its layout if that is known, and else from their names."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from taxsolver_cli.data.request import ID_ROLES
from taxsolver_cli.data.source import fold
from taxsolver_cli.exchange.layouts import Layout
from taxsolver_cli.exchange.survey import Column, Survey

_HOUSEHOLD = "household|hh|hhold|family|fam|huishouden|haushalt|menage|hogar"
_PERSON = "person|persoon|individual|individu|taxpayer|unit|tax unit|record|respondent"
_NUMBER = "id|nr|no|num|number|nummer|key|identifier"
_INCOME = "income|inc|inkomen|einkommen|revenu|ingresos?|renta"
_PAY = "earnings|wages?|salary|pay|loon|salaris|lohn|gehalt|salaire"
_GROSS = "gross|bruto|brutto|brut|pre ?tax|before tax"
_NET = "net|netto|disposable|after tax|post ?tax|besteedbaar|disponible"
_TAX = "tax|taxes|belasting|steuer|impot"
# For each role, what its column may be called, the likeliest first.
NAMES = {
    "person_id": (rf"({_PERSON}|p) ?({_NUMBER})|id ?({_PERSON})|pid|recid|rinpersoon", rf"id|{_PERSON}"),
    "household_id": (rf"({_HOUSEHOLD}|h) ?({_NUMBER})|id ?({_HOUSEHOLD})|h seq", _HOUSEHOLD),
    "weight": (
        rf"(({_HOUSEHOLD}|sample|sampling|survey) ?)?(weight|wgt|wt|gewicht|poids)|s006|dwt",
        r".*\b(weights?|wgt|gewicht)\b.*",
    ),
    "income": (
        rf"(annual )?(({_GROSS}) ?({_INCOME})|({_INCOME}) ?({_GROSS}))( .*)?",
        rf"{_INCOME}|{_GROSS}|agi|c00100|expanded income|(total|annual|market) ({_INCOME})",
        rf"(({_GROSS}|annual) ?)?({_PAY})( .*)?",
        rf"(?!.*\b({_NET}|{_TAX}|{_HOUSEHOLD}|rate|mtr)\b).*(income|inkomen|einkommen|\b({_PAY}|{_GROSS})\b).*",
    ),
    "tax": (rf"(total|net) ({_TAX})|({_TAX})( paid| due| liability| total)?", rf"({_INCOME}) ?({_TAX})|iitax"),
    "net_income": (rf"({_NET}) ?({_INCOME})( .*)?|({_INCOME}) ({_NET})|{_NET}",),
    "marginal_rate": (r"e?mtr|metr|marginal( tax)?( rate)?( current)?|marginale druk", r"mtr income tax"),
}
ID_NAME = rf"\b({_NUMBER}|code|year|zip|postcode)( ?\d*)$|^id|\b(serial|sernum|seq)|(?<!a)id$"
LARGEST_MARGINAL_RATE = 1.5


@dataclass(frozen=True)
class Guess:
    column: Column
    reason: str
    """Empty if the user chose the column."""
    formula: str = ""
    others: tuple[Column, ...] = ()
    """The further columns in the formula."""
    fills_gaps: bool = False
    """Whether the layout leaves the cells empty of those whom they do not concern."""

    @property
    def text(self) -> str:
        return self.formula or self.column.header

    @property
    def columns(self) -> tuple[Column, ...]:
        return (self.column, *self.others)


def _from_layout(survey: Survey, layout: Layout, income: Column | None) -> Iterator[tuple[str, Guess]]:
    reason = f"as in {layout.name} files"

    def amounts(names: str) -> list[Column]:
        return [column for column in survey.named(names) if _could_be("income", column)]

    for role in ID_ROLES:
        yield from ((role, Guess(column, reason)) for column in survey.named(getattr(layout, role))[:1])
    yield from (("units", Guess(column, reason)) for column in survey.named(" ".join(layout.units.values())))
    if weights := amounts(layout.weight):
        formula = f"{_name(weights[0])} / {layout.weight_divisor}" if layout.weight_divisor != 1 else ""
        yield "weight", Guess(weights[0], reason, formula)
    elif weights := amounts(layout.person_weight):
        mean = f"household_sum({_name(weights[0])}) / max(1, household_sum({_name(weights[0])} > 0))"
        yield "weight", Guess(weights[0], "the mean of the members' weights", mean, fills_gaps=True)
    if parts := [income] if income else next(filter(None, map(amounts, layout.incomes)), []):
        formula = " + ".join(map(_name, parts)) if len(parts) > 1 else ""
        if layout.periods != 1:
            formula = f"{layout.periods} * {f'({formula})' if formula else _name(parts[0])}"
        yield "income", Guess(parts[0], "" if income else reason, formula, tuple(parts[1:]), fills_gaps=True)
    elif shared := amounts(layout.household_income):
        formula = f"{_name(shared[0])} / household_size"
        yield "income", Guess(shared[0], "the household's gross income, shared equally", formula, fills_gaps=True)


def _name(column: Column) -> str:
    return column.header if column.header.isidentifier() else fold(column.header)


def guess_roles(survey: Survey, income: Column | None) -> dict[str, Guess]:
    """Without `income` among the roles if no column could be one."""
    columns, layout = survey.columns, survey.layout
    found = {"income": Guess(income, "")} if income else {}
    found |= dict(_from_layout(survey, layout, income)) if layout else {}
    # Observed amounts would not be on a par with an income that is added up or made yearly.
    is_computed = "income" in found and bool(found["income"].formula)
    open_roles = ("weight", *(() if is_computed else ("income", "tax", "net_income", "marginal_rate")))
    for role in open_roles if layout else NAMES:
        free = [column for column in columns if all(column not in guess.columns for guess in found.values())]
        fitting = _named_like(role, [column for column in free if _could_be(role, column)])
        if fitting and role not in found and not (role == "net_income" and "tax" in found):
            others = ", ".join(repr(column.header) for column in fitting[1:4])
            found[role] = Guess(fitting[0], "from its name" + (f"; or else {others}" if others else ""))
    taken = [guess.column.header for guess in found.values()]
    rest = [column for column in columns if column.header not in taken and _could_be("income", column)]
    ids = [found[role].column for role in ID_ROLES if role in found]
    rest = [column for column in rest if not _holds_ids(column, ids)]
    # In a known layout the largest numbers are as likely to be weights, or income after tax.
    if "income" not in found and rest and not layout:
        found["income"] = Guess(max(rest, key=_size), "only because it has the largest numbers")
    return {role: found[role] for role in (*NAMES, "units") if role in found}


def _words(header: str) -> str:
    plain = unicodedata.normalize("NFKD", header).encode("ascii", "ignore").decode()
    return " ".join(re.findall(r"[a-z0-9]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).lower()))


def _named_like(role: str, columns: list[Column]) -> list[Column]:
    found = (column for pattern in NAMES[role] for column in columns if re.fullmatch(pattern, _words(column.header)))
    return list({column.header: column for column in found}.values())


def _could_be(role: str, column: Column) -> bool:
    if role in ID_ROLES:
        return not column.is_truth
    if column.numbers is None or not column.numbers.size:
        return False
    if role == "marginal_rate" and np.median(np.abs(column.numbers)) > LARGEST_MARGINAL_RATE:
        return False
    return not column.gaps or role in ("income", "weight")


def _holds_ids(column: Column, ids: list[Column]) -> bool:
    """By its name, because it counts the rows, or because it points at other rows, as a partner's id does."""
    assert column.numbers is not None
    if re.search(ID_NAME, _words(column.header)):
        return True
    pointing = column.numbers[column.numbers > 0]
    counts = len(column.numbers) > 2 and (np.diff(np.sort(column.numbers)) == 1).all()
    points = any(other.numbers is not None and np.isin(pointing, other.numbers).all() for other in ids)
    return bool(counts or (pointing.size and points))


def _size(column: Column) -> float:
    assert column.numbers is not None
    return float(np.abs(column.numbers).mean())
