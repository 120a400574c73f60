"""What a run gives back."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from taxsolver_cli.certify.assessment import Assessment
from taxsolver_cli.certify.certificate import (
    CERTIFICATE_FILE,
    HOUSEHOLDS_FILE,
    PERSONS_FILE,
    RESULT_FILE,
    SCHEDULE_FILE,
    relocated,
    relocated_scenarios,
    vouching_for,
)
from taxsolver_cli.certify.findings import household_table, person_table
from taxsolver_cli.data.arrow import to_arrow
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.simulator import Taxes
from taxsolver_cli.law.study import Study
from taxsolver_cli.libraries import pd
from taxsolver_cli.results.entries import Json
from taxsolver_cli.results.folder import write_folder
from taxsolver_cli.results.summary import RunKind, Summarised, Summary


def to_json(content: Any) -> str:
    return json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False, default=np.generic.item) + "\n"


def _write_parquet(columns: dict[str, Any], path: Path) -> None:
    with path.open("wb") as file:
        pq.write_table(pa.Table.from_arrays([*map(to_arrow, columns.values())], [*columns]), file, use_dictionary=False)


@dataclass(eq=False)
class Result(Summarised):
    kind: RunKind
    record: Summary
    certificate: Json
    """The content of `certificate.json`."""
    study: Study
    current: Taxes
    """Today's taxes: as observed for a reform, and as the rules yield them for `simulate` and `recover`."""
    law: Law | None = None
    """The law of `schedule.yaml`, or the one simulated."""
    assessment: Assessment | None = None
    """For a reform with a schedule."""
    files: dict[str, bytes] = field(default_factory=dict)
    """The run folder's other files, by their path in it."""
    folder: Path | None = None
    """Where it was written."""

    @property
    def warnings(self) -> list[str]:
        return self.record.warnings

    @property
    def schedule(self) -> str | None:
        """The text of `schedule.yaml`. Once written, it names the data relative to its folder."""
        return self.files[SCHEDULE_FILE].decode() if SCHEDULE_FILE in self.files else None

    @cached_property
    def households(self) -> pd.DataFrame:
        return pd.DataFrame(self._household_columns(), copy=False)

    @cached_property
    def persons(self) -> pd.DataFrame:
        return pd.DataFrame(self._person_columns(), copy=False)

    def _household_columns(self) -> dict[str, Any]:
        return household_table(self.study, self.current.tax, self.assessment)

    def _person_columns(self) -> dict[str, Any]:
        return person_table(self.study, self.current, self.assessment)

    def __repr__(self) -> str:
        return f"Result(kind={self.kind!r}, status={self.status!r}, folder={self.folder!r})"

    def contents(self, per_record: bool = True) -> Iterator[tuple[str, bytes | Callable[[Path], object]]]:
        """Each file of the run folder: its bytes, or a function that writes it."""
        yield from self.files.items()
        if per_record:
            yield HOUSEHOLDS_FILE, lambda path: _write_parquet(self._household_columns(), path)
            yield PERSONS_FILE, lambda path: _write_parquet(self._person_columns(), path)
        yield CERTIFICATE_FILE, to_json(self.certificate).encode()
        yield RESULT_FILE, to_json(self.summary).encode()

    def place(self, folder: Path) -> None:
        """Name the data from this folder, in which the files are about to be written."""
        files = relocated(self.files, self.study.sample.path, folder)
        files |= relocated_scenarios(self.files, self.certificate, folder)
        self.files, self.certificate = self.files | files, vouching_for(self.certificate, files)

    def write(self, folder: Path | str, per_record: bool = True) -> Path:
        """`per_record` adds `households.parquet` and `persons.parquet`."""
        self.place(Path(folder))
        write_folder(Path(folder), self.contents(per_record))
        self.folder = Path(folder)
        return self.folder
