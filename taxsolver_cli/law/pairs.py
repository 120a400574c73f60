"""One member's tax can depend on another's income, so slopes are held per (earner, member) pair of a household."""

from typing import Any

import numpy as np

from taxsolver_cli.arrays import Floats, Indices
from taxsolver_cli.data.population import Population

# An array, or one number that stands for all its entries.
Values = Any


class Pairs:
    """Every (earner, member) pair of each household, ordered by earner."""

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

    def of_member(self, values: Values) -> Values:
        return values if self.alone or np.ndim(values) == 0 else values[self.member]

    def of_earner(self, values: Values) -> Values:
        return values if self.alone or np.ndim(values) == 0 else values[self.earner]

    def per_person(self, values: Values) -> Floats:
        return np.broadcast_to(values, self.own.shape)

    def per_pair(self, values: Values) -> Floats:
        return np.broadcast_to(values, self.earner.shape)

    def sum_by_earner(self, values: Values) -> Floats:
        values = self.per_pair(values)
        return values if self.alone else np.bincount(self.earner, values, len(self.own)).astype(np.float64, copy=False)
