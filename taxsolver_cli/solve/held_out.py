"""Who in the population falls outside a bound, estimated by holding households out of the search.

A household that was held out stands for one that was never sampled. So the weighted share of those whom the new
optimum then fails is an almost unbiased estimate: the leave-one-out estimate. Only the few households whose rows have
a multiplier can move the optimum, and each takes one warm-started linear program.
"""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import highspy
import numpy as np

from taxsolver_cli.arrays import Floats, Indices, Mask
from taxsolver_cli.compiler.compilation import Compilation
from taxsolver_cli.compiler.objectives import counts_rules
from taxsolver_cli.compiler.program import TOLERANCE, ConstraintBlock, ConstraintId, LinearExpr, Objective
from taxsolver_cli.compiler.records import RecordRows
from taxsolver_cli.data.population import Population
from taxsolver_cli.law.counterparts import values_today
from taxsolver_cli.law.symbolic.circuit import Box
from taxsolver_cli.solve.clock import Clock
from taxsolver_cli.solve.lp.model import Columns
from taxsolver_cli.solve.lp.pool import Pool, Task
from taxsolver_cli.solve.lp.relaxation import Relaxation
from taxsolver_cli.solve.ties import distance_from

Shares = dict[ConstraintId, float]
# On a scaled row, about the half cent that the final check allows.
BREACH = 3e-7
# Where the law is only linearised, a parameter may move by this share of its range.
TRUST = 0.02
MOST_ROUNDS = 30
HELD = ConstraintId("hold", "held out")


@dataclass(frozen=True, eq=False)
class Without(Task):
    """A task with no row about these households. Unlike `among`, that includes the rows that define objectives."""

    kept: Mapping[ConstraintId, Mask] | None = None

    def mask(self, block: ConstraintBlock) -> Mask | None:
        return self.kept.get(block.constraint_id) if self.kept else None


class Households:
    """Ties the rows of a Program to the households that they are about."""

    def __init__(self, c: Compilation) -> None:
        people = self.people = c.study.population
        # A scenario with another file has other households, which stay in.
        alike = {"", *(name for name, other in c.study.scenarios.items() if _are_same(people, other.population))}
        self.levels = {
            constraint_id: block.level
            for constraint_id, block in c.program.blocks.items()
            if block.level and block.scenario in alike
        }
        self.plain = {name for name in self.levels if type(c.program.blocks[name]) is RecordRows}
        self.of_level = {level: people.household_of(level) for level in set(self.levels.values())}
        self.bounds = {
            side: c.program.blocks[side]
            for side in self.levels
            if side.kind == "guarantee" and side.name in c.study.spec.guarantees
        }

    def kept(self, held_out: Indices, walked: Collection[ConstraintId] = ()) -> dict[ConstraintId, Mask]:
        """A bound at all incomes walks everybody again for each new mask, so it gets one only if it is in `walked`."""
        stays = np.ones(self.people.households, dtype=bool)
        stays[held_out] = False
        by_level = {level: stays[households] for level, households in self.of_level.items()}
        return {
            constraint_id: by_level[level]
            for constraint_id, level in self.levels.items()
            if constraint_id in self.plain or constraint_id in walked
        }

    def of_row(self, constraint_id: ConstraintId, key: Sequence[int]) -> int:
        """-1 for a row about no single household."""
        return int(self.of_level[self.levels[constraint_id]][key[0]]) if constraint_id in self.levels else -1

    def shares_broken(self, kept: Mapping[ConstraintId, Mask], x: Floats) -> Shares:
        """For each bound, the share of all records' weight that is held out, and outside the bound at `x`."""
        shares, weight = dict.fromkeys(self.bounds, 0.0), self.people.household_weight
        for side in self.bounds.keys() & kept.keys():
            block, homes = self.bounds[side], self.of_level[self.levels[side]]
            broken = _broken(block, np.flatnonzero(~kept[side]), x, len(homes))
            shares[side] = float(weight[homes[broken]].sum() / weight[homes].sum()) if len(broken) else 0.0
        return shares


def _are_same(people: Population, others: Population) -> bool:
    return np.array_equal(people.household_ids, others.household_ids) and all(
        np.array_equal(units.index, others.groupings[level].index) for level, units in people.groupings.items()
    )


def _broken(block: ConstraintBlock, records: Indices, x: Floats, count: int) -> Indices:
    if type(block) is not RecordRows:
        alone = (map(block.row, block.violated(x, np.arange(count) == record)) for record in records.tolist())
        return records[
            [any(r.columns.max(initial=0) >= len(x) or r.excess(x) > BREACH for r in rows) for rows in alone]
        ]
    bound = block.bound
    records = records if bound.covered is None else records[bound.covered[records]]
    if block.is_long:
        values = block.values.select(records).worst(x, bound.sign)
    else:
        values = block.values.worst(x, bound.sign)[records]
    excess = bound.sign * (values - bound.limit[records])
    return records[excess > BREACH * block.scale[records]]


