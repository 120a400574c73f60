"""Calls the dual simplex in `kernel.c`. Importing this fails if the install had no C compiler."""

import numpy as np

from taxsolver_cli.arrays import Floats
from taxsolver_cli.solve.simplex import kernel
from taxsolver_cli.solve.simplex.tableau import (
    LEAST_PIVOT,
    NEARLY,
    ROWS_PER_CHECK,
    SPARE_ROWS,
    Answer,
    DenseLp,
    Ending,
    Tableau,
)

ENDINGS: tuple[Ending, ...] = ("solved", "cutoff", "ray", "stalled")
SETTINGS = (NEARLY, LEAST_PIVOT, SPARE_ROWS, ROWS_PER_CHECK)


def solve(lp: DenseLp, start: Tableau, fixed: Floats, cutoff: float, most_pivots: int) -> Answer:
    """Fixes more variables and solves again. `lp` may have gained rows since `start`, which is left as it is."""
    arrays = (*lp.sparse_rows, lp.limits, lp.closeness, start.table, start.basic, start.resting, start.fixed, fixed)
    ending, multipliers, optimal = kernel.solve(*arrays, cutoff, most_pivots, SETTINGS)
    return Answer(ENDINGS[ending], np.frombuffer(multipliers), _tableau(*optimal) if optimal else None)


def _tableau(table: bytes, basic: bytes, resting: bytes, fixed: bytes) -> Tableau:
    variables = np.frombuffer(basic, np.intp)
    rows = np.frombuffer(table).reshape(len(variables) + 1, -1)
    return Tableau(rows, variables, np.frombuffer(resting, np.intp), np.frombuffer(fixed))
