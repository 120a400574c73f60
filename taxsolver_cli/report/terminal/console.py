"""Lines and tables in which the user's text stays text."""

import re
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from rich import box
from rich.cells import cell_len
from rich.console import Console, JustifyMethod
from rich.table import Table
from rich.text import Text

from taxsolver_cli.report.words import printable

LOG_WIDTH = 160
GAP, SHORT_TEXT, LONGEST_WORD = 3, 12, 20
_NUMBER = re.compile(r"\W*\d[\d,.eE+-]*\W*")
STATUS_STYLES = {0: "bold green", 3: "bold yellow", 4: "bold yellow"}


def new_console(stderr: bool = False) -> Console:
    """Off a terminal there is no colour, and tables get the room that a log has."""
    on_terminal = (sys.stderr if stderr else sys.stdout).isatty()
    width = None if on_terminal else LOG_WIDTH
    return Console(stderr=stderr, force_terminal=on_terminal, width=width, markup=False, emoji=False, highlight=False)


def say(console: Console, text: str = "", style: str = "") -> None:
    """The terminal does the wrapping, so that a command or path can be copied whole."""
    console.print(Text(printable(text), style=style), soft_wrap=True)


def headline(console: Console, exit_code: int, text: str) -> None:
    say(console, text, STATUS_STYLES.get(exit_code, "bold red"))


def heading(console: Console, text: str) -> None:
    say(console)
    say(console, text, "bold")


def table(console: Console, headers: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """A header that starts with > is aligned to the right. A column with nothing in it is left out.

    Text wraps to fit the terminal, but a number is never cut. Columns that still do not fit go into a further table,
    which repeats the first.
    """
    cells = list(rows)
    columns = [
        _Column(printable(header.removeprefix(">")), [printable(row[at]) for row in cells], header.startswith(">"))
        for at, header in enumerate(headers)
        if not cells or any(row[at] for row in cells)
    ]
    for number, part in enumerate(_parts(columns, console.width)):
        if number:
            say(console)
        widths = _widths(part, console.width)
        grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, width=_span(widths))
        for column, width in zip(part, widths, strict=True):
            justify: JustifyMethod = "right" if column.is_numeric else "left"
            grid.add_column(Text(column.header), justify=justify, overflow="fold", width=width)
        for row in zip(*(column.cells for column in part), strict=True):
            grid.add_row(*map(Text, row))
        console.print(grid, crop=False)


@dataclass(frozen=True)
class _Column:
    header: str
    cells: Sequence[str]
    is_numeric: bool

    @cached_property
    def widest(self) -> int:
        return max(1, *map(cell_len, [self.header, *self.cells]))

    @cached_property
    def narrowest(self) -> int:
        """It holds each number, each word of a usual length, and enough of a long text to be read."""
        words = (word for text in (self.header, *self.cells) for word in text.split())
        sizes = [cell_len(word) if _NUMBER.fullmatch(word) else min(cell_len(word), LONGEST_WORD) for word in words]
        return max(1, *sizes, *(min(cell_len(text), SHORT_TEXT) for text in self.cells))


def _span(widths: Sequence[int]) -> int:
    return sum(widths) + GAP * (len(widths) - 1)


def _parts(columns: Sequence[_Column], room: int) -> list[list[_Column]]:
    """The columns of text on the left say what a row is about, so each part repeats up to two of them."""
    keys = 2 if len(columns) > 3 and not any(column.is_numeric for column in columns[:2]) else 1
    keys = (
        keys if all(_span([c.narrowest for c in (*columns[:keys], other)]) <= room for other in columns[keys:]) else 1
    )
    parts = [list(columns[: keys + 1])] if columns else []
    for column in columns[keys + 1 :]:
        if _span([each.narrowest for each in (*parts[-1], column)]) > room:
            parts.append(list(columns[:keys]))
        parts[-1].append(column)
    return parts


def _widths(columns: Sequence[_Column], room: int) -> list[int]:
    """The widest column gives way first."""
    widths = [min(column.widest, max(room, column.narrowest)) for column in columns]
    while _span(widths) > room and (loose := [at for at, c in enumerate(columns) if widths[at] > c.narrowest]):
        widths[max(loose, key=widths.__getitem__)] -= 1
    return widths
