"""Each person's highest and lowest marginal rate over all their incomes, and the largest jumps in their tax."""

import ast
import copy
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from taxsolver_cli.arrays import Floats, Indices
from taxsolver_cli.data.population import Population
from taxsolver_cli.formulation import Change, undoing
from taxsolver_cli.law.law import Law, expressions_in
from taxsolver_cli.law.other_incomes.walk import RoundingFinder, Walk, is_rounding, moving_rules
from taxsolver_cli.law.simulator import simulate
from taxsolver_cli.spec.expressions.expression import Expression

# A rounding with more steps than this within the typical income is a matter of small change, and not of cliffs.
FINE_STEPS = 200


@dataclass(frozen=True, eq=False)
class Extreme:
    """Per person, the worst that a cap or a floor meets."""

    rate: Floats
    start: Floats
    end: Floats
    """That rate holds from `start` to here."""
    jump: Floats
    """In the household's tax; 0 if none goes against the bound."""
    kink: Floats
    """The income at which it jumps."""


def extremes(walk: Walk, law: Law, persons: Indices) -> dict[float, Extreme]:
    """In the order of `persons`: for the sign +1 the highest, and for -1 the lowest."""
    walked, sets = walk.alike(law, persons)
    position = np.zeros(walk.varied.people.persons, np.intp)
    position[walked] = np.arange(len(walked))
    found = {sign: np.zeros((5, len(walked))) for sign in (1.0, -1.0)}
    for sign, table in found.items():
        table[0] = -sign * np.inf
    for leg in walk.legs(law, walked):
        at = position[leg.persons]
        for sign, table in found.items():
            # Of equal rates the one on the longest leg is kept, since it is the hardest to move out of the way.
            ahead, is_longer = sign * (leg.rate - table[0, at]), leg.end - leg.start > table[2, at] - table[1, at]
            worse = np.flatnonzero((ahead > 1e-12) | ((ahead > -1e-12) & is_longer))
            table[:3, at[worse]] = leg.rate[worse], leg.start[worse], leg.end[worse]
            worse = np.flatnonzero(sign * (leg.jump - table[3, at]) > 0)
            table[3:, at[worse]] = leg.jump[worse], leg.kink[worse]
    return {sign: Extreme(*table[:, sets]) for sign, table in found.items()}


def inside(start: Floats, end: Floats) -> Floats:
    """A round income in the middle half of each leg."""
    end = np.minimum(end, 3 * start + 1e4 * np.maximum(start, 1.0) * (start < 1))
    middle, width = (start + end) / 2, end - start
    step = 10.0 ** np.floor(np.log10(np.where(width > 0, width / 2, 1.0)))
    return np.where(width > 0, np.round(middle / step) * step, start)


def around(walk: Walk, kink: Floats) -> tuple[Floats, Floats]:
    """The incomes on both sides of a jump."""
    return np.maximum(kink - walk.near(kink), 0.0), kink + walk.near(kink)


def as_staircases() -> AbstractContextManager[None]:
    """A rounding that is left in a walked law is flat between its steps, where it usually passes its slope on."""
    return undoing([Change.ROUNDING_SLOPES])


def evaluated(walk: Walk, law: Law, persons: Indices, incomes: Floats) -> tuple[Floats, Floats]:
    """By the plain evaluator: the household's tax and the person's marginal rate, at these incomes."""
    copies, earners = walk.varied.copies(persons, incomes)
    with as_staircases():
        taxes = simulate(law, copies)
    return copies.sum_by_household(taxes.tax), taxes.marginal[earners]


def fine_roundings(walk: Walk, law: Law) -> frozenset[str]:
    """The roundings of a stated law whose steps are small, such as those to whole units of currency."""
    rules = (expression for rule in law.rules.values() for expression in expressions_in(rule))
    every = (*rules, *law.variables.values(), *law.groups.values())
    if not any(is_rounding(node) for expression in every for node in ast.walk(expression.tree)):
        return frozenset()
    people: Population = walk.varied.people
    some = np.arange(0, people.persons, people.persons // 200 + 1)
    incomes = walk.typical * np.geomspace(1 / 64, 64, 49)
    copies, earners = walk.varied.copies(np.repeat(some, len(incomes)), np.tile(incomes, len(some)))
    finder = RoundingFinder(law, copies, earners, np.full(len(earners), np.inf))
    finder.steepest = {}
    finder.household_tax(moving_rules(law))
    return frozenset(key for key, steps in finder.steepest.items() if steps * walk.typical > FINE_STEPS)


class _Unrounding(ast.NodeTransformer):
    def __init__(self, roundings: frozenset[str]) -> None:
        self.roundings = roundings

    def visit(self, node: ast.AST) -> Any:
        is_fine = is_rounding(node) and ast.dump(node) in self.roundings
        match self.generic_visit(node):
            case ast.Call(args=[argument]) if is_fine:
                return argument
            case ast.BinOp(op=ast.FloorDiv(), left=left, right=right) if is_fine:
                return ast.BinOp(left, ast.Div(), right)
        return ast.Constant(0.0) if is_fine else node


def unrounded(law: Law, roundings: frozenset[str]) -> Law:
    """The law, stated or open, without those roundings."""

    def without(value: Any) -> Any:
        if isinstance(value, Expression) and any(map(is_rounding, ast.walk(value.tree))):
            return replace(value, tree=_Unrounding(roundings).visit(copy.deepcopy(value.tree)))
        if hasattr(value, "model_fields_set"):
            changes = {key: new for key, old in value.__dict__.items() if (new := without(old)) is not old}
            return value.model_copy(update=changes) if changes else value
        return value

    if not roundings:
        return law
    rules, variables, groups = (
        {name: without(part) for name, part in parts.items()} for parts in (law.rules, law.variables, law.groups)
    )
    return replace(law, rules=rules, variables=variables, groups=groups)
