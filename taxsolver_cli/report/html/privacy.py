"""Keeps single records out of sentences."""

import re

from taxsolver_cli.report.words import counted
from taxsolver_cli.results.statistics.cells import MIN_HOUSEHOLDS, is_few

_FEW = re.compile(r"(?<![\w,.])[1-9] (household|person|record|row)s?\b")


def how_many(count: int, noun: str, households: int | None = None) -> str:
    """`households` is the number that these persons live in."""
    if is_few(count):
        return f"fewer than {MIN_HOUSEHOLDS} {noun}s"
    return f"{noun}s in fewer than {MIN_HOUSEHOLDS} households" if is_few(households or 0) else counted(count, noun)


def without_small_counts(sentence: str) -> str:
    return _FEW.sub(rf"fewer than {MIN_HOUSEHOLDS} \1s", sentence)
