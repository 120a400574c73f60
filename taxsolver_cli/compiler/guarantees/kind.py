"""What a kind of guarantee consists of."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Generic, TypeVar

from taxsolver_cli.compiler.bounds import Bound, Unit, is_relative
from taxsolver_cli.compiler.checks import Check, Evaluated
from taxsolver_cli.compiler.compilation import Compilation
from taxsolver_cli.law.study import Study

G = TypeVar("G")


@dataclass(frozen=True)
class GuaranteeKind(Generic[G]):
    """A guarantee is stated twice: as constraints for the solver, and as a check on the plain evaluator's results.

    Each function gets the guarantee's name and its model `G` from the spec. `complexity.py` is the shortest example.
    """

    subject: str
    """Opens a sentence such as "the marginal rate is at most 60%". For a kind without bounds it is the sentence."""
    unit: Unit
    """That of the subject."""
    add_rows: Callable[[Compilation, str, G], None]
    """Leaves out a side that is in `variant.dropped`, and subtracts `elastic_slack_for` from the others."""
    check: Callable[[Evaluated, str, G], Iterable[Check]]
    """One check for each side."""
    record_bounds: Callable[[Study, str, G], Iterable[Bound]] | None = None
    """Set if the guarantee bounds each household or person."""
    reads_marginal_rates: bool = False

    def bound_unit(self, key: str) -> Unit:
        return "share" if is_relative(key) else self.unit
