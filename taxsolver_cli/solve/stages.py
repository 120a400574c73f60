"""Lexicographic optimisation: objectives in order of priority, then a final pass that recovers unused slack."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from taxsolver_cli.arrays import Floats
from taxsolver_cli.compiler.compilation import Compilation
from taxsolver_cli.compiler.objectives import counts_rules
from taxsolver_cli.compiler.program import (
    LEAST_GAP,
    ConstraintId,
    Listed,
    lexicographic_constraint,
    lexicographic_constraint_at,
)
from taxsolver_cli.solve.lp.pool import FEASIBILITY, Task
from taxsolver_cli.solve.outcome import Outcome, Status
from taxsolver_cli.solve.ratios import minimize
from taxsolver_cli.solve.search import Search

# Under a time limit, a proof leaves the rest of the time for rounding and prices.
PROOF_TIME_SHARE = 0.9
# Added in turn to an optimum that was reached only within the solver's tolerance, as shares of the objective's size.
LEXICOGRAPHIC_RELAXATIONS = (1e-8, 8e-8, 4e-7)


@dataclass(eq=False)
class Solution:
    status: Status
    x: Floats | None = None
    """The best reform found. It meets every guarantee on all the data."""
    stages: list[Outcome] = field(default_factory=list)
    """One for each objective that was begun; without objectives, one for finding any reform."""


def solve_in_order(compilation: Compilation, search: Search, warm_starts: Sequence[Floats] = ()) -> Solution:
    """Minimises each objective in turn, under constraints that keep the earlier ones within their slack.

    Proofs that need a search of their own come last, so that a time limit can cost the proof but not the reform.
    """
    solution = Solution("optimal")
    while True:
        _solve_remaining(search, solution, warm_starts)
        if solution.status in ("optimal", "feasible"):
            _use_up_slack(compilation, search, solution)
        if _proofs_confirm(search, solution):
            return solution


def _solve_remaining(search: Search, solution: Solution, warm_starts: Sequence[Floats]) -> None:
    """Solves the remaining stages, and loosens the lexicographic constraints a little if one fails.

    The incumbent shows that every later stage is feasible, so such a failure is numerical.
    """
    stages, attempts = solution.stages, []
    # A global search that leaves a gap has used up its effort, and would only do so again.
    finished = ("optimal", "feasible") if search.program.needs_global_search else ("optimal",)
    for share in (0.0, *LEXICOGRAPHIC_RELAXATIONS):
        _solve_stages(search, solution, warm_starts, share)
        if all(stage.status in finished for stage in stages[1:]) or stages[-1].status == "stopped":
            break
        last = Outcome("undecided") if stages[-1].status == "infeasible" else stages[-1]
        attempts.append(replace(solution, stages=[*stages[:-1], last]))
        del stages[1:]
    else:
        best = max(attempts, key=lambda attempt: sum(stage.status != "undecided" for stage in attempt.stages))
        stages[:], solution.x = best.stages, best.x
        _lexicographic_constraints(search, stages[:-1])
    solution.status = stages[-1].status
    if solution.x is not None and solution.status != "stopped":
        solution.status = "optimal" if all(stage.status == "optimal" for stage in stages) else "feasible"


def _solve_stages(search: Search, solution: Solution, warm_starts: Sequence[Floats], relaxation: float) -> None:
    objectives, stages = search.program.objectives or [FEASIBILITY], solution.stages
    while len(stages) < len(objectives) and all(stage.status in ("optimal", "feasible") for stage in stages):
        objective, previous = objectives[len(stages)], [] if solution.x is None else [solution.x]
        stage = f"objective {len(stages) + 1}: {objective.name}" if search.program.objectives else "finding a reform"
        search.clock.announce(stage)
        # A ratio is minimised through differences, whose values are not the ratio's.
        search.clock.sign = objective.sign if objective.denominator is None else math.nan
        if stages:
            stages[-1] = _relaxed(search, len(stages) - 1, stages[-1], relaxation)
        stages.append(
            outcome := minimize(
                search, Task(objective, _lexicographic_constraints(search, stages)), [*previous, *warm_starts]
            )
        )
        solution.x = solution.x if outcome.x is None else outcome.x


def _relaxed(search: Search, number: int, stage: Outcome, share: float) -> Outcome:
    objective = search.program.objectives[number]
    if not share or objective.step:
        return stage
    value = stage.value + share * max(abs(stage.value), objective.unit)
    is_closed = objective.gap(value, stage.bound) <= max(search.options.gap, LEAST_GAP)
    return replace(stage, value=value, status=stage.status if is_closed else "feasible")


def _lexicographic_constraints(search: Search, stages: Sequence[Outcome]) -> list[ConstraintId]:
    lexicographic_ids = [
        lexicographic_constraint(search.program, number, stage.value) for number, stage in enumerate(stages)
    ]
    return [_latest(search, lexicographic_id, search.lexicographic_room) for lexicographic_id in lexicographic_ids]


def _latest(search: Search, lexicographic_id: ConstraintId, room: float = 0.0) -> ConstraintId:
    """Keeps only the newest row of a lexicographic constraint, loosened by `room`."""
    block = search.program.blocks[lexicographic_id]
    assert isinstance(block, Listed)
    block.rows = [replace(block.rows[-1], limit=block.rows[-1].limit + room)]
    search.pool.replace_rows(lexicographic_id)
    return lexicographic_id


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
    for stage, objective in enumerate(program.objectives[:-1]):
        x = solution.x
        assert x is not None
        if counts_rules(objective.name) or not any(earlier.slack for earlier in program.objectives[: stage + 1]):
            continue
        search.clock.announce(f"final pass: {objective.name}")
        others = [(index, other) for index, other in enumerate(program.objectives) if index != stage]
        lexicographic_ids = [
            lexicographic_constraint_at(program, other, other.value(x), f"pass {stage + 1}, objective {i + 1}")
            for i, other in others
        ]
        lexicographic_ids = [_latest(search, lexicographic_id) for lexicographic_id in lexicographic_ids]
        outcome = minimize(
            search.locally(), Task(objective, lexicographic_ids, fixed=rules_in_force(compilation, x)), [x]
        )
        if outcome.x is not None and outcome.value <= objective.value(x):
            solution.x = outcome.x
        if outcome.status == "stopped":
            solution.status = "stopped"
            return
