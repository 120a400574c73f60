"""Looks at the columns of a data file that no spec describes yet."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from taxsolver_cli.arrays import Floats
from taxsolver_cli.data.cells import Cells
from taxsolver_cli.data.load import Source, open_source
from taxsolver_cli.data.parsing.columns import ColumnReader
from taxsolver_cli.data.parsing.numbers import read_numbers
from taxsolver_cli.data.readers.excel import ExcelSource
from taxsolver_cli.data.request import ColumnRequest
from taxsolver_cli.data.source import fold
from taxsolver_cli.data.table import Findings, Table
from taxsolver_cli.data.text_column import TextColumn
from taxsolver_cli.errors import InputError
from taxsolver_cli.exchange.layouts import Layout, layout_of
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
    rows: int

    @property
    def layout(self) -> Layout | None:
        return layout_of([fold(column.header) for column in self.columns])

    def named(self, names: str) -> list[Column]:
        """The readable columns among these lower-case names, which have spaces between them, in that order."""
        return [c for name in names.split() for c in self.columns if fold(c.header) == name and not c.fault]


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
        yield _survey(source, None)


def _worksheets(path: Path, spec: DataSpec) -> Iterator[Survey]:
    for sheet in range(1, MOST_SHEETS + 1):
        with suppress(InputError):
            source = ExcelSource(path, spec.model_copy(update={"sheet": sheet}))
            yield _survey(source, sheet)


def _survey(source: Source, sheet: int | None) -> Survey:
    named = [header for header in source.headers if header]
    single = [header for header in named if named.count(header) == 1]
    table = source.read(single)
    columns = [
        _column(table, header) if header in single else Column(header, fault="several columns have this name")
        for header in dict.fromkeys(named)
    ]
    return Survey(source, sheet, columns, table.rows)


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
    missing = draft.is_missing()
    gaps = int(missing.sum())
    if isinstance(draft.values, TextColumn):
        return Column(header, gaps, words=draft.values.categories)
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
