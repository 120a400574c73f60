"""The last step of every check: all that the folder says is held against all that has been worked out again."""

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from taxsolver_cli.certify.certificate import HOUSEHOLDS_FILE, PERSONS_FILE, RESULT_FILE
from taxsolver_cli.certify.compare import Comparison
from taxsolver_cli.certify.findings import household_table, person_table
from taxsolver_cli.certify.tables import csv_faults, is_required, record_faults, stored_tables
from taxsolver_cli.certify.unchecked import FILES, WORDED_COLUMNS
from taxsolver_cli.certify.verdict import Verdict
from taxsolver_cli.results.entries import Json
from taxsolver_cli.results.evaluation import Rebuilt
from taxsolver_cli.results.statistics.distribution import Distribution
from taxsolver_cli.results.summary import ChainSummary, Summary, SweepSummary
from taxsolver_cli.results.tables import csv_files, run_statistics

# Starts the warning of a run whose statistics could not be worked out.
INCOMPLETE_REPORT = "The report is incomplete"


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
            tables = csv_files(distribution.tables)
            found = found | ({"distribution": distribution.headline.content()} if has_report else {})
        comparison = Comparison(self.is_earlier)
        faults = [*comparison.faults(self.summary, found, (record.kind,)), *self._table_faults(stored, tables)]
        subject = f"{RESULT_FILE} and the tables" if tables else RESULT_FILE
        self.verdict.establish(f"Every figure in {subject} is worked out again, but for those not checked.", faults)
        files = [f"{name}: {reason}." for name, reason in FILES.items() if os.path.lexists(self.folder / name)]
        self.verdict.leave_unchecked([*comparison.unchecked, *files])

    def _has_report(self) -> bool:
        """The points of a sweep have none, and nor has a run that says that it could not draw one."""
        warnings = self.summary.get("warnings")
        gave_up = isinstance(warnings, list) and any(str(text).startswith(INCOMPLETE_REPORT) for text in warnings)
        return "distribution" in self.summary or not (gave_up or "sweep" in self.summary)

    def _table_faults(self, stored: list[str], tables: Mapping[str, bytes]) -> Iterator[str]:
        for name in dict.fromkeys([*tables, *stored]):
            if name not in tables and Path(name).name.startswith((".", "~$")):
                self.verdict.leave_unchecked([f"{name}: it is a hidden file of another program."])
            elif name not in tables:
                yield f"{name} is an unknown claim: the run writes no such table"
            elif name in stored or is_required(name, self.is_earlier):
                yield from csv_faults(self.folder, name, tables[name], self.is_earlier)
        if tables and self.is_earlier:
            self.verdict.leave_unchecked(f"tables/, column {c}: an earlier release worded it." for c in WORDED_COLUMNS)
