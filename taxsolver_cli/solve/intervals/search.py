"""The search for a linear Program that has schedules with `max_brackets`."""

from collections.abc import Sequence
from contextlib import suppress

from taxsolver_cli.arrays import Floats
from taxsolver_cli.compiler.grids import Grid, grids_of
from taxsolver_cli.compiler.lemmas import LEMMA
from taxsolver_cli.compiler.program import ConstraintId, Listed, Program
from taxsolver_cli.solve.intervals.changes import ProgramGrew
from taxsolver_cli.solve.intervals.tree import IntervalTree
from taxsolver_cli.solve.lp.pool import Task
from taxsolver_cli.solve.outcome import Outcome
from taxsolver_cli.solve.search import Search

# Binaries are faster on a grid with fewer thresholds than this, or than this many for each change.
FEWEST_THRESHOLDS, THRESHOLDS_PER_CHANGE = 30, 5
# Intervals know nothing of complexity or `min_gap`, so with those they pay only on grids this many times as fine.
WHEN_COUNTED = 4
MOST_OTHER_BINARIES = 30


class IntervalSearch(Search):
    """Branches on intervals where a grid is fine, and otherwise on binaries."""

    def minimize(self, task: Task, warm_starts: Sequence[Floats] = ()) -> Outcome:
        grids = fine_grids(self.program, task) if self.options.name == "highs" else []
        outcome = self.on_intervals(task, grids, self.options.gap, warm_starts) if grids else None
        return outcome or super().minimize(task, warm_starts)

    def on_intervals(self, task: Task, grids: list[Grid], gap: float, warm_starts: Sequence[Floats]) -> Outcome | None:
        """None if the Program turns out to need the binaries."""
        with suppress(ProgramGrew):
            return IntervalTree(self.pool, task, grids, self.clock, gap).run(warm_starts)
        return None


def fine_grids(program: Program, task: Task) -> list[Grid]:
    """The grids on which intervals are likely to beat binaries in this task."""
    found = [grid for grid in grids_of(program) if _is_fine(program, task, grid)]
    if not found:
        return []
    others = set(program.binaries).difference(task.fixed, *(grid.binaries.values() for grid in found))
    return [] if program.squares or program.growth or len(others) > MOST_OTHER_BINARIES else found


def _is_fine(program: Program, task: Task, grid: Grid) -> bool:
    binaries, fewest = set(grid.binaries.values()), max(FEWEST_THRESHOLDS, THRESHOLDS_PER_CHANGE * grid.most)
    own = [ConstraintId("limit", grid.name, key) for key in ("max_brackets", "ascending")]
    if (
        len(grid.rates) < fewest
        or not all(map(task.uses, own))
        or not task.fixed.keys().isdisjoint([*binaries, *grid.rates])
    ):
        return False
    is_objective = not binaries.isdisjoint(task.objective.expr.terms)
    if is_objective and not any(name.name != LEMMA for name in task.lexicographic_ids):
        return False
    is_counted = is_objective or any(
        not binaries.isdisjoint(row.columns.tolist())
        for name, block in program.blocks.items()
        if isinstance(block, Listed) and task.uses(name) and name.kind != "definition" and name not in own
        for row in block.rows
    )
    return not is_counted or len(grid.rates) >= WHEN_COUNTED * fewest
