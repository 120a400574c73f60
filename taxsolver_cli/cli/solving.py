"""The commands that write a run folder: `recover`, `reform`, `score`, `simulate` and `sweep`."""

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
@click.argument("specs", nargs=-1, required=True, type=options.FILE, metavar="REFORM.yaml...")
@options.a_run
@options.solver
@options.time_limit
@options.prove
@options.write_model
@command
def reform(
    session: Session, specs: tuple[Path, ...], out: Path | None, no_report: bool, write_model: Path | None, **rest: Any
) -> int:
    """Find the best reform, or the guarantees that conflict.

    Several specs run as a chain: each step reforms the schedule of the one before. Then `--set 2:PATH=VALUE` changes
    step 2 alone.
    """
    if write_model and len(specs) > 1:
        raise click.UsageError("--write-model takes one reform, not a chain. Run that step on its own.")
    from taxsolver_cli.api import runs

    def terminal() -> Any:
        """Imported only if it is shown, which --json and --quiet spare."""
        from taxsolver_cli.report.terminal import reform

        return reform

    rest |= {"out": options.default_out(out, specs[-1]), "report": not no_report}
    if len(specs) > 1:
        with session.progress() as progress:
            chain = runs.reform_in_steps(specs, progress=progress, **rest)
        session.show(
            chain.summary, lambda console: terminal().show_chain(console, chain.record, chain.steps, rest["out"])
        )
        return chain.exit_code
    with session.progress() as progress:
        result = runs.reform(specs[0], write_model=write_model, progress=progress, **rest)
    session.show(result.summary, lambda console: terminal().show_reform(console, result))
    return result.exit_code


@click.command()
@click.argument("spec", type=options.FILE, metavar="CODE.yaml")
@options.a_run
@click.option("--free", multiple=True, metavar="RULE|all", help="Treat a stated rule as unknown too. Repeatable.")
@options.tolerance
@options.solver
@options.time_limit
@click.option("--prove/--no-prove", default=False, help="Warn if the fit is inexact, since that has no proof.")
@options.write_model
@command
def recover(session: Session, spec: Path, out: Path | None, no_report: bool, **rest: Any) -> int:
    """Find unknown rates and amounts from observed tax."""
    from taxsolver_cli.api import runs
    from taxsolver_cli.report.terminal.code import show_recovery

    with session.progress() as progress:
        result = runs.recover(spec, out=options.default_out(out, spec), report=not no_report, progress=progress, **rest)
    session.show(result.summary, lambda console: show_recovery(console, result))
    return result.exit_code


@click.command()
@click.argument("spec", type=options.FILE, metavar="CODE.yaml")
@options.a_run
@options.tolerance
@command
def simulate(session: Session, spec: Path, out: Path | None, no_report: bool, **rest: Any) -> int:
    """Apply a fully stated tax code to data."""
    from taxsolver_cli.api import runs
    from taxsolver_cli.report.terminal.code import show_simulation

    result = runs.simulate(spec, out=options.default_out(out, spec), report=not no_report, **rest)
    session.show(result.summary, lambda console: show_simulation(console, result))
    return result.exit_code


@click.command()
@click.argument("spec", type=options.FILE, metavar="DRAFT.yaml|DIR")
@options.a_run
@command
def score(session: Session, spec: Path, out: Path | None, no_report: bool, **rest: Any) -> int:
    """Apply a reform with nothing open, and show which guarantees it meets.

    Given the folder of a run and --data, it scores that run's law against the same guarantees on the other data.
    """
    from taxsolver_cli.api import scoring
    from taxsolver_cli.report.terminal.score import show_score

    if spec.is_dir():
        out = out or Path("runs") / f"{spec.resolve().name}-scored"
    result = scoring.score(spec, out=options.default_out(out, spec), report=not no_report, **rest)
    session.show(result.summary, lambda console: show_score(console, result))
    return result.exit_code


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
        session.show(result.summary, lambda console: show_points(console, result.record, result.table))
        return result.exit_code

    def render(console: "Console") -> None:
        show_sweep(console, result.record, result.table, result.folder)
        show_rounding(console, result.points)

    session.show(result.summary, render)
    for row in result.table.dropna(subset="error").itertuples():
        click.echo(f"Error: point {row.point}: {printable(row.error)}", err=True)
    return result.exit_code
