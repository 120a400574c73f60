"""The interface of the readers, and the matching of column names to headers."""

import hashlib
import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from taxsolver_cli.data.cells import PADDING
from taxsolver_cli.data.table import Table, a_few
from taxsolver_cli.errors import InputError, Place, Problem


class Source(ABC):
    """An opened data file. Its headers are known at once, and its columns are read on request."""

    def __init__(self, name: str, headers: Iterable[object], path: Path | None = None) -> None:
        self.name = name
        self.headers = [trim(header) for header in headers]
        self.path = path
        self._caseless = [_caseless(header) for header in self.headers]
        self._folded = [fold(header) for header in self.headers]

    def find(self, name: str) -> str | None:
        """The header that matches a name: exactly, else ignoring case and spaces, else also ignoring punctuation."""
        found = _places(name, self.headers) or _places(_caseless(name), self._caseless)
        found = found or _places(fold(name), self._folded)
        if len(found) > 1:
            which = a_few((f"'{self.headers[index]}' (column {index + 1})" for index in found), len(found))
            raise refusal(
                self.name,
                f"the header has duplicates, so '{name}' could be any of {which}",
                "Rename or remove all but one of these columns.",
            )
        return self.headers[found[0]] if found else None

    @abstractmethod
    def read(self, headers: Collection[str]) -> Table:
        """The rows, with at least these columns."""

    def sha256(self) -> str | None:
        return file_sha256(self.path) if self.path else None


def _places(name: str, headers: list[str]) -> list[int]:
    return [index for index, header in enumerate(headers) if header and header == name]


def trim(cell: object) -> str:
    return "" if cell is None else str(cell).strip(PADDING)


def _caseless(header: str) -> str:
    return re.sub(r"[\s_]+", "_", unicodedata.normalize("NFKC", trim(header)).casefold())


def fold(header: str) -> str:
    """Normalise a header to an identifier: `Rent (EUR/month)` is `rent_eur_month`."""
    # A column of percentages must not be taken for the amount of the same name.
    text = _caseless(header).replace("%", "_pct_")
    words = "".join(" " if unicodedata.category(sign)[0] in "PS" else sign for sign in text).split()
    return "_".join(words) or text


def file_sha256(path: Path) -> str:
    with reading(str(path), "a file"), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def refusal(name: str, cause: str, remedy: str, line: int | None = None) -> InputError:
    return InputError(Problem(cause, remedy, Place(name, line)))


@contextmanager
def reading(name: str, kind: str) -> Iterator[None]:
    """Turn any exception from another library's reader into an InputError that names the file."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except PermissionError as error:
        raise refusal(name, "there is no permission to read it", "Close it elsewhere, or change its rights.") from error
    except Exception as error:
        reason = (str(error).splitlines() or [type(error).__name__])[0][:200]
        raise refusal(
            name,
            f"it cannot be read as {kind}: {reason}",
            "Check that it is complete and that its extension is right, or export it again.",
        ) from error
