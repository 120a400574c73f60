"""Sequential linear programming: finds feasible reforms of a quadratic Program, which may be only locally optimal."""

from dataclasses import replace

import numpy as np

from taxsolver_cli.arrays import Floats
from taxsolver_cli.compiler.program import TOLERANCE, LinearExpr, Objective
from taxsolver_cli.errors import SolverError
from taxsolver_cli.solve.clock import Clock
from taxsolver_cli.solve.lp.model import Columns
from taxsolver_cli.solve.lp.pool import Pool, Task
from taxsolver_cli.solve.quadratic.tangents import Linearised, completed

LEAST_GAIN = 1e-9
# Choosing the rules is only a first guess here, so it need not be exact.
CHOICE_GAP = 1e-2


class Descent:
    """Keeps the best point so far that meets every row of the task, on all the data."""

    def __init__(self, pool: Pool, task: Task) -> None:
        self.pool, self.task, self.program, self.objective = pool, task, pool.program, task.objective
        self.x: Floats | None = None
        self.value = np.inf

    def offer(self, x: Floats) -> None:
        """Makes the point the incumbent if it is feasible and better."""
        pool, task = self.pool, self.task
        x = completed(self.program, x)
        columns = Columns.of(self.program, self.objective)
        x = np.clip(np.where(columns.binary, x.round(), x), *self.program.box())
        x[list(task.fixed)] = np.array(list(task.fixed.values())) * columns.unit[list(task.fixed)]
        pool.separate(x, task)
        x = completed(self.program, x)
        if all(pool.rows[position].excess(x) <= 2 * TOLERANCE for position in pool.rows_of(task)):
            self._keep(x)

    def descend(self, x: Floats, clock: Clock) -> None:
        """Fixes the point's binaries, and takes LP steps for as long as the objective improves."""
        fixed = {column: float(round(x[column])) for column in self.program.binaries}
        task, values = replace(self.task, fixed={**fixed, **self.task.fixed}), [np.inf]
        while (found := self._step(task, x, clock)) is not None:
            self._keep(x := found)
            values.append(self.objective.expr(x))
            if (
                not self.gains(*values[-2:])
                or not self.objective.expr.terms
                or self.objective.step
                or _is_crawling(values)
            ):
                return

    def explore(self, centre: Floats, clock: Clock) -> None:
        """Choose the rules around a point, descend, and choose again, until a choice brings little."""
        while (found := self._step(self.task, centre, clock, rough=True)) is not None:
            before = self.value
            self.descend(found, clock)
            clock.report(0, self.value)
            if self.x is None or not self.program.binaries or not self.gains(before, self.value, CHOICE_GAP):
                return
            centre = self.x

    def approach(self, centre: Floats, clock: Clock) -> None:
        """Where no reform lies near the centre, a budget is mostly to blame. So aim at meeting each total in turn."""
        pool, task, squares = self.pool, self.task, [column for column, _ in self.program.squares]
        for position in pool.rows_of(task):
            (constraint_id, _), row = pool.names[position], pool.rows[position]
            is_total = constraint_id.kind == "guarantee" and not self.program.blocks[constraint_id].level
            if self.x is None and is_total and np.isin(row.columns, squares).any():
                excess = Objective(constraint_id.name, LinearExpr.of(row.columns, row.values, -row.limit))
                nearest = Descent(pool, replace(task, objective=excess, skipped=[*task.skipped, constraint_id]))
                nearest.explore(centre, clock)
                if nearest.x is not None and nearest.value <= TOLERANCE:
                    self.offer(nearest.x)
                    self.explore(nearest.x, clock)

    def gains(self, before: float, after: float, share: float = LEAST_GAIN) -> bool:
        return before - after > share * max(abs(after), self.objective.unit)

    def _step(self, task: Task, centre: Floats, clock: Clock, rough: bool = False) -> Floats | None:
        if clock.stop:
            return None
        linear = Linearised(self.pool, centre, rough)
        task = replace(task, objective=linear.objective(self.objective))
        warm_starts = [self.x] if rough and self.x is not None else []
        # This approximation's lower bounds are not valid for the real program, so they are not shown.
        listener, clock.listener = clock.listener, None
        try:
            x = linear.search(CHOICE_GAP if rough else 0.0, clock).minimize(task, warm_starts).x
        except SolverError:
            # This is only a heuristic, so its failure affects no verdict.
            return None
        finally:
            clock.listener = listener
        return None if x is None else completed(self.program, x)

    def _keep(self, x: Floats) -> None:
        if (value := self.objective.expr(x)) < self.value:
            self.x, self.value = x, value


def _is_crawling(values: list[float]) -> bool:
    """Whether convergence is slow. In a narrow curved region the steps stay short, and SCIP is quicker."""
    return len(values) > 4 and values[-2] - values[-1] > 0.6 * (values[-3] - values[-2])
