"""One time limit for a whole run, Ctrl-C, and progress reports."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from typing import Literal

from taxsolver_cli.signals import deferring_stops

Stop = Literal["time_limit", "interrupted"]


@dataclass(frozen=True)
class Progress:
    stage: str
    round: int = 0
    best: float | None = None
    bound: float | None = None
    seconds: float = 0.0


class Stopped(Exception):
    """The time ran out or the user interrupted. `Clock.stop` says which."""


class Clock:
    def __init__(self, limit: float | None = None, listener: Callable[[Progress], None] | None = None) -> None:
        self.started, self.limit, self.listener = time.monotonic(), limit, listener
        self.interrupted = False
        self.stage = ""
        self.sign = 1.0
        """A stage's values are reported times this. With NaN they are left out, as they would mean nothing."""
        self.seconds: dict[str, float] = {}
        """The time that each phase took."""

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    @property
    def remaining(self) -> float:
        return math.inf if self.limit is None else max(self.limit - self.elapsed, 0.0)

    @property
    def stop(self) -> Stop | None:
        return "interrupted" if self.interrupted else "time_limit" if self.remaining <= 0 else None

    def check(self) -> None:
        if self.stop:
            raise Stopped

    def announce(self, stage: str) -> None:
        self.stage, self.sign = stage, 1.0
        self.report()

    def report(self, round: int = 0, best: float | None = None, bound: float | None = None) -> None:
        if self.listener:
            best, bound = (
                self.sign * value + 0.0 if value is not None and math.isfinite(self.sign * value) else None
                for value in (best, bound)
            )
            self.listener(Progress(self.stage, round, best, bound, self.elapsed))

    @contextmanager
    def phase(self, name: str, stage: str = "") -> Iterator[None]:
        if stage:
            self.announce(stage)
        before = self.elapsed
        try:
            yield
        finally:
            self.seconds[name] = self.seconds.get(name, 0.0) + self.elapsed - before

    @contextmanager
    def quietly(self) -> Iterator[None]:
        """Reports no progress, for a search whose stages would be taken for the run's own."""
        listener, self.listener = self.listener, None
        try:
            yield
        finally:
            self.listener = listener

    def catching_interrupts(self) -> AbstractContextManager[None]:
        """Ctrl-C or SIGTERM asks the solvers to stop, so that the best reform can be saved."""
        return deferring_stops(lambda: setattr(self, "interrupted", True))
