"""The marks that a chart draws, as SVG. Legends show each mark's shape, so that none relies on colour alone."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import ArrayLike

from taxsolver_cli.arrays import Floats
from taxsolver_cli.report.html.blocks import with_minus_signs
from taxsolver_cli.report.words import printable

# The palette of Okabe and Ito, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, VERMILION, SKY, PURPLE = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#56b4e9", "#cc79a7"
INK, GREY, PALE = "#1d2733", "#aab2bb", "#e9ecef"
DASHED, DOTTED = "6 4", "2 3"
Projection = Callable[[ArrayLike], Floats]


def element(tag: str, text: str | None = None, **attributes: object) -> Element:
    values = {key: f"{value:.1f}" if isinstance(value, float) else str(value) for key, value in attributes.items()}
    made = Element(tag, {key.replace("_", "-"): value for key, value in values.items()})
    made.text = text and with_minus_signs(printable(text))
    return made


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}\N{HORIZONTAL ELLIPSIS}"


def _path(x: Floats, y: Floats) -> str:
    """Broken where `y` is NaN. Points inside a level stretch are left out."""
    before, after = np.r_[np.nan, y[:-1]], np.r_[y[1:], np.nan]
    needed = ~np.isnan(y) & ((y != before) | (y != after))
    points = zip(np.where(np.isnan(before), "M", "L")[needed], x[needed].tolist(), y[needed].tolist(), strict=True)
    return "".join(f"{move}{across:g} {up:g}" for move, across, up in points)


@dataclass(kw_only=True)
class Mark:
    colour: str = BLUE
    label: str = ""
    """Its entry in the legend, if it has one."""

    def draw(self, across: Projection, up: Projection) -> Iterator[Element]:
        raise NotImplementedError

    def swatch(self) -> Element:
        return element("rect", x=4, y=-10, width=12, height=12, fill=self.colour)


@dataclass
class Line(Mark):
    x: ArrayLike
    y: ArrayLike
    dash: str = "none"
    width: float = 2.2

    def _stroked(self, path: str) -> Element:
        return element(
            "path", d=path, fill="none", stroke=self.colour, stroke_width=self.width, stroke_dasharray=self.dash
        )

    def draw(self, across: Projection, up: Projection) -> Iterator[Element]:
        yield self._stroked(_path(across(self.x), up(self.y)))

    def swatch(self) -> Element:
        return self._stroked("M1 -4h17")


@dataclass
class Band(Mark):
    x: Floats
    low: Floats
    high: Floats

    def draw(self, across: Projection, up: Projection) -> Iterator[Element]:
        outline = _path(across(np.r_[self.x, self.x[::-1]]), up(np.r_[self.low, self.high[::-1]]))
        yield element("path", d=f"{outline}Z", fill=self.colour, fill_opacity="0.2")


@dataclass
class Boxes(Mark):
    left: ArrayLike
    right: ArrayLike
    bottom: ArrayLike
    top: ArrayLike

    def draw(self, across: Projection, up: Projection) -> Iterator[Element]:
        corners = np.column_stack(
            np.broadcast_arrays(across(self.left), across(self.right), up(self.bottom), up(self.top))
        )
        drawn = corners[~np.isnan(corners).any(axis=1)].tolist()
        yield element(
            "path", d="".join(f"M{a:.1f} {c:.1f}H{b:.1f}V{d:.1f}H{a:.1f}Z" for a, b, c, d in drawn), fill=self.colour
        )


@dataclass
class Symbols(Mark):
    x: ArrayLike
    y: ArrayLike
    form: str = "dot"

    def _at(self, x: float, y: float) -> Element:
        if self.form == "cross":
            return element("path", d=f"M{x - 4:.1f} {y - 4:.1f}l8 8m0 -8l-8 8", stroke=self.colour, stroke_width=2)
        fill = "#fff" if self.form == "ring" else self.colour
        return element("circle", cx=x, cy=y, r=3.5, fill=fill, stroke=self.colour, stroke_width=1.8)

    def draw(self, across: Projection, up: Projection) -> Iterator[Element]:
        return (self._at(x, y) for x, y in zip(across(self.x), up(self.y), strict=True) if not np.isnan(y))

    def swatch(self) -> Element:
        return self._at(10.0, -4.0)


@dataclass
class Labels(Mark):
    x: ArrayLike
    y: ArrayLike
    texts: Sequence[str]

    def draw(self, across: Projection, up: Projection) -> Iterator[Element]:
        for x, y, text in zip(across(self.x), up(self.y), self.texts, strict=True):
            yield element("text", text, x=x, y=y + 4, text_anchor="middle", fill=self.colour, font_size=12)
