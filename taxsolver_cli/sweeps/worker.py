"""Solves one point. Local processes and Dask workers both run this, and neither reads the user's files."""

import traceback
from pathlib import Path
from tempfile import TemporaryDirectory

from taxsolver_cli import __version__
from taxsolver_cli.certify.certificate import RESULT_FILE
from taxsolver_cli.errors import InputError, SolverError
from taxsolver_cli.law.study import Sample
from taxsolver_cli.results.folder import Content
from taxsolver_cli.results.statistics.distribution import distribution_of
from taxsolver_cli.results.statistics.outcome import Outcome
from taxsolver_cli.results.tables import csv_files
from taxsolver_cli.run.methods import run_reform
from taxsolver_cli.run.reform import RunOptions, WarmStart
from taxsolver_cli.solve.clock import Clock
from taxsolver_cli.status import Status
from taxsolver_cli.sweeps.jobs import Answer, Job

# With these, the sweep's page can be drawn without the data.
POINT_TABLES = ("deciles", "inequality")


def solve_point(job: Job, sample: Sample, clock: Clock) -> Answer:
    """The sample keeps the matrices built on it, so pass the same one again."""
    if job.version != __version__:
        return Answer.failure(job.number, f"the worker has taxsolve {__version__}, and the sweep {job.version}")
    try:
        return _solve(job, sample, clock)
    except (InputError, SolverError) as error:
        return Answer.failure(job.number, str(error))
    except MemoryError:
        return Answer.failure(job.number, "the worker ran out of memory; try fewer --jobs")
    except Exception as error:
        cause = f"a fault in taxsolve ({type(error).__name__}: {error})"
        return Answer.failure(job.number, cause, traceback=traceback.format_exc())


def _solve(job: Job, sample: Sample, clock: Clock) -> Answer:
    study = job.study.on(sample)
    clock.limit = study.spec.solver.time_limit
    warm_start = WarmStart(list(job.warm_start.rows), list(job.warm_start.solutions))
    options = RunOptions(
        prove=job.extras.prove is not False, full_conflict=job.extras.full_conflict, cross_validate=False
    )
    result = run_reform(study, clock, options, warm_start)
    if result.assessment:
        distribution = distribution_of(Outcome.of(result))
        result.record.distribution = distribution.headline
        result.files |= csv_files({name: distribution.tables[name] for name in POINT_TABLES})
    cut_short = result.record.status == Status.INFEASIBLE and clock.stop is not None
    files = {name: _bytes(item) for name, item in result.contents(job.extras.per_record) if name != RESULT_FILE}
    return Answer(
        job.number, result.record, files, job.warm_start.passed_on(warm_start.rows, warm_start.points), cut_short
    )


def _bytes(content: Content) -> bytes:
    if isinstance(content, bytes):
        return content
    with TemporaryDirectory() as folder:
        content(path := Path(folder, "content"))
        return path.read_bytes()
