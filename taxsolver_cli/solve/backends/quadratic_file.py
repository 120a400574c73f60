"""Completes a model file of a quadratic Program, which PuLP can only write the linear rows of."""

import re
from pathlib import Path

from pyscipopt import Model, quicksum

from taxsolver_cli.compiler.program import Program


def add_squares(program: Program, path: Path) -> None:
    """The file names each of the Program's variables `x` and its number."""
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
