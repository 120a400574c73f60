"""A law and a population after incomes have moved."""

import ast
from dataclasses import replace
from functools import partial

import numpy as np

from taxsolver_cli.arrays import Floats
from taxsolver_cli.data.population import Population
from taxsolver_cli.law.income_parts import moving_columns
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.simulator import Simulator, gather
from taxsolver_cli.spec.expressions.expression import Expression
from taxsolver_cli.spec.models.rules import FormulaRule


def move_incomes(law: Law, today: Population, income: Floats) -> tuple[Law, Population, Population]:
    """The law, the moved population and today's, as `simulate` and `build_matrices` take them.

    A formula with a `marginal` of its own is often a column from another calculator, which cannot be worked out again.
    It follows that marginal rate instead, in a column that the law returned here reads.
    """
    change = income - today.income
    before, after, rules = dict(today.columns), dict(today.columns), dict(law.rules)
    for name in moving_columns(law, today):
        after[name] = np.asarray(before[name]) + gather(law, today, partial(Simulator.column_slope, name=name)) * change
    for name, rule in law.rules_of(FormulaRule).items():
        if rule.marginal is not None:
            column = f"tax of {name} along its marginal rate"
            tax, slope = (gather(law, today, partial(read, name=name)) for read in (_formula_tax, _formula_slope))
            before[column] = tax
            after[column] = tax + today.groupings[rule.level].total(slope * change)
            rules[name] = rule.edited({"benefit"}, tax=Expression(column, ast.Name(column)))
    total = today.total_income + today.groupings["household"].total(change)
    moved = replace(today, columns=after, income=income, total_income=total)
    return replace(law, rules=rules), moved, replace(today, columns=before)


def _formula_tax(simulator: Simulator, name: str) -> Floats:
    return simulator.pairs.per_person(simulator.unscaled(name).value)


def _formula_slope(simulator: Simulator, name: str) -> Floats:
    return simulator.marginal(simulator.unscaled(name), simulator.law.level(name))
