"""Constraint generation: the pool of rows generated so far, and the tasks that use them."""

from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from taxsolver_cli.arrays import Floats, Mask
from taxsolver_cli.compiler.program import ConstraintBlock, ConstraintId, Key, LinearExpr, Objective, Program, Row
from taxsolver_cli.spec.models.rules import Level
from taxsolver_cli.spec.models.scenarios import in_scenario

RowName = tuple[ConstraintId, Key]
FEASIBILITY = Objective("feasibility", LinearExpr())


@dataclass(frozen=True, eq=False)
class Task:
    """One minimisation over a Program: an objective, and the constraints that apply.

    `Task()` asks for any feasible reform. `Task(second, [first_id])` minimises the second objective under the
    lexicographic constraint on the first. `Task(skipped=[cap_id])` asks whether a reform exists without the cap.
    """

    objective: Objective = FEASIBILITY
    lexicographic_ids: Collection[ConstraintId] = ()
    """Of the Program's lexicographic constraints, only these apply."""
    skipped: Collection[ConstraintId] = ()
    among: Mapping[Level, Mask] | None = None
    """Narrows the guarantees on households and persons to these. A scenario's are under `household@slump`."""
    fixed: Mapping[int, float] = field(default_factory=dict)
    """Binaries that keep these values."""

    def uses(self, constraint_id: ConstraintId) -> bool:
        return (
            constraint_id in self.lexicographic_ids
            if constraint_id.kind == "hold"
            else constraint_id not in self.skipped
        )

    def mask(self, block: ConstraintBlock) -> Mask | None:
        return (
            self.among[in_scenario(block.level, block.scenario)]
            if self.among and block.level and block.constraint_id.kind == "guarantee"
            else None
        )


@dataclass(eq=False)
class Pool:
    """The constraints that have been generated, out of the millions that a Program may imply.

    A floor on net income implies one row per household, and the pool starts with none of them. If a solution leaves
    household 412 below the floor, `separate` adds the row named `(floor_id, (412,))`. Rows keep their positions, by
    which proofs cite them.
    """

    program: Program
    names: list[RowName] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    index: dict[RowName, int] = field(default_factory=dict)

    def add(self, constraint_id: ConstraintId, key: Key, built: Row | None = None) -> None:
        if (constraint_id, key) not in self.index:
            row = built or self.program.row(constraint_id, key)
            self.index[constraint_id, key] = len(self.rows)
            self.names.append((constraint_id, key))
            self.rows.append(row)

    def replace_rows(self, constraint_id: ConstraintId) -> None:
        """Build a constraint block's generated rows again, after it has changed."""
        for position, (owner, key) in enumerate(self.names):
            if owner == constraint_id:
                self.rows[position] = self.program.row(constraint_id, key)

    def add_initial(self) -> None:
        for constraint_id, block in list(self.program.blocks.items()):
            for key in block.initial():
                self.add(constraint_id, key)

    def adopt(self, names: Iterable[RowName], shared: dict[object, dict[RowName, Row]] | None = None) -> None:
        """Warm start: add the rows that a similar Program generated, as far as this one has them.

        `shared` keeps rows for other Programs of the same study, by their `source`, so that each is built once.
        """
        for name in names:
            if (block := self.program.blocks.get(name[0])) and block.level:
                with suppress(LookupError):
                    if shared is None or (source := block.source) is None:
                        self.add(*name)
                    else:
                        kept = shared.setdefault(source, {})
                        self.add(*name, kept.get(name) or kept.setdefault(name, self.program.row(*name)))

    def separate(self, x: Floats, task: Task) -> int:
        """The separation step: add the rows that `x` violates most, and return how many were new."""
        before, variables = len(self.rows), len(self.program.variables)
        x = np.r_[x, np.zeros(variables - len(x))]
        self._add_violated(x, task, only_shortlisted=True)
        if len(self.rows) == before:
            self._add_violated(x, task, only_shortlisted=False)
        if len(self.program.variables) > variables:
            self.add_initial()
        return len(self.rows) - before

    def _add_violated(self, x: Floats, task: Task, only_shortlisted: bool) -> None:
        before, scenario, waits = len(self.rows), "", False
        for constraint_id, block in list(self.program.blocks.items()):
            if block.scenario != scenario:
                # Scenarios are much alike, so the rows of one usually mend the others too. They wait for their turn.
                scenario, waits = block.scenario, bool(block.scenario) and len(self.rows) > before
            if (block.level or not only_shortlisted) and task.uses(constraint_id) and not waits:
                found = (block.shortlisted if only_shortlisted else block.violated)(x, task.mask(block))
                fresh = (key for key in found if (constraint_id, key) not in self.index)
                for key in list(islice(fresh, block.batch)):
                    self.add(constraint_id, key)

    def rows_of(self, task: Task, start: int = 0) -> list[int]:
        """The positions, from `start` on, of the rows that the task must meet."""
        found = []
        for position in range(start, len(self.rows)):
            constraint_id, key = self.names[position]
            if task.uses(constraint_id) and (
                (mask := task.mask(self.program.blocks[constraint_id])) is None or mask[key[0]]
            ):
                found.append(position)
        return found
