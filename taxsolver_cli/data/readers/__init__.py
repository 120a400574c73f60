"""One reader per file format. `open_source` chooses it by the file's first bytes, or else by its extension."""

from __future__ import annotations

import zipfile
from pathlib import Path

from taxsolver_cli.data.readers import arrow
from taxsolver_cli.data.source import Source, reading, refusal
from taxsolver_cli.errors import did_you_mean
from taxsolver_cli.libraries import pd
from taxsolver_cli.spec.models.data import DataSpec

SAVE_AS = "Save the data as CSV, Parquet, Excel (.xlsx), Stata (.dta) or SPSS (.sav)."
OLD_EXCEL_MAGIC = b"\xd0\xcf\x11\xe0"
UNREAD_SUFFIXES = (
    *(".ods", ".xlsb", ".numbers", ".json", ".jsonl", ".xml", ".html", ".pdf", ".yaml", ".yml"),
    *(".xpt", ".por", ".rdata", ".rda", ".pkl", ".h5", ".zst", ".7z"),
)


def open_source(source: Path | pd.DataFrame, spec: DataSpec) -> Source:
    """Read no more of the data than its header."""
    if not isinstance(source, Path):
        from taxsolver_cli.data.readers.frames import FrameSource

        return FrameSource(source)
    with reading(str(source), "a file"):
        if source.is_dir():
            return arrow.ParquetSource(source, spec)
        _require_file(source)
        with source.open("rb") as file:
            start = file.read(16)
    return _open_file(source, start, spec)


def _require_file(path: Path) -> None:
    if path.is_file():
        return
    if path.exists():
        raise refusal(str(path), "this is not a regular file", "Save the data to a file first.")
    hint = did_you_mean(path.name, (other.name for other in path.parent.glob("*")))
    remedy = "`data.path` starts from the spec's folder, and `--data` from the current one."
    raise refusal(str(path), "the data file does not exist", f"{hint} {remedy}" if hint.endswith("?") else remedy)


def _open_file(path: Path, start: bytes, spec: DataSpec) -> Source:
    suffix = path.suffix.lower()
    if not start:
        raise refusal(str(path), "the data file is empty", "Export it again.")
    if start.startswith(arrow.PARQUET_MAGIC) or suffix in arrow.PARQUET_SUFFIXES:
        return arrow.ParquetSource(path, spec)
    # Imported only now, since most data is Parquet.
    from taxsolver_cli.data.readers.excel import ExcelSource
    from taxsolver_cli.data.readers.frames import ReadStatSource, RSource, StataSource
    from taxsolver_cli.data.readers.text import ZIP_MAGIC, DelimitedSource

    if start.startswith(b"<stata_dta>") or suffix == ".dta":
        return StataSource(path)
    if start.startswith((b"$FL2", b"$FL3")) or suffix in (".sav", ".zsav"):
        return ReadStatSource(path, "SPSS")
    if suffix == ".sas7bdat":
        return ReadStatSource(path, "SAS")
    if suffix == ".rds":
        return RSource(path)
    if start.startswith((b"ARROW1", b"FEA1")) or suffix in (".feather", ".arrow"):
        return arrow.FeatherSource(path)
    if suffix in UNREAD_SUFFIXES:
        raise refusal(str(path), f"{suffix} files are not read as data", SAVE_AS)
    if start.startswith(OLD_EXCEL_MAGIC):
        raise refusal(str(path), "this workbook is in the old .xls format, or has a password", SAVE_AS)
    if start.startswith(ZIP_MAGIC) and _is_workbook(path):
        return ExcelSource(path, spec)
    return DelimitedSource(path, spec)


def _is_workbook(path: Path) -> bool:
    with reading(str(path), "an Excel workbook or a zip archive"), zipfile.ZipFile(path) as archive:
        return "[Content_Types].xml" in archive.namelist()
