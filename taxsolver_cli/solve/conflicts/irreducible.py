"""The deletion filter, which shrinks an infeasible set to an irreducible infeasible subset (IIS)."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Generic, TypeVar

from taxsolver_cli.errors import InputError
from taxsolver_cli.solve.clock import Stopped

Item = TypeVar("Item")
# Gives None if the items can be met together, and else those of them that the proof of impossibility used.
Test = Callable[[list[Item]], Collection[Item] | None]


@dataclass(frozen=True)
class IIS(Generic[Item]):
    """An irreducible infeasible subset: items that are infeasible together, and feasible without any one of them.

    Of x >= 2, x <= 1 and y <= 5, the first two are an IIS. If the filter is stopped, the set may not be minimal.
    """

    items: list[Item]
    """Impossible together."""
    minimal: bool
    """Whether a solve has shown, for each, that the others are possible without it."""


@contextmanager
def stopping_at_size_limits() -> Iterator[None]:
    """A variant of a spec may be refused where the spec itself was not. That cuts the search short."""
    try:
        yield
    except InputError:
        raise Stopped from None


def irreducible(items: Sequence[Item], test: Test[Item], block: int = 0) -> IIS[Item]:
    """A deletion filter: drop items for good if the rest stays infeasible. Earlier items are tried first.

    Items are dropped in blocks, and a block is halved when it turns out to contain a necessary item.
    """
    needed: list[Item] = []
    rest = list(items)
    block = block or len(rest)
    try:
        while rest:
            block = min(block, len(rest))
            with stopping_at_size_limits():
                used = test(needed + rest[block:])
            if used is not None:
                rest = [item for item in rest[block:] if item in used]
                block += block // 2 + (len(needed) == 0)
            elif block == 1:
                needed.append(rest.pop(0))
            else:
                block //= 2
    except Stopped:
        return IIS(needed + rest, minimal=False)
    return IIS(needed, minimal=True)
