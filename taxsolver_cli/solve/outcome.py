"""The result of one minimisation, and when it counts as optimal."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from taxsolver_cli.arrays import Floats
from taxsolver_cli.compiler.program import LEAST_GAP, STEP_NOISE, Objective
from taxsolver_cli.compiler.proof import Tree
from taxsolver_cli.solve.clock import Stopped

# "feasible" and "undecided" are searches that ran to their end, with and without a reform, and could not close the gap.
Status = Literal["optimal", "feasible", "infeasible", "undecided", "stopped"]


class Undecided(Stopped):
    """A question that a longer inquiry rests on got no answer that holds up, although there was time."""


@dataclass(frozen=True, eq=False)
class Outcome:
    status: Status
    x: Floats | None = None
    """The best point that meets every row on all the data."""
    value: float = math.inf
    bound: float = -math.inf
    proof: Tree | None = None
    prove: Callable[[float], "Outcome"] | None = None
    """Set while the verdict is only a solver's word. It searches for the proof for at most so many seconds."""


def cutoff(objective: Objective, best: float, allowed_gap: float) -> float:
    """Whatever has a bound this high cannot beat `best` by more than the gap."""
    if best == math.inf:
        return best
    # A little short of the gap, so that rounding cannot take the reported one past it.
    margin = 0.9 * max(allowed_gap, LEAST_GAP) * max(abs(best), objective.unit)
    if not objective.step:
        return best - margin
    return best - objective.step * (math.floor(margin / objective.step) + 1 - 10 * STEP_NOISE)
