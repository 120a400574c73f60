"""What a kind of objective consists of."""

from collections.abc import Callable
from dataclasses import dataclass

from taxsolver_cli.compiler.bounds import Unit
from taxsolver_cli.compiler.checks import Evaluated
from taxsolver_cli.compiler.compilation import Compilation
from taxsolver_cli.compiler.program import LinearExpr, Ratio
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.spec.models.reform import ObjectiveSpec


@dataclass(frozen=True)
class ObjectiveKind:
    """Like a guarantee, an objective is stated twice: for the solver, and on the plain evaluator's results."""

    words: str
    better: str
    """Completes "no reform within this design ..."."""
    unit: Unit
    expr: Callable[[Compilation, str, ObjectiveSpec], tuple[LinearExpr | Ratio, float]]
    """What to minimise, and its typical size. The text is a prefix for new variables' names."""
    achieved: Callable[[Evaluated, ObjectiveSpec], float]
    slack_base: Callable[[ReformStudy], float] = lambda study: 1.0
    """What `slack` is a share of."""
    reads_marginal_rates: bool = False
    counts_rules: bool = False
    """Its value rests on the binaries alone, so it has no shadow prices and rounding cannot change it."""
