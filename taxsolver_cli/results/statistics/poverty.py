"""Who lives below a line."""

from collections.abc import Iterator

import numpy as np

from taxsolver_cli.arrays import Floats, Mask
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.results.statistics.cells import is_few
from taxsolver_cli.results.statistics.outcome import Measure, Outcome
from taxsolver_cli.results.statistics.ranking import Ranking

SHARE_OF_MEDIAN = 0.6


def relative_poverty(outcome: Outcome) -> tuple[float, Measure]:
    """The line for one person, and who is below it. It stays at today's level, so that only incomes move the rate."""
    people = outcome.study.population
    needs = np.sqrt(people.total_members[people.first_member])
    line = SHARE_OF_MEDIAN * Ranking(outcome.before.net / needs, outcome.weight * people.members).median
    return line, _below(outcome, line * needs)


def declared_poverty(outcome: Outcome) -> Iterator[tuple[str, Measure]]:
    """For each poverty line that the reform states, by its text."""
    if isinstance(study := outcome.study, ReformStudy):
        aims = [*study.spec.objectives, *study.spec.guarantees.values()]
        lines = {(line, getattr(aim, "where", None)): None for aim in aims if (line := getattr(aim, "line", None))}
        for line, where in lines:
            text = f"{line} where {where}" if where else line.text
            yield text, _below(outcome, study.read(line, "household", where), study.covered(where, "household"))


def _below(outcome: Outcome, lines: Floats, covered: Mask | None = None) -> Measure:
    counts = outcome.counts if covered is None else outcome.counts & covered
    persons, limit = (
        outcome.weight * outcome.study.population.members * counts,
        lines - outcome.study.money_tolerance(lines),
    )
    rates, withheld = {}, set()
    for name, state in outcome.states.items():
        poor = (state.net < limit) & counts
        rates[name] = float(persons @ poor / persons.sum()) if counts.any() else 0.0
        if is_few(np.count_nonzero(poor)) or is_few(np.count_nonzero(counts & ~poor)):
            withheld.add(name)
    return Measure(rates, frozenset(withheld))
