"""The standard errors of the report's statistics, from each household's influence on them.

Quantiles move with the sample too. How fast a figure follows one is read off a window of ranks around it.
"""

from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from taxsolver_cli.arrays import Floats
from taxsolver_cli.law.sampling import Sampling
from taxsolver_cli.law.statistics import Ranking, is_poor, sums_by_kind, weighted_share
from taxsolver_cli.law.study import Study
from taxsolver_cli.parallel import elementwise, parts
from taxsolver_cli.results.entries import Estimate, Revenue
from taxsolver_cli.results.statistics.cells import Cells, ratio
from taxsolver_cli.results.statistics.outcome import Outcome
from taxsolver_cli.spec.models.distribution import RelativeLine

E = TypeVar("E", Estimate, Revenue)


def with_errors(entry: E, sampling: Sampling, influence: Mapping[str, Floats]) -> E:
    """`influence` is by state. The error of a change is far smaller than that of either side, which move together."""

    def error(values: Floats) -> float | None:
        return sampling.error(values) if sampling.is_known else None

    today = influence["current"]
    if (after := influence.get("reform")) is None:
        entry.standard_error = error(today)
    else:
        entry.standard_error = error(after - today)
        entry.current_standard_error, entry.reform_standard_error = error(today), error(after)
    return entry


def _per_weight(study: Study, weights: Floats) -> Floats:
    """What each household counts for, such as its persons, given those counts times its weight."""
    own = study.population.household_weight
    return np.divide(weights, own, out=np.zeros(len(own)), where=own > 0)


def _window(households: int) -> float:
    """Half of its width, as a share of the weight. It narrows at the rate that is usual for a quantile's density."""
    return min(0.5 * float(households) ** (-1 / 3), 0.25)


def gini_influence(study: Study, ranking: Ranking) -> Floats:
    weight, found = ranking.running[-1], np.zeros(len(ranking.order))
    held = ranking.held()
    total = np.cumsum(held, out=held)[-1]

    def influence(values: Floats, running: Floats, held: Floats) -> Floats:
        incomes = np.maximum(values, 0.0)
        # The weighted sum of each household's distances to all the others.
        distances = incomes * (2 * running - weight) + total - 2 * held
        return distances / (weight * total) - ranking.gini * (1 / weight + incomes / total)

    for part in parts(len(found)) if total > 0 else ():
        found[ranking.order[part]] = influence(ranking.values[part], ranking.running[part], held[part])
    found *= _per_weight(study, study.equivalence.ranking_weight)
    return found


class MovingLine:
    """A poverty line that is a share of the sample's median, and so has a sampling error of its own."""

    def __init__(self, study: Study, today: Floats, line: RelativeLine, ranking: Ranking) -> None:
        """`ranking` is the `poverty_ranking` of today's net incomes."""
        equivalence, self.study = study.equivalence, study
        self.window = _window(len(today))
        self.ends = line.share_of_median * ranking.at(np.array([0.5 - self.window, 0.5 + self.window]))
        side = np.sign(today / equivalence.scale - ranking.median)
        side -= (side * equivalence.person_weight).sum() / ranking.running[-1]
        self.on_rank = equivalence.persons * side / (2 * ranking.running[-1])
        """Each household's influence on the median, measured in ranks."""

    def influence(self, net: Floats, persons: Floats) -> Floats:
        """On the poverty rate among these persons, through the line alone."""
        scale, tolerance = self.study.equivalence.scale, self.study.money_tolerance
        low, high = (weighted_share(is_poor(net, end * scale, tolerance), persons) for end in self.ends)
        return self.on_rank * ((high - low) / (2 * self.window))


def share_influence(study: Study, chosen: np.ndarray, persons: Floats, share: float) -> Floats:
    """On the share of these persons who live in the chosen households."""
    total = persons.sum() or 1.0
    return elementwise(lambda counts, chosen: counts * (chosen - share) / total, _per_weight(study, persons), chosen)


def change_errors(outcome: Outcome, cells: Cells, ranking: Ranking | None = None) -> dict[str, Floats]:
    """For each cell and then for everybody, by the name of the table's column.

    With `ranking`, the cells are consecutive parts of it, whose boundaries are estimates too.
    """
    assert outcome.after
    study, weight, before = outcome.study, outcome.weight, outcome.before.net
    # Each figure is the total of the first column, or that over the total of the second or third.
    columns = [outcome.after.net - before, np.broadcast_to(1.0, len(weight)), before]
    shares = np.vstack([cells.shares, np.ones(cells.shares.shape[1])])
    totals = np.column_stack([shares @ sums_by_kind(cells.kind, shares.shape[1], weight, c) for c in columns])
    mixes = np.zeros((3, len(shares), 3))
    mixes[:, :, 0] = 1.0
    for base in (1, 2):
        mixes[base, :, base] = -ratio(totals[:, 0], totals[:, base])
        mixes[base] = ratio(mixes[base], totals[:, [base]])
    factors = shares[None, :, :, None] * mixes[:, :, None, :]
    if ranking:
        counts = _per_weight(study, study.equivalence.ranking_weight)
        through_boundaries = _boundary_factors(outcome, cells, ranking, columns, mixes)
        factors, columns = np.concatenate([factors, through_boundaries[..., None]], axis=3), [*columns, counts]
    errors = study.sampling.errors_by_kind(cells.kind, columns, factors.reshape(-1, *factors.shape[2:]))
    errors = errors.reshape(3, -1) if study.sampling.is_known else np.full((3, len(shares)), np.nan)
    return dict(zip(("change", "mean_change", "relative_change"), errors, strict=True))


def _boundary_factors(outcome: Outcome, cells: Cells, ranking: Ranking, columns: list[Floats], mixes: Floats) -> Floats:
    """More weight below a boundary pushes the households on it into the next cell, with what they hold."""
    below, held = np.cumsum(cells.shares, axis=0), cells.sums(outcome.study.equivalence.ranking_weight)
    factors, window = np.zeros((*mixes.shape[:2], below.shape[1])), min(_window(len(outcome.weight)), 0.05)
    for cell, rank in enumerate(np.cumsum(held)[:-1] / held.sum()):
        first, last = ranking.at(np.array([rank - window, rank + window]))
        near = slice(np.searchsorted(ranking.values, first), np.searchsorted(ranking.values, last, side="right"))
        households = ranking.order[near]
        carried = np.array([(outcome.weight[households] * column[households]).sum() for column in columns])
        carried /= ranking.weight[near].sum() or 1.0
        for side, sign in ((cell, 1.0), (cell + 1, -1.0)):
            factors[:, side] += sign * np.outer(mixes[:, side] @ carried, rank - below[cell])
    return factors
