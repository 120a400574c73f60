"""Finds a solver by name, and says how to install a missing one."""

from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

from taxsolver_cli.errors import InputError, Problem
from taxsolver_cli.spec.models.reform import SolverName

if TYPE_CHECKING:
    from taxsolver_cli.solve.backends.problem import Answer, Request

PACKAGES = {"highs": "highspy", "scip": "pyscipopt", "gurobi": "gurobipy"}


def is_installed(name: SolverName) -> bool:
    if name == "cbc":
        return import_module("taxsolver_cli.solve.backends.cbc").executable() is not None
    return find_spec(PACKAGES[name]) is not None


def require_solver(name: SolverName) -> None:
    if not is_installed(name):
        command = "apt-get install coinor-cbc" if name == "cbc" else f"pip install {PACKAGES[name]}"
        raise InputError(Problem(f"the solver '{name}' is not installed", f"Install it with: {command}"))


def solver(name: SolverName) -> Callable[["Request"], "Answer"]:
    """Imported only now: loading PuLP takes longer than solving a small reform."""
    require_solver(name)
    return import_module(f"taxsolver_cli.solve.backends.{name}").solve
