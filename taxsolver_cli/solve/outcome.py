"""The result of one minimisation, and when it counts as optimal."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from taxsolver_cli.arrays import Floats
from taxsolver_cli.compiler.nonlinear.proof import BoxProof
from taxsolver_cli.compiler.program import LEAST_GAP, STEP_NOISE, Objective
from taxsolver_cli.compiler.proof import Tree
from taxsolver_cli.solve.clock import Stopped

# "feasible" and "undecided" are searches that ran to their end, with and without a reform, and could not close the gap.
Status = Literal["optimal", "feasible", "infeasible", "undecided", "stopped"]


class Undecided(Stopped):
    """A solve that is needed to explain a conflict failed for numerical reasons, although time was left."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """The incumbent of a minimisation, and a lower bound on the optimum.

    `Outcome("stopped", x, value=12, bound=10)` says that the reform `x` scores 12, that none scores under 10, and that
    the search was stopped before it could close that gap.
    """

    status: Status
    x: Floats | None = None
    """The best point that meets every row on all the data."""
    value: float = math.inf
    bound: float = -math.inf
    proof: Tree | BoxProof | None = None
    prove: Callable[[float], "Outcome"] | None = None
    """Set if an outside solver's verdict is still unproved. It searches for a proof for at most the given seconds."""


def cutoff(objective: Objective, best: float, allowed_gap: float) -> float:
    """The pruning threshold: a node with a bound this high cannot beat `best` by more than the allowed gap."""
    if best == math.inf:
        return best
    # A little short of the gap, so that rounding cannot take the reported one past it.
    margin = 0.9 * max(allowed_gap, LEAST_GAP) * max(abs(best), objective.unit)
    if not objective.step:
        return best - margin
    return best - objective.step * (math.floor(margin / objective.step) + 1 - 10 * STEP_NOISE)
