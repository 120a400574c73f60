"""Works out arithmetic on named parameters, in decimals, wherever a spec has a number."""

import ast
import math
import operator
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

from taxsolver_cli import limits
from taxsolver_cli.errors import did_you_mean
from taxsolver_cli.spec.base import PERCENT, RESOLVER, Linked, Mistake, to_number
from taxsolver_cli.spec.expressions.expression import Placed, parse
from taxsolver_cli.spec.scalars import shorten

OPERATORS: dict[type, Callable[[Decimal, Decimal], Decimal]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.FloorDiv: lambda a, b: Decimal(math.floor(a / b)),
    ast.Mod: lambda a, b: a - b * math.floor(a / b),
}
FUNCTIONS: dict[str, Callable[..., Any]] = {
    "min": min,
    "max": max,
    "abs": abs,
    "floor": math.floor,
    "ceil": math.ceil,
    "clip": lambda value, low, high: min(max(value, low), high),
}
OPEN = Decimal("NaN")


class ParametersNeeded(Exception):
    """A reform may read parameters of a tax code that is not at hand, so it cannot be checked yet."""


class ParameterTable:
    """Each parameter as a number, as arithmetic on the others, or as NaN while it is open.

    With `{"allowance": 12_570.0, "top": "4 * allowance"}`, `resolve("top + 100")` is 50,380 and remembers its text.
    """

    def __init__(self, sources: Mapping[str, float | str]) -> None:
        self.sources = sources
        self.reformed = self
        """While a reform is read: the values that its rules see."""
        self._known: dict[str, Decimal] = {}
        self._trail: list[str] = []

    @classmethod
    def of(cls, block: Any, today: "ParameterTable | None" = None) -> "ParameterTable":
        """From a `parameters:` block that has yet to be validated, laid over today's values if it is a reform's."""
        sources = dict(today.sources) if today else {}
        for name, entry in block.items() if isinstance(block, Mapping) else ():
            if not isinstance(entry, Mapping) or entry.keys() & {"value", "min", "max"}:
                sources[name] = _source(name, entry.get("value") if isinstance(entry, Mapping) else entry, today)
        return cls(sources)

    @contextmanager
    def in_scope(self) -> Iterator[None]:
        """Numbers that are validated meanwhile may read these parameters."""
        token = RESOLVER.set(self)
        try:
            yield
        finally:
            RESOLVER.reset(token)

    def resolve(self, text: str) -> Linked | None:
        """None for text that reads no parameter, whose faults are better put as those of a number."""
        names = names_in(text) if self.sources else ()
        return Linked(float(self._evaluate(parse(text).tree)), text) if names else None

    def has_percentage(self, text: str) -> bool:
        """Whether any number behind this text was written with a % sign."""
        sources = [self.sources[name] for name in names_in(text)]
        return "%" in text or any(
            self.has_percentage(s) if isinstance(s, str) else isinstance(s, Linked) for s in sources
        )

    def value(self, name: str) -> Decimal:
        if name not in self.sources:
            remedy = f"{did_you_mean(name, self.sources)} Only parameters can be read where a number stands."
            raise Mistake(f"'{shorten(name)}' is neither a number nor a parameter", remedy)
        if name in self._trail or len(self._trail) > limits.DEFINITION_DEPTH:
            raise Mistake(
                f"parameter '{name}' depends on itself: {' -> '.join([*self._trail, name])}", "Break the circle."
            )
        if name not in self._known:
            source = self.sources[name]
            self._trail.append(name)
            try:
                self._known[name] = self._evaluate(parse(source).tree) if isinstance(source, str) else _decimal(source)
            finally:
                self._trail.pop()
        return self._known[name]

    def _evaluate(self, node: ast.expr) -> Decimal:
        match node:
            case ast.Constant(value=float() as number):
                return _decimal(number)
            case ast.Name(id=name):
                return self.value(name)
            case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
                return self._apply(operator.neg if isinstance(node.op, ast.USub) else operator.pos, node.operand)
            case ast.BinOp():
                return self._apply(OPERATORS[type(node.op)], node.left, node.right)
            case ast.Call(func=ast.Name(id=name)) if name in FUNCTIONS:
                return self._apply(FUNCTIONS[name], *node.args)
        raise Mistake("this is more than arithmetic on parameters", f"Use + - * / and {', '.join(FUNCTIONS)}.")

    def _apply(self, operation: Callable[..., Any], *nodes: ast.expr) -> Decimal:
        values = [self._evaluate(node) for node in nodes]
        try:
            result = OPEN if any(value.is_nan() for value in values) else Decimal(operation(*values))
        except ArithmeticError:
            raise Mistake("this has no value at the parameters' values", "Look for a division by zero.") from None
        if not result.is_nan() and abs(result) > limits.MAGNITUDE:
            raise Mistake("this number is too large", f"Numbers go up to {limits.MAGNITUDE:g}.")
        return result


class UnknownTable(ParameterTable):
    """Stands in for the parameters of a tax code that is not at hand."""

    def resolve(self, text: str) -> Linked | None:
        if names_in(text):
            raise ParametersNeeded
        return None


def names_in(text: str) -> tuple[str, ...]:
    try:
        return parse(text).names
    except Mistake:
        return ()


def _decimal(number: float) -> Decimal:
    return Decimal(repr(float(number)))


def _source(name: str, value: Any, today: ParameterTable | None) -> float | str:
    """What is open or faulty is NaN; validation reports the faults. A parameter that reads itself means today's."""
    value = value.value if isinstance(value, Placed) else value
    if isinstance(value, Linked):
        value = value.source if isinstance(value.source, str) else float(value)
    try:
        if not isinstance(value, str):
            return math.nan if isinstance(value, float) and math.isnan(value) else to_number(value)
        if PERCENT.fullmatch(value):
            return Linked(to_number(value), value)
        if today and name in today.sources and name in names_in(value):
            return float(today.resolve(value) or 0.0)
    except Mistake:
        return math.nan
    return value if names_in(value) else math.nan
