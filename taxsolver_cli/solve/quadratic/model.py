"""The generated rows of a quadratic Program, and the squares that they use, as a model for SCIP."""

from dataclasses import replace
from typing import Any, Protocol

import numpy as np
from pyscipopt import SCIP_EVENTTYPE, quicksum

from taxsolver_cli.arrays import Floats
from taxsolver_cli.errors import SolverError
from taxsolver_cli.solve.backends.problem import Answer, Request
from taxsolver_cli.solve.backends.scip import build, run
from taxsolver_cli.solve.quadratic.centred import Centred

PARAMETERS = {
    # Its interior-point solutions use up the tolerance of every row, and the bound cannot rise past them.
    "nlp/disable": True,
    # Its LP solver prints a complaint whenever it is asked for less than 1e-10.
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
