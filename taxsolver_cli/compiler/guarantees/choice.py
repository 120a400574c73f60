"""How many of some rules are in force: packing and covering constraints on their binaries."""

from collections.abc import Iterator
from functools import partial

from taxsolver_cli.compiler.checks import Check, Evaluated, check_amount
from taxsolver_cli.compiler.compilation import Compilation
from taxsolver_cli.compiler.guarantees.kind import GuaranteeKind
from taxsolver_cli.compiler.program import ConstraintId, LinearExpr
from taxsolver_cli.law.complexity import parts
from taxsolver_cli.spec.models.guarantees import ChoiceGuarantee


def _at_most_one(c: Compilation, name: str, guarantee: ChoiceGuarantee) -> None:
    in_force = LinearExpr.sum(map(c.design.in_force, guarantee.rules))
    c.program.require(ConstraintId("guarantee", name, "rules"), in_force - 1)


def _at_least_one(c: Compilation, name: str, guarantee: ChoiceGuarantee) -> None:
    in_force = LinearExpr.sum(map(c.design.surely_in_force, guarantee.rules))
    c.program.require(ConstraintId("guarantee", name, "rules"), -in_force + 1)


def _check(sign: float, a: Evaluated, name: str, guarantee: ChoiceGuarantee) -> Iterator[Check]:
    in_force = sum(rule in a.law.rules and parts(a.law, rule) > 0 for rule in guarantee.rules)
    yield check_amount(ConstraintId("guarantee", name, "rules"), "count", 1, in_force, sign)


AT_MOST_ONE = GuaranteeKind("at most one of {rules} is in force", "count", _at_most_one, partial(_check, 1.0))
AT_LEAST_ONE = GuaranteeKind("at least one of {rules} is in force", "count", _at_least_one, partial(_check, -1.0))
