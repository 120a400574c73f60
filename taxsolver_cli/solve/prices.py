"""Shadow prices: what each binding guarantee costs, from the LP duals with the rules in force held fixed."""

from collections import defaultdict

from taxsolver_cli.arrays import Floats
from taxsolver_cli.compiler.compilation import Compilation
from taxsolver_cli.compiler.objectives import counts_rules
from taxsolver_cli.compiler.program import ConstraintId
from taxsolver_cli.solve.clock import Stopped
from taxsolver_cli.solve.lp.pool import Task
from taxsolver_cli.solve.search import Search


def shadow_prices(compilation: Compilation, search: Search, x: Floats) -> dict[ConstraintId, float] | None:
    """The change in the first objective when a bound is relaxed by 1. None where that objective has no slope."""
    program = compilation.program
    if not program.objectives or counts_rules(program.objectives[0].name):
        return None
    if any(count.allowance.terms.keys() & program.objectives[0].expr.terms for count in program.headcounts):
        return None
    fixed = {index: float(round(x[index])) for index in program.binaries if index < len(x)}
    try:
        multipliers = search.multipliers(Task(program.objectives[0].linear_near(x), fixed=fixed), x)
    except Stopped:
        return None
    if multipliers is None:
        return None
    prices: dict[ConstraintId, float] = defaultdict(float)
    for position, multiplier in multipliers.items():
        prices[search.pool.names[position][0]] -= multiplier * search.pool.rows[position].room
    for constraint_id, denominator in program.denominators.items():
        prices[constraint_id] *= denominator(x)
    return {constraint_id: price * program.objectives[0].sign for constraint_id, price in prices.items()}
