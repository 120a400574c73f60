"""What a page is made of, and how it becomes HTML."""

import re
from base64 import b64encode
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any, ClassVar

from jinja2 import Environment, FileSystemLoader, StrictUndefined, Template
from markupsafe import Markup, escape

from taxsolver_cli import __version__
from taxsolver_cli.report.words import printable
from taxsolver_cli.status import Status

TEMPLATES = Path(__file__).parent / "templates"
TONES = {0: "good", 3: "warning", 4: "warning", 130: "warning"}
WITHHELD = "withheld"


@dataclass(frozen=True)
class Text:
    kind: ClassVar[str] = "text"
    text: str
    style: str = ""
    """`note` for small print and `alert` for what must not be missed."""


@dataclass(frozen=True)
class Items:
    kind: ClassVar[str] = "items"
    items: Sequence[tuple[str, str]]
    """Each a sentence, and perhaps a command-line option."""
    title: str = ""


@dataclass(frozen=True)
class Cell:
    text: str
    detail: str = ""
    """A second, quieter line."""
    rows: int = 1


@dataclass(frozen=True)
class Row:
    cells: Sequence[str | Cell | None]
    """None where a cell from a row above reaches down."""
    style: str = ""
    """`total` for a sum, and `continued` for a further line of the row above."""


@dataclass(frozen=True)
class Table:
    kind: ClassVar[str] = "table"
    title: str
    headers: Sequence[str]
    """One that starts with > heads a column of numbers."""
    rows: Sequence[Row]
    note: str = ""
    layout: str = ""
    """`narrow`, `statute`, `wide` to scroll sideways on a phone, or `cards` to stack each row there.

    `statute runs` puts each row's numbers under its name on a phone.
    """
    is_folded: bool = False
    """Only its title shows until the reader opens it. It is printed in full."""


@dataclass(frozen=True)
class Figure:
    title: str
    subtitle: str
    svg: Markup
    note: str = ""


@dataclass(frozen=True)
class Figures:
    kind: ClassVar[str] = "figures"
    figures: Sequence[Figure]


@dataclass(frozen=True)
class Embedded:
    kind: ClassVar[str] = "embedded"
    html: Markup
    """Rendered from another template, which has escaped the users' text."""


Block = Text | Items | Table | Figures | Embedded


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    detail: str = ""


@dataclass(frozen=True)
class Page:
    subject: str
    title: str
    status: Status
    badge: str
    verdict: Sequence[str]
    tiles: Sequence[Tile] = ()
    sections: Sequence[Section] = ()
    caution: str = ""


def bullets(sentences: Sequence[str], title: str = "") -> list[Block]:
    return [Items([(sentence, "") for sentence in sentences], title)] if sentences else []


def folded(table: Table, title: str = "") -> Table:
    return replace(table, title=title or table.title, is_folded=True)


def side_by_side(*figures: Figure | None) -> list[Block]:
    drawn = [figure for figure in figures if figure]
    return [Figures(drawn)] if drawn else []


def with_minus_signs(text: str) -> str:
    return re.sub(r"(?<![^\s(])-(?=\d)", "\N{MINUS SIGN}", text)


def _as_text(value: Any) -> Markup:
    return value if isinstance(value, Markup) else escape(with_minus_signs(printable(value)))


@cache
def template(name: str) -> Template:
    environment = Environment(
        loader=FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_as_text,
        trim_blocks=True,
        lstrip_blocks=True,
        # A template is used once or twice, so folding its constants costs more than it saves.
        optimized=False,
    )
    return environment.get_template(name)


def _asset(name: str) -> Markup:
    return Markup((TEMPLATES / name).read_text(encoding="utf-8"))


def render(page: Page, widget: str = "") -> bytes:
    """`widget` names a further style sheet and script. The page lets the browser run that script and no other."""
    script = _asset(f"{widget}.js") if widget else ""
    return (
        template("page.html")
        .render(
            page=page,
            sections=[section for section in page.sections if section.blocks],
            tone=TONES.get(page.status.exit_code, "bad"),
            style=_asset("page.css") + (_asset(f"{widget}.css") if widget else ""),
            script=script,
            script_hash=b64encode(sha256(script.encode()).digest()).decode(),
            version=__version__,
        )
        .encode(errors="replace")
    )
