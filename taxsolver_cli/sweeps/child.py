"""A local worker process. It reads jobs from standard input, and ends as soon as that closes."""

import os
import pickle
import signal
from queue import SimpleQueue
from threading import Thread
from typing import Any, BinaryIO

from taxsolver_cli.signals import TERMINATING
from taxsolver_cli.solve.clock import Clock

STOP = b""


class _Inbox:
    """Listens on a thread of its own, so that a stop or the sweep's death is noticed in the middle of a solve."""

    def __init__(self, pipe: BinaryIO) -> None:
        self.messages: SimpleQueue[bytes] = SimpleQueue()
        self.stopped, self.clock = False, Clock()
        Thread(target=self._listen, args=(pipe,), daemon=True).start()

    def new_clock(self) -> Clock:
        self.clock = Clock()
        if self.stopped:
            self.clock.interrupted = True
        return self.clock

    def _listen(self, pipe: BinaryIO) -> None:
        try:
            while True:
                if (message := pickle.load(pipe)) == STOP:
                    self.stopped = self.clock.interrupted = True
                else:
                    self.messages.put(message)
        finally:
            os._exit(0)


def serve() -> None:
    # Ctrl-C and a scheduler's SIGTERM reach every process of the job, but the sweep decides what becomes of the points.
    for number in (signal.SIGINT, *TERMINATING):
        signal.signal(number, signal.SIG_IGN)
    inbox, replies = _Inbox(os.fdopen(os.dup(0), "rb")), os.fdopen(os.dup(1), "wb")
    # A solver's own reading and printing must stay out of the pipes.
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    from taxsolver_cli.sweeps.worker import solve_point

    sample: Any = None
    while True:
        job, new_sample = pickle.loads(inbox.messages.get())
        sample = new_sample or sample
        answer = solve_point(job, sample, inbox.new_clock())
        try:
            pickle.dump(answer, replies)
            replies.flush()
        except OSError:
            os._exit(0)


if __name__ == "__main__":
    serve()
