"""Verifies a sweep with no solver. Nothing in the folder is trusted."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from math import prod
from pathlib import Path

import pandas as pd
import pyarrow as pa

from taxsolver_cli.certify.audit import Audit, open_parquet
from taxsolver_cli.certify.certificate import CERTIFICATE_FILE, FORMAT, RESULT_FILE, sha256
from taxsolver_cli.certify.earlier import formulation_of
from taxsolver_cli.certify.exact import Flaw
from taxsolver_cli.certify.stored import JSON_BYTES, read_bytes, read_json, typed
from taxsolver_cli.certify.verdict import Verdict
from taxsolver_cli.errors import InputError, Place
from taxsolver_cli.formulation import FORMULATION
from taxsolver_cli.report.words import counted
from taxsolver_cli.results.entries import ListedPoint
from taxsolver_cli.results.safe_csv import to_csv
from taxsolver_cli.results.summary import SweepSummary
from taxsolver_cli.spec.base import Mistake, to_number
from taxsolver_cli.spec.models.sweep import Axis, Grid
from taxsolver_cli.spec.scalars import resolve
from taxsolver_cli.status import Status
from taxsolver_cli.sweeps import table
from taxsolver_cli.sweeps.point_audit import Data, PointChecker, point_folder
from taxsolver_cli.sweeps.table import CSV_FILE, PARQUET_FILE, POINTS_FOLDER, Entry
from taxsolver_cli.sweeps.traits import FILE_PATHS

RESUME = "Run the same sweep again to finish it."


def is_unfinished_sweep(folder: Path) -> bool:
    return os.path.lexists(folder / POINTS_FOLDER) and not os.path.lexists(folder / RESULT_FILE)


def verify_sweep(folder: Path, data: Data, verdict: Verdict) -> None:
    if is_unfinished_sweep(folder):
        raise Flaw(f"the sweep has not ended: it has no {RESULT_FILE}. {RESUME}")
    summary = read_json(folder, RESULT_FILE)
    index = typed(SweepSummary, summary, RESULT_FILE)
    if [listed.point for listed in index.points] != list(range(1, len(index.points) + 1)):
        raise Flaw(f"{RESULT_FILE} does not list the points in order, each once")
    entries = _check_points(folder, index, PointChecker(data, index.data_files), verdict)
    verdict.establish("Every point of the grids is there, at the values stated.", _grid_faults(folder, index, entries))
    found = _rebuilt(index, entries)
    certificates = (read_json(folder / POINTS_FOLDER / str(entry.number), CERTIFICATE_FILE) for entry in entries)
    is_earlier = min(map(formulation_of, certificates)) < FORMULATION
    faults = _table_faults(folder, table.sweep_table(entries, len(found.objectives)), is_earlier)
    verdict.establish(f"{PARQUET_FILE} and {CSV_FILE} agree with the points, the Pareto front included.", faults)
    if index.status == Status.INTERRUPTED:
        found.status = Status.INTERRUPTED
        verdict.leave_unchecked(["status: an interruption leaves no trace in the points."])
    if any(not isinstance(cell, int | float) for entry in entries for cell in entry.traits.cells.values()):
        verdict.leave_unchecked(["values, points.*.set: only numbers are held against the specs of the points."])
    Audit(folder, summary, is_earlier, verdict).of(found)


def _rebuilt(index: SweepSummary, entries: list[Entry]) -> SweepSummary:
    """The sweep's `result.json`. Its grids and the hashes of its points have been checked by now."""
    settings: dict[int, dict[str, str]] = {}
    for grid, members in _grids(index):
        for setting, number in zip(grid.settings(), members, strict=True):
            settings.setdefault(number, setting)
    runs = [entry.run for entry in entries if entry.run]
    return SweepSummary(
        **index.model_dump(include={"name", "warnings", "grids", "values", "members", "data_files"}),
        format=FORMAT,
        status=table.sweep_status(entries),
        kind="sweep",
        currency=runs[0].currency,
        data=runs[0].data,
        objectives=table.stage_names([stage.name for stage in run.objectives] for run in runs),
        varied=list(dict.fromkeys(path for setting in settings.values() for path in setting)),
        points=[listed.model_copy(update={"set": settings[listed.point]}) for listed in index.points],
        counts=Counter(entry.status for entry in entries),
    )


def _check_points(folder: Path, index: SweepSummary, checker: PointChecker, verdict: Verdict) -> list[Entry]:
    entries, faults, verdicts = [], [], {}
    for listed in index.points:
        try:
            entry, verdicts[listed.point] = _check_point(folder, index, listed, checker)
            entries.append(entry)
        except Flaw as flaw:
            faults += [f"point {listed.point}: {fault}" for fault in flaw.args]
    verdict.establish(f"All {counted(len(entries), 'point')} pass their own checks.", faults)
    verdict.proved += _shared((found, found.proved) for found in verdicts.values())
    verdict.unproved += _shared((found, found.unproved) for found in verdicts.values())
    for number, found in verdicts.items():
        verdict.include_reservations(found, f"Point {number}")
    return entries


