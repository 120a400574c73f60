"""A scored law on the terminal."""

from collections.abc import Iterator

from rich.console import Console

from taxsolver_cli.report.objectives import objective_value
from taxsolver_cli.report.terminal.console import headline, say, table
from taxsolver_cli.report.terminal.reform import show_behavior, show_folder, show_law
from taxsolver_cli.report.terminal.scenarios import bound_rows
from taxsolver_cli.report.uncertainty import population_sentences
from taxsolver_cli.report.words import data_line, in_unit, percent
from taxsolver_cli.results.result import Result
from taxsolver_cli.results.summary import Summary


def show_score(console: Console, result: Result) -> None:
    summary = result.record
    headline(console, result.exit_code, f"{summary.status.headline}: {summary.name}")
    say(console, data_line(summary.data))
    show_law(console, result)
    if summary.objectives:
        say(console)
        rows = ([entry.name, objective_value(entry.name, entry.achieved)] for entry in summary.objectives)
        table(console, ["Objective", ">This law"], rows)
    if summary.guarantees:
        say(console)
        table(console, ["Guarantee", "Verdict", ">Asked", ">Worst case", ">Broken by", "Broken for"], _rows(summary))
        if sentences := population_sentences(summary):
            say(console, " ".join(sentences))
    if summary.behavior:
        show_behavior(console, summary.behavior)
    say(console)
    show_folder(console, result)


def _rows(summary: Summary) -> Iterator[list[str]]:
    for label, broken, side in bound_rows(summary):
        asked, achieved = ("-" if v is None else in_unit(v, side.unit) for v in (side.asked, side.achieved))
        size = who = ""
        if broken:
            size = ("up to " if side.level else "") + in_unit(broken.excess, broken.unit)
            who = f"{broken.who} ({percent(broken.share, 2)} of all, weighted)" if broken.who else ""
        yield [label, "broken" if broken else "met", asked, achieved, size, who]
