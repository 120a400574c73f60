"""Parses id columns without losing a digit."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa

from taxsolver_cli.arrays import Floats, Indices, Mask
from taxsolver_cli.data.arrow import as_mask, as_numbers, nulls_in
from taxsolver_cli.data.cells import Cells
from taxsolver_cli.data.parsing.columns import without_codes
from taxsolver_cli.data.request import ColumnRequest
from taxsolver_cli.data.table import Findings, counted
from taxsolver_cli.libraries import pc, pd

EXACT_IN_FLOAT32 = 2.0**24
WHOLE = r"^(0|-?[1-9]\d{0,18})(\.0)?$"
SHORTENED_BY_EXCEL = r"^\d([.,]\d+)?[eE]\+\d\d$"
R_EXPONENT = r"^[1-9]([.,]\d*[1-9])?e\+\d\d$"
R_DIGITS = 15
# Taken for ids, these would put everybody without a household into one.
NO_ID = ["NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "None", "<NA>", "\\N", ".", "-", "?"]


@dataclass(frozen=True)
class Ids:
    values: Any
    """A numpy array of int64, or a pandas array of text."""
    keys: Indices
    """Whole numbers that sort and tie as the ids do."""
    gaps: Mask | None = None

    def take(self, rows: Indices) -> "Ids":
        keys = self.keys[rows]
        return Ids(keys if self.values is self.keys else self.values[rows], keys)


def read_ids(wanted: ColumnRequest, cells: Cells, findings: Findings) -> Ids:
    if pa.types.is_floating(cells.type) or cells.stored is not None:
        floats = cells.plain.to_numpy().astype(np.float64) if cells.stored is None else cells.stored
        limit = EXACT_IN_FLOAT32 if cells.type == pa.float32() else cells.exact_below
        _refuse_rounded(wanted, cells, np.abs(floats) >= limit, findings)
        if cells.stored is None and not wanted.missing_codes and _are_whole(floats, limit):
            return _whole_ids(pa.chunked_array([pa.array(floats, from_pandas=True).cast(pa.int64())]))
    if pa.types.is_integer(cells.type) and not wanted.missing_codes:
        ids = _as_int64(cells.plain) if cells.type == pa.uint64() else cells.plain
        if ids is not None:
            return _whole_ids(ids)
    text = without_codes(Cells(cells.text()), wanted).array
    text = pc.if_else(pc.is_in(text, pa.array(NO_ID, text.type)), None, text)
    if not (whole := _are_digits(text)):
        text = _expand_r_exponents(text)
    if whole or _are_digits(text):
        if (ids := _as_int64(pc.replace_substring(text, ".0", ""))) is not None:
            return _whole_ids(ids)
    elif not cells.holds_numbers:
        _refuse_rounded(wanted, cells, as_mask(pc.match_substring_regex(text, SHORTENED_BY_EXCEL)), findings)
    return _text_ids(text)


def _are_digits(text: Any) -> bool:
    return bool(pc.all(pc.match_substring_regex(text, WHOLE), min_count=0).as_py())


def _expand_r_exponents(text: Any) -> Any:
    """R writes the id 100000 as 1e+05, without loss, because that is shorter.

    Other programs round long ids to the same form. So more than one digit is trusted only if the column also has
    ids of that length in full.
    """
    if not (written := pc.unique(text.filter(pc.match_substring_regex(text, R_EXPONENT))).to_pylist()):
        return text
    longest = pc.max(pc.utf8_length(text.filter(pc.match_substring_regex(text, r"^\d+$")))).as_py() or 0
    expanded = []
    for word in written:
        digits = f"{Decimal(word.replace(',', '.')):f}"
        exact = len(word) < len(digits) <= R_DIGITS and (word[1] == "e" or len(digits) <= longest)
        expanded.append(digits if exact else word)
    return pc.coalesce(pc.take(pa.array(expanded, text.type), pc.index_in(text, pa.array(written, text.type))), text)


def _are_whole(floats: Floats, limit: float) -> bool:
    return bool((np.isnan(floats) | ((floats == np.floor(floats)) & (np.abs(floats) < limit))).all())


def _as_int64(array: Any) -> Any:
    try:
        return array.cast(pa.int64())
    except pa.ArrowInvalid:
        return None


def _whole_ids(array: Any) -> Ids:
    values = np.concatenate([as_numbers(chunk, 0) for chunk in array.chunks], dtype=np.int64)
    return Ids(values, values, nulls_in(array))


def _text_ids(text: Any) -> Ids:
    complete = text.fill_null("").combine_chunks()
    if pc.all(pc.less_equal(complete[:-1], complete[1:]), min_count=0).as_py():
        keys = np.concatenate([[0], np.cumsum(as_mask(pc.less(complete[:-1], complete[1:])))])
    else:
        keys = pc.rank(complete, tiebreaker="dense").to_numpy().astype(np.intp)
    return Ids(pd.array(complete, dtype="str"), keys, nulls_in(text))


def _refuse_rounded(wanted: ColumnRequest, cells: Cells, rounded: Mask, findings: Findings) -> None:
    if (rows := np.flatnonzero(rounded)).size:
        findings.refuse(
            f"column '{wanted.header}' has {counted(len(rows), 'id')} stored as floating-point numbers too long "
            f"to keep all their digits: {findings.table.quote(cells, rows)}",
            "Export the ids again from their origin, as text or as 64-bit integers.",
            rows,
        )
