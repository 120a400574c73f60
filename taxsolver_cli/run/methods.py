"""Runs a reform without earnings responses, or with them by the method that its spec asks for."""

from taxsolver_cli.law.responses import method_of
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.parallel import meanwhile
from taxsolver_cli.results.result import Result
from taxsolver_cli.run.reform import ReformRun, RunOptions, WarmStart
from taxsolver_cli.solve.clock import Clock


def _kind_of_run(method: str | None) -> type[ReformRun]:
    if method is None:
        return ReformRun
    # Imported only now, since a static reform needs none of their solvers.
    from taxsolver_cli.run.direct import DirectRun
    from taxsolver_cli.run.fixed_point import FixedPointRun
    from taxsolver_cli.run.simulated import SimulatedRun

    return {"direct": DirectRun, "fixed_point": FixedPointRun, "simulated": SimulatedRun}[method]


def run_reform(study: ReformStudy, clock: Clock, options: RunOptions, warm_start: WarmStart | None = None) -> Result:
    """`warm_start` is read at the start, and is then updated with what this run found."""
    # Earnings may respond in a scenario alone.
    method = next(filter(None, map(method_of, study.with_its_scenarios)), None)
    run = _kind_of_run(method)(study, clock, options)
    # The search uses one core, and hashing the data for the certificate does not hold it up.
    with meanwhile(lambda: study.sample.digest):
        run.solve(warm_start or WarmStart())
    return run.result()
