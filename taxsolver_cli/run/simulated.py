"""A reform whose guarantees hold under the true schedule, at the incomes that it calls forth."""

from taxsolver_cli.compiler.program import Program
from taxsolver_cli.report.words import listed
from taxsolver_cli.results.entries import Proof
from taxsolver_cli.run.reform import ReformRun, WarmStart
from taxsolver_cli.solve.nonlinear.local import LocalSearch
from taxsolver_cli.solve.search import Search
from taxsolver_cli.spec.models.reform import SolverOptions

NO_PROOF = (
    "These earnings responses are beyond the global search, so a local one was used. It shows neither that a reform "
    "is best nor that none exists."
)


class SimulatedRun(ReformRun):
    def new_search(self, program: Program, solver: SolverOptions, prove: bool) -> Search:
        if not (program.region and program.region.linearised):
            return super().new_search(program, solver, prove)
        return LocalSearch(program, solver.model_copy(update={"gap": program.allowed_gap(solver)}), self.clock)

    def solve(self, warm_start: WarmStart) -> None:
        super().solve(warm_start)
        if isinstance(self.search, LocalSearch) and self.solution.x is None and self.search.in_the_way:
            names = listed([f"{side.name}.{side.key}".rstrip(".") for side in self.search.in_the_way])
            self.summary.warnings.append(f"The search could not meet all of {names}. Try easing one of them.")

    def proof(self) -> tuple[Proof, dict[str, bytes]]:
        return (Proof(kind="none", reason=NO_PROOF), {}) if isinstance(self.search, LocalSearch) else super().proof()
