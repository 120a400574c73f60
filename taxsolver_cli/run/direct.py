"""A reform in which law and earnings are solved for together."""

from dataclasses import replace

from taxsolver_cli.arrays import Floats
from taxsolver_cli.compiler.compilation import Compilation
from taxsolver_cli.compiler.effects import DirectModel
from taxsolver_cli.compiler.objectives import counts_rules
from taxsolver_cli.compiler.program import ConstraintId, Program
from taxsolver_cli.errors import InputError
from taxsolver_cli.run.reform import ReformRun, WarmStart
from taxsolver_cli.solve.backends.choose import is_installed
from taxsolver_cli.solve.lp.pool import Pool, Task
from taxsolver_cli.solve.prices import shadow_prices
from taxsolver_cli.solve.quadratic.descent import Descent
from taxsolver_cli.solve.quadratic.tangents import Linearised, completed
from taxsolver_cli.solve.search import Search
from taxsolver_cli.spec.models.reform import SolverOptions


class DirectRun(ReformRun):
    """Where no marginal rate of anybody who responds is open, the program is linear and is solved as any other."""

    def new_search(self, program: Program, solver: SolverOptions, prove: bool) -> Search:
        if not program.squares:
            return super().new_search(program, solver, prove)
        if program.headcounts:
            cause = "the direct method cannot count losers or the poor"
            raise InputError(self.study.reform.problem(("behavior",), cause, "Use `method: fixed_point`."))
        if not is_installed("scip"):
            cause = "the direct method needs the solver SCIP, which is not installed"
            remedy = "Install it with: pip install pyscipopt. Or use `method: fixed_point`, which works on any solver."
            raise InputError(self.study.reform.problem(("behavior", "method"), cause, remedy))
        from taxsolver_cli.solve.quadratic.search import QuadraticSearch

        models = (c.model for c in (self.compilation, *self.compilation.scenarios.values()))
        model = next(each for each in models if isinstance(each, DirectModel) and each.responding.rows.count)
        centre = model.responding.least_response()
        centre = centre.clip(*(end[: len(centre)] for end in program.box()))
        return QuadraticSearch(program, solver.model_copy(update={"name": "scip"}), self.clock, centre)

    def solve(self, warm_start: WarmStart) -> None:
        asked = self.study.spec.solver
        if "name" in asked.model_fields_set and asked.name != self.search.options.name:
            self.summary.warnings.append(
                f"The direct method needs SCIP, which is used in place of {asked.name}. "
                "`behavior.method: fixed_point` works on any solver."
            )
        super().solve(warm_start)

    def write_model(self) -> None:
        super().write_model()
        if (path := self.options.write_model) and self.compilation.program.squares:
            from taxsolver_cli.solve.backends.model_file import add_squares

            add_squares(self.compilation.program, path)

    def rounded_values(self, x: Floats) -> Floats | None:
        from taxsolver_cli.solve.rounding import round_schedule

        if not self.compilation.program.squares:
            return super().rounded_values(x)
        compilation, search, x = self._around(x)
        values = round_schedule(compilation, search, x, self.is_tied)
        self.search.events += search.events
        return values

    def prices(self, x: Floats) -> dict[ConstraintId, float] | None:
        """Prices are those of the first objective, so they are read at its own optimum for these rules."""
        program = self.compilation.program
        if program.squares and len(program.objectives) > 1 and not counts_rules(program.objectives[0].name):
            first = Descent(self.search.pool, Task(program.objectives[0].linear_near(completed(program, x))))
            first.descend(completed(program, x), self.clock)
            x = x if first.x is None else first.x
        return shadow_prices(*self._around(x))

    def pool_around(self, x: Floats) -> tuple[Pool, Floats]:
        _, search, x = self._around(x)
        return search.pool, x

    def _around(self, x: Floats) -> tuple[Compilation, Search, Floats]:
        """The linear program around a point. Its every schedule meets the guarantees with earnings responding."""
        program = self.compilation.program
        if not program.squares:
            return self.compilation, next(self.search.around(x)), x
        linear = Linearised(self.search.pool, x := completed(program, x))
        linear.objectives = [linear.objective(objective) for objective in program.objectives]
        search = linear.search(self.study.spec.solver.gap, self.clock)
        search.pool.add_initial()
        return replace(self.compilation, program=linear), search, x
