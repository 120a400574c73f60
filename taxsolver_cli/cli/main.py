"""The `taxsolve` command. Its streams outlive their reader, so `| head -1` costs neither the run nor its exit code."""

import errno
import io
import os
import sys
from typing import Any, TextIO

import click

from taxsolver_cli import __version__
from taxsolver_cli.cli.checking import check, compare, report, schema, verify
from taxsolver_cli.cli.exchanging import export, import_, init
from taxsolver_cli.cli.session import report_error
from taxsolver_cli.cli.solving import recover, reform, score, simulate, sweep
from taxsolver_cli.cli.startup import run_and_leave

# How a write says that its reader has gone. Windows uses EINVAL for a closed pipe, and EIO is a closed terminal.
_GONE = (errno.EPIPE, errno.ECONNRESET, errno.EBADF, errno.EINVAL, errno.EIO)


class _Commands(click.Group):
    def main(self, *arguments: Any, **options: Any) -> Any:
        protect_streams()
        try:
            return super().main(*arguments, **options)
        except OSError as error:
            # Only `--help` and `--version` get here, since the commands report their own errors.
            sys.exit(report_error(error, debug=False))

    def list_commands(self, ctx: click.Context) -> list[str]:
        """In their order of use."""
        return list(self.commands)


@click.group(
    cls=_Commands,
    commands=[init, check, recover, simulate, score, reform, sweep, compare, verify, report, import_, export, schema],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    epilog="New here? Try: taxsolve init demo && taxsolve reform demo/reform.yaml",
)
@click.version_option(__version__, prog_name="taxsolve")
def main() -> None:
    """Find the tax reform that meets your guarantees, or the guarantees that conflict.

    \b
    Exit codes: 0 done, 1 internal error, 2 bad input, 3 infeasible, inexact or breached,
    4 stopped at a limit, 5 a check failed, 130 interrupted.
    """


def run() -> None:
    """For a process of its own. A program that goes on after the command calls `main`."""
    run_and_leave(lambda: main(prog_name="taxsolve"))


class _Forgiving(io.FileIO):
    has_failed = False

    def write(self, content: Any) -> int:
        try:
            return super().write(content)
        except OSError as error:
            # Failing to write results, as on a full disk, is an error. Failing to write to standard error is not.
            if error.errno not in _GONE and self.fileno() != 2 and not self.has_failed:
                # It is raised once only, or the flush at exit would print a traceback and replace the exit code.
                self.has_failed = True
                raise
            return len(content)


def _forgiving(stream: TextIO | None, descriptor: int) -> TextIO:
    # The Windows console has a stream class of its own, and cannot lose its reader.
    if stream and sys.platform == "win32" and stream.isatty():
        return stream
    raw = _Forgiving(descriptor, "w", closefd=False)
    encoding = stream.encoding if stream else "utf-8"
    return io.TextIOWrapper(io.BufferedWriter(raw), encoding, "backslashreplace", line_buffering=True)


def protect_streams() -> None:
    """Streams that a calling program has replaced are left to it."""
    # A descriptor that was closed from the start would go to the next file opened, along with all that is printed.
    while (spare := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(spare, True)
    os.close(spare)
    if sys.stdout is sys.__stdout__:
        sys.stdout = _forgiving(sys.stdout, 1)
    if sys.stderr is sys.__stderr__:
        sys.stderr = _forgiving(sys.stderr, 2)
