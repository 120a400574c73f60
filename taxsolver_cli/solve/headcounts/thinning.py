"""Looks for a simpler law: leaves out one rule or bracket at a time, and seeks exemptions that make up for it."""

import numpy as np

from taxsolver_cli.arrays import Floats
from taxsolver_cli.compiler.headcounts import Headcount
from taxsolver_cli.solve.headcounts.elastic import ElasticLp
from taxsolver_cli.solve.headcounts.neighbourhoods import Candidate, Neighbourhoods

# So many of the nearest misses get a search of so many moves.
NEAR_MISSES, MOVES = 4, 6
Fixed = dict[int, float]


class Thinning:
    """Binaries that are 0 in the reform stay so, and the others are relaxed."""

    def __init__(
        self, lp: ElasticLp, budgets: dict[Headcount, float], choices: list[int], random: np.random.Generator
    ) -> None:
        self.lp, self.budgets, self.choices, self.random = lp, budgets, choices, random
        self.x: Floats | None = None
        self.untried: list[int] = []
        self.misses: dict[int, Candidate] = {}
        """For each binary that was tried in vain, the nearest that the others came to making up for it."""

    def simpler(self, x: Floats, work: float) -> tuple[Candidate, Fixed] | None:
        """A candidate that does without a part of the reform `x`, with the binaries that it keeps at 0."""
        costs, work = self.lp.task.objective.expr.terms, work + self.lp.work
        if x is not self.x:
            in_force = [at for at in self.choices if at < len(x) and x[at] > 0.5 and costs.get(at, 0.0) > 0]
            self.random.shuffle(in_force)
            # The last is tried first, so those that failed badly before come first.
            in_force.sort(key=lambda at: -self.misses[at].breach if at in self.misses else 0.0)
            self.x, self.untried, self.misses = x, in_force, {}
        while self.lp.work < work and (self.untried or self.misses):
            if self.untried:
                at, start, moves = self.untried.pop(), x, 0
            else:
                at = int(self.random.choice(sorted(self.misses, key=lambda at: self.misses[at].breach)[:NEAR_MISSES]))
                start, moves = self.misses.pop(at).trial.x, MOVES
            fixed = {other: 0.0 for other in self.choices if other == at or other >= len(x) or x[other] < 0.5}
            if (found := self._best(fixed, start, moves)) and not found.breach:
                return found, fixed
            if found:
                self.misses[at] = found
        return None

    @property
    def nearest_miss(self) -> Candidate | None:
        return min(self.misses.values(), key=lambda miss: miss.breach, default=None)

    def _best(self, fixed: Fixed, start: Floats, moves: int) -> Candidate | None:
        self.lp.ranges |= {at: (0.0, fixed.get(at, 1.0)) for at in self.choices}
        explorer = Neighbourhoods(self.lp, self.budgets, self.random)
        explorer.start_from(start)
        explorer.run(np.inf, enough=np.inf, moves=moves)
        return explorer.best
