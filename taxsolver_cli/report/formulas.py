"""An expression in words, for readers who know tax and not Python."""

import ast
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from taxsolver_cli.report.words import listed, percent, quoted, readable
from taxsolver_cli.spec.base import to_number
from taxsolver_cli.spec.expressions.expression import RULE_PREFIX, Expression

# How tightly each kind of phrase holds together. One inside a tighter one needs brackets.
PHRASE, SUM, PRODUCT, ATOM = range(4)
OPERATORS: dict[type, tuple[str, int]] = {
    ast.Add: ("{} + {}", SUM),
    ast.Sub: ("{} \N{MINUS SIGN} {}", SUM),
    ast.Mult: ("{} \N{MULTIPLICATION SIGN} {}", PRODUCT),
    ast.Div: ("{} \N{DIVISION SIGN} {}", PRODUCT),
    ast.FloorDiv: ("{} \N{DIVISION SIGN} {}, rounded down", PHRASE),
    ast.Mod: ("the remainder of {} \N{DIVISION SIGN} {}", PHRASE),
    ast.Pow: ("{} to the power {}", PHRASE),
}
COMPARISONS: dict[type, str] = {
    ast.Eq: "is",
    ast.NotEq: "is not",
    ast.Lt: "is under",
    ast.LtE: "is at most",
    ast.Gt: "is over",
    ast.GtE: "is at least",
    ast.In: "is one of",
    ast.NotIn: "is none of",
}
FUNCTIONS = {
    "clip": "{}, kept between {} and {}",
    "abs": "{} without its sign",
    "floor": "{}, rounded down",
    "ceil": "{}, rounded up",
    "steps": "the step for {} in the table {}",
    "interpolate": "the value for {} on a line through {}",
}
AGGREGATES = {"sum": "the {}'s total of {}", "min": "the {}'s lowest {}", "max": "the {}'s highest {}"}
_PERCENTAGE = re.compile(r"(?<![\w.])(?:\d[\d_]*+\.?\d*+|\.\d++) ?%")


def in_words(expression: Expression, name: Callable[[str], str]) -> str:
    return _Reader.of(expression, name).phrase(expression.tree)[0]


def as_term(expression: Expression, name: Callable[[str], str]) -> str:
    """In brackets, unless it is a single name or number."""
    return _Reader.of(expression, name).within(expression.tree, ATOM)


def as_condition(expression: Expression, name: Callable[[str], str], opening: str = "if") -> str:
    return _Reader.of(expression, name).condition(expression.tree, opening)


@dataclass(frozen=True)
class _Reader:
    name: Callable[[str], str]
    shares: frozenset[float]
    """The numbers that were written with a % sign."""

    @classmethod
    def of(cls, expression: Expression, name: Callable[[str], str]) -> "_Reader":
        return cls(name, frozenset(filter(None, map(to_number, _PERCENTAGE.findall(expression.text)))))

    def within(self, node: ast.expr, tightness: int = SUM) -> str:
        text, own = self.phrase(node)
        return text if own >= tightness else f"({text})"

    def phrase(self, node: ast.expr) -> tuple[str, int]:
        match node:
            case ast.Constant(value=value):
                return self._constant(value), ATOM
            case ast.Name(id=name):
                return self.name(name), ATOM
            case ast.UnaryOp(op=ast.Not()):
                return f"not {self.within(node.operand)}", PHRASE
            case ast.UnaryOp(op=ast.USub(), operand=ast.Name(id=name)) if name.startswith(RULE_PREFIX):
                return self.name(f"-{name}"), ATOM
            case ast.UnaryOp():
                return ("minus " if isinstance(node.op, ast.USub) else "") + self.within(node.operand, ATOM), PRODUCT
            case ast.BinOp():
                form, own = OPERATORS[type(node.op)]
                left, right = (ATOM, ATOM) if own == PHRASE else (own, own + 1)
                return form.format(self.within(node.left, left), self.within(node.right, right)), own
            case ast.IfExp():
                rest = self.phrase(node.orelse)[0]
                return f"{self.within(node.body)} {self.condition(node.test)}, otherwise {rest}", PHRASE
            case ast.BoolOp():
                return (" and " if isinstance(node.op, ast.And) else " or ").join(
                    map(self._clause, node.values)
                ), PHRASE
            case ast.Compare():
                sides = [*map(self.within, [node.left, *node.comparators])]
                steps = zip(sides, node.ops, sides[1:], strict=False)
                return " and ".join(f"{left} {COMPARISONS[type(op)]} {right}" for left, op, right in steps), PHRASE
            case ast.List():
                return listed([*map(self.within, node.elts)]), ATOM
            case ast.Dict():
                pairs = zip(filter(None, node.keys), node.values, strict=True)
                return f"({'; '.join(f'{self.within(key)}: {self.within(value)}' for key, value in pairs)})", ATOM
        assert isinstance(node, ast.Call) and isinstance(node.func, ast.Name)
        is_aggregate = node.func.id.rpartition("_")[2] in AGGREGATES and "_" in node.func.id
        return self._call(node.func.id, node.args), PRODUCT if is_aggregate else PHRASE

    def condition(self, node: ast.expr, opening: str = "if") -> str:
        """A name that stands alone is a group: "for couples, if income is over 0"."""
        parts = node.values if isinstance(node, ast.BoolOp) and isinstance(node.op, ast.And) else [node]
        groups = [self.name(part.id) for part in parts if isinstance(part, ast.Name)]
        tests = [self._clause(part) for part in parts if not isinstance(part, ast.Name)]
        clauses = [among(groups) if groups else "", f"{opening} {' and '.join(tests)}" if tests else ""]
        return " ".join(filter(None, clauses))

    def _clause(self, node: ast.expr) -> str:
        return self.within(node, SUM if isinstance(node, ast.BoolOp | ast.IfExp) else PHRASE)

    def _constant(self, value: object) -> str:
        if isinstance(value, float):
            return percent(value, 8) if abs(value) in self.shares else f"{value:,.15g}"
        return quoted(value) if isinstance(value, str) else str(value).lower()

    def _call(self, function: str, arguments: Sequence[ast.expr]) -> str:
        texts = [*map(self.within, arguments)]
        if function == "max" and len(texts) == 2 and "0" in texts:
            match arguments[1 - texts.index("0")]:
                case ast.BinOp(left, ast.Sub(), right):
                    return f"any excess of {self.within(left)} over {self.within(right, PRODUCT)}"
                case ast.Call() as other:
                    return f"{self.phrase(other)[0]}, but at least 0"
                case other:
                    return f"{self.within(other)}, but at least 0"
        if function in ("min", "max"):
            ends = ("lesser", "greater") if len(texts) == 2 else ("least", "greatest")
            return (
                f"the {ends[function == 'max']} of {listed([self.within(argument, PRODUCT) for argument in arguments])}"
            )
        if function in FUNCTIONS:
            return FUNCTIONS[function].format(*texts)
        level, _, aggregate = function.rpartition("_")
        inner = listed([self.within(argument, ATOM).removeprefix("the ") for argument in arguments])
        return AGGREGATES.get(aggregate, "the rank in the {} by {}").format(readable(level), inner)


def among(groups: Sequence[str]) -> str:
    """Groups that must all hold. A plain "and" would read as either of them."""
    return "for " + ", and of those only ".join(groups)
