"""How the columns behind an income formula move when that income moves.

Where income is a sum of columns, extra income is shared among them in proportion to what each adds today. With
`12 * (wage + profit)`, a wage of 300 and a profit of 100, one more of income is 0.75 / 12 of wage and 0.25 / 12 of
profit. A loss takes no share, and for a person with nothing the first column takes all. Columns under
`moves_with_income` move as stated there, and the others share what is left.
"""

import ast
from collections.abc import Iterable, Iterator, Mapping
from functools import reduce

from taxsolver_cli.data.formulas import amounts_in
from taxsolver_cli.data.population import Population
from taxsolver_cli.data.source import fold
from taxsolver_cli.errors import Problem
from taxsolver_cli.law.law import Law
from taxsolver_cli.spec.expressions.expression import Expression

Factors = dict[str, float]
CONSTANT = ""


def _slopes(formula: Expression, stated: Mapping[str, Expression]) -> dict[str, Expression]:
    """The slope in income of each column that has no stated one. Only a sum of columns gives any."""
    factors = {name: factor for name, factor in (_factors(formula.tree) or {}).items() if name and factor}
    free = sorted((name for name in factors if name not in stated), key=lambda name: factors[name] < 0)
    if not free:
        return {}
    taken = [_times(stated[name].tree, -factors[name]) for name in factors if name in stated]
    left = _sum([ast.Constant(1.0), *taken])
    parts = {name: ast.Call(ast.Name("max"), [_times(ast.Name(name), factors[name]), _ZERO], []) for name in free}
    total, slopes = _sum(list(parts.values())), {}
    for name, part in parts.items():
        has_any, share = ast.Compare(total, [ast.Gt()], [_ZERO]), ast.BinOp(part, ast.Div(), total)
        chosen = ast.IfExp(has_any, share, ast.Constant(float(name == free[0])))
        tree = _times(ast.BinOp(chosen, ast.Mult(), left), 1 / factors[name])
        slopes[name] = Expression(f"the share of {name} in {formula}", tree, formula.place)
    return slopes


_ZERO = ast.Constant(0.0)


def _times(node: ast.expr, factor: float) -> ast.expr:
    return ast.BinOp(node, ast.Mult(), ast.Constant(factor))


def _sum(nodes: list[ast.expr]) -> ast.expr:
    return reduce(lambda a, b: ast.BinOp(a, ast.Add(), b), nodes)


def _factors(node: ast.expr) -> Factors | None:
    """A linear expression as the factor of each name, in the order written; None for any other."""
    match node:
        case ast.Constant(value=float() as number):
            return {CONSTANT: number}
        case ast.Name(id=name) if name != "household_size":
            return {name: 1.0}
        case ast.UnaryOp(op=ast.USub() | ast.UAdd()) if inner := _factors(node.operand):
            return _scaled(inner, -1.0 if isinstance(node.op, ast.USub) else 1.0)
        case ast.BinOp() if (a := _factors(node.left)) and (b := _factors(node.right)):
            return _combined(a, node.op, b)
    return None


def _combined(a: Factors, op: ast.operator, b: Factors) -> Factors | None:
    if isinstance(op, ast.Add | ast.Sub):
        b = _scaled(b, -1.0 if isinstance(op, ast.Sub) else 1.0)
        return {name: a.get(name, 0.0) + b.get(name, 0.0) for name in a | b}
    if isinstance(op, ast.Mult) and {CONSTANT} in (set(a), set(b)):
        return _scaled(b, a[CONSTANT]) if set(a) == {CONSTANT} else _scaled(a, b[CONSTANT])
    if isinstance(op, ast.Div) and set(b) == {CONSTANT} and b[CONSTANT]:
        return _scaled(a, 1 / b[CONSTANT])
    return None


def _scaled(factors: Factors, by: float) -> Factors:
    return {name: factor * by for name, factor in factors.items()}


def moving_columns(law: Law, people: Population) -> Mapping[str, Expression]:
    """The slope of each column that moves with income, under every name by which the specs read it."""
    if (formula := people.income_formula) is None:
        return law.moves_with_income
    stated = {fold(name): slope for name, slope in law.moves_with_income.items()}
    slopes = _slopes(formula, {name: stated[fold(name)] for name in formula.names if fold(name) in stated})
    parts = {fold(name): slopes.get(name) or stated.get(fold(name)) for name in formula.names}
    return {name: slope for name in people.columns if (slope := parts.get(fold(name)))} | dict(law.moves_with_income)


def unknown_slopes(law: Law, people: Population, read: Iterable[str]) -> Iterator[Problem]:
    """Columns that rules read and that income rises with, if it is no sum, which would say how they follow it."""
    if (formula := people.income_formula) is None or _factors(formula.tree) is not None:
        return
    amounts, moving = set(map(fold, amounts_in(formula.tree))), moving_columns(law, people)
    for name in sorted(read):
        if name in people.columns and fold(name) in amounts and name not in moving:
            cause = f"a rule reads '{name}', and this income is no plain sum that says how '{name}' moves with it"
            remedy = f"Give its rise per unit of income, or 0, as in `moves_with_income: {{{name}: 1}}` under `data:`."
            yield Problem(cause, remedy, formula.place)
