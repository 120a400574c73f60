"""`sweep` itself. It imports little, so that the workers can load while this process does."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING

from taxsolver_cli.errors import InputError, Problem
from taxsolver_cli.solve.clock import Clock
from taxsolver_cli.sweeps.jobs import Engine, Extras
from taxsolver_cli.sweeps.local import LocalEngine, available_cores

if TYPE_CHECKING:
    from taxsolver_cli.law.study import DataInput
    from taxsolver_cli.run.requests import Overrides
    from taxsolver_cli.spec.models.sweep import Vary
    from taxsolver_cli.sweeps.table import SweepResult


def sweep(
    spec: Path | str,
    data: "DataInput | str | None" = None,
    *,
    vary: "Vary" = (),
    overrides: "Overrides" = (),
    out: Path | str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    solver: str | None = None,
    time_limit: float | None = None,
    prove: bool | None = None,
    per_record: bool = False,
    full_conflict: bool = False,
    report: bool = True,
    dry_run: bool = False,
    progress: Callable[[int, int, str], None] | None = None,
) -> "SweepResult":
    """Solve a grid of reforms: a sweep spec, or a reform with `vary`. With `out`, an earlier sweep there is resumed.

    Points get proofs unless `prove` is False. True also solves again those that an earlier release saved without one.
    `time_limit` is per point. `progress` gets the points finished, the points in all, and the latest news.
    """
    if jobs is not None and (not isinstance(jobs, int) or jobs < 1):
        raise InputError(Problem(f"jobs is {jobs!r}", "Give a whole number of 1 or more."))
    if scheduler is not None and not scheduler.strip():
        raise InputError(Problem("the scheduler's address is empty", "Give one, or leave --scheduler out."))
    clock, listener, folder = Clock(), progress or (lambda *_: None), None if out is None else Path(out)
    with ExitStack() as stack:
        engine: Engine | None = None
        if not (dry_run or scheduler):
            may_resume = folder is not None and folder.exists()
            engine = stack.enter_context(closing(LocalEngine(jobs or available_cores(), early=not may_resume)))
        from taxsolver_cli.run.requests import settings
        from taxsolver_cli.solve.backends.choose import require_solver
        from taxsolver_cli.sweeps.plan import make_plan, read_request
        from taxsolver_cli.sweeps.run import dry_result, run_sweep

        request = read_request(Path(spec), vary, settings(overrides, name=solver, time_limit=time_limit))
        listener(0, request.size, "validating the points")
        plan = make_plan(request, data, dry_run)
        for name in () if scheduler else plan.solvers:
            require_solver(name)
        if dry_run:
            return dry_result(plan)
        if scheduler:
            from taxsolver_cli.sweeps.cluster import ClusterEngine

            engine = stack.enter_context(closing(ClusterEngine(scheduler, jobs)))
        assert engine
        return run_sweep(plan, engine, Extras(prove, per_record, full_conflict), clock, folder, report, listener)
