"""The extensive margin: people start or stop working as their participation tax rate changes."""

from dataclasses import dataclass

import numpy as np

from taxsolver_cli.arrays import Floats, Mask
from taxsolver_cli.data.population import Population
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.other_incomes.participation import Participation


@dataclass(frozen=True, eq=False)
class ExtensiveMargin:
    """Per person. At an elasticity of 0.2, a rate that falls from 50% to 40% brings 4% more such people into work."""

    today: Law
    people: Population
    current_rate: Floats
    sensitivity: Floats
    """The share of the person's weight that comes into work for each whole unit by which their rate falls."""

    @property
    def responds(self) -> Mask:
        return self.sensitivity != 0

    def work(self, moved: Population | None = None) -> Participation:
        """Those who respond and their mirror households, at today's incomes or at these."""
        return Participation(self.today, moved or self.people, self.responds)

    def shares(self, law: Law) -> Floats:
        """How much of each earner's weight comes into work under a stated law; negative if it leaves."""
        return self.sensitivity * (self.current_rate - np.nan_to_num(self.work().rates(law)))

    def extra_tax(self, law: Law, moved: Population) -> Floats:
        """Weight that comes into work pays the household's tax in place of the mirror's, both at the new incomes."""
        return self.shares(law) * self.work(moved).tax_on_work(law)
