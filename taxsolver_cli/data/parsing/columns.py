"""Infers whether a column holds numbers, booleans or categories, and parses it."""

import unicodedata
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from taxsolver_cli import limits
from taxsolver_cli.arrays import Floats, Indices, Mask
from taxsolver_cli.data.arrow import as_mask, nulls_in
from taxsolver_cli.data.cells import Cells, text_cells
from taxsolver_cli.data.parsing.numbers import DecimalMark, Numbers, read_numbers
from taxsolver_cli.data.parsing.words import TRUTH_CELLS, is_yes_or_no, means_missing
from taxsolver_cli.data.population import Column
from taxsolver_cli.data.request import ColumnRequest
from taxsolver_cli.data.table import SHOWN, Findings, a_few, counted
from taxsolver_cli.data.text_column import GAP, TextColumn


@dataclass(frozen=True)
class ParsedColumn:
    """A typed column in the file's order, which may still have missing values."""

    values: Column
    gaps: Mask | None = None
    """The missing values of a boolean column, if it has any. Numbers and text mark their own."""
    valid: bool = True
    """False once it has been refused, so that its invalid cells are not also reported as missing."""

    def is_missing(self) -> Mask:
        if self.gaps is not None:
            return self.gaps
        return self.values.codes == GAP if isinstance(self.values, TextColumn) else np.isnan(self.values)


class ColumnReader:
    def __init__(self, findings: Findings, decimal_mark: str | None) -> None:
        self._findings, self._mark = findings, decimal_mark
        self.decimal_mark = DecimalMark(findings)

    def read(self, wanted: ColumnRequest, cells: Cells) -> ParsedColumn:
        if wanted.as_text:
            return ParsedColumn(_categorical(*_labelled(cells, wanted).words()))
        if cells.holds_numbers:
            return self._numbers(wanted, cells, read_numbers(cells, None))
        if pa.types.is_boolean(cells.type) and not wanted.numeric:
            return ParsedColumn(as_mask(cells.plain), nulls_in(cells.plain))
        cells = without_codes(cells, wanted)
        numbers = read_numbers(cells, self._mark)
        invalid = len(numbers.invalid) - numbers.numerals
        numerals = np.count_nonzero(~np.isnan(numbers.values)) + numbers.numerals
        if wanted.numeric or (numerals and not invalid):
            return self._numbers(wanted, cells, numbers)
        words, codes = cells.words()
        if truths := _truth_values(words, codes):
            return truths
        # "None" marks a gap among numbers, but is an answer where there are none.
        if numerals >= invalid and (numerals or "none" not in map(str.casefold, words)):
            return self._numbers(wanted, cells, numbers)
        return self._text(wanted, _categorical(words, codes))

    def _numbers(self, wanted: ColumnRequest, cells: Cells, numbers: Numbers) -> ParsedColumn:
        if len(numbers.invalid):
            self._refuse_invalid(wanted, cells, numbers)
        units = sorted(numbers.units if "%" in numbers.units else numbers.units - {""})
        if len(units) > 1:
            self._findings.refuse(
                f"column '{wanted.header}' mixes {' and '.join(unit or 'plain numbers above 1' for unit in units)}",
                "Write the whole column in one unit.",
            )
        values = numbers.values
        for reading in (values, numbers.with_comma) if wanted.missing_codes else ():
            if reading is not None:
                reading[np.isin(reading, _numeric_codes(wanted))] = np.nan
        self.decimal_mark.observe(wanted.header, cells, numbers, wanted.money)
        self._refuse_infinite(wanted, cells, values)
        self._note_labels(wanted, cells, values)
        return ParsedColumn(values, valid=not len(numbers.invalid))

    def _refuse_invalid(self, wanted: ColumnRequest, cells: Cells, numbers: Numbers) -> None:
        rows = numbers.invalid
        remedy = "Correct them, or list those that mean 'missing' under `data.missing_codes`."
        if numbers.numerals:
            remedy = "Write the whole column with one decimal mark, and check `decimal` and `thousands` under `data:`."
        elif not wanted.numeric:
            remedy += f" If the column holds codes, read it as text with `text: [{wanted.name}]` under `data:`."
        self._findings.refuse(
            f"column '{wanted.header}' {'must hold' if wanted.numeric else 'mostly holds'} numbers, but has "
            f"{counted(len(rows), 'other value')}: {self._findings.table.quote(cells, rows)}",
            remedy,
            rows,
        )

    def _refuse_infinite(self, wanted: ColumnRequest, cells: Cells, values: Floats) -> None:
        if np.fmax.reduce(values) > limits.MAGNITUDE or np.fmin.reduce(values) < -limits.MAGNITUDE:
            rows = np.flatnonzero(np.abs(values) > limits.MAGNITUDE)
            self._findings.refuse(
                f"column '{wanted.header}' has {counted(len(rows), 'value')} that "
                f"{'is' if len(rows) == 1 else 'are'} infinite or beyond {limits.MAGNITUDE:g}: "
                f"{self._findings.table.quote(cells, rows)}",
                "Correct them, or empty them and use `data.missing`.",
                rows,
            )

    def _note_labels(self, wanted: ColumnRequest, cells: Cells, values: Floats) -> None:
        if not cells.labels or not (met := np.unique(values[np.isin(values, list(cells.labels))])).size:
            return
        labels = a_few((f"{code:.15g} = {cells.labels[code]}" for code in met[:SHOWN]), len(met))
        advice = "Codes that stand for no answer belong under `data.missing_codes`."
        if not wanted.numeric:
            advice += f" To compare with the labels, add `text: [{wanted.name}]` under `data:`."
        self._findings.note(f"Column '{wanted.header}' was read as numbers, but has value labels: {labels}. {advice}")

    def _text(self, wanted: ColumnRequest, text: TextColumn) -> ParsedColumn:
        # An id that an expression reads must not be quoted in a note.
        words = [] if wanted.is_id else list(text.categories)
        spellings = Counter(word.casefold() for word in words)
        if alike := [word for word in words if spellings[word.casefold()] > 1]:
            self._findings.note(
                f"Column '{wanted.header}' has values that differ only in letter case, and count as different: "
                f"{a_few(map(repr, alike), len(alike))}."
            )
        if blanks := [word for word in words if word != "none" and means_missing(word)]:
            self._findings.note(
                f"Column '{wanted.header}' holds {a_few(map(repr, blanks), len(blanks))}, which was read as text. "
                "If it means 'missing', list it under `data.missing_codes`."
            )
        return ParsedColumn(text)


