"""Rows of a Program as the scaled arrays that solvers take."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from taxsolver_cli.arrays import Floats, Mask
from taxsolver_cli.compiler.program import Objective, Program, Row, power_of_two
from taxsolver_cli.errors import InputError, Problem
from taxsolver_cli.solve.lp.pool import Pool, Task

LARGEST_ENTRY = 1e14


@dataclass(frozen=True, eq=False)
class Columns:
    """A Program's variables, each divided by its unit, and an objective divided by its own."""

    unit: Floats
    low: Floats
    high: Floats
    binary: Mask
    cost: Floats
    objective_unit: float
    objective_constant: float

    @classmethod
    def of(cls, program: Program, objective: Objective) -> "Columns":
        unit = np.array([variable.unit for variable in program.variables])
        low, high = program.box()
        cost, objective_unit = np.zeros(len(unit)), float(power_of_two(objective.unit))
        cost[list(objective.expr.terms)] = list(objective.expr.terms.values())
        binary = np.array([variable.binary for variable in program.variables], dtype=bool)
        return cls(
            unit, low / unit, high / unit, binary, cost * unit / objective_unit, objective_unit, objective.expr.constant
        )

    def value(self, scaled: float) -> float:
        """A scaled value in the objective's own terms."""
        return float(scaled * self.objective_unit + self.objective_constant)

    def scaled(self, value: float) -> float:
        return (value - self.objective_constant) / self.objective_unit


def stack(rows: Sequence[Row], unit: Floats) -> tuple[sparse.csr_array, Floats]:
    """The matrix over scaled variables, and the rows' limits."""
    starts = np.cumsum([0, *(len(row.columns) for row in rows)], dtype=np.int32)
    columns = np.concatenate([np.zeros(0, np.int32), *(row.columns for row in rows)], dtype=np.int32)
    values = np.concatenate([np.zeros(0), *(row.values for row in rows)]) * unit[columns]
    limits = np.array([row.limit for row in rows], dtype=np.float64)
    # HiGHS would accept a NaN, and silently lose a row with a huge entry.
    if not (np.abs(values) < LARGEST_ENTRY).all() or not np.isfinite(limits).all():
        cause = "the model holds numbers too far apart in size for any solver"
        raise InputError(Problem(cause, "Look for a range, amount or data value that is many times too large."))
    return sparse.csr_array((values, columns, starts), shape=(len(rows), len(unit))), limits


@dataclass(frozen=True, eq=False)
class WorkingModel:
    """Minimise `columns.cost @ x` subject to `matrix @ x <= limits`. A "binary" may have any whole bounds here."""

    columns: Columns
    matrix: sparse.csr_array
    limits: Floats

    @classmethod
    def of(cls, pool: Pool, task: Task, columns: Columns | None = None) -> "WorkingModel":
        columns = columns or Columns.of(pool.program, task.objective)
        low, high = columns.low.copy(), columns.high.copy()
        low[list(task.fixed)] = high[list(task.fixed)] = list(task.fixed.values())
        rows = [pool.rows[position] for position in pool.rows_of(task)]
        return cls(replace(columns, low=low, high=high), *stack(rows, columns.unit))
