"""The generated rows of a quadratic Program as a model for SCIP, centred on the incumbent.

SCIP's tolerance is relative to a row's limit, and a square's is absolute. Measured from a point near the optimum, both
the limits and the squares are nearly zero there, so the same tolerance costs far less of the gap.
"""

from dataclasses import replace
from typing import Any, Protocol

import numpy as np
from pyscipopt import SCIP_EVENTTYPE, quicksum
from scipy import sparse

from taxsolver_cli.arrays import Floats
from taxsolver_cli.compiler.program import LinearExpr
from taxsolver_cli.compiler.records import RecordRows
from taxsolver_cli.compiler.responses.squares import SharedRate, square_range
from taxsolver_cli.errors import SolverError
from taxsolver_cli.solve.backends.problem import Answer, Request
from taxsolver_cli.solve.backends.scip import build, run
from taxsolver_cli.solve.lp.model import WorkingModel
from taxsolver_cli.solve.lp.pool import Pool, Task
from taxsolver_cli.solve.quadratic.tangents import completed

SQUARE_UNIT = 2.0**-6


class Centred:
    """Each variable but a binary stands for its change, and each square's for the square of its expression's change."""

    def __init__(self, pool: Pool, task: Task, centre: Floats | None) -> None:
        program, plain = pool.program, WorkingModel.of(pool, task)
        columns, at = plain.columns, completed(program, np.zeros(0) if centre is None else centre)
        self.constraint_id = np.where(columns.binary, 0.0, at)
        self.start = None if centre is None else at - self.constraint_id
        low, high = columns.low - self.constraint_id / columns.unit, columns.high - self.constraint_id / columns.unit
        change = sparse.diags_array(columns.unit).tolil()
        self.roots: dict[int, tuple[LinearExpr, float, float]] = {}
        """Per square: the linear expression of the scaled variables that it is the square of, and its range."""
        for column, expr in program.squares:
            middle, size = expr(at), SQUARE_UNIT**0.5
            root = LinearExpr({c: value * columns.unit[c] / size for c, value in expr.terms.items()})
            least, most = ((end - middle) / size for end in _range(pool, task, expr))
            self.roots[column] = root, least, most
            low[column], high[column] = square_range(least, most)
            change[column, column] = SQUARE_UNIT
            change[column, list(root.terms)] = [2 * middle * size * value for value in root.terms.values()]
        self.change = sparse.csr_array(change)
        scaled, shift = sparse.diags_array(1 / columns.unit) @ self.change, self.constraint_id / columns.unit
        constant = columns.value(float(columns.cost @ shift))
        columns = replace(columns, low=low, high=high, cost=columns.cost @ scaled, objective_constant=constant)
        self.model = WorkingModel(columns, sparse.csr_array(plain.matrix @ scaled), plain.limits - plain.matrix @ shift)

    def point(self, scaled: Floats) -> Floats:
        """In the Program's own terms."""
        return self.constraint_id + self.change @ scaled


def _range(pool: Pool, task: Task, expr: LinearExpr) -> tuple[float, float]:
    """The narrower the range of a rate, the closer the chord of its square, so guarantees on rates count here."""
    low, high = pool.program.span(expr)
    ends = {-1.0: -low, 1.0: high}
    for constraint_id, block in pool.program.blocks.items():
        if not (isinstance(block, RecordRows) and isinstance(expr, SharedRate) and task.uses(constraint_id)):
            continue
        if block.bound.measure == "marginal_rate" and block.scenario == expr.scenario and not block.elastic_slack.terms:
            bound, persons = block.bound, expr.persons
            for mask in (bound.covered, task.mask(block)):
                persons = persons if mask is None else persons[mask[persons]]
            room = bound.sign * (bound.limit[persons] - block.values.affine.offset[persons])
            ends[bound.sign] = room.min(initial=ends[bound.sign])
    # If a variable's bounds cross, the rows are left to prove the infeasibility.
    return (-ends[-1.0], ends[1.0]) if -ends[-1.0] <= ends[1.0] else (low, high)


PARAMETERS = {
    # SCIP's interior-point solutions use up the tolerance of every row, and the bound cannot rise past them.
    "nlp/disable": True,
    # SCIP's LP solver prints a complaint whenever it is asked for less than 1e-10.
    "constraints/nonlinear/tightenlpfeastol": False,
    "propagating/obbt/dualfeastol": 1e-7,
}


class Watcher(Protocol):
    """Each method says whether the solve should go on."""

    def found(self, x: Floats) -> bool:
        """Of a new best point."""

    def branched(self, bound: float) -> bool:
        """Of the bound, after each node that is split."""


class QuadraticModel:
    def __init__(self, centred: Centred, request: Request, tolerance: float) -> None:
        self.centred, self.request = centred, request
        self.scip, self.variables = build(request)
        self.scip.setParams(PARAMETERS | {"numerics/feastol": tolerance})
        self.roots: list[Any] = []
        matrix, cost = request.model.matrix, request.model.columns.cost
        hurts, helps = (((matrix * sign).maximum(0).sum(axis=0) > 0) | (cost * sign > 0) for sign in (1, -1))
        # Each side is stated only if a row needs it, since one of the two is convex and so much easier.
        for column in filter((hurts | helps).__getitem__, centred.roots):
            root, square = self._root(column), self.variables[column]
            if hurts[column]:
                self.scip.addCons(root * root <= square)
            if helps[column]:
                self.scip.addCons(root * root >= square)

    def _root(self, column: int) -> Any:
        expr, low, high = self.centred.roots[column]
        self.roots.append(root := self.scip.addVar(f"root{column}", lb=low, ub=high))
        self.scip.addCons(quicksum(value * self.variables[c] for c, value in expr.terms.items()) == root)
        return root

    def solve(self, watcher: Watcher) -> Answer:
        """Its points and its bound are in the Program's own terms."""
        request, centred = self.request, self.centred
        if centred.start is not None:
            request = replace(request, start=np.r_[centred.start, np.zeros(len(self.roots))])
        events = [SCIP_EVENTTYPE.BESTSOLFOUND, SCIP_EVENTTYPE.NODEBRANCHED]
        self.scip.attachEventHandlerCallback(lambda _, event: self._tell(watcher, event), events)
        try:
            answer = run(self.scip, [*self.variables, *self.roots], request)
        except Exception as error:
            # PySCIPOpt has no class of its own for numerical trouble.
            if type(error) is not Exception:
                raise
            raise SolverError(str(error)) from None
        points = [centred.point(point[: len(self.variables)]) for point in answer.points]
        return Answer(answer.status, points, request.model.columns.value(answer.bound))

    def _tell(self, watcher: Watcher, event: Any) -> None:
        scip = self.scip
        if event.getType() == SCIP_EVENTTYPE.BESTSOLFOUND:
            best = scip.getBestSol()
            go_on = watcher.found(self.centred.point(np.array([scip.getSolVal(best, v) for v in self.variables])))
        else:
            bound = scip.getDualbound()
            go_on = scip.isInfinity(abs(bound)) or watcher.branched(self.request.model.columns.value(bound))
        if not go_on:
            scip.setParam("limits/totalnodes", 0)
