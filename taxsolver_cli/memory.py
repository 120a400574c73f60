"""When the C library hands freed memory back to the system. Only glibc can be told; elsewhere these do nothing."""

import ctypes
import sys
from contextlib import suppress


def reuse_freed_memory() -> None:
    """By default glibc hands a long array back to the system at once, and the next one pays for the pages again."""
    trim_threshold, mmap_threshold, most_arenas = -1, -3, -8
    # An older glibc refuses the second, which covers an array with a number for each of 30 million persons.
    for size in (2**25, 2**28):
        _call("mallopt", mmap_threshold, size)
    _call("mallopt", trim_threshold, 2**29)
    # Otherwise each thread keeps freed memory of its own.
    _call("mallopt", most_arenas, 1)


def return_freed_memory() -> None:
    """For the end of a pass over a large population, whose chunks leave holes too small for the arrays that follow."""
    _call("malloc_trim", 0)


def _call(function: str, *arguments: int) -> None:
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            getattr(ctypes.CDLL(None), function)(*arguments)
