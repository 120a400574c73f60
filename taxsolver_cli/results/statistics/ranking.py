"""The income at which a chart's axis ends."""

import numpy as np

from taxsolver_cli.arrays import Floats
from taxsolver_cli.law.statistics import Ranking
from taxsolver_cli.results.precision import rough
from taxsolver_cli.results.statistics.cells import is_enough

USUAL = 0.98


def usual_top(incomes: Floats, weight: Floats) -> float:
    """A round income that nearly everybody stays under. In a small sample that is one record's, so it is rounder."""
    every = int(np.count_nonzero(weight)) // 50_000 + 1
    top = Ranking(incomes[weight > 0][::every], weight[weight > 0][::every]).at(np.array([USUAL]))[0]
    if top <= 0:
        top = max(float(np.abs(incomes).max()), 1.0)
    elif is_enough((1 - USUAL) * len(incomes)):
        return rough(1.05 * top)
    size = 10 ** np.floor(np.log10(top))
    return float(next(size * factor for factor in (1.5, 2, 3, 5, 10) if size * factor >= top))
