"""Delimited text files, compressed or not, in any encoding."""

import bz2
import codecs
import gzip
import io
import lzma
import zipfile
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from taxsolver_cli.arrays import Indices
from taxsolver_cli.data.arrow import as_mask
from taxsolver_cli.data.cells import Cells, text_cells
from taxsolver_cli.data.readers.dialect import SPACE, detect_dialect, split_rows, unclosed_quote
from taxsolver_cli.data.readers.layout import Body, Row, filled
from taxsolver_cli.data.source import Source, reading, refusal, trim
from taxsolver_cli.data.table import SHOWN, Table, a_few, counted
from taxsolver_cli.encoding import detect_encoding
from taxsolver_cli.spec.models.data import DataSpec

HEAD_BYTES = 1_000_000
# The columns by position, each row's line, and notes.
Parsed = tuple[dict[int, Cells], Indices, tuple[str, ...]]
ZIP_MAGIC = b"PK\x03\x04"
OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
FALLBACK_ENCODING = "cp1252"
ENCODING_NOTE = "The file is not UTF-8, and was read as Windows-1252. `encoding` under `data:` overrides this."
ENCODING_REMEDY = "Name the file's encoding under `data:`, such as `encoding: cp1250`, or save it as UTF-8."


class DelimitedSource(Source):
    def __init__(self, path: Path, spec: DataSpec) -> None:
        self._encoding = spec.encoding
        start, _ = read_utf8(path, spec.encoding, HEAD_BYTES)
        self._dialect = detect_dialect(start, str(path), spec)
        self._delimiter, self._header = self._dialect.delimiter, self._dialect.header
        super().__init__(str(path), self._header.names, path)

    def read(self, headers: Collection[str]) -> Table:
        data, encoding_notes = read_utf8(Path(self.name), self._encoding)
        data = self._dialect.with_full_header(data.removesuffix(b"\x1a"))
        positions = sorted({0, *map(self.headers.index, headers)})
        columns, lines, notes = self._parse_regular(data, positions) or self._parse_by_line(data, positions)
        return Table(
            self.name,
            len(lines),
            lambda header: columns[self.headers.index(header)],
            lines,
            "line",
            first_column=columns[0],
            notes=(*encoding_notes, *self._header.notes, *self._dialect.notes, *notes),
            comma_separated=self._delimiter == "," and self._header.width > 1,
        )

    def _parse_regular(self, data: bytes, positions: list[int]) -> Parsed | None:
        """Parse with Arrow, which is much faster. Gives None unless every line below the header is one full row."""
        stream = io.BytesIO(data)
        header_line = next(islice(stream, self._header.number - 1, None), b"").rstrip(b"\r\n")
        start, stop = stream.tell(), len(data)
        while stop > start and data[stop - 1] in b"\r\n":
            stop -= 1
        if stop == start or self._cells_of(header_line) != self.headers or b"\r" in header_line:
            return None
        # Arrow would take a repeated header for data, and keep the quotes of a cell that starts with a space.
        if data.find(b"\n" + header_line, start - 1) >= 0 or data.find(f'{self._delimiter} "'.encode(), start) >= 0:
            return None
        table = self._parse_with_arrow(pa.py_buffer(data)[start:stop], positions)
        if table is None or len(table) != data.count(b"\n", start, stop) + 1:
            return None
        last = self._cells_of(data[data.rfind(b"\n", 0, stop) + 1 : stop])
        columns = dict(zip(positions, map(Cells, table.columns), strict=True))
        if Body((), self._header).is_footnote(last, apart=False) or _has_empty_row(list(columns.values())):
            return None
        return columns, np.arange(len(table)) + self._header.number + 1, ()

    def _cells_of(self, line: bytes) -> list[str]:
        return [trim(cell) for _, cells in split_rows(line, self._delimiter, self.name) for cell in cells]

    def _parse_with_arrow(self, body: Any, positions: list[int]) -> Any:
        names = [str(position) for position in range(len(self.headers))]
        types = {names[position]: pa.large_string() for position in positions}
        try:
            return arrow_csv.read_csv(
                body,
                arrow_csv.ReadOptions(column_names=names, block_size=1 << 22),
                arrow_csv.ParseOptions(delimiter=self._delimiter, ignore_empty_lines=False),
                arrow_csv.ConvertOptions(column_types=types, include_columns=list(types)),
            )
        except pa.ArrowInvalid:
            return None

    def _parse_by_line(self, data: bytes, positions: list[int]) -> Parsed:
        body = Body(self._whole_rows(data), self._header)
        columns: dict[int, list[str]] = {position: [] for position in positions}
        lines, widths = [], []
        named, all_cells = self._header.width, len(self.headers)
        for line, cells in body:
            lines.append(line)
            if self._delimiter == SPACE and len(cells) > named and not cells[-1]:
                cells = cells[:-1]
            fits = len(cells) >= named and not filled(cells[all_cells:])
            widths.append(len(cells) if fits else -len(cells))
            for position, column in columns.items() if fits else ():
                column.append(cells[position])
        self._refuse_ragged(lines, widths)
        return {position: text_cells(column) for position, column in columns.items()}, np.array(lines), body.notes

    def _whole_rows(self, data: bytes) -> Iterator[Row]:
        """The rows, refusing one in which a stray quote has swallowed the next."""
        for line, cells in split_rows(data, self._delimiter, self.name):
            for cell in cells if "\n" in "".join(cells) else ():
                if any(part.count(self._delimiter) >= self._header.width - 1 for part in cell.splitlines()[1:]):
                    raise unclosed_quote(self.name, line)
            yield line, cells

    def _refuse_ragged(self, lines: list[int], widths: list[int]) -> None:
        """Refuse rows of unequal length. An extra empty cell in only some rows shows that their cells have shifted."""
        fitting = Counter(width for width in widths if width > 0)
        usual = min(fitting, default=0)
        ragged = [(line, abs(width)) for line, width in zip(lines, widths, strict=True) if width != usual]
        if ragged:
            examples = a_few((f"line {line} has {width}" for line, width in ragged[:SHOWN]), len(ragged))
            raise refusal(
                self.name,
                f"the header has {counted(self._header.width, 'column')}, but the number of cells differs in "
                f"{counted(len(ragged), 'row')}: {examples}",
                f"Give every row one cell per column, and put quotes around cells that hold {self._delimiter!r}. "
                "If the file was misread, set `delimiter` or `header_row` under `data:`. "
                "From R, write it with `row.names = FALSE`.",
                ragged[0][0],
            )


