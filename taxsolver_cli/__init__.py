"""Find the tax reform that meets a set of guarantees. docs/reference/python.md describes these functions."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from taxsolver_cli.errors import InputError, SolverError

if TYPE_CHECKING:
    from taxsolver_cli.api.comparing import compare
    from taxsolver_cli.api.modelling import to_pulp
    from taxsolver_cli.api.redraw import draw_report
    from taxsolver_cli.api.runs import check, recover, reform, reform_in_steps, simulate
    from taxsolver_cli.api.scoring import score
    from taxsolver_cli.api.verification import verify
    from taxsolver_cli.certify.verdict import Verdict
    from taxsolver_cli.results.comparison import ComparisonResult
    from taxsolver_cli.results.result import Result
    from taxsolver_cli.run.chain import ChainResult
    from taxsolver_cli.sweeps.start import sweep
    from taxsolver_cli.sweeps.table import SweepResult

__version__ = "0.1.0"
__all__ = [
    "ChainResult",
    "ComparisonResult",
    "InputError",
    "Result",
    "SolverError",
    "SweepResult",
    "Verdict",
    "check",
    "compare",
    "draw_report",
    "recover",
    "reform",
    "reform_in_steps",
    "score",
    "simulate",
    "sweep",
    "to_pulp",
    "verify",
]
_HOMES = {
    "ChainResult": "run.chain",
    "SweepResult": "sweeps.table",
    "ComparisonResult": "results.comparison",
    "compare": "api.comparing",
    "draw_report": "api.redraw",
    "score": "api.scoring",
    "sweep": "sweeps.start",
    "to_pulp": "api.modelling",
    "Verdict": "certify.verdict",
    "verify": "api.verification",
}


def __getattr__(name: str) -> Any:
    """Imports on first use, so that `--help` is quick and `verify` never loads a solver."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES.get(name, 'api.runs')}"), name)
