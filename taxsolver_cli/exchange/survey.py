"""Looks at the columns of a data file that no spec describes yet, and guesses what they mean."""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from taxsolver_cli.arrays import Floats
from taxsolver_cli.data.cells import Cells
from taxsolver_cli.data.load import Source, open_source
from taxsolver_cli.data.parsing.columns import ColumnReader
from taxsolver_cli.data.parsing.numbers import read_numbers
from taxsolver_cli.data.readers.excel import ExcelSource
from taxsolver_cli.data.request import ID_ROLES, ColumnRequest
from taxsolver_cli.data.table import Findings, Table
from taxsolver_cli.errors import InputError
from taxsolver_cli.spec.models.data import DataSpec

FEW = 8
MOST_SHEETS = 50
# A data spec must name an income column, and no file has this one.
NO_COLUMN = "\0"


@dataclass(frozen=True, eq=False)
class Column:
    header: str
    gaps: int = 0
    numbers: Floats | None = None
    """Without the gaps."""
    words: tuple[str, ...] | None = None
    is_truth: bool = False
    strays: tuple[str, ...] = ()
    """The few words in a column of numbers."""
    decimal: str | None = None
    """If the numbers can be read in two ways: the decimal mark under which their separator marks thousands."""
    fault: str = ""

    @property
    def description(self) -> str:
        if self.fault:
            return f"cannot be read as it is: {self.fault}"
        kind = "true or false" if self.is_truth else "numbers"
        if self.words is not None:
            kind = f"text: {', '.join(map(repr, self.words))}" if len(self.words) <= FEW else "text"
        return f"{kind}; {self.gaps:,} missing" if self.gaps else kind


@dataclass(frozen=True)
class Survey:
    source: Source
    sheet: int | None
    columns: list[Column]


def surveys(path: Path, income: str | None) -> Iterator[Survey]:
    """One for the file, or one for each worksheet if the data could be on several."""
    spec = DataSpec(income=income or NO_COLUMN)
    try:
        source = open_source(path, spec)
    except InputError:
        if not (sheets := list(_worksheets(path, spec))):
            raise
        yield from sheets
    else:
        yield Survey(source, None, _columns(source))


def _worksheets(path: Path, spec: DataSpec) -> Iterator[Survey]:
    for sheet in range(1, MOST_SHEETS + 1):
        with suppress(InputError):
            source = ExcelSource(path, spec.model_copy(update={"sheet": sheet}))
            yield Survey(source, sheet, _columns(source))


def _columns(source: Source) -> list[Column]:
    named = [header for header in source.headers if header]
    single = [header for header in named if named.count(header) == 1]
    table = source.read(single)
    return [
        _column(table, header) if header in single else Column(header, fault="several columns have this name")
        for header in dict.fromkeys(named)
    ]


def _column(table: Table, header: str) -> Column:
    if not table.rows:
        return Column(header, fault="it has no rows")
    try:
        cells = table.fetch(header)
        if pa.types.is_nested(cells.type) or pa.types.is_temporal(cells.type):
            return Column(header, fault=f"it holds {cells.type} values")
        return _read(table, header, cells)
    except (pa.ArrowException, InputError):
        return Column(header, fault="it holds neither numbers nor text")


def _read(table: Table, header: str, cells: Cells, strays: tuple[str, ...] = ()) -> Column:
    findings, wanted = Findings(table), ColumnRequest(header, header, is_value=True, missing_codes=strays)
    draft = ColumnReader(findings, None).read(wanted, cells)
    if findings.problems:
        if not strays and (words := _stray_words(cells)):
            return _read(table, header, cells, words)
        return Column(header, fault=findings.problems[0].cause)
    missing = pd.isna(draft.values) if draft.gaps is None else draft.gaps
    gaps = int(missing.sum())
    if isinstance(draft.values, pd.Categorical):
        return Column(header, gaps, words=tuple(draft.values.categories))
    if draft.values.dtype == bool:
        return Column(header, gaps, is_truth=True)
    numbers, decimal = np.asarray(draft.values[~missing], dtype=np.float64), None
    if (other := read_numbers(cells, None).with_comma) is not None and (other[~missing] != numbers).any():
        decimal = "," if np.abs(other[~missing]).sum() > np.abs(numbers).sum() else "."
        numbers = other[~missing] if decimal == "," else numbers
    return Column(header, gaps, numbers, strays=strays, decimal=decimal)


def _stray_words(cells: Cells) -> tuple[str, ...]:
    """Words such as 'refused' among numbers. A cell with a digit in it may be a mistyped amount, and is not one."""
    words = {word for word in cells.take(read_numbers(cells, None).invalid).text().to_pylist() if word}
    return () if len(words) > FEW or any(map(str.isdigit, "".join(words))) else tuple(sorted(words))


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
LARGEST_MARGINAL_RATE = 1.5


@dataclass(frozen=True)
class Guess:
    column: Column
    reason: str
    """Empty if the user chose the column."""


def guess_roles(columns: list[Column], income: Column | None) -> dict[str, Guess]:
    """Without `income` among the roles if no column could be one."""
    found = {"income": Guess(income, "")} if income else {}
    for role in NAMES:
        free = [column for column in columns if all(column is not guess.column for guess in found.values())]
        fitting = _named_like(role, [column for column in free if _could_be(role, column)])
        if fitting and role not in found and not (role == "net_income" and "tax" in found):
            others = ", ".join(repr(column.header) for column in fitting[1:4])
            found[role] = Guess(fitting[0], "from its name" + (f"; or else {others}" if others else ""))
    taken = [guess.column.header for guess in found.values()]
    rest = [column for column in columns if column.header not in taken and _could_be("income", column)]
    if "income" not in found and rest:
        found["income"] = Guess(max(rest, key=_size), "only because it has the largest numbers")
    return {role: found[role] for role in NAMES if role in found}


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


def _size(column: Column) -> tuple[bool, float]:
    assert column.numbers is not None
    is_id = re.search(rf"\b({_NUMBER}|code|year|zip|postcode)$", _words(column.header))
    return not is_id, float(np.abs(column.numbers).mean())
