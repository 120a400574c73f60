"""Axes with round ticks, and a chart as SVG that scales with the page."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any
from xml.etree.ElementTree import tostring

import leather
import numpy as np
from markupsafe import Markup
from numpy.typing import ArrayLike

from taxsolver_cli.report.html.blocks import Figure, with_minus_signs
from taxsolver_cli.report.html.charts.marks import Mark, element, shortened
from taxsolver_cli.report.words import compact, percent, printable

# Narrow enough that its letters stay legible on a phone. Wide screens show two charts side by side.
WIDTH, HEIGHT = 440, 310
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


class _Scale(leather.Scale):  # type: ignore[misc]
    """Runs over exactly the axis. leather's own linear scale would widen it to ticks of its own."""

    def __init__(self, axis: Axis) -> None:
        self.ends = axis.low, axis.high

    def contains(self, value: float) -> bool:
        return self.ends[0] <= value <= self.ends[1]

    def project(self, value: Any, start: float, end: float) -> Any:
        return np.interp(value, self.ends, (start, end)).round(1)


def _as_leather(axis: Axis, with_name: bool) -> leather.Axis:
    name = printable(shortened(axis.name, 56)) if with_name and axis.name else None
    return leather.Axis(list(axis.ticks), lambda tick, *_: with_minus_signs(printable(axis.ticks[tick])), name)


def figure(title: str, x: Axis, y: Axis, marks: Sequence[Mark], note: str = "") -> Figure:
    """The name of `y` becomes the subtitle, where it can be read without turning one's head."""
    chart = leather.Chart()
    chart.set_x_scale(_Scale(x))
    chart.set_y_scale(_Scale(y))
    chart.set_x_axis(_as_leather(x, with_name=True))
    chart.set_y_axis(_as_leather(y, with_name=False))
    corners = leather.Series([(x.low, y.low), (x.high, y.high)])
    for mark in marks:
        chart.add_series(corners, mark)
    drawing = chart.to_svg_group(WIDTH, HEIGHT)
    background, (legend, _) = drawing
    background.set("fill", "#fff")
    # leather indents the legend by the axis, but wraps it as if it had the whole width.
    legend.set("transform", "translate(-12 -6)")
    for text in drawing.iter("text"):
        if text.attrib.pop("font-family", None):
            del text.attrib["font-size"], text.attrib["fill"]
    svg = element(
        "svg", viewBox=f"10 0 {WIDTH - 10} {HEIGHT - 10}", role="img", font_family=FONT, font_size=13, fill="#46515e"
    )
    svg.extend([element("title", f"{title}. {y.name}"), drawing])
    return Figure(title, y.name, Markup(tostring(svg, encoding="unicode")), note)
