"""Values that are worked out as the data is read: income and weight as expressions, and uprated columns."""

import ast
import copy
from collections.abc import Iterator
from fractions import Fraction

from taxsolver_cli.arrays import Floats
from taxsolver_cli.data.source import Source
from taxsolver_cli.errors import InputError, Place
from taxsolver_cli.spec.base import Mistake
from taxsolver_cli.spec.document import Document
from taxsolver_cli.spec.expressions.expression import RULE_PREFIX, Expression, parse
from taxsolver_cli.spec.models.code import CodeSpec

# Income is not there yet, so in a formula these names are columns. Letter case sets them apart from the built-ins.
AS_COLUMNS = {"income": "Income", "household_income": "Household_income"}


def uprated(values: Floats, growth: float) -> Floats:
    """By a ratio of whole numbers, so that 10% on 50,000 lands on a threshold of 55,000 and not just above it."""
    factor = 1 + Fraction(repr(round(growth, 15)))
    return values * float(factor.numerator) / float(factor.denominator) + 0.0


def formula_of(code: Document[CodeSpec], role: str, source: Source) -> Expression | None:
    """The expression that `data.income` or `data.weight` holds; None if it names a column, or fails to."""
    text: str | None = getattr(code.spec.data, role)
    if text is None:
        return None
    header, at = source.find(text), ("data", role)
    try:
        formula = parse(text)
    except Mistake as mistake:
        if header is None and any(sign in text for sign in "*+"):
            raise InputError(code.problem(at, mistake.cause, mistake.remedy)) from None
        return None
    # A header is also found without its punctuation, but `-loss` is not the column `loss`.
    is_header = header is not None and (_bare(header) == _bare(text) or not all(map(source.find, formula.names)))
    if is_header or isinstance(formula.tree, ast.Name) or not columns_of(formula, code, source):
        return None
    for name in formula.names:
        if name.startswith(RULE_PREFIX) or name in code.spec.variables or name in code.spec.groups:
            cause = f"the {role} is worked out before the law is applied, so it cannot read '{name}'"
            raise InputError(code.problem(at, cause, "Write it over the columns of the data alone."))
    for function, level in formula.aggregates.items():
        if level not in ("household", *code.spec.data.units):
            raise InputError(code.problem(at, f"there is no function '{function}'", "Name its unit under `units`."))
    return _over_columns(formula, code.place(*at))


def _bare(text: str) -> str:
    return "".join(text.casefold().split())


def _over_columns(formula: Expression, place: Place) -> Expression:
    tree = copy.deepcopy(formula.tree)
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            node.id = AS_COLUMNS.get(node.id, node.id)
    return Expression(formula.text, tree, place)


def columns_of(formula: Expression, code: Document[CodeSpec], source: Source) -> list[str]:
    """The names in it that must be columns."""
    sizes = [f"{unit}_size" for unit in code.spec.data.units if source.find(f"{unit}_size") is None]
    return [name for name in formula.names if name not in ("household_size", *sizes)]


def amounts_in(node: ast.AST) -> Iterator[str]:
    """The names outside conditions."""
    match node:
        case ast.Name(id=name):
            yield name
        case ast.Compare() | ast.BoolOp() | ast.UnaryOp(op=ast.Not()):
            return
        case ast.IfExp():
            yield from (*amounts_in(node.body), *amounts_in(node.orelse))
        case _:
            for child in node.args if isinstance(node, ast.Call) else ast.iter_child_nodes(node):
                yield from amounts_in(child)
