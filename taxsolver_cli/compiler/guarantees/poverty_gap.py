"""A cap on the weighted sum of households' shortfalls from a line."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from taxsolver_cli.compiler.checks import Check, Evaluated, check_amount
from taxsolver_cli.compiler.compilation import Compilation
from taxsolver_cli.compiler.guarantees.kind import GuaranteeKind
from taxsolver_cli.compiler.program import ConstraintId, LinearExpr
from taxsolver_cli.compiler.shortfalls import Shortfalls, largest_shortfall
from taxsolver_cli.law.statistics import poverty_gap
from taxsolver_cli.spec.expressions.expression import Expression
from taxsolver_cli.spec.models.guarantees import PovertyGapGuarantee


def gap_expr(
    c: Compilation, name: str, line: Expression, worst: float | None, where: Expression | None = None
) -> tuple[LinearExpr, float]:
    """An epigraph expression for the gap, and its typical size."""
    program, net_income = c.program, c.effects.net_income["household"]
    weights, lines = c.weights(c.study.covered(where, "household")), c.study.read(line, "household", where)
    unit = float((weights * np.abs(lines)).sum()) / 1000 or c.revenue_unit
    if worst is None or worst >= weights.sum():
        return Shortfalls(program, name, net_income, weights, lines, -1.0, unit).expr, unit
    # The k largest shortfalls add up to the least, over all levels, of k times the level plus what exceeds it.
    deepest = max(largest_shortfall(program, net_income, lines, -1.0).max(), 0.0)
    level = program.variable(f"{name}: shortfall of the last household counted", 0.0, deepest, c.typical_income)
    unit *= max(worst / weights.sum(), 1e-3)
    return Shortfalls(program, name, net_income, weights, lines, -1.0, unit, level).expr + level * worst, unit


def gap_value(
    a: Evaluated, line: Expression, worst: float | None, where: Expression | None = None
) -> tuple[float, float]:
    """The gap, and the weighted sum of the lines."""
    covered, lines = a.study.covered(where, "household"), a.study.read(line, "household", where)
    weights = a.study.population.household_weight * (1.0 if covered is None else covered)
    return poverty_gap(a.net_income(), weights, lines, worst), float((weights * np.abs(lines)).sum())


def _add_rows(c: Compilation, name: str, guarantee: PovertyGapGuarantee) -> None:
    side = ConstraintId("guarantee", name, "max")
    gap, unit = gap_expr(c, f"guarantee {name}", guarantee.line, guarantee.worst, guarantee.where)
    c.program.require(side, gap - guarantee.max - c.elastic_slack_for(side, unit), unit, 1.0)


def _check(a: Evaluated, name: str, guarantee: PovertyGapGuarantee) -> Iterator[Check]:
    gap, lines = gap_value(a, guarantee.line, guarantee.worst, guarantee.where)
    side, covered = ConstraintId("guarantee", name, "max"), a.study.covered(guarantee.where, "household")
    check = check_amount(side, "money", guarantee.max, gap, tolerance=float(a.study.money_tolerance(lines)))
    yield replace(check, covered=None if covered is None else int(covered.sum()))


KIND = GuaranteeKind("the poverty gap", "money", _add_rows, _check)
