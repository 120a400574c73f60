"""The matrices of a large population, in a quarter of the memory. No digit is lost.

Most entries are *common* ones that many records have: the width of a bracket that is filled, or 1 for a benefit.
Records with the same common entries are of one *kind*, whose row is stored once. Each record keeps only its *own*
entries, such as the income in its top bracket. With brackets at 0 and 10,000, incomes of 12,000 and 17,500 are both of
the kind `[10_000, own]`, and keep 2,000 and 7,500. The offset is treated as one more column, the last.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from scipy import sparse

from taxsolver_cli.arrays import Floats, Indices, Mask
from taxsolver_cli.data.arrow import as_numbers
from taxsolver_cli.law.affine import FEW_DISTINCT, Affine, viewed
from taxsolver_cli.parallel import elementwise, in_order, parts

Bytes = NDArray[np.uint8]
# So that a column's number fits in a byte. The wider laws are fine grids, which have few entries in a row anyway.
MOST_PARAMETERS = 255
# An entry's code is 0 for a zero, OWN, or the place of a common value in its column's list.
OWN, FIRST_COMMON = 1, 2
MOST_COMMON = 16
COMMON_SHARE = 0.01


def common_values(column: Floats) -> Floats:
    """From a sample: all the values of a column that has few, and otherwise the frequent ones."""
    values, counts = np.unique(column[np.isfinite(column) & (column != 0)], return_counts=True)
    if len(values) <= MOST_COMMON:
        return values
    leading = np.argsort(-counts, kind="stable")[:MOST_COMMON]
    return values[leading[counts[leading] >= COMMON_SHARE * len(column)]]


def _codes(column: Floats, common: Floats) -> Bytes:
    codes = (column != 0).view(np.uint8)
    for code, value in enumerate(common.tolist(), FIRST_COMMON):
        codes += (column == value).view(np.uint8) * np.uint8(code - OWN)
    return codes


@dataclass(frozen=True, eq=False)
class Encoded:
    """One chunk of records, with kinds that are numbered within it."""

    kind: Indices
    keys: list[bytes]
    """For each kind, the codes of all its columns."""
    own: sparse.csr_array


class Packer:
    """Encodes the chunks of one matrix, and joins them."""

    def __init__(self, common: Sequence[Floats]) -> None:
        """`common` has the common values of each column."""
        self.common, self.bases = common, [FIRST_COMMON + len(values) for values in common]
        # Several codes share a byte of the key, as the digits of a number. Short keys are quicker to compare.
        self.digits: list[tuple[int, int]] = []
        byte, unit = 0, 1
        for base in self.bases:
            byte, unit = (byte, unit) if unit * base <= 256 else (byte + 1, 1)
            self.digits.append((byte, unit))
            unit *= base
        self.key_size = byte + 1
        self.numbers: dict[bytes, int] = {}
        # These grow in place. Joining the chunks at the end would hold everything twice.
        self.kinds, self.values, self.columns = bytearray(), bytearray(), bytearray()

    def encode(self, columns: Mapping[int, Floats], records: int) -> Encoded:
        """`columns` may leave out those that are all zero. Several chunks can be encoded at once."""
        keys, counts = np.zeros((self.key_size, records), np.uint8), np.zeros(len(self.common) + 1, np.int32)
        values, places = [np.zeros(0)], [np.zeros(0, np.intp)]
        for position, column in sorted(columns.items()):
            code, (byte, unit) = _codes(column, self.common[position]), self.digits[position]
            keys[byte] += code * np.uint8(unit)
            if len(rows := (code == OWN).nonzero()[0]):
                values.append(column[rows])
                places.append(rows)
                counts[position + 1] = len(rows)
        entries = np.concatenate(values), np.concatenate(places, dtype=np.int32), counts.cumsum(dtype=np.int32)
        own = sparse.csc_array(entries, (records, len(self.common))).tocsr()
        buffers = [None, pa.py_buffer(np.ascontiguousarray(keys.T))]
        kinds = pa.Array.from_buffers(pa.binary(self.key_size), records, buffers).dictionary_encode()
        found = np.frombuffer(kinds.dictionary.buffers()[1], f"V{self.key_size}", len(kinds.dictionary))
        return Encoded(as_numbers(kinds.indices, 0), found.tolist(), own)

    def add(self, chunk: Encoded) -> None:
        numbers = np.array([self.numbers.setdefault(key, len(self.numbers)) for key in chunk.keys], np.int32)
        self.kinds += numbers[chunk.kind].data
        self.values += chunk.own.data.data
        self.columns += chunk.own.indices.astype(np.uint8).data

    def finish(self) -> "PackedAffine":
        keys = np.frombuffer(b"".join(self.numbers), np.uint8).reshape(-1, self.key_size)
        digits = zip(self.digits, self.bases, strict=True)
        codes = np.column_stack([keys[:, byte] // unit % base for (byte, unit), base in digits])
        table = np.zeros((len(self.common), FIRST_COMMON + MOST_COMMON))
        for row, values in zip(table, self.common, strict=True):
            row[FIRST_COMMON : FIRST_COMMON + len(values)] = values
        kinds, columns = np.nonzero(codes >= FIRST_COMMON)
        shared = sparse.csr_array((table[columns, codes[kinds, columns]], (kinds, columns)), codes.shape)
        kind = np.frombuffer(self.kinds, np.int32).astype(np.min_scalar_type(len(codes)))
        starts = np.zeros(len(kind) + 1, np.min_scalar_type(len(self.columns)))
        np.cumsum(elementwise((codes == OWN).sum(axis=1, dtype=starts.dtype).take, kind), out=starts[1:])
        own = _OwnEntries(np.frombuffer(self.values), np.frombuffer(self.columns, np.uint8), starts, codes.shape[1])
        return PackedAffine(kind, codes, shared, own)


@dataclass(frozen=True, eq=False)
class _OwnEntries:
    """Compressed sparse rows, with narrower indices than SciPy allows."""

    values: Floats
    columns: Bytes
    starts: Indices
    width: int

    def block(self, records: slice) -> sparse.csr_array:
        starts = self.starts[records.start : records.stop + 1]
        entries, own_starts = slice(starts[0], starts[-1]), (starts - starts[0]).astype(np.int32)
        return viewed(self.values[entries], self.columns[entries].astype(np.int32), own_starts, self.width)

    def rows(self, records: Indices) -> sparse.csr_array:
        first, last = self.starts[records].astype(np.intp), self.starts[records + 1].astype(np.intp)
        starts = np.r_[0, np.cumsum(last - first)]
        entries = np.arange(starts[-1]) + np.repeat(first - starts[:-1], last - first)
        return viewed(self.values[entries], self.columns[entries].astype(np.intp), starts, self.width)


class PackedAffine(Affine):
    """Reading `matrix` unpacks it all, for the code that has no method of its own here."""

    def __init__(self, kind: Indices, codes: Bytes, shared: sparse.csr_array, own: _OwnEntries) -> None:
        """`kind` is per record. `codes` and `shared`, the common entries, have a row for each kind."""
        self._kind, self._codes, self._shared, self._own = kind, codes, shared, own

    @property
    def shape(self) -> tuple[int, int]:
        return len(self._kind), self._own.width - 1

    @cached_property
    def matrix(self) -> sparse.csr_array:
        return sparse.vstack([block for _, block in self.blocks()], format="csr")

    @cached_property
    def offset(self) -> Floats:
        return self(np.zeros(self.shape[1]))

    def __call__(self, parameters: Floats) -> Floats:
        return self._times(np.append(parameters, 1.0))

    def moved_by(self, change: Floats) -> Floats:
        return self._times(np.append(change, 0.0))

    def _times(self, factors: Floats) -> Floats:
        by_kind, result = self._shared @ factors, np.empty(len(self._kind))

        def fill(part: slice) -> None:
            np.add(by_kind.take(self._kind[part]), self._own.block(part) @ factors, out=result[part])

        list(in_order(fill, parts(len(result))))
        return result

    def select(self, records: Indices) -> Affine:
        rows = self._shared[self._kind[records]] + self._own.rows(records)
        return Affine(rows[:, :-1], rows[:, [-1]].toarray().ravel())

    def row(self, record: int) -> tuple[Indices, Floats, float]:
        row, own, kind = np.zeros(self._own.width), self._own, int(self._kind[record])
        shared, entries = slice(*self._shared.indptr[kind : kind + 2]), slice(*own.starts[record : record + 2])
        row[self._shared.indices[shared]], row[own.columns[entries]] = self._shared.data[shared], own.values[entries]
        columns = np.flatnonzero(row[:-1])
        return columns, row[columns], row[-1]

    def weighted(self, weights: Floats) -> tuple[Floats, float]:
        def of(part: slice) -> tuple[np.ndarray, Floats]:
            return np.bincount(self._kind[part], weights[part], len(self._codes)), weights[part] @ self._own.block(part)

        by_kind, totals = np.zeros(len(self._codes)), np.zeros(self._own.width)
        for of_kinds, of_own in in_order(of, parts(len(weights))):
            by_kind += of_kinds
            totals += of_own
        totals += by_kind @ self._shared
        return totals[:-1], totals[-1]

    def blocks(self) -> Iterator[tuple[slice, sparse.csr_array]]:
        def unpacked(part: slice) -> tuple[slice, sparse.csr_array]:
            return part, (self._shared[self._kind[part]] + self._own.block(part))[:, :-1]

        return in_order(unpacked, parts(len(self._kind)))

    def steepest(self, scale: Floats) -> Floats:
        def of_own(part: slice) -> Floats:
            return Affine.linear(self._own.block(part)).steepest(scale[part])

        least = np.full(len(self._codes), np.inf)
        np.minimum.at(least, self._kind, scale)
        return np.max([Affine.linear(self._shared).steepest(least), *in_order(of_own, parts(len(scale)))], axis=0)[:-1]

    @cached_property
    def reached(self) -> Mask:
        return self._codes[:, :-1].max(axis=0) > 0

    def patterns(self) -> Indices:
        return elementwise(Affine.linear(sparse.csr_array(self._codes[:, :-1])).patterns().take, self._kind)

    def distinct(self) -> Indices | None:
        listed = elementwise((self._codes == OWN).any(axis=1).take, self._kind)
        # Kinds are numbered as they first occur.
        kinds = np.arange(len(self._codes), dtype=self._kind.dtype)
        listed[np.maximum.accumulate(self._kind).searchsorted(kinds)] = True
        return np.flatnonzero(listed) if np.count_nonzero(listed) <= FEW_DISTINCT * len(listed) else None
