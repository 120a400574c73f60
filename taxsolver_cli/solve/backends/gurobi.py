"""Gurobi, for those who have a licence."""

import math
from typing import Any

import gurobipy
import numpy as np
import pulp
from gurobipy import GRB

from taxsolver_cli.errors import InputError, Problem, SolverError
from taxsolver_cli.solve.backends.problem import Answer, Request, to_pulp


def solve(request: Request) -> Answer:
    problem, variables = to_pulp(request.model)
    interface = pulp.GUROBI(msg=False, manageEnv=True, envOptions={"OutputFlag": 0})
    try:
        interface.buildSolverModel(problem)
        model = problem.solverModel
        return _run(model, [model.getVarByName(variable.name) for variable in variables], request)
    except gurobipy.GurobiError as error:
        remedy = "Check the licence, or use --solver highs, which needs none."
        raise InputError(Problem(f"Gurobi refused the model: {error}", remedy)) from None
    finally:
        interface.close()


def _run(model: Any, variables: list[Any], request: Request) -> Answer:
    options = {"MIPGap": 0, "MIPGapAbs": request.absolute_gap, "Threads": request.threads}
    options |= {"TimeLimit": request.clock.remaining, "Presolve": -1 if request.presolve else 0}
    options["NodeLimit"] = math.inf if request.most_nodes is None else request.most_nodes
    for name, value in options.items():
        model.setParam(name, value)
    if request.start is not None:
        model.setAttr("Start", variables, request.start.tolist())
    # Python handles a signal only while it runs, so Gurobi must call back now and then.
    model.optimize(lambda *_: model.terminate() if request.clock.interrupted else None)
    # Every variable that the objective rewards is bounded, so "infeasible or unbounded" means infeasible.
    if model.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD):
        return Answer("infeasible", bound=math.inf)
    if model.Status not in (GRB.OPTIMAL, GRB.TIME_LIMIT, GRB.INTERRUPTED, GRB.NODE_LIMIT):
        raise SolverError(f"Gurobi ended with the status {model.Status}")
    # Gurobi takes Ctrl-C for itself while it runs.
    request.clock.interrupted |= model.Status == GRB.INTERRUPTED
    points = [np.array(model.getAttr("X", variables))] if model.SolCount else []
    if model.Status == GRB.OPTIMAL:
        return Answer("optimal", points, model.ObjBound if model.IsMIP else model.ObjVal)
    return Answer("stopped", points, model.ObjBound if model.IsMIP else -math.inf)
