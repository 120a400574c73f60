"""Lays out a chart as inline SVG: axes with round ticks, a legend, and the marks.

Plotting libraries take longer to import than a small reform takes to solve, so the few shapes are written directly.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from xml.etree.ElementTree import Element, tostring

import numpy as np
from markupsafe import Markup
from numpy.typing import ArrayLike

from taxsolver_cli.arrays import Floats
from taxsolver_cli.report.html.blocks import Figure
from taxsolver_cli.report.html.charts.marks import GREY, PALE, Mark, element, shortened
from taxsolver_cli.report.words import compact, percent

# Narrow enough that its letters stay legible on a phone. Wide screens show two charts side by side.
WIDTH, HEIGHT = 430, 300
LETTER_WIDTH, LINE_HEIGHT = 7.3, 18
AXIS_LETTERS = 48
FONT = "system-ui, 'Segoe UI', Roboto, Helvetica, Arial, sans-serif"
Format = Callable[[float], str]
AS_MONEY: Format = partial(compact, short=True)
AS_SHARE: Format = percent


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    ticks: dict[float, str]
    name: str = ""


def number_axis(*values: ArrayLike, shown: Format = AS_MONEY, name: str = "", margin: float = 0.0) -> Axis:
    """It takes in all the values and ends on round numbers, or with a `margin` that share beyond the values."""
    known = np.concatenate([np.ravel(np.asarray(part, float)) for part in values])
    known = known[np.isfinite(known)]
    low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 0.0)
    if high - low < (least := max(1e-4, 0.01 * max(abs(low), abs(high)))):
        low, high = (low - least, high + least) if low else (0.0, 0.01 if shown is AS_SHARE else 1.0)
    size = 10.0 ** math.floor(math.log10((high - low) / 7))
    step = next(size * factor for factor in (1, 2, 5, 10) if (high - low) / (size * factor) <= 7.001)
    first, last = math.floor(low / step + 1e-3), math.ceil(high / step - 1e-3)
    room = margin * (high - low)
    low, high = (low - room, high + room) if margin else (first * step, last * step)
    ticks = [index * step for index in range(first, last + 1) if low <= index * step <= high]
    return Axis(low, high, {tick: shown(tick) for tick in ticks}, name)


def category_axis(labels: Sequence[str], name: str = "") -> Axis:
    """The categories stand at 1, 2, 3 and so on. Where their labels would collide, some are skipped."""
    labels = [shortened(label, 12) for label in labels]
    every = math.ceil(len(labels) * (max(map(len, labels)) + 1) / AXIS_LETTERS)
    return Axis(0.5, len(labels) + 0.5, dict(list(enumerate(labels, 1))[::every]), name)


def _legend(marks: Sequence[Mark]) -> tuple[Element, int]:
    """Returns the legend, wrapped to the chart's width, and the height at which it ends."""
    legend, x, y = element("g"), math.inf, 0
    for mark in (mark for mark in marks if mark.label):
        label = shortened(mark.label, 34)
        width = 23 + LETTER_WIDTH * len(label)
        if x + width > WIDTH:
            x, y = 0.0, y + LINE_HEIGHT
        legend.append(entry := element("g", transform=f"translate({x:.0f} {y})"))
        entry.extend([mark.swatch(), element("text", label, x=23, y=0)])
        x += width + 15
    return legend, y


def figure(title: str, x: Axis, y: Axis, marks: Sequence[Mark], note: str = "") -> Figure:
    """Draws the marks over a grid. The name of `y` becomes the subtitle, so that no text is rotated."""
    legend, legend_end = _legend(marks)
    left, right = 14 + LETTER_WIDTH * max([4, *map(len, y.ticks.values())]), WIDTH - 22.0
    top, bottom = legend_end + 20.0, HEIGHT - 48.0

    def across(values: ArrayLike) -> Floats:
        return np.interp(np.asarray(values, float), (x.low, x.high), (left, right)).round(1)

    def up(values: ArrayLike) -> Floats:
        return np.interp(np.asarray(values, float), (y.low, y.high), (bottom, top)).round(1)

    x_axis = element("g", text_anchor="middle", **{"class": "axis bottom"})
    for (tick, label), at in zip(x.ticks.items(), across(list(x.ticks)), strict=True):
        x_axis.append(element("line", x1=at, x2=at, y1=top, y2=bottom + 4, stroke=PALE if tick else GREY))
        x_axis.append(element("text", label, x=at, y=bottom + 20))
    x_axis.append(element("text", shortened(x.name, 56), x=(left + right) / 2, y=HEIGHT - 7))
    y_axis = element("g", text_anchor="end", **{"class": "axis left"})
    for (tick, label), at in zip(y.ticks.items(), up(list(y.ticks)), strict=True):
        y_axis.append(element("line", x1=left - 4, x2=right, y1=at, y2=at, stroke=PALE if tick else GREY))
        y_axis.append(element("text", label, x=left - 8, y=at, dy="0.32em"))
    svg = element("svg", viewBox=f"0 0 {WIDTH} {HEIGHT}", role="img", font_family=FONT, font_size=13, fill="#46515e")
    background = element("rect", width=WIDTH, height=HEIGHT, fill="#fff")
    svg.extend([element("title", f"{title}. {y.name}"), background, legend, x_axis, y_axis])
    svg.extend([shape for mark in marks for shape in mark.draw(across, up)])
    return Figure(title, y.name, Markup(tostring(svg, encoding="unicode")), note)
