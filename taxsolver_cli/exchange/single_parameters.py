"""Turns the single parameters of OpenFisca and PolicyEngine files into named parameters."""

import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from taxsolver_cli import limits
from taxsolver_cli.data.table import a_few
from taxsolver_cli.errors import InputError
from taxsolver_cli.exchange.names import free_name
from taxsolver_cli.exchange.parameter_files import Entry
from taxsolver_cli.exchange.scales import YEARLY
from taxsolver_cli.spec.base import as_percent, plain_number
from taxsolver_cli.spec.expressions.expression import BUILT_INS, TRUTH_WORDS
from taxsolver_cli.spec.models.parameters import DOTTED_NAME

# Both tools keep their tree of parameters in a folder of this name.
ROOT = "parameters"


def named_parameters(
    entries: Sequence[Entry], source: Path, day: str, taken: Iterable[str], warnings: list[str]
) -> dict[str, dict[str, Any]]:
    """Each remembers its dotted name as `path`, under which a reform of it is exported."""
    above, found = _path_above(source), {}
    used = {name.casefold() for name in (*taken, *BUILT_INS, *TRUTH_WORDS)}
    remarks: dict[str, list[str]] = {}
    for entry in entries:
        value, said = _value(entry, day)
        if value is not None:
            if (name := free_name("_".join(entry.path), (), "parameter")).casefold() in used:
                name = free_name(name, used)
            used.add(name.casefold())
            path = ".".join([*(above or ()), *entry.path])
            found[name] = {"value": value, **entry.label, **({"path": path} if re.fullmatch(DOTTED_NAME, path) else {})}
        for remark in said:
            remarks.setdefault(remark, []).append(entry.name)
    warnings += [f"{remark}: {a_few(names, len(names))}." for remark, names in remarks.items()]
    if found and above is None:
        warnings.append(f"No folder above is called '{ROOT}', so each `path` starts at {source.name}. Check them.")
    return found


def _path_above(source: Path) -> tuple[str, ...] | None:
    """The folders from the root of the tree down to the entries' own paths; None if there is no such root."""
    folders = (source if source.is_dir() else source.parent).resolve().parts
    return folders[len(folders) - folders[::-1].index(ROOT) :] if ROOT in folders else None


def _value(entry: Entry, day: str) -> tuple[float | str | None, list[str]]:
    """The value as a spec writes it, and what a user should know about it."""
    try:
        value = entry.value_on(day)
    except InputError:
        return None, ["Left out, for want of a dated number"]
    if value is None:
        return None, [f"Left out, with no value on {day}"]
    if abs(value) > limits.MAGNITUDE:
        return None, ["Left out, as infinite or too large"]
    is_share = (entry.metadata.get("unit") or entry.node.get("unit")) == "/1"
    return as_percent(value) if is_share else plain_number(value), list(_caveats(entry, day, is_share))


def _caveats(entry: Entry, day: str, is_share: bool) -> Iterator[str]:
    if entry.is_uprated and max(entry.history()) < day:
        yield f"Uprating is not carried, so the last written value is used, which may differ by {day}"
    if not is_share and isinstance(period := entry.metadata.get("period"), str) and period not in YEARLY:
        yield f"Given per {period} and not converted, so mind the `period` of the rules that read them"
