"""One number per record, as a sparse linear function of the open parameters."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from taxsolver_cli.arrays import Floats, Indices, Mask, factorize
from taxsolver_cli.parallel import parts

SAMPLE = 20_000
# A list of the records with different rows is worth having if it holds no more than this share of them.
FEW_DISTINCT = 0.05


@dataclass(frozen=True, eq=False)
class Affine:
    """`matrix @ parameters + offset`. The methods also serve a `PackedAffine`, without making it build its matrix."""

    matrix: sparse.csr_array
    offset: Floats

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of records and of parameters."""
        return self.matrix.shape

    @staticmethod
    def linear(matrix: sparse.csr_array) -> "Affine":
        return Affine(matrix, np.zeros(matrix.shape[0]))

    def __call__(self, parameters: Floats) -> Floats:
        return self.matrix @ parameters + self.offset

    def __add__(self, other: "Affine") -> "Affine":
        return Affine(self.matrix + other.matrix, self.offset + other.offset)

    def __neg__(self) -> "Affine":
        return Affine(-self.matrix, -self.offset)

    def moved_by(self, change: Floats) -> Floats:
        """How far each record moves with this change in the parameters."""
        return self.matrix @ change

    def mixed(self, mixing: sparse.csr_array) -> "Affine":
        """New records, each a weighted sum of these."""
        return Affine(sparse.csr_array(mixing @ self.matrix), mixing @ self.offset)

    def select(self, records: Indices) -> "Affine":
        return Affine(self.matrix[records], self.offset[records])

    def row(self, record: int) -> tuple[Indices, Floats, float]:
        """The parameters that one record depends on, their coefficients, and its offset."""
        entries = slice(*self.matrix.indptr[record : record + 2])
        return self.matrix.indices[entries], self.matrix.data[entries], self.offset[record]

    def weighted(self, weights: Floats) -> tuple[Floats, float]:
        """The coefficients and the offset of the weighted sum of all records."""
        return self.matrix.T @ weights, (weights * self.offset).sum()

    def blocks(self) -> Iterator[tuple[slice, sparse.csr_array]]:
        """Consecutive rows of the matrix, so that a copy of the entries is never large."""
        matrix = self.matrix
        for part in parts(matrix.shape[0]):
            starts = matrix.indptr[part.start : part.stop + 1]
            entries = slice(starts[0], starts[-1])
            yield part, viewed(matrix.data[entries], matrix.indices[entries], starts - starts[0], matrix.shape[1])

    def steepest(self, scale: Floats) -> Floats:
        """For each parameter, the most that a change of 1 moves any record, on that record's scale."""
        found = np.zeros(self.shape[1])
        for records, block in self.blocks():
            np.maximum.at(found, block.indices, np.abs(block.data) / np.repeat(scale[records], np.diff(block.indptr)))
        return found

    @cached_property
    def reached(self) -> Mask:
        """The parameters on which some record depends."""
        found = np.zeros(self.shape[1], dtype=bool)
        found[self.matrix.indices] = True
        return found

    def patterns(self) -> Indices:
        """Equal for records that depend on the same parameters, and numbered from 0."""
        marks, sums = _marks(self.shape[1]), []
        for _, block in self.blocks():
            sums.append(sparse.csr_array((np.ones(block.nnz), block.indices, block.indptr), block.shape) @ marks)
        numbers, found = factorize(np.concatenate(sums).round(9), sort=True)
        return numbers.astype(np.int16 if len(found) < 2**15 else np.int32)

    def distinct(self) -> Indices | None:
        """Records among which every different row occurs; None if these are many. Marginal rates have few."""
        records, marks = self.shape[0], _marks(self.shape[1])
        sample = self.select(np.arange(0, records, records // SAMPLE + 1))(marks)
        if len(np.unique(sample)) > len(sample) // 2:
            return None
        kinds = factorize(self(marks))[0]
        first = np.flatnonzero(np.diff(np.maximum.accumulate(kinds), prepend=-1))
        if len(first) > FEW_DISTINCT * records:
            return None
        # Equal values at one point only suggest equal rows, so a record whose row differs is listed as well.
        examples, found = self.select(first), [first]
        for own, block in self.blocks():
            alike = examples.select(kinds[own])
            differs = (np.diff((block != alike.matrix).indptr) > 0) | (self.offset[own] != alike.offset)
            found.append(own.start + np.flatnonzero(differs))
        return np.sort(np.concatenate(found))


def viewed(values: Floats, columns: Indices, starts: Indices, width: int) -> sparse.csr_array:
    """A matrix over these very arrays. SciPy's constructor would copy a view of a longer one."""
    matrix = sparse.csr_array((len(starts) - 1, width))
    matrix.data, matrix.indices, matrix.indptr = values, columns, starts
    return matrix


def _marks(width: int) -> Floats:
    """Numbers without a simple relation, so that different sums of them hardly ever agree."""
    return np.cos(np.arange(1.0, width + 1) ** 1.5)
