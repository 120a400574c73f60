"""Guided feasibility tests, on a reform whose least cost is worked out by hand."""

import pytest

from taxsolver_cli.compiler.program import ConstraintId, Program
from taxsolver_cli.solve.clock import Clock
from taxsolver_cli.solve.conflicts.guided import GuidedTests
from taxsolver_cli.solve.lp.pool import Task
from taxsolver_cli.solve.methods import search_for
from taxsolver_cli.spec.models.reform import SolverOptions

BUDGET, ONE_RULE = ConstraintId("guarantee", "budget", "max"), ConstraintId("guarantee", "one_rule")
FLOOR = ConstraintId("guarantee", "floor", "min")


def decide(budget, **task):
    """Two households each need 1. Both benefits together cost 2/3 + 2/3, and either alone costs 2."""
    program = Program()
    a, b = (program.variable(name, 0, 10) for name in "ab")
    has_a, has_b = program.binary("has a"), program.binary("has b")
    for amount, in_force in ((a, has_a), (b, has_b)):
        program.require(ConstraintId("definition", "in force"), amount - in_force * 10)
    program.require(ONE_RULE, has_a + has_b - 1)
    program.require(FLOOR, -a - b * 0.5 + 1)
    program.require(FLOOR, -a * 0.5 - b + 1)
    program.require(BUDGET, a + b - budget)
    search = search_for(program, SolverOptions(), Clock(), prove=False)
    return GuidedTests().decide(search, Task(**task), [FLOOR, ONE_RULE, BUDGET], [])


@pytest.mark.parametrize("budget", [1.5, 2 - 1e-7])
def test_a_budget_that_only_the_relaxation_meets_is_ruled_out(budget):
    assert {BUDGET, ONE_RULE, FLOOR} <= {constraint_id for constraint_id, _ in decide(budget)}


@pytest.mark.parametrize("budget", [2, 2 + 1e-7])
def test_a_budget_that_is_just_enough_gives_a_reform(budget):
    assert sorted(decide(budget)[:2]) == pytest.approx([0, 2])


def test_a_skipped_row_neither_binds_nor_guides():
    assert decide(1.5, skipped=[ONE_RULE])[:2].sum() <= 1.5
    assert decide(1.5, skipped=[BUDGET]) is None
