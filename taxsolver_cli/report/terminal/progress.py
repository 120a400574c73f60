"""Progress on standard error: one live line on a terminal, and plain lines elsewhere."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.text import Text

from taxsolver_cli.report.terminal.console import new_console
from taxsolver_cli.report.words import amount, printable
from taxsolver_cli.solve.clock import Progress

SECONDS_BETWEEN_LINES = 5.0


def progress_line(progress: Progress) -> str:
    parts = [f"[{progress.seconds:6.1f} s] {printable(progress.stage)}"]
    parts += [f"round {progress.round:,}"] if progress.round else []
    parts += [
        f"{name} {amount(value)}"
        for name, value in (("best", progress.best), ("bound", progress.bound))
        if value is not None
    ]
    return ", ".join(parts)


class _PlainLines:
    def __init__(self) -> None:
        self.last = Progress("")

    def __call__(self, progress: Progress) -> None:
        if progress.stage != self.last.stage or progress.seconds >= self.last.seconds + SECONDS_BETWEEN_LINES:
            self.last = progress
            print(progress_line(progress), file=sys.stderr, flush=True)


@contextmanager
def showing_progress() -> Iterator[Callable[[Progress], None]]:
    if not sys.stderr.isatty():
        yield _PlainLines()
        return
    with new_console(stderr=True).status("") as status:
        yield lambda progress: status.update(Text(progress_line(progress)))
