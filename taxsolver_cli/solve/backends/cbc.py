"""CBC, as a child process that can be asked to stop."""

import math
import re
import shutil
import signal
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pulp

from taxsolver_cli.errors import SolverError
from taxsolver_cli.signals import shielding_children
from taxsolver_cli.solve.backends.problem import IS_PULP_3, Answer, Request, to_pulp
from taxsolver_cli.solve.clock import Clock


def executable() -> str | None:
    """PuLP 3 brings its own. PuLP 4 knows where its `cbc` extra puts one."""
    return shutil.which("cbc") or shutil.which(pulp.PULP_CBC_CMD.pulp_cbc_path if IS_PULP_3 else pulp.COIN_CMD().path)


def solve(request: Request) -> Answer:
    problem, variables = to_pulp(request.model)
    with tempfile.TemporaryDirectory(prefix="taxsolve-") as scratch:
        model, solution, log = (Path(scratch) / name for name in ("model.mps", "solution.txt", "log.txt"))
        problem.writeMPS(str(model))
        _run(
            [executable() or "cbc", str(model), *_options(request), "-solve", "-solution", str(solution)],
            log,
            request.clock,
        )
        if not solution.exists() or not solution.stat().st_size:
            if request.clock.stop:
                return Answer("stopped")
            raise SolverError(f"CBC wrote no solution: {log.read_text(errors='replace')[-300:]}")
        verdict, *lines = solution.read_text().splitlines()
        printed = re.search(r"^Lower bound:\s+(\S+)", log.read_text(errors="replace"), re.MULTILINE)
    if "infeasible" in verdict.lower():
        return Answer("stopped") if request.clock.stop else Answer("infeasible", bound=math.inf)
    values = {name: float(value) for _, name, value, *_ in (line.lstrip("* ").split() for line in lines if line)}
    point = np.array([values.get(variable.name, 0.0) for variable in variables])
    if verdict.startswith("Optimal") and not request.clock.stop:
        return Answer("optimal", [point], float(verdict.split()[-1]) - request.absolute_gap)
    if not verdict.startswith(("Stopped", "Optimal")):
        raise SolverError(f"CBC ended with: {verdict}")
    # The log rounds its bound to three decimals.
    bound = float(printed[1]) - 0.001 if printed else -math.inf
    return Answer("stopped", [] if "no integer solution" in verdict else [point], bound)


def _options(request: Request) -> list[str]:
    options = {"ratio": 0, "allow": request.absolute_gap, "increment": request.absolute_gap, "timeMode": "elapsed"}
    options["sec"] = min(request.clock.remaining, 1e8)
    if request.threads > 1:
        options["threads"] = request.threads
    if not request.presolve:
        # The bundled CBC crashes on an infeasible model with `-preprocess off`, so that stays on.
        options["presolve"] = "off"
    if request.most_nodes is not None:
        options["maxNodes"] = request.most_nodes
    return [word for name, value in options.items() for word in (f"-{name}", str(value))]


def _run(command: list[str], log: Path, clock: Clock) -> None:
    with log.open("w") as output, shielding_children():
        cbc = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output)
    with cbc:
        try:
            while cbc.poll() is None and not clock.stop:
                _wait(cbc, 0.1)
            if cbc.poll() is None:
                _wind_up(cbc)
        finally:
            cbc.kill()


def _wind_up(cbc: "subprocess.Popen[bytes]") -> None:
    """Give CBC the chance to write its best solution."""
    try:
        cbc.send_signal(signal.SIGINT)
    except ValueError:
        # Windows cannot send it. CBC has its own time limit, which started a little later, and gets Ctrl-C itself.
        _wait(cbc, 10.0)
    else:
        _wait(cbc, 2.0)


def _wait(process: "subprocess.Popen[bytes]", seconds: float) -> None:
    with suppress(subprocess.TimeoutExpired):
        process.wait(seconds)
