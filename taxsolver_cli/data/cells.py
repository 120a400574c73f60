"""A raw column, as a reader delivers it and before its type is inferred."""

import datetime
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np
import pyarrow as pa

from taxsolver_cli.arrays import Floats, Indices
from taxsolver_cli.data.arrow import as_numbers, as_type
from taxsolver_cli.libraries import pc, pd

EXACT_IN_FLOAT64 = 2.0**53
# Excel, web pages and joined files leave these around a cell's content.
PADDING = " \t\r\n\u00a0\u2007\u2009\u202f\u200b\u200e\u200f\u3000\ufeff"


@dataclass(frozen=True)
class Cells:
    array: Any
    """An Arrow chunked array of any type."""
    stored: Floats | None = None
    """Where text and numbers are mixed: the numbers, with NaN elsewhere. `array` is null in their places."""
    labels: Mapping[float, str] = field(default_factory=dict)
    """The value labels of Stata and SPSS."""
    exact_below: float = EXACT_IN_FLOAT64
    """Whole numbers stored as floats may have lost digits from here on."""

    @property
    def type(self) -> Any:
        kind = self.array.type
        return kind.value_type if pa.types.is_dictionary(kind) else kind

    @property
    def holds_numbers(self) -> bool:
        return pa.types.is_integer(self.type) or pa.types.is_floating(self.type) or pa.types.is_decimal(self.type)

    @property
    def plain(self) -> Any:
        """The array without dictionary encoding."""
        return as_type(self.array, self.type)

    def take(self, rows: Indices) -> "Cells":
        return replace(self, array=self.array.take(rows), stored=None if self.stored is None else self.stored[rows])

    def emptied(self, words: list[str]) -> "Cells":
        """A copy in which the text cells that equal one of these lower-case words are null."""
        text = self.written()
        excluded = pc.is_in(pc.utf8_lower(text), pa.array(words, text.type))
        return replace(self, array=pc.if_else(excluded, None, text))

    def written(self) -> Any:
        """The cells as trimmed Arrow text, null where they are empty or in `stored`."""
        return _trimmed(self.plain)

    def text(self) -> Any:
        """All the cells as trimmed Arrow text, null where they are empty."""
        if self.stored is None:
            return self.written()
        return pc.coalesce(self.written(), _trimmed(pa.chunked_array([self.stored])))

    def words(self) -> tuple[list[str], Indices]:
        """Dictionary encoding: the texts, which may repeat, and each cell's index. The last text, '', is for nulls."""
        encoded = self.array if pa.types.is_dictionary(self.array.type) else self.text().dictionary_encode()
        encoded = encoded.combine_chunks()
        words = _trimmed_words(encoded.dictionary)
        return [*words, ""], as_numbers(as_type(encoded.indices, pa.int32()), len(words))

    def show(self, row: int) -> str:
        return self.take(np.array([row])).text()[0].as_py() or ""


def _trimmed_words(dictionary: Any) -> list[str]:
    is_text = dictionary.type in (pa.string(), pa.large_string())
    words = dictionary if is_text else _trimmed(pa.chunked_array([dictionary]))
    return [(word or "").strip(PADDING) for word in words.to_pylist()]


def _trimmed(array: Any) -> Any:
    if pa.types.is_floating(array.type):
        return pa.chunked_array([[_float_text(number) for number in array.to_pylist()]], pa.large_string())
    text = pc.utf8_trim(array.cast(pa.large_string()), PADDING)
    empty = pc.equal(pc.binary_length(text), 0)
    return pc.if_else(empty, None, text) if pc.any(empty).as_py() else text


def _float_text(number: float | None) -> str | None:
    if number is None or math.isnan(number):
        return None
    return str(int(number)) if number.is_integer() and abs(number) < 1e18 else repr(number)


def text_cells(values: Iterable[str | None]) -> Cells:
    return Cells(pa.chunked_array([values], pa.large_string()))


def mixed_cells(values: Iterable[Any]) -> Cells:
    """Cells from Python objects of any types, as a worksheet has them."""
    contents = [_number_or_text(value) for value in values]
    numbers = np.array([value if isinstance(value, float) else np.nan for value in contents])
    texts = [value if isinstance(value, str) else None for value in contents]
    if not any(texts):
        return Cells(pa.chunked_array([numbers]))
    return replace(text_cells(texts), stored=None if np.isnan(numbers).all() else numbers)


def _number_or_text(value: Any) -> float | str | None:
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, Integral):
        return float(value) if abs(int(value)) < EXACT_IN_FLOAT64 else str(value)
    if isinstance(value, Real | Decimal):
        return float(value)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    return str(value)
