"""Loads a data file or DataFrame as a Population, and detects totals rows, which would otherwise be taxed."""

from collections.abc import Collection, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from taxsolver_cli import limits
from taxsolver_cli.arrays import Floats, Indices, Mask
from taxsolver_cli.data import packing
from taxsolver_cli.data.arrow import as_mask
from taxsolver_cli.data.assembly import Evaluate, assemble
from taxsolver_cli.data.cells import Cells
from taxsolver_cli.data.formulas import uprated
from taxsolver_cli.data.missing import MissingValues
from taxsolver_cli.data.packing import Packed, Stored, pack
from taxsolver_cli.data.parsing.columns import ColumnReader, ParsedColumn
from taxsolver_cli.data.parsing.ids import Ids, read_ids
from taxsolver_cli.data.parsing.numbers import read_numbers
from taxsolver_cli.data.population import Population
from taxsolver_cli.data.readers import open_source
from taxsolver_cli.data.request import Request, make_request
from taxsolver_cli.data.source import Source, refusal
from taxsolver_cli.data.table import Findings, Table, counted
from taxsolver_cli.errors import InputError, Problem, refuse_any
from taxsolver_cli.libraries import pc
from taxsolver_cli.parallel import in_order
from taxsolver_cli.spec.base import as_percent
from taxsolver_cli.spec.document import Document
from taxsolver_cli.spec.models.code import CodeSpec
from taxsolver_cli.spec.models.data import DataSpec

__all__ = ["Loaded", "Source", "load_population", "open_source"]
LABEL = (
    r"(?i)^\W*((grand|sub|eind|weighted|gewogen)[ -]?)?(totals?|totaal|totalen?|totaux|sum|som|somme|summe|"
    r"gesamt(summe|ergebnis)?|insgesamt|zwischensumme|average|mean|gemiddelde?)($|[\s:(*])|\s(total|totaal)$"
)
# Among very few incomes one is the sum of the others by chance, as with 10,000, 20,000 and 30,000.
FEWEST_TO_MENTION = 3
FEWEST_TO_REFUSE = 6
MOST_SUMMARY_ROWS = 2


@dataclass(frozen=True)
class Loaded:
    population: Population
    notes: tuple[str, ...]
    """Sentences for the user on what was skipped, filled in, dropped or assumed. They hold no ids."""
    file_sha256: str | None
    """Of the file's bytes, or of the parts of a folder. None for a DataFrame."""


def load_population(
    source: Source,
    code: Document[CodeSpec],
    columns: Collection[str],
    numeric: Collection[str] = (),
    evaluate: Evaluate | None = None,
) -> Loaded:
    """Read the role columns and `columns`, of which those in `numeric` must be numbers. `data.where` is not applied.

    `evaluate` is needed if income or weight is an expression.
    """
    request = make_request(source, code, columns, numeric)
    with ThreadPoolExecutor(1) as pool:
        sha256 = pool.submit(source.sha256)
        findings = Findings(_persons_table(source, request, code.spec.data))
        population = _read_population(request, code, findings, evaluate)
    pa.default_memory_pool().release_unused()
    return Loaded(population, (*findings.table.notes, *findings.notes), sha256.result())


def _persons_table(source: Source, request: Request, spec: DataSpec) -> Table:
    stored = source.read(request.wanted)
    table = replace(stored, fetch=lambda header: _flat(stored, header))
    if table.rows:
        table = without_totals(table, request, spec)
    if not table.rows:
        raise refusal(source.name, "the data is empty: it has a header but no rows", "Give one row for each person.")
    return table


def _flat(table: Table, header: str) -> Cells:
    """The column, refused unless each cell is one number or can be written as text."""
    cells = table.fetch(header)
    if cells.holds_numbers:
        return cells
    with suppress(pa.ArrowException):
        if cells.type in (pa.string(), pa.large_string(), pa.bool_()):
            cells.array.validate(full=True)
            return cells
        # As text, a duration or a period would be a count in a unit that nobody chose.
        if not pa.types.is_duration(cells.type) and not isinstance(cells.type, pa.BaseExtensionType):
            return replace(cells, array=cells.plain.cast(pa.large_string()))
    cause = f"column '{header}' holds {cells.type} values, which are neither numbers nor valid text"
    raise refusal(table.name, cause, "Store one number, truth value or UTF-8 text in each cell.")


def _read_population(
    request: Request, code: Document[CodeSpec], findings: Findings, evaluate: Evaluate | None
) -> Population:
    parsed, packed, ids, labels = _read_columns(request, code.spec.data, findings)
    gaps = MissingValues(findings, code, request.wanted)
    gaps.drop(parsed, ids, ids[request.roles["household_id"]] if "household_id" in request.roles else None)
    for header in (header for header in parsed if request.wanted[header].growth):
        growth = request.wanted[header].growth
        parsed[header] = replace(parsed[header], values=uprated(np.asarray(parsed[header].values, np.float64), growth))
        findings.note(f"Uprated '{header}' by {as_percent(growth)}.")
    values: dict[str, Stored] = {header: gaps.complete(header, parsed.pop(header)) for header in list(parsed)}
    values |= {header: packed.pop(header) for header in list(packed)}
    for header in ids:
        gaps.require_ids(header, ids[header])
    if gaps.excluded.all():
        raise InputError(*findings.problems)
    population = assemble(request, values, ids, gaps.excluded, findings, evaluate)
    refuse_any(findings.problems)
    names = {request.wanted[header].name: header for header in request.roles.values()} | request.columns
    return replace(population, value_labels={name: labels[header] for name, header in names.items() if labels[header]})


