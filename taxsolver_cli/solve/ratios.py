"""Dinkelbach's method: a ratio is minimised by a few linear problems, the last of which proves its bound.

No reform has a ratio under `b` if `numerator - b * denominator` is positive for them all. So each round minimises that
difference, with `b` just under the best ratio known. It either proves the bound or finds a better reform.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from taxsolver_cli.arrays import Floats
from taxsolver_cli.compiler.program import LEAST_GAP, Objective
from taxsolver_cli.solve.lp.pool import Task
from taxsolver_cli.solve.outcome import Outcome, Status, cutoff
from taxsolver_cli.solve.search import Search

# Any first guess finds a reform. This one is near a usual Gini coefficient.
FIRST_GUESS = 0.3
# Where rounding keeps a bound from being proved, one this many times as far off is tried.
WIDENING = 10.0


def minimize(search: Search, task: Task, warm_starts: Sequence[Floats] = ()) -> Outcome:
    """`Search.minimize`, for an objective that may be a ratio. Such a ratio is never negative."""
    objective = task.objective
    if objective.denominator is None:
        return search.minimize(task, warm_starts)
    best, value, widening = None, math.inf, 1.0
    while True:
        target = FIRST_GUESS
        if best is not None:
            target = max(value - widening * (value - cutoff(objective, value, search.options.gap)), 0.0)
        starts = warm_starts if best is None else [best]
        outcome = search.minimize(replace(task, objective=_difference(objective, target, best)), starts)
        if outcome.prove and best is not None and (outcome.bound > 0 or target == 0):
            # An outside solver's bound must be proved for this very target.
            outcome = outcome.prove(search.clock.remaining)
        if outcome.x is None and best is None:
            return replace(outcome, bound=outcome.bound if outcome.status == "infeasible" else -math.inf)
        if outcome.proof is None and outcome.status == "feasible" and best is not None and outcome.x is not None:
            # A local search proves nothing, so there is no bound to aim for.
            return Outcome("feasible", point := min(best, outcome.x, key=objective.value), objective.value(point))
        is_proved = best is not None and outcome.x is not None and (outcome.bound > 0 or target == 0)
        found = math.inf if outcome.x is None else objective.value(outcome.x)
        widening *= 1.0 if found < target or best is None else WIDENING
        if found < value or best is None:
            best, value = outcome.x, found
        if outcome.status == "stopped" or outcome.x is None or not math.isfinite(value):
            return Outcome("stopped" if outcome.status == "stopped" else "undecided", best, value)
        if is_proved:
            status: Status = (
                "optimal" if objective.gap(value, target) <= max(search.options.gap, LEAST_GAP) else "feasible"
            )
            return Outcome(status, best, value, min(target, value), outcome.proof)


def _difference(objective: Objective, target: float, best: Floats | None) -> Objective:
    """Its unit is small enough that its own gap stays well inside the distance from the target to the best ratio."""
    assert objective.denominator is not None
    size = 1.0 if best is None else abs(objective.denominator(best)) or 1.0
    return Objective(objective.name, objective.excess_over(target), size * max(target, objective.unit) / 8)
