"""The complete model, with every distinct row: for other tools to read, and for the benchmark's baseline."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from taxsolver_cli.arrays import Floats
from taxsolver_cli.compiler.program import Program
from taxsolver_cli.errors import InputError, Problem
from taxsolver_cli.law.affine import Affine
from taxsolver_cli.law.parameters import Parameter
from taxsolver_cli.solve.backends.problem import to_pulp
from taxsolver_cli.solve.lp.model import Columns, WorkingModel
from taxsolver_cli.solve.lp.pool import FEASIBILITY, Pool, Task


def add_every_row(pool: Pool) -> list[str]:
    """Returns the blocks whose rows are too many to list; the pool holds only the generated ones of those."""
    pool.add_initial()
    seen = set()
    unlisted = []
    for constraint_id, block in list(pool.program.blocks.items()):
        if (keys := block.every_key()) is None:
            unlisted.append(constraint_id.name)
        for key in keys or ():
            row = block.row(key)
            if (content := (constraint_id, row.columns.tobytes(), row.values.tobytes(), row.limit)) not in seen:
                seen.add(content)
                pool.add(constraint_id, key)
    return unlisted


def _safe(number: str, *words: str) -> str:
    """The number keeps names distinct, and the user's words are cut down to what every reader takes."""
    return "_".join([number, *re.findall(r"[A-Za-z0-9]+", " ".join(words).replace(",", ""))])[:80]


def write_model(program: Program, generated: Pool, path: Path) -> list[str]:
    """Returns notes on what the file leaves out."""
    pool = Pool(program)
    unlisted = add_every_row(pool)
    for constraint_id, key in generated.names:
        if constraint_id.name in unlisted:
            pool.add(constraint_id, key)
    _save(pulp_problem(pool), path)
    notes = [f"holds the generated rows of {name}, whose full set is too large to list" for name in unlisted]
    for first in program.objectives[:1]:
        notes += [f"minimises only the numerator of {first.name}, which is a ratio"] if first.denominator else []
        notes += [f"minimises the negative of {first.name}"] if first.sign < 0 else []
    return [f"{path.name} {note}." for note in notes]


def pulp_problem(pool: Pool) -> Any:
    """The pool's rows and the first objective, in the spec's own units."""
    program = pool.program
    task = Task(program.objectives[0] if program.objectives else FEASIBILITY)
    scaled = Columns.of(program, task.objective)
    ones = np.ones(len(scaled.unit))
    low, high = program.box()
    columns = replace(scaled, unit=ones, low=low, high=high, cost=scaled.cost * scaled.objective_unit / scaled.unit)
    variable_names = [_safe(f"x{j}", variable.name) for j, variable in enumerate(program.variables)]
    row_names = [_safe(f"r{i}", *pool.names[position][0][1:]) for i, position in enumerate(pool.rows_of(task))]
    problem, _ = to_pulp(WorkingModel.of(pool, task, columns), variable_names, row_names)
    # Readers disagree about a constant in the objective, so it is the cost of a variable fixed at 1.
    objective = problem.objective
    objective.addterm(problem.add_variable("constant", 1, 1), task.objective.expr.constant)
    # PuLP 4 hands out a copy of the objective.
    problem.setObjective(objective)
    return problem


def write_fit(tax: Affine, observed: Floats, parameters: Sequence[Parameter], path: Path) -> None:
    """A recovery as the linear program of least absolute error, with a variable for each household's error."""
    count, target = len(observed), observed - tax.offset
    errors = sparse.eye_array(count)
    matrix = sparse.block_array([[tax.matrix, -errors], [-tax.matrix, -errors]], format="csr")
    low, high = np.array([*(p.reach for p in parameters), *[(0.0, np.inf)] * count]).T
    cost = np.r_[np.zeros(len(parameters)), np.ones(count)]
    columns = Columns(np.ones(len(cost)), low, high, np.zeros(len(cost), dtype=bool), cost, 1.0, 0.0)
    names = [*(_safe(f"x{j}", p.name) for j, p in enumerate(parameters)), *(f"miss{i}" for i in range(count))]
    _save(to_pulp(WorkingModel(columns, matrix, np.r_[target, -target]), names)[0], path)


def _save(problem: Any, path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        (problem.writeLP if path.suffix.lower() == ".lp" else problem.writeMPS)(str(path))
    except OSError as error:
        raise InputError(Problem(f"cannot write {path}: {error.strerror}", "Choose another place.")) from None


def add_squares(program: Program, path: Path) -> None:
    """Adds the quadratic constraints, which PuLP cannot write, to a model file whose variables are x0, x1 and so on."""
    from pyscipopt import Model, quicksum

    scip, kind = Model(), path.suffix.lower()
    scip.hideOutput()
    scip.readProblem(str(path), kind.lstrip("."))
    variables = {int(number[1]): v for v in scip.getVars() if (number := re.match(r"x(\d+)", v.name))}
    for column, expr in program.squares:
        root = quicksum(value * variables[c] for c, value in expr.terms.items())
        scip.addCons(root * root == variables[column], f"square_x{column}")
    # SCIP goes by the ending, in lower case only.
    scip.writeProblem(str(path.with_suffix(kind)), verbose=False)
    path.with_suffix(kind).replace(path)
