"""Evaluates expressions on a population."""

import ast
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np

from taxsolver_cli.arrays import Floats, Mask
from taxsolver_cli.data.parsing.words import TRUTH_WORDS
from taxsolver_cli.data.population import Population
from taxsolver_cli.data.text_column import TextColumn
from taxsolver_cli.errors import InputError, Problem
from taxsolver_cli.law.arithmetic import dual_numbers as dual
from taxsolver_cli.law.arithmetic.aggregates import household_income, unit_max, unit_rank, unit_sum
from taxsolver_cli.law.arithmetic.dual_numbers import DualNumber
from taxsolver_cli.law.arithmetic.pairs import Pairs
from taxsolver_cli.law.income_parts import moving_columns
from taxsolver_cli.law.law import Law
from taxsolver_cli.spec.expressions.expression import RULE_PREFIX, Expression
from taxsolver_cli.spec.models.rules import Value, stated

Term: TypeAlias = DualNumber | TextColumn | str

ARITHMETIC: dict[type, Callable[[DualNumber, DualNumber], DualNumber]] = {
    ast.Add: lambda a, b: dual.cancelled(a + b),
    ast.Sub: lambda a, b: dual.cancelled(a - b),
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: lambda a, b: dual.floor(a / b),
    ast.Mod: lambda a, b: dual.cancelled(a - b * dual.floor(a / b)),
    ast.Pow: lambda a, b: dual.power(a, b.value),
}
TESTS: dict[type, np.ufunc] = {
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
}
FUNCTIONS: dict[str, Callable[..., DualNumber]] = {
    "min": lambda *parts: reduce(dual.minimum, parts),
    "max": lambda *parts: reduce(dual.maximum, parts),
    "clip": dual.between,
    "abs": dual.absolute,
    "floor": dual.floor,
    "ceil": dual.ceil,
}
# Called with a level in front, as in `household_sum`.
AGGREGATES: dict[str, Callable[..., DualNumber]] = {
    "sum": unit_sum,
    "max": unit_max,
    "min": lambda level, q: -unit_max(level, -q),
    "rank": unit_rank,
}


class Misuse(Exception):
    """Text where a number belongs, or the reverse. Its arguments are the cause and the remedy."""


