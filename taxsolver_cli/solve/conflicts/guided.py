"""Feasibility tests that take the left side of one of their own rows as the objective.

Without an objective every node has the same bound, so branching is blind and the simplex wanders. Minimising a total
such as the loss of revenue gives both a direction, and a node is closed once its bound passes the row's limit.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from taxsolver_cli.arrays import Floats
from taxsolver_cli.compiler.program import ConstraintId, LinearExpr, Listed, Objective, Row
from taxsolver_cli.compiler.proof import cited_rows
from taxsolver_cli.solve.branch_and_bound.tree import TreeSearch
from taxsolver_cli.solve.clock import Stopped
from taxsolver_cli.solve.intervals.search import fine_grids
from taxsolver_cli.solve.lp.pool import RowName, Task
from taxsolver_cli.solve.lp.relaxation import Relaxation
from taxsolver_cli.solve.parts import SearchInParts
from taxsolver_cli.solve.search import OWN_NODES, Search

# A bound must pass the row's limit by this much, which is far more than the tolerance of a reform.
MARGIN = 1e-6


class _UntilFeasible(TreeSearch):
    """The objective is a row's excess over its limit. The row itself stays, so the first incumbent ends the search."""

    def __init__(self, lp: Relaxation) -> None:
        super().__init__(lp, 0.0, keep_proof=True)
        self.cutoff = lp.columns.scaled(MARGIN)

    def offer(self, x: Floats) -> None:
        self.best, self.cutoff = x, -math.inf


class GuidedTests:
    """Tests variants of one reform. What branching has learnt in one test carries over to the next."""

    def __init__(self) -> None:
        self.learnt: dict[str, Floats] = {}

    def decide(
        self, search: Search, task: Task, sides: Sequence[ConstraintId], warm_starts: Sequence[Floats]
    ) -> Floats | list[RowName] | None:
        """A feasible point, or the rows that rule one out. None if the task is left to the usual search."""
        if not (guide := _guide(search, task, sides)):
            return None
        side, row = guide
        excess = Objective(side.name, LinearExpr.of(row.columns, row.values, -row.limit))
        tree = _UntilFeasible(Relaxation(search.pool, replace(task, objective=excess), search.clock))
        with suppress(Stopped):
            for warm_start in warm_starts:
                tree.try_binaries(warm_start)
        if tree.best is None:
            self._run(tree)
        if tree.best is not None:
            return tree.best
        if tree.node_queue or tree.closed_bound < tree.cutoff:
            return None
        return [(side, 0), *(search.pool.names[position] for position in cited_rows([tree.root.as_proof()]))]

    def _run(self, tree: TreeSearch) -> None:
        names, costs = [variable.name for variable in tree.lp.pool.program.variables], tree.costs
        costs.gain, costs.moved = np.stack([self.learnt.get(name, np.zeros((2, 2))) for name in names], axis=-1)
        tree.run(OWN_NODES)
        self.learnt |= dict(zip(names, np.moveaxis(np.array([costs.gain, costs.moved]), -1, 0), strict=False))


def _guide(search: Search, task: Task, sides: Sequence[ConstraintId]) -> tuple[ConstraintId, Row] | None:
    """The widest bound on a total, if the task is one for the branch and bound over binaries."""
    program = search.program
    if not isinstance(search, SearchInParts) or search.options.name != "highs" or program.squares or program.growth:
        return None
    totals = [
        (side, block.rows[0])
        for side in sides
        if task.uses(side) and isinstance(block := program.blocks.get(side), Listed) and len(block.rows) == 1
        if not any(program.variables[column].binary for column in block.rows[0].columns)
    ]
    if not totals or not program.binaries or fine_grids(program, task):
        return None
    return max(totals, key=lambda total: len(total[1].columns))
