"""CSV files in which text stays text when a spreadsheet opens them."""

from __future__ import annotations

import csv
import io
import math
from typing import Any

import numpy as np

from taxsolver_cli.libraries import pd
from taxsolver_cli.results.statistics.figures import Figures

FORMULA_STARTS = ("=", "+", "-", "@")


def safe_cell(text: str) -> str:
    """`text`, behind an apostrophe if a spreadsheet would run it as a formula."""
    # Spreadsheets skip leading blanks before they look for a formula.
    runs = text.lstrip().startswith(FORMULA_STARTS) or text.startswith(("\t", "\r"))
    return f"'{text}" if runs else text


def to_csv(table: Figures | pd.DataFrame, decimals: int | None = None) -> bytes:
    """As UTF-8 CSV, without a frame's index. Text is made safe, in the header too."""
    columns = [[safe_cell(str(name)), *map(_cell, _values(column, decimals))] for name, column in table.items()]
    text = io.StringIO()
    # With this line ending the writer quotes both kinds of line break, so that neither can start a new row.
    csv.writer(text, lineterminator="\r\n").writerows(zip(*columns, strict=True))
    return text.getvalue().encode()


def _values(column: Any, decimals: int | None) -> list[Any]:
    if decimals is not None and column.dtype.kind == "f":
        column = column.round(decimals)
    return (column if isinstance(column, np.ndarray) else column.to_numpy(object, na_value=None)).tolist()


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return None if math.isnan(value) else float(value)
    return safe_cell(value) if isinstance(value, str) else value
