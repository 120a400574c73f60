"""The participation tax rate: the share of a person's income that their household loses in tax and benefits."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from taxsolver_cli.arrays import Floats, Indices, Mask
from taxsolver_cli.data.population import CHUNK_PERSONS, Population, batches
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.other_incomes.varied import Varied
from taxsolver_cli.law.simulator import simulate
from taxsolver_cli.parallel import in_order


class Participation:
    """Compares each earner's household with its mirror, the same household without that person's income.

    If a couple pays 9,000, and would get 1,000 without one partner's 20,000, that partner's rate is 50%.
    """

    def __init__(self, today: Law, people: Population, among: Mask | None = None) -> None:
        self.varied, self.income = Varied(today, people), people.income
        self.earners: Indices = np.flatnonzero((people.income > 0) & (True if among is None else among))

    def mirrors(self) -> Population:
        """One household for each of the `earners`. Its law is `varied.law(law)`."""
        return self.varied.copies(self.earners, np.zeros(len(self.earners)))[0]

    def _earners_in_parts(self) -> Iterator[Indices]:
        people = self.varied.people
        for start in range(0, len(self.earners), CHUNK_PERSONS):
            some = self.earners[start : start + CHUNK_PERSONS]
            yield from (some[part] for part in batches(people.members[people.household[some]]))

    def _mirrors_tax(self, law: Law, earners: Indices) -> Floats:
        mirrors = self.varied.copies(earners, np.zeros(len(earners)))[0]
        return mirrors.sum_by_household(simulate(law, mirrors).tax)

    def tax_on_work(self, law: Law) -> Floats:
        """Per person, the household's tax less that of the mirror; 0 for those who are not among the `earners`."""
        law, people = self.varied.law(law), self.varied.people
        found = np.zeros(people.persons)
        if len(self.earners):
            without = list(in_order(partial(self._mirrors_tax, law), self._earners_in_parts()))
            tax = people.sum_by_household(simulate(law, people).tax)
            found[self.earners] = tax[people.household[self.earners]] - np.concatenate(without)
        return found

    def rates(self, law: Law) -> Floats:
        """Per person, under a stated law; NaN for those who are not among the `earners`."""
        found = np.full(len(self.income), np.nan)
        found[self.earners] = self.tax_on_work(law)[self.earners] / self.income[self.earners]
        return found
