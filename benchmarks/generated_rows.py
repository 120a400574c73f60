"""The second baseline: `taxsolve` with its search replaced by generated rows on HiGHS's tuned branch and cut.

Rows are generated on the LP relaxation first, and then after each MIP solve, which starts from the best reform so far.
Reading, checking and writing are taxsolve's own. It writes no proof, which is to its advantage.
"""

from collections.abc import Sequence
from contextlib import suppress

from taxsolver_cli.arrays import Floats
from taxsolver_cli.solve.backends.rounds import solve_in_rounds
from taxsolver_cli.solve.branch_and_bound.tree import TreeSearch
from taxsolver_cli.solve.clock import Stopped
from taxsolver_cli.solve.lp.pool import Task
from taxsolver_cli.solve.lp.relaxation import Relaxation
from taxsolver_cli.solve.outcome import Outcome
from taxsolver_cli.solve.search import Search


class GeneratedRows(Search):
    def minimize(self, task: Task, warm_starts: Sequence[Floats] = ()) -> Outcome:
        if task.fixed:
            # With the rules in force fixed, only a linear program is left.
            return super().minimize(task, warm_starts)
        root = TreeSearch(Relaxation(self.pool, task, self.clock), self.options.gap, keep_proof=False)
        with suppress(Stopped):
            root.lp.complete()
            for warm_start in warm_starts:
                root.try_binaries(warm_start)
        return solve_in_rounds(self.pool, task, self.options, self.clock, Outcome("stopped", root.best, root.value))
