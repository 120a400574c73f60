"""The rows of a data file, and the errors and notes that refer to them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from taxsolver_cli.arrays import Indices, Mask
from taxsolver_cli.data.cells import Cells
from taxsolver_cli.errors import Place, Problem

SHOWN = 5


@dataclass(frozen=True)
class Table:
    """The rows that a reader found. Columns are fetched one at a time, to keep memory use low."""

    name: str
    rows: int
    fetch: Callable[[str], Cells]
    """A column by its header."""
    row_numbers: Indices | None = None
    """Each row's line in a text file or row in a worksheet. None: they count from 1."""
    unit: str = "row"
    first_column: Cells | None = None
    """The first column of a file that people edit by hand, where they would write 'Total'."""
    notes: tuple[str, ...] = ()
    comma_separated: bool = False

    def numbers(self, rows: Indices) -> Indices:
        return rows + 1 if self.row_numbers is None else self.row_numbers[rows]

    def without(self, excluded: Mask, note: str) -> "Table":
        kept = np.flatnonzero(~excluded)
        return replace(
            self,
            rows=len(kept),
            fetch=lambda header: self.fetch(header).take(kept),
            row_numbers=self.numbers(kept),
            first_column=self.first_column and self.first_column.take(kept),
            notes=(*self.notes, note),
        )

    def locate(self, rows: Indices) -> str:
        """Name these rows, as in 'lines 3, 7 and 9'."""
        unit = f"{self.unit}s" if len(rows) > 1 else self.unit
        return f"{unit} {a_few(self.numbers(rows[:SHOWN]), len(rows))}"

    def quote(self, cells: Cells, rows: Indices) -> str:
        """Quote these cells, as in "'ten' (line 3) and 'x' (line 9)"."""
        shown = zip(rows[:SHOWN], self.numbers(rows[:SHOWN]), strict=True)
        return a_few((f"{cells.show(row)[:40]!r} ({self.unit} {number})" for row, number in shown), len(rows))

    def problem(self, cause: str, remedy: str, rows: Indices | None = None) -> Problem:
        line = int(self.numbers(rows[:1])[0]) if rows is not None and self.unit == "line" else None
        return Problem(cause, remedy, Place(self.name, line))


def a_few(first: Iterable[object], total: int) -> str:
    """List the first few of `total` items, as in 'a, b and 7 more'."""
    parts = [str(item) for item in first][:SHOWN]
    if total > len(parts):
        parts.append(f"{total - len(parts):,} more")
    return " and ".join(filter(None, (", ".join(parts[:-1]), parts[-1])))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


@dataclass
class Findings:
    """Collects errors and notes while a table is parsed, so that the user gets them all at once."""

    table: Table
    problems: list[Problem] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def refuse(self, cause: str, remedy: str, rows: Indices | None = None) -> None:
        self.problems.append(self.table.problem(cause, remedy, rows))

    def note(self, sentence: str) -> None:
        """Notes end up in reports that are passed around, so they never hold ids."""
        self.notes.append(sentence)
