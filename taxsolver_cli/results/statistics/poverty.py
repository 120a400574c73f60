"""Who lives below a line."""

from collections.abc import Iterator

import numpy as np

from taxsolver_cli.arrays import Floats, Mask
from taxsolver_cli.law.statistics import poverty_rate, relative_poverty_lines
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.results.statistics.cells import is_few
from taxsolver_cli.results.statistics.outcome import Measure, Outcome


def relative_poverty(outcome: Outcome) -> tuple[float, Measure]:
    """The line for one person, and who is below it. It stays at today's level, so that only incomes move the rate."""
    line, lines = relative_poverty_lines(outcome.study, outcome.before.net)
    return line, _below(outcome, lines)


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
    rates, withheld = {}, set()
    for name, state in outcome.states.items():
        rates[name], poor = poverty_rate(outcome.study, state.net, lines, counts)
        if is_few(np.count_nonzero(poor)) or is_few(np.count_nonzero(counts & ~poor)):
            withheld.add(name)
    return Measure(rates, frozenset(withheld))
