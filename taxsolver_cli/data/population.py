"""Persons in weighted households, in an order that does not depend on the file's, and a hash of their content."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from taxsolver_cli.arrays import Floats, Indices, Mask, factorize
from taxsolver_cli.data import packing
from taxsolver_cli.data.packing import Column as Column
from taxsolver_cli.data.packing import Columns, Packed, Stored, as_stored, unpacked
from taxsolver_cli.data.replicates import Replicates
from taxsolver_cli.data.text_column import TextColumn
from taxsolver_cli.parallel import parts
from taxsolver_cli.spec.expressions.expression import Expression

# Small enough that a chunk's arrays stay in the processor's cache.
CHUNK_PERSONS = 40_000
# Slopes are held for each pair of members of a household, so large households fill a chunk sooner.
CHUNK_PAIRS = 250_000
# Threads wait less for each other with larger chunks. So chunks grow with data that dwarfs them, up to this factor.
MOST_GROWTH, FEWEST_GROWN = 3, 64


@dataclass(frozen=True, eq=False)
class Grouping:
    """A partition of persons into the units of one level, which are numbered in the order of their first members.

    With `index` [0, 1, 0] and values [30, 10, 25], `sum` is [55, 10] and `total` is [55, 10, 55].
    """

    index: Indices
    count: int

    @classmethod
    def by(cls, labels: Indices) -> "Grouping":
        index, found = factorize(labels)
        return cls(index, len(found))

    @property
    def is_trivial(self) -> bool:
        return self.count == len(self.index)

    @cached_property
    def is_first(self) -> Mask:
        highest = np.maximum.accumulate(self.index)
        return np.append(True, highest[1:] > highest[:-1])[: len(highest)]

    @cached_property
    def first(self) -> Indices:
        return np.flatnonzero(self.is_first)

    @cached_property
    def sizes(self) -> Indices:
        return np.bincount(self.index, minlength=self.count)

    def sum(self, values: Floats) -> Floats:
        return values if self.is_trivial else np.bincount(self.index, values, self.count).astype(np.float64, copy=False)

    def any(self, mask: Mask) -> Mask:
        """Per unit, whether this holds for a member."""
        if self.is_trivial:
            return mask
        found = np.zeros(self.count, dtype=bool)
        for part in parts(len(mask)):
            found[self.index[part].compress(mask[part])] = True
        return found

    def pick(self, values: np.ndarray) -> np.ndarray:
        """Per unit, the value of its first member."""
        return values if self.is_trivial else values[self.first]

    def spread(self, per_unit: np.ndarray) -> np.ndarray:
        return per_unit if self.is_trivial else per_unit[self.index]

    def total(self, values: Floats) -> Floats:
        return self.spread(self.sum(values))

    def highest(self, values: Floats) -> Floats:
        """For each member, the largest value in their unit."""
        found = np.full(self.count, -np.inf)
        np.maximum.at(found, self.index, values)
        return self.spread(found)


class _Individuals(Grouping):
    """Everybody is a unit. Few steps read the index, so a large population is spared it."""

    is_trivial = True

    def __init__(self, count: int) -> None:
        object.__setattr__(self, "count", count)

    @cached_property
    def index(self) -> Indices:
        return np.arange(self.count)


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
    total_members: NDArray[Any]
    """The built-in `household_size`, likewise. Its type is as narrow as can be, so compute with `size`."""
    file_order: Indices
    """Each person's position among the rows read, for writing results in the user's order."""
    value_labels: Mapping[str, Mapping[float, str]] = field(default_factory=dict)
    """What the codes of a column mean, if the file says so, as Stata's and SPSS's do."""
    units: Mapping[str, Indices] = field(default_factory=dict)
    """For each level between person and household, a code from 0 up per person. It is unique within a household."""
    unit_sizes: Mapping[str, Floats] = field(default_factory=dict)
    """Like `total_members`, for those levels. `select` fills it in."""
    income_formula: Expression | None = None
    """How income was worked out from the columns, unless it is one of them."""
    replicates: Replicates | None = None
    households_drawn: int = 0
    """The size of the sample: the households with a weight, including those that `data.where` left out."""

    @cached_property
    def groupings(self) -> dict[str, Grouping]:
        """Every level by its name, from person to household."""
        inside = {name: Grouping.by(codes * self.households + self.household) for name, codes in self.units.items()}
        return {"person": _Individuals(self.persons), **inside, "household": Grouping(self.household, self.households)}

    def size(self, level: str) -> Floats:
        """For each person, the number of members of their unit, including those whom `data.where` left out."""
        known, units = {**self.unit_sizes, "household": self.total_members}, self.groupings[level]
        return known[level].astype(np.float64, copy=False) if level in known else units.total(np.ones(self.persons))

    def lies_within(self, inner: str, outer: str) -> bool:
        """Whether the members of each unit of one level share a unit of the other."""
        units, around = self.groupings[inner], self.groupings[outer].index
        return bool((units.spread(units.pick(around)) == around).all())

    def household_of(self, level: str) -> Indices:
        """For each unit of a level, the index of its household."""
        return self.groupings[level].pick(self.household)

    @property
    def persons(self) -> int:
        return len(self.household)

    @property
    def is_large(self) -> bool:
        """Whether its arrays outweigh the libraries, so that saving memory is worth some work."""
        return self.persons >= packing.FEWEST_PERSONS

    @property
    def households(self) -> int:
        return len(self.household_weight)

    @property
    def first_member(self) -> Indices:
        return self.groupings["household"].first

    @cached_property
    def members(self) -> Indices:
        """The number of persons present in each household."""
        return self.groupings["household"].sizes

    @property
    def weight(self) -> Floats:
        return self.household_weight[self.household]

    def sum_by_household(self, values: Floats) -> Floats:
        return self.groupings["household"].sum(values)

    def income_per(self, level: str) -> Floats:
        """Of the members who are present."""
        return self._household_income if level == "household" else self.groupings[level].sum(self.income)

    @cached_property
    def _household_income(self) -> Floats:
        return self.sum_by_household(self.income)

    def earning(self, income: Floats) -> "Population":
        """The same persons with other incomes. Members whom `data.where` left out keep theirs."""
        households = self.groupings["household"]
        left_out = self.total_income - households.total(self.income)
        return replace(self, income=income, total_income=households.total(income) + left_out)

    def with_columns(self, more: Mapping[str, Column]) -> "Population":
        return replace(self, columns=Columns({**as_stored(self.columns), **more}))

    def select(self, persons: slice | Indices, households: Indices | None = None) -> "Population":
        """These persons, in ascending order. To copy or reorder them, give each one's new household as well."""
        is_first = np.diff(self.household[persons] if households is None else households, prepend=-1) > 0
        kept = self.household[persons][is_first]
        return replace(
            self,
            columns=Columns({name: column[persons] for name, column in as_stored(self.columns).items()}),
            person_ids=self.person_ids[persons],
            household_ids=self.household_ids[kept],
            household=np.cumsum(is_first) - 1,
            household_weight=self.household_weight[kept],
            replicates=self.replicates and self.replicates.select(kept),
            income=self.income[persons],
            total_income=self.total_income[persons],
            total_members=self.total_members[persons],
            file_order=self.file_order[persons],
            units={name: codes[persons] for name, codes in self.units.items()},
            unit_sizes={name: self.size(name)[persons] for name in self.units},
        )

    def chunks(self) -> Iterator["Population"]:
        """Consecutive runs of whole households, so that working memory does not grow with the data."""
        starts = self._chunk_starts
        if len(starts) <= 1:
            yield self
            return
        for start, stop in pairwise([*starts, self.persons]):
            yield self.select(slice(start, stop))

    @cached_property
    def _chunk_starts(self) -> list[int]:
        """The first person of each chunk."""
        growth = min(max(self.persons // (FEWEST_GROWN * CHUNK_PERSONS), 1), MOST_GROWTH)
        edges = np.unique(self.household[:: growth * CHUNK_PERSONS]).tolist()
        return [
            int(self.first_member[start + part.start])
            for start, stop in pairwise([*edges, self.households])
            for part in batches(self.members[start:stop], growth)
        ]


def batches(sizes: Indices, growth: int = 1) -> list[slice]:
    """Consecutive runs of households of these sizes, each with about `growth * CHUNK_PAIRS` pairs at most."""
    pairs, most = sizes * sizes, growth * CHUNK_PAIRS
    if pairs.sum() <= most:
        return [slice(0, len(sizes))]
    starts = np.flatnonzero(np.diff((np.cumsum(pairs) - pairs) // most, prepend=-1)).tolist()
    return [slice(start, stop) for start, stop in pairwise([*starts, len(sizes)])]


def content_digest(population: Population) -> str:
    """SHA-256 of the households, weights, incomes and columns, in canonical order. Ids only set that order."""
    digest = hashlib.sha256()
    for size, pieces in _parts(population):
        digest.update(size.to_bytes(8, "little"))
        for piece in pieces:
            digest.update(piece)
    return digest.hexdigest()


# Its size in bytes, and those bytes in pieces.
_Part = tuple[int, Iterable[bytes | memoryview]]


def _parts(population: Population) -> Iterator[_Part]:
    yield _numbers(population.members, "<i8")
    for values in (population.household_weight, population.income, population.total_income, population.total_members):
        yield _numbers(values, "<f8")
    for name, column in sorted(as_stored(population.columns).items()):
        yield _text(name)
        yield from _column_parts(column)
    for name in sorted(population.units):
        yield from (_text(f"unit {name}"), _numbers(population.groupings[name].index, "<i8"))
        yield _numbers(population.size(name), "<f8")
    if population.replicates:
        yield from (_text("replicate weights"), _numbers(population.replicates.deviations.ravel(), "<f8"))


def _column_parts(column: Stored) -> Iterator[_Part]:
    if not isinstance(column, TextColumn):
        # As numbers, since Stata and SPSS can only store a truth value as 0 or 1.
        yield from (_text("numbers"), _numbers(column, "<f8"))
        return
    used = column.without_unused()
    yield from map(_text, [f"text {len(used.categories)}", *used.categories])
    yield _numbers(used.codes, "<i4")


def _text(text: str) -> _Part:
    return len(content := text.encode()), [content]


def _numbers(values: np.ndarray | Packed, dtype: str) -> _Part:
    pieces = (np.ascontiguousarray(unpacked(values[part]), dtype).data.cast("B") for part in parts(len(values)))
    return len(values) * np.dtype(dtype).itemsize, pieces
