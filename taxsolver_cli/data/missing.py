"""Missing values: imputing a constant, dropping households, and detecting a survey's undeclared codes."""

import re
from collections.abc import Mapping

import numpy as np

from taxsolver_cli.arrays import Floats, Mask
from taxsolver_cli.data.parsing.columns import ParsedColumn
from taxsolver_cli.data.parsing.ids import Ids
from taxsolver_cli.data.parsing.words import TRUTH_CELLS, is_yes_or_no
from taxsolver_cli.data.population import Column
from taxsolver_cli.data.request import ColumnRequest, Value
from taxsolver_cli.data.table import Findings, counted
from taxsolver_cli.data.text_column import GAP, TextColumn
from taxsolver_cli.spec.document import Document
from taxsolver_cli.spec.models.code import CodeSpec

# 99, 9998 and 99999.99: surveys count down from all nines for "not in universe", "refused" and "don't know".
NINES = re.compile(r"9[7-9]|9{2,}[5-9](\.99?)?")
# No sample has several real amounts of this kind by chance, however close its other values come.
UNMISTAKABLE = 999_995
LONGEST_RATING_SCALE = 10


class MissingValues:
    """Applies `data.missing`. A missing value that it does not cover is an error."""

    def __init__(self, findings: Findings, code: Document[CodeSpec], wanted: Mapping[str, ColumnRequest]) -> None:
        self._findings, self._code, self._wanted = findings, code, wanted
        self.excluded = np.zeros(findings.table.rows, dtype=bool)
        """The rows to leave out."""

    def drop(self, parsed: Mapping[str, ParsedColumn], ids: Mapping[str, Ids], households: Ids | None) -> None:
        """Listwise deletion by household: the remaining members would be taxed as a smaller and poorer one."""
        for header in (header for header, wanted in self._wanted.items() if wanted.drop):
            gaps = ids[header].gaps if header in ids else _gaps_in(parsed[header])
            if gaps is None:
                continue
            self._findings.note(f"Dropped {counted(gaps.sum(), 'row')} in which '{header}' is missing.")
            self.excluded |= gaps
        if households and (dropped := self.excluded.sum()):
            known = np.ones_like(self.excluded) if households.gaps is None else ~households.gaps
            self.excluded |= known & np.isin(households.keys, households.keys[self.excluded & known])
            if others := self.excluded.sum() - dropped:
                self._findings.note(f"Dropped {counted(others, 'other member')} of their households with them.")
        if self.excluded.all():
            self._findings.refuse("`data.missing` drops every row", "Fill the gaps instead, or mend the data.")

    def require_ids(self, header: str, ids: Ids) -> None:
        if ids.gaps is not None and (gaps := ids.gaps & ~self.excluded).any():
            self._refuse(header, gaps, f"leave these rows out with `missing: {{{self._wanted[header].name}: drop}}`")
            # The checks on households can then go on with the other rows.
            self.excluded |= gaps

    def complete(self, header: str, column: ParsedColumn) -> Column:
        """The column with its gaps filled; in rows that are left out they may stay."""
        wanted, gaps = self._wanted[header], _gaps_in(column)
        if gaps is None or not column.valid or not (gaps := gaps & ~self.excluded).any():
            return column.values
        if wanted.fill is None:
            options = (
                f"`missing: {{{wanted.name}: drop}}` or `missing: {{{wanted.name}: {{fill: {_example(column)}}}}}`"
            )
            self._refuse(header, gaps, f"say what to do with {options}")
            return column.values
        is_empty = not wanted.numeric and not wanted.as_text and (gaps | self.excluded).all()
        values = _blank_like(wanted.fill, len(gaps)) if is_empty else column.values
        if (filled := _filled(values, gaps, wanted.fill)) is None:
            cause = f"{_shown(wanted.fill)} does not fit among the values of column '{header}'"
            remedy = f"Fill with a value of the same kind, such as {_example(column)}."
            self._findings.problems.append(self._code.problem(wanted.fill_keys, cause, remedy))
            return values
        self._findings.note(f"Filled {counted(gaps.sum(), 'missing value')} of '{header}' with {_shown(wanted.fill)}.")
        return filled

    def _refuse(self, header: str, gaps: Mask, option: str) -> None:
        rows = np.flatnonzero(gaps)
        self._findings.refuse(
            f"column '{header}' has {counted(len(rows), 'missing value')}, in {self._findings.table.locate(rows)}",
            f"Complete the data, or {option} under `data:`.",
            rows,
        )


def _gaps_in(column: ParsedColumn) -> Mask | None:
    return gaps if (gaps := column.is_missing()).any() else None


def _example(column: ParsedColumn) -> str:
    if isinstance(column.values, TextColumn):
        return "unknown"
    return "false" if column.values.dtype == bool else "0"


def _shown(value: Value) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return repr(value) if isinstance(value, str) else f"{value:.15g}"


def _blank_like(fill: Value, rows: int) -> Column:
    """A column with only missing values takes its type from the fill value."""
    if isinstance(fill, float):
        return np.zeros(rows)
    if isinstance(fill, bool) or is_yes_or_no([fill.casefold()]):
        return np.zeros(rows, dtype=bool)
    return TextColumn(np.full(rows, GAP), ())


def _filled(values: Column, gaps: Mask, fill: Value) -> Column | None:
    """The column with its missing values filled in, or None if the fill value has another type."""
    word = fill if isinstance(fill, str) else _shown(fill)
    if isinstance(values, TextColumn):
        return values.filled(word)
    if values.dtype == bool:
        truth = TRUTH_CELLS.get(word.casefold())
        return None if truth is None else np.where(gaps, truth, values)
    if isinstance(fill, str):
        return None
    values[gaps] = fill + 0.0
    return values


def likely_missing_codes(values: Floats) -> list[float]:
    """The values that look like codes, are repeated and lie apart from the others, in rising order."""
    return sorted([*_high_codes(values), *_negative_codes(values)])


def _is_nines(value: float) -> bool:
    return bool(NINES.fullmatch(f"{value:.15g}"))


def _high_codes(values: Floats) -> list[float]:
    top = float(values.max(initial=0))
    if not _is_nines(top):
        return []
    high = values > top - 5
    codes, others = np.unique(values[high]).tolist(), values[~high]
    lower_codes = _high_codes(others)
    largest = others.max(initial=0, where=others < min(lower_codes, default=np.inf))
    repeated, long, far = np.count_nonzero(high) > 1, top >= UNMISTAKABLE, top >= 2 * largest and others.size > 0
    found = all(map(_is_nines, codes)) and ((repeated and (long or far)) or (long and top >= 10 * largest))
    return [*lower_codes, *codes] if found else lower_codes


def _negative_codes(values: Floats) -> list[float]:
    negatives, counts = np.unique(values[values < 0], return_counts=True)
    whole = negatives == np.floor(negatives)
    shaped = np.zeros_like(whole)
    shaped[whole] = [value >= -9 or _is_nines(-value) for value in negatives[whole].tolist()]
    losses = negatives[~shaped]
    apart = [not ((losses > 2 * code - 50) & (losses < code / 2 + 50)).any() for code in negatives[shaped]]
    codes: list[float] = negatives[shaped][apart].tolist()
    if counts[shaped][apart].sum() < 2:
        return []
    # A rating from -2 to 2 has every step, and reaches at least as far above zero.
    is_rating = codes == list(range(-len(codes), 0)) and len(codes) <= values.max() <= LONGEST_RATING_SCALE
    return [] if is_rating else codes
