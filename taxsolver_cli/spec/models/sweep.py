"""The sweep spec and `--vary`, read into grids of settings."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import product
from math import prod
from typing import Annotated, Any, Literal

from pydantic import Field

from taxsolver_cli import limits
from taxsolver_cli.errors import InputError, Place, Problem
from taxsolver_cli.spec.base import Mistake, Name, SpecModel, to_number
from taxsolver_cli.spec.document import Document, Keys
from taxsolver_cli.spec.scalars import resolve, shorten, unclear_point
from taxsolver_cli.spec.yaml.dump import flow_text

TOGETHER = "together"
Vary = Sequence[str] | Mapping[str, Any]
_RANGE_KEYS = ("from", "to", "step")
_EXAMPLE = "Write a list such as 55%,60%,70%, or a range such as 55%:80%:5%."
_TOKEN = re.compile(r""""(?:[^"\\]|\\.)*+"|'[^']*+'|.""", re.DOTALL)


class SweepSpec(SpecModel):
    """Variants of one reform: the union of several grids."""

    version: Literal[1] = 1
    name: str | None = None
    """Default: the reform's name."""
    reform: Name
    """The reform spec, relative to this file."""
    grids: Annotated[tuple[dict[Name, Any], ...], Field(min_length=1)]
    """Each maps paths, as `--set` takes them, to a list, a range or one value, and stands for their product.
    The paths under `together` move in step."""


@dataclass(frozen=True)
class Axis:
    paths: tuple[str, ...]
    steps: tuple[tuple[str, ...], ...]
    """Each has a value for every path, as `--set` reads it."""
    places: tuple[Place, ...]


@dataclass(frozen=True)
class Grid:
    axes: tuple[Axis, ...]

    def __post_init__(self) -> None:
        seen: set[str] = set()
        for axis in self.axes:
            for path, place in zip(axis.paths, axis.places, strict=True):
                if path in seen:
                    raise InputError(Problem(f"{path} is varied twice", "Give all its values in one place.", place))
                seen.add(path)

    @property
    def places(self) -> dict[str, Place]:
        return {path: place for axis in self.axes for path, place in zip(axis.paths, axis.places, strict=True)}

    @property
    def size(self) -> int:
        return prod(len(axis.steps) for axis in self.axes)

    def settings(self) -> Iterator[dict[str, str]]:
        """The last axis moves fastest."""
        paths = list(self.places)
        for steps in product(*(axis.steps for axis in self.axes)):
            yield dict(zip(paths, (value for step in steps for value in step), strict=True))


def grids_of(sweep: Document[SweepSpec] | None, vary: Vary) -> list[Grid]:
    """What is varied on the command line multiplies each of the spec's grids."""
    extra = tuple(_varied_axes(vary))
    if sweep is None and not extra:
        raise InputError(
            Problem("nothing is varied", "Add --vary PATH=55%:80%:5%, or give a sweep spec with `grids:`.")
        )
    own = [_axes(grid, sweep, ("grids", index)) for index, grid in enumerate(sweep.spec.grids)] if sweep else [iter(())]
    grids = [Grid((*axes, *extra)) for axes in own]
    if (size := sum(grid.size for grid in grids)) > limits.SWEEP_POINTS:
        cause = f"the sweep has {size:,} points, and the limit is {limits.SWEEP_POINTS:,}"
        raise InputError(Problem(cause, "Take larger steps, or vary fewer paths at once."))
    return grids


def _varied_axes(vary: Vary) -> Iterator[Axis]:
    if isinstance(vary, Mapping):
        yield from _axes(vary, None, ())
        return
    for text in [vary] if isinstance(vary, str) else vary:
        path, _, values = text.partition("=")
        place = Place(f"--vary {shorten(text, limits.KEY_LENGTH)}".encode(errors="replace").decode())
        yield _axis({path: (values, place)})


def _axes(grid: Mapping[str, Any], sweep: Document[SweepSpec] | None, at: Keys) -> Iterator[Axis]:
    def place(*keys: str | int) -> Place:
        return sweep.place(*at, *keys) if sweep else Place(f"vary {keys[-1]}")

    for key, given in grid.items():
        if key != TOGETHER:
            yield _axis({key: (given, place(key))})
            continue
        is_list = isinstance(given, list | tuple)
        for index, block in enumerate(given if is_list else [given]):
            if not isinstance(block, Mapping) or not block:
                remedy = "Under it, give each path a list of the same length."
                raise InputError(Problem(f"`{TOGETHER}` needs paths with their values", remedy, place(key)))
            inner = (key, index) if is_list else (key,)
            yield _axis({path: (values, place(*inner, path)) for path, values in block.items()})


