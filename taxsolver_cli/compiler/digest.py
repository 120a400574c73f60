"""A digest of the rows that a proof cites, by which the checker tells when it has built other rows than the run did.

A hash would change with the last bit of a coefficient, which differs between machines. So the digest is a weighted
sum of the coefficients and limits, compared to within a tolerance.
"""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from taxsolver_cli.compiler.program import ConstraintId, Row

AGREEMENT = 1e-9
# Multiples of an irrational number give every row and every variable a weight of its own.
GOLDEN_RATIO, ROOT_TWO = (1 + math.sqrt(5)) / 2, math.sqrt(2)


def rows_digest(cited: Iterable[tuple[ConstraintId, Row]]) -> dict[str, list[float]]:
    """For each constraint block, the weighted sum and the same sum of absolute values.

    The rows that hold earlier objectives are left out: they follow from the values claimed.
    """
    digest: dict[str, list[float]] = {}
    for number, (constraint_id, row) in enumerate(cited, 1):
        if constraint_id.kind != "hold":
            terms = np.append(row.values * (1 + (row.columns + 1) * GOLDEN_RATIO % 1), row.limit)
            weight, sums = 1 + number * ROOT_TWO % 1, digest.setdefault(" ".join(constraint_id).strip(), [0.0, 0.0])
            sums[0] += weight * float(terms.sum())
            sums[1] += weight * float(np.abs(terms).sum())
    return digest


def differing_blocks(stored: Mapping[str, Sequence[float]], rebuilt: Mapping[str, Sequence[float]]) -> list[str]:
    def agrees(name: str) -> bool:
        if name not in stored or name not in rebuilt:
            return False
        return all(abs(a - b) <= AGREEMENT * rebuilt[name][1] for a, b in zip(stored[name], rebuilt[name], strict=True))

    return [name for name in {**rebuilt, **stored} if not agrees(name)]
