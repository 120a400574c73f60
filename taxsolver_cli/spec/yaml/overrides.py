"""`--set dotted.path=value`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from taxsolver_cli import limits
from taxsolver_cli.errors import InputError, Place, Problem, did_you_mean
from taxsolver_cli.spec.scalars import resolve, shorten
from taxsolver_cli.spec.text import QUOTED, Source
from taxsolver_cli.spec.yaml.loader import parse_tree
from taxsolver_cli.spec.yaml.positions import KIND, Position, Shape, home_of, unknown_key
from taxsolver_cli.spec.yaml.tree import BROKEN, Node, dotted, too_deep

_EXAMPLE = "Write it like --set guarantees.floor.min_change=-5%."
_YAML_VALUE = re.compile(rf"""[\[{{].*|"(?:[^"\\]|\\.)*+"|(?:'[^']*+')++|{QUOTED}""", re.DOTALL)


@dataclass(frozen=True)
class Override:
    parts: tuple[str, ...]
    value: Node

    @property
    def place(self) -> Place:
        return self.value.place

    def refusal(self, cause: str, remedy: str) -> InputError:
        return InputError(Problem(cause, remedy, self.place))


def parse_overrides(texts: Sequence[str], problems: list[Problem]) -> list[Override]:
    overrides = []
    for text in texts:
        try:
            overrides.append(_parse(text, problems))
        except InputError as error:
            problems.extend(error.problems)
    return overrides


def _parse(text: str, problems: list[Problem]) -> Override:
    place = Place(f"--set {shorten(text, limits.KEY_LENGTH)}".encode(errors="replace").decode())
    path, _, value = Source(text, str(place), numbered=False).text.partition("=")
    parts = tuple(part.strip() for part in re.sub(r"\[(\d+)\]", r".\1", path).split("."))
    value = value.strip()
    if not value:
        raise InputError(Problem("there is no value", f"{_EXAMPLE} The value null removes a key.", place))
    if not all(0 < len(part) <= limits.KEY_LENGTH for part in parts):
        raise InputError(Problem("this is not a dotted path", _EXAMPLE, place))
    if len(parts) > limits.SPEC_NESTING:
        raise too_deep(place)
    # Other values skip the YAML parser, so that a colon or # in an expression or a name needs no quotes.
    if _YAML_VALUE.fullmatch(value):
        return Override(parts, parse_tree(Source(value, str(place), numbered=False), problems))
    return Override(parts, Node(resolve(value), place, value))


def overridden(tree: Node, shape: Shape, overrides: Sequence[Override], problems: list[Problem]) -> Node:
    """A tree with the overrides applied in order. Nodes on a path are copied, so aliases of them are unchanged."""
    given_a_kind = {override.parts[:-1] for override in overrides if override.parts[-1] == KIND}
    for override in overrides:
        try:
            tree = _Writer(override, given_a_kind).write(Position(tree, shape), override.parts)
        except InputError as error:
            problems.extend(error.problems)
    return tree


@dataclass(frozen=True)
class _Writer:
    override: Override
    given_a_kind: set[tuple[str, ...]]

    @property
    def removes(self) -> bool:
        return self.override.value.value is None

    def write(self, at: Position, parts: tuple[str, ...]) -> Node:
        if at.node.value is BROKEN:
            return at.node
        block = replace(at, node=self.container(at, parts[0]))
        key, rest = self.next_key(block, parts)
        children = dict(block.node.children())
        if key not in children:
            self.check_new_key(block, key, rest)
        child = self.write(block.step(key, self.override.place), rest) if rest else self.override.value
        if self.removes and key not in children:
            return at.node
        children[key] = child
        if self.removes and not rest:
            del children[key]
        return Node(children if isinstance(key, str) else list(children.values()), block.node.place)

    def container(self, at: Position, part: str) -> Node:
        """The list or block to write in, made anew where the spec has none or a single value."""
        if isinstance(at.node.value, dict | list):
            return at.node
        takes_keys = at.shape.fields or at.shape.entries
        if at.shape.items and (part.isdigit() or not takes_keys):
            return Node([] if at.node.value in (None, *at.shape.words) else [at.node], self.override.place)
        if takes_keys:
            return Node({}, self.override.place)
        cause = f"{at.name} is a single value, with no '{part}' in it"
        raise self.override.refusal(cause, f"End the path at {at.name}.")

    def next_key(self, block: Position, parts: tuple[str, ...]) -> tuple[str | int, tuple[str, ...]]:
        if isinstance(block.node.value, list):
            return self.index(block, parts[0]), parts[1:]
        # A name may itself hold dots, as the paths in a sweep's grids do.
        length = next((n for n in range(len(parts), 1, -1) if ".".join(parts[:n]) in block.node.value), 1)
        return ".".join(parts[:length]), parts[length:]

    def index(self, block: Position, part: str) -> int:
        size = len(block.node.value)
        if re.fullmatch("[0-9]{1,9}", part) and int(part) < size + (not self.removes):
            return int(part)
        counts = (
            f"Its items count from 0 to {size - 1}, and {size} adds one." if size else "It is empty: 0 adds an item."
        )
        raise self.override.refusal(f"the list {block.name} has no item '{part}'", counts)

    def check_new_key(self, block: Position, key: str | int, rest: tuple[str, ...]) -> None:
        if isinstance(key, int) or key in block.shape.fields:
            return
        path = (*map(str, block.keys), key)
        if not block.shape.entries:
            # A key of another kind is left to validation if this block's kind is being changed too.
            if key in block.allowed.fields and path[:-1] in self.given_a_kind:
                return
            if not block.shape.fields:
                raise self.override.refusal(f"{block.name} takes no keys", f"Set {block.name} as a whole.")
            raise self.override.refusal(*_unknown_step(key, block))
        if self.removes or (rest and block.shape.entries.kinds and path not in self.given_a_kind):
            noun = path[-2].removesuffix("s") if len(path) > 1 and path[-2].endswith("s") else "entry"
            remedy = did_you_mean(key, block.node.names)
            if not self.removes:
                remedy += " To add one, set its `kind` too."
            raise self.override.refusal(f"there is no {noun} '{key}'", remedy)


def _unknown_step(key: str, block: Position) -> tuple[str, str]:
    """As for a file, but with the right path in place of advice on indenting."""
    if section := next((name for name, child in block.node.children() if child.child(key)), None):
        return f"{block.name} has no key '{key}'", f"Did you mean {dotted((*block.keys, section, key))}?"
    if not home_of(key, block):
        return unknown_key(key, block)
    nearby = [*map(block.step, block.shape.fields), *block.ancestors()]
    paths = [dotted((*home.keys, key)) for home in nearby if key in home.shape.fields]
    remedy = f"Did you mean {paths[0]}?" if paths else did_you_mean(key, block.shape.fields)
    return f"{block.name} has no key '{key}'", remedy
