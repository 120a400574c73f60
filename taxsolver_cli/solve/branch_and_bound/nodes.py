"""Solves the LP of one node of a tree search: on a dense tableau where that is quick, else on HiGHS."""

from collections.abc import Mapping

import numpy as np

from taxsolver_cli.solve.lp.relaxation import Relaxation, Vertex
from taxsolver_cli.solve.lp.tableau import Basis, DenseLp, Tableau

Start = Tableau | Basis | None
# A dense pivot grows with the square of the variables, and a sparse one does not.
DENSE_VARIABLES = 400
DENSE_ENTRIES = 2_000_000
PIVOTS_PER_VARIABLE = 5
# The tableau's own value includes its cost perturbation, so it goes a little past the cutoff.
OVERSHOOT = 1e-5
DRIFT = 1e-4


class NodeSolver:
    def __init__(self, lp: Relaxation) -> None:
        self.lp = lp
        self.dense: DenseLp | None = None
        self.solves = self.failures = 0

    def solve(self, fixed: Mapping[int, float], start: Start, cutoff: float) -> tuple[Vertex, Start]:
        """Solves a node from the warm start of an ancestor. Returns the vertex, and a warm start for its children."""
        self.solves += 1
        if start and len(start.fixed) == len(self.lp.low) and (dense := self._dense()):
            if found := self._on_tableau(dense, fixed, start, cutoff):
                return found
            self.failures += 1
        self.lp.restrict(fixed)
        vertex = self.lp.solve(cutoff)
        return vertex, self.start_at(vertex)

    def start_at(self, vertex: Vertex) -> Start:
        """The basis of the vertex that HiGHS has just found."""
        lp = self.lp
        if vertex.x is None or not lp.columns.binary.any() or not (dense := self._dense()):
            return None
        is_basic, tight = lp.basis()
        return dense.basis_at(vertex.x, is_basic, tight, dense.fixed_moves(lp.low, lp.high))

    def _dense(self) -> DenseLp | None:
        """None where a tableau would be too large, or has failed too often."""
        lp, (rows, width) = self.lp, self.lp.matrix.shape
        if width > DENSE_VARIABLES or rows * width > DENSE_ENTRIES or self.failures > 20 + self.solves // 10:
            return None
        if self.dense is None or self.dense.shape != (rows, width):
            self.dense = DenseLp(lp.matrix.toarray(), lp.limits, lp.columns.cost, lp.columns.low, lp.columns.high)
        return self.dense

    def _on_tableau(
        self, dense: DenseLp, fixed: Mapping[int, float], start: Tableau | Basis, cutoff: float
    ) -> tuple[Vertex, Start] | None:
        """Solves the node by the dense dual simplex. Returns None if the multipliers do not confirm the answer."""
        lp, (low, high) = self.lp, self.lp.box(fixed)
        try:
            tableau = start.copy(dense) if isinstance(start, Tableau) else Tableau.at(dense, start)
        except np.linalg.LinAlgError:
            return None
        moves = dense.fixed_moves(low, high)
        ending, multipliers = tableau.solve(moves, cutoff + OVERSHOOT, PIVOTS_PER_VARIABLE * dense.width + 50)
        if ending == "ray":
            ray = lp.as_ray(multipliers, low, high)
            return (ray, None) if ray else None
        if not dense.cost.any():
            # Without an objective the multipliers only reflect the cost perturbation, and the bound is 0 anyway.
            multipliers[:] = 0.0
        bound, reduced = lp.bound(multipliers, lp.columns.cost, low, high)
        if bound >= cutoff:
            return Vertex(bound, None, multipliers, lp.rows, reduced), None
        if ending == "solved" and (not dense.cost.any() or abs(bound - tableau.value) < DRIFT * (1 + abs(bound))):
            tableau.trim()
            return Vertex(bound, np.clip(tableau.point(), low, high), multipliers, lp.rows, reduced), tableau
        return None
