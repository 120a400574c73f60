"""HiGHS's own branch and cut."""

import math
from typing import Any

import highspy
import numpy as np
import pulp

from taxsolver_cli.errors import SolverError
from taxsolver_cli.solve.backends.problem import IS_PULP_3, Answer, Request, to_pulp
from taxsolver_cli.solve.lp.relaxation import Status, set_options

# These models are small, with weak relaxations: sub-MIP heuristics, restarts and cuts cost more than they save.
TUNING = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 2,
}
STOPS = (Status.kTimeLimit, Status.kInterrupt, Status.kSolutionLimit)


def solve(request: Request) -> Answer:
    problem, _ = to_pulp(request.model)
    interface = pulp.HiGHS(msg=False)
    if IS_PULP_3:
        interface.createAndConfigureSolver(problem)
    interface.buildSolverModel(problem)
    highs = problem.solverModel
    set_options(highs, _options(request))
    points = _watch(highs, request)
    if request.start is not None:
        highs.setSolution(len(request.start), np.arange(len(request.start), dtype=np.int32), request.start)
    # The first solve fixes the number of threads, and a later one that asks for another fails.
    highspy.Highs.resetGlobalScheduler(True)
    highs.run()
    status, info = highs.getModelStatus(), highs.getInfo()
    if status == Status.kInfeasible:
        return Answer("infeasible", bound=math.inf)
    if status != Status.kOptimal and status not in STOPS:
        raise SolverError(f"HiGHS ended with the status {status.name}")
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        points.append(np.array(highs.getSolution().col_value))
    if request.model.columns.binary.any():
        return Answer("stopped" if status in STOPS else "optimal", points, info.mip_dual_bound)
    return Answer("stopped") if status in STOPS else Answer("optimal", points, info.objective_function_value)


def _options(request: Request) -> dict[str, Any]:
    if not request.tuned:
        return {}
    options: dict[str, Any] = TUNING | {"threads": request.threads, "time_limit": request.clock.remaining}
    options |= {
        "mip_rel_gap": 0.0,
        "mip_abs_gap": request.absolute_gap,
        "presolve": "on" if request.presolve else "off",
    }
    if request.threads > 1:
        options["parallel"] = "on"
    if request.most_nodes is not None:
        options["mip_max_nodes"] = request.most_nodes
    return options


def _watch(highs: Any, request: Request) -> list[np.ndarray]:
    """Collect the incumbents, report progress, and stop on Ctrl-C."""
    points: list[np.ndarray] = []
    clock, columns = request.clock, request.model.columns

    def on_poll(event: Any) -> None:
        clock.report(event.data_out.mip_node_count, bound=columns.value(event.data_out.mip_dual_bound))
        if clock.stop:
            event.interrupt()

    highs.cbMipImprovingSolution.subscribe(lambda event: points.append(np.array(event.data_out.mip_solution)))
    highs.cbMipInterrupt.subscribe(on_poll)
    return points
