"""An Affine is built for one chunk of records at a time, column by column, and the chunks are then joined."""

import numpy as np
from scipy import sparse

from taxsolver_cli.arrays import Floats, Indices
from taxsolver_cli.law.affine import Affine


class Chunk:
    """One chunk of an Affine, collected column by column."""

    def __init__(self, records: int, width: int) -> None:
        self.width, self.offset = width, np.zeros(records)
        self.entries: list[tuple[int, Indices, Floats]] = []
        self.whole: list[sparse.csr_array] = []

    def add(self, position: int | None, values: Floats) -> None:
        if position is None:
            self.offset += values
        else:
            self._add_column(position, values)

    def _add_column(self, position: int, values: Floats) -> None:
        rows = np.flatnonzero(values != 0)
        self.entries.append((position, rows, values[rows]))

    def affine(self) -> Affine:
        entries, starts = sorted(self.entries, key=lambda entry: entry[0]), np.zeros(self.width + 1, np.int32)
        for position, rows_of_entry, _ in entries:
            starts[position + 1 :] += len(rows_of_entry)
        rows = np.concatenate([np.zeros(0, np.int32), *(e[1] for e in entries)], dtype=np.int32)
        values = np.concatenate([np.zeros(0), *(e[2] for e in entries)])
        block = sparse.csc_array((values, rows, starts), shape=(len(self.offset), self.width)).tocsr()
        block.sum_duplicates()
        block.eliminate_zeros()
        return Affine(sum(self.whole, block), self.offset)


class DenseChunk(Chunk):
    """It keeps the columns in full, to be packed."""

    def __init__(self, records: int, width: int) -> None:
        super().__init__(records, width)
        self.dense: dict[int, Floats] = {}

    def _add_column(self, position: int, values: Floats) -> None:
        self.dense[position] = self.dense[position] + values if position in self.dense else values

    def columns(self) -> dict[int, Floats]:
        return self.dense | {self.width: self.offset}


class Stack:
    """Joins the chunks of one matrix."""

    def __init__(self, width: int) -> None:
        self.width = width
        # These grow in place. Stacking the chunks at the end would hold the matrix twice.
        self.values, self.columns, self.lengths, self.offsets = bytearray(), bytearray(), bytearray(), bytearray()

    def add(self, chunk: Affine) -> None:
        self.values += chunk.matrix.data.data
        self.columns += chunk.matrix.indices.astype(np.int32, copy=False).data
        self.lengths += np.diff(chunk.matrix.indptr).astype(np.int32, copy=False).data
        self.offsets += chunk.offset.data

    def finish(self) -> Affine:
        values, offset = np.frombuffer(self.values), np.frombuffer(self.offsets)
        starts = np.zeros(len(offset) + 1, np.int32 if len(values) < 2**31 else np.int64)
        np.cumsum(np.frombuffer(self.lengths, np.int32), out=starts[1:])
        parts = values, np.frombuffer(self.columns, np.int32), starts
        return Affine(sparse.csr_array(parts, shape=(len(offset), self.width)), offset)
