"""CSV files in which text stays text when a spreadsheet opens them."""

from __future__ import annotations

import pandas as pd

FORMULA_STARTS = ("=", "+", "-", "@")


def safe_cell(text: str) -> str:
    """`text`, behind an apostrophe if a spreadsheet would run it as a formula."""
    # Spreadsheets skip leading blanks before they look for a formula.
    runs = text.lstrip().startswith(FORMULA_STARTS) or text.startswith(("\t", "\r"))
    return f"'{text}" if runs else text


def to_csv(frame: pd.DataFrame) -> bytes:
    """`frame` without its index as UTF-8 CSV. Text is made safe, in the header too; numbers are left as they are."""
    safe = frame.copy(deep=False)
    for position, dtype in enumerate(frame.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            cells = [safe_cell(value) if isinstance(value, str) else value for value in frame.iloc[:, position]]
            safe.isetitem(position, pd.Series(cells, index=frame.index, dtype=object))
    header = [safe_cell(str(name)) for name in frame.columns]
    # With this line ending the writer quotes both kinds of line break, so that neither can start a new row.
    return safe.to_csv(index=False, header=header, lineterminator="\r\n").encode()
