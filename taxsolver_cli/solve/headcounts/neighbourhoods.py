"""Large-neighbourhood search over who is exempt.

Swapping one household for another soon stalls, because good reforms give up a whole kind of household. So each move
gives up many like households at once, well past the budget, or jumps to another point among the parameters. It then
takes households back in a few steps, the least short first, and solves a linear program after each.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from taxsolver_cli.arrays import Floats, Mask
from taxsolver_cli.compiler.headcounts import Headcount
from taxsolver_cli.solve.headcounts.elastic import ElasticLp, Trial
from taxsolver_cli.solve.headcounts.exemptions import NOISE, cost_of, padded, worst_off

# The price of a margin that must end at zero, in the objective's units for a whole income.
PENALTY = 1e5
NO_MARGIN = 1e-8
MOST_STEPS, PROBES, ARCHIVE = 14, 6, 12
# A search that has not gained for so many moves starts afresh, with this chance, or else returns to the best.
PATIENCE = 10
FRESH = 0.5
# The part of the moves that push one parameter away.
PUSHES = 0.35


@dataclass(frozen=True, eq=False)
class Candidate:
    trial: Trial
    exemptions: dict[Headcount, Mask]
    value: float
    """The objective, with the shares as they really are."""
    breach: float
    """The margin that the budgets still need. At 0, the candidate is a reform but for the relaxed binaries."""

    @property
    def rank(self) -> tuple[float, float]:
        return self.breach, self.value


class Neighbourhoods:
    def __init__(self, lp: ElasticLp, budgets: dict[Headcount, float], random: np.random.Generator) -> None:
        self.lp, self.budgets, self.random, self.objective = lp, budgets, random, lp.task.objective
        self.costs = {count: cost_of(count, lp.task) for count in budgets}
        self.best: Candidate | None = None
        self.current: Candidate | None = None
        self.archive: list[Candidate] = []
        self.moves = self.idle = self.last_gain = 0
        self.is_impossible = False
        self.traits = cache(self._traits)
        for count, budget in budgets.items():
            for column, size in () if self.costs[count] else count.allowance.terms.items():
                lp.ranges[column] = (max(budget - count.allowance.constant, 0.0) / size,) * 2

    def start_from(self, x: Floats | None) -> None:
        """Without a point, it starts with everybody exempt."""
        if x is None:
            self._consider(self._settle({count: count.shares > 0 for count in self.budgets}, self._targets(None)))
            self.is_impossible = self.best is None
            return
        shortfalls = {count: count.shortfall(padded(self.lp.program, x)) for count in self.budgets}
        targets = self._targets(shortfalls, 0.0)
        self._consider(self._settle({c: worst_off(c, shortfalls[c], targets[c]) for c in self.budgets}, targets))

    def run(self, work: float, enough: float = -math.inf, moves: float = math.inf) -> None:
        """Until that much more work is done, or a reform has the value `enough`."""
        work, moves = work + self.lp.work, moves + self.moves
        while (
            self.best and self.budgets and self.lp.work < work and self.moves < moves and self.best.rank > (0, enough)
        ):
            self.moves += 1
            self._move()

    def _consider(self, found: Candidate | None) -> None:
        self.idle += 1
        if found is None:
            return
        if self.best is None or self._beats(found, self.best):
            self.last_gain = self.moves
        if self.best is None or found.rank < self.best.rank:
            self.best = found
        if self.current is None or self._beats(found, self.current):
            self.idle = 0
        if self.current is None or found.rank <= self.current.rank:
            self.current = found
        if all(self._beats(found, other) or self._beats(other, found) for other in self.archive):
            self.archive = sorted([*self.archive, found], key=lambda candidate: candidate.rank)[:ARCHIVE]

    def _beats(self, one: Candidate, other: Candidate) -> bool:
        if one.breach or other.breach:
            return one.breach < other.breach * (1 - 1e-4)
        return one.value < other.value - 1e-5 * max(abs(other.value), self.objective.unit)

    def _targets(self, shortfalls: dict[Headcount, Floats] | None, cut: float = 0.0) -> dict[Headcount, float]:
        """The shares to aim for. One that the objective counts is cut by a part of what it is now."""
        targets = dict(self.budgets)
        for count in (count for count, cost in self.costs.items() if cost):
            least = max(count.share(count.always_short), count.allowance.constant)
            now = least if shortfalls is None else count.share(count.is_short(shortfalls[count]))
            targets[count] = min(targets[count], least + max(now - least, 0.0) * (1 - cut))
        return targets

    def _spread(self, low: float, high: float) -> float:
        """A random number whose logarithm is uniform."""
        return float(low * (high / low) ** self.random.random())

    def _move(self) -> None:
        assert self.best is not None
        if self.idle >= PATIENCE:
            self.current, self.idle = None, 0
            if self.random.random() < FRESH:
                self._start_afresh(self.best)
                return
            self.current = self.best
        base = self.current or self.best
        trial, draw = base.trial, self.random.random()
        cut = self._spread(0.002, 0.7) * (1 if self.random.random() < 0.8 else -1)
        targets = self._targets(trial.shortfalls, cut)
        exempt = {
            c: worst_off(c, trial.shortfalls[c], targets[c]) if self.costs[c] else base.exemptions[c] for c in targets
        }
        count, kept = list(targets)[self.random.integers(len(targets))], {}
        if self.random.random() < PUSHES:
            if (pushed := self._pushed(trial.x, exempt, targets)) is None:
                self.idle += 1
                return
            exempt = pushed
        elif draw < 0.25 and len(self.archive) > 2:
            x = self._jump(trial.x)
            exempt = {c: worst_off(c, c.shortfall(x), targets[c] * self._spread(1, 2)) for c in targets}
        elif draw < 0.35:
            exempt[count] = worst_off(count, trial.shortfalls[count], targets[count] * self._spread(1.05, 4))
        elif draw < 0.5 and len(short := np.flatnonzero(exempt[count] & count.is_open)):
            kept[count] = self._like(count, int(self.random.choice(short)), targets[count] * self._spread(0.05, 1))
            exempt[count] = exempt[count] & ~kept[count]
        elif count.is_open.any():
            given_up = self._like(count, self._obstacle(count, trial), targets[count] * self._spread(0.05, 3))
            exempt[count] = given_up | (count.always_short if draw > 0.85 else exempt[count])
        self._consider(self._settle(exempt, targets))

    def _start_afresh(self, best: Candidate) -> None:
        """Gives up everybody, or just one kind of household, or those who fare worst under a random law."""
        targets, exempt = self._targets(best.trial.shortfalls, self._spread(0.01, 0.5)), {}
        for count, target in targets.items():
            share = target * self._spread(0.5, 3)
            if (draw := self.random.random()) < 0.4:
                exempt[count] = count.shares > 0
            elif draw < 0.7 and count.is_open.any():
                record = int(self.random.choice(np.flatnonzero(count.is_open)))
                exempt[count] = self._like(count, record, share) | count.always_short
            else:
                exempt[count] = worst_off(count, self.random.normal(size=PROBES) @ self.traits(count), share)
        self._consider(self._settle(exempt, targets))

    def _pushed(
        self, x: Floats, exempt: dict[Headcount, Mask], targets: dict[Headcount, float]
    ) -> dict[Headcount, Mask] | None:
        """The exemptions that settle while one parameter is held some way from where it is."""
        program, columns = self.lp.program, self.lp.columns
        low, high = (program.region.box.low, program.region.box.high) if program.region else program.box()
        count = len(low) if program.region else next(iter(targets)).values.width
        if not len(movable := np.flatnonzero((low < high)[:count] & ~columns.binary[:count])):
            return None
        at = int(self.random.choice(movable))
        if at in self.lp.task.fixed:
            return None
        value = x[at] + self.random.choice([-1, 1]) * self._spread(0.02, 0.4) * (high[at] - low[at])
        self.lp.ranges[at] = (min(max(value, low[at]), high[at]),) * 2
        found = self._settle(exempt, targets)
        self.lp.ranges[at] = program.variables[at].low, program.variables[at].high
        if found is None:
            return None
        return {c: worst_off(c, found.trial.shortfalls[c], targets[c] * self._spread(1, 1.5)) for c in targets}

    def _jump(self, x: Floats) -> Floats:
        """A step of differential evolution: along the difference between two good reforms."""
        one, other = (self.archive[at].trial.x for at in self.random.choice(len(self.archive), 2, replace=False))
        x, one, other = (padded(self.lp.program, point) for point in (x, one, other))
        return x + self._spread(0.3, 3) * (one - other)

    def _obstacle(self, count: Headcount, trial: Trial) -> int:
        """Mostly a household that holds the objective back, the more likely the more it does."""
        if not (duals := trial.duals[count]) or self.random.random() < 0.2:
            return int(self.random.choice(np.flatnonzero(count.is_open)))
        odds = np.sqrt(list(duals.values()))
        return int(self.random.choice(list(duals), p=odds / odds.sum()))

    def _traits(self, count: Headcount) -> Floats:
        """How each household fares under a few random laws. Like households fare alike under all of them."""
        low, high = (np.clip(end, -1e12, 1e12) for end in self.lp.program.box())
        traits = np.array([count.shortfall(self.random.uniform(low, high)) for _ in range(PROBES)])
        return traits / np.maximum(traits[:, count.is_open].std(axis=1, keepdims=True), NOISE)

    def _like(self, count: Headcount, record: int, share: float) -> Mask:
        """The households most like this one, up to a share. Often those of its own pattern come first."""
        traits = self.traits(count)
        distance = self.random.random(PROBES) ** 2 @ np.abs(traits - traits[:, [record]])
        if self.random.random() < 0.5:
            distance += 1e3 * (count.values.pattern != count.values.pattern[record])
        found = worst_off(count, -distance, count.share(count.always_short) + max(share, count.shares[record]))
        return found & count.is_open

    def _settle(self, exempt: dict[Headcount, Mask], targets: dict[Headcount, float]) -> Candidate | None:
        """Brings the exemptions within their targets, and improves them until that stalls."""
        pace, bias = self.random.uniform(0.3, 0.7), self.random.choice([0.0, 0.0, 0.5, 1.0])
        price = self._spread(1, 3000) if len(self.objective.expr.terms) > 1 else 100.0
        prices = {count: (price, 1.0) if self.costs[count] else (PENALTY, 0.0) for count in targets}
        best, least = None, math.inf
        for step in range(MOST_STEPS):
            if (trial := self.lp.solve(exempt, prices)) is None:
                break
            found = self._candidate(trial)
            best = found if best is None or found.rank < best.rank else best
            if all(count.share(exempt[count]) <= target + 2 * NOISE for count, target in targets.items()):
                merit = self.objective.expr(trial.x) / self.objective.unit
                merit += sum(prices[count][0] * count.margin(trial.x) for count in targets)
                if merit >= least - 1e-6 * max(abs(merit), 1.0):
                    break
                least = merit
            exempt = {
                count: self._next(count, trial, target, pace if step < MOST_STEPS - 4 else 0.0, bias)
                for count, target in targets.items()
            }
        return best

    def _next(self, count: Headcount, trial: Trial, target: float, pace: float, bias: float) -> Mask:
        """Keeps the shortest exempt, by `bias` the lighter ones sooner. Spare room goes to those with most to give."""
        priority, shares = trial.shortfalls[count] - count.margin(trial.x), count.shares
        is_short = (priority > NO_MARGIN) & count.is_open
        excess = count.share(is_short | count.always_short) - target
        if excess > 0 and bias:
            priority[is_short] *= (shares.max() / shares[is_short]) ** bias
        if duals := trial.duals[count]:
            gains = np.array(list(duals.values())) / shares[list(duals)]
            priority[list(duals)] = NO_MARGIN * (1 + gains / gains.max()) / 2
        return worst_off(count, priority, target + (pace * excess if excess > 0.08 * target else 0.0))

    def _candidate(self, trial: Trial) -> Candidate:
        value, breach, exemptions = self.objective.expr(trial.x), 0.0, {}
        for count, budget in self.budgets.items():
            shortfall = trial.shortfalls[count]
            is_short = count.is_short(shortfall)
            if self.costs[count]:
                share = max(count.share(is_short), count.allowance.constant)
                value += self.costs[count] * (share - count.allowance(trial.x))
            exempt = is_short
            if count.share(is_short) > budget + NOISE:
                exempt = worst_off(count, shortfall, budget)
                breach += max(shortfall[is_short & ~exempt].max(initial=0.0), NO_MARGIN)
            elif not self.costs[count] and count.exempt is not None:
                exempt = count.exempt if count.share(count.exempt | is_short) <= budget + NOISE else is_short
            exemptions[count] = exempt | is_short if not breach else exempt
        return Candidate(trial, exemptions, value, breach)
