"""A reform as a PuLP problem, for users who add constraints of their own."""

from pathlib import Path
from typing import Any

from taxsolver_cli.compiler.reform import compile_reform
from taxsolver_cli.compiler.shortfalls import Shortfalls
from taxsolver_cli.errors import InputError, refuse_any
from taxsolver_cli.law.prepare import study_reform
from taxsolver_cli.law.responses import method_of
from taxsolver_cli.law.study import DataInput
from taxsolver_cli.run.requests import Overrides, settings
from taxsolver_cli.solve.backends.model_file import add_every_row, pulp_problem
from taxsolver_cli.solve.lp.pool import Pool
from taxsolver_cli.spec.yaml.load import load_reform


def to_pulp(spec: Path | str, data: DataInput | str | None = None, *, overrides: Overrides = ()) -> Any:
    """A `pulp.LpProblem` with every distinct constraint, which minimises the first objective in the spec's own units.

    A reform whose constraints cannot all be listed is refused, since a part of them would allow wrong answers.
    """
    study = study_reform(*load_reform(Path(spec), settings(overrides)), data)
    program = compile_reform(study).program
    if program.squares or method_of(study) not in (None, "direct"):
        cause = "with earnings responses the reform is no linear program"
        raise InputError(study.reform.problem(("behavior",), cause, "Leave `behavior` out, or use `reform`."))
    if program.region is not None:
        cause = "tax is not linear in what this reform leaves open, so it is no linear program"
        raise InputError(study.reform.problem((), cause, "Open only rates and amounts, or use `reform`."))
    for block in list(program.blocks.values()):
        if isinstance(block, Shortfalls):
            block.write_out(program)
    remedy = "Solve it with `reform`, which generates them as needed. A refundable credit can be listed."
    pool = Pool(program)
    refuse_any(
        study.reform.problem((), f"the constraints of '{name}' are too many to list", remedy)
        for name in dict.fromkeys(add_every_row(pool))
    )
    return pulp_problem(pool)
