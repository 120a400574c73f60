"""Elastic programming: the smallest relaxation of one bound that makes a reform feasible."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

from taxsolver_cli.arrays import Floats
from taxsolver_cli.compiler.bounds import direction
from taxsolver_cli.compiler.guarantees import kind_of
from taxsolver_cli.compiler.program import ConstraintId
from taxsolver_cli.solve.clock import Stopped
from taxsolver_cli.solve.lp.pool import Task
from taxsolver_cli.solve.outcome import Undecided
from taxsolver_cli.solve.ratios import minimize
from taxsolver_cli.solve.search import Search
from taxsolver_cli.spec.base import as_percent, plain_number
from taxsolver_cli.spec.expressions.expression import Expression
from taxsolver_cli.spec.models.guarantees import AnyGuarantee
from taxsolver_cli.spec.yaml.dump import flow_text

SHARE_STEP = Decimal("0.00001")
DIGITS = 6
# The rounding steps added in turn to a value that is not confirmed. Up to one still counts as the nearest.
EXTRA_STEPS = (0, 1, 10, 100, 1_000)


@dataclass(frozen=True)
class Concession:
    side: ConstraintId
    enough: bool
    """Whether giving way here alone allows a reform."""
    value: float | str | None = None
    """Rounded in the safe direction and tried. It is text where the bound is an expression."""
    written: str | None = None
    """As `--set` takes it."""
    nearest: bool = True
    """False if the search was cut short, so that a smaller concession may do."""
    blocked_at_zero: bool = False
    """No percentage is enough only because of net incomes at or below zero, to which none gives any room."""


def setting_of(side: ConstraintId, written: str | None) -> str:
    """The argument of `--set` that eases the bound to this value, or without one drops the guarantee."""
    return f"guarantees.{side.name}.{side.key}={written}" if written else f"guarantees.{side.name}=null"


def is_share(guarantee: AnyGuarantee, key: str) -> bool:
    return kind_of(guarantee).bound_unit(key) == "share"


def bisected_value(side: ConstraintId, guarantee: AnyGuarantee, allows: Callable[[str], bool]) -> Concession:
    """The nearest share at which `allows` accepts the `--set`, found by doubling the room and then halving it."""
    asked, sign = guarantee.bounds[side.key], int(direction(side.key))
    assert isinstance(asked, float)
    start = (Decimal(repr(float(asked))) * sign / SHARE_STEP).to_integral_value(ROUND_FLOOR)

    def value(steps: int) -> float:
        return float(sign * (start + steps) * SHARE_STEP) + 0.0

    low, high = 0, 1024
    while not allows(setting_of(side, as_percent(value(high)))):
        low, high = high, 2 * high
        if high * SHARE_STEP > 1_000:
            raise Undecided
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if allows(setting_of(side, as_percent(value(middle)))) else (middle, high)
    return Concession(side, True, value(high), as_percent(value(high)))


def nearest_value(
    search: Search,
    side: ConstraintId,
    guarantee: AnyGuarantee,
    warm_starts: Sequence[Floats],
    confirms: Callable[[str, Floats], bool],
) -> Concession:
    """Minimises the bound's elastic slack, the only objective. `confirms` checks a solution under a `--set`."""
    objective, bound, sign = search.program.objectives[0], guarantee.bounds[side.key], direction(side.key)
    outcome = minimize(search, Task(objective), warm_starts)
    if outcome.status == "infeasible":
        return Concession(side, enough=False)
    if outcome.x is None:
        raise Stopped if outcome.status == "stopped" else Undecided
    asked = bound.number if isinstance(bound, Expression) else bound
    start, share = sign * (asked or 0.0), is_share(guarantee, side.key)
    loosest = start + outcome.value
    step = (
        SHARE_STEP if share else Decimal(10) ** (math.floor(math.log10(max(abs(loosest), objective.unit))) + 1 - DIGITS)
    )
    rounded = (Decimal(loosest - 1e-8 * objective.unit) / step).to_integral_value(ROUND_CEILING) * step
    for extra in EXTRA_STEPS:
        candidate = float(rounded + extra * step)
        value = sign * candidate + 0.0
        written = as_percent(value) if share else flow_text(plain_number(value))
        if asked is None:
            written = f"({bound}) {'+' if sign > 0 else '-'} {written.lstrip('-')}"
        setting = setting_of(side, written)
        if not (candidate >= loosest and confirms(setting, outcome.x)):
            task = _eased_by(search, max(candidate - start, 0.0))
            if (x := search.minimize(task, [outcome.x]).x) is None or not confirms(setting, x):
                continue
        is_close = outcome.status == "optimal" or outcome.value - outcome.bound <= step
        return Concession(side, True, written if asked is None else value, written, is_close and extra <= 1)
    search.clock.check()
    raise Undecided


def _eased_by(search: Search, amount: float) -> Task:
    """Asks for any reform with the bound eased by this much."""
    program, [objective] = search.program, search.program.objectives
    if objective.denominator is not None:
        return Task(lexicographic_ids=[program.add_lexicographic_constraint(objective, amount, f"eased by {amount}")])
    [column] = objective.expr.terms
    return Task(fixed={column: amount / program.variables[column].unit})
