"""A reform that is solved again and again at fixed incomes, which move toward the response in between."""

import math
from dataclasses import replace

import numpy as np

from taxsolver_cli.arrays import Floats
from taxsolver_cli.certify.behavior import law_at
from taxsolver_cli.certify.claims import schedule_faults
from taxsolver_cli.compiler.effects import MovedModel
from taxsolver_cli.compiler.program import TOLERANCE, LinearExpr
from taxsolver_cli.compiler.reform import compile_reform
from taxsolver_cli.law.parameters import wants_rounding
from taxsolver_cli.law.responses import behavior_of, damped, remaining_step, step_tolerance
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.report.words import listed
from taxsolver_cli.results.entries import Proof
from taxsolver_cli.results.summary import Certificate
from taxsolver_cli.run.reform import ReformRun, RunOptions, WarmStart
from taxsolver_cli.solve.clock import Clock
from taxsolver_cli.solve.lp.pool import Task
from taxsolver_cli.solve.lp.snapping import snap_to_bounds
from taxsolver_cli.solve.ties import Ties
from taxsolver_cli.status import Status

NO_PROOF = (
    "The fixed-point method solves at fixed incomes, so it shows neither that a reform is best nor that none exists."
)


class FixedPointRun(ReformRun):
    def __init__(self, study: ReformStudy, clock: Clock, options: RunOptions) -> None:
        super().__init__(study, clock, replace(options, prove=False))
        self.behavior = behavior_of(study)
        self.iterates: list[list[float]] = []
        """The parameters that have moved incomes so far. `verify` moves them again."""
        self.rounding = False
        self.rounded: Floats | None = None
        self.ruled_out: list[LinearExpr] = []

    @property
    def iterations(self) -> int:
        return len(self.iterates) + 1

    def solve(self, warm_start: WarmStart) -> None:
        self.find(warm_start)
        if self.solution.status == "infeasible":
            self.summary.warnings.append(
                "The conflict is at today's incomes, where the fixed-point method starts. Earnings responses might "
                "settle it or make it worse: `behavior.method: direct` tells."
            )
        while self.summary.status in (Status.OPTIMAL, Status.FEASIBLE):
            self._iterate(warm_start)
        self.solution.stages = [replace(stage, bound=-math.inf, proof=None) for stage in self.solution.stages]
        self.write_model()

    def _iterate(self, warm_start: WarmStart) -> None:
        """Judge the solution in hand, and solve the next unless it is the last."""
        assert self.solution.x is not None
        values = snap_to_bounds(self.compilation.design, self.solution.x)
        self.rounding |= wants_rounding(self.study.draft, self.study.spec.rounding) and self._has_settled(values)
        if self.rounding:
            self.rounded = self._round_again(self.solution.x)
            values = values if self.rounded is None else self.rounded
        if self._has_settled(values):
            self.summary.status = Status.CONVERGED
        elif self.clock.stop:
            self.summary.status = Status(self.clock.stop)
        elif self.iterations == self.behavior.max_iterations:
            self.summary.status = Status.NOT_CONVERGED
            self.summary.warnings.append(
                "Incomes had not settled at behavior.max_iterations. Raise that, or lower behavior.damping if they "
                "swing to and fro, or use `behavior.method: direct`."
            )
        else:
            self._move_on(values, warm_start)

    def _incomes(self) -> Floats:
        return self.study.population.income if self.income is None else self.income

    def _step(self, values: Floats) -> Floats:
        return remaining_step(self.study, law_at(self.study, values.tolist()), self._incomes())

    def _has_settled(self, values: Floats) -> bool:
        return bool(np.abs(self._step(values)).max() <= step_tolerance(self.study))

    def _round_again(self, x: Floats) -> Floats | None:
        """A rounded schedule stays while it meets the guarantees, and never returns, or neighbours would take turns."""
        from taxsolver_cli.solve.rounding import ROUNDING

        if self.rounded is not None:
            if not any(schedule_faults(self.assess(self.rounded)[1], rounded=True)):
                return self.rounded
            self.ruled_out += self._rows_broken(self.rounded)
        for expr in self.ruled_out:
            self.compilation.program.require(ROUNDING, expr)
        with self.clock.phase("rounding", "rounding"):
            return super().rounded_values(x)

    def _rows_broken(self, values: Floats) -> list[LinearExpr]:
        """Those that read the parameters alone, since the other variables differ between iterations."""
        pool = self.search.pool
        pool.separate(values, Task())
        rows = (pool.rows[position] for position in pool.rows_of(Task()))
        broken = (row for row in rows if (row.columns < len(values)).all() and row.excess(values) > TOLERANCE)
        return [LinearExpr.of(row.columns, row.values, -row.limit) for row in broken]

    def rounded_values(self, x: Floats) -> Floats | None:
        return self.rounded if self.rounding and self.summary.status == Status.CONVERGED else super().rounded_values(x)

    def _move_on(self, values: Floats, warm_start: WarmStart) -> None:
        """If no reform is found at the new incomes, the last one stays."""
        study, last = self.study, (self.income, self.compilation, self.search, self.solution)
        self.summary.warnings += [] if self.rounding else self.search.events
        self.income = damped(study, self._incomes(), self._step(values))
        with self.clock.phase("compile", f"iteration {self.iterations + 1}: moving incomes"):
            model = MovedModel(study, self.compilation.design.parameters, self.income)
            self.compilation = compile_reform(study, model=model)
        self.search = self.new_search(self.compilation.program, study.spec.solver, prove=False)
        self.find(warm_start)
        if self.solution.x is not None:
            self.iterates.append(values.tolist())
            return
        if self.solution.status == "infeasible":
            self._give_up()
        self.income, self.compilation, self.search, self.solution = last

    def _give_up(self) -> None:
        names = list(dict.fromkeys(side.name for side in self.conflict(in_full=False).sides.items))
        self.summary.status = Status.NOT_CONVERGED
        self.summary.warnings.append(
            f"At the incomes of iteration {self.iterations + 1}, no reform meets {listed(names)}. That does not show "
            "that none exists: ease a guarantee, lower behavior.damping, or use `behavior.method: direct`."
        )

    def ties(self, x: Floats) -> Ties:
        """Incomes have settled on this very reform, so it stays."""
        return Ties(x)

    def proof(self) -> tuple[Proof, dict[str, bytes]]:
        return Proof(kind="none", reason=NO_PROOF), {}

    def certificate(self) -> Certificate:
        return super().certificate().model_copy(update={"iterates": self.iterates})
