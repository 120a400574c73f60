"""The `sweep` command."""

from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from taxsolver_cli.cli import options
from taxsolver_cli.cli.session import Session, command
from taxsolver_cli.report.words import printable

if TYPE_CHECKING:
    from rich.console import Console


@click.command()
@click.argument("spec", type=options.FILE, metavar="SPEC.yaml")
@click.option("--vary", multiple=True, metavar="PATH=VALUES", help="A list a,b,c or a range FROM:TO:STEP. Repeatable.")
@click.option("--dry-run", is_flag=True, help="Validate and list the points, and solve none.")
@click.option(
    "--jobs", "-j", type=click.IntRange(min=1), metavar="N", help="Points at once.  [default: the available cores]"
)
@click.option(
    "--scheduler", metavar="ADDRESS", help="Solve on this Dask scheduler. The microdata travels to its workers."
)
@options.a_run
@options.solver
@options.time_limit
@click.option("--prove/--no-prove", default=None, help="Store a proof of each point.  [default: prove]")
@click.option("--per-record", is_flag=True, help="Also write each point's households.parquet and persons.parquet.")
@click.option("--full-conflict", is_flag=True, help="Also find the households behind each conflict, and the ways out.")
@command
def sweep(session: Session, spec: Path, out: Path | None, no_report: bool, **rest: Any) -> int:
    """Solve a grid of reforms, and map the trade-offs.

    SPEC.yaml is a reform with at least one --vary, or a sweep spec. --time-limit is per point. Each point is saved as
    it ends, and the same command resumes a sweep that was stopped.

    \b
    Example:
      taxsolve sweep reform.yaml --vary guarantees.cap.max=55%:80%:5%
    """
    from taxsolver_cli.report.terminal.sweep import show_points, show_rounding, show_sweep, showing_sweep_progress
    from taxsolver_cli.sweeps import start

    with nullcontext() if session.quiet or rest["dry_run"] else showing_sweep_progress() as progress:
        result = start.sweep(spec, out=options.default_out(out, spec), report=not no_report, progress=progress, **rest)
    if rest["dry_run"]:
        session.show(result.summary, lambda console: show_points(console, result.summary, result.table))
        return result.exit_code

    def render(console: "Console") -> None:
        show_sweep(console, result.summary, result.table, result.folder)
        show_rounding(console, result.points)

    session.show(result.summary, render)
    for row in result.table.dropna(subset="error").itertuples():
        click.echo(f"Error: point {row.point}: {printable(row.error)}", err=True)
    return result.exit_code
