"""Specs as plain data, and plain data as YAML that any loader reads back unchanged."""

import math
import re
from typing import Any

from pydantic import BaseModel

from taxsolver_cli.spec.base import Linked
from taxsolver_cli.spec.scalars import THREE_DECIMALS
from taxsolver_cli.spec.yaml.positions import KIND

_ALWAYS_WRITTEN = ("version", KIND)
# The default gap depends on the kind of search, so one that is given always counts.
_WRITTEN_IF_GIVEN = ("gap",)
_WIDTH = 100
_MOST_KEYS_ON_A_LINE = 3
# Unquoted text starts with a letter, so that no version of YAML takes it for a number, a date or a sign.
_BARE = re.compile(r"[A-Za-z_][\w./-]*+(?: [\w./-]++)*+|-?[0-9]++(?:\.[0-9]++)?%", re.ASCII)
_BARE_ON_OWN_LINE = re.compile(r"""[A-Za-z_(][\w ./+*%<>=!(),;"'\[\]-]*+(?<! )""", re.ASCII)
_RESERVED = {"y", "n", "yes", "no", "on", "off", "true", "false", "null"}
_ESCAPES = {'"': '\\"', "\\": "\\\\", "\n": "\\n", "\t": "\\t"}


def content_of(model: BaseModel) -> dict[str, Any]:
    """A spec, or a part of one, as the plain data that a user would write: no defaults, `kind` first."""
    return _pruned(model, model.model_dump(by_alias=True, warnings=False))


def _pruned(value: Any, dumped: Any) -> Any:
    if isinstance(value, BaseModel):
        fields = sorted(type(value).model_fields.items(), key=lambda item: item[0] not in _ALWAYS_WRITTEN)
        return {
            field.alias or name: _pruned(getattr(value, name), dumped[field.alias or name])
            for name, field in fields
            if name in _ALWAYS_WRITTEN
            or (name in _WRITTEN_IF_GIVEN and name in value.model_fields_set)
            or (isinstance(number := getattr(value, name), Linked) and number.source)
            or getattr(value, name) not in (None, field.get_default(call_default_factory=True))
        }
    if isinstance(value, dict):
        return {key: _pruned(item, dumped[key]) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_pruned(*pair) for pair in zip(value, dumped, strict=True)]
    return dumped


def dump_yaml(content: dict[str, Any], header: str = "") -> str:
    comments = [f"# {_printable(line)}".rstrip() for line in header.splitlines()]
    return "\n".join([*comments, *(_block(content, 0) if content else ["{}"]), ""])


def _printable(line: str) -> str:
    return "".join(character if character.isprintable() else " " for character in line)


def _block(value: Any, indent: int) -> list[str]:
    lines = []
    margin = " " * indent
    if isinstance(value, dict):
        for key, item in value.items():
            head = f"{margin}{_scalar(str(key))}:"
            inline = _inline(item, _WIDTH - len(head), top=not indent)
            lines += [f"{head} {inline}"] if inline else [head, *_block(item, indent + 2)]
        return lines
    for item in value:
        inline = _inline(item, _WIDTH - indent, top=False)
        first, *others = [inline] if inline else _block(item, indent + 2)
        lines += [f"{margin}- {first.lstrip(' ')}", *others]
    return lines


def _inline(value: Any, room: int, top: bool) -> str | None:
    """The value as it stands on one line, or None if it needs lines of its own."""
    if not isinstance(value, dict | list | tuple):
        return _scalar(value, _BARE_ON_OWN_LINE)
    if any(isinstance(item, dict | list | tuple) for item in (value.values() if isinstance(value, dict) else value)):
        return None
    if not isinstance(value, dict):
        text = f"[{', '.join(map(_scalar, value))}]"
    elif len(value) <= (0 if top else _MOST_KEYS_ON_A_LINE):
        text = "{" + ", ".join(f"{_scalar(str(key))}: {_scalar(item)}" for key, item in value.items()) + "}"
    else:
        return None
    return text if len(text) <= max(room, 2) else None


def _scalar(value: Any, also_bare: re.Pattern[str] = _BARE) -> str:
    if value is None:
        return "null"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int):
        return str(value)
    if isinstance(value, float):
        return _float(float(value))
    if not isinstance(value, str):
        raise TypeError(f"{type(value).__name__} is not plain data")
    if (_BARE.fullmatch(value) or also_bare.fullmatch(value)) and value.lower() not in _RESERVED:
        return value
    return f'"{"".join(map(_escaped, value))}"'


def _float(number: float) -> str:
    if math.isnan(number):
        raise ValueError("NaN cannot be written to a spec")
    if math.isinf(number):
        return ".inf" if number > 0 else "-.inf"
    # The loader would ask whether the point in 11.604 marks thousands.
    if THREE_DECIMALS.fullmatch(repr(number)):
        return f"{number!r}0"
    # YAML 1.1 reads 1e-07 as text: it wants a point before the exponent.
    return repr(number) if "." in repr(number) else repr(number).replace("e", ".0e")


def _escaped(character: str) -> str:
    if character in _ESCAPES:
        return _ESCAPES[character]
    # The loader mends look-alikes of a minus sign, and takes the replacement character for a wrong encoding.
    if character.isprintable() and character not in "\u2212\ufffd":
        return character
    return f"\\u{ord(character):04x}" if ord(character) <= 0xFFFF else f"\\U{ord(character):08x}"


def flow_text(value: Any) -> str:
    """Any plain value on one line, as `--set` reads it."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_scalar(str(key))}: {flow_text(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(flow_text, value))}]"
    return _scalar(value.item() if hasattr(value, "item") else value)
