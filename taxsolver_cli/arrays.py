"""Names for the array types used throughout, and a guard for shared arrays."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


def read_only(values: Floats) -> Floats:
    view = values.view()
    view.flags.writeable = False
    return view
