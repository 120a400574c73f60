"""A cap on the complexity score."""

from collections.abc import Iterator

from taxsolver_cli.compiler.checks import Check, Evaluated, check_amount
from taxsolver_cli.compiler.compilation import Compilation
from taxsolver_cli.compiler.guarantees.kind import GuaranteeKind
from taxsolver_cli.compiler.program import ConstraintId
from taxsolver_cli.law.complexity import complexity
from taxsolver_cli.spec.models.guarantees import ComplexityGuarantee


def _add_rows(c: Compilation, name: str, guarantee: ComplexityGuarantee) -> None:
    side = ConstraintId("guarantee", name, "max")
    c.program.require(side, c.complexity - guarantee.max - c.elastic_slack_for(side, 1.0))


def _check(a: Evaluated, name: str, guarantee: ComplexityGuarantee) -> Iterator[Check]:
    yield check_amount(ConstraintId("guarantee", name, "max"), "count", guarantee.max, complexity(a.law) or 0.0)


KIND = GuaranteeKind("complexity", "count", _add_rows, _check)
