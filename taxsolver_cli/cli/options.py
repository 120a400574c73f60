"""Options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

Command = Callable[..., Any]
FILE = click.Path(path_type=Path)
FOLDER = click.Path(path_type=Path, file_okay=False)


def together(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    def apply(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


data = click.option("--data", type=FILE, metavar="FILE", help="Read this data file instead of the spec's.")
overrides = click.option(
    "--set", "overrides", multiple=True, metavar="PATH=VALUE", help="Change one value of the spec. Repeatable."
)
out = click.option("--out", type=FOLDER, metavar="DIR", help="The run folder.  [default: runs/ plus the spec's name]")
no_report = click.option("--no-report", is_flag=True, help="Do not draw report.html.")
time_limit = click.option(
    "--time-limit",
    type=click.FloatRange(min=0, max=1e9, min_open=True),
    metavar="SECONDS",
    help="Stop after this long, and keep the best so far.",
)
solver = click.option(
    "--solver", type=click.Choice(["highs", "cbc", "scip", "gurobi"], case_sensitive=False), help="[default: highs]"
)
prove = click.option("--prove/--no-prove", default=True, help="Store a proof for `verify`.  [default: prove]")
write_model = click.option(
    "--write-model", type=FILE, metavar="FILE", help="Also write the complete model, as .lp or .mps."
)
tolerance = click.option(
    "--tolerance",
    type=float,
    metavar="AMOUNT",
    help="How far a household may be from its observed tax, per member. Default: 1, or less for money in thousands.",
)
a_run = together(out, data, overrides, no_report)


def default_out(given: Path | None, spec: Path) -> Path:
    return given or Path("runs") / spec.stem
