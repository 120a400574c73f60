"""Draws the page and the tables of a finished run, from its folder and its data."""

from pathlib import Path

from taxsolver_cli.api.reopening import Data, as_written, refusing_damage, reopened
from taxsolver_cli.certify import audit, verify
from taxsolver_cli.certify.certificate import RESULT_FILE
from taxsolver_cli.certify.stored import JSON_BYTES, StoredRun, read_bytes, read_json, require_run_folder, typed
from taxsolver_cli.law.study import Memo
from taxsolver_cli.report.attach import PAGE_FILE, add_report, chain_files
from taxsolver_cli.report.html.conflict import RECORDS_FILE
from taxsolver_cli.report.html.explorer.points import PointReader
from taxsolver_cli.report.html.sweep import sweep_page
from taxsolver_cli.results.folder import MANIFEST, add_files
from taxsolver_cli.results.result import Result
from taxsolver_cli.results.statistics.distribution import distribution_of
from taxsolver_cli.results.statistics.outcome import Outcome
from taxsolver_cli.results.summary import ChainSummary, SweepSummary
from taxsolver_cli.results.tables import csv_files
from taxsolver_cli.sweeps.table import PARQUET_FILE, POINTS_FOLDER


def draw_report(folder: Path | str, data: Data = None) -> Path:
    """Write `report.html` and `tables/` into a run, chain or sweep folder, and return the page's path.

    `data` is the run's own data, if it has moved or was a DataFrame. A sweep needs it only for the deciles of points
    that an earlier release saved. Nothing is solved again.
    """
    folder = Path(folder)
    require_run_folder(folder)
    with refusing_damage(f"no report can be drawn from {folder}"):
        summary = read_json(folder, RESULT_FILE)
        if summary.get("kind") == "sweep":
            files = {PAGE_FILE: _sweep(folder, typed(SweepSummary, summary, RESULT_FILE), data)}
        elif summary.get("kind") == "chain":
            with as_written(folder / verify.STEPS_FOLDER / "1"):
                files = _chain(folder, typed(ChainSummary, summary, RESULT_FILE), data)
        else:
            with as_written(folder):
                files = _drawn(folder, data).files
    _add(folder, files)
    return folder / PAGE_FILE


def _sweep(folder: Path, summary: SweepSummary, data: Data) -> bytes:
    memo = Memo()

    def recount(run: StoredRun) -> dict[str, bytes]:
        recorded = summary.data_files.get(run.certificate.data.file_sha256 or "")
        result = reopened(run.folder, (run.data_nearby() or recorded) if data is None else data, memo)
        return csv_files(distribution_of(Outcome.of(result)).tables)

    table = audit.open_parquet(read_bytes(folder, PARQUET_FILE)).read(use_threads=False)
    return sweep_page(summary, table.to_pandas(use_threads=False), PointReader(folder / POINTS_FOLDER, recount))


def _chain(folder: Path, summary: ChainSummary, data: Data) -> dict[str, bytes]:
    homes = [f"{verify.STEPS_FOLDER}/{number}" for number in range(1, len(summary.steps) + 1)]
    steps = {home: _drawn(folder / home, data) for home in homes}
    files = {f"{home}/{name}": content for home, step in steps.items() for name, content in step.files.items()}
    return files | chain_files(summary, list(steps.values()), page=True)


def _drawn(folder: Path, data: Data) -> Result:
    """The run's result, holding just the report's files."""
    result = reopened(folder, data)
    if (folder / RECORDS_FILE).is_file():
        result.files[RECORDS_FILE] = read_bytes(folder, RECORDS_FILE, JSON_BYTES)
    add_report(result, page=True)
    result.files.pop(RECORDS_FILE, None)
    return result


def _add(folder: Path, files: dict[str, bytes]) -> None:
    """A chain keeps the list of its steps' files itself."""
    home = folder = folder.resolve()
    if folder.parent.name == verify.STEPS_FOLDER and not (folder / MANIFEST).exists():
        home = folder.parent.parent
    add_files(home, {(folder / name).relative_to(home).as_posix(): content for name, content in files.items()})
