"""The rows generated so far, and the tasks that draw on them."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from taxsolver_cli.arrays import Floats, Mask
from taxsolver_cli.compiler.program import Family, Form, Goal, Key, Origin, Program, Row
from taxsolver_cli.spec.rules import Level

RowName = tuple[Origin, Key]
FEASIBILITY = Goal("feasibility", Form())


@dataclass(frozen=True, eq=False)
class Task:
    """One minimisation over a Program."""

    goal: Goal = FEASIBILITY
    holds: Collection[Origin] = ()
    """Of the Program's holds, only these apply."""
    skipped: Collection[Origin] = ()
    among: Mapping[Level, Mask] | None = None
    """Narrows the guarantees on households and persons to these."""
    fixed: Mapping[int, float] = field(default_factory=dict)
    """Binaries that keep these values."""

    def uses(self, origin: Origin) -> bool:
        return origin in self.holds if origin.kind == "hold" else origin not in self.skipped

    def mask(self, family: Family) -> Mask | None:
        return self.among[family.level] if self.among and family.level and family.origin.kind == "guarantee" else None


@dataclass(eq=False)
class Pool:
    program: Program
    names: list[RowName] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    index: dict[RowName, int] = field(default_factory=dict)

    def add(self, origin: Origin, key: Key) -> None:
        if (origin, key) not in self.index:
            row = self.program.row(origin, key)
            self.index[origin, key] = len(self.rows)
            self.names.append((origin, key))
            self.rows.append(row)

    def replace_rows(self, origin: Origin) -> None:
        """Build a family's generated rows again, after it has changed."""
        for position, (owner, key) in enumerate(self.names):
            if owner == origin:
                self.rows[position] = self.program.row(origin, key)

    def add_initial(self) -> None:
        for origin, family in list(self.program.families.items()):
            for key in family.initial():
                self.add(origin, key)

    def adopt(self, names: Iterable[RowName]) -> None:
        """Take over the rows that mattered in a similar Program, as far as this one has them."""
        for origin, key in names:
            if origin in self.program.families and self.program.families[origin].level:
                try:
                    self.add(origin, key)
                except LookupError:
                    continue

    def separate(self, x: Floats, task: Task) -> int:
        """Add the worst rows that `x` breaks, and say how many were new."""
        before, variables = len(self.rows), len(self.program.variables)
        x = np.r_[x, np.zeros(variables - len(x))]
        for origin, family in list(self.program.families.items()):
            if task.uses(origin):
                fresh = (key for key in family.violated(x, task.mask(family)) if (origin, key) not in self.index)
                for key in list(islice(fresh, family.batch)):
                    self.add(origin, key)
        if len(self.program.variables) > variables:
            self.add_initial()
        return len(self.rows) - before

    def rows_of(self, task: Task, start: int = 0) -> list[int]:
        """The positions, from `start` on, of the rows that the task must meet."""
        found = []
        for position in range(start, len(self.rows)):
            origin, key = self.names[position]
            if task.uses(origin) and ((mask := task.mask(self.program.families[origin])) is None or mask[key[0]]):
                found.append(position)
        return found
