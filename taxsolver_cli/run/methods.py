"""Runs a reform without earnings responses, or with them by the method that its spec asks for."""

from taxsolver_cli.law.responses import method_of
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.results.result import Result
from taxsolver_cli.run.direct import DirectRun
from taxsolver_cli.run.fixed_point import FixedPointRun
from taxsolver_cli.run.reform import ReformRun, RunOptions, WarmStart
from taxsolver_cli.run.simulated import SimulatedRun
from taxsolver_cli.solve.clock import Clock

RUNS = {None: ReformRun, "direct": DirectRun, "fixed_point": FixedPointRun, "simulated": SimulatedRun}


def run_reform(study: ReformStudy, clock: Clock, options: RunOptions, warm_start: WarmStart | None = None) -> Result:
    """`warm_start` is read at the start, and is then updated with what this run found."""
    # Earnings may respond in a scenario alone.
    method = next(filter(None, map(method_of, study.with_its_scenarios)), None)
    run = RUNS[method](study, clock, options)
    run.solve(warm_start or WarmStart())
    return run.result()
