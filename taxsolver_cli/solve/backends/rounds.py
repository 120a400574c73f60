"""Constraint generation around an outside solver: solve, add the rows that its solutions violate, and repeat."""

import math
from dataclasses import replace

import numpy as np

from taxsolver_cli.arrays import Floats
from taxsolver_cli.solve.backends.choose import solver
from taxsolver_cli.solve.backends.problem import Answer, Request
from taxsolver_cli.solve.branch_and_bound.tree import TreeSearch
from taxsolver_cli.solve.clock import Clock, Stopped
from taxsolver_cli.solve.lp.model import WorkingModel
from taxsolver_cli.solve.lp.pool import Pool, Task
from taxsolver_cli.solve.lp.relaxation import Relaxation
from taxsolver_cli.solve.outcome import Outcome, cutoff
from taxsolver_cli.spec.models.reform import SolverOptions

POLISH_GAP = 1e-7
GRACE_SECONDS = 2.0


def ask(options: SolverOptions, request: Request) -> Answer:
    """Calls the solver. Presolve has called feasible models infeasible, so that verdict is confirmed without it."""
    solve = solver(options.name)
    answer = solve(request)
    return solve(replace(request, presolve=False)) if answer.status == "infeasible" else answer


def solve_in_rounds(pool: Pool, task: Task, options: SolverOptions, clock: Clock, known: Outcome) -> Outcome:
    """Improves on what is `known`. It ends as "stopped" with time left if the solver's tolerances keep a gap open."""
    best = replace(known, status="stopped", proof=None)
    try:
        for number in range(1, 100_000):
            clock.check()
            clock.report(number, best.value, best.bound)
            before = len(pool.rows), best.value
            best, status = _round(pool, task, options, clock, best)
            if status == "infeasible" and best.x is None:
                return Outcome("infeasible", bound=math.inf)
            if best.x is not None and best.bound >= cutoff(task.objective, best.value, options.gap):
                return replace(best, status="optimal")
            if status != "optimal" or before == (len(pool.rows), best.value):
                break
    except Stopped:
        pass
    return best


def _round(pool: Pool, task: Task, options: SolverOptions, clock: Clock, best: Outcome) -> tuple[Outcome, str]:
    objective, model = task.objective, WorkingModel.of(pool, task)
    columns = model.columns
    # The solver gets half of the smallest absolute gap that may apply. The other half is left for polishing.
    size = min(abs(best.value), abs(best.bound)) if best.bound * best.value > 0 else 0.0
    size = size if math.isfinite(size) else 0.0
    margin = (size - cutoff(objective, size, options.gap)) * (0.99 if objective.step else 0.5) / columns.objective_unit
    start = best.x / columns.unit if best.x is not None and len(best.x) == len(columns.unit) else None
    answer = ask(options, Request(model, clock, margin, options.threads, start))
    if answer.status == "infeasible":
        return best, answer.status
    for point in answer.points[:-1]:
        pool.separate(point * columns.unit, task)
    if answer.points:
        pool.separate(answer.points[-1] * columns.unit, task)
        x = polish(pool, task, clock, answer.points[-1] * columns.unit)
        if x is not None and objective.expr(x) < best.value:
            best = replace(best, x=x, value=objective.expr(x))
    bound = objective.on_step(columns.value(answer.bound))
    # A lower bound above the incumbent is a solver error, and is ignored.
    if bound <= 2 * best.value - cutoff(objective, best.value, max(options.gap, 1e-6)) or best.x is None:
        best = replace(best, bound=min(max(best.bound, bound), best.value))
    return best, answer.status


def polish(pool: Pool, task: Task, clock: Clock, x: Floats) -> Floats | None:
    """Round the binaries, fix them, and finish the linear program on all the data, even if the time is up."""
    binaries = [index for index in pool.program.binaries if index < len(x)]
    fixed = dict(zip(binaries, np.round(x[binaries]).tolist(), strict=True))
    grace = Clock(
        None if clock.limit is None and not clock.stop else (0.0 if clock.stop else clock.remaining) + GRACE_SECONDS
    )
    return TreeSearch(Relaxation(pool, replace(task, fixed=fixed), grace), POLISH_GAP, keep_proof=False).run().x
