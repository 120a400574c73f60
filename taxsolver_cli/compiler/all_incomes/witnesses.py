"""The different marginal rates and jumps of a law, each with a few persons who meet it: its witnesses.

Walking everybody takes seconds, and the estimate of breaches asks again without each of several households. Whatever
keeps a witness is known to remain, so those walks are seldom needed.
"""

from dataclasses import dataclass

import numpy as np

from taxsolver_cli.arrays import Floats, Indices
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.other_incomes.extremes import inside
from taxsolver_cli.law.other_incomes.walk import Walk
from taxsolver_cli.law.study import Study
from taxsolver_cli.libraries import pd

# A jump of less than this share of the tolerance for money is rounding error.
NO_JUMP = 1e-3
MOST_WITNESSES = 4
# The rows of an array with a column for each witness. The last two say what is witnessed.
PERSON, INCOME, SIZE, BOUND = range(4)


@dataclass(frozen=True, eq=False)
class Witnesses:
    walked: Indices
    found: tuple[Floats, ...]
    """For rates and for jumps. A person stands once for each, and small households come first."""

    @classmethod
    def of(cls, study: Study, walk: Walk, law: Law, walked: Indices, bounds: Indices) -> "Witnesses":
        """Rates of persons with different `bounds` count as different."""
        rates, jumps, tolerance = [np.zeros((4, 0))], [np.zeros((4, 0))], study.money_tolerance
        for leg in walk.legs(law, walked):
            who, rate = leg.persons, leg.rate.round(13)
            new = np.flatnonzero(_places(rate, bounds[who]) < MOST_WITNESSES)
            rates.append(np.array([who[new], inside(leg.start[new], leg.end[new]), rate[new], bounds[who[new]]]))
            new = np.flatnonzero(np.abs(leg.jump) > NO_JUMP * tolerance(leg.kink))
            size = (leg.jump[new] / tolerance()).round(4)
            jumps.append(np.array([who[new], leg.kink[new], size, 0.0 * size]))
        found, people = [], study.population
        for part in (np.hstack(rates), np.hstack(jumps)):
            part = part[:, np.argsort(people.members[people.household[part[PERSON].astype(np.intp)]], kind="stable")]
            part = part[:, _places(*part[[PERSON, SIZE, BOUND]]) == 0]
            found.append(part[:, _places(*part[SIZE:]) < MOST_WITNESSES])
        return cls(walked, tuple(found))

    def among(self, walked: Indices) -> "Witnesses | None":
        """For those of these persons who were walked. None if something may have other witnesses than those lost."""
        found = []
        for part in self.found:
            classes, kept = classes_of(*part[SIZE:]), np.isin(part[PERSON], walked)
            if ((np.bincount(classes) == MOST_WITNESSES) & (np.bincount(classes, kept) == 0)).any():
                return None
            found.append(part[:, kept])
        return Witnesses(np.intersect1d(self.walked, walked), tuple(found))

    def firsts(self, *more: "Witnesses") -> list[tuple[Indices, Floats]]:
        """A person and an income for each different rate, and for each different jump, here or in `more`."""
        joined = (np.hstack(parts) for parts in zip(self.found, *(other.found for other in more), strict=True))
        firsts = (part[:, _places(*part[SIZE:]) == 0] for part in joined)
        return [(part[PERSON].astype(np.intp), part[INCOME]) for part in firsts]


def classes_of(*columns: np.ndarray) -> Indices:
    """Equal for the entries that agree in every column."""
    classes = np.zeros(len(columns[0]), np.intp)
    for column in columns:
        classes = pd.factorize(classes * (len(column) + 1) + pd.factorize(column)[0])[0]
    return classes


def _places(*columns: np.ndarray) -> Indices:
    """For each entry, how many earlier ones agree with it in every column."""
    classes = classes_of(*columns)
    order, counts, places = np.argsort(classes, kind="stable"), np.bincount(classes), np.empty(len(classes), np.intp)
    places[order] = np.arange(len(classes)) - np.repeat(np.cumsum(counts) - counts, counts)
    return places
