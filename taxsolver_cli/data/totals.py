"""Detects the totals rows of a spreadsheet, which would otherwise be taxed as persons."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from taxsolver_cli import limits
from taxsolver_cli.arrays import Floats, Indices, Mask
from taxsolver_cli.data.cells import Cells, as_mask
from taxsolver_cli.data.parsing.numbers import read_numbers
from taxsolver_cli.data.request import Request
from taxsolver_cli.data.table import Table, counted
from taxsolver_cli.errors import InputError, Problem
from taxsolver_cli.spec.models.data import DataSpec

LABEL = (
    r"(?i)^\W*((grand|sub|eind|weighted|gewogen)[ -]?)?(totals?|totaal|totalen?|totaux|sum|som|somme|summe|"
    r"gesamt(summe|ergebnis)?|insgesamt|zwischensumme|average|mean|gemiddelde?)($|[\s:(*])|\s(total|totaal)$"
)
# Among very few incomes one is the sum of the others by chance, as with 10,000, 20,000 and 30,000.
FEWEST_TO_MENTION = 3
FEWEST_TO_REFUSE = 6
MOST_SUMMARY_ROWS = 2


def without_totals(table: Table, request: Request, spec: DataSpec) -> Table:
    """Drop a row that has both the label and the sum of a total. With only one of them, the spec must decide."""
    if spec.totals == "keep":
        return table
    numbers = read_numbers(table.fetch(request.roles["income"]), spec.decimal_mark)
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
