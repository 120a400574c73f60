"""A column of text, held as a small number for each person."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from taxsolver_cli.arrays import Indices, Mask

GAP = -1


@dataclass(frozen=True, eq=False)
class TextColumn:
    """With the categories ("north", "south"), the codes [1, 0, GAP] stand for south, north and a missing value."""

    codes: NDArray[Any]
    categories: tuple[str, ...]

    @classmethod
    def of(cls, words: Sequence[str], codes: Indices) -> "TextColumn":
        """With just the words that occur, sorted, so that the codes do not depend on the order of the rows.

        `words` may repeat, and '' is a gap.
        """
        is_used = np.zeros(len(words) + 1, dtype=bool)
        is_used[codes] = True
        used = {words[index] for index in np.flatnonzero(is_used[:GAP]).tolist()}
        return cls(codes, tuple(words)).recoded(sorted(used - {""}))

    @classmethod
    def joined(cls, columns: Sequence["TextColumn"]) -> "TextColumn":
        categories = sorted({word for column in columns for word in column.categories})
        return cls(np.concatenate([column.recoded(categories).codes for column in columns]), tuple(categories))

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: slice | Indices) -> "TextColumn":
        return TextColumn(self.codes[rows], self.categories)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        """The words, with NaN for a gap."""
        return np.array([*self.categories, np.nan], dtype=object)[self.codes].astype(dtype or object, copy=False)

    def recoded(self, categories: Iterable[str]) -> "TextColumn":
        """A word that is not among these becomes a gap."""
        positions = {word: position for position, word in enumerate(categories)}
        codes = [*(positions.get(word, GAP) for word in self.categories), GAP]
        return TextColumn(np.array(codes, np.min_scalar_type(-len(positions) - 1))[self.codes], tuple(positions))

    def without_unused(self) -> "TextColumn":
        return TextColumn.of(self.categories, self.codes)

    def filled(self, word: str) -> "TextColumn":
        column = self.recoded(sorted({*self.categories, word}))
        column.codes[column.codes == GAP] = column.categories.index(word)
        return column

    def equals(self, other: "TextColumn | str") -> Mask:
        """A gap equals nothing."""
        if isinstance(other, TextColumn):
            return (self.codes == other.recoded(self.categories).codes) & (self.codes != GAP)
        return self.codes == self.categories.index(other) if other in self.categories else np.zeros(len(self), bool)
