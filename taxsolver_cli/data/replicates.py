"""A survey's replicate weights: which columns hold them, and their checks."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from taxsolver_cli.arrays import Floats, Indices

# Replicates whose mean total is this many times the full weights', or as small a part, are in another unit.
OTHER_UNIT = 5.0


@dataclass(frozen=True, eq=False)
class Replicates:
    """Each replicate's weights less the full ones. Selecting households copies none of these numbers."""

    table: Floats
    """A row for each household that was read, and a column for each replicate."""
    rows: Indices
    """The row of each household that is left."""

    def select(self, households: Indices) -> "Replicates":
        return replace(self, rows=self.rows[households])

    @property
    def deviations(self) -> Floats:
        return self.table if np.array_equal(self.rows, np.arange(len(self.table))) else self.table[self.rows]


def matching(pattern: str, headers: Sequence[str], others: Collection[str]) -> list[str]:
    """The headers that a name with `*` stands for, in any letter case, and ordered by their numbers."""
    shape = re.compile(".+".join(map(re.escape, pattern.split("*"))), re.IGNORECASE)
    found = (header for header in headers if shape.fullmatch(header) and header not in others)
    return sorted(found, key=lambda header: (len(header), header.casefold()))


def unit_fault(replicates: Replicates, weight: Floats) -> str | None:
    ratio = 1 + replicates.table.sum(axis=0).mean() / weight.sum()
    if 1 / OTHER_UNIT < ratio < OTHER_UNIT:
        return None
    return f"the replicate weights add up to {ratio:.3g} times the full weights, on average"
