"""The commands that lead in and out: `init`, `import` and `export`."""

import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import click

from taxsolver_cli.cli import options
from taxsolver_cli.cli.session import Session, command
from taxsolver_cli.report.words import printable

if TYPE_CHECKING:
    from taxsolver_cli.exchange.files import Written

FORMATS = ("openfisca", "policyengine", "taxcalc", "csv", "xlsx")
DAY = click.DateTime(["%Y-%m-%d"])


@click.command()
@click.argument("folder", type=options.FOLDER, metavar="DIR")
@click.option("--example", metavar="NAME", help="Such as netherlands or united-kingdom.  [default: demo]")
@click.option("--cps", is_flag=True, help="For united-states: build the real survey file. Needs the extra `us`.")
@click.option("--data", type=options.FILE, metavar="FILE", help="Draft a tax code for this data file instead.")
@click.option("--income", metavar="COLUMN", help="With --data: the column of incomes.  [default: a guess]")
@command
def init(session: Session, folder: Path, example: str | None, cps: bool, data: Path | None, income: str | None) -> int:
    """Start from an example, or from your own data file.

    No existing file is overwritten.
    """
    if data and (example or cps):
        raise click.UsageError("Give --data or --example, not both. To run an example on a file, use `reform --data`.")
    if income and not data:
        raise click.UsageError("--income goes with --data.")
    if data:
        from taxsolver_cli.exchange.drafting import init_from_data

        return _show(session, init_from_data(folder, data, income))
    from taxsolver_cli.exchange.examples import DEFAULT, UNITED_STATES, init_example

    if cps and not session.quiet:
        click.echo("Building the CPS file with Tax-Calculator, which takes a while.", err=True)
    return _show(session, init_example(folder, example or (UNITED_STATES if cps else DEFAULT), cps))


@click.command("import")
@click.argument("source", type=options.FILE, metavar="FILE")
@click.option("--date", type=DAY, required=True, metavar="YYYY-MM-DD", help="Take the values in force on this day.")
@click.option("--input", "base", metavar="EXPRESSION", help="What the scales apply to.  [default: income]")
@click.option("--benefit", is_flag=True, help="The scales are paid out rather than levied.")
@click.option("--out", type=options.FILE, metavar="FILE", help="Write the result to this new file, not to the screen.")
@command
def import_(
    session: Session, source: Path, date: datetime.datetime, base: str | None, benefit: bool, out: Path | None
) -> int:
    """Turn OpenFisca or PolicyEngine files into rules and named parameters.

    FILE is a parameter file, or a folder of them.
    """
    from taxsolver_cli.exchange.files import ANOTHER_OUT, Written, write_new
    from taxsolver_cli.exchange.importing import import_parameters

    imported = import_parameters(source, date.date(), base, benefit)
    if out:
        return _show(session, Written(write_new({out: imported.text.encode()}, ANOTHER_OUT), (), imported.warnings))
    session.show(imported.content | {"warnings": list(imported.warnings)}, lambda _: None)
    # The rules are the product rather than a message, so --quiet keeps them.
    if not session.as_json:
        click.echo(imported.text.encode(), nl=False)
    return 0


@click.command()
@click.argument("source", type=options.FILE, metavar="DIR")
@click.option("--to", required=True, type=click.Choice(FORMATS, case_sensitive=False))
@click.option("--out", type=options.FILE, metavar="PATH", help="A new file or folder.  [default: in DIR/export]")
@click.option("--year", type=click.IntRange(1900, 2200), metavar="YYYY", help="The year that you will simulate.")
@click.option("--date", type=DAY, metavar="YYYY-MM-DD", help="In place of --year: the day on which the values start.")
@click.option("--status", multiple=True, metavar="STATUS=RULE", help="For taxcalc: a filing status's schedule.")
@click.option("--partial", is_flag=True, help="For taxcalc and policyengine: export part of a reform.")
@command
def export(
    session: Session,
    source: Path,
    to: str,
    out: Path | None,
    year: int | None,
    date: datetime.datetime | None,
    status: tuple[str, ...],
    partial: bool,
) -> int:
    """Write a run's schedule for another tool.

    DIR is a run folder, or a fully stated tax code. Every rule that is left out is named.
    """
    if year and date:
        raise click.UsageError("Give --year or --date, not both.")
    if (status and to != "taxcalc") or (partial and to not in ("taxcalc", "policyengine")):
        raise click.UsageError("--status and --partial go with --to taxcalc, and --partial also with policyengine.")
    statuses = dict(item.split("=", 1) for item in status if "=" in item)
    if len(statuses) < len(status):
        raise click.UsageError("Give each --status once, as in --status joint=schedule_married.")
    from taxsolver_cli.exchange import exporting

    start = datetime.date(year, 1, 1) if year else date.date() if date else None
    return _show(session, exporting.export(source, to, out, start, statuses, partial))


def _show(session: Session, written: "Written") -> int:
    lines = [f"Wrote {path}" for path in written.files]
    lines += ["Next:", *(f"  {line}" for line in written.commands)] if written.commands else []
    session.show(written.summary, lambda _: click.echo("\n".join(map(printable, lines))))
    return 0
