"""Reads the parameters from a solution, snapped to bounds and round numbers to remove the solver's noise."""

from bisect import bisect_right

import numpy as np

from taxsolver_cli.arrays import Floats
from taxsolver_cli.compiler.design import Design
from taxsolver_cli.law.rules.brackets import rate_between

NOISE = 2e-12
# A later objective uses up the epsilon by which an earlier one is held, which would show as a rate of 0.1200000001.
EPSILON = 5e-9


def snap_to_bounds(design: Design, x: Floats, noise: float = NOISE) -> Floats:
    """The parameters at a solution, with what its binaries switch off exactly zero or exactly unchanged."""
    values = np.array([_tidy(design, position, x[position], noise) for position in range(len(design.parameters))])
    for name, positions in design.positions.items():
        if name in design.switches and design.switches[name](x) < 0.5:
            values[positions] = 0.0
            continue
        if name in design.switches:
            # The variable's own range includes the 0 of leaving the rule out, so only a row keeps it in this one.
            lows, highs = np.array([_range(design, position, in_force=True) for position in positions]).T
            values[positions] = np.clip(values[positions], lows, highs)
        # The rates of such a schedule are not all its own variables, or its line is not known beforehand.
        is_linked = design.follows_open_parameter(name) or (
            design.parameters[positions[0]].threshold is None and design.law.kind(name).change_noise
        )
        if design.parameters[positions[0]].kind == "rate" and not is_linked:
            tidy = _straighten_rates if design.law.schedule(name).is_interpolated else _level_rates
            tidy(design, name, values, x)
    return values + 0.0


def _range(design: Design, position: int, in_force: bool) -> tuple[float, float]:
    parameter = design.parameters[position]
    return (parameter.low, parameter.high) if in_force else parameter.reach


def _tidy(design: Design, position: int, value: float, noise: float) -> float:
    """Takes off the last digits' noise where the value is a round number or an end of its range."""
    parameter, variable = design.parameters[position], design.program.variables[position]
    value = min(max(value, variable.low), variable.high)
    for neat in (0.0, parameter.low, parameter.high, float(f"{value:.6g}")):
        if abs(value - neat) <= noise * variable.unit and variable.low <= neat <= variable.high:
            return neat
    # Two named rates that a binary holds equal must also be equal in their last digit.
    return min(max(float(f"{value:.12g}"), variable.low), variable.high) if parameter.keys else value


def _straighten_rates(design: Design, name: str, values: Floats, x: Floats) -> None:
    """Put the interpolated rates between two bends on one line, each within its range."""
    positions, steps, edges = design.positions[name], design.steps.get(name), design.law.schedule(name).edges
    bends = design.law.kind(name).changed_at(values[positions].tolist())
    bends = [at for at in bends if not (steps and steps[at](x) < 0.5)]
    if 0 not in bends:
        values[positions[: bends[0] + 1 if bends else None]] = 0.0
    knots, rates = [edges[at] for at in bends], [float(values[positions[at]]) for at in bends]
    for edge, position in zip(edges, positions, strict=True) if bends else ():
        around = slice(max(bisect_right(knots, edge) - 1, 0), bisect_right(knots, edge) + 1)
        low, high = _range(design, position, name in design.switches)
        values[position] = min(max(rate_between(edge, knots[around], rates[around]), low), high)


def _level_rates(design: Design, name: str, values: Floats, x: Floats) -> None:
    """Give each run of brackets between two changes one rate, within the ranges of them all."""
    positions, steps = design.positions[name], design.steps.get(name)
    runs: list[list[int]] = [[]]
    for at, position in enumerate(positions):
        change = values[position] - (values[position - 1] if at else 0.0)
        if abs(change) > NOISE and not (steps and steps[at](x) < 0.5):
            runs.append([])
        runs[-1].append(position)
    values[runs[0]] = 0.0
    for run in runs[1:]:
        lows, highs = zip(*(_range(design, position, name in design.switches) for position in run), strict=True)
        values[run] = min(max(values[run[0]], *lows), *highs)
