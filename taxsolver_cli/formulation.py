"""Switches that let one compiler and one evaluator also work as earlier releases did.

A certificate names its formulation. Whatever alters a stored proof's rows or a stored figure is a `Change`: add it
here with the next release's number, and keep the old behaviour under `if not applies(Change.NAME)`.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from enum import Enum, unique

# A certificate that names no formulation has the first.
FIRST_FORMULATION, FORMULATION = 1, 2


@unique
class Change(Enum):
    """The formulation that brought it, whether it corrects a wrong number, and what held before."""

    ROUNDING_SLOPES = 2, True, "floor, ceil and // hid the marginal rate of what they round"
    DECIMAL_ARITHMETIC = 2, True, "binary fractions decided a comparison, a rounding, a look-up or a threshold"
    SCALED_TOLERANCE = 2, True, "the tolerance for money was 0.005, however small the incomes"
    UNTOUCHED_NOT_BINDING = 2, False, "a bound was called binding for records that no reform can move"
    NO_FALSE_ZEROS = 2, False, "a share that was rounded down to hide a small one could be given as 0"

    def __init__(self, formulation: int, is_correction: bool, before: str) -> None:
        self.formulation, self.is_correction, self.before = formulation, is_correction, before


_undone: ContextVar[frozenset[Change]] = ContextVar("undone", default=frozenset())


def applies(change: Change) -> bool:
    """Always true in a new run. A cache that outlives a study must have the answer in its key."""
    return change not in _undone.get()


def changes_since(formulation: int) -> frozenset[Change]:
    return frozenset(change for change in Change if change.formulation > formulation)


@contextmanager
def undoing(changes: Iterable[Change]) -> Iterator[None]:
    """Work as before just these changes."""
    token = _undone.set(frozenset(changes))
    try:
        yield
    finally:
        _undone.reset(token)
