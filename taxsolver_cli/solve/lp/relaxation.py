"""The LP relaxation of a task, kept in HiGHS so that each solve is warm-started by the last.

The solver's verdicts are checked. Every lower bound is recomputed from the dual multipliers by weak duality, and
"infeasible" needs a valid Farkas certificate (a dual ray).
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import chain
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from taxsolver_cli.arrays import Floats, Indices, Mask
from taxsolver_cli.compiler.program import TOLERANCE
from taxsolver_cli.compiler.proof import Leaf
from taxsolver_cli.errors import SolverError
from taxsolver_cli.solve.clock import Clock
from taxsolver_cli.solve.lp.model import Columns, stack
from taxsolver_cli.solve.lp.pool import Pool, Task

Status = highspy.HighsModelStatus
OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "simplex_strategy": 1,
    "simplex_scale_strategy": 0,
    "primal_feasibility_tolerance": TOLERANCE,
    "dual_feasibility_tolerance": TOLERANCE,
    "small_matrix_value": 1e-12,
    "allowed_matrix_scale_factor": 20,
}
ROUNDING = 2.0**-53
ROW_TOLERANCE = 2 * TOLERANCE
PROJECTIONS = 8
# Tried in turn when an answer does not hold up.
RESCUES: list[dict[str, Any]] = [
    {},
    {"dual_feasibility_tolerance": 1e-10, "simplex_strategy": 4},
    {"simplex_scale_strategy": 2},
    {"simplex_scale_strategy": 2, "simplex_strategy": 4},
    {"simplex_scale_strategy": 2, "allowed_matrix_scale_factor": 30, "primal_feasibility_tolerance": 1e-10},
    {"simplex_scale_strategy": 4, "primal_feasibility_tolerance": 1e-7, "dual_feasibility_tolerance": 1e-7},
]


@dataclass(frozen=True, eq=False)
class Vertex:
    """The result of one LP solve, in scaled variables."""

    bound: float
    """The lower bound that the multipliers prove. It is infinite if they are a Farkas certificate."""
    x: Floats | None
    """None if the relaxation is infeasible, or no better than the cutoff."""
    multipliers: Floats
    rows: Indices
    """The pool's position of each multiplier's row."""
    reduced: Floats
    meets_rows: bool = True
    """False for a point that HiGHS calls feasible but is not. It can guide a split, and is never a reform."""

    def leaf(self, objective_unit: float) -> Leaf:
        cited, is_ray = self.multipliers.nonzero()[0], self.bound == math.inf
        return Leaf(self.rows[cited], self.multipliers[cited] * (1.0 if is_ray else objective_unit), is_ray)


def set_options(highs: Any, options: dict[str, Any]) -> None:
    for name, value in options.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise SolverError(f"HiGHS refused the option {name}={value}")


class Relaxation:
    """The task as an LP over the rows generated so far, with each binary relaxed to the range from 0 to 1.

    Take "minimise x subject to -x <= -2", with x between 0 and 10. `solve` returns x = 2 and the multiplier 1. The
    reduced cost of x is 1 - 1 = 0, so `bound` proves 0 - 1 * (-2) = 2, less an allowance for rounding. If x could be at
    most 1, the same multiplier would be a Farkas certificate, and the bound infinite.
    """

    def __init__(self, pool: Pool, task: Task, clock: Clock) -> None:
        self.pool, self.task, self.clock = pool, task, clock
        self.highs = highspy.Highs()
        set_options(self.highs, OPTIONS)
        self.rows: Indices = np.zeros(0, np.intp)
        self.limits, self.low, self.high = np.zeros(0), np.zeros(0), np.zeros(0)
        self.matrix = sparse.csr_array((0, 0))
        self._seen = 0
        self._cutoff = math.inf
        pool.add_initial()
        self.columns = Columns.of(pool.program, task.objective)
        self.sync()
        self.restrict({})

    def sync(self) -> None:
        """Take in the variables and rows that the pool has gained."""
        known = len(self.low)
        if len(self.pool.program.variables) > known:
            columns = self.columns = Columns.of(self.pool.program, self.task.objective)
            count = len(columns.unit) - known
            self.highs.addVars(count, columns.low[known:], columns.high[known:])
            self.highs.changeColsCost(count, np.arange(known, known + count, dtype=np.int32), columns.cost[known:])
            self.low, self.high = np.r_[self.low, columns.low[known:]], np.r_[self.high, columns.high[known:]]
            self.matrix.resize((len(self.rows), len(self.low)))
        fresh, self._seen = self.pool.rows_of(self.task, self._seen), len(self.pool.rows)
        block, limits = stack([self.pool.rows[position] for position in fresh], self.columns.unit)
        lower = np.full(len(fresh), -np.inf)
        status = self.highs.addRows(len(fresh), lower, limits, block.nnz, block.indptr, block.indices, block.data)
        if status == highspy.HighsStatus.kError:
            raise SolverError("HiGHS refused a row")
        self.rows, self.limits = np.r_[self.rows, fresh].astype(np.intp), np.r_[self.limits, limits]
        self.matrix = sparse.vstack([self.matrix, block], format="csr")
        self._transposed, self._endless = self.matrix.T, np.flatnonzero(np.isinf(self.columns.high))
        self.raising = self.matrix.maximum(0).T
        """Per variable, the rows that a rise in it may break."""
        ends = np.abs([self.columns.low, self.columns.high])
        self._rounding = ROUNDING * (
            abs(self.matrix) @ np.where(np.isinf(ends), 1.0, ends).max(axis=0) + np.abs(self.limits)
        )
        self.leverage = np.ones(len(self.low))
        """Per variable, the most that a change of 1 moves any row."""
        np.maximum.at(self.leverage, self.matrix.indices, np.abs(self.matrix.data))

    def box(self, fixed: Mapping[int, float]) -> tuple[Floats, Floats]:
        """The lower and upper bounds of the variables, after fixing these and the task's own."""
        low, high = self.columns.low.copy(), self.columns.high.copy()
        for values in (fixed, self.task.fixed):
            if values:
                at = np.fromiter(values, np.intp, len(values))
                low[at] = high[at] = np.fromiter(values.values(), np.float64, len(values))
        return low, high

    def restrict(self, fixed: Mapping[int, float]) -> None:
        low, high = self.box(fixed)
        changed = np.flatnonzero((low != self.low) | (high != self.high)).astype(np.int32)
        self.highs.changeColsBounds(len(changed), changed, low[changed], high[changed])
        self.low, self.high = low, high

    def solve(self, cutoff: float = math.inf) -> Vertex:
        """Stops early once the bound reaches the cutoff."""
        doubtful = []
        for vertex in chain(filter(None, [self._attempt(cutoff)]), self.afresh()):
            if vertex.meets_rows:
                return vertex
            doubtful.append(vertex)
        if doubtful:
            return next(filter(None, map(self._projected, doubtful)), doubtful[0])
        raise SolverError(f"HiGHS gave no answer that holds up (its status: {self.highs.getModelStatus().name})")

    def afresh(self) -> Iterator[Vertex]:
        """Solves again from a cold start under each of the `RESCUES`, and yields the usable answers."""
        for rescue in RESCUES:
            self.highs.clearSolver()
            set_options(self.highs, rescue)
            vertex = self._attempt(math.inf)
            set_options(self.highs, OPTIONS)
            if vertex:
                yield vertex

    def basis(self) -> tuple[Mask, Indices]:
        """Which variables are basic after the last solve, and the rows that are tight."""
        basis, basic = self.highs.getBasis(), highspy.HighsBasisStatus.kBasic
        is_basic = np.array([status == basic for status in basis.col_status], dtype=bool)
        return is_basic, np.flatnonzero([status != basic for status in basis.row_status])

    def complete(self, cutoff: float = math.inf) -> Vertex:
        """Constraint generation: solve and add violated rows, until the point is feasible on all the data."""
        while True:
            self.clock.check()
            vertex = self.solve(cutoff)
            if vertex.x is None or not self.separate(vertex.x):
                return vertex

    def separate(self, x: Floats) -> bool:
        """Adds rows that `x` violates, and says whether the LP has grown."""
        self.pool.separate(x * self.columns.unit[: len(x)], self.task)
        before = len(self.rows)
        if self._seen < len(self.pool.rows):
            self.sync()
        return len(self.rows) > before

    def _attempt(self, cutoff: float) -> Vertex | None:
        highs = self.highs
        if cutoff != self._cutoff:
            highs.setOptionValue("objective_bound", cutoff)
            self._cutoff = cutoff
        highs.run()
        status = highs.getModelStatus()
        if status in (Status.kInfeasible, Status.kModelEmpty) and (ray := self._ray()):
            return ray
        if status not in (Status.kOptimal, Status.kObjectiveBound, Status.kModelEmpty):
            return None
        solution = highs.getSolution()
        multipliers = np.maximum(-np.array(solution.row_dual), 0.0)
        bound, reduced = self.bound(multipliers, self.columns.cost, self.low, self.high)
        if bound >= cutoff:
            return Vertex(bound, None, multipliers, self.rows, reduced)
        if status == Status.kObjectiveBound:
            return self._attempt(math.inf)
        x = np.clip(np.array(solution.col_value), self.low, self.high)
        return Vertex(bound, x, multipliers, self.rows, reduced, self._meets_rows(x))

    def _meets_rows(self, x: Floats) -> bool:
        """HiGHS lets a variable leave its range by its tolerance, which a large coefficient turns into real money."""
        excess = self.matrix @ x - self.limits
        if excess.max(initial=0.0) <= ROW_TOLERANCE:
            return True
        rounding = 8 * ROUNDING * (abs(self.matrix) @ np.abs(x) + np.abs(self.limits))
        return bool((excess <= ROW_TOLERANCE + rounding).all())

    def _projected(self, vertex: Vertex) -> Vertex | None:
        """The point moved onto the rows that it breaks, by the least change in its continuous variables."""
        x, active = vertex.x, np.zeros(len(self.rows), dtype=bool)
        assert x is not None
        free = ~self.columns.binary & (self.low < self.high)
        for _ in range(PROJECTIONS):
            excess = self.matrix @ x - self.limits
            active |= excess > 0
            rows = self.matrix[np.flatnonzero(active)].toarray() * free
            lengths = np.maximum(np.linalg.norm(rows, axis=1), TOLERANCE)
            moved = x - np.linalg.lstsq(rows / lengths[:, None], excess[active].clip(0) / lengths)[0] * free
            x = np.clip(moved, self.low, self.high)
            free &= x == moved
            if self._meets_rows(x):
                return replace(vertex, x=x, meets_rows=True)
        return None

    def _ray(self) -> Vertex | None:
        rays = (self.as_ray(multipliers, self.low, self.high) for multipliers in self._candidate_rays())
        return next(filter(None, rays), None)

    def as_ray(self, multipliers: Floats, low: Floats, high: Floats) -> Vertex | None:
        """Checks a Farkas certificate: None unless the multipliers prove the box infeasible despite rounding."""
        if not multipliers.any():
            return None
        multipliers = multipliers / multipliers.max()
        if len(self._endless):
            # An unbounded variable can always satisfy its rows, so any multiplier on them is noise.
            multipliers[self.matrix[:, self._endless[np.isinf(high[self._endless])]].nonzero()[0]] = 0.0
        bound, reduced = self.bound(multipliers, 0.0, low, high)
        holds = bound > 8 * multipliers @ self._rounding
        return Vertex(math.inf, None, multipliers, self.rows, reduced) if holds else None

    def _candidate_rays(self) -> Iterator[Floats]:
        _, found, ray = self.highs.getDualRay()
        if found:
            yield np.maximum(-np.asarray(ray), 0.0)
        # HiGHS gives no ray for a row that no variable can help.
        least = self.matrix.maximum(0) @ self.low + self.matrix.minimum(0) @ np.minimum(self.high, 1e30)
        yield 1.0 * (least - self.limits > TOLERANCE)

    def bound(self, multipliers: Floats, cost: Floats | float, low: Floats, high: Floats) -> tuple[float, Floats]:
        """The Lagrangian lower bound and the reduced costs. By weak duality it is valid for any multipliers >= 0.

        Each variable is put at the end of its range that its reduced cost favours.
        """
        reduced = self._transposed @ multipliers + cost
        if len(self._endless) and np.ndim(cost) and (short := reduced[self._endless].min()) < 0:
            # An elastic slack has no upper bound, so the multipliers shrink until its reduced cost is not negative.
            own = self.columns.cost[self._endless].min()
            multipliers = multipliers * (own / (own - short) * (1 - 1e-12))
            reduced = self._transposed @ multipliers + cost
        bound = reduced @ np.where(reduced < 0, high, low) - multipliers @ self.limits
        return float(bound - multipliers @ self._rounding), reduced

    def with_exact_bound(self, vertex: Vertex) -> Vertex:
        """The bound in rational arithmetic. It is slower, but needs no allowance, which grows with the multipliers."""
        if not math.isfinite(vertex.bound):
            return vertex
        pull, limit = [Fraction(0)] * len(self.low), Fraction(0)
        for row in np.flatnonzero(vertex.multipliers).tolist():
            multiplier, entries = Fraction(vertex.multipliers[row]), slice(*self.matrix.indptr[row : row + 2])
            limit += multiplier * Fraction(self.limits[row])
            for column, value in zip(self.matrix.indices[entries], self.matrix.data[entries], strict=True):
                pull[column] += multiplier * Fraction(value)
        costs = [Fraction(cost) for cost in self.columns.cost]
        share = min([Fraction(1), *(costs[j] / -pull[j] for j in self._endless if pull[j] < 0)])
        reduced = [cost + share * part for cost, part in zip(costs, pull, strict=True)]
        ends = zip(reduced, self.low, self.high, strict=True)
        bound = sum(cost * Fraction(high if cost < 0 else low) for cost, low, high in ends) - share * limit
        return replace(vertex, bound=max(vertex.bound, math.nextafter(float(bound), -math.inf)))

    def without_rows(self, fixed: Mapping[int, float]) -> Vertex:
        """The bound that the ranges alone give, for a node on which HiGHS fails."""
        multipliers = np.zeros(len(self.rows))
        bound, reduced = self.bound(multipliers, self.columns.cost, *self.box(fixed))
        return Vertex(bound, None, multipliers, self.rows, reduced)
