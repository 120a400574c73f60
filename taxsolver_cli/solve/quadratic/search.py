"""Global minimisation of a quadratic Program. SCIP gives lower bounds, and LPs around its points give reforms."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from taxsolver_cli.arrays import Floats
from taxsolver_cli.compiler.program import LEAST_GAP, Program
from taxsolver_cli.errors import SolverError
from taxsolver_cli.solve.backends.problem import Answer, Request
from taxsolver_cli.solve.clock import Clock
from taxsolver_cli.solve.lp.pool import Task
from taxsolver_cli.solve.outcome import Outcome, cutoff
from taxsolver_cli.solve.quadratic.descent import Descent
from taxsolver_cli.solve.quadratic.model import Centred, QuadraticModel
from taxsolver_cli.solve.quadratic.tangents import completed
from taxsolver_cli.solve.search import Search
from taxsolver_cli.spec.models.reform import SolverOptions

# Each is tried when the one before gives no verdict. The tight one comes second, since it is slower and less stable.
TOLERANCES = (1e-7, 1e-9, 1e-6)
GRACE_SECONDS = 2.0
SLIVER, IDLE_NODES = 1e-3, 3_000
# An optimum held with no slack leaves a single point, around which SCIP's tolerance opens a gap as wide as its square
# root. This much room, as a share of the objective's unit, avoids that and is within what the final check allows.
LEXICOGRAPHIC_ROOM = 4e-7


class QuadraticSearch(Search):
    lexicographic_room = LEXICOGRAPHIC_ROOM

    def __init__(self, program: Program, options: SolverOptions, clock: Clock, centre: Floats) -> None:
        """The first reform is looked for around the parameters in `centre`."""
        super().__init__(program, options, clock)
        self.centre = centre

    def minimize(self, task: Task, warm_starts: Sequence[Floats] = ()) -> Outcome:
        self.pool.add_initial()
        best = Descent(self.pool, task)
        for warm_start in warm_starts:
            best.offer(warm_start)
            if best.x is None or task.objective.expr.terms:
                best.descend(completed(self.program, warm_start), self.clock)
        if best.x is None or (task.objective.expr.terms and set(self.program.binaries) - set(task.fixed)):
            best.explore(self.centre if best.x is None else best.x, self.clock)
        if best.x is None:
            best.approach(self.centre, self.clock)
        rounds = _Rounds(best, self.options.gap, self.clock)
        outcome = rounds.run()
        if outcome.status == "stopped" and not self.clock.stop:
            self.events.append(
                f"SCIP's tolerances, not the time, kept the search for {task.objective.name} from finishing. "
                "Allow a wider solver.gap, give earlier objectives some slack, or widen bounds that leave no room "
                "at all."
            )
        return outcome


class _Rounds:
    """Constraint generation around SCIP, until its bound meets an incumbent that is feasible on all the data."""

    def __init__(self, best: Descent, allowed_gap: float, clock: Clock) -> None:
        self.best, self.allowed_gap, self.clock = best, max(allowed_gap, LEAST_GAP), clock
        self.pool, self.task, self.objective = best.pool, best.task, best.objective
        self.bound = -math.inf if self.objective.expr.terms else self.objective.expr.constant
        self.number = self.idle_nodes = 0
        self.last_gap = math.inf
        self.tolerances, self.has_cut = list(TOLERANCES), False
        self.is_patient = False
        """Set once a round was fruitless. The next ones do not stop for SCIP's better points."""

    @property
    def is_closed(self) -> bool:
        return self.best.x is not None and self.bound >= cutoff(self.objective, self.best.value, self.allowed_gap)

    def run(self) -> Outcome:
        best = self.best
        while self.tolerances and not self.is_closed and not self.clock.stop:
            self.number, self.idle_nodes, self.last_gap, self.has_cut = self.number + 1, 0, math.inf, False
            self.clock.report(self.number, best.value, self.bound)
            value = best.value
            if self._round() == "infeasible" and best.x is None:
                return Outcome("infeasible", bound=math.inf)
            if not self.has_cut and not (best.x is not None and best.gains(value, best.value, self.allowed_gap / 10)):
                if self.is_patient or self.idle_nodes >= IDLE_NODES:
                    self.tolerances.pop(0)
                self.is_patient = True
        return Outcome("optimal" if self.is_closed else "stopped", best.x, best.value, min(self.bound, best.value))

    def _round(self) -> str:
        best, objective = self.best, self.objective
        answer = self._ask(Centred(self.pool, self.task, best.x), self.tolerances[0])
        self._polish(answer.points)
        bound = objective.on_step(answer.bound)
        # A lower bound above the incumbent is a solver error, and is ignored.
        if best.x is None or bound <= 2 * best.value - cutoff(objective, best.value, max(self.allowed_gap, 1e-6)):
            self.bound = max(self.bound, bound)
        return answer.status

    def _ask(self, centred: Centred, tolerance: float) -> Answer:
        objective, size = self.objective, 0.0 if self.best.x is None else abs(self.best.value)
        # Half the gap is left for what polishing loses.
        margin = 0.99 * objective.step or 0.5 * self.allowed_gap * max(size, objective.unit)
        request = Request(centred.model, self.clock, margin / centred.model.columns.objective_unit)
        try:
            answer = QuadraticModel(centred, request, tolerance).solve(self)
            if answer.status != "infeasible":
                return answer
            # Presolve has called feasible models infeasible, so that verdict is confirmed without it.
            return QuadraticModel(centred, replace(request, presolve=False), tolerance).solve(self)
        except SolverError:
            return Answer("stopped")

    def found(self, x: Floats) -> bool:
        """A point that breaks a new row is no reform, and a clearly better one is worth polishing first."""
        is_better = (
            self.objective.expr(x) < cutoff(self.objective, self.best.value, self.allowed_gap) and not self.is_patient
        )
        return not self._cuts_off(x) and not is_better

    def _cuts_off(self, x: Floats) -> bool:
        """Generates rows, and says whether one is broken by more than SCIP would let pass anyway."""
        pool, known = self.pool, len(self.pool.rows)
        pool.separate(x, self.task)
        x = np.r_[x, completed(pool.program, x)[len(x) :]]
        cuts = any(row.excess(x) > 2 * self.tolerances[0] for row in pool.rows[known:])
        self.has_cut |= cuts
        return cuts

    def branched(self, bound: float) -> bool:
        """SCIP would branch for ever on a last sliver of the gap that its tolerance hides from it."""
        self.clock.report(self.number, self.best.value, max(self.bound, bound))
        gap = math.inf if self.best.x is None else self.objective.gap(self.best.value, bound)
        self.idle_nodes += 1
        if gap > SLIVER or gap < 0.99 * self.last_gap:
            self.idle_nodes, self.last_gap = 0, gap
        return self.idle_nodes < IDLE_NODES and bound < cutoff(self.objective, self.best.value, self.allowed_gap)

    def _polish(self, points: list[Floats]) -> None:
        """The last point is the best. It is polished even if the time is up."""
        for point in points:
            self._cuts_off(point)
        if points:
            clock = Clock(GRACE_SECONDS) if self.clock.stop else self.clock
            self.best.descend(completed(self.best.program, points[-1]), clock)
            self.best.offer(points[-1])
