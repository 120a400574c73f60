"""The check of a bound on marginal rates at all incomes. It walks the written law, and reads no row."""

from collections.abc import Iterator, Sequence

import numpy as np

from taxsolver_cli.compiler.bounds import RATE_TOLERANCE, Bound
from taxsolver_cli.compiler.checks import Check, Evaluated, check_records
from taxsolver_cli.law.other_incomes.extremes import evaluated, extremes, fine_roundings, inside, unrounded
from taxsolver_cli.law.other_incomes.walk import Walk
from taxsolver_cli.law.study import fingerprint


def check_all_incomes(a: Evaluated, bounds: Sequence[Bound]) -> Iterator[Check]:
    """A jump against the bound breaks it. It is reported as the rate on the one unit of money that crosses it."""
    study, covered = a.study, bounds[0].covered
    persons = np.arange(study.population.persons) if covered is None else np.flatnonzero(covered)
    if not len(persons):
        yield from (check_records(bound, a.situation.marginal, RATE_TOLERANCE) for bound in bounds)
        return
    walk = Walk(study)
    law = walk.varied.law(a.law)
    law = unrounded(law, fine_roundings(walk, law))
    key = fingerprint(study.law), fingerprint(law), persons.tobytes()
    both = study.sample.memo.get("extremes", key, lambda: extremes(walk, law, persons))
    for bound in bounds:
        sign, found = bound.sign, both[bound.sign]
        _, rates = evaluated(walk, law, persons, inside(found.start, found.end))
        worst = np.maximum(sign * rates, sign * found.rate)
        size = sign * found.jump
        beyond = np.maximum(sign * bound.asked[persons], sign > 0) + size / study.money_unit
        worst = np.where(size > study.money_tolerance(found.kink), np.maximum(worst, beyond), worst)
        values = a.situation.marginal.copy()
        values[persons] = sign * np.maximum(worst, sign * values[persons])
        yield check_records(bound, values, RATE_TOLERANCE)
