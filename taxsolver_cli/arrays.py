"""Names for the array types used throughout, and two steps that NumPy lacks."""

import numpy as np
from numpy.typing import NDArray

from taxsolver_cli.libraries import pd

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
# From this many values on, the hash table of pandas saves more than its import costs.
LONG_TO_HASH = 500_000


def read_only(values: Floats) -> Floats:
    view = values.view()
    view.flags.writeable = False
    return view


def factorize(values: np.ndarray, sort: bool = False) -> tuple[Indices, np.ndarray]:
    """Numbers the different values as they first occur, or in rising order. Also returns them. None may be NaN."""
    if len(values) >= LONG_TO_HASH:
        return pd.factorize(values, sort=sort, size_hint=2**14)
    found, codes = np.unique(values, return_inverse=True)
    if sort:
        return codes, found
    first = np.full(len(found), len(values))
    np.minimum.at(first, codes, np.arange(len(values)))
    order = np.argsort(first)
    return np.argsort(order)[codes], found[order]
