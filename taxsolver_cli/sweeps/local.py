"""Worker processes on this machine.

They are plain subprocesses rather than a pool from `multiprocessing`, which would import the caller's script again,
lose every running point when one worker dies, and outlive a sweep that is killed.
"""

import math
import os
import pickle
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from threading import Lock, Thread
from typing import TYPE_CHECKING

from taxsolver_cli.signals import shielding_children
from taxsolver_cli.sweeps import child
from taxsolver_cli.sweeps.jobs import Answer, Engine, Job

if TYPE_CHECKING:
    from taxsolver_cli.law.study import Sample

# These start before the number of points is known, and the others only when there is a point for them.
EARLY_WORKERS = 4
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def available_cores() -> int:
    """A container or a batch job may be allowed fewer than the machine has."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        cores = min(cores, math.ceil(quota / period))
    return cores


class _Worker:
    def __init__(self) -> None:
        search_path = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
        with shielding_children():
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", child.__name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | _ONE_THREAD | {"PYTHONPATH": search_path},
            )
        self.sample: str | None = None
        self.busy = False
        self._sending = Lock()

    def send(self, message: bytes) -> None:
        assert self.process.stdin
        with self._sending, suppress(OSError, ValueError):
            pickle.dump(message, self.process.stdin)
            self.process.stdin.flush()

    def solve(self, job: Job, sample: "Sample") -> Answer:
        assert self.process.stdout
        try:
            self.send(pickle.dumps((job, None if self.sample == job.study.sample else sample)))
            self.sample = job.study.sample
            return pickle.load(self.process.stdout)
        except Exception:
            # Its own exit code says more than that of a kill.
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(1)
            code = self.end()
            how = f"was killed by signal {-code}" if code < 0 else f"crashed with exit code {code}"
            return Answer.failure(job.number, f"its worker {how}; if memory ran out, try fewer --jobs")

    def end(self) -> int:
        self.process.kill()
        for pipe in filter(None, (self.process.stdin, self.process.stdout)):
            with suppress(OSError):
                pipe.close()
        return self.process.wait()


class LocalEngine(Engine):
    def __init__(self, jobs: int, early: bool) -> None:
        """`early` starts some workers before they have work, so that they load while the points are validated."""
        super().__init__()
        self.jobs = jobs
        self.workers = [_Worker() for _ in range(min(jobs, EARLY_WORKERS) if early else 0)]

    def slots(self) -> int:
        return self.jobs

    def submit(self, job: Job, sample: "Sample") -> None:
        worker = self._idle_worker(job.study.sample)
        worker.busy = True
        Thread(target=self._attend, args=(worker, job, sample), daemon=True).start()

    def _idle_worker(self, sample: str) -> _Worker:
        for worker in [worker for worker in self.workers if not worker.busy and worker.process.poll() is not None]:
            worker.end()
            self.workers.remove(worker)
        if all(worker.busy for worker in self.workers):
            self.workers.append(_Worker())
        return max((worker for worker in self.workers if not worker.busy), key=lambda worker: worker.sample == sample)

    def _attend(self, worker: _Worker, job: Job, sample: "Sample") -> None:
        answer = worker.solve(job, sample)
        worker.busy = False
        self.answers.put(answer)

    def interrupt(self) -> None:
        for worker in self.workers:
            worker.send(child.STOP)

    def close(self) -> None:
        while self.workers:
            self.workers.pop().end()
