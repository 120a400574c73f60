"""Writes new files, all or none, and never over a user's own."""

import os
import shlex
import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from taxsolver_cli.errors import InputError, Place, Problem, refuse_any

ANOTHER_FOLDER = "Choose another folder, or move the file away."
ANOTHER_OUT = "Remove it, or choose another --out."


@dataclass(frozen=True)
class Written:
    files: tuple[Path, ...]
    commands: tuple[str, ...] = ()
    """What to run next."""
    warnings: tuple[str, ...] = ()

    @property
    def summary(self) -> dict[str, list[str]]:
        return {"files": list(map(str, self.files)), "commands": list(self.commands), "warnings": list(self.warnings)}


def shell_word(path: Path) -> str:
    """Windows takes forward slashes too, but its command prompt knows only double quotes."""
    word = ("./" if str(path).startswith("-") else "") + path.as_posix()
    return f'"{word}"' if sys.platform == "win32" and shlex.quote(word) != word else shlex.quote(word)


def require_free(contents: Mapping[Path, bytes | None], remedy: str) -> None:
    """A file that already holds its content is not in the way. None stands for content that is yet to be made."""
    taken = (path for path, content in contents.items() if os.path.lexists(path) and not _holds(path, content))
    refuse_any(Problem("this file already exists, so nothing was written", remedy, Place(str(path))) for path in taken)


def _holds(path: Path, content: bytes | None) -> bool:
    with suppress(OSError):
        return path.is_file() and path.read_bytes() == content
    return False


def write_new(contents: Mapping[Path, bytes], remedy: str) -> tuple[Path, ...]:
    require_free(contents, remedy)
    made: list[Path] = []
    try:
        for path in (path for path in contents if not os.path.lexists(path)):
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file:
                made.append(path)
                file.write(contents[path])
    except BaseException as error:
        for unfinished in made:
            unfinished.unlink(missing_ok=True)
        if isinstance(error, OSError):
            raise _unwritable(path, error) from None
        raise
    return tuple(contents)


def _unwritable(path: Path, error: OSError) -> InputError:
    blocker = next((parent for parent in path.parents if os.path.isfile(parent)), None)  # noqa: PTH113
    reason = f"{blocker} is a file" if blocker else error.strerror or error
    return InputError(Problem(f"cannot write {path}: {reason}", "Choose another place, or free some space."))
