"""The parts of a reform's `result.json` that come from the solver."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from taxsolver_cli.certify.findings import finite
from taxsolver_cli.compiler.bounds import POINT
from taxsolver_cli.compiler.compilation import Compilation
from taxsolver_cli.compiler.nonlinear.proof import BoxProof, stored_boxes
from taxsolver_cli.compiler.program import ConstraintId, Program
from taxsolver_cli.compiler.proof import PROOF_FILE, Tree, pack_proof
from taxsolver_cli.compiler.records import RecordRows
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.report.words import listed
from taxsolver_cli.results.entries import ModelSize, ObjectiveEntry, Proof, TiesEntry
from taxsolver_cli.results.summary import Summary
from taxsolver_cli.solve.breaches import Breaches
from taxsolver_cli.solve.outcome import Outcome
from taxsolver_cli.solve.search import Search
from taxsolver_cli.solve.stages import Solution
from taxsolver_cli.solve.ties import Ties
from taxsolver_cli.spec.models.scenarios import in_scenario


def objective_entries(compilation: Compilation, solution: Solution) -> list[ObjectiveEntry]:
    entries = []
    for stage, objective in enumerate(compilation.program.objectives):
        outcome = solution.stages[stage] if stage < len(solution.stages) else Outcome("stopped")
        value, bound = finite(outcome.value), finite(outcome.bound)
        value = round(value, 6) if value is not None and objective.step else value
        gap = None if value is None or bound is None else objective.gap(value, bound)
        value, bound = (None if figure is None else objective.sign * figure + 0.0 for figure in (value, bound))
        entries.append(ObjectiveEntry(name=objective.name, value=value, bound=bound, gap=gap, achieved=None))
    return entries


def model_outline(program: Program) -> dict[str, Any]:
    """What is known of a model before it is solved."""
    found = {
        "problem_class": program.problem_class,
        "variables": len(program.variables),
        "binaries": len(program.binaries),
    }
    if region := program.region:
        found["nonlinear"] = [program.variables[position].name for position in region.basis.parameters]
    return found


def model_entry(compilation: Compilation, search: Search) -> ModelSize:
    program, pool = compilation.program, search.pool
    per_record = [block for block in program.blocks.values() if isinstance(block, RecordRows)]
    others = sum(not program.blocks[constraint_id].level for constraint_id, _ in pool.names)
    return ModelSize(
        **model_outline(program),
        solver=search.options.name,
        parameters=sum(parameter.low < parameter.high for parameter in compilation.design.parameters),
        rows=others + sum(block.count for block in per_record),
        rows_generated=len(pool.rows),
    )


def proof_entry(search: Search, solution: Solution) -> tuple[Proof, dict[str, bytes]]:
    """The entry, and the file that holds the proof."""
    program, stages = search.program, solution.stages
    # A stage that was left undecided claims no bound, and so needs no proof.
    claims = [stage for stage in stages if stage.status != "undecided"]
    trees = [stage.proof for stage in claims if isinstance(stage.proof, Tree)]
    boxes = [stage.proof for stage in claims if isinstance(stage.proof, BoxProof)]
    is_complete = len(trees or boxes) == len(claims)
    is_simple = (
        not boxes
        and all(len(tree.nodes) == 1 for tree in trees)
        and (not program.binaries or solution.status == "infeasible")
    )
    entry = Proof(kind="none")
    if program.squares:
        entry.reason = "With earnings responses the program is quadratic, so the verdict is the solver's word."
    elif not claims and program.needs_global_search:
        entry.reason = "The search reached its effort limit with neither a reform nor a proof that none exists."
    elif not claims:
        entry.reason = "The numbers in the model are too far apart in size for the solver to settle it."
    elif is_complete and (is_simple or search.prove or boxes):
        in_boxes = [tree for root in boxes for box in root.walk() for tree in box.trees]
        leaves, more = (
            sum(len(tree.leaves) for tree in trees + in_boxes),
            {"boxes": list(map(stored_boxes, boxes))} if boxes else {},
        )
        entry = Proof(kind="dual" if is_simple else "tree", file=PROOF_FILE, leaves=leaves)
        return entry, {PROOF_FILE: pack_proof(program, search.pool.names, trees, **more)}
    elif not search.prove:
        entry.asked, entry.reason = False, "No proof was asked for (--no-prove), so the verdict is the solver's word."
    elif solution.status == "stopped":
        entry.stopped, entry.reason = True, "The search did not finish. Allow more time."
    else:
        entry.reason = "The search for a proof did not finish, so the verdict is the solver's word. Allow more time."
        entry.stopped = True
    return entry, {}


def ties_entry(compilation: Compilation, ties: Ties) -> TiesEntry:
    return TiesEntry(unique=ties.unique, parameters=[compilation.design.parameters[i].name for i in ties.varying])


def tie_warnings(compilation: Compilation, ties: Ties, is_nearest: bool) -> Iterator[str]:
    """A parameter that affects nobody's tax has a warning of its own, and without objectives nothing is an optimum."""
    if not (ties.varying and compilation.program.objectives):
        return
    reached = np.any([each.model.matrices.tax.reached for each in (compilation, *compilation.scenarios.values())], 0)
    if rules := [compilation.design.parameters[i].rule for i in ties.varying if reached[i]]:
        chosen = " The one nearest to today's law is written." if is_nearest else ""
        yield (
            f"The optimum is not unique: other rates or amounts for {listed(list(dict.fromkeys(rules)))} do just as "
            f"well.{chosen} Add an objective to choose among them."
        )


def add_breaches(summary: Summary, study: ReformStudy, estimate: Callable[[], Breaches | None]) -> None:
    """For the bounds on households or persons. A census leaves nobody out, so there is nothing to estimate."""
    sides = {
        ConstraintId("guarantee", name, key): side
        for name, guarantee in summary.guarantees.items()
        for key, side in guarantee.bounds.items()
        if side.level and name in study.spec.guarantees
    }
    if not sides:
        return
    shares: dict[ConstraintId, float] | None = {}
    if study.sampling.method == "census":
        summary.breach_method = "census"
    else:
        summary.breach_method, shares = (found.method, found.shares) if (found := estimate()) else ("unknown", None)
    for constraint_id, side in sides.items():
        side.expected_breaches = None if shares is None else shares.get(constraint_id, 0.0)


def add_prices(summary: Summary, prices: dict[ConstraintId, float] | None, program: Program) -> None:
    """The change in the first objective for one more point of room, or for one more unit of money."""
    in_steps = {count.constraint_id for count in program.headcounts}
    guarantees = {
        in_scenario(name, scenario): guarantee
        for scenario, part in summary.by_scenario.items()
        for name, guarantee in part.guarantees.items()
    }
    for name, guarantee in guarantees.items():
        for key, side in guarantee.bounds.items():
            priced = prices is not None and side.unit != "count" and ("guarantee", name, key) not in in_steps
            per = POINT if side.unit == "share" else 1.0
            side.price = (
                prices.get(ConstraintId("guarantee", name, key), 0.0) * per + 0.0
                if prices is not None and priced
                else None
            )
