"""A reform whose guarantees hold under the true schedule, at the incomes that it calls forth."""

from taxsolver_cli.report.words import listed
from taxsolver_cli.results.entries import Proof
from taxsolver_cli.run.reform import ReformRun, WarmStart
from taxsolver_cli.solve.nonlinear.local import LocalSearch

NO_PROOF = (
    "These earnings responses are beyond the global search, so a local one was used. It shows neither that a reform "
    "is best nor that none exists."
)


class SimulatedRun(ReformRun):
    def solve(self, warm_start: WarmStart) -> None:
        super().solve(warm_start)
        if isinstance(self.search, LocalSearch) and self.solution.x is None and self.search.in_the_way:
            names = listed([f"{side.name}.{side.key}".rstrip(".") for side in self.search.in_the_way])
            self.summary.warnings.append(f"The search came to a stop on {names}. Try easing a guarantee named here.")

    def proof(self) -> tuple[Proof, dict[str, bytes]]:
        region = self.compilation.program.region
        return (Proof(kind="none", reason=NO_PROOF), {}) if region and region.linearised else super().proof()
