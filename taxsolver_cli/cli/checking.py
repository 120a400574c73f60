"""The commands that solve nothing: `compare`, `verify`, `report`, `check` and `schema`."""

import json
from pathlib import Path
from typing import Any

import click

from taxsolver_cli.cli import options
from taxsolver_cli.cli.session import Session, command


@click.command()
@click.argument("folders", nargs=-1, required=True, type=options.FILE, metavar="DIR DIR...")
@click.option(
    "--out", type=options.FOLDER, default="runs/comparison", show_default=True, metavar="DIR", help="Where to write."
)
@click.option("--data", type=options.FILE, metavar="FILE", help="The runs' data, if it has moved.")
@options.no_report
@command
def compare(session: Session, folders: tuple[Path, ...], data: Path | None, out: Path, no_report: bool) -> int:
    """Set runs on the same data side by side.

    It shows their laws, revenue, guarantees and deciles, and who gains from each later run against the first.
    """
    from taxsolver_cli.api import comparing
    from taxsolver_cli.report.comparison import show_comparison

    result = comparing.compare(folders, data, out=out, report=not no_report)
    session.show(result.summary, lambda console: show_comparison(console, result))
    return result.exit_code


@click.command()
@click.argument("folder", type=options.FILE, metavar="DIR")
@click.option("--data", type=options.FILE, metavar="FILE", help="Where the data is, if it has moved.")
@click.option("--require-proof", is_flag=True, help="Fail if any outcome is only the solver's word.")
@command
def verify(session: Session, folder: Path, data: Path | None, require_proof: bool) -> int:
    """Check a finished run, without any solver."""
    from taxsolver_cli.api import verification
    from taxsolver_cli.report.terminal.checks import show_verdict

    verdict = verification.verify(folder, data, require_proof=require_proof)
    session.show(verdict.summary, lambda console: show_verdict(console, verdict))
    return verdict.exit_code


@click.command()
@click.argument("spec", type=options.FILE, metavar="SPEC.yaml")
@options.data
@options.overrides
@command
def check(session: Session, spec: Path, **rest: Any) -> int:
    """Validate a spec against its data, without solving."""
    from taxsolver_cli.api import runs
    from taxsolver_cli.report.terminal.checks import show_check

    found = runs.check(spec, **rest)
    session.show(found, lambda console: show_check(console, spec, found))
    return 0


@click.command()
@click.argument("kind", type=click.Choice(["code", "reform", "sweep", "result"]), required=False)
def schema(kind: Any) -> None:
    """Print the JSON Schema of specs, for editors, or of result.json.

    Without KIND, the schema accepts a spec of any kind.
    """
    from taxsolver_cli.results.summary import result_schema
    from taxsolver_cli.spec.schema import json_schema

    click.echo(json.dumps(result_schema() if kind == "result" else json_schema(kind), indent=2))


@click.command()
@click.argument("folder", type=options.FILE, metavar="DIR")
@click.option("--data", type=options.FILE, metavar="FILE", help="The run's data, if it has moved.")
@command
def report(session: Session, folder: Path, data: Path | None) -> int:
    """Draw report.html for a finished run, chain or sweep."""
    from taxsolver_cli.api.redraw import draw_report
    from taxsolver_cli.report.terminal.console import say

    page = draw_report(folder, data)
    session.show({"report": str(page)}, lambda console: say(console, f"Written to {page}"))
    return 0
