"""Choices of the households that may fall short. Once they are chosen, a headcount is a floor for all the others."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from taxsolver_cli.arrays import Floats, Indices, Mask
from taxsolver_cli.compiler.headcounts import Headcount
from taxsolver_cli.compiler.program import LinearExpr, Listed, Program
from taxsolver_cli.solve.lp.pool import Task

Exemptions = Mapping[Headcount, Mask]
# After the first household that does not fit the budget, so many more are tried: a lighter one may.
LIGHTER_TRIED = 30
NOISE = 1e-12


def restrict(program: Program, exemptions: Exemptions, elastic: bool = False) -> None:
    """A headcount that is not named exempts everybody."""
    for count in program.headcounts:
        count.exempt, count.is_elastic = exemptions.get(count, count.shares > 0), elastic


@contextmanager
def restricted(program: Program, exemptions: Exemptions, elastic: bool = False) -> Iterator[None]:
    before = [(count.exempt, count.is_elastic) for count in program.headcounts]
    restrict(program, exemptions, elastic)
    try:
        yield
    finally:
        for count, state in zip(program.headcounts, before, strict=True):
            count.exempt, count.is_elastic = state


def padded(program: Program, x: Floats) -> Floats:
    """With 0 for the variables that the Program has gained since."""
    return np.r_[x, np.zeros(len(program.variables) - len(x))]


def cost_of(count: Headcount, task: Task) -> float:
    """What the objective rises by for each unit of the share."""
    return sum(task.objective.expr.terms.get(column, 0.0) / size for column, size in count.allowance.terms.items())


def budget_of(count: Headcount, task: Task, x: Floats | None) -> float:
    """The largest share that the task allows. In a weighted sum that is held, the other terms stay as at `x`."""
    if not count.allowance.terms:
        return count.allowance.constant
    program, [(column, size)] = count.program, count.allowance.terms.items()
    variable = program.variables[column]
    most = task.fixed[column] * variable.unit if column in task.fixed else variable.high
    for block in (program.blocks[held] for held in task.lexicographic_ids):
        for row in block.rows if isinstance(block, Listed) else ():
            if (factor := LinearExpr.of(row.columns, row.values).terms.get(column, 0.0)) > 0:
                point = padded(program, np.zeros(0) if x is None else x)
                most = min(most, point[column] - row.excess(point) / factor)
    return min(count.allowance.constant + size * most, 1.0)


def budgets_of(program: Program, task: Task, x: Floats | None) -> dict[Headcount, float]:
    """For the headcounts that bear on the task."""
    budgets = {count: budget_of(count, task, x) for count in program.headcounts if task.uses(count.constraint_id)}
    return {count: budget for count, budget in budgets.items() if budget < 1 or cost_of(count, task)}


def worst_off(count: Headcount, priority: Floats, budget: float) -> Mask:
    """Those who are always short, and then the others by priority, as far as the budget goes."""
    exempt, shares = count.always_short.copy(), count.shares
    left = budget - count.share(exempt) + NOISE
    order = _ranked(np.flatnonzero(count.is_open & (shares <= left)), priority, shares, left)
    running = np.cumsum(shares[order])
    fitting = int(np.searchsorted(running, left, "right"))
    exempt[order[:fitting]] = True
    left -= float(running[fitting - 1]) if fitting else 0.0
    rest = order[fitting : fitting + LIGHTER_TRIED]
    for record in rest[shares[rest] <= left].tolist():
        if shares[record] <= left:
            exempt[record], left = True, left - shares[record]
    return exempt


def _ranked(records: Indices, priority: Floats, shares: Floats, budget: float) -> Indices:
    """In order of priority. On large data, only as many as are likely to be needed."""
    enough = int(2 * budget * len(records) / (shares[records].sum() or 1.0)) + 10 * LIGHTER_TRIED
    if 0 < enough < len(records) / 2:
        priorities = priority[records]
        first = records[priorities >= np.partition(priorities, -enough)[-enough]]
        records = first if shares[first].sum() > budget else records
    return records[np.argsort(-priority[records], kind="stable")]


def exemptions_at(program: Program, task: Task, x: Floats, reference: Floats | None = None) -> dict[Headcount, Mask]:
    """Those who fare worst at `x`. A share that the objective counts exempts only those who are short."""
    exemptions, x = {}, padded(program, x)
    for count, budget in budgets_of(program, task, x if reference is None else reference).items():
        shortfall = count.shortfall(x)
        if cost_of(count, task):
            budget = min(budget, max(count.share(count.is_short(shortfall)), count.allowance.constant))
        exemptions[count] = worst_off(count, shortfall, budget)
    return exemptions
