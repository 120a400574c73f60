"""Chooses among tied optima, so that the law that is written does not depend on the path that the search took.

The optimal face is the set of reforms that do as well on every objective. Two linear programs find its ends in one
direction. If they differ, a third finds the point on the face that is nearest to today's rates and amounts.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from taxsolver_cli.arrays import Floats
from taxsolver_cli.compiler.compilation import Compilation
from taxsolver_cli.compiler.program import TOLERANCE, ConstraintId, LinearExpr, Objective, Program
from taxsolver_cli.law.counterparts import values_today
from taxsolver_cli.solve.branch_and_bound.tree import TreeSearch
from taxsolver_cli.solve.lp.pool import Task
from taxsolver_cli.solve.lp.relaxation import Relaxation
from taxsolver_cli.solve.search import Search
from taxsolver_cli.solve.stages import rules_in_force

# Parameters that differ by less than this share of their typical size count as equal.
LEAST_DIFFERENCE = 1e-5
# At a smooth optimum, the solver's tolerance alone lets a parameter slide nearly this far.
LEAST_SLIDE = 1e-3
# With more binaries for non-refundable credits than this, they are fixed too, or a tie would cost a second search.
MOST_FREE_BINARIES = 20
MOST_NODES = 1_000


@dataclass(frozen=True, eq=False)
class Ties:
    x: Floats
    """The reform to write."""
    unique: bool | None = None
    """None if that is not known. Another choice of rules is not looked for."""
    varying: tuple[int, ...] = ()
    """The parameters that were seen to differ among the optima."""


def break_ties(compilation: Compilation, search: Search, x: Floats) -> Ties:
    """Finds the optimum nearest to today's law, among those with the same rules in force as `x`."""
    if any(objective.aversion for objective in compilation.study.spec.objectives):
        # Welfare is strictly concave in incomes, so what looked like ties would be the flat top of its curve.
        return Ties(x)
    program, parameters = compilation.program, compilation.design.parameters
    units = {i: program.variables[i].unit for i, p in enumerate(parameters) if p.low < p.high}
    if program.region:
        return _nearby_tie(compilation, search, x, units)
    fixed = rules_in_force(compilation, x)
    if len(program.binaries) - len(fixed) > MOST_FREE_BINARIES:
        fixed = {index: float(round(x[index])) for index in program.binaries if index < len(x)}
    direction = LinearExpr({i: _weight(i) / unit for i, unit in units.items()})
    # Holding the objectives exactly keeps the result free of noise, but rounding errors may then leave no point at all.
    for room in (0.0, TOLERANCE):
        lexicographic_ids = [
            program.add_lexicographic_constraint(
                objective, objective.value(x) + room * objective.unit, f"ties, objective {number}, room {room}"
            )
            for number, objective in enumerate(program.objectives, 1)
        ]
        face = Task(lexicographic_ids=lexicographic_ids, fixed=fixed)
        if (lowest := _optimum(search, replace(face, objective=Objective("ties", direction)))) is not None:
            break
    if lowest is None or (highest := _optimum(search, replace(face, objective=Objective("ties", -direction)))) is None:
        return Ties(x)
    spread = np.ptp([point[: len(parameters)] for point in (x, lowest, highest)], axis=0)
    if not (varying := tuple(i for i, unit in units.items() if spread[i] > LEAST_DIFFERENCE * unit)):
        return Ties(x, None if fixed else True)
    constraint_id = ConstraintId("hold", "ties", "distance")
    objective = distance_from(
        program, constraint_id, values_today(compilation.study.law, compilation.design.law, parameters), units
    )
    nearest = _optimum(
        search, replace(face, objective=objective, lexicographic_ids=[*lexicographic_ids, constraint_id])
    )
    return Ties(x if nearest is None else nearest, False, varying)


def _nearby_tie(compilation: Compilation, search: Search, x: Floats, units: dict[int, float]) -> Ties:
    """For a nonlinear law, only as good a reform that a local search reaches. So the optimum is never called unique."""
    program, design, distance = compilation.program, compilation.design, ConstraintId("hold", "ties", "distance")
    held = [
        program.add_lexicographic_constraint(
            objective, objective.value(x) + TOLERANCE * objective.unit, f"ties, objective {number}"
        )
        for number, objective in enumerate(program.objectives, 1)
    ]
    objective = distance_from(
        program, distance, values_today(compilation.study.law, design.law, design.parameters), units
    )
    nearest = search.locally().minimize(Task(objective, [*held, distance], fixed=rules_in_force(compilation, x)), [x]).x
    if nearest is None or not (
        varying := tuple(i for i, unit in units.items() if abs(nearest[i] - x[i]) > LEAST_SLIDE * unit)
    ):
        return Ties(x)
    return Ties(nearest, False, varying)


def distance_from(program: Program, constraint_id: ConstraintId, centre: Floats, columns: Iterable[int]) -> Objective:
    """The sum of the absolute changes in these variables, each as a share of its typical size."""
    parts = []
    for column in columns:
        variable = program.variables[column]
        change = (LinearExpr({column: 1.0}) - min(max(centre[column], variable.low), variable.high)) * (
            1 / variable.unit
        )
        size = program.variable(
            f"{constraint_id.name}: distance of {variable.name}", 0.0, max(map(abs, program.span(change)))
        )
        program.require(constraint_id, change - size)
        program.require(constraint_id, -change - size)
        parts.append(size * _weight(column))
    return Objective("distance", LinearExpr.sum(parts))


def _weight(column: int) -> float:
    """Nearly 1. No weight is a rational combination of the others, so that a weighted sum has a single optimum."""
    return 1 + math.sin(column + 1) / 20


def _optimum(search: Search, task: Task) -> Floats | None:
    outcome = TreeSearch(Relaxation(search.pool, task, search.clock), 0.0, keep_proof=False).run(MOST_NODES)
    return None if outcome.status == "stopped" else outcome.x
