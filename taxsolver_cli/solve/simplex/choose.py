"""Which of the two dual simplexes runs, and on how many threads."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache
from typing import Any

from taxsolver_cli.arrays import Floats
from taxsolver_cli.solve.simplex.tableau import Answer, DenseLp, Tableau


@cache
def dual_simplex() -> Callable[[DenseLp, Tableau, Floats, float, int], Answer]:
    """Imported on first use, since a plain linear program needs no tableau."""
    try:
        from taxsolver_cli.solve.simplex.compiled import solve
    except ImportError:
        from taxsolver_cli.solve.simplex.portable import solve
    return solve


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    # The controller only finds libraries that are loaded already, and the portable simplex brings SciPy's BLAS.
    dual_simplex()
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[Any]:
    """On matrices this small, BLAS threads cost far more than they save."""
    return _thread_pools().limit(limits=1, user_api="blas")