class Scope(ABC):
    """The names of one law on one population. Groups are read from `today`, if incomes have moved since."""

    def __init__(self, law: Law, population: Population, today: "Scope | None" = None) -> None:
        self.law, self.population, self.today = law, population, today
        self.pairs: Pairs = today.pairs if today else Pairs(population)
        self._known: dict[str, Term] = {}
        self._members: dict[tuple[str, ...], DualNumber] = {}
        self.moving = moving_columns(law, population)

    def constant(self, value: Any) -> DualNumber:
        return DualNumber(self.pairs, value)

    def number(self, value: Value, rule: str, key: str, position: int = 0) -> float:
        """The one way in which a rule's own numbers enter its amount. The last arguments say which number it is."""
        return stated(value)

    def read(self, expression: Expression, level: str = "person", only: DualNumber | None = None) -> DualNumber:
        """The expression where `only` holds, and 0 elsewhere. It must be defined, and the same within each unit."""
        result = self._blaming(expression, self._number)
        if only is not None:
            result = dual.choose(only, result, 0.0)
        self._require_defined(expression, result)
        self._require_uniform(expression, result.value, level)
        return result

    def values(self, expression: Expression, level: str = "person", only: DualNumber | None = None) -> Floats:
        """One number per person."""
        return self.pairs.per_person(self.read(expression, level, only).value).astype(np.float64)

    def members_of(self, groups: Sequence[str], level: str = "person") -> DualNumber | None:
        """The condition of belonging to all these groups; None for everybody."""
        if groups and (key := (level, *groups)) not in self._members:
            self._members[key] = self._in_all(groups, level)
        return self._members.get((level, *groups))

    def _in_all(self, groups: Sequence[str], level: str) -> DualNumber:
        conditions = [self._number(ast.Name(group)) for group in groups]
        in_all = reduce(dual.minimum, conditions)
        if np.any(self._uneven(in_all.value, level)):
            for group, condition in zip(groups, conditions, strict=True):
                self._require_uniform(self.law.groups[group], condition.value, level)
        return in_all

    def membership(self, condition: Expression) -> DualNumber:
        """1 or 0. A little more income takes nobody into a group or out of it."""
        return self.constant((self.values(condition) != 0).astype(np.float64))

    def sample(self, number: DualNumber) -> Any:
        """Values that the number can have, for checking them."""
        return number.value

    def column_slope(self, name: str) -> Floats:
        """A column's slope in the person's own income."""
        # The slope may read the very column that it describes, so it is evaluated where no column moves.
        still = type(self)(replace(self.law, moves_with_income={}), self.population, self.today)
        still.moving = {}
        return still.values(self.moving[name])

    @abstractmethod
    def rule_amount(self, name: str) -> DualNumber:
        """What a stated rule levies, for `rule.NAME`."""

    def _blaming(self, expression: Expression, evaluate: Callable[[ast.expr], Any]) -> Any:
        try:
            with np.errstate(all="ignore"):
                return evaluate(expression.tree)
        except Misuse as misuse:
            raise InputError(Problem(misuse.args[0], misuse.args[1], expression.place)) from None
        except RecursionError:
            cause = "this expression nests too deeply, counting the definitions that it reads"
            raise InputError(Problem(cause, "Simplify them, or compute a column first.", expression.place)) from None

    def _require_defined(self, expression: Expression, result: DualNumber) -> None:
        if np.isfinite(result.value).all() and np.isfinite(result.rise).all():
            return
        bad = ~np.isfinite(result.value + self.pairs.sum_by_earner(result.rise))
        ids = ", ".join(map(str, self.population.person_ids[np.flatnonzero(bad)[:3]]))
        cause = f"`{expression}` has no finite value or slope for some persons, such as {ids}"
        raise InputError(Problem(cause, "Guard the division or power: `a / b if b > 0 else 0`.", expression.place))

    def _uneven(self, values: Any, level: str) -> Mask | bool:
        """The persons whose value differs from that of their unit's first member."""
        if (units := self.population.groupings[level]).is_trivial or np.ndim(values) == 0:
            return False
        values = values.codes if isinstance(values, TextColumn) else values
        return values != units.spread(units.pick(values))

    def _require_uniform(self, expression: Expression, values: Any, level: str) -> None:
        if not np.any(uneven := self._uneven(values, level)):
            return
        households = np.unique(self.population.household[uneven])
        whose = "some households" if level == "household" else f"a {level} in some households"
        ids = ", ".join(map(str, self.population.household_ids[households[:3]]))
        names = self._uneven_inputs(expression, np.isin(self.population.household, households), level)
        cause = (
            f"`{expression}` is read per {level}, but {' and '.join(f'column {n!r}' for n in names) or 'it'} "
            f"differs between the members of {whose}, such as {ids}"
        )
        total = "household_income, " if level == "household" else ""
        remedy = f"Use {total}{level}_sum(...) or {level}_max(...), or use `level: person`."
        raise InputError(Problem(cause, remedy, expression.place))

    def _uneven_inputs(self, expression: Expression, among: Mask, level: str) -> list[str]:
        found = []
        for name in expression.names:
            term = self._name(name)
            if isinstance(term, str) or not (self._uneven(getattr(term, "value", term), level) & among).any():
                continue
            definition = self.law.variables.get(name) or self.law.groups.get(name)
            found += self._uneven_inputs(definition, among, level) if definition else [name]
        return list(dict.fromkeys(found))

    def _name(self, name: str) -> Term:
        if name not in self._known:
            self._known[name] = self._look_up(name)
        return self._known[name]

    def _look_up(self, name: str) -> Term:
        people, pairs = self.population, self.pairs
        if name == "income":
            return DualNumber(pairs, people.income, 1.0 if pairs.alone else pairs.is_own)
        if name == "household_income":
            return household_income(pairs, people)
        level = name.removesuffix("_size")
        is_defined = any(
            name in names for names in (people.columns, self.law.variables, self.law.groups, self.law.parameters)
        )
        if name == "household_size" or (level in people.units and not is_defined):
            return self.constant(people.size(level))
        if name.startswith(RULE_PREFIX):
            return self.rule_amount(name.removeprefix(RULE_PREFIX))
        if name in self.law.parameters:
            return self._lifted(self.number(self.law.parameters[name].value, name, "value"))
        if name in self.law.variables:
            return self._blaming(self.law.variables[name], self._evaluate)
        if name in self.law.groups:
            if self.today:
                return self.today._name(name)
            return self.membership(self.law.groups[name])
        return self._column(name)

    def _lifted(self, number: DualNumber | float) -> DualNumber:
        return number if isinstance(number, DualNumber) else self.constant(np.float64(number))

    def _column(self, name: str) -> Term:
        if self.law.is_income_column(name):
            return self._name("income")
        column = self.population.columns[name]
        if isinstance(column, TextColumn):
            return column
        values = column.astype(np.float64, copy=False)
        if name not in self.moving:
            return self.constant(values)
        return DualNumber(self.pairs, values, self.pairs.of_member(self.column_slope(name)) * self.pairs.is_own)

    def _number(self, node: ast.expr) -> DualNumber:
        term = self._evaluate(node)
        if not isinstance(term, DualNumber):
            raise Misuse(f"{ast.unparse(node)} is text, not a number", 'Compare text with == or in: source == "wage".')
        return term

    def _evaluate(self, node: ast.expr) -> Term:
        match node:
            case ast.Constant(value=str() as text):
                return text
            case ast.Constant(value=bool() | float() as number):
                return self.constant(np.float64(number))
            case ast.Name(id=name):
                return self._name(name)
            case ast.UnaryOp(op=ast.Not()):
                return dual.choose(self._number(node.operand), 0.0, 1.0)
            case ast.UnaryOp():
                operand = self._number(node.operand)
                return -operand if isinstance(node.op, ast.USub) else operand
            case ast.BinOp():
                return ARITHMETIC[type(node.op)](self._number(node.left), self._number(node.right))
            case ast.BoolOp():
                return reduce(_both if isinstance(node.op, ast.And) else _either, map(self._number, node.values))
            case ast.IfExp():
                return dual.choose(self._number(node.test), self._number(node.body), self._number(node.orelse))
            case ast.Compare(ops=[ast.In() | ast.NotIn() as op], comparators=[ast.List(elts=items)]):
                tests = (self._test(ast.Eq, node.left, item) for item in items)
                found = reduce(_either, tests, self.constant(np.float64(0)))
                return found if isinstance(op, ast.In) else dual.choose(found, 0.0, 1.0)
            case ast.Compare():
                sides = pairwise([node.left, *node.comparators])
                return reduce(_both, (self._test(type(op), *two) for op, two in zip(node.ops, sides, strict=True)))
            case ast.Call(func=ast.Name(id=name), args=[argument, ast.Dict() as table]):
                return self._read_table(name, self._number(argument), table)
            case ast.Call(func=ast.Name(id=name)) if name in FUNCTIONS:
                return FUNCTIONS[name](*map(self._number, node.args))
            case ast.Call(func=ast.Name(id=name)):
                level, _, aggregate = name.rpartition("_")
                return AGGREGATES[aggregate](level, *map(self._number, node.args))
        raise AssertionError(f"the parser let {ast.dump(node)} through")

    def _read_table(self, function: str, x: DualNumber, table: ast.Dict) -> DualNumber:
        if all(isinstance(entry, ast.Constant) for entry in [*table.keys, *table.values]):
            return _from_table(function, x, table)
        points = [(self._number(a), self._number(b)) for a, b in zip(table.keys, table.values, strict=True) if a]
        if function == "steps":
            found = self.constant(np.float64(0))
            for knot, height in points:
                found = dual.choose(dual.compare(np.greater_equal, x, knot), height, found)
            return found
        found = points[0][1]
        for (start, low), (end, high) in pairwise(points):
            # Points out of order leave no width, and are refused as a division by zero.
            width = dual.maximum(end - start, self.constant(np.float64(0)))
            found = found + (high - low) * (dual.between(x, start, end) - start) / width
        return found

    def _test(self, op: type, left: ast.expr, right: ast.expr) -> DualNumber:
        a, b = self._evaluate(left), self._evaluate(right)
        a, b = self._as_truth(a, b), self._as_truth(b, a)
        if isinstance(a, DualNumber) and isinstance(b, DualNumber):
            return dual.compare(TESTS[op], a, b)
        shown = f"{ast.unparse(left)} and {ast.unparse(right)}"
        if isinstance(a, DualNumber) or isinstance(b, DualNumber):
            raise Misuse(f"one of {shown} is text and the other a number", "Quote text, and leave numbers unquoted.")
        if op not in (ast.Eq, ast.NotEq):
            raise Misuse(f"{shown} are text, which has no order", "Compare text with ==, != or in.")
        same = a.equals(b) if isinstance(a, TextColumn) else b.equals(a) if isinstance(b, TextColumn) else a == b
        return self.constant((np.asarray(same) == (op is ast.Eq)).astype(np.float64))

    def _as_truth(self, term: Term, other: Term) -> Term:
        """A yes/no column is read as truth values, so "yes" beside it is one too."""
        if isinstance(term, str) and isinstance(other, DualNumber) and term.casefold() in TRUTH_WORDS:
            return self.constant(np.float64(TRUTH_WORDS[term.casefold()]))
        return term


def _truth(q: DualNumber) -> DualNumber:
    return dual.choose(q, 1.0, 0.0)


def _both(a: DualNumber, b: DualNumber) -> DualNumber:
    return dual.choose(a, _truth(b), 0.0)


def _either(a: DualNumber, b: DualNumber) -> DualNumber:
    return dual.choose(a, 1.0, _truth(b))


def _from_table(function: str, x: DualNumber, table: ast.Dict) -> DualNumber:
    knots = np.array([ast.literal_eval(key) for key in table.keys if key])
    heights = np.array([ast.literal_eval(value) for value in table.values])
    if function == "steps":
        return dual.piecewise(x.literal, knots, heights, np.zeros(len(knots)))
    return dual.piecewise(x, knots, heights, np.r_[np.diff(heights) / np.diff(knots), 0.0], heights[0])
