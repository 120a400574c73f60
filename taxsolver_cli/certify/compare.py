"""Compares what `result.json` says with what has been worked out again."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from taxsolver_cli.certify.certificate import RESULT_FILE
from taxsolver_cli.certify.earlier import came_later
from taxsolver_cli.certify.unchecked import ALWAYS, WORDING, Keys, listing, matches, unchecked_under
from taxsolver_cli.results.entries import Json


class Near(NamedTuple):
    """A figure that can be worked out again only to within a tolerance of its own."""

    value: float
    tolerance: float


@dataclass(eq=False)
class Comparison:
    """Each key must be as it was rebuilt, or else be in the table of unchecked keys."""

    is_earlier: bool = False
    """Whether an earlier release wrote the folder."""
    is_partial: bool = False
    """Whether only part has been rebuilt, so that other keys are passed over."""
    file: str = RESULT_FILE
    unchecked: list[str] = field(default_factory=list)

    def faults(self, said: Any, found: Any, path: Keys) -> Iterator[str]:
        """`path` starts with the kind of run."""
        if isinstance(found, Mapping) and isinstance(said, dict):
            yield from self._key_faults(said, found, path)
        elif type(found) in (list, tuple) and isinstance(said, list) and len(said) == len(found):
            for index, (stated, rebuilt) in enumerate(zip(said, found, strict=True)):
                yield from self.faults(stated, rebuilt, (*path, str(index)))
        elif not _same(said, found):
            worded = next((pattern for pattern in WORDING if matches(pattern, path)), None)
            if worded and self.is_earlier:
                self.unchecked.append(f"{worded.partition('.')[2]}: an earlier release worded it.")
            else:
                shown = found.value if isinstance(found, Near) else found
                yield f"{self._name(path)} is {str(said)[:60]}, but it works out as {str(shown)[:60]}"

    def _key_faults(self, said: Json, found: Mapping[str, object], path: Keys) -> Iterator[str]:
        unchecked = {} if self.is_partial else unchecked_under(path)
        required = [key for key, pattern in unchecked.items() if pattern in ALWAYS]
        for key in dict.fromkeys([*found, *required, *said]):
            if key not in said:
                if not (self.is_earlier and came_later(path, key)):
                    yield f"{self._name((*path, key))} is missing"
            elif key in unchecked:
                self.unchecked.append(listing(unchecked[key]))
            elif key in found:
                yield from self.faults(said[key], found[key], (*path, key))
            elif not self.is_partial:
                yield f"{self._name((*path, key))} is an unknown claim: nothing in the specs and the data yields it"

    def _name(self, path: Keys) -> str:
        return f"{self.file} {'.'.join(key[:60] for key in path[1:])}".rstrip()


def disagreements(said: Any, found: Any, file: str) -> Iterator[str]:
    """Compares just the keys of `found`."""
    return Comparison(is_partial=True, file=file).faults(said, found, ("",))


def _same(said: Any, found: Any) -> bool:
    found = found.item() if isinstance(found, np.generic) else found
    found = Near(found, 1e-9) if isinstance(found, float) else found
    if isinstance(found, Near):
        is_number = type(said) in (int, float) and abs(said) < 1e300
        return is_number and math.isclose(said, found.value, rel_tol=1e-9, abs_tol=found.tolerance)
    return isinstance(said, bool) == isinstance(found, bool) and bool(said == found)