def _axis(given: Mapping[str, tuple[Any, Place]]) -> Axis:
    paths: list[str] = []
    columns: list[list[str]] = []
    for path, (values, place) in given.items():
        try:
            paths.append(_dotted(path))
            columns.append(_values(values))
            if len(columns[-1]) != len(columns[0]):
                cause = f"this has {len(columns[-1])} values, but {paths[0]} has {len(columns[0])}"
                raise Mistake(cause, "Paths that move together need as many values each.")
        except Mistake as mistake:
            raise InputError(Problem(mistake.cause, mistake.remedy, place)) from None
    return Axis(tuple(paths), tuple(zip(*columns, strict=True)), tuple(place for _, place in given.values()))


def _dotted(path: str) -> str:
    parts = [part.strip() for part in re.sub(r"\[(\d+)\]", r".\1", str(path)).split(".")]
    if not all(parts) or "=" in str(path):
        raise Mistake("this is not a dotted path", "Write it like guarantees.floor.min_change.")
    return ".".join(parts)


def _values(given: Any) -> list[str]:
    if isinstance(given, Mapping):
        if set(given) != set(_RANGE_KEYS):
            remedy = "Write the whole path on one line, with dots. A block that is itself a value goes in a list."
            raise Mistake("a range has the keys from, to and step, and no others", remedy)
        return _range(*(_text(given[key]) for key in _RANGE_KEYS))
    if isinstance(given, str):
        given = _split(given)
    items = [_text(item) for item in (given if isinstance(given, Iterable) else [] if given is None else [given])]
    if not items or not all(items):
        raise Mistake("a value is missing", _EXAMPLE)
    return [value for item in items for value in _expanded(item)]


def _text(value: Any) -> str:
    try:
        return value.strip() if isinstance(value, str) else flow_text(value)
    except (TypeError, ValueError) as error:
        raise Mistake(str(error), "Give numbers, text, lists or blocks.") from None


def _split(text: str) -> list[str]:
    """At the commas that stand outside brackets and quotes."""
    items, depth = [""], 0
    for token in _TOKEN.findall(text):
        depth += (token in ("(", "[", "{")) - (token in (")", "]", "}"))
        if token == "," and depth <= 0:
            items.append("")
        else:
            items[-1] += token
    return items


def _expanded(item: str) -> list[str]:
    parts = [part.strip() for part in item.split(":")]
    if len(parts) == 1 or not re.fullmatch(r"[+\u2212-]?[\d.][\d_.eE+-]* ?%?", parts[0]):
        return [item]
    if len(parts) != len(_RANGE_KEYS):
        raise Mistake(f"{shorten(item)} is not a range", "Write FROM:TO:STEP, such as 55%:80%:5%.")
    return _range(*parts)


def _range(*texts: str) -> list[str]:
    """In decimals, so that three steps of 0.1 make 0.3."""
    if complaint := next(filter(None, map(unclear_point, texts)), None):
        raise Mistake(*complaint)
    start, end, step = (Decimal(repr(to_number(resolve(text)))) for text in texts)
    if not step or (end - start) * step < 0:
        remedy = f"Use a step {'below' if end < start else 'above'} 0. The order is FROM:TO:STEP."
        raise Mistake(f"steps of {texts[2]} never lead from {texts[0]} to {texts[1]}", remedy)
    count = (end - start) / step
    if count >= limits.SWEEP_POINTS:
        raise Mistake(f"this range has over {limits.SWEEP_POINTS:,} values", "Take larger steps.")
    if count != int(count):
        remedy = "Both ends are included, so choose a step that fits, or list the values."
        raise Mistake(f"steps of {texts[2]} from {texts[0]} miss the end, {texts[1]}", remedy)
    values = [start + index * step + 0 for index in range(int(count) + 1)]
    if any(text.endswith("%") for text in texts):
        return [f"{(value * 100).normalize():f}%" for value in values]
    return [flow_text(int(value) if value == int(value) else float(value)) for value in values]
