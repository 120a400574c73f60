"""Excel workbooks."""

import re
import warnings
import zipfile
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from taxsolver_cli.data.cells import Cells, mixed_cells
from taxsolver_cli.data.readers.layout import HEAD_ROWS, Body, Header, Row, find_header, require_header
from taxsolver_cli.data.source import Source, fold, reading, refusal
from taxsolver_cli.data.table import Table, a_few
from taxsolver_cli.errors import did_you_mean
from taxsolver_cli.spec.models.data import DataSpec

# Excel keeps fifteen digits of a number and sets the others to zero.
EXACT_IN_EXCEL = 1e15


class ExcelSource(Source):
    def __init__(self, path: Path, spec: DataSpec) -> None:
        with _workbook(path) as book:
            titles = [sheet.title for sheet in book.worksheets]
            wanted = titles if spec.sheet is None else [_named_sheet(path, titles, spec.sheet)]
            rows = HEAD_ROWS + (spec.header_row or 0)
            headers = {title: find_header(list(islice(_rows(book[title]), rows)), spec) for title in wanted}
        self._file, self._sheet = path, _only_sheet(path, headers)
        name = f"{path} (sheet '{self._sheet}')" if len(titles) > 1 else str(path)
        self._header = require_header(headers[self._sheet], name, spec)
        self._notes = (f"Read sheet '{self._sheet}' of the {len(titles)} in the workbook.",) if len(wanted) > 1 else ()
        super().__init__(name, self._header.names, path)

    def read(self, headers: Collection[str]) -> Table:
        values: dict[int, list[Any]] = {position: [] for position in {0, *map(self.headers.index, headers)}}
        numbers = []
        with _workbook(self._file) as book:
            body = Body(_rows(book[self._sheet]), self._header)
            for number, cells in body:
                numbers.append(number)
                for position, column in values.items():
                    column.append(cells[position] if position < len(cells) else None)
        # XlsxWriter stores 0 for a formula that it has not calculated, and flags the workbook. Others store nothing.
        placeholders = (None, 0) if _awaits_calculation(self._file) else (None,)
        wanted = map(self.headers.index, headers)
        if suspects := [at for at in wanted if any(placeholder in values[at] for placeholder in placeholders)]:
            self._refuse_uncalculated(suspects, placeholders)
        columns = {position: _cells(column) for position, column in values.items()}
        return Table(
            self.name,
            len(numbers),
            lambda header: columns[self.headers.index(header)],
            np.array(numbers),
            first_column=columns[0],
            notes=(*self._notes, *self._header.notes, *body.notes),
        )

    def _refuse_uncalculated(self, positions: list[int], placeholders: tuple[int | None, ...]) -> None:
        """A formula that a program wrote has no value yet, and must not be taken for a zero or a missing value."""
        with _workbook(self._file) as values, _workbook(self._file, formulas=True) as formulas:
            rows = zip(_rows(values[self._sheet], values_only=False), _rows(formulas[self._sheet]), strict=True)
            for (number, cells), (_, written) in islice(rows, self._header.number, None):
                for at in (position for position in positions if position < len(cells)):
                    if cells[at].value in placeholders and cells[at].data_type == "n" and written[at]:
                        raise refusal(
                            self.name,
                            f"column '{self.headers[at]}' has a formula that was never calculated, in row {number}",
                            "Open the workbook in a spreadsheet program, recalculate it and save it again.",
                        )


@contextmanager
def _workbook(path: Path, formulas: bool = False) -> Iterator[Any]:
    from openpyxl import load_workbook

    # The warnings are about styles and extensions, which do not bear on the values.
    with reading(str(path), "an Excel workbook"), path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        book = load_workbook(file, read_only=True, data_only=not formulas, keep_links=False)
        with closing(book):
            yield book


def _awaits_calculation(path: Path) -> bool:
    """Whether the workbook sets `fullCalcOnLoad` and has formulas. openpyxl reports the flag even if it is absent."""
    with reading(str(path), "an Excel workbook"), zipfile.ZipFile(path) as archive:

        def holds(part: str, pattern: bytes) -> bool:
            return any(re.search(pattern, archive.read(name)) for name in archive.namelist() if re.search(part, name))

        return holds(r"workbook\d*\.xml$", rb"fullCalcOnLoad=.(1|true)") and holds(r"\.xml$", rb"</(\w+:)?f>")


def _rows(sheet: Any, values_only: bool = True) -> Iterator[Row]:
    # Some programs state a wrong size, and the rows beyond it would be lost.
    sheet.reset_dimensions()
    return enumerate(sheet.iter_rows(values_only=values_only), 1)


def _cells(values: list[Any]) -> Cells:
    numbers = (float(value) if type(value) is int and abs(value) < 1e300 else value for value in values)
    return replace(mixed_cells(numbers), exact_below=EXACT_IN_EXCEL)


def _named_sheet(path: Path, titles: list[str], sheet: str | int) -> str:
    alike = [title for title in titles if title == str(sheet)] or [t for t in titles if fold(t) == fold(str(sheet))]
    if len(alike) == 1:
        return alike[0]
    if isinstance(sheet, int) and sheet <= len(titles):
        return titles[sheet - 1]
    raise refusal(str(path), f"`sheet` is {sheet!r}, but there is no such sheet", did_you_mean(str(sheet), titles))


def _only_sheet(path: Path, headers: dict[str, Header | None]) -> str:
    """The one sheet with most of the spec's columns."""
    matches = {title: header.matches for title, header in headers.items() if header}
    best = [title for title, count in matches.items() if count == max(matches.values())]
    if len(best) > 1:
        raise refusal(
            str(path),
            f"the data could be on any of the sheets {a_few(map(repr, best), len(best))}",
            f"Choose one under `data:`, such as `sheet: {best[0]}`.",
        )
    if not headers:
        raise refusal(str(path), "the workbook has no worksheet", "Give a workbook with one row for each person.")
    return best[0] if best else next(iter(headers))