def _numeric_codes(wanted: ColumnRequest) -> list[float]:
    texts = text_cells([str(code) for code in wanted.missing_codes])
    return [code for code in read_numbers(texts, ".").values if not np.isnan(code)]


def without_codes(cells: Cells, wanted: ColumnRequest) -> Cells:
    """The cells, empty where they hold one of the column's codes for a missing value."""
    if not wanted.missing_codes:
        return cells
    codes = [f"{code:.15g}" if isinstance(code, float) else str(code) for code in wanted.missing_codes]
    return cells.emptied([code.lower() for code in codes])


def _labelled(cells: Cells, wanted: ColumnRequest) -> Cells:
    labels = {f"{code:.15g}": label for code, label in cells.labels.items()}
    cells = without_codes(Cells(cells.text()), wanted)
    if not labels:
        return cells
    words, codes = cells.words()
    return without_codes(text_cells([labels.get(word, word) for word in words]).take(codes), wanted)


def _truth_values(words: list[str], codes: Indices) -> ParsedColumn | None:
    folded = [word.casefold() for word in words]
    present = {folded[index] for index in np.flatnonzero(np.bincount(codes))}
    # "None" beside "yes" and "no" may be a third answer, but then it is refused as missing, not misread.
    if not is_yes_or_no({word for word in present if word in TRUTH_CELLS or not means_missing(word)}):
        return None
    truths = np.array([TRUTH_CELLS.get(word, False) for word in folded])
    return ParsedColumn(truths[codes], np.array([word not in TRUTH_CELLS for word in folded])[codes])


def _categorical(words: list[str], codes: Indices) -> TextColumn:
    return TextColumn.of([unicodedata.normalize("NFC", word) for word in words], codes)
