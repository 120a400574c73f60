"""A schedule in round numbers that still meets every guarantee: a small integer program around the optimum."""

import math
from collections.abc import Collection
from dataclasses import replace
from decimal import Decimal

import numpy as np

from taxsolver_cli.arrays import Floats
from taxsolver_cli.compiler.compilation import Compilation
from taxsolver_cli.compiler.objectives import counts_rules
from taxsolver_cli.compiler.program import ConstraintId, LinearExpr, Objective, lexicographic_constraint_at
from taxsolver_cli.errors import SolverError
from taxsolver_cli.law.parameters import Parameter, grid_step
from taxsolver_cli.solve.backends.problem import Request
from taxsolver_cli.solve.backends.rounds import ask
from taxsolver_cli.solve.clock import Stopped
from taxsolver_cli.solve.lp.model import Columns, WorkingModel
from taxsolver_cli.solve.lp.pool import Task
from taxsolver_cli.solve.lp.snapping import snap_to_bounds
from taxsolver_cli.solve.nonlinear.local import LocalSearch
from taxsolver_cli.solve.nonlinear.search import SpatialSearch
from taxsolver_cli.solve.search import Search
from taxsolver_cli.solve.stages import rules_in_force
from taxsolver_cli.solve.ties import distance_from
from taxsolver_cli.spec.base import as_percent

# How far each parameter may move, as a share of its typical size. It may always move by LEAST_STEPS steps.
WINDOWS = (0.02, 0.25, math.inf)
LEAST_STEPS = 3
NODES = 2_000
LINEARISATIONS = 5
GAP = 1e-4
PRIORITY = 10.0
# Rounding moves parameters by about this share of their typical size.
DISTANCE_UNIT = 0.01
ROUNDING = ConstraintId("hold", "rounding")


def round_schedule(compilation: Compilation, search: Search, x: Floats, is_tied: bool = False) -> Floats | None:
    """The parameters, or None if no schedule was found on the grid; then the search's events may say why."""
    try:
        return _round(compilation, search, x, is_tied)
    except Stopped:
        return None
    except SolverError as error:
        # The exact reform is found already, and must not be lost with its rounding.
        search.events.append(f"Rounding was given up: {error}. Try a finer grid.")
        return None


def _round(compilation: Compilation, search: Search, x: Floats, is_tied: bool) -> Floats | None:
    study, parameters = compilation.study, compilation.design.parameters
    steps = {i: step for i, p in enumerate(parameters) if (step := grid_step(study.draft, study.spec.rounding, p))}
    if not steps:
        return snap_to_bounds(compilation.design, x)
    x = np.r_[snap_to_bounds(compilation.design, x), x[len(compilation.design.parameters) :]]
    _keep_shape(compilation, x)
    task = Task(_harm(compilation, x, steps), [ROUNDING], fixed=rules_in_force(compilation, x))
    if isinstance(search, SpatialSearch):
        point = (
            _round_locally(search, task, steps, x)
            if isinstance(search, LocalSearch)
            else search.minimize_on_grid(task, steps, x)
        )
        return None if point is None else snap_to_bounds(compilation.design, point)
    search.pool.add_initial()
    for window in WINDOWS:
        if (point := _search_window(search, task, steps, x, window)) is not None:
            if is_tied and compilation.program.objectives:
                point = _nearest_tie(search, task, steps, x, window, point)
            values = snap_to_bounds(compilation.design, point)
            values[list(steps)] = [_on_grid(point[i], step) for i, step in steps.items()]
            return values
    search.events += _advice(compilation, search, task, steps, x)
    return None


def _round_locally(search: LocalSearch, task: Task, steps: dict[int, float], exact: Floats) -> Floats | None:
    """Rounds the linearisation, and again around the result until that meets the guarantees in truth."""
    reforms = []
    for window in (0.0, WINDOWS[0]):
        x = exact
        for _ in range(LINEARISATIONS):
            if (found := _search_window(search.linear_around(task, x), task, steps, x, window)) is None:
                break
            x, on_grid = found, {i: _on_grid(found[i], step) for i, step in steps.items()}
            if (reform := search.reform_at(task, x, on_grid)) is not None:
                reforms.append(reform)
                break
    return min(reforms, key=task.objective.expr, default=None)


def _nearest_tie(
    search: Search, task: Task, steps: dict[int, float], x: Floats, window: float, found: Floats
) -> Floats:
    """Of the schedules on the grid that do as well as the one found, the nearest to the exact reform."""
    program, constraint_id = search.program, ConstraintId("hold", "rounding", "distance")
    lexicographic_id = lexicographic_constraint_at(program, task.objective, task.objective.expr(found), "rounded")
    objective = replace(distance_from(program, constraint_id, x, steps), unit=DISTANCE_UNIT)
    search.pool.add_initial()
    nearest = _search_window(
        search,
        replace(task, objective=objective, lexicographic_ids=[ROUNDING, lexicographic_id, constraint_id]),
        steps,
        x,
        window,
    )
    return found if nearest is None else nearest


