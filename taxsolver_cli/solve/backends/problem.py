"""What every solver is given, and what it gives back."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import pulp

from taxsolver_cli.arrays import Floats
from taxsolver_cli.solve.clock import Clock
from taxsolver_cli.solve.lp.model import WorkingModel

IS_PULP_3 = hasattr(pulp, "PULP_CBC_CMD")
# Both take pairs of a variable and its coefficient, which is many times faster than adding up products.
_expression = pulp.LpAffineExpression if IS_PULP_3 else pulp.LpAffineExpression.from_list


@dataclass(frozen=True, eq=False)
class Request:
    model: WorkingModel
    clock: Clock
    absolute_gap: float = 0.0
    """In the scaled objective, which has no constant. A solver's relative gap would not be ours."""
    threads: int = 1
    start: Floats | None = None
    presolve: bool = True
    most_nodes: int | None = None
    tuned: bool = True
    """False leaves the solver at its defaults, as the benchmark's baseline does."""


@dataclass(frozen=True, eq=False)
class Answer:
    status: Literal["optimal", "infeasible", "stopped"]
    points: list[Floats] = field(default_factory=list)
    """Scaled, the best last. They are only candidates until they have been checked against all the data."""
    bound: float = -math.inf


def to_pulp(
    model: WorkingModel, variable_names: Sequence[str] = (), row_names: Sequence[str] = ()
) -> tuple[Any, list[Any]]:
    """The problem and its variables. Default names are bare numbers, since PuLP rewrites some characters."""
    columns, matrix = model.columns, model.matrix
    problem = pulp.LpProblem("taxsolve", pulp.LpMinimize)
    variables = [
        problem.add_variable(
            variable_names[j] if variable_names else f"x{j:06}",
            low if math.isfinite(low) else None,
            high if math.isfinite(high) else None,
            pulp.LpInteger if columns.binary[j] else pulp.LpContinuous,
        )
        for j, (low, high) in enumerate(zip(columns.low.tolist(), columns.high.tolist(), strict=True))
    ]
    # Zero costs are kept, because PuLP drops a variable that appears nowhere.
    problem.setObjective(_expression(list(zip(variables, columns.cost.tolist(), strict=True))))
    for i, limit in enumerate(model.limits.tolist()):
        entries = slice(matrix.indptr[i], matrix.indptr[i + 1])
        terms = zip([variables[j] for j in matrix.indices[entries]], matrix.data[entries].tolist(), strict=True)
        left = _expression(list(terms) or [(variable, 0.0) for variable in variables[:1]])
        problem.addConstraint(left <= limit, row_names[i] if row_names else f"r{i}")
    return problem, variables
