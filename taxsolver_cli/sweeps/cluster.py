"""Workers of a Dask distributed scheduler. Data and results travel through Dask, so no disk is shared."""

import threading
import uuid
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from taxsolver_cli.errors import InputError, Problem
from taxsolver_cli.law.study import Memo, Sample
from taxsolver_cli.solve.clock import Clock
from taxsolver_cli.sweeps.jobs import Answer, Engine, Job
from taxsolver_cli.sweeps.worker import solve_point

CONNECT_SECONDS = 10
POLL_SECONDS = 0.5
# Dask runs a dead worker's tasks again, but cannot bring back data of which that worker had the only copy.
RESENDS = 2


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
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            remedy = "Start one with `dask scheduler`, and give the address that it prints."
            raise InputError(Problem(f"no Dask scheduler answers at {address}: {error}", remedy)) from None
        self.address, self.jobs, self.name = address, jobs, f"taxsolve-{uuid.uuid4().hex}"
        self.stop = Event(self.name, self.client)
        self.cargo: dict[str, Any] = {}
        self.futures: dict[int, Any] = {}
        self.lost: list[tuple[Job, Sample, int]] = []

    def slots(self) -> int:
        try:
            threads = sum(self.client.nthreads().values())
            while threads and self.lost:
                self.submit(*self.lost.pop())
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