def _advice(compilation: Compilation, search: Search, task: Task, steps: dict[int, float], x: Floats) -> list[str]:
    """Names the rules with a parameter whose whole room lies between two points of the grid."""
    advice = {}
    for i, step in steps.items():
        parameter, unit = compilation.design.parameters[i], compilation.program.variables[i].unit
        if parameter.rule in advice or x[i] == _on_grid(x[i], step) or (parameter.position and x[i] == x[i - 1]):
            continue
        ends = [
            search.minimize(replace(task, objective=Objective("room", LinearExpr({i: sign}), unit)), [x])
            for sign in (1.0, -1.0)
        ]
        low, high = ends[0].bound, -ends[1].bound
        if all(end.status == "optimal" for end in ends) and not _grid_points(low, high, step):
            finer = next((s for n in range(1, 7) if (s := step / 10**n) * LEAST_STEPS <= high - low), 0)
            least, most, suggested = (_written(parameter, value) for value in (low, high, finer))
            advice[parameter.rule] = (
                f"With the same rules in force, the guarantees hold {parameter.name} between {least} and {most}, "
                "where the grid has no value."
            ) + (f" Try `rounding: {{{parameter.kind}: {suggested}}}` on that rule." if finer else "")
    return list(advice.values())


def _written(parameter: Parameter, value: float) -> str:
    return f"{value:.6g}" if parameter.kind == "amount" else as_percent(float(f"{value:.6g}"))


def _grid_points(low: float, high: float, step: float) -> range:
    return range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)


def _keep_shape(compilation: Compilation, x: Floats) -> None:
    """Zero stays zero, equal neighbouring rates equal and a line straight, also where no binary says so."""
    design, program = compilation.design, compilation.program
    for name, positions in design.positions.items():
        kind = design.law.kind(name)
        for sizes in kind.changes([design.exprs[position] for position in positions], LinearExpr()):
            for size in sizes if all(abs(size(x)) <= kind.change_noise for size in sizes) else ():
                for change in (size, size * -1.0):
                    program.require(ROUNDING, change, program.variables[positions[0]].unit)


def _harm(compilation: Compilation, x: Floats, rounded: Collection[int]) -> Objective:
    """The objective of rounding: a weighted sum of how much worse each objective gets, the earlier ones counting more.

    A gain in one does not offset a loss in another. Without objectives, it is how far the parameters move.
    """
    program = compilation.program
    objectives = [objective.linear_near(x) for objective in program.objectives if not counts_rules(objective.name)]
    if len(objectives) == 1:
        return objectives[0]
    parts = [
        ((objective.expr - objective.expr(x)) * (1 / objective.unit), PRIORITY**-rank)
        for rank, objective in enumerate(objectives)
    ]
    for i in () if objectives else rounded:
        parts += [(LinearExpr({i: sign}, -sign * x[i]) * (1 / program.variables[i].unit), 1.0) for sign in (1.0, -1.0)]
    harms = []
    for number, (worsening, weight) in enumerate(parts):
        harm = program.variable(f"harm {number} of rounding", 0.0, max(program.span(worsening)[1], 0.0))
        program.require(ROUNDING, worsening - harm)
        harms.append(harm * weight)
    return Objective("rounding", LinearExpr.sum(harms))


def _on_grid(value: float, step: float) -> float:
    return float(Decimal(repr(step)) * round(value / step)) + 0.0


def _search_window(search: Search, task: Task, steps: dict[int, float], centre: Floats, window: float) -> Floats | None:
    pool, clock = search.pool, search.clock
    while not clock.stop:
        columns = _counting_steps(Columns.of(pool.program, task.objective), steps, centre, window)
        if (columns.low > columns.high).any():
            return None
        request = Request(WorkingModel.of(pool, task, columns), clock, GAP, search.options.threads, most_nodes=NODES)
        points = [
            np.where(columns.binary, point.round(), point) * columns.unit
            for point in ask(search.options, request).points
        ]
        if not points:
            return None
        if sum(pool.separate(point, task) for point in points[-3:]):
            continue
        on_grid = {i: _on_grid(points[-1][i], step) / pool.program.variables[i].unit for i, step in steps.items()}
        before = len(pool.rows)
        # The solver's tolerance is looser than the final check's, so the rest is solved again with the grid fixed.
        outcome = search.minimize(replace(task, fixed={**task.fixed, **on_grid}), [points[-1]])
        if outcome.x is not None or len(pool.rows) == before:
            return outcome.x
    return None


def _counting_steps(columns: Columns, steps: dict[int, float], centre: Floats, window: float) -> Columns:
    """The same variables, with each rounded one counted in whole steps."""
    unit, low, high, whole = columns.unit.copy(), columns.low.copy(), columns.high.copy(), columns.binary.copy()
    for i, step in steps.items():
        reach = max(window * unit[i], LEAST_STEPS * step)
        least, most = max(low[i] * unit[i], centre[i] - reach), min(high[i] * unit[i], centre[i] + reach)
        points = _grid_points(least, most, step)
        unit[i], low[i], high[i], whole[i] = step, points.start, points.stop - 1, True
    return replace(columns, unit=unit, low=low, high=high, binary=whole, cost=columns.cost * unit / columns.unit)
