"""Problems with a user's input, each with its place, cause and remedy."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches


@dataclass(frozen=True)
class Place:
    """Where in the input something stands. Any part may be unknown."""

    file: str | None = None
    line: int | None = None
    path: str | None = None
    text: str | None = None

    def __str__(self) -> str:
        where = f"{self.file}:{self.line}" if self.file and self.line else self.file
        return ": ".join(part for part in (where, self.path) if part)


@dataclass(frozen=True)
class Problem:
    cause: str
    remedy: str = ""
    place: Place = Place()
    setting: str | None = None
    """The key of the spec that settles it, where a program may want to set that."""

    def __str__(self) -> str:
        lines = [": ".join(part for part in (str(self.place), self.cause) if part)]
        if self.place.text:
            lines.append(f"    | {self.place.text}")
        if self.remedy:
            lines.append(f"    {self.remedy}")
        return "\n".join(lines)


class InputError(Exception):
    """Bad usage, spec or data: exit code 2."""

    def __init__(self, *problems: Problem) -> None:
        unique = dict.fromkeys(problems)
        self.problems = tuple(sorted(unique, key=lambda p: (p.place.file or "", p.place.line or 0)))
        super().__init__(*self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class SolverError(Exception):
    """A solver failed or gave an answer that cannot be trusted: exit code 1."""


def refuse_any(problems: Iterable[Problem]) -> None:
    """Raise all the problems at once, if there are any."""
    if found := tuple(problems):
        raise InputError(*found)


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A remedy that names the nearest known word, or else lists the choices."""
    choices = sorted(set(known))
    folded = {choice.casefold(): choice for choice in choices}
    if close := get_close_matches(word.casefold(), folded, n=1):
        return f"Did you mean '{folded[close[0]]}'?"
    if not choices:
        return "None is defined."
    return f"Choose from: {', '.join(choices[:20])}{', ...' if len(choices) > 20 else ''}."
