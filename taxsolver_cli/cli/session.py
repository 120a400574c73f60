"""What every command does around its work: streams, progress, errors and the exit code."""

import ctypes
import errno
import json
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import wraps
from typing import TYPE_CHECKING, Any

import click

from taxsolver_cli.cli.options import Command, together
from taxsolver_cli.cli.startup import prepare_process
from taxsolver_cli.errors import InputError, SolverError
from taxsolver_cli.report.words import printable
from taxsolver_cli.signals import terminating_as_interrupt
from taxsolver_cli.status import BAD_INPUT, INTERNAL_ERROR, INTERRUPTED

if TYPE_CHECKING:
    from rich.console import Console

    from taxsolver_cli.solve.clock import Progress


@dataclass(frozen=True)
class Session:
    as_json: bool
    quiet: bool

    @contextmanager
    def progress(self) -> Iterator["Callable[[Progress], None] | None"]:
        """Also keeps whatever a solver's own code prints off standard output."""
        with _stdout_to_stderr():
            if self.quiet:
                yield None
            else:
                from taxsolver_cli.report.terminal.progress import showing_progress

                with showing_progress() as listener:
                    yield listener

    def show(self, summary: Mapping[str, Any], render: "Callable[[Console], None]") -> None:
        """Results go to standard output, as JSON or for people. Warnings and faults go to standard error."""
        for warning in () if self.quiet else summary.get("warnings", ()):
            click.echo(f"Warning: {printable(warning)}", err=True)
        if self.as_json:
            click.echo(json.dumps(summary, indent=2, default=lambda number: number.item()))
        elif not self.quiet:
            from taxsolver_cli.report.terminal.console import new_console

            render(new_console())
        for fault in summary.get("faults", ()):
            click.echo(f"Check failed: {printable(fault)}", err=True)


@contextmanager
def _stdout_to_stderr() -> Iterator[None]:
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        # What still waits in a buffer would otherwise reach standard output later.
        sys.stdout.flush()
        with suppress(OSError, TypeError, AttributeError):
            ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)


def _escape_what_cannot_be_encoded() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, ValueError):
            stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]


def command(work: Callable[..., int]) -> Command:
    """Adds --json, --quiet and --debug. `work` gets a Session first, and returns the exit code."""

    @wraps(work)
    def run(as_json: bool, quiet: bool, debug: bool, **arguments: Any) -> None:
        prepare_process()
        _escape_what_cannot_be_encoded()
        try:
            with terminating_as_interrupt():
                code = work(Session(as_json, quiet), **arguments)
        except click.ClickException:
            raise
        except (Exception, KeyboardInterrupt) as error:
            code = report_error(error, debug)
        sys.exit(code)

    return together(
        click.option("--json", "as_json", is_flag=True, help="Print the result as JSON, and nothing else."),
        click.option("--quiet", "-q", is_flag=True, help="Print only errors."),
        click.option("--debug", is_flag=True, help="Show the traceback of an error."),
    )(run)


def report_error(error: BaseException, debug: bool) -> int:
    if debug:
        import traceback

        traceback.print_exception(error)
    if isinstance(error, InputError):
        for problem in error.problems:
            click.echo(f"Error: {printable(problem)}", err=True)
        return BAD_INPUT
    if isinstance(error, KeyboardInterrupt):
        click.echo("Interrupted.", err=True)
        return INTERRUPTED
    if isinstance(error, OSError) and error.errno == errno.ENOSPC:
        click.echo("Error: the disk is full.\n    Free some space, and run it again.", err=True)
        return BAD_INPUT
    if isinstance(error, SolverError):
        message = f"{error}.\n    No result is claimed. Try another --solver, or narrower ranges."
    elif isinstance(error, MemoryError):
        message = "the machine ran out of memory.\n    Use a sample of the data, or fewer open parameters."
    else:
        message = (
            f"a fault in taxsolve ({type(error).__name__}: {error}).\n    Please report it with the output of --debug."
        )
    click.echo(f"Error: {printable(message)}", err=True)
    return INTERNAL_ERROR