class LocalProgram:
    """The linear program that gives the reform once its rules are chosen: each objective in turn, then the tie-break.

    The law that was written may lie off its optimum, through rounding, steps or a nonlinear law's curvature. It is
    taken to move as far as that optimum moves.
    """

    def __init__(self, c: Compilation, pool: Pool, homes: Households, x: Floats, written: Floats, tied: bool) -> None:
        """`pool` may belong to a linearisation of the compilation's Program."""
        program, self.homes, self.written = pool.program, homes, written
        self.objectives = [o.linear_near(x) for o in program.objectives if not counts_rules(o.name)]
        # The run's final pass takes back the slack of the last of them.
        self.objectives[-1:] = [replace(last, slack=0.0) for last in self.objectives[-1:]]
        if program.region:
            pool = _linearised(pool, written)
        if tied or not self.objectives:
            self.objectives.append(_tie_break(c, pool))
        held = [
            program.add_lexicographic_constraint(o, o.expr.constant, f"held out {n}")
            for n, o in enumerate(self.objectives)
        ]
        for column in range(len(written) if c.program.squares else 0):
            variable, move = program.variables[column], LinearExpr({column: 1.0}, -written[column])
            for side in (move, -move):
                program.require(HELD, side - TRUST * (variable.high - variable.low), variable.unit)
        self.lp = Relaxation(pool, Task(lexicographic_ids=[*held, HELD]), Clock())
        self.holds = [self.lp.rows.tolist().index(pool.index[constraint_id, 0]) for constraint_id in held]
        # A sum over households keeps the cuts that it has, which are exact at the optimum.
        self.sums = [constraint_id for constraint_id, block in program.blocks.items() if not block.level]
        self.owners: list[int] = []
        self.centre = np.zeros(0)
        self.choose_rules(x)

    def choose_rules(self, x: Floats) -> None:
        self.lp.restrict({index: float(round(x[index])) for index in self.lp.pool.program.binaries if index < len(x)})

    def leave_one_out(self) -> Shares | None:
        """None if the solver cannot find the optimum again."""
        stages = list(self._stages(np.zeros(0, np.intp), {}))
        if len(stages) < len(self.objectives):
            return None
        self.centre, shares = stages[-1][0], dict.fromkeys(self.homes.bounds, 0.0)
        cited = {(self.owners[row], self._block_of(row)) for _, rows in stages for row in rows.tolist()}
        for household in sorted({owner for owner, _ in cited} - {-1}):
            walked = {block for owner, block in cited if owner == household}
            for side, share in self.breaches(np.array([household]), walked).items():
                shares[side] += share
        return shares

    def breaches(self, held_out: Indices, walked: Collection[ConstraintId] = ()) -> Shares:
        """Among these households, under the optimum that is found without them."""
        kept, moved = self.homes.kept(held_out, walked), np.zeros(len(self.lp.pool.program.variables))
        for x, _ in self._stages(held_out, kept):
            moved = np.r_[x[: len(self.centre)] - self.centre, np.zeros(len(x) - len(self.centre))]
        moved[: len(self.written)] += self.written
        return self.homes.shares_broken(kept, moved)

    def _stages(self, held_out: Indices, kept: Mapping[ConstraintId, Mask]) -> Iterator[tuple[Floats, Indices]]:
        """Each objective's optimum, and the rows that have a multiplier there. It ends early if the solver fails."""
        lp, task = self.lp, Without(skipped=self.sums, kept=kept)
        theirs = np.flatnonzero(np.isin(self._owners(), held_out)).tolist()
        dropped = [row for row in theirs if self._block_of(row) in kept]
        for row in [*dropped, *self.holds]:
            lp.highs.changeRowBounds(row, -math.inf, math.inf)
        for objective, hold in zip(self.objectives, self.holds, strict=True):
            if (x := self._optimum(objective, task)) is None:
                break
            self._owners()
            yield x, np.flatnonzero(np.abs(lp.highs.getSolution().row_dual) > TOLERANCE)
            columns = Columns.of(lp.pool.program, objective)
            lp.highs.changeRowBounds(hold, -math.inf, columns.scaled(objective.expr(x) + objective.slack) + TOLERANCE)
        for row in dropped:
            lp.highs.changeRowBounds(row, -math.inf, lp.limits[row])

    def _block_of(self, row: int) -> ConstraintId:
        return self.lp.pool.names[self.lp.rows[row]][0]

    def _owners(self) -> list[int]:
        names = self.lp.pool.names
        self.owners += [self.homes.of_row(*names[position]) for position in self.lp.rows[len(self.owners) :].tolist()]
        return self.owners

    def _optimum(self, objective: Objective, task: Task) -> Floats | None:
        lp, cost = self.lp, Columns.of(self.lp.pool.program, objective).cost
        lp.highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)
        for _ in range(MOST_ROUNDS):
            lp.highs.run()
            if lp.highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                return None
            x = np.array(lp.highs.getSolution().col_value) * lp.columns.unit
            if not lp.pool.separate(x, task):
                return x
            lp.sync()
        return None


def _linearised(pool: Pool, written: Floats) -> Pool:
    """A pool for the tangent of a nonlinear law at the written reform."""
    region = pool.program.region
    assert region
    ranges, is_held = region.ranges, np.isin(np.arange(len(written)), [*region.basis.parameters, *region.steps])
    reach = TRUST * (ranges.high - ranges.low)
    region.enter(
        Box(np.where(is_held, written - reach, ranges.low), np.where(is_held, written + reach, ranges.high)), True
    )
    fresh = Pool(pool.program)
    for constraint_id, key in pool.names:
        if constraint_id.kind != "hold" and constraint_id.name != "parameters":
            fresh.add(constraint_id, key)
    return fresh


def _tie_break(c: Compilation, pool: Pool) -> Objective:
    parameters = c.design.parameters
    today = values_today(c.study.law, c.design.law, parameters)
    return distance_from(pool.program, HELD, today, [i for i, p in enumerate(parameters) if p.low < p.high])
