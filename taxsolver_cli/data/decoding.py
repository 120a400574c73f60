"""The bytes of a text file, compressed or not and in any encoding, as UTF-8."""

import bz2
import codecs
import gzip
import lzma
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from taxsolver_cli.data.source import reading, refusal
from taxsolver_cli.data.table import a_few

ZIP_MAGIC = b"PK\x03\x04"
OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
FALLBACK = "cp1252"
# UTF-32 comes first: its little-endian mark begins with UTF-16's.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
GUESSED = "The file is not UTF-8, and was read as Windows-1252. `encoding` under `data:` overrides this."
REMEDY = "Name the file's encoding under `data:`, such as `encoding: cp1250`, or save it as UTF-8."


def read_utf8(path: Path, encoding: str | None, limit: int = -1) -> tuple[bytes, tuple[str, ...]]:
    """The first `limit` bytes or else all, with a note if the encoding was a guess."""
    with reading(str(path), "a text file"), _unpacked(path) as file:
        raw = file.read(limit)
    known = next((name for mark, name in MARKS.items() if raw.startswith(mark)), encoding) or _unmarked_utf16(raw)
    if known is None and raw.isascii():
        data, guessed = raw, False
    else:
        guessed = known is None and _is_code_page(raw)
        data = _decode(path, raw, known or (FALLBACK if guessed else "utf-8"), whole=len(raw) != limit)
    if b"\0" in data:
        raise refusal(
            str(path), "this is not a text file", "Give a CSV, TSV, Parquet, Excel (.xlsx), Stata or SPSS file."
        )
    return data, (GUESSED,) if guessed else ()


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


def _unmarked_utf16(raw: bytes) -> str | None:
    start = raw[:2000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) <= len(start) / 4 or min(even, odd) > len(start) / 20:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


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
        raise refusal(str(path), cause, REMEDY, line) from None
