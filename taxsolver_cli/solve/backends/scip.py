"""SCIP, through PySCIPOpt."""

import math
from typing import Any

import numpy as np
import pulp

from taxsolver_cli.errors import SolverError
from taxsolver_cli.solve.backends.problem import Answer, Request, to_pulp
from taxsolver_cli.solve.clock import Clock


def solve(request: Request) -> Answer:
    return run(*build(request), request)


def build(request: Request) -> tuple[Any, list[Any]]:
    """SCIP's own model and variables."""
    problem, variables = to_pulp(request.model)
    pulp.SCIP_PY(msg=False).buildSolverModel(problem)
    by_name = {variable.name: variable for variable in problem.solverModel.getVars()}
    return problem.solverModel, [by_name[variable.name] for variable in variables]


def _watch(scip: Any, clock: Clock) -> None:
    """Python handles a signal only while it runs, so SCIP must call back now and then."""
    from pyscipopt import SCIP_EVENTTYPE

    def on_event(*_: object) -> None:
        if clock.interrupted:
            scip.interruptSolve()

    scip.attachEventHandlerCallback(on_event, [SCIP_EVENTTYPE.LPSOLVED, SCIP_EVENTTYPE.NODEFOCUSED], name="stop")


def run(scip: Any, variables: list[Any], request: Request) -> Answer:
    scip.setParams({"limits/time": min(request.clock.remaining, 1e8), "limits/absgap": request.absolute_gap})
    # SCIP 10.0's search for symmetries can crash the process, and a tax code has next to none.
    scip.setParam("misc/usesymmetry", 0)
    if not request.presolve:
        scip.setParam("presolving/maxrounds", 0)
    if request.most_nodes is not None:
        scip.setParam("limits/totalnodes", request.most_nodes)
    if request.start is not None:
        start = scip.createSol()
        for variable, value in zip(variables, request.start.tolist(), strict=True):
            scip.setSolVal(start, variable, value)
        scip.addSol(start)
    _watch(scip, request.clock)
    scip.optimize()
    status = scip.getStatus()
    # Every variable that the objective rewards is bounded, so "infeasible or unbounded" means infeasible.
    if status in ("infeasible", "inforunbd"):
        return Answer("infeasible", bound=math.inf)
    if status not in ("optimal", "gaplimit", "timelimit", "userinterrupt", "totalnodelimit"):
        raise SolverError(f"SCIP ended with the status {status}")
    # SCIP takes Ctrl-C for itself while it runs.
    request.clock.interrupted |= status == "userinterrupt"
    points = [np.array([solution[variable] for variable in variables]) for solution in scip.getSols()[4::-1]]
    bound = -math.inf if scip.isInfinity(-scip.getDualbound()) else scip.getDualbound()
    return Answer("optimal" if status in ("optimal", "gaplimit") else "stopped", points, bound)
