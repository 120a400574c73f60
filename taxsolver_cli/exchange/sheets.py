"""A whole law as one table, for CSV files and workbooks."""

import io
from collections.abc import Iterator
from typing import Any

import pandas as pd

from taxsolver_cli.exchange.enacted import Enacted
from taxsolver_cli.law.linked import names_read
from taxsolver_cli.report.words import printable
from taxsolver_cli.results.safe_csv import safe_cell, to_csv
from taxsolver_cli.spec.base import plain_number
from taxsolver_cli.spec.expressions.expression import Expression
from taxsolver_cli.spec.models.code import REMAINDER, Remainder
from taxsolver_cli.spec.yaml.dump import content_of, flow_text

COLUMNS = (
    *("rule", "kind", "applies_to", "input", "threshold", "up_to", "rate", "amount", "scale", "per", "from"),
    *("tax", "benefit", "marginal", "level", "refundable", "label", "definition"),
)
# These follow the others, where a rule has them.
SHAPE_COLUMNS = ("period", "split", "interpolate")
WIDEST = 50
Row = dict[str, Any]


def as_csv(enacted: Enacted) -> bytes:
    header, *rows = _table(enacted)
    return to_csv(pd.DataFrame(rows, columns=header, dtype=object))


def as_workbook(enacted: Enacted) -> bytes:
    from openpyxl import Workbook
    from openpyxl.styles import Font

    book = Workbook()
    sheet = book.active
    sheet.title, sheet.freeze_panes = "Schedule", "B2"
    for number, row in enumerate(table := _table(enacted), 1):
        for position, value in enumerate(row, 1):
            _fill(sheet.cell(number, position), value, table[0][position - 1])
    for cells in sheet.columns:
        cells[0].font = Font(bold=True)
        width = max(len(str(cell.value or "")) for cell in cells)
        sheet.column_dimensions[cells[0].column_letter].width = min(max(width, 10), WIDEST) + 2
    book.save(file := io.BytesIO())
    return file.getvalue()


def _fill(cell: Any, value: Any, column: str) -> None:
    if isinstance(value, str):
        # A workbook cannot hold control characters or these two, and openpyxl takes =... for a formula.
        cell.value = printable(value).replace("\ufffe", "\\ufffe").replace("\uffff", "\\uffff")
        cell.data_type, cell.quotePrefix = "s", safe_cell(value) != value
    elif value is not None:
        cell.value = value
        if column in ("threshold", "up_to", "amount", "rate"):
            cell.number_format = "0.00##%" if column == "rate" else "#,##0.00"


def _table(enacted: Enacted) -> list[list[Any]]:
    """The header, and then the rows."""
    rows = list(_rows(enacted))
    header = [*COLUMNS, *(column for column in SHAPE_COLUMNS if any(column in row for row in rows))]
    return [header, *([_plain(row.get(column)) for column in header] for row in rows)]


def _plain(value: Any) -> Any:
    if isinstance(value, Expression):
        value = value.text if value.number is None else value.number
    return plain_number(float(value)) if isinstance(value, float) else value


def _rows(enacted: Enacted) -> Iterator[Row]:
    law = enacted.law
    for name, rule in law.rules.items():
        shared = {"rule": name, "kind": rule.kind, "applies_to": " and ".join(rule.applies_to) or None}
        shared_keys = {key: getattr(rule, key) for key in ("scale", "level", "refundable", "label")}
        shared_keys |= {} if rule.period == "year" else {"period": rule.period}
        yield from (shared | shared_keys | row for row in law.kind(name).cells())
    if law.remainder:
        yield {"rule": REMAINDER, "kind": REMAINDER, "definition": _remainder_text(law.remainder)}
    for name, spec in law.parameters.items():
        arithmetic = getattr(spec.value, "source", None) if names_read(spec.value) else None
        yield {"rule": name, "kind": "parameter", "amount": spec.value, "label": spec.label, "definition": arithmetic}
    for kind, definitions in (("group", law.groups), ("variable", law.variables)):
        yield from ({"rule": name, "kind": kind, "definition": text} for name, text in definitions.items())


def _remainder_text(remainder: Remainder) -> str:
    observed = {key: value for key, value in content_of(remainder).items() if key != "minus"}
    return f"The tax observed as {flow_text(observed)}, less the old rules: {', '.join(remainder.minus) or 'none'}"
