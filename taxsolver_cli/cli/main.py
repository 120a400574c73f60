"""The `taxsolve` command."""

from typing import Any

import click

from taxsolver_cli import __version__
from taxsolver_cli.cli.checking import check, report, schema, verify
from taxsolver_cli.cli.exchanging import export, import_, init
from taxsolver_cli.cli.solving import recover, reform, simulate, sweep
from taxsolver_cli.cli.streams import protect_streams


class _Commands(click.Group):
    def main(self, *arguments: Any, **options: Any) -> Any:
        protect_streams()
        return super().main(*arguments, **options)

    def list_commands(self, ctx: click.Context) -> list[str]:
        """In their order of use."""
        return list(self.commands)


@click.group(
    cls=_Commands,
    commands=[init, check, recover, simulate, reform, sweep, verify, report, import_, export, schema],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    epilog="New here? Try: taxsolve init demo && taxsolve reform demo/reform.yaml",
)
@click.version_option(__version__, prog_name="taxsolve")
def main() -> None:
    """Find the tax reform that meets your guarantees, or the guarantees that conflict.

    \b
    Exit codes: 0 done, 1 internal error, 2 bad input, 3 infeasible or inexact,
    4 stopped at a limit, 5 a check failed, 130 interrupted.
    """
