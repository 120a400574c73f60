"""A sweep's progress bar, and its frontier as a table."""

import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich.console import Console

from taxsolver_cli.certify.distance import far_from_bound, worse
from taxsolver_cli.report.objectives import difference, objective_value
from taxsolver_cli.report.terminal.console import headline, new_console, say, table
from taxsolver_cli.report.words import amount, counted, data_line, listed, percent, printable
from taxsolver_cli.results.entries import Json
from taxsolver_cli.results.summary import Summary, SweepSummary
from taxsolver_cli.status import Status

if TYPE_CHECKING:
    import pandas as pd

BAR_WIDTH = 20
Row = Mapping[str, Any]


@contextmanager
def showing_sweep_progress() -> Iterator[Callable[[int, int, str], None]]:
    """A live bar on a terminal, and a line for each piece of news elsewhere."""
    if not sys.stderr.isatty():
        yield _PlainBar()
        return
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

    columns = BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=new_console(stderr=True), refresh_per_second=2) as bar:
        task = bar.add_task("", total=None)
        yield lambda done, total, news: bar.update(task, completed=done, total=total, description=printable(news))


class _PlainBar:
    def __init__(self) -> None:
        self.last = ""

    def __call__(self, done: int, total: int, news: str) -> None:
        line = f"[{'#' * (BAR_WIDTH * done // total):-<{BAR_WIDTH}}] {done}/{total} {printable(news)}"
        if line != self.last:
            self.last = line
            print(line, file=sys.stderr, flush=True)


def show_points(console: Console, summary: SweepSummary, frame: "pd.DataFrame") -> None:
    headline(console, 0, f"{summary.name}: {counted(len(frame), 'point')}, all valid. Nothing was solved.")
    say(console)
    rows = ([str(row["point"]), *varied] for row, varied in _rows(summary, frame))
    table(console, [">Point", *(f">{path}" for path in summary.varied)], rows)


def show_sweep(console: Console, summary: SweepSummary, frame: "pd.DataFrame", folder: Path | None) -> None:
    counts = listed([f"{count} {status.replace('_', ' ')}" for status, count in summary.counts.items()])
    headline(console, summary.status.exit_code, f"{summary.name}: {counted(len(frame), 'point')}; {counts}.")
    say(console, data_line(summary.data))
    say(console)
    names = summary.objectives
    # These two say much the same as the objectives of their name, and a terminal is narrow.
    figures: dict[str, tuple[str, Callable[[Any], str]]] = {
        f"objectives.{stage}.value": (name, partial(objective_value, name)) for stage, name in enumerate(names)
    }
    figures |= {} if "complexity" in names else {"complexity": ("Complexity", amount)}
    figures |= {} if "revenue_loss" in names else {"revenue_change": ("Revenue", lambda value: amount(value, True))}
    shares = {"max_marginal_rate": "Top rate", "largest_loss": "Worst loss", "share_of_losers": "Losers"}
    figures |= {
        column: (title, lambda share: percent(share, 1)) for column, title in shares.items() if console.width >= 120
    }
    if console.width >= 140:
        figures |= {"gini": ("Gini", "{:.3f}".format), "poverty_rate": ("Poverty", lambda share: percent(share, 1))}
    headers = [*map(_short(summary.varied).get, summary.varied), *(title for title, _ in figures.values())]
    rows = (
        [
            f"{'* ' if row['pareto'] else ''}{row['point']}",
            *varied,
            *("" if row[column] is None else show(row[column]) for column, (_, show) in figures.items()),
            _outcome(row),
        ]
        for row, varied in _rows(summary, frame)
    )
    table(console, [">Point", *(f">{header}" for header in headers), "Status"], rows)
    say(console)
    if frame["pareto"].any():
        say(
            console,
            "* On the Pareto front: no other point is as good in every objective and guarantee, and better in one.",
        )
    if summary.resumed:
        say(console, f"Kept {counted(summary.resumed, 'point')} from before.")
    if summary.counts.keys() & {Status.PENDING, Status.INTERRUPTED, Status.ERROR, Status.TIME_LIMIT}:
        more = ", with a longer --time-limit," if Status.TIME_LIMIT in summary.counts else ""
        say(console, f"Run the same command again{more} to finish. Only the unfinished points are solved.")
    if folder:
        say(console, f"The table is in {folder / 'sweep.csv'}, and each point in {folder / 'points'}.")


def show_rounding(console: Console, points: Mapping[int, Json]) -> None:
    """The table gives each point's exact optimum, which its rounded schedule may be far from."""
    for number, point in points.items():
        if "rounding" in point and (far := far_from_bound(Summary(**point))):
            off = f"{difference(far.name, far.above, 2)} {worse(far.name)}"
            say(console, f"The rounded schedule of point {number} has {far.name} {off} its bound.", "yellow")


def _short(paths: list[str]) -> dict[str, str]:
    """Without the section's name, and with room to wrap."""
    names = [path.removeprefix("guarantees.").removeprefix("rules.").replace(".", " ") for path in paths]
    return dict(zip(paths, names if len(set(names)) == len(names) else paths, strict=True))


def _rows(summary: SweepSummary, frame: "pd.DataFrame") -> Iterator[tuple[Row, list[str]]]:
    """Each row, with its varied values as the user wrote them."""
    given = [point.set for point in summary.points]
    in_percent = {path for settings in given for path, text in settings.items() if text.endswith("%")}

    def shown(path: str, cell: Any) -> str:
        if cell is None or isinstance(cell, str):
            return cell or ""
        return percent(cell) if path in in_percent else f"{cell:,.10g}"

    for row, settings in zip(frame.astype(object).where(frame.notna(), None).to_dict("records"), given, strict=True):
        yield row, [settings.get(path) or shown(path, row[path]) for path in summary.varied]


def _outcome(row: Row) -> str:
    status = row["status"].replace("_", " ")
    if row["implied_by"] is not None:
        return f"{status}, as point {row['implied_by']} is"
    return f"{status}: {row['conflict']}" if row["conflict"] else status
