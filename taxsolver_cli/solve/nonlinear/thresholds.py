"""The search over boxes where only thresholds are nonlinear. Rates and amounts are left to the linear programs."""

import math
from itertools import pairwise

import numpy as np

from taxsolver_cli.arrays import Floats
from taxsolver_cli.compiler.nonlinear.knots import Knots, Thresholds
from taxsolver_cli.compiler.nonlinear.proof import Split
from taxsolver_cli.errors import SolverError
from taxsolver_cli.law.symbolic.circuit import Box
from taxsolver_cli.solve.lp.relaxation import Relaxation, Vertex
from taxsolver_cli.solve.nonlinear.boxes import NODES_PER_REFORM, BoxPrograms, nearly_tight
from taxsolver_cli.solve.nonlinear.branching import FINEST
from taxsolver_cli.solve.nonlinear.branching import _off_step as off_step
from taxsolver_cli.solve.nonlinear.descent import NARROWEST, Descent
from taxsolver_cli.solve.nonlinear.tree import BoxTree, Node

# Each step of a descent narrows the intervals to this share.
NARROWING = 0.1
# Where a rise sits at one place, a split cuts off what lies more than this many knots away from it.
KNOTS_KEPT = 2.5
# Thresholds that meet are moved apart by this share of their size.
APART = 1e-6


def _shares(knots: Knots, x: Floats) -> Floats:
    return np.maximum(sum(x[columns] for columns in knots.shares.columns.values()), 0.0)


def _at_centres(thresholds: Thresholds, x: Floats) -> Floats:
    """The same point with each threshold at the mean of its knots, weighted by their shares."""
    moved = x.copy()
    for position in thresholds.positions:
        own = [knots for knots in thresholds.knots if knots.shares.threshold == position]
        if (shares := np.sum([_shares(knots, x) for knots in own], axis=0)).any():
            moved[position] = np.clip(shares @ own[0].at / shares.sum(), own[0].at[0], own[0].at[-1])
    return moved


class ThresholdDescent(Descent):
    """Solves the relaxation in ever narrower intervals around its own answer."""

    def __init__(self, programs: BoxPrograms, ranges: Box, thresholds: Thresholds) -> None:
        super().__init__(programs, ranges)
        self.thresholds, self.is_held = thresholds, np.isin(np.arange(self.count), thresholds.positions)
        self.width = np.where(self.is_held, ranges.high - ranges.low, 0.0)

    def reform_at(self, x: Floats) -> Floats | None:
        x = self._inside(x)
        for order in self.thresholds.orders:
            x[order] = np.sort(x[order])
            for lower, upper in pairwise(order):
                if steps := self.steps.get(upper):
                    below = self.steps[lower].nearest(x[lower]) if lower in self.steps else x[lower]
                    x[upper] = max(x[upper], steps.above(below))
                else:
                    x[upper] = max(x[upper], x[lower] + APART * (abs(x[lower]) + self.width[upper]))
        return super().reform_at(x)

    def reform_near(self, start: Floats, radius: float, to_beat: float, precision: float) -> Floats | None:
        x, value = self._inside(start), -math.inf
        while radius > NARROWEST:
            if (ahead := self._relaxed_around(x, radius)) is None:
                return None
            before, value = value, self.objective.expr(ahead)
            x, radius = _at_centres(self.thresholds, ahead), radius * NARROWING
            if value >= to_beat:
                return None
            if abs(value - before) <= precision or all(knots.is_exact for knots in self.thresholds.knots):
                break
        return self.reform_at(x)

    def _relaxed_around(self, x: Floats, radius: float) -> Floats | None:
        programs, box = self.programs, self.ranges
        for at in self.thresholds.positions:
            low, high = x[at] - radius * self.width[at], x[at] + radius * self.width[at]
            if steps := self.steps.get(at):
                low, high = steps.at_or_below(low), steps.at_or_above(high)
            box = box.narrowed(at, low, high)
        try:
            lp = programs.relaxation(box, programs.useful)
            return programs.choose(lp, math.inf, None, NODES_PER_REFORM).best
        except SolverError:
            return None


