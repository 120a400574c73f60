"""The baseline: the same model with all its distinct rows, given to HiGHS at its defaults.

    python -m benchmarks.baseline REFORM.yaml [PATH=VALUE]...

It prints each objective's optimum. It writes no run folder and checks nothing, which is to its advantage.
"""

import json
import sys
from pathlib import Path

from taxsolver_cli.compiler.program import ConstraintId, lexicographic_constraint
from taxsolver_cli.compiler.reform import compile_reform
from taxsolver_cli.law.prepare import study_reform
from taxsolver_cli.solve.backends import highs
from taxsolver_cli.solve.backends.model_file import add_every_row
from taxsolver_cli.solve.backends.problem import Request
from taxsolver_cli.solve.clock import Clock
from taxsolver_cli.solve.lp.model import WorkingModel
from taxsolver_cli.solve.lp.pool import Pool, Task
from taxsolver_cli.spec.yaml.load import load_reform


def main(spec: str, *overrides: str) -> None:
    program = compile_reform(study_reform(*load_reform(Path(spec), overrides))).program
    pool = Pool(program)
    add_every_row(pool)
    rows, values = len(pool.rows), []
    lexicographic_ids: list[ConstraintId] = []
    for stage, objective in enumerate(program.objectives):
        pool.add_initial()
        model = WorkingModel.of(pool, Task(objective, lexicographic_ids))
        answer = highs.solve(Request(model, Clock(), tuned=False))
        values.append(objective.expr(answer.points[-1] * model.columns.unit))
        lexicographic_ids.append(lexicographic_constraint(program, stage, values[-1]))
    print(json.dumps({"rows": rows, "objectives": values}))


if __name__ == "__main__":
    main(*sys.argv[1:])
