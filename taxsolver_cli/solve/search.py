"""Minimises one task at a time over a Program, with whichever method the solver options ask for."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from taxsolver_cli.arrays import Floats
from taxsolver_cli.compiler.program import LEAST_GAP, Program
from taxsolver_cli.compiler.proof import Tree, cited_rows
from taxsolver_cli.errors import SolverError
from taxsolver_cli.solve.branch_and_bound.tree import TreeSearch
from taxsolver_cli.solve.clock import Clock, Stopped
from taxsolver_cli.solve.lp.pool import Pool, RowName, Task
from taxsolver_cli.solve.lp.relaxation import Relaxation
from taxsolver_cli.solve.outcome import Outcome, cutoff
from taxsolver_cli.spec.models.reform import SolverOptions

# A tree that is still widening after this many nodes is of a kind where HiGHS's cuts and presolve pay.
OWN_NODES = 5_000
# A node on a dense tableau takes a fraction of the time, so such a tree gets so many times as many.
DENSE_ALLOWANCE = 3
# Unless the gaps of its open nodes have shrunk to this share of their sum, within the last fifth of that many nodes.
CLOSING = 0.85
SIDE_GAP = 1e-6
NODES_PER_CLOCK_CHECK = 100


class Search:
    """Minimises tasks over one Program. They share a `Pool`, so rows generated for one task warm-start the next.

        search = Search(program, SolverOptions(), Clock(), prove=True)
        outcome = search.minimize(Task(program.objectives[0]))

    An optimal outcome has the solution `x`, its `value`, a lower `bound` within the gap, and the `proof` of that bound.
    The built-in branch and bound goes first. An outside solver takes over if one is named, or if the tree keeps
    widening.
    """

    lexicographic_room = 0.0
    """How far later objectives may take an optimum beyond its slack, as a share of its unit."""

    def __init__(self, program: Program, options: SolverOptions, clock: Clock, prove: bool = False) -> None:
        self.program, self.options, self.clock, self.prove = program, options, clock, prove
        self.pool = Pool(program)
        self.events: list[str] = []
        """What the user should know about how the search went."""

    def minimize(self, task: Task, warm_starts: Sequence[Floats] = ()) -> Outcome:
        """`warm_starts` are points whose binaries are worth trying first. They need not be feasible."""
        tree = TreeSearch(Relaxation(self.pool, task, self.clock), self.options.gap, self.prove)
        with suppress(Stopped):
            for warm_start in warm_starts:
                tree.try_binaries(warm_start)
        if self.options.name == "highs":
            outcome = self._while_promising(tree)
            if outcome.status != "stopped":
                return outcome
        else:
            outcome = tree.run(1)
        if self.clock.stop:
            return outcome
        # Imported only now: loading PuLP takes longer than solving a small reform.
        from taxsolver_cli.solve.backends.rounds import solve_in_rounds

        answer = solve_in_rounds(self.pool, task, self.options, self.clock, outcome)
        if outcome.status != "stopped":
            return outcome
        if answer.status == "optimal":
            return replace(answer, prove=partial(self._finish, tree, answer) if self.prove else None)
        # Solvers have called feasible models infeasible, so that verdict is never left to them.
        return answer if self.clock.stop else self._finish(tree, answer)

    def _while_promising(self, tree: TreeSearch) -> Outcome:
        outcome, nodes = tree.run(0.8 * OWN_NODES), OWN_NODES
        if outcome.status == "stopped" and tree.solver.is_dense:
            nodes *= DENSE_ALLOWANCE
            outcome = tree.run(0.8 * nodes)
        widest = tree.open_nodes
        while outcome.status == "stopped" and not self.clock.stop:
            open_gap = tree.open_gap
            outcome = tree.run(tree.nodes + 0.2 * nodes)
            if tree.open_nodes >= widest and tree.open_gap >= CLOSING * open_gap:
                break
        return outcome

    def _finish(self, tree: TreeSearch, answer: Outcome, seconds: float = math.inf) -> Outcome:
        """Prove the solver's answer, or close the gap that its tolerances left."""
        tree.lp.sync()
        if answer.x is not None:
            tree.offer(answer.x)
        deadline, outcome = self.clock.elapsed + seconds, tree.run(tree.nodes)
        while outcome.status == "stopped" and not self.clock.stop and self.clock.elapsed < deadline:
            outcome = tree.run(tree.nodes + NODES_PER_CLOCK_CHECK)
        beaten = outcome.value < cutoff(tree.objective, answer.value, self.options.gap)
        if beaten and answer.status != "stopped":
            self.events.append(
                f"The proof search beat {self.options.name} on {tree.objective.name}: {outcome.value:,.10g} against "
                f"{f'{answer.value:,.10g}' if answer.x is not None else 'no reform at all'}. The better reform is used."
            )
            return outcome
        if outcome.status == "stopped":
            return answer if answer.status != "stopped" else replace(outcome, bound=max(outcome.bound, answer.bound))
        if answer.status == "optimal" and tree.objective.gap(answer.value, outcome.bound) <= max(
            self.options.gap, LEAST_GAP
        ):
            # Later objectives were held to the solver's value, so that one stays.
            return replace(outcome, x=answer.x, value=answer.value)
        return outcome

    def locally(self) -> "Search":
        """A search that may keep to the neighbourhood of its warm start, where a global one would cost too much."""
        return self

    def around(self, x: Floats) -> Iterator["Search"]:
        """The search for a reform's ties, prices and rounding. Any further ones give rounding ever more room."""
        yield self

    def as_side_search(self) -> None:
        """For a question about a conflict. A loose gap is meant for objectives, and would overstate a concession."""
        self.options = self.options.model_copy(update={"gap": min(self.options.gap, SIDE_GAP)})

    def cited(self, outcome: Outcome, task: Task) -> list[RowName]:
        """The rows that rule a task out."""
        positions = cited_rows([outcome.proof]).tolist() if isinstance(outcome.proof, Tree) else self.pool.rows_of(task)
        return [self.pool.names[position] for position in positions]

    def multipliers(self, task: Task, x: Floats) -> dict[int, float] | None:
        """The optimal dual values of a task whose binaries are all fixed, by the position of their row in the pool."""
        lp = Relaxation(self.pool, task, self.clock)
        try:
            vertex = lp.complete()
        except SolverError:
            return None
        leaf = vertex.leaf(lp.columns.objective_unit)
        return None if leaf.is_ray else dict(zip(leaf.rows.tolist(), leaf.multipliers.tolist(), strict=True))
