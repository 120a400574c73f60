"""Compares the tables in a run folder with those that have been worked out again."""

import csv
import io
import math
import os
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from taxsolver_cli.certify.earlier import FIRST_TABLES
from taxsolver_cli.certify.exact import Flaw
from taxsolver_cli.certify.stored import JSON_BYTES, read_bytes
from taxsolver_cli.certify.unchecked import WORDED_COLUMNS
from taxsolver_cli.results.tables import TABLES_FOLDER

# Cells are written to six decimals, so a difference in the last bit can move one by a unit in that place.
LAST_PLACE = 1.5e-6


def open_parquet(content: bytes) -> pq.ParquetFile:
    """Read it with `use_threads=False`. Arrow's threads abort the process if they touch Python's memory at exit."""
    return pq.ParquetFile(pa.BufferReader(content), pre_buffer=False)


def record_faults(folder: Path, name: str, expected: pd.DataFrame, is_earlier: bool) -> Iterator[str]:
    """The per-record files are optional, but one that is there must be right."""
    if not os.path.lexists(folder / name):
        return
    try:
        file = open_parquet(read_bytes(folder, name, 1_000_000 + 100 * expected.size))
        columns = file.schema_arrow.names
        known = [column for column in expected.columns if column in columns or not is_earlier]
        if file.metadata.num_rows != len(expected) or sorted(columns) != sorted(known):
            raise Flaw(f"{name} does not have the rows and columns of this run")
        for column in columns:
            said, found = file.read([column], use_threads=False).column(0).to_numpy(), expected[column].to_numpy()
            is_amount = found.dtype == said.dtype == np.float64
            if not (np.allclose(said, found, 1e-9, 1e-6, equal_nan=True) if is_amount else np.array_equal(said, found)):
                yield f"column {column} of {name} does not follow from the data and the schedule"
    except (pa.ArrowException, OSError, ValueError) as error:
        raise Flaw(f"{name} cannot be read: {error}") from None


def stored_tables(folder: Path) -> list[str]:
    """Every file under `tables/`, by its path in the run folder."""
    return sorted(
        path.relative_to(folder).as_posix() for path in (folder / TABLES_FOLDER).rglob("*") if not path.is_dir()
    )


def is_required(name: str, is_earlier: bool) -> bool:
    return not is_earlier or Path(name).stem in FIRST_TABLES


def csv_faults(folder: Path, name: str, expected: bytes, is_earlier: bool) -> Iterator[str]:
    """An earlier release may have written fewer columns, and other words."""
    try:
        header, *rows = _cells(read_bytes(folder, name, JSON_BYTES))
    except (csv.Error, ValueError) as error:
        raise Flaw(f"{name} cannot be read: {error}") from None
    columns, *found = _cells(expected)
    known = [column for column in columns if column in header or not is_earlier]
    if header != known or len(rows) != len(found) or any(len(row) != len(header) for row in rows):
        yield f"{name} does not have the rows and columns of this run"
        return
    for line, (said, cells) in enumerate(zip(rows, found, strict=True), 2):
        rebuilt = dict(zip(columns, cells, strict=True))
        for column, cell in zip(header, said, strict=True):
            if not (_same_cell(cell, column, rebuilt) or (is_earlier and column in WORDED_COLUMNS)):
                yield f"{name}, line {line}: {column} is {cell[:60]!r}, but it works out as {rebuilt[column][:60]!r}"
                return


def _cells(content: bytes) -> list[list[str]]:
    return list(csv.reader(io.StringIO(content.decode(), newline="")))


def _same_cell(cell: str, column: str, row: Mapping[str, str]) -> bool:
    if cell == row[column]:
        return True
    # A difference of two large totals in the row is only as precise as they are.
    largest = max((abs(number) for number in map(_number, row.values()) if math.isfinite(number)), default=0.0)
    return math.isclose(_number(cell), _number(row[column]), rel_tol=1e-9, abs_tol=LAST_PLACE + 1e-14 * largest)


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return math.nan
