"""Objectives in order of priority, and the final pass that wastes no slack."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from taxsolver_cli.arrays import Floats
from taxsolver_cli.compiler.compilation import Compilation
from taxsolver_cli.compiler.holds import hold_at, hold_optimum
from taxsolver_cli.compiler.program import LEAST_GAP, Listed, Origin
from taxsolver_cli.solve.outcome import Outcome, Status
from taxsolver_cli.solve.pool import FEASIBILITY, Task
from taxsolver_cli.solve.search import Search

# Under a time limit, a proof leaves the rest of the time for rounding and prices.
PROOF_TIME_SHARE = 0.9
# Added in turn to an optimum that was reached only within the solver's tolerance, as shares of the objective's size.
HOLD_RELAXATIONS = (1e-8, 8e-8, 4e-7)


@dataclass(eq=False)
class Solution:
    status: Status
    x: Floats | None = None
    """The best reform found. It meets every guarantee on all the data."""
    stages: list[Outcome] = field(default_factory=list)
    """One for each objective that was begun; without objectives, one for finding any reform."""


def solve_in_order(compilation: Compilation, search: Search, hints: Sequence[Floats] = ()) -> Solution:
    """Proofs that take a search of their own come last, so that a time limit costs them and not the reform."""
    solution = Solution("optimal")
    while True:
        _solve_remaining(search, solution, hints)
        if solution.status in ("optimal", "feasible"):
            _use_up_slack(compilation, search, solution)
        if _proofs_confirm(search, solution):
            return solution


def _solve_remaining(search: Search, solution: Solution, hints: Sequence[Floats]) -> None:
    """The reform in hand shows that a later stage has a solution. If that stage fails, the holds may be too tight."""
    stages, attempts = solution.stages, []
    for share in (0.0, *HOLD_RELAXATIONS):
        _solve_stages(search, solution, hints, share)
        if all(stage.status == "optimal" for stage in stages[1:]) or stages[-1].status == "stopped":
            break
        last = Outcome("undecided") if stages[-1].status == "infeasible" else stages[-1]
        attempts.append(replace(solution, stages=[*stages[:-1], last]))
        del stages[1:]
    else:
        best = max(attempts, key=lambda attempt: sum(stage.status != "undecided" for stage in attempt.stages))
        stages[:], solution.x = best.stages, best.x
        _hold_optima(search, stages[:-1])
    solution.status = stages[-1].status
    if solution.x is not None and solution.status != "stopped":
        solution.status = "optimal" if all(stage.status == "optimal" for stage in stages) else "feasible"


def _solve_stages(search: Search, solution: Solution, hints: Sequence[Floats], relaxation: float) -> None:
    goals, stages = search.program.goals or [FEASIBILITY], solution.stages
    while len(stages) < len(goals) and all(stage.status in ("optimal", "feasible") for stage in stages):
        goal, previous = goals[len(stages)], [] if solution.x is None else [solution.x]
        search.clock.announce(
            f"objective {len(stages) + 1}: {goal.name}" if search.program.goals else "finding a reform"
        )
        if stages:
            stages[-1] = _relaxed(search, len(stages) - 1, stages[-1], relaxation)
        stages.append(outcome := search.minimize(Task(goal, _hold_optima(search, stages)), [*previous, *hints]))
        solution.x = solution.x if outcome.x is None else outcome.x


def _relaxed(search: Search, number: int, stage: Outcome, share: float) -> Outcome:
    goal = search.program.goals[number]
    if not share or goal.step:
        return stage
    value = stage.value + share * max(abs(stage.value), goal.unit)
    is_closed = goal.gap(value, stage.bound) <= max(search.options.gap, LEAST_GAP)
    return replace(stage, value=value, status=stage.status if is_closed else "feasible")


def _hold_optima(search: Search, stages: Sequence[Outcome]) -> list[Origin]:
    holds = [hold_optimum(search.program, number, stage.value) for number, stage in enumerate(stages)]
    return [_latest(search, hold, search.hold_room) for hold in holds]


def _latest(search: Search, hold: Origin, room: float = 0.0) -> Origin:
    """A hold that is set again replaces the one before."""
    family = search.program.families[hold]
    assert isinstance(family, Listed)
    family.rows = [replace(family.rows[-1], limit=family.rows[-1].limit + room)]
    search.pool.replace_rows(hold)
    return hold


def _proofs_confirm(search: Search, solution: Solution) -> bool:
    """False if a proof search changed an optimum. The stages after that one are then dropped."""
    stages = solution.stages
    for number, stage in enumerate(stages):
        if stage.prove is None:
            continue
        search.clock.announce(f"proving objective {number + 1}")
        proved = stage.prove(PROOF_TIME_SHARE * search.clock.remaining)
        if proved.x is not stage.x or proved.status != "optimal":
            stages[number:], solution.x = [proved], proved.x
            return False
        stages[number] = replace(proved, value=stage.value, status=stage.status)
    return True


def rules_in_force(compilation: Compilation, x: Floats) -> dict[int, float]:
    return {index: float(round(x[index])) for index in compilation.design.binaries}


def _use_up_slack(compilation: Compilation, search: Search, solution: Solution) -> None:
    """With the rules in force fixed, minimise each earlier objective again, all others held at what they achieved."""
    program = compilation.program
    for stage, goal in enumerate(program.goals[:-1]):
        x = solution.x
        assert x is not None
        if goal.name == "complexity" or not any(earlier.slack for earlier in program.goals[: stage + 1]):
            continue
        search.clock.announce(f"final pass: {goal.name}")
        others = [(index, other) for index, other in enumerate(program.goals) if index != stage]
        holds = [hold_at(program, other, other.form(x), f"pass {stage + 1}, objective {i + 1}") for i, other in others]
        holds = [_latest(search, hold) for hold in holds]
        outcome = search.minimize(Task(goal, holds, fixed=rules_in_force(compilation, x)), [x])
        if outcome.x is not None and outcome.value <= goal.form(x):
            solution.x = outcome.x
        if outcome.status == "stopped":
            solution.status = "stopped"
            return
