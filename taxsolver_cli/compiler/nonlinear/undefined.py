"""Refuses a law that has no value somewhere in the ranges, and finds the expression that is to blame."""

import ast
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from taxsolver_cli.errors import InputError, Place, Problem
from taxsolver_cli.law.law import Law, expressions_in
from taxsolver_cli.law.other_incomes.reading import names_reached
from taxsolver_cli.law.parameters import open_parameters
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.spec.expressions.expression import RULE_PREFIX, Expression


class MayBeUndefined(InputError):
    """It knows the parameters by position only. `placing_undefined` adds the file and line."""

    def __init__(self, names: Sequence[str], positions: Sequence[int], place: Place | None = None) -> None:
        cause = (
            f"within the ranges of {', '.join(names)}, the law may divide by 0 or take the root of a negative number"
        )
        remedy = "Narrow those ranges, or keep the number above 0 as in `a / max(b, 1)`."
        super().__init__(Problem(cause, remedy, place or Place()))
        self.names, self.positions = names, positions


@contextmanager
def placing_undefined(study: ReformStudy) -> Iterator[None]:
    """Points to the one expression that can be at fault, and otherwise to the first of the ranges."""
    try:
        yield
    except MayBeUndefined as error:
        law, parameters = study.draft, open_parameters(study.draft)
        blamed = [parameters[position] for position in error.positions]
        names = {p.rule if p.is_named else RULE_PREFIX + p.rule for p in blamed}
        suspects = [each for each in _expressions(law) if names & names_reached(law, _risky_names(each))]
        if len(suspects) == 1:
            place = suspects[0].place
        else:
            place = study.reform.place(*blamed[0].keys) if blamed[0].is_named else law.place(blamed[0].rule)
        raise InputError(*MayBeUndefined(error.names, error.positions, place).problems) from None


def _expressions(law: Law) -> list[Expression]:
    in_rules = (expression for rule in law.rules.values() for expression in expressions_in(rule))
    return [*in_rules, *law.variables.values(), *law.groups.values()]


def _risky_names(expression: Expression) -> Iterator[str]:
    """The names in its divisors and in the bases of its powers."""
    for node in ast.walk(expression.tree):
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Div | ast.FloorDiv | ast.Mod | ast.Pow):
            part = node.left if isinstance(node.op, ast.Pow) else node.right
            yield from (ast.unparse(name) for name in ast.walk(part) if isinstance(name, ast.Name | ast.Attribute))
