"""One member's tax can depend on another's income, so slopes are held per (earner, member) pair of a household."""

from typing import Any

import numpy as np

from taxsolver_cli.arrays import Floats, Indices
from taxsolver_cli.data.population import Grouping, Population

# An array, or one number that stands for all its entries.
Values = Any


class Pairs:
    """Every (earner, member) pair of each household, ordered by earner: the entries of a block-diagonal Jacobian.

    For a couple and a single person, `earner` is [0, 0, 1, 1, 2] and `member` is [0, 1, 0, 1, 2].
    """

    def __init__(self, population: Population) -> None:
        self.population = population
        self.alone = population.persons == population.households
        everyone = np.arange(population.persons)
        size = population.members[population.household]
        self.starts: Indices = np.cumsum(size) - size
        self.earner: Indices = np.repeat(everyone, size)
        shift = population.first_member[population.household] - self.starts
        self.member: Indices = np.arange(len(self.earner)) + shift[self.earner]
        self.own: Indices = everyone - shift
        self.is_own: Floats = (self.earner == self.member).astype(np.float64)
        self._groupings = {"household": Grouping(self.earner, population.persons)}
        self._counted: dict[str, Floats] = {}

    def grouping(self, level: str) -> Grouping:
        """The pairs that have the same earner, and whose members share a unit of this level."""
        if level not in self._groupings:
            unit = self.population.groupings[level].index[self.member]
            self._groupings[level] = Grouping.by(unit * self.population.persons + self.earner)
        return self._groupings[level]

    def share_unit(self, level: str) -> Values:
        """Per pair, whether earner and member are in one unit."""
        unit = self.population.groupings[level].index
        return self.of_earner(unit) == self.of_member(unit)

    def counted_once(self, level: str) -> Floats:
        """1 for one pair of each earner and unit: the earner's own pair, or that with another unit's first member."""
        if level not in self._counted:
            is_first = self.of_member(self.population.groupings[level].is_first)
            self._counted[level] = self.is_own + (is_first & ~self.share_unit(level))
        return self._counted[level]

    def marginal(self, slope: Values, level: str) -> Floats:
        """Per earner, the slope of the household's total of an amount that is due once per unit."""
        units = self.population.groupings[level]
        if units.is_trivial:
            return self.sum_by_earner(slope)
        in_own_unit = self.per_pair(slope)[self.own]
        if units.count == self.population.households:
            return in_own_unit
        return in_own_unit + self.sum_by_earner(slope * (self.of_member(units.is_first) & ~self.share_unit(level)))

    def of_member(self, values: Values) -> Values:
        return values if self.alone or np.ndim(values) == 0 else values[self.member]

    def of_earner(self, values: Values) -> Values:
        return values if self.alone or np.ndim(values) == 0 else values[self.earner]

    def per_person(self, values: Values) -> Floats:
        return np.broadcast_to(values, self.own.shape)

    def per_pair(self, values: Values) -> Floats:
        return np.broadcast_to(values, self.earner.shape)

    def sum_by_earner(self, values: Values) -> Floats:
        return self.grouping("household").sum(self.per_pair(values))
