"""Optimality-based bound tightening: shrinks a box to the part in which its relaxation can still beat the cutoff."""

import math

import highspy
import numpy as np

from taxsolver_cli.arrays import Floats
from taxsolver_cli.compiler.nonlinear.proof import Cut
from taxsolver_cli.compiler.nonlinear.region import Region
from taxsolver_cli.compiler.proof import Tree
from taxsolver_cli.law.symbolic.circuit import Box
from taxsolver_cli.solve.lp.relaxation import Relaxation, Vertex

# As shares of a range: a smaller cut is not worth its place in the proof, and a cut stops this far short.
LEAST_CUT, MARGIN = 0.02, 1e-4
PRIMAL_SIMPLEX = 4


class Tightening:
    """Minimises and maximises each parameter in turn. It takes over the relaxation's solver, which is then spent."""

    def __init__(self, lp: Relaxation, region: Region, cutoff: float) -> None:
        """The cutoff is in the relaxation's scaled terms."""
        self.lp, self.region, self.cutoff, self.box = lp, region, cutoff, region.box
        self.cuts: list[Cut] = []
        self.bound = math.inf
        """The least that the parts cut off can cost."""
        self.solves = 0
        lp.restrict({})
        costly = np.flatnonzero(lp.columns.cost).astype(np.int32)
        lp.highs.addRow(-math.inf, cutoff, len(costly), costly, lp.columns.cost[costly])
        lp.highs.changeColsCost(len(costly), costly, np.zeros(len(costly)))
        lp.highs.setOptionValue("objective_bound", math.inf)
        lp.highs.setOptionValue("simplex_strategy", PRIMAL_SIMPLEX)

    def run(self, positions: list[int], x: Floats) -> None:
        """`x` is the relaxation's optimum. An end that a known point reaches cannot move, and needs no solve."""
        unit, count = self.lp.columns.unit, len(self.box.low)
        seen = np.array([x[:count], x[:count]]) * unit[:count]
        for position in positions:
            for side in (0, 1):
                ends = self.box.low[position], self.box.high[position]
                if self.box.is_empty or not 0 < LEAST_CUT * (ends[1] - ends[0]) < abs(
                    seen[side, position] - ends[side]
                ):
                    continue
                if (point := self._push(position, side)) is not None:
                    seen = np.array([np.minimum(seen[0], point), np.maximum(seen[1], point)])

    def _push(self, position: int, side: int) -> Floats | None:
        highs, box = self.lp.highs, self.box
        width, unit = box.high[position] - box.low[position], self.lp.columns.unit
        highs.changeColCost(position, (1.0 - 2 * side) * unit[position] / width)
        highs.run()
        self.solves += 1
        solution, is_solved = highs.getSolution(), highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        point, duals = np.array(solution.col_value[: len(box.low)]) * unit[: len(box.low)], np.array(solution.row_dual)
        highs.changeColCost(position, 0.0)
        if not is_solved:
            return None
        at = float(point[position] - (1 - 2 * side) * MARGIN * width)
        if (at - box.low[position], box.high[position] - at)[side] > LEAST_CUT * width:
            self._cut(position, at, side, np.maximum(-duals, 0.0))
        return point

    def _cut(self, position: int, at: float, side: int, duals: Floats) -> None:
        """The cutoff's own multiplier turns the others into a bound on the cost. Without it, they are a ray."""
        lp, halves = self.lp, self.region.halves(self.box, position, at)
        low, high = self._scaled(halves[side])
        vertex = lp.as_ray(duals[:-1], low, high) if duals[-1] < 1e-9 else None
        if vertex is None and duals[-1] > 0:
            bound, reduced = lp.bound(multipliers := duals[:-1] / duals[-1], lp.columns.cost, low, high)
            vertex = Vertex(bound, None, multipliers, lp.rows, reduced)
        if vertex is None or vertex.bound < self.cutoff:
            return
        self.cuts.append(Cut(position, at, side, Tree([-1], [vertex.leaf(lp.columns.objective_unit)])))
        self.box, self.bound = halves[1 - side], min(self.bound, vertex.bound)
        if not self.box.is_empty:
            low, high = self._scaled(self.box)
            lp.highs.changeColBounds(position, low[position], high[position])

    def _scaled(self, box: Box) -> tuple[Floats, Floats]:
        lp, count = self.lp, len(box.low)
        unit = lp.columns.unit[:count]
        return np.r_[box.low / unit, lp.low[count:]], np.r_[box.high / unit, lp.high[count:]]
