"""The last step of every check: all that the folder says is held against all that has been worked out again."""

import csv
import io
import math
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from taxsolver_cli.certify.certificate import HOUSEHOLDS_FILE, PERSONS_FILE, RESULT_FILE
from taxsolver_cli.certify.compare import Comparison
from taxsolver_cli.certify.earlier import FIRST_TABLES
from taxsolver_cli.certify.exact import Flaw
from taxsolver_cli.certify.findings import household_table, person_table
from taxsolver_cli.certify.stored import JSON_BYTES, read_bytes
from taxsolver_cli.certify.unchecked import FILES, WORDED_COLUMNS
from taxsolver_cli.certify.verdict import Verdict
from taxsolver_cli.results.entries import Json
from taxsolver_cli.results.evaluation import Rebuilt
from taxsolver_cli.results.statistics.distribution import Distribution
from taxsolver_cli.results.summary import ChainSummary, Summary, SweepSummary
from taxsolver_cli.results.tables import INCOMPLETE_REPORT, TABLES_FOLDER, csv_files, run_statistics

# Cells are written to six decimals, so a difference in the last bit can move one by a unit in that place.
LAST_PLACE = 1.5e-6


@dataclass(frozen=True, eq=False)
class Audit:
    folder: Path
    summary: Json
    """What the folder's `result.json` says."""
    is_earlier: bool
    """Whether an earlier release wrote the folder."""
    verdict: Verdict

    def of_run(self, rebuilt: Rebuilt) -> None:
        records = {
            HOUSEHOLDS_FILE: lambda: household_table(rebuilt.study, rebuilt.current.tax, rebuilt.assessment),
            PERSONS_FILE: lambda: person_table(rebuilt.study, rebuilt.current, rebuilt.assessment),
        }
        present = [name for name in records if os.path.lexists(self.folder / name)]
        faults = [f for name in present for f in record_faults(self.folder, name, records[name](), self.is_earlier)]
        self.of(rebuilt.record, lambda: run_statistics(rebuilt))
        if present:
            self.verdict.establish("The per-record files follow from the specs and the data.", faults)

    def of(
        self, record: Summary | ChainSummary | SweepSummary, statistics: Callable[[], Distribution] | None = None
    ) -> None:
        """`record` is the whole summary as rebuilt, but for the distribution, which `statistics` gives."""
        found, stored, tables = record.content(), stored_tables(self.folder), {}
        has_report = statistics is not None and self._has_report()
        if statistics and (has_report or stored):
            distribution = statistics()
            tables = csv_files(distribution.tables) if stored or "sweep" not in self.summary else {}
            found = found | ({"distribution": distribution.headline.content()} if has_report else {})
        comparison = Comparison(self.is_earlier)
        faults = [*comparison.faults(self.summary, found, (record.kind,)), *self._table_faults(stored, tables)]
        subject = f"{RESULT_FILE} and the tables" if tables else RESULT_FILE
        self.verdict.establish(f"Every figure in {subject} is worked out again, but for those not checked.", faults)
        files = [f"{name}: {reason}." for name, reason in FILES.items() if os.path.lexists(self.folder / name)]
        self.verdict.leave_unchecked([*comparison.unchecked, *files])

    def _has_report(self) -> bool:
        """A run may say that it could not draw one. A sweep's point has just the headline, if it has a schedule."""
        if "sweep" in self.summary:
            return "distribution" in self.summary or ("changes" in self.summary and not self.is_earlier)
        warnings = self.summary.get("warnings")
        gave_up = isinstance(warnings, list) and any(str(text).startswith(INCOMPLETE_REPORT) for text in warnings)
        return "distribution" in self.summary or not gave_up

    def _table_faults(self, stored: list[str], tables: Mapping[str, bytes]) -> Iterator[str]:
        """A sweep's point need not have every table."""
        for name in dict.fromkeys([*tables, *stored]):
            if name not in tables and Path(name).name.startswith((".", "~$")):
                self.verdict.leave_unchecked([f"{name}: it is a hidden file of another program."])
            elif name not in tables:
                yield f"{name} is an unknown claim: the run writes no such table"
            elif name in stored or ("sweep" not in self.summary and is_required(name, self.is_earlier)):
                yield from csv_faults(self.folder, name, tables[name], self.is_earlier)
        if tables and self.is_earlier:
            self.verdict.leave_unchecked(f"tables/, column {c}: an earlier release worded it." for c in WORDED_COLUMNS)


def open_parquet(content: bytes) -> pq.ParquetFile:
    """Read it with `use_threads=False`. Arrow's threads abort the process if they touch Python's memory at exit."""
    return pq.ParquetFile(pa.BufferReader(content), pre_buffer=False)


def record_faults(folder: Path, name: str, table: Mapping[str, Any], is_earlier: bool) -> Iterator[str]:
    """The per-record files are optional, but one that is there must be right."""
    if not os.path.lexists(folder / name):
        return
    expected = pd.DataFrame(table, copy=False)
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
