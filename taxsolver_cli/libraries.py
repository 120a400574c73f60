"""Libraries that load on first use. Together they take longer to import than a small reform takes to solve.

A plain reform on a Parquet file needs neither, so the modules that it loads take them from here. Arrow's own `array`,
`scalar` and `to_numpy` import pandas, and its `cast`, `take` and the like import `pyarrow.compute`. `data/arrow.py`
converts without them.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeGuard

__all__ = ["is_frame", "pc", "pd"]


class _OnFirstUse:
    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        return getattr(import_module(self._module), name)


if TYPE_CHECKING:
    import pandas as pd
    import pyarrow.compute as pc
else:
    pd, pc = _OnFirstUse("pandas"), _OnFirstUse("pyarrow.compute")


def is_frame(value: object) -> "TypeGuard[pd.DataFrame]":
    """Nobody can have a DataFrame before pandas is loaded."""
    return "pandas" in sys.modules and isinstance(value, pd.DataFrame)
