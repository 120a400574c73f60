"""Expressions: a small subset of Python's syntax, checked against an allow-list and never given to `eval`."""

import ast
import math
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import AfterValidator

from taxsolver_cli import limits
from taxsolver_cli.errors import Place, did_you_mean
from taxsolver_cli.spec.base import (
    BY_SHAPE,
    MAPPING,
    PERCENT,
    PLAIN,
    Converted,
    Linked,
    Mistake,
    Range,
    as_percent,
    plain_number,
    refuse_percentage,
    to_number,
    to_share,
    written_number,
)
from taxsolver_cli.spec.expressions.syntax import syntax_tree, too_deep
from taxsolver_cli.spec.scalars import describe, shorten

BUILT_INS = ("income", "household_income", "household_size")
RULE_PREFIX = "rule."
TODAY_PREFIX = "today."
TODAY_VALUES = ("net_income", "equivalised_income", "equivalence", "poverty_line", "decile", "percentile")
# Each function with its fewest and most arguments.
FUNCTIONS = {
    "min": (2, 100),
    "max": (2, 100),
    "clip": (3, 3),
    "abs": (1, 1),
    "floor": (1, 1),
    "ceil": (1, 1),
    "household_sum": (1, 1),
    "household_min": (1, 1),
    "household_max": (1, 1),
    "household_rank": (1, 100),
    "steps": (2, 2),
    "interpolate": (2, 2),
}
# Each also exists for the units of the data, as in `tax_unit_sum`.
AGGREGATES = ("sum", "min", "max", "rank")
TABLE_FUNCTIONS = ("steps", "interpolate")
OPERATORS = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.FloorDiv, ast.Mod, ast.Pow)
COMPARISONS = (ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE)
TRUTH_WORDS = {"true": True, "false": False, "TRUE": True, "FALSE": False}
_SYNTAX_NAMES: dict[type, str] = {
    ast.Attribute: "a dot after a name other than `rule` and `today`",
    ast.Subscript: "[ ] after a name",
    ast.List: "a list that does not follow `in`",
    ast.Dict: "a table outside steps() and interpolate()",
    ast.Call: "this way of calling a function",
    ast.Constant: "this value",
}
_ONE_VALUE = (
    "Write one number or expression: it cannot be a range or a list. Quote it if it starts with [ or {. "
    "To open a number in a rule's expression, name it and give its range under `parameters`."
)


@dataclass(frozen=True)
class Expression:
    text: str
    tree: ast.expr = field(compare=False, repr=False)
    place: Place = field(default=Place(), compare=False, repr=False)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The columns, variables, groups, built-ins and `rule.NAME`s that it reads."""
        callees = {id(node.func) for node in ast.walk(self.tree) if isinstance(node, ast.Call)}
        found = (node.id for node in ast.walk(self.tree) if isinstance(node, ast.Name) and id(node) not in callees)
        return tuple(dict.fromkeys(found))

    @cached_property
    def aggregates(self) -> dict[str, str]:
        """The level of each function that it calls over the members of a unit or household."""
        called = (node.func for node in ast.walk(self.tree) if isinstance(node, ast.Call))
        return {f.id: level for f in called if isinstance(f, ast.Name) and (level := _level_of(f.id))}

    @property
    def number(self) -> float | None:
        """Its value, if it is just a number."""
        value = self.tree.value if isinstance(self.tree, ast.Constant) else None
        return value if isinstance(value, float) else None

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Placed:
    """An expression's source as the loader hands it over, so that later errors can name its line."""

    value: Any
    place: Place


