"""Persons in weighted households, in an order that does not depend on the file's."""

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
    """The members of a household are neighbours. Arrays are per person, unless their name says household."""

    columns: Mapping[str, Column]
    """By the name that the spec uses."""
    person_ids: Any
    """A numpy or pandas array, as read: text or whole numbers."""
    household_ids: Any
    household: Indices
    """Each person's index into the per-household arrays; it never falls."""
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
        """These persons, given in rising order."""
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
