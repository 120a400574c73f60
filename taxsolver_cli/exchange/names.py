"""Names that are safe in an expression, a file name and another tool's code."""

import keyword
import re
import unicodedata
from collections.abc import Iterable

LONGEST = 100


def free_name(text: str, taken: Iterable[str], noun: str = "rule") -> str:
    """An identifier like `text` that differs from those taken by more than letter case."""
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    stem = re.sub(r"\W+", "_", letters).strip("_")[-LONGEST:]
    if not stem.isidentifier() or keyword.iskeyword(stem):
        stem = f"{noun}_{stem}".rstrip("_")
    used = {name.casefold() for name in taken}
    candidates = (stem if number == 1 else f"{stem}_{number}" for number in range(1, len(used) + 2))
    return next(name for name in candidates if name.casefold() not in used)