def parse(source: Any) -> Expression:
    """Parse text or a number. If the source has a `place`, the expression keeps it."""
    if isinstance(source, Expression):
        return source
    place = getattr(source, "place", Place())
    source = _unwrapped(source)
    if isinstance(source, bool):
        return Expression(str(source), ast.Constant(source), place)
    if isinstance(source, dict | list):
        raise Mistake(f"{describe(source)} stands where an expression is needed", _ONE_VALUE)
    if not isinstance(source, str) or PERCENT.fullmatch(source):
        number = to_number(source)
        return Expression(repr(plain_number(number)), ast.Constant(number), place)
    tree = _tree(str(source))
    if isinstance(tree, ast.Constant) and isinstance(tree.value, float):
        return Expression(repr(plain_number(tree.value)), tree, place)
    return Expression(str(source), tree, place)


# Aliases and the points of a sweep repeat the same text many times.
@lru_cache(maxsize=256)
def _tree(text: str) -> ast.expr:
    return _checked(syntax_tree(text), 0)


def _unwrapped(source: Any) -> Any:
    return source.value if isinstance(source, Placed) else source


def _checked(node: ast.expr, depth: int) -> ast.expr:
    """A copy of the tree with only allowed nodes, numbers as floats, and `rule.NAME` as one name."""
    if depth > limits.EXPRESSION_DEPTH:
        raise too_deep()

    def inner(child: ast.expr) -> ast.expr:
        return _checked(child, depth + 1)

    match node:
        case ast.Constant(value=bool() | str()):
            return node
        case ast.Constant(value=int() | float() as number):
            return ast.Constant(to_number(number))
        case ast.Name(id=name):
            return ast.Constant(TRUTH_WORDS[name]) if name in TRUTH_WORDS else node
        case ast.Attribute(value=ast.Name(id="rule"), attr=name):
            return ast.Name(RULE_PREFIX + name)
        case ast.Attribute(value=ast.Name(id="today"), attr=name):
            if name not in TODAY_VALUES:
                raise Mistake(f"there is no value `today.{shorten(name)}`", did_you_mean(shorten(name), TODAY_VALUES))
            return ast.Name(TODAY_PREFIX + name)
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=ast.Constant(value=int() | float() as number)):
            return ast.Constant(to_number(-number if isinstance(sign, ast.USub) else +number))
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() | ast.Not()):
            return ast.UnaryOp(node.op, inner(node.operand))
        case ast.BinOp(op=ast.Pow()):
            return ast.BinOp(inner(node.left), node.op, _exponent(inner(node.right)))
        case ast.BinOp() if isinstance(node.op, OPERATORS):
            return ast.BinOp(inner(node.left), node.op, inner(node.right))
        case ast.BoolOp():
            return ast.BoolOp(node.op, [inner(value) for value in node.values])
        case ast.IfExp():
            return ast.IfExp(inner(node.test), inner(node.body), inner(node.orelse))
        case ast.Compare(
            ops=[ast.In() | ast.NotIn()], comparators=[ast.List(items) | ast.Tuple(items) | ast.Set(items)]
        ):
            return ast.Compare(inner(node.left), node.ops, [ast.List([_literal(inner(item)) for item in items])])
        case ast.Compare() if all(isinstance(op, COMPARISONS) for op in node.ops):
            return ast.Compare(inner(node.left), node.ops, [inner(other) for other in node.comparators])
        case ast.Call(func=ast.Name(id=name), keywords=[]):
            _check_call(name, len(node.args))
            if name in TABLE_FUNCTIONS:
                return ast.Call(node.func, [inner(node.args[0]), _table(node.args[1], depth)], [])
            return ast.Call(node.func, [inner(argument) for argument in node.args], [])
    raise _not_allowed(node)


def _not_allowed(node: ast.expr) -> Mistake:
    if isinstance(node, ast.Tuple):
        return Mistake("a comma splits this expression in two", "Write numbers like 25_000 and 12.5%, without commas.")
    if isinstance(node, ast.BinOp):
        return Mistake("this operator is not allowed", "Use `and` for &, `or` for | and ** for ^.")
    if isinstance(node, ast.Compare):
        return Mistake("this comparison is not allowed", 'Use == or a list, as in: source in ["wage", "farm"].')
    return Mistake(
        f"{_SYNTAX_NAMES.get(type(node), 'this syntax')} is not allowed in an expression",
        f"Use names, numbers, arithmetic, comparisons, and/or/not, if/else and {', '.join(FUNCTIONS)}.",
    )


