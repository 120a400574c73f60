"""Decomposition: rules that share no household, and so meet only in totals such as revenue, are searched apart.

One tree over several such parts is about as large as the product of their own trees. So each part's share of the
objective is minimised first, with only its own binaries whole. Its bound is a lemma, which the whole search then has as
a row. If the totals do not bind, the lemmas add up to the optimum and that search ends at its root.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from taxsolver_cli.arrays import Floats, Indices
from taxsolver_cli.compiler.grids import grids_of
from taxsolver_cli.compiler.lemmas import Lemma, lemmas_of, part_of, usable
from taxsolver_cli.compiler.program import ConstraintId, Listed, Program
from taxsolver_cli.compiler.proof import ProvedLemma, Tree
from taxsolver_cli.compiler.records import RecordRows
from taxsolver_cli.solve.branch_and_bound.tree import TreeSearch
from taxsolver_cli.solve.clock import Clock
from taxsolver_cli.solve.intervals.search import IntervalSearch, fine_grids
from taxsolver_cli.solve.lp.pool import Task
from taxsolver_cli.solve.lp.relaxation import Relaxation
from taxsolver_cli.solve.outcome import Outcome
from taxsolver_cli.spec.models.reform import SolverOptions

# Parts with fewer binaries add too little to the tree to be worth searches of their own.
FEWEST_BINARIES = 6
NODES_PER_PART = 3_000


class SearchInParts(IntervalSearch):
    def __init__(self, program: Program, options: SolverOptions, clock: Clock, prove: bool = False) -> None:
        super().__init__(program, options, clock, prove)
        self.lemmas: list[Lemma] = []
        """Those that hold under the lexicographic constraints as they now stand."""

    @cached_property
    def parts(self) -> list[set[int]]:
        return independent_parts(self.program)

    def minimize(self, task: Task, warm_starts: Sequence[Floats] = ()) -> Outcome:
        if (stage := self._stage(task)) is None or len(self.parts) < 2:
            return super().minimize(task, warm_starts)
        self.lemmas = [lemma for lemma in self.lemmas if lemma.stage < stage]
        joined = np.zeros(len(self.program.variables))
        for part in self.parts:
            outcome = self._minimize_part(self._with_lemmas(task, stage), part, warm_starts)
            if outcome.status == "infeasible":
                return outcome
            if outcome.x is not None:
                joined[list(part)] = outcome.x[list(part)]
            if outcome.status == "optimal" and isinstance(outcome.proof, Tree):
                number = len(lemmas_of(self.program))
                self.lemmas.append(lemma := ProvedLemma(self.program, number, stage, part, outcome.bound))
                lemma.tree = outcome.proof
                self.program.add(lemma)
        return super().minimize(self._with_lemmas(task, stage), [joined, *warm_starts])

    def _stage(self, task: Task) -> int | None:
        """None unless the task is one of the spec's objectives in order, which is all that a lemma can be about."""
        stage, objectives = len(task.lexicographic_ids), self.program.objectives
        is_whole = not (task.skipped or task.among or task.fixed) and self.options.name == "highs"
        return stage if is_whole and stage < len(objectives) and task.objective is objectives[stage] else None

    def _with_lemmas(self, task: Task, stage: int) -> Task:
        return replace(task, lexicographic_ids=[*task.lexicographic_ids, *usable(self.lemmas, stage)])

    def _minimize_part(self, task: Task, part: set[int], warm_starts: Sequence[Floats]) -> Outcome:
        """The parts' gaps add up, so each is closed in full."""
        task = replace(task, objective=part_of(task.objective, part))
        if not task.objective.expr.terms or self.clock.stop:
            return Outcome("undecided")
        if any(grid.rates[0] in part for grid in fine_grids(self.program, task)):
            others = [grid for grid in grids_of(self.program) if grid.rates[0] not in part]
            task = replace(task, skipped=[ConstraintId("limit", grid.name, "max_brackets") for grid in others])
            own = [grid for grid in grids_of(self.program) if grid.rates[0] in part]
            grids = [*own, *(grid.without_limit() for grid in others)]
            return self.on_intervals(task, grids, 0.0, warm_starts) or Outcome("undecided")
        lp = Relaxation(self.pool, task, self.clock)
        lp.columns = replace(lp.columns, binary=lp.columns.binary & np.isin(np.arange(len(lp.low)), list(part)))
        return TreeSearch(lp, 0.0, keep_proof=True).run(NODES_PER_PART)


def independent_parts(program: Program) -> list[set[int]]:
    """The connected components of the rows on single rules and records that have enough binaries."""
    if len(binaries := program.binaries) < 2 * FEWEST_BINARIES or program.squares:
        return []
    rows = [np.zeros(0, np.intp)]
    sizes = [np.zeros(0, np.intp)]
    for name, block in program.blocks.items():
        if isinstance(block, Listed) and name.kind in ("limit", "definition"):
            rows += [row.columns for row in block.rows]
            sizes.append(np.array([len(row.columns) for row in block.rows], np.intp))
        elif isinstance(block, RecordRows):
            if not block.values.is_linear:
                return []
            examples = np.zeros(block.values.pattern.max() + 1, np.intp)
            examples[block.values.pattern] = np.arange(block.values.records, dtype=np.int32)
            matrix = block.values.affine.select(examples).matrix
            rows.append(matrix.indices)
            sizes.append(np.diff(matrix.indptr))
    labels = _components(np.concatenate(rows), np.concatenate(sizes), len(program.variables))
    large = np.flatnonzero(np.bincount(labels[binaries]) >= FEWEST_BINARIES)
    return [set(np.flatnonzero(labels == label).tolist()) for label in large]


def _components(columns: Indices, sizes: Indices, count: int) -> Indices:
    """Each variable's label is the lowest variable that it is linked to. SciPy's routine takes longer to import."""
    labels, sizes = np.arange(count), sizes[sizes > 0]
    while len(sizes):
        lowered = labels.copy()
        least = np.minimum.reduceat(labels[columns], np.cumsum(sizes) - sizes)
        np.minimum.at(lowered, labels[columns], np.repeat(least, sizes))
        if (lowered[lowered] == labels).all():
            break
        labels = lowered[lowered]
    return labels
