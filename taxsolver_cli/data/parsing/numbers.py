"""Parses a column to float64, and infers the decimal mark where 25.000 could be read in two ways."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa

from taxsolver_cli.arrays import Floats, Indices
from taxsolver_cli.data.arrow import as_numbers
from taxsolver_cli.data.cells import Cells
from taxsolver_cli.data.parsing.words import MARKS, means_missing, read_numeral
from taxsolver_cli.data.table import Findings
from taxsolver_cli.libraries import pc

SAMPLE = 1_000
FLOAT32_DECIMALS = 7
MARK_NAMES = {".": "point", ",": "comma"}


@dataclass(frozen=True)
class Numbers:
    values: Floats
    """NaN where a cell is missing or invalid."""
    invalid: Indices = field(default_factory=lambda: np.empty(0, np.intp))
    """The rows whose cell is no number."""
    mark: str | None = None
    """The decimal mark, if the cells prove it."""
    with_comma: Floats | None = None
    """Set if the cells are as valid with a decimal comma, but then mean this. `values` assumes a point."""
    units: frozenset[str] = frozenset()
    """The currency and per cent signs met, with '' for a number above 1 that has none."""
    numerals: int = 0
    """How many of the invalid cells would be numbers with the other decimal mark."""


def read_numbers(cells: Cells, mark: str | None) -> Numbers:
    if cells.holds_numbers:
        return Numbers(stored_floats(cells.plain))
    numbers = _read_plain(cells, mark) or _read_each(cells, mark)
    if cells.stored is not None:
        for values in (numbers.values, numbers.with_comma):
            if values is not None:
                np.copyto(values, cells.stored + 0.0, where=~np.isnan(cells.stored))
        if (np.abs(cells.stored) > 1).any():
            return replace(numbers, units=numbers.units | {""})
    return numbers


def stored_floats(array: Any) -> Floats:
    """A new array, with NaN for null."""
    if pa.types.is_decimal(array.type):
        # Arrow's direct cast can be off in the last bit.
        array = array.cast(pa.string()).cast(pa.float64())
    values, start = np.empty(len(array)), 0
    for chunk in array.chunks:
        # Adding zero turns -0.0 into 0.0, so that equal data has equal bits.
        np.add(as_numbers(chunk, np.nan), 0.0, out=values[start : start + len(chunk)], dtype=np.float64)
        start += len(chunk)
    return _as_written(values) if array.type == pa.float32() else values


def _as_written(widened: Floats) -> Floats:
    """Recover the decimals that were stored as float32. Widened bit for bit, 0.7 would fail `>= 0.7`."""

    def survives(values: Floats, decimals: int) -> bool:
        return np.array_equal(values.round(decimals).astype(np.float32), values, equal_nan=True)

    for decimals in range(FLOAT32_DECIMALS + 1):
        if survives(widened[:SAMPLE], decimals) and survives(widened, decimals):
            return widened.round(decimals, out=widened)
    return widened


def _read_plain(cells: Cells, mark: str | None) -> Numbers | None:
    """The fast path, for plain digits with an unambiguous decimal mark."""
    if cells.array.type not in (pa.string(), pa.large_string()):
        return None
    sample = Cells(cells.array[:SAMPLE]).written()
    likely = mark or ("," if _holds(sample, ",") else ".")
    if _cast(sample, likely) is None:
        return None
    if (numbers := _cast(cells.array, likely)) is None and (numbers := _cast(cells.written(), likely)) is None:
        return None
    if _proves(sample, likely):
        return Numbers(stored_floats(numbers), mark=likely)
    if not _holds(cells.array, likely):
        return Numbers(stored_floats(numbers))
    return Numbers(stored_floats(numbers), mark=likely) if mark or _proves(cells.written(), likely) else None


def _holds(text: Any, mark: str) -> bool:
    return bool(pc.any(pc.match_substring(text, mark)).as_py())


def _cast(text: Any, mark: str) -> Any:
    if mark == "," and _holds(text, "."):
        return None
    try:
        return (pc.replace_substring(text, ",", ".") if mark == "," else text).cast(pa.float64())
    except pa.ArrowInvalid:
        return None


def _proves(text: Any, mark: str) -> bool:
    """Whether the mark stands anywhere that a thousands separator cannot."""
    could_group = pc.match_substring_regex(text, rf"^[+-]?[1-9]\d{{0,2}}[{mark}]\d{{3}}([eE].*)?$")
    return bool(pc.any(pc.and_not(pc.match_substring(text, mark), could_group)).as_py())


def _read_each(cells: Cells, mark: str | None) -> Numbers:
    words, codes = replace(cells, stored=None).words()
    counts = np.bincount(codes, minlength=len(words))
    numerals = [read_numeral(word if count else "") for word, count in zip(words, counts, strict=True)]
    by_mark = {
        ".": np.array([numeral.with_point for numeral in numerals], dtype=np.float64) + 0.0,
        ",": np.array([numeral.with_comma for numeral in numerals], dtype=np.float64) + 0.0,
    }
    read = {candidate: counts[~np.isnan(values)].sum() for candidate, values in by_mark.items()}
    chosen = mark or max(MARKS, key=read.__getitem__)
    values, other = by_mark[chosen], by_mark["," if chosen == "." else "."]
    invalid = np.isnan(values)
    invalid[invalid] = [not means_missing(words[index]) for index in np.flatnonzero(invalid)]
    proven = read["."] != read[","]
    ambiguous = not mark and not proven and not np.array_equal(values, other, equal_nan=True)
    return Numbers(
        values[codes],
        np.flatnonzero(invalid[codes]),
        mark=chosen if proven else None,
        with_comma=other[codes] if ambiguous else None,
        units=frozenset(n.unit for n, value in zip(numerals, values, strict=True) if n.unit or abs(value) > 1),
        numerals=int(counts[invalid & ~np.isnan(other)].sum()),
    )


@dataclass
class DecimalMark:
    """Infers the decimal mark of ambiguous columns from the other columns of the file."""

    findings: Findings
    _proofs: dict[str, str] = field(default_factory=dict)
    """For each decimal mark, why the file is taken to use it."""
    _doubts: list[tuple[str, Cells, Numbers]] = field(default_factory=list)

    def observe(self, header: str, cells: Cells, numbers: Numbers, is_money: bool) -> None:
        if numbers.mark:
            self._proofs.setdefault(numbers.mark, f"as in column '{header}'")
        if numbers.with_comma is None or len(numbers.invalid):
            return
        self._doubts.append((header, cells, numbers))
        groups_with_commas = (np.abs(numbers.values) > np.abs(numbers.with_comma)).any()
        if groups_with_commas and self.findings.table.comma_separated and (is_money or numbers.units - {"", "%"}):
            self._proofs.setdefault(".", "as is usual for money in a comma-separated file")

    def settle(self) -> None:
        """Give each ambiguous column its values, in place, or refuse it."""
        for header, cells, numbers in self._doubts:
            assert numbers.with_comma is not None
            if np.array_equal(numbers.values, numbers.with_comma, equal_nan=True):
                continue
            if len(self._proofs) != 1:
                self._refuse(header, cells, numbers.values, numbers.with_comma)
                continue
            ((mark, reason),) = self._proofs.items()
            if mark == ",":
                numbers.values[:] = numbers.with_comma
            self.findings.note(
                f"Column '{header}' could be read in two ways, and was read with a decimal {MARK_NAMES[mark]}, "
                f"{reason}. `decimal` under `data:` overrides this."
            )

    def _refuse(self, header: str, cells: Cells, with_point: Floats, with_comma: Floats) -> None:
        row = np.flatnonzero((with_point != with_comma) & ~(np.isnan(with_point) & np.isnan(with_comma)))[:1]
        point, comma = f"{with_point[row[0]]:.15g}", f"{with_comma[row[0]]:.15g}"
        self.findings.refuse(
            f"column '{header}' is ambiguous: {self.findings.table.quote(cells, row)} could be {point} or {comma}, "
            "as its separator may mark decimals or thousands",
            f'Under `data:`, set `decimal: "."` for {point} or `decimal: ","` for {comma}.',
            row,
        )