def _has_empty_row(columns: Sequence[Cells]) -> bool:
    rows = np.flatnonzero(as_mask(columns[0].written().is_null()))
    for column in columns[1:]:
        rows = rows[as_mask(column.take(rows).written().is_null())]
    return len(rows) > 0


def read_utf8(path: Path, encoding: str | None, limit: int = -1) -> tuple[bytes, tuple[str, ...]]:
    """The file, or its first `limit` bytes, as UTF-8, with a note if the encoding was guessed."""
    with reading(str(path), "a text file"), _unpacked(path) as file:
        raw = file.read(limit)
    known = detect_encoding(raw, encoding)
    if known is None and raw.isascii():
        data, guessed = raw, False
    else:
        guessed = known is None and _is_code_page(raw)
        data = _decode(path, raw, known or (FALLBACK_ENCODING if guessed else "utf-8"), whole=len(raw) != limit)
    if b"\0" in data:
        raise refusal(
            str(path), "this is not a text file", "Give a CSV, TSV, Parquet, Excel (.xlsx), Stata or SPSS file."
        )
    return data, (ENCODING_NOTE,) if guessed else ()


@contextmanager
def _unpacked(path: Path) -> Iterator[Any]:
    with path.open("rb") as file:
        start = file.read(8)
    if start.startswith(ZIP_MAGIC):
        with zipfile.ZipFile(path) as archive, archive.open(_only_table(path, archive.namelist())) as member:
            yield member
    else:
        with next((opener for magic, opener in OPENERS.items() if start.startswith(magic)), open)(path, "rb") as file:
            yield file


def _only_table(path: Path, names: list[str]) -> str:
    """The one data file in a zip archive, which may also hold a codebook and the hidden files of macOS."""
    files = [name for name in names if name.rpartition("/")[2][:1] not in ("", ".")]
    tables = [name for name in files if name.lower().endswith((".csv", ".tsv", ".tab"))]
    if not tables and len(files) == 1 and files[0].lower().endswith((".txt", ".dat")):
        return files[0]
    if len(tables) != 1:
        held = a_few(map(repr, files), len(files)) if files else "nothing"
        cause = f"this zip archive holds {held}, and not just one CSV file"
        raise refusal(str(path), cause, "Unpack it, and name the data file inside.")
    return tables[0]


def _is_code_page(raw: bytes) -> bool:
    """Accents in valid UTF-8 beside bad bytes mean a damaged or joined file, which no one encoding reads right."""
    try:
        codecs.getincrementaldecoder("utf-8")().decode(raw)
    except UnicodeDecodeError:
        return raw.decode(errors="ignore").isascii()
    return False


def _decode(path: Path, raw: bytes, encoding: str, whole: bool) -> bytes:
    try:
        return codecs.getincrementaldecoder(encoding)().decode(raw, final=whole).lstrip("\ufeff").encode()
    except UnicodeError as error:
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
        cause = "this is not a text file" if b"\0\0" in raw else f"this line is not valid {encoding}"
        raise refusal(str(path), cause, ENCODING_REMEDY, line) from None
