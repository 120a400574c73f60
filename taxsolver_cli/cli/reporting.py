"""The command that draws a finished run: `report`."""

from pathlib import Path

import click

from taxsolver_cli.cli import options
from taxsolver_cli.cli.session import Session, command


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
