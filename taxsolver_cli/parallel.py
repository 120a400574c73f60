"""Work on long arrays in parts, on several cores. The parts are joined in order, so no result depends on the cores."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from itertools import chain, islice
from typing import Any, TypeVar

import numpy as np

Item = TypeVar("Item")
Made = TypeVar("Made")

# NumPy needs the interpreter's lock between its calls, so more threads would mostly wait.
MOST_THREADS = 4
# So many numbers, and a few arrays worked out from them, stay in the processor's cache.
PART = 2**17
_THREAD_NAME = "taxsolve-part"


def _threads() -> int:
    """`OMP_NUM_THREADS` is the usual way to hold numerical programs to fewer cores, and a sweep's workers set it."""
    if threading.current_thread().name.startswith(_THREAD_NAME):
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return min(cores, MOST_THREADS, int(asked) if asked.isdecimal() else cores)


def in_order(work: Callable[[Item], Made], items: Iterable[Item]) -> Iterator[Made]:
    """Like `map`. Only a few items are in hand at a time, and the first one in order to fail raises its error."""
    items = iter(items)
    first = list(islice(items, 2))
    if len(first) < 2 or (threads := _threads()) < 2:
        yield from map(work, chain(first, items))
        return
    waiting: deque[Future[Made]] = deque()
    with ThreadPoolExecutor(threads, _THREAD_NAME) as pool:
        for item in chain(first, items):
            # The context holds the formulation that applies, and NumPy's handling of errors.
            waiting.append(pool.submit(copy_context().run, work, item))
            if len(waiting) > threads:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()


@contextmanager
def meanwhile(work: Callable[[], object]) -> Iterator[None]:
    """Does this on another core while the block runs, if there is one. Only for work that fills a cache."""
    with ThreadPoolExecutor(1, _THREAD_NAME) as pool:
        if _threads() > 1:
            pool.submit(copy_context().run, work)
        yield


def parts(length: int) -> list[slice]:
    return [slice(start, start + PART) for start in range(0, max(length, 1), PART)]


def elementwise(formula: Callable[..., np.ndarray], *arguments: Any) -> np.ndarray:
    """The same as `formula(*arguments)`, but its intermediate arrays are never long.

    Each entry of the result must follow from the same entry of the arguments. Those that are no array go in whole.
    """
    is_array = [isinstance(argument, np.ndarray) and argument.ndim > 0 for argument in arguments]
    length = len(arguments[is_array.index(True)]) if any(is_array) else 0
    if length <= 2 * PART:
        return formula(*arguments)

    def of(part: slice) -> np.ndarray:
        return formula(*(whole[part] if cut else whole for whole, cut in zip(arguments, is_array, strict=True)))

    result = np.empty(length, of(slice(1)).dtype)
    list(in_order(lambda part: np.copyto(result[part], of(part)), parts(length)))
    return result
