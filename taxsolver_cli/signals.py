"""Requests to stop: Ctrl-C, and the signals that CI runners, batch schedulers and a closed terminal send."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

# SIGHUP exists only on POSIX, and SIGBREAK only on Windows.
TERMINATING = tuple(getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name))


@contextmanager
def _handling(number: int, handler: Callable[[int, Any], None]) -> Iterator[None]:
    """A signal that is ignored, as under `nohup`, stays so. Only the main thread can handle any."""
    previous = signal.getsignal(number)
    is_ignored = previous == signal.SIG_IGN and number != signal.SIGINT
    if is_ignored or previous is None or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, previous)


class _Interrupter:
    """Raises only once: `timeout` and schedulers signal both a process and its group, so a signal may come twice."""

    is_stopping = False

    def __call__(self, *_: object) -> None:
        if not self.is_stopping:
            self.is_stopping = True
            raise KeyboardInterrupt


@contextmanager
def terminating_as_interrupt() -> Iterator[None]:
    """For a command: a terminating signal unwinds it as Ctrl-C does, so that it leaves no partial files."""
    interrupter = _Interrupter()
    with ExitStack() as stack:
        for number in TERMINATING:
            stack.enter_context(_handling(number, interrupter))
        yield


@contextmanager
def deferring_stops(ask_to_stop: Callable[[], None]) -> Iterator[None]:
    """Turns a signal into a call, so that the work can be saved. Only a further Ctrl-C stops at once.

    Afterwards a terminating signal goes on to the calling program, which was told to end.
    """
    received: list[int] = []

    def on_signal(number: int, _: object) -> None:
        if received and number == signal.SIGINT:
            raise KeyboardInterrupt
        received.append(number)
        ask_to_stop()

    try:
        with ExitStack() as stack:
            for number in (signal.SIGINT, *TERMINATING):
                stack.enter_context(_handling(number, on_signal))
            yield
    finally:
        for number in set(received).intersection(TERMINATING):
            if isinstance(handler := signal.getsignal(number), _Interrupter):
                handler.is_stopping = True
            else:
                signal.raise_signal(number)


@contextmanager
def shielding_children() -> Iterator[None]:
    """Processes started here never see a terminating signal sent to the whole job, so their parent can wind them up."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, TERMINATING)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)
