"""A strict YAML reader. It builds values from the parser's events, so no tag can ever construct an object."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from taxsolver_cli import limits
from taxsolver_cli.errors import InputError, Place, Problem, did_you_mean, refuse_any
from taxsolver_cli.spec.document import Keys
from taxsolver_cli.spec.scalars import resolve, shorten, split_number
from taxsolver_cli.spec.text import SAVE_AS_UTF8, UNDECODED, Source, read_text
from taxsolver_cli.spec.yaml.syntax import QUOTE_IT, syntax_problem
from taxsolver_cli.spec.yaml.tree import BROKEN, Node, too_deep, too_large

PARSER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
MERGE = "<<"


class YamlFile(NamedTuple):
    content: Any
    """Plain data, or None for an empty file. Every key is text, and so is every date."""
    places: dict[Keys, Place]


def read_yaml(path: Path) -> YamlFile:
    problems: list[Problem] = []
    tree = read_tree(path, problems)
    refuse_any(problems)
    return YamlFile(tree.plain(), dict(tree.places()))


def read_tree(path: Path, problems: list[Problem]) -> Node:
    return parse_tree(Source(read_text(path), str(path)), problems)


def parse_tree(source: Source, problems: list[Problem]) -> Node:
    """Faults that leave the rest readable are added to `problems`. The others are raised."""
    try:
        return _Builder(source, problems).document()
    except yaml.MarkedYAMLError as error:
        raise InputError(syntax_problem(error, source)) from None
    except (yaml.YAMLError, ValueError, OverflowError):
        raise InputError(Problem("the text is not valid YAML", SAVE_AS_UTF8, Place(source.name))) from None


class _Anchor(NamedTuple):
    node: Node
    values: int
    characters: int
    height: int


class _Item(NamedTuple):
    node: Node
    event: Any


class _Builder:
    def __init__(self, source: Source, problems: list[Problem]) -> None:
        self.source, self.problems = source, problems
        self.events: Iterator[Any] = yaml.parse(source.text, Loader=PARSER)
        self.anchors: dict[str, _Anchor] = {}
        # Running totals, as if every alias were written out.
        self.values = self.characters = self.deepest = self.faults = 0

    def document(self) -> Node:
        found = Node(None, Place(self.source.name))
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                node = self.node(next(self.events), 0)
                if node.value is not None and found.value is not None:
                    remedy = "Remove the `---` line, or give each document a file of its own."
                    raise InputError(Problem("a second YAML document starts here", remedy, self.place(event)))
                found = found if node.value is None else node
        return found

    def place(self, event: Any) -> Place:
        return self.source.place(event.start_mark.line, event.start_mark.column)

    def fault(self, place: Place, cause: str, remedy: str) -> Node:
        self.problems.append(Problem(cause, remedy, place))
        self.faults += 1
        if self.faults >= limits.PROBLEMS:
            raise InputError(*self.problems)
        return Node(BROKEN, place)

    def count(self, place: Place, values: int, characters: int, depth: int) -> None:
        self.values += values
        self.characters += characters
        self.deepest = max(self.deepest, depth)
        if depth > limits.SPEC_NESTING:
            raise too_deep(place)
        if self.values > limits.SPEC_VALUES or self.characters > limits.SPEC_BYTES:
            raise too_large(place)

    def node(self, event: Any, depth: int) -> Node:
        place = self.place(event)
        if isinstance(event, yaml.AliasEvent):
            return self.alias(str(event.anchor), place, depth)
        values, characters, deepest = self.values, self.characters, self.deepest
        self.deepest = depth
        self.count(place, 1, len(getattr(event, "value", "")), depth)
        if isinstance(event, yaml.ScalarEvent):
            node = self.scalar(event, place)
        elif isinstance(event, yaml.SequenceStartEvent):
            node = Node(self.sequence(self.items(depth + 1), event), place)
        else:
            node = Node(self.mapping(self.items(depth + 1)), place)
        if event.tag:
            cause = "a value that starts with ! is a YAML tag, and tags are not read"
            node = self.fault(place, cause, "Remove it. In a condition, write `not` for !.")
        if event.anchor:
            size = self.values - values, self.characters - characters, self.deepest - depth
            self.anchors[event.anchor] = _Anchor(node, *size)
        self.deepest = max(deepest, self.deepest)
        return node

    def alias(self, name: str, place: Place, depth: int) -> Node:
        if name not in self.anchors:
            cause = f"no anchor &{shorten(name)} is complete before this alias"
            return self.fault(place, cause, did_you_mean(shorten(name), list(self.anchors)[:1000]))
        anchor = self.anchors[name]
        self.count(place, anchor.values, anchor.characters, depth + anchor.height)
        return replace(anchor.node, place=place)

    def scalar(self, event: yaml.ScalarEvent, place: Place) -> Node:
        if UNDECODED in event.value and UNDECODED in self.source.text:
            cause = "this line is not in the encoding UTF-8, and its code page cannot be told for sure"
            return self.fault(place, cause, SAVE_AS_UTF8)
        return Node(event.value, place) if event.style else Node(resolve(event.value), place, event.value)

    def items(self, depth: int) -> list[_Item]:
        items = []
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            items.append(_Item(self.node(event, depth), event))
        return items

    def sequence(self, items: list[_Item], start: Any) -> list[Node]:
        if not start.flow_style:
            return [item.node for item in items]
        touching = [False, *map(_touch, items, items[1:])]
        spaced = not all(touching[1:])
        nodes = [item.node for item in items]
        for index in (index for index, touches in enumerate(touching) if touches):
            if complaint := split_number(items[index - 1].event.value, items[index].event.value, spaced):
                if nodes[index - 1].value is not BROKEN:
                    nodes[index - 1] = self.fault(nodes[index].place, *complaint)
                nodes[index] = nodes[index - 1]
        return nodes

    def mapping(self, items: list[_Item]) -> dict[str, Node]:
        own: dict[str, Node] = {}
        merged: dict[str, Node] = {}
        for index in range(0, len(items), 2):
            key, value = items[index : index + 2]
            name = self.key(key.node)
            if name is None:
                continue
            if self.lacks_colon(key, value):
                self.stray(name, key, items[index - 1] if index else None, own)
            elif key.node.written == MERGE:
                merged = self.merge(value.node) | merged
            elif name in own:
                first = f", first on line {own[name].place.line}" if own[name].place.line else ""
                self.fault(key.node.place, f"the key '{name}' is given twice{first}", "Keep one, or join the two.")
            else:
                own[name] = Node(value.node.value, key.node.place, value.node.written)
        return merged | own

    def key(self, node: Node) -> str | None:
        name = node.value if node.written is None else node.written
        if isinstance(name, str) and len(name) <= limits.KEY_LENGTH:
            return name
        if name is not BROKEN:
            cause = f"a key must be a name of at most {limits.KEY_LENGTH} characters"
            self.fault(node.place, cause, "Look for doubled brackets or a misplaced colon.")
        return None

    def lacks_colon(self, key: _Item, value: _Item) -> bool:
        if value.node.written != "":
            return False
        end = key.event.end_mark
        return not self.source.line(end.line)[end.column : end.column + 80].lstrip().startswith(":")

    def stray(self, name: str, key: _Item, before: _Item | None, own: dict[str, Node]) -> None:
        """Something between { } that is no `key: value`: mostly the tail of a value that a comma cut off."""
        place = key.node.place
        last = next(reversed(own), None)
        if glued := re.fullmatch(r"(\w+):(\S.*)", name):
            cause = f"there is no space after the colon in '{name}'"
            own[glued[1]] = self.fault(place, cause, f"Write {glued[1]}: {glued[2]}.")
        elif before is None or last is None:
            self.fault(place, f"'{name}' has no value", "Between { }, write `key: value`. A list goes between [ ].")
        elif own[last].value is not BROKEN:
            head = before.node.written or ""
            if _touch(before, key) and (complaint := split_number(head, name, spaced=True)):
                own[last] = self.fault(place, *complaint)
            elif head.count("(") > head.count(")"):
                own[last] = self.fault(place, f"between {{ }}, a comma ends the value of '{last}'", QUOTE_IT)
            else:
                remedy = f"Write `{name}: value`. Is it part of the value of '{last}'? {QUOTE_IT}"
                self.fault(place, f"'{name}' has no value", remedy)

    def merge(self, node: Node) -> dict[str, Node]:
        merged: dict[str, Node] = {}
        for part in reversed(node.value) if isinstance(node.value, list) else [node]:
            if isinstance(part.value, dict):
                merged |= part.value
            elif part.value is not BROKEN:
                self.fault(part.place, "`<<` can only merge a block of keys", "Write it like `<<: *name`.")
        return merged


def _touch(left: _Item, right: _Item) -> bool:
    """Whether two unquoted values have only a comma between them."""
    if not all(isinstance(item.event, yaml.ScalarEvent) and not item.event.style for item in (left, right)):
        return False
    end, start = left.event.end_mark, right.event.start_mark
    return bool(end.line == start.line and end.column + 1 == start.column)
