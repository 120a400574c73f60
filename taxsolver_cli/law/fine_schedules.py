"""The coefficients of a schedule with open rates, for all its brackets at once.

Bracket by bracket, a grid of 800 thresholds takes 800 passes over the data, although most people reach few of them.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from taxsolver_cli.arrays import Floats, Indices
from taxsolver_cli.law.arithmetic.dual_numbers import DualNumber
from taxsolver_cli.law.rules.brackets import TaxBase
from taxsolver_cli.law.simulator import Simulator
from taxsolver_cli.spec.models.rules import BracketsRule

FEWEST_FINE = 40


@dataclass(frozen=True, eq=False)
class OpenSchedule:
    """A schedule on one chunk. Each unit pays `factor` times the tariff of its input."""

    edges: Floats
    positions: list[int]
    """Of the brackets' rates, among the parameters."""
    level: str
    input: DualNumber
    factor: DualNumber

    @classmethod
    def of(cls, simulator: Simulator, name: str, positions: dict[str, list[int]], fewest: int) -> "OpenSchedule | None":
        """None if the rule has fewer brackets, or must be worked out bracket by bracket."""
        law = simulator.law
        rule, source = law.rules[name], law.rate_source(name)
        if not isinstance(rule, BracketsRule) or len(rule.edges) < fewest or rule.is_interpolated:
            return None
        if rule.has_open_scale or not law.rules[source].has_open_values:
            return None
        base = TaxBase(simulator, name)
        factor = base.input.lift(base.parts) * (1.0 if base.payers is None else base.payers) * simulator.scale(name)
        if factor.slope is not None:
            return None
        edges = np.array([simulator.number(edge, name, "threshold", at) for at, edge in enumerate(rule.edges)], float)
        return cls(edges, positions[source], rule.level, base.input, factor)

    def blocks(self, width: int) -> dict[str, sparse.csr_array]:
        """Its part of the matrices `tax` and `marginal`."""
        people, columns = self.input.pairs.population, np.array(self.positions, np.int32)
        inputs, factors, counts = self._reach()
        brackets, filled = _filled(self.edges, inputs, counts)
        starts = np.r_[0, np.cumsum(counts)][np.r_[people.first_member, people.persons]].astype(np.int32)
        entries = filled * np.repeat(factors, counts), columns[brackets], starts
        tax = sparse.csr_array(entries, (people.households, width))
        tax.sum_duplicates()
        earners, brackets, slopes = self._slopes()
        places = earners.astype(np.int32), columns[brackets]
        return {"tax": tax, "marginal": sparse.csr_array((slopes, places), (people.persons, width))}

    def columns(self) -> Iterator[tuple[str, int, Floats]]:
        """The same in full: the matrix, the position and the values of each column."""
        people, count = self.input.pairs.population, len(self.edges)
        inputs, factors, counts = self._reach()
        payers = np.flatnonzero(counts)
        tops, factors = counts[payers] - 1, factors[payers]
        # By household: who ends in each bracket, and what they have in it. All of them fill the brackets below.
        ending, filled = (
            _table(tops, people.household[payers], values, count, people.households)
            for values in (factors, (inputs[payers] - self.edges[tops]) * factors)
        )
        for at in reversed(range(count - 1)):
            filled[at] += ending[at + 1] * (self.edges[at + 1] - self.edges[at])
            ending[at] += ending[at + 1]
        earners, brackets, slopes = self._slopes()
        for part, table in (("tax", filled), ("marginal", _table(brackets, earners, slopes, count, people.persons))):
            yield from ((part, position, column) for position, column in zip(self.positions, table, strict=True))

    def _reach(self) -> tuple[Floats, Floats, Indices]:
        """Per person: the input, the factor and the number of brackets reached. A unit's first member stands for it."""
        pairs = self.input.pairs
        inputs = pairs.per_person(self.input.value)
        factors = pairs.per_person(self.factor.value) * pairs.population.groupings[self.level].is_first
        return inputs, factors, _edges_below(self.edges, inputs) * (factors != 0)

    def _slopes(self) -> tuple[Indices, Indices, Floats]:
        """The earner, bracket and slope of each pair that counts. On a threshold, the bracket is the one moved into."""
        pairs = self.input.pairs
        slopes = pairs.per_pair(self.input.rise * self.factor.right) * pairs.counted_once(self.level)
        moving = np.flatnonzero(slopes != 0)
        ahead, rises = pairs.per_pair(self.input.ahead)[moving], pairs.per_pair(self.input.rise)[moving] > 0
        brackets = np.where(rises, _edges_below(self.edges, ahead, or_at=True), _edges_below(self.edges, ahead)) - 1
        counted = moving[inside := brackets >= 0]
        return pairs.earner[counted], brackets[inside], slopes[counted]


def _edges_below(edges: Floats, values: Floats, or_at: bool = False) -> Indices:
    """With few edges, comparing with each is several times faster than a binary search."""
    if len(edges) >= FEWEST_FINE:
        return edges.searchsorted(values, "right" if or_at else "left")
    return (np.less_equal if or_at else np.less)(edges[:, None], values).sum(axis=0, dtype=np.uint8).astype(np.intp)


def _table(brackets: Indices, records: Indices, values: Floats, count: int, length: int) -> Floats:
    """The sums of the values, with a row for each of `count` brackets and a column for each of `length` records."""
    sums = np.bincount(brackets * length + records, values, count * length)
    return sums.astype(np.float64, copy=False).reshape(count, length)


def _filled(edges: Floats, inputs: Floats, counts: Indices) -> tuple[Indices, Floats]:
    """For each person in turn, the brackets that they reach and how much of each they fill."""
    ends, reaches = np.cumsum(counts), counts > 0
    brackets = np.arange(ends[-1]) - np.repeat(ends - counts, counts)
    filled = np.diff(edges, append=0.0)[brackets]
    filled[ends[reaches] - 1] = inputs[reaches] - edges[counts[reaches] - 1]
    return brackets, filled