def _literal(node: ast.expr) -> ast.Constant:
    if not isinstance(node, ast.Constant):
        raise Mistake("a list holds only numbers and quoted text", 'Put text in quotes, as in ["wage"].')
    return node


def _exponent(node: ast.expr) -> ast.expr:
    if not (isinstance(node, ast.Constant) and isinstance(node.value, float) and abs(node.value) <= limits.POWER):
        raise Mistake("this power is not allowed", f"Raise to a plain number from -{limits.POWER} to {limits.POWER}.")
    return node


def _level_of(function: str) -> str:
    level, _, aggregate = function.rpartition("_")
    return level if aggregate in AGGREGATES else ""


def _check_call(name: str, given: int) -> None:
    # Which units exist is known only once the whole code is read.
    like = "household" + name.removeprefix(level) if (level := _level_of(name)) else name
    if like not in FUNCTIONS:
        raise Mistake(f"there is no function '{shorten(name)}'", did_you_mean(shorten(name), FUNCTIONS))
    fewest, most = FUNCTIONS[like]
    if not fewest <= given <= most:
        wanted = f"{fewest} to {most} values" if fewest < most else f"{most} value{'s' if most > 1 else ''}"
        example = ", ".join(["income", "0", "50_000"][:fewest]) if name not in TABLE_FUNCTIONS else "income, {0: 10%}"
        raise Mistake(f"{name}() takes {wanted} between its brackets, not {given}", f"For example: {name}({example}).")


def _table(node: ast.expr, depth: int) -> ast.Dict:
    example = "Write it like {0: 10%, 25_000: 20%}, with the inputs rising."
    if not isinstance(node, ast.Dict) or not node.keys or None in node.keys:
        raise Mistake("the second argument must be a table", example)

    def entry(given: ast.expr) -> ast.expr:
        found = _checked(given, depth + 1)
        return ast.Constant(to_number(found.value)) if isinstance(found, ast.Constant) else found

    inputs = [entry(key) for key in node.keys if key]
    numbers = [to_number(x.value) for x in inputs if isinstance(x, ast.Constant)]
    if sorted(set(numbers)) != numbers:
        raise Mistake("the table's inputs are out of order", example)
    return ast.Dict([*inputs], [entry(value) for value in node.values])


def _parse_share(source: Any) -> Expression:
    expression = parse(source)
    if expression.number is not None and not isinstance(source, Expression) and "%" not in str(_unwrapped(source)):
        to_share(expression.number)
    return expression


def _parse_money(source: Any) -> Expression:
    refuse_percentage(_unwrapped(source))
    return parse(source)


def _written(expression: Expression) -> Any:
    """Text, a number, or the range of an open amount. Pydantic holds the result to the annotation."""
    return expression.text if expression.number is None else written_number(expression.number)


def _written_share(expression: Expression) -> Any:
    number = expression.number
    return as_percent(number) if number is not None and abs(number) > 1 else _written(expression)


_SCHEMA = {"type": ["string", "number", "boolean"]}
Expr = Annotated[Expression, Converted(parse, _written, _SCHEMA)]
MoneyExpr = Annotated[Expression, Converted(_parse_money, _written, _SCHEMA)]
ShareExpr = Annotated[Expression, Converted(_parse_share, _written_share, _SCHEMA)]


def _open_amount(given: Range) -> Expression:
    return Expression(f"{plain_number(given.min)} to {plain_number(given.max)}", ast.Constant(Linked(math.nan, given)))


if TYPE_CHECKING:
    OpenMoneyExpr = Expression
else:
    OpenMoneyExpr = Annotated[
        Annotated[MoneyExpr, PLAIN] | Annotated[Range, AfterValidator(_open_amount), MAPPING], BY_SHAPE
    ]
