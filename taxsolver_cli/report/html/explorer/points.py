"""Reads what the page shows of a point from the point's folder. It needs no data."""

import io
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from taxsolver_cli.certify.certificate import CERTIFICATE_FILE, sha256
from taxsolver_cli.certify.earlier import conventions_since, formulation_of
from taxsolver_cli.certify.exact import Flaw
from taxsolver_cli.certify.stored import JSON_BYTES, StoredRun, read_bytes
from taxsolver_cli.errors import InputError
from taxsolver_cli.formulation import undoing
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.prepare import study_without_data
from taxsolver_cli.law.study import Memo, ReformStudy
from taxsolver_cli.results.entries import ListedPoint
from taxsolver_cli.results.statistics.breakdown import FATES
from taxsolver_cli.results.summary import Summary
from taxsolver_cli.results.tables import TABLES_FOLDER

# For each table of a point, the column that names its rows and those that the page reads as numbers.
COLUMNS = {
    "deciles": ("decile", ["mean_change", "relative_change", *FATES]),
    "inequality": ("measure", ["current", "reform"]),
}
# Gives the files under `tables/` for a point that was saved without them, or none if it cannot.
Recount = Callable[[StoredRun], Mapping[str, bytes]]


@dataclass(frozen=True, eq=False)
class StoredPoint:
    record: Summary
    study: ReformStudy
    """It has no data."""
    law: Law | None
    tables: Mapping[str, pd.DataFrame]
    """Fit to publish, unlike the figures in `record`. Empty if they are not to be had."""


@dataclass(frozen=True, eq=False)
class PointReader:
    folder: Path
    """It holds a folder for each point."""
    recount: Recount = lambda run: {}
    memo: Memo = field(default_factory=Memo)

    def read(self, listed: ListedPoint) -> StoredPoint | None:
        """None if the point is missing or damaged, or is not the one that the sweep lists."""
        home = self.folder / str(listed.point)
        try:
            if sha256(read_bytes(home, CERTIFICATE_FILE, JSON_BYTES)) != listed.certificate_sha256:
                return None
            run = StoredRun.open(home)
            with undoing(conventions_since(formulation_of(run.raw_certificate))):
                code, reform = run.specs(self.memo)
                if reform is None or run.record.status != listed.status:
                    return None
                law = run.law()
                return StoredPoint(run.record, study_without_data(reform, code), law, self._tables(run) if law else {})
        except (Flaw, InputError):
            return None

    def _tables(self, run: StoredRun) -> dict[str, pd.DataFrame]:
        paths = {name: f"{TABLES_FOLDER}/{name}.csv" for name in COLUMNS}
        try:
            is_stored = all((run.folder / path).exists() for path in paths.values())
            files = {p: read_bytes(run.folder, p) for p in paths.values()} if is_stored else self.recount(run)
            return {name: _frame(files[path], *COLUMNS[name]) for name, path in paths.items()} if files else {}
        except (Flaw, InputError, ValueError):
            return {}


def _frame(content: bytes, heading: str, numbers: list[str]) -> pd.DataFrame:
    types = {heading: str, "withheld": str} | dict.fromkeys(numbers, float)
    blanks = {name: [""] for name in numbers}
    frame = pd.read_csv(io.BytesIO(content), usecols=list(types), dtype=types, keep_default_na=False, na_values=blanks)
    if frame.empty:
        raise ValueError("the table has no rows")
    return frame
