"""Columns of a large population in one, two or four bytes a person instead of eight. No digit is lost."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from taxsolver_cli.arrays import Floats, Indices, Mask
from taxsolver_cli.data.text_column import TextColumn
from taxsolver_cli.libraries import pd
from taxsolver_cli.parallel import elementwise

Column: TypeAlias = Floats | Mask | TextColumn
# With fewer persons, the columns are small beside the libraries.
FEWEST_PERSONS = 500_000
SAMPLE = 100_000
MOST_LISTED = 2**16


@dataclass(frozen=True, eq=False)
class Packed:
    """Whole numbers in a narrow type, or positions in a `table` of the column's distinct values."""

    codes: NDArray[Any]
    table: Floats | None = None

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: slice | Indices) -> "Packed":
        return Packed(self.codes[rows], self.table)


Stored: TypeAlias = Column | Packed


def pack(values: Floats) -> Packed | None:
    """None if the column is short, has gaps, or holds too many different fractions."""
    if len(values) < FEWEST_PERSONS or not np.isfinite(size := max(values.max(), -values.min())):
        return None
    sample = values[:: len(values) // SAMPLE + 1]
    if size < 2**31 and (sample == sample.round()).all():
        whole = values.astype(np.min_scalar_type(-int(size) - 1))
        if (whole == values).all():
            return Packed(whole)
    if len(pd.unique(sample)) <= MOST_LISTED // 2:
        codes, table = pd.factorize(values, size_hint=MOST_LISTED)
        if len(table) <= MOST_LISTED:
            return Packed(codes.astype(np.min_scalar_type(len(table) - 1)), table)
    return None


def unpacked(column: Stored) -> Column:
    if not isinstance(column, Packed):
        return column
    return column.codes.astype(np.float64) if column.table is None else elementwise(column.table.take, column.codes)


class Columns(Mapping[str, Column]):
    """Unpacks a column each time that it is read, which is mostly for one chunk of persons."""

    def __init__(self, stored: Mapping[str, Stored]) -> None:
        self.stored = stored

    def __getitem__(self, name: str) -> Column:
        return unpacked(self.stored[name])

    def __contains__(self, name: object) -> bool:
        return name in self.stored

    def __iter__(self) -> Iterator[str]:
        return iter(self.stored)

    def __len__(self) -> int:
        return len(self.stored)


def as_stored(columns: Mapping[str, Column]) -> Mapping[str, Stored]:
    return columns.stored if isinstance(columns, Columns) else columns
