"""Every household's income and tax, before and perhaps after a reform."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from taxsolver_cli.arrays import Floats, Mask
from taxsolver_cli.law.simulator import Taxes
from taxsolver_cli.law.study import Study
from taxsolver_cli.results.entries import Estimate
from taxsolver_cli.results.evaluation import Evaluation
from taxsolver_cli.results.statistics.cells import is_enough


@dataclass(frozen=True, eq=False)
class Outcome:
    study: Study
    before: Taxes
    after: Taxes | None

    @classmethod
    def of(cls, result: Evaluation) -> "Outcome":
        study, assessment = result.study, result.assessment
        after = _per_household(study, assessment.situation) if assessment else None
        return cls(study, _per_household(study, result.current), after)

    @classmethod
    def of_chain(cls, last: Evaluation) -> "Outcome":
        """The last step against the law before the first, whose marginal rates do not travel along."""
        study, people = last.study, last.study.population
        original = Taxes(people.income, study.original_tax, np.broadcast_to(np.nan, people.persons))
        return cls(study, _per_household(study, original), cls.of(last).after)

    @property
    def states(self) -> dict[str, Taxes]:
        """By the word that `result.json` uses for them."""
        return {"current": self.before} | ({"reform": self.after} if self.after else {})

    @property
    def weight(self) -> Floats:
        return self.study.population.household_weight

    @cached_property
    def counts(self) -> Mask:
        """A household without weight adds nothing to a cell, so it hides nobody either."""
        return self.weight > 0

    @property
    def is_publishable(self) -> bool:
        return bool(is_enough(np.count_nonzero(self.counts)))


def _per_household(study: Study, taxes: Taxes) -> Taxes:
    """Marginal rates stay per person. The sums that the study holds already are shared with it."""
    income = study.sample.income if taxes.income is study.population.income else study.per("household", taxes.income)
    tax = study.tax() if taxes.tax is study.current.tax else study.per("household", taxes.tax)
    return Taxes(income, tax, taxes.marginal)


@dataclass(frozen=True)
class Measure:
    """One figure for each state."""

    estimate: Estimate
    withheld: frozenset[str] = frozenset()
    """The states in which it rests on too few households."""
