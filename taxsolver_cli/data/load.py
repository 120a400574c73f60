"""A data file or DataFrame to a Population."""

from collections.abc import Collection, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace

import pyarrow as pa

from taxsolver_cli.data.assembly import assemble
from taxsolver_cli.data.cells import Cells
from taxsolver_cli.data.missing import MissingValues
from taxsolver_cli.data.parsing.columns import ColumnReader, ParsedColumn
from taxsolver_cli.data.parsing.ids import Ids, read_ids
from taxsolver_cli.data.population import Population
from taxsolver_cli.data.readers import open_source
from taxsolver_cli.data.request import Request, make_request
from taxsolver_cli.data.source import Source, refusal
from taxsolver_cli.data.table import Findings, Table
from taxsolver_cli.data.totals import without_totals
from taxsolver_cli.errors import InputError, refuse_any
from taxsolver_cli.spec.document import Document
from taxsolver_cli.spec.models.code import CodeSpec
from taxsolver_cli.spec.models.data import DataSpec

__all__ = ["Loaded", "Source", "load_population", "open_source"]


@dataclass(frozen=True)
class Loaded:
    population: Population
    notes: tuple[str, ...]
    """Sentences for the user on what was skipped, filled in, dropped or assumed. They hold no ids."""
    file_sha256: str | None
    """Of the file's bytes, or of the parts of a folder. None for a DataFrame."""


def load_population(
    source: Source, code: Document[CodeSpec], columns: Collection[str], numeric: Collection[str] = ()
) -> Loaded:
    """Read the role columns and `columns`, of which those in `numeric` must be numbers. `data.where` is not applied."""
    request = make_request(source, code, columns, numeric)
    with ThreadPoolExecutor(1) as pool:
        sha256 = pool.submit(source.sha256)
        findings = Findings(_persons_table(source, request, code.spec.data))
        population = _read_population(request, code, findings)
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


def _read_population(request: Request, code: Document[CodeSpec], findings: Findings) -> Population:
    parsed, ids, labels = _read_columns(request, code.spec.data, findings)
    gaps = MissingValues(findings, code, request.wanted)
    gaps.drop(parsed, ids, ids[request.roles["household_id"]] if "household_id" in request.roles else None)
    values = {header: gaps.complete(header, parsed.pop(header)) for header in list(parsed)}
    for header in ids:
        gaps.require_ids(header, ids[header])
    if gaps.excluded.all():
        raise InputError(*findings.problems)
    population = assemble(request, values, ids, gaps.excluded, findings)
    refuse_any(findings.problems)
    names = {request.wanted[header].name: header for header in request.roles.values()} | request.columns
    return replace(population, value_labels={name: labels[header] for name, header in names.items() if labels[header]})


def _read_columns(
    request: Request, spec: DataSpec, findings: Findings
) -> tuple[dict[str, ParsedColumn], dict[str, Ids], dict[str, Mapping[float, str]]]:
    reader = ColumnReader(findings, spec.decimal_mark)
    parsed, ids, labels = {}, {}, {}
    for header, wanted in request.wanted.items():
        cells = findings.table.fetch(header)
        labels[header] = cells.labels
        if wanted.is_id:
            ids[header] = read_ids(wanted, cells, findings)
        if wanted.is_value:
            parsed[header] = reader.read(wanted, cells)
    reader.decimal_mark.settle()
    return parsed, ids, labels