class ThresholdTree(BoxTree):
    def __init__(self, programs: BoxPrograms, ranges: Box, effort: float, thresholds: Thresholds) -> None:
        super().__init__(programs, ranges, effort)
        self.thresholds, self.descent = thresholds, ThresholdDescent(programs, ranges, thresholds)

    def _look_for_reform(self, node: Node) -> None:
        assert node.x is not None
        if node.split is None or node.bound + node.error / 2 < self.cutoff or node.error < self.value - self.cutoff:
            self._offer(self.descent.reform_at(node.x))

    def _errors(self, lp: Relaxation, vertex: Vertex) -> tuple[Floats, Floats]:
        """Per parameter, what the bound owes to spreading a rise, and what to the distance between knots."""
        assert vertex.x is not None
        spread, coarse = np.zeros((2, len(self.ranges.low)))
        cited = np.flatnonzero(vertex.multipliers)
        weighted = lp.matrix[cited].toarray() * vertex.multipliers[cited, None]
        for knots in self.thresholds.knots:
            for columns in knots.shares.columns.values():
                if (shares := vertex.x[columns]).any() and knots.at[0] < knots.at[-1]:
                    rows, places = weighted[:, columns], np.arange(len(columns))
                    merged = np.maximum(1 - np.abs(places - shares @ places / shares.sum()), 0.0) * shares.sum()
                    spread[knots.shares.threshold] += np.abs(rows @ (shares - merged)).sum()
                    bends = np.pad(np.abs(np.diff(rows, 2)).sum(axis=0), 1, mode="edge")
                    coarse[knots.shares.threshold] += bends @ shares / 4
        # Marginal rates and persons' incomes come from enclosures, which have errors of their own.
        coarse[list(self.region.basis.parameters)] += np.abs(weighted[:, self._error_columns]).sum(axis=0)
        return spread, coarse

    @property
    def _error_columns(self) -> slice:
        return slice(self.region.stop - len(self.region.basis.parameters), self.region.stop)

    def _error(self, lp: Relaxation, vertex: Vertex) -> float:
        return 0.0 if vertex.x is None else float(np.sum(self._errors(lp, vertex)))

    def _prepare_split(self, node: Node, lp: Relaxation, vertex: Vertex) -> None:
        assert vertex.x is not None
        (spread, coarse), unit = self._errors(lp, vertex), lp.columns.objective_unit
        node.x, node.rows = _at_centres(self.thresholds, vertex.x * lp.columns.unit), nearly_tight(lp, vertex.x)
        box = node.box if (ordered := self.thresholds.in_order(node.box)).is_empty else ordered
        width = np.where(self.descent.is_held, box.high - box.low, 0.0)
        width *= width > FINEST * np.maximum(-self.ranges.low, self.ranges.high)
        errors = (spread + coarse) * (width > 0)
        node.error = float(errors.sum()) * unit
        missing = self.cutoff - node.bound if self.best is not None else self.programs.gap * self._size
        if node.error > missing / 10:
            at = int(errors.argmax())
            node.split = Split(at, self._place(at, box, node.x[at], spread[at] > 2 * coarse[at]))
        elif split := off_step(self.region, box, np.where(self.descent.is_held, box.low, node.x[: len(width)])):
            node.split = split
        elif width.any():
            at = int((width / np.where(width > 0, self.descent.width, 1.0)).argmax())
            node.split = Split(at, float(box.middle[at]))

    def _place(self, at: int, box: Box, centre: float, is_spread: bool) -> float:
        low, high = box.low[at], box.high[at]
        cell = (high - low) / len(self.thresholds.knots[0].at)
        if not is_spread:
            centre += KNOTS_KEPT * cell * (1 if centre < box.middle[at] else -1)
        return float(np.clip(centre, low + cell, high - cell))
