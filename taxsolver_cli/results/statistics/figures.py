"""A small table of figures, such as the one by decile: an array for each column, with NaN for an empty cell."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Figures: TypeAlias = dict[str, NDArray[Any]]


def texts(cells: Iterable[str]) -> NDArray[Any]:
    return np.array(list(cells), dtype=object)


def from_rows(rows: Sequence[Mapping[str, Any]]) -> Figures:
    names = dict.fromkeys(name for row in rows for name in row)
    columns = {name: [row.get(name, np.nan) for row in rows] for name in names}
    return {name: texts(cells) if isinstance(cells[0], str) else np.array(cells) for name, cells in columns.items()}


def rows_of(table: Figures) -> list[dict[str, Any]]:
    rows = zip(*(column.tolist() for column in table.values()), strict=True)
    return [dict(zip(table, row, strict=True)) for row in rows]


def rows_where(table: Figures, kept: NDArray[np.bool_]) -> Figures:
    return {name: column[kept] for name, column in table.items()}
