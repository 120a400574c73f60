"""Persons in weighted households, in an order that does not depend on the file's, and a hash of their content."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from taxsolver_cli.arrays import Floats, Indices, Mask

# Numbers are float64, truth values bool, and text is categorical.
Column: TypeAlias = Floats | Mask | pd.Categorical
# Small enough that a chunk's arrays stay in the processor's cache.
CHUNK_PERSONS = 40_000


@dataclass(frozen=True, eq=False)
class Population:
    """Microdata as arrays, sorted so that the members of a household are adjacent.

    Arrays have one entry per person, except `household_ids` and `household_weight`. For a couple and a single
    person, `household` is [0, 0, 1]; with `income` [30, 10, 25], `sum_by_household(income)` is [40, 25].
    """

    columns: Mapping[str, Column]
    """By the name that the spec uses."""
    person_ids: Any
    """A numpy or pandas array, as read: text or whole numbers."""
    household_ids: Any
    household: Indices
    """Each person's index into the per-household arrays; it is non-decreasing."""
    household_weight: Floats
    income: Floats
    total_income: Floats
    """The built-in `household_income`. It includes members whom `data.where` left out."""
    total_members: Floats
    """The built-in `household_size`, likewise."""
    file_order: Indices
    """Each person's position among the rows read, for writing results in the user's order."""
    value_labels: Mapping[str, Mapping[float, str]] = field(default_factory=dict)
    """What the codes of a column mean, if the file says so, as Stata's and SPSS's do."""

    @property
    def persons(self) -> int:
        return len(self.household)

    @property
    def households(self) -> int:
        return len(self.household_weight)

    @cached_property
    def first_member(self) -> Indices:
        return np.flatnonzero(np.diff(self.household, prepend=-1))

    @cached_property
    def members(self) -> Indices:
        """The number of persons present in each household."""
        return np.diff(self.first_member, append=self.persons)

    @property
    def weight(self) -> Floats:
        return self.household_weight[self.household]

    def sum_by_household(self, values: Floats) -> Floats:
        if self.persons == self.households:
            return values
        return np.bincount(self.household, values, self.households).astype(np.float64, copy=False)

    def select(self, persons: slice | Indices) -> "Population":
        """The subpopulation of these persons, whose indices must be ascending."""
        household = self.household[persons]
        is_first = np.diff(household, prepend=-1) > 0
        kept = household[is_first]
        return replace(
            self,
            columns={name: column[persons] for name, column in self.columns.items()},
            person_ids=self.person_ids[persons],
            household_ids=self.household_ids[kept],
            household=np.cumsum(is_first) - 1,
            household_weight=self.household_weight[kept],
            income=self.income[persons],
            total_income=self.total_income[persons],
            total_members=self.total_members[persons],
            file_order=self.file_order[persons],
        )

    def chunks(self) -> Iterator["Population"]:
        """Consecutive runs of whole households, so that working memory does not grow with the data."""
        if self.persons <= CHUNK_PERSONS:
            yield self
            return
        starts = np.unique(self.first_member[self.household[::CHUNK_PERSONS]])
        for start, stop in zip(starts, [*starts[1:], self.persons], strict=True):
            yield self.select(slice(start, stop))


def content_digest(population: Population) -> str:
    """SHA-256 of the households, weights, incomes and columns, in canonical order. Ids only set that order."""
    digest = hashlib.sha256()
    for part in _parts(population):
        digest.update(len(part).to_bytes(8, "little"))
        digest.update(part)
    return digest.hexdigest()


def _parts(population: Population) -> Iterator[bytes | memoryview]:
    yield _little_endian(population.members, "<i8")
    for values in (population.household_weight, population.income, population.total_income, population.total_members):
        yield _little_endian(values, "<f8")
    for name in sorted(population.columns):
        yield name.encode()
        yield from _column_parts(population.columns[name])


def _column_parts(column: Column) -> Iterator[bytes | memoryview]:
    if not isinstance(column, pd.Categorical):
        # As numbers, since Stata and SPSS can only store a truth value as 0 or 1.
        yield b"numbers"
        yield _little_endian(column, "<f8")
        return
    used = column.remove_unused_categories()
    words = sorted(used.categories)
    yield f"text {len(words)}".encode()
    yield from (word.encode() for word in words)
    yield _little_endian(used.reorder_categories(words).codes, "<i4")


def _little_endian(values: np.ndarray, dtype: str) -> memoryview:
    return np.ascontiguousarray(values, dtype).data.cast("B")
