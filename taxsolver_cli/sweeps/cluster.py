"""Workers of a Dask distributed scheduler. Data and results travel through Dask, so no disk is shared."""

import asyncio
import pkgutil
import threading
import uuid
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from taxsolver_cli import __version__
from taxsolver_cli.errors import InputError, Problem
from taxsolver_cli.law.study import Memo, Sample
from taxsolver_cli.solve.clock import Clock
from taxsolver_cli.sweeps.jobs import Answer, Engine, Job
from taxsolver_cli.sweeps.worker import solve_point

CONNECT_SECONDS = 10
POLL_SECONDS = 0.5
# Dask runs a dead worker's tasks again, but cannot bring back data of which that worker had the only copy.
RESENDS = 2
# Read with the standard library alone, since a function of this package cannot reach a machine that lacks it.
VERSION_NAME = "taxsolver_cli:__version__"


class _Cargo:
    """A sample on a Dask worker. Each thread builds its own matrices on it, which are freed when the sweep ends."""

    def __init__(self, sample: Sample) -> None:
        self._sample = sample
        self._by_thread: dict[int, Sample] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return _Cargo, (self._sample,)

    @property
    def sample(self) -> Sample:
        return self._by_thread.setdefault(threading.get_ident(), replace(self._sample, memo=Memo()))


def _solve_on_worker(job: Job, cargo: _Cargo, sweep: str) -> Answer:
    from distributed import Event, get_client

    clock, done, stop = Clock(), threading.Event(), Event(sweep, get_client())

    def watch() -> None:
        with suppress(Exception):
            while not done.wait(POLL_SECONDS):
                clock.interrupted |= stop.is_set()

    threading.Thread(target=watch, daemon=True).start()
    try:
        return solve_point(job, cargo.sample, clock)
    finally:
        done.set()


def _dask_version_at(address: str) -> str | None:
    """Asked without a client, which a scheduler of another version may turn away. None if nothing answers."""
    from distributed import Security, rpc

    async def ask() -> str:
        options = Security().get_connection_args("client")
        async with rpc(address, timeout=CONNECT_SECONDS, connection_args=options) as scheduler:
            return str((await asyncio.wait_for(scheduler.versions(), CONNECT_SECONDS))["packages"]["distributed"])

    # A notebook already runs an event loop in this thread.
    with ThreadPoolExecutor(1) as thread, suppress(Exception):
        return thread.submit(asyncio.run, ask()).result()
    return None


def _connection_problem(address: str, error: Exception) -> Problem:
    from distributed import __version__ as ours

    theirs = None if isinstance(error, OSError) else _dask_version_at(address)
    if theirs is None:
        remedy = "Start one with `dask scheduler`, and give the address that it prints."
        return Problem(f"no Dask scheduler answers at {address}: {error}", remedy)
    cause = f"the Dask scheduler at {address} has version {theirs}, this machine has {ours}, and they cannot connect"
    return Problem(f"{cause} ({error})", "Install the same version of Dask here, on the scheduler and on the workers.")


def _require_taxsolve(machine: str, answer: object) -> None:
    """`answer` is the version there, or the error that asking for it raised."""
    remedy = f"Install it there with: pip install 'taxsolver-cli[cluster]=={__version__}'"
    if isinstance(answer, ImportError):
        raise InputError(Problem(f"{machine} cannot import taxsolve: {answer}", remedy))
    if isinstance(answer, str) and answer != __version__:
        raise InputError(Problem(f"{machine} has taxsolve {answer}, and this machine {__version__}", remedy))


class ClusterEngine(Engine):
    def __init__(self, address: str, jobs: int | None) -> None:
        super().__init__()
        try:
            from distributed import Client, Event
        except ImportError:
            remedy = "Install it with: pip install 'taxsolver-cli[cluster]'"
            raise InputError(Problem("--scheduler needs Dask distributed, which is not installed", remedy)) from None
        try:
            self.client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError, LookupError) as error:
            raise InputError(_connection_problem(address, error)) from None
        self.address, self.jobs, self.name = address, jobs, f"taxsolve-{uuid.uuid4().hex}"
        self.stop = Event(self.name, self.client)
        self.cargo: dict[str, Any] = {}
        self.futures: dict[int, Any] = {}
        self.lost: list[tuple[Job, Sample, int]] = []
        self.checked: set[str] = set()
        try:
            self._check_scheduler()
        except InputError:
            self.client.close()
            raise

    def _check_scheduler(self) -> None:
        """The scheduler unpacks each task, so it needs taxsolve as well."""
        try:
            answer = self.client.run_on_scheduler(pkgutil.resolve_name, VERSION_NAME)
        except Exception as error:
            answer = error
        _require_taxsolve(f"the Dask scheduler at {self.address}", answer)

    def _check_workers(self, workers: set[str]) -> None:
        """Each is asked once, when it is first seen."""
        if new := sorted(workers - self.checked):
            answers = self.client.run(pkgutil.resolve_name, VERSION_NAME, workers=new, on_error="return")
            for worker, answer in answers.items():
                _require_taxsolve(f"the Dask worker at {worker}", answer)
            self.checked.update(new)

    def slots(self) -> int:
        try:
            workers = self.client.nthreads()
            self._check_workers(set(workers))
            threads = sum(workers.values())
            while threads and self.lost:
                self.submit(*self.lost.pop())
        except InputError:
            raise
        except Exception as error:
            remedy = "Start it again and repeat the command: finished points are kept."
            raise InputError(Problem(f"lost the Dask scheduler at {self.address}: {error}", remedy)) from None
        return threads and (self.jobs or threads)

    def submit(self, job: Job, sample: Sample, resends: int = 0) -> None:
        name = job.study.sample
        try:
            if name not in self.cargo or self.cargo[name].status != "finished":
                self.cargo[name] = self.client.scatter(_Cargo(sample), hash=False)
            future = self.client.submit(_solve_on_worker, job, self.cargo[name], self.name, pure=False)
        except (OSError, CancelledError) as error:
            self._lose(job, sample, resends, error)
        else:
            self.futures[job.number] = future
            future.add_done_callback(partial(self._receive, job, sample, resends))

    def _receive(self, job: Job, sample: Sample, resends: int, future: Any) -> None:
        try:
            answer = future.result()
        except CancelledError as error:
            self._lose(job, sample, resends, error)
        except Exception as error:
            self.answers.put(Answer.failure(job.number, f"its Dask task failed ({type(error).__name__}: {error})"))
        else:
            self.futures.pop(job.number, None)
            self.answers.put(answer)

    def _lose(self, job: Job, sample: Sample, resends: int, error: BaseException) -> None:
        if resends < RESENDS:
            self.lost.append((job, sample, resends + 1))
        else:
            self.answers.put(Answer.failure(job.number, f"its Dask task was lost {resends + 1} times ({error})"))

    def interrupt(self) -> None:
        with suppress(Exception):
            self.stop.set()

    def close(self) -> None:
        if self.futures and self.client.status == "running":
            self.interrupt()
        self.client.close()
