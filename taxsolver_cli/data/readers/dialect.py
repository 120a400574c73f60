"""Detects the dialect of a text file: its delimiter, its header, and whether its rows start with R's row names."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice

from taxsolver_cli.data.parsing.words import is_numeral
from taxsolver_cli.data.readers.layout import HEAD_ROWS, Header, Row, filled, find_header, require_header
from taxsolver_cli.data.source import refusal
from taxsolver_cli.errors import InputError
from taxsolver_cli.spec.models.data import DataSpec

DELIMITERS = ",;\t|"
SPACE = " "
ROW_NAMES = "The header is one cell short, so the first cell of each row was read as a row name, as R writes them."
SPARE_CELL = "Each row has one cell more than the header. The last cell is empty, and was skipped."


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    header: Header
    row_names_at: int | None = None
    """If the rows start with row names: the byte at which the header lacks a cell for them."""
    notes: tuple[str, ...] = ()

    def with_full_header(self, data: bytes) -> bytes:
        if (at := self.row_names_at) is None:
            return data
        return data[:at] + f'""{self.delimiter}'.encode() + data[at:]


def detect_dialect(start: bytes, name: str, spec: DataSpec) -> Dialect:
    """`start` is the beginning of the file, as UTF-8."""
    lines = start.splitlines(keepends=True)[: HEAD_ROWS + (spec.header_row or 0)]
    trials = [_Trial(start, delimiter, spec) for delimiter in spec.delimiter or DELIMITERS + SPACE]
    best = max((trial for trial in trials if spec.delimiter or trial.is_plausible), key=_Trial.score)
    if best.header and not best.header.matches and _is_fixed_width(lines):
        raise refusal(
            name,
            "this looks like a fixed-width file: it has no header row and no delimiters",
            "Export it as CSV with column names. IPUMS offers CSV and Stata files as well.",
        )
    header = require_header(best.header, name, spec)
    if not best.has_spare_cells:
        return Dialect(best.delimiter, header)
    if not best.has_row_names(b"".join(lines[header.number :]).decode(errors="replace")):
        return Dialect(best.delimiter, header, notes=(SPARE_CELL,))
    at = sum(map(len, lines[: header.number - 1]))
    return Dialect(best.delimiter, replace(header, names=["", *header.names]), at, (ROW_NAMES,))


def split_rows(data: bytes, delimiter: str, name: str) -> Iterator[Row]:
    reader = csv.reader(io.TextIOWrapper(io.BytesIO(data), "utf-8"), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise unclosed_quote(name, line) from None


def unclosed_quote(name: str, line: int) -> InputError:
    return refusal(name, "a cell runs on without end, as after a quote that is not closed", "Mend its quotes.", line)


class _Trial:
    """The start of a file, split at one candidate delimiter."""

    def __init__(self, start: bytes, delimiter: str, spec: DataSpec) -> None:
        head: list[Row] = []
        with suppress(InputError):
            head.extend(islice(split_rows(start, delimiter, ""), HEAD_ROWS + (spec.header_row or 0)))
        self.delimiter, self.header = delimiter, find_header(head, spec)
        self.names = self.header.names if self.header else []
        self.rows = [cells for line, cells in head if self.header and line > self.header.number and filled(cells)]
        if delimiter == SPACE and self.names[-1:] == [""]:
            # Spaces at the ends of the lines are padding.
            self.names, self.rows = self.names[:-1], [cells if cells[-1] else cells[:-1] for cells in self.rows]

    def score(self) -> tuple[float, ...]:
        """Higher for the delimiter that is more likely the right one."""
        if (header := self.header) is None:
            return ()
        regular = sum(len(cells) == len(self.names) for cells in self.rows) / max(len(self.rows), 1)
        return header.matches, header.width > 1, *header.rank, regular, header.width

    @property
    def is_plausible(self) -> bool:
        """Spaces also occur within names and numbers, as in `Gross income` above `25 000`, so they need evidence."""
        if self.delimiter != SPACE:
            return True
        if not self.header or self.header.width < 2 or set(DELIMITERS) & set("".join(self.names)):
            return False
        if self.header.matches > 1:
            return True
        full = [cells for cells in self.rows if len(cells) >= self.header.width]
        return len(full) > len(self.rows) / 2 and not all(is_numeral(SPACE.join(cells)) for cells in full)

    @property
    def has_spare_cells(self) -> bool:
        """Whether the rows are one cell longer than the header. Rows that are not are refused later."""
        return sum(len(cells) == len(self.names) + 1 for cells in self.rows) > len(self.rows) / 2

    def has_row_names(self, body: str) -> bool:
        """Whether the spare cell is the first one, as R's `write.table` has it. `body` is the text of the rows."""
        firsts = [cells[0] for cells in self.rows if len(cells) > len(self.names)]
        if len(set(firsts)) < len(firsts) or not all(self.names):
            return False
        quoted, numbered = body.startswith('"'), all(map(str.isdecimal, firsts))
        if any(filled(cells[len(self.names) :]) for cells in self.rows):
            # A spare comma may just as well be that of 25,000, so it takes both signs.
            return (quoted and numbered) if self.delimiter == "," else (quoted or numbered)
        # Otherwise each row may simply end in a delimiter. Only R quotes the first number of a row and no other.
        return quoted and numbered and bool(re.search(r"\d", re.sub('"[^"]*"', "", body)))


def _is_fixed_width(lines: list[bytes]) -> bool:
    """Whether there are no delimiters, and even the first line is a record."""
    records = [line.rstrip(b"\r\n") for line in lines if line.strip()]
    if not records or set(DELIMITERS.encode()) & set(b"".join(records)):
        return False
    if all(re.fullmatch(rb"[A-Z]?[\d .+-]+", record) for record in records[:2]):
        return True
    return len(set(map(len, records))) == 1 and bool(re.search(rb"\b\d{3}|\d{8}", records[0]))
