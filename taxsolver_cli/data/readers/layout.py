"""Finds the header and the data rows among the titles, empty rows and footnotes of a text file or worksheet."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from taxsolver_cli.data.parsing.words import is_numeral
from taxsolver_cli.data.source import fold, refusal, trim
from taxsolver_cli.data.table import counted
from taxsolver_cli.spec.models.data import DataSpec

# A line or worksheet row number, and the cells there.
Row = tuple[int, Sequence[Any]]
HEAD_ROWS = 100
FOOTNOTE = re.compile(r"(sources?|notes?|bron|noot|opmerking|toelichting|quelle|anmerkung)\s*:|[*#©]\s*\D", re.I)


@dataclass(frozen=True)
class Header:
    number: int
    names: list[str]
    matches: int
    """How many of the spec's role columns it has."""
    titles: list[Row]

    @property
    def width(self) -> int:
        """The number of cells up to the last named column."""
        return max(index for index, name in enumerate(self.names, 1) if name)

    @property
    def rank(self) -> tuple[int, bool, bool]:
        """Higher for a row that is more likely the header."""
        return self.matches, not any(map(is_numeral, self.names)), sum(map(bool, self.names)) > 1

    @property
    def notes(self) -> tuple[str, ...]:
        return (f"Skipped {counted(len(self.titles), 'title row')} above the header.",) if self.titles else ()


def filled(cells: Sequence[Any]) -> int:
    return sum(bool(trim(cell)) for cell in cells)


def find_header(head: Sequence[Row], spec: DataSpec) -> Header | None:
    """The row with most of the spec's columns; failing that, the first that is about as wide as the data."""
    rows = [row for row in head if filled(row[1])]
    wanted = {fold(name) for name in spec.names_in(*spec.roles)}
    headers = []
    for index, (number, cells) in enumerate(rows):
        names = [trim(cell) for cell in cells]
        headers.append(Header(number, names, len(wanted.intersection(map(fold, names))), rows[:index]))
    if spec.header_row:
        return next((header for header in headers if header.number == spec.header_row), None)
    if matching := [header for header in headers if header.matches]:
        return max(matching, key=lambda header: header.rank)
    widest = max((filled(cells) for _, cells in rows), default=0)
    return next((header for header in headers if filled(header.names) > widest / 2), None)


def require_header(header: Header | None, name: str, spec: DataSpec) -> Header:
    if header is None and spec.header_row:
        raise refusal(name, f"`header_row` is {spec.header_row}, but that row is empty", "Correct or remove it.")
    if header is None:
        raise refusal(name, "the data is empty", "Give a header row and one row for each person.")
    for number, cells in header.titles if header.matches and not spec.header_row else ():
        if filled(cells) >= filled(header.names) and _has_an_income(cells, header, spec):
            raise refusal(
                name,
                f"the header is in row {header.number}, but row {number} above it looks like data",
                f"Move the header to the top, or skip all above it with `header_row: {header.number}` under `data:`.",
            )
    return header


def _has_an_income(cells: Sequence[Any], header: Header, spec: DataSpec) -> bool:
    pairs = zip(header.names, cells, strict=False)
    incomes = set(map(fold, spec.names_in("income")))
    return any(fold(name) in incomes and is_numeral(trim(cell)) for name, cell in pairs)


class Body:
    """The data rows below a header. `notes` is complete once they have all been taken."""

    def __init__(self, rows: Iterable[Row], header: Header) -> None:
        self._rows, self._header, self._width = rows, header, header.width
        self._skipped = {"empty row": 0, "repeated header": 0, "footnote": 0}

    def __iter__(self) -> Iterator[Row]:
        footnotes: list[Row] = []
        gap, names = 0, self._header.names
        for number, cells in self._rows:
            if number <= self._header.number:
                continue
            first = trim(cells[0]) if cells else ""
            if not first and not filled(cells):
                gap += 1
            elif first == names[0] and list(map(trim, cells[: self._width])) == names[: self._width]:
                self._skipped["repeated header"] += 1
            elif self.is_footnote(cells, apart=bool(gap or footnotes)):
                footnotes.append((number, cells))
            else:
                # What has data below it was no footnote, and is judged as data.
                yield from footnotes
                yield number, cells
                self._skipped["empty row"] += gap
                footnotes, gap = [], 0
        self._skipped["footnote"] = len(footnotes)

    def is_footnote(self, cells: Sequence[Any], apart: bool) -> bool:
        if len(cells) >= self._width > 1 and cells[self._width - 1]:
            return False
        first = next(filter(None, map(trim, cells)), "")
        if FOOTNOTE.match(first):
            return filled(cells) == 1 or len(cells) < self._width
        return apart and filled(cells) == 1 < self._width and " " in first and not is_numeral(first)

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(f"Skipped {counted(count, kind)}." for kind, count in self._skipped.items() if count)
