"""The commands that write a run folder: `recover`, `reform` and `simulate`."""

from pathlib import Path
from typing import Any

import click

from taxsolver_cli.cli import options
from taxsolver_cli.cli.session import Session, command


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
    from taxsolver_cli.report.terminal.reform import show_chain, show_reform

    rest |= {"out": options.default_out(out, specs[-1]), "report": not no_report}
    if len(specs) > 1:
        with session.progress() as progress:
            chain = runs.reform_in_steps(specs, progress=progress, **rest)
        session.show(chain.summary, lambda console: show_chain(console, chain.summary, chain.steps, rest["out"]))
        return chain.exit_code
    with session.progress() as progress:
        result = runs.reform(specs[0], write_model=write_model, progress=progress, **rest)
    session.show(result.summary, lambda console: show_reform(console, result))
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
