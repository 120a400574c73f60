"""The rows and indicators for a law's numbers that follow open parameters, such as thresholds that must rise."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from taxsolver_cli.compiler.nonlinear.values import values_of
from taxsolver_cli.compiler.program import ConstraintId, LinearExpr, Program
from taxsolver_cli.errors import InputError
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.linked import is_open
from taxsolver_cli.law.matrices import linear_part
from taxsolver_cli.law.symbolic.graph import Space
from taxsolver_cli.law.symbolic.trace import Trace, TracedPart

# Thresholds must rise, so open ones keep this share of their size apart. It is well above the solver's tolerance.
LEAST_DISTANCE = 1e-7
ONE_ENTRY = Space(np.zeros(1, np.intp))
# A span is widened past rounding, so one that ends at 0 may pass it by this share of its width.
ROUNDING = 1e-10


def keep_in_order(program: Program, law: Law, trace: Trace) -> None:
    for name in law.rules:
        for number, (lower, upper, may_meet) in enumerate(_open_pairs(law, name)):
            part = TracedPart([(trace.scalar(lower) - trace.scalar(upper), ONE_ENTRY)])
            values = values_of(program, linear_part(part, len(trace.parameters)), part)
            low, high = (float(end[0]) for end in values.span(program))
            if high >= 0 and not (may_meet and high <= ROUNDING * -low):
                excess, size = values.total(np.ones(1), f"{name}: order {number}"), max(-low, high) or 1.0
                program.require(ConstraintId("definition", name, "order"), excess + LEAST_DISTANCE * size, size)


def _open_pairs(law: Law, name: str) -> Iterator[tuple[float, float, bool]]:
    """Each lower and upper number, and whether they may be equal."""
    kind = law.kind(name)
    yield from ((*pair, False) for numbers in kind.rising() for pair in pairwise(numbers) if any(map(is_open, pair)))
    yield from ((0.0, number, True) for number in kind.not_negative() if is_open(number))


def linear_number(law: Law, trace: Trace, name: str, number: float) -> LinearExpr:
    """A rate, an amount or a scale that a limit or a count needs to read."""
    linear, rest = trace.scalar(number).split()
    if rest.factors:
        cause = f"limits and complexity cannot read a rate or amount of '{name}' that multiplies open parameters"
        remedy = "Open that number itself, or give the rule `complexity: 0` and no such limit."
        raise InputError(law.problem(name, (), cause, remedy))
    constant = float(linear.pop(None))
    return LinearExpr(
        {position: float(factor) for position, factor in linear.items() if position is not None}, constant
    )