def _check_point(
    folder: Path, index: SweepSummary, listed: ListedPoint, checker: PointChecker
) -> tuple[Entry, Verdict]:
    if listed.status in (Status.PENDING, Status.ERROR):
        raise Flaw(f"it has no result ({listed.status}). {RESUME}")
    home = point_folder(folder.resolve() / POINTS_FOLDER, listed.point, "it")
    run, traits, verdict = checker.check(home, index.varied)
    if (sha256(read_bytes(home, CERTIFICATE_FILE)), run.certificate.status) != (
        listed.certificate_sha256,
        listed.status,
    ):
        raise Flaw(f"it is not the point that the sweep's {RESULT_FILE} lists")
    return Entry(listed.point, listed.grid, traits, run.record), verdict


def _shared(claims: Iterable[tuple[Verdict, list[str]]]) -> list[str]:
    """Each kind of claim once, with the number of points that make it."""
    kinds: Counter[str] = Counter()
    for verdict, own in claims:
        kinds.update({general: 1 for claim in own if (general := verdict.in_general.get(claim, claim))})
    return [f"{counted(count, 'point')}: {claim}" for claim, count in kinds.items()]


def _grid_faults(folder: Path, index: SweepSummary, entries: list[Entry]) -> Iterator[str]:
    first_grids: dict[int, int] = {}
    for position, (grid, members) in enumerate(_grids(index)):
        for settings, number in zip(grid.settings(), members, strict=True):
            first_grids.setdefault(number, position)
            cells = entries[number - 1].traits.cells if 0 < number <= len(entries) else {}
            for path, text in settings.items():
                with suppress(Mistake):
                    if path not in cells or (
                        isinstance(cells[path], int | float) and cells[path] != to_number(resolve(text))
                    ):
                        yield f"point {number} was not solved at {path}={text}"
    if first_grids != {entry.number: entry.grid for entry in entries}:
        yield "the points are not those of the grids"
    numbers = {str(entry.number) for entry in entries}
    for name in sorted(file.parent.name for file in (folder / POINTS_FOLDER).glob(f"*/{RESULT_FILE}")):
        if name.isdigit() and name not in numbers:
            yield f"point {name} is in the folder, but not in the table"


def _grids(index: SweepSummary) -> list[tuple[Grid, list[int]]]:
    grids = []
    try:
        for paths, values, members in zip(index.grids, index.values, index.members, strict=True):
            pairs = list(zip(paths, values, strict=True))
            if prod(map(len, values)) != len(members) or any(
                len(step) != len(p) for p, steps in pairs for step in steps
            ):
                raise ValueError
            axes = (Axis(tuple(p), tuple(map(tuple, steps)), (Place(),) * len(p)) for p, steps in pairs)
            grids.append((Grid(tuple(axes)), members))
    except (ValueError, InputError):
        raise Flaw(f"{RESULT_FILE} does not list a point for every setting of its grids") from None
    return grids


def _table_faults(folder: Path, expected: pd.DataFrame, is_earlier: bool) -> Iterator[str]:
    try:
        file = open_parquet(read_bytes(folder, PARQUET_FILE, JSON_BYTES))
        if is_earlier:
            expected = expected.drop(
                columns=[c for c in table.DISTRIBUTION_COLUMNS if c not in file.schema_arrow.names]
            )
        if file.metadata.num_rows != len(expected) or file.schema_arrow.names != list(expected.columns):
            raise Flaw(f"{PARQUET_FILE} does not have one row for each point, with the columns of this sweep")
        if sum(file.metadata.row_group(n).total_byte_size for n in range(file.num_row_groups)) > JSON_BYTES:
            raise Flaw(f"{PARQUET_FILE} unpacks to over {JSON_BYTES:,} bytes")
        said = file.read(use_threads=False).to_pydict()
    except (pa.ArrowException, OSError, ValueError) as error:
        raise Flaw(f"{PARQUET_FILE} cannot be read: {error}") from None
    expected = expected.assign(
        **{path: pd.array(list(map(_text, said[path])), "str") for path in FILE_PATHS if path in said}
    )
    for column, values in pa.Table.from_pandas(expected, preserve_index=False, nthreads=1).to_pydict().items():
        for number, (cell, value) in enumerate(zip(said[column], values, strict=True), 1):
            if cell != value:
                yield f"{PARQUET_FILE} gives point {number} a {column} of {str(cell)[:60]}, but it is {str(value)[:60]}"
                break
    if read_bytes(folder, CSV_FILE, JSON_BYTES).splitlines() != to_csv(expected).splitlines():
        yield f"{CSV_FILE} does not agree with the points"


def _text(cell: object) -> str | None:
    return None if cell is None else str(cell)
