"""How far later objectives may take an earlier one. The solver and the checker must agree on it."""

from taxsolver_cli.compiler.program import TOLERANCE, ConstraintId, Objective, Program


def lexicographic_constraint_at(program: Program, objective: Objective, value: float, label: str) -> ConstraintId:
    """The epsilon on top keeps the point that reached `value` from being cut off by rounding."""
    return program.add_lexicographic_constraint(objective, value + TOLERANCE * objective.unit, label)


def lexicographic_constraint(program: Program, stage: int, value: float) -> ConstraintId:
    objective = program.objectives[stage]
    return lexicographic_constraint_at(program, objective, value + objective.slack, f"objective {stage + 1}")
