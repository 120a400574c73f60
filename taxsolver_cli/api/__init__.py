"""The public functions. Each is imported on first use, so that `verify` never loads a solver."""

from typing import Any

import taxsolver_cli


def __getattr__(name: str) -> Any:
    if name not in taxsolver_cli.__all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(taxsolver_cli, name)
