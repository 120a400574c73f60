"""Reads OpenFisca and PolicyEngine parameter files: finds their scales, and the values in force on a day."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from taxsolver_cli.errors import InputError, Place, Problem, refuse_any
from taxsolver_cli.spec.scalars import describe
from taxsolver_cli.spec.yaml.loader import read_tree
from taxsolver_cli.spec.yaml.tree import Node

DESCRIPTIVE_KEYS = ("description", "documentation", "metadata", "unit", "reference")
SUFFIXES = (".yaml", ".yml")
INDEX = "index"
DAY = re.compile(r"\d{4}(-(0[1-9]|1[0-2])(-(0[1-9]|[12]\d|3[01]))?)?")


@dataclass(frozen=True, eq=False)
class Entry:
    """A parameter, a scale or a group of them."""

    path: tuple[str, ...]
    node: Node
    uprated_above: bool = False

    @property
    def name(self) -> str:
        return ".".join(self.path)

    @property
    def keys(self) -> list[str]:
        return [key for key in self.node.names if key not in DESCRIPTIVE_KEYS]

    @property
    def metadata(self) -> dict[str, Any]:
        found = self.node.child("metadata")
        return found.plain() if found and isinstance(found.value, dict) else {}

    @property
    def label(self) -> dict[str, str]:
        """The `label` key of what it becomes, if it has one."""
        texts = (text for text in (self.metadata.get("label"), self.node.get("description")) if isinstance(text, str))
        return next(({"label": " ".join(text.split())} for text in texts if text.strip()), {})

    @property
    def is_uprated(self) -> bool:
        return self.uprated_above or bool(self.metadata.get("uprating"))

    @property
    def is_parameter(self) -> bool:
        return "values" in self.keys or (bool(self.keys) and all(map(DAY.fullmatch, self.keys)))

    @property
    def is_scale(self) -> bool:
        return "brackets" in self.keys

    @property
    def is_numbered_schedule(self) -> bool:
        """The form of the US federal schedule: rates and upper bounds, each under the number of its bracket."""
        return all(key in self.keys and "1" in self.child(key).keys for key in ("rates", "thresholds"))

    def child(self, key: str | int) -> "Entry":
        node = self.node.child(key)
        assert node is not None
        return Entry((*self.path, str(key)), node, self.is_uprated)

    def refusal(self, cause: str, remedy: str) -> InputError:
        return InputError(Problem(cause, remedy, replace(self.node.place, path=self.name)))

    def history(self) -> dict[str, "Entry"]:
        """The values by the day on which they start, without those that are only expected."""
        dated = self.child("values") if "values" in self.keys else self
        if not isinstance(dated.node.value, dict):
            raise dated.refusal(f"{describe(dated.node.plain())} has no date", "Write it like {2024-01-01: 0.1}.")
        values = {day: dated.child(day) for day in dated.keys}
        for day, value in values.items():
            if not DAY.fullmatch(day):
                raise value.refusal(f"'{day}' is not a date", "Write it as YYYY-MM-DD.")
        return {
            day: value
            for day, value in values.items()
            if value.node.value != "expected" and not value.node.get("expected")
        }

    def value_on(self, day: str) -> float | None:
        """None where the value is null or has not started."""
        history = self.history()
        if (start := max((start for start in history if start <= day), default=None)) is None:
            return None
        entry = history[start].child("value") if "value" in history[start].keys else history[start]
        if (value := entry.node.plain()) is None:
            return None
        if not isinstance(value, int | float) or math.isnan(value):
            raise entry.refusal(f"{describe(value)} is not a number", "Write it like 20_000 or 0.1.")
        return float(value)


def read_entries(source: Path) -> Iterator[Entry]:
    """Every scale and parameter in a file, or in a folder of them."""
    for entry in _files(source, (), False) if source.is_dir() else [_read(source, (source.stem,), False)]:
        yield from _leaves(entry)


def _files(folder: Path, path: tuple[str, ...], uprated: bool) -> Iterator[Entry]:
    inside = sorted(folder.glob("[!.]*"))
    indexes = [file for file in inside if file.stem == INDEX and file.suffix in SUFFIXES]
    uprated = uprated or any(_read(file, path, False).is_uprated for file in indexes)
    for item in inside:
        if item.is_dir():
            yield from _files(item, (*path, item.name), uprated)
        elif item.suffix in SUFFIXES and item not in indexes:
            yield _read(item, (*path, item.stem), uprated)


def _read(file: Path, path: tuple[str, ...], uprated: bool) -> Entry:
    problems: list[Problem] = []
    tree = read_tree(file, problems)
    refuse_any(problem for problem in problems if not _is_in_prose(problem.place, tree))
    return Entry(path, tree, uprated)


def _is_in_prose(fault: Place, tree: Node) -> bool:
    """Our reader is stricter than theirs, which must not matter in a description or a reference."""
    before = [(place.line, keys) for keys, place in tree.places() if place.line and place.line <= (fault.line or 0)]
    nearest = max((line for line, _ in before), default=None)
    return bool(before) and all(set(keys) & set(DESCRIPTIVE_KEYS) for line, keys in before if line == nearest)


def _leaves(entry: Entry) -> Iterator[Entry]:
    if entry.is_scale or entry.is_numbered_schedule or entry.is_parameter:
        yield entry
    else:
        for key in entry.keys:
            yield from _leaves(entry.child(key))
