"""The linear programs of one task in boxes of parameters, and the count of the work that they take."""

import math
from collections.abc import Iterable

import numpy as np

from taxsolver_cli.arrays import Floats
from taxsolver_cli.compiler.nonlinear.region import Region
from taxsolver_cli.errors import SolverError
from taxsolver_cli.law.symbolic.circuit import Box
from taxsolver_cli.solve.branch_and_bound.tree import TreeSearch
from taxsolver_cli.solve.clock import Clock
from taxsolver_cli.solve.lp.pool import Pool, RowName, Task
from taxsolver_cli.solve.lp.relaxation import Relaxation

# The unit of work is one small linear program. So many records, nodes of the law's graph, or nodes of a tree over
# binaries take about as long.
RECORDS_PER_UNIT, EVALUATIONS_PER_UNIT, NODES_PER_UNIT = 25_000, 150_000, 10
NODES_PER_REFORM = 3_000


class BoxPrograms:
    def __init__(self, region: Region, task: Task, clock: Clock, gap: float) -> None:
        self.region, self.program, self.task, self.clock, self.gap = region, region.program, task, clock, gap
        self.useful: list[RowName] = []
        """The rows that held the last reform in place. They are likely to matter in every box."""
        self.spent = -self._evaluations()

    def _evaluations(self) -> float:
        return sum(encloser.work for encloser in self.region.enclosers) / EVALUATIONS_PER_UNIT

    @property
    def work(self) -> float:
        return self.spent + self._evaluations()

    @property
    def has_choices(self) -> bool:
        return any(index not in self.task.fixed for index in self.program.binaries)

    def relaxation(self, box: Box, rows: Iterable[RowName] = (), tangent: bool = False) -> Relaxation:
        """`rows` are built afresh for this box."""
        self.clock.check()
        self.region.enter(box, tangent)
        pool = Pool(self.program)
        pool.add_initial()
        for constraint_id, key in rows:
            pool.add(constraint_id, key)
        self.spent += 1 + sum(len(encloser.household) for encloser in self.region.enclosers) / RECORDS_PER_UNIT
        return Relaxation(pool, self.task, self.clock)

    def choose(
        self, lp: Relaxation, cutoff: float, warm_start: Floats | None, most_nodes: float = math.inf
    ) -> TreeSearch:
        """Branch and bound over the binaries, within one box."""
        tree = TreeSearch(lp, self.gap / 10, keep_proof=most_nodes == math.inf)
        tree.cutoff = lp.columns.scaled(cutoff)
        if warm_start is not None:
            tree.try_binaries(warm_start)
        tree.run(most_nodes)
        self.spent += tree.nodes / NODES_PER_UNIT
        self.clock.check()
        return tree

    def best_point(self, box: Box, warm_start: Floats | None = None, margin: float = 0.0) -> Floats | None:
        """The optimum under the linearisation at the middle of the box; None if there is none.

        It stays `margin` inside the guarantees that held the last reform in place.
        """
        lp = self.relaxation(box, self.useful, tangent=True)
        if margin:
            _keep_inside(lp, margin)
        try:
            x = self.choose(lp, math.inf, warm_start, NODES_PER_REFORM).best if self.has_choices else _optimum(lp)
        except SolverError:
            return None
        if x is not None:
            self.useful = nearly_tight(lp, x / lp.columns.unit[: len(x)])
        return x


def _keep_inside(lp: Relaxation, margin: float) -> None:
    for place, position in enumerate(lp.rows.tolist()):
        if lp.pool.names[position][0].kind in ("guarantee", "hold"):
            lp.limits[place] -= margin
            lp.highs.changeRowBounds(place, -math.inf, lp.limits[place])


def _optimum(lp: Relaxation) -> Floats | None:
    vertex = lp.complete()
    return vertex.x * lp.columns.unit if vertex.x is not None and vertex.meets_rows else None


def nearly_tight(lp: Relaxation, x: Floats, room: float = 1e-7) -> list[RowName]:
    x = np.r_[x, np.zeros(lp.matrix.shape[1] - len(x))]
    return [lp.pool.names[position] for position in lp.rows[lp.matrix @ x - lp.limits > -room].tolist()]