def _read_columns(
    request: Request, spec: DataSpec, findings: Findings
) -> tuple[dict[str, ParsedColumn], dict[str, Packed], dict[str, Ids], dict[str, Mapping[float, str]]]:
    reader = ColumnReader(findings, spec.decimal_mark)
    parsed, packed, ids, labels = {}, {}, {}, {}
    roles = {*request.roles.values(), *request.replicates}
    # The next columns of a large file are decoded on another core meanwhile.
    table = findings.table
    fetched = (in_order if table.rows >= packing.FEWEST_PERSONS else map)(table.fetch, request.wanted)
    for (header, wanted), cells in zip(request.wanted.items(), fetched, strict=True):
        labels[header] = cells.labels
        if wanted.is_id:
            ids[header] = read_ids(wanted, cells, findings)
        if wanted.is_value:
            parsed[header] = reader.read(wanted, cells)
            # Packing each column as it is read keeps the peak low. One that later steps work on stays as it is.
            is_final = cells.holds_numbers and not (wanted.drop or wanted.growth or header in roles)
            if is_final and (small := pack(np.asarray(parsed[header].values))):
                packed[header] = small
                del parsed[header]
    reader.decimal_mark.settle()
    return parsed, packed, ids, labels


def without_totals(table: Table, request: Request, spec: DataSpec) -> Table:
    """Drop a row that has both the label and the sum of a total. With only one of them, the spec must decide."""
    if spec.totals == "keep":
        return table
    numbers = read_numbers(table.fetch(request.income_header), spec.decimal_mark)
    readings = [values for values in (numbers.values, numbers.with_comma) if values is not None]
    labelled = _labelled_rows(table, request)
    certain, doubtful = np.zeros_like(labelled), labelled.copy()
    for incomes in readings:
        certain[_summing_rows(incomes, labelled)] = True
    for row, parts in filter(None, (_unlabelled_sum(incomes, labelled) for incomes in readings)):
        cells = [table.fetch(header).take(np.array([row])) for header in request.wanted]
        is_last = table.first_column is not None and row == table.rows - 1
        if _labelled(cells, 1)[0] and parts >= FEWEST_TO_MENTION:
            certain[row] = True
        elif parts >= (FEWEST_TO_MENTION if is_last else FEWEST_TO_REFUSE) or _looks_unlike_a_person(cells):
            doubtful[row] = True
        elif parts >= FEWEST_TO_MENTION or (is_last and "person_id" not in request.roles):
            note = f"The income in {table.locate(np.array([row]))} is the sum of all others; it was read as a person's."
            table = replace(table, notes=(*table.notes, note))
    if spec.totals is None and (rows := np.flatnonzero(doubtful & ~certain)).size:
        raise InputError(_suspicion(table, rows, labelled))
    if not (rows := np.flatnonzero(certain | doubtful)).size:
        return table
    return table.without(certain | doubtful, f"Left out {counted(len(rows), 'totals row')} ({table.locate(rows)}).")


def _labelled_rows(table: Table, request: Request) -> Mask:
    in_ids = _labelled((table.fetch(header) for header, wanted in request.wanted.items() if wanted.is_id), table.rows)
    in_first_column = _labelled([table.first_column] if table.first_column else [], table.rows)
    if table.first_column and "person_id" in request.roles and in_first_column.sum() > MOST_SUMMARY_ROWS:
        # So many rows with an id of their own make the word a category, as in 'total' or 'partial' disability.
        in_first_column &= as_mask(table.fetch(request.roles["person_id"]).text().is_null())
    return in_ids | in_first_column


def _labelled(columns: Iterable[Cells], rows: int) -> Mask:
    found = np.zeros(rows, dtype=bool)
    for cells in columns:
        if not cells.holds_numbers:
            found |= as_mask(pc.match_substring_regex(cells.written(), LABEL))
    return found


def _looks_unlike_a_person(row: list[Cells]) -> bool:
    return any(not cell.show(0) for cell in row) or _labelled(row, 1)[0]


def _countable(incomes: Floats, labelled: Mask) -> Mask:
    return (incomes >= -limits.MAGNITUDE) & (incomes <= limits.MAGNITUDE) & ~labelled


def _is_sum(value: Floats, total: float) -> Mask:
    """Up to the rounding of a total that is shown without its cents."""
    return (np.abs(value - total) <= min(1, 1e-4 * abs(total)) + 1e-9 * abs(total)) & (total != 0)


def _summing_rows(incomes: Floats, labelled: Mask) -> Indices:
    rows = np.flatnonzero(labelled)
    if not rows.size or np.count_nonzero(others := _countable(incomes, labelled)) < 2:
        return rows[:0]
    return rows[_is_sum(incomes[rows], incomes.sum(where=others))]


def _unlabelled_sum(incomes: Floats, labelled: Mask) -> tuple[int, int] | None:
    """The row whose income is the sum of the others, with how many of those are not zero."""
    incomes = np.where(_countable(incomes, labelled), incomes, 0)
    row = int(max(incomes.argmax(), incomes.argmin(), key=lambda index: abs(incomes[index])))
    parts = int(np.count_nonzero(incomes)) - 1
    return (row, parts) if parts >= 2 and _is_sum(incomes[row], incomes.sum() - incomes[row]) else None


def _suspicion(table: Table, rows: Indices, labelled: Mask) -> Problem:
    sign = "a label such as 'Total'" if labelled[rows].any() else "an income that is the sum of all the others"
    problem = table.problem(
        f"there seem to be totals in {table.locate(rows)}, with {sign}",
        "Under `data:`, set `totals: drop` to leave such rows out, or `totals: keep` if they are persons.",
        rows,
    )
    return replace(problem, setting="totals")
