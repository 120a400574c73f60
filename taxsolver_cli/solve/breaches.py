"""The expected breaches of a solved reform: by leave-one-out, and by cross-validation for the choice of rules."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from taxsolver_cli.arrays import Floats
from taxsolver_cli.compiler.compilation import Compilation
from taxsolver_cli.errors import SolverError
from taxsolver_cli.solve.clock import Clock
from taxsolver_cli.solve.held_out import Households, LocalProgram, Shares, Without
from taxsolver_cli.solve.lp.pool import Pool, Task
from taxsolver_cli.solve.outcome import Outcome
from taxsolver_cli.solve.search import Search
from taxsolver_cli.solve.stages import rules_in_force, solve_in_order

# Unless the spec says otherwise, rules are chosen again only where that takes a moment.
FOLDS, MOST_BINARIES, HOUSEHOLDS = 5, 24, range(100, 20_001)


@dataclass(frozen=True)
class Breaches:
    method: Literal["leave_one_out", "rules_fixed", "cross_validation"]
    shares: Shares


def default_folds(c: Compilation) -> int:
    is_quick = len(c.program.binaries) <= MOST_BINARIES and c.study.population.households in HOUSEHOLDS
    return FOLDS if is_quick else 0


def expected_breaches(
    c: Compilation, pool: Pool, x: Floats, written: Floats, is_tied: bool, folds: int, clock: Clock
) -> Breaches | None:
    """None if the solver fails. It adds to the Program, so call it when nothing else needs that."""
    homes = Households(c)
    try:
        local = LocalProgram(c, pool, homes, x, written, is_tied)
        if (shares := local.leave_one_out()) is None:
            return None
        if not (c.design.binaries or c.program.headcounts):
            return Breaches("leave_one_out", shares)
        is_linear = not (c.program.region or c.program.squares or c.program.headcounts)
        if not (folds and is_linear and (added := _through_other_rules(c, local, x, folds, clock))):
            return Breaches("rules_fixed", shares)
    except SolverError:
        return None
    return Breaches("cross_validation", {side: min(share + added[side], 1.0) for side, share in shares.items()})


class _SearchWithout(Search):
    def __init__(self, c: Compilation, pool: Pool, without: Without, clock: Clock) -> None:
        super().__init__(c.program, c.study.spec.solver, clock)
        self.pool, self.without = pool, without

    def minimize(self, task: Task, warm_starts: Sequence[Floats] = ()) -> Outcome:
        return super().minimize(replace(self.without, **vars(task)), warm_starts)


def _through_other_rules(c: Compilation, local: LocalProgram, x: Floats, folds: int, clock: Clock) -> Shares | None:
    """What choosing the rules adds: the breaches in each fold with rules chosen without it, less those with ours.

    A fold that leaves the choice alone adds exactly 0, so this varies less than plain cross-validation. None if the
    time runs out.
    """
    homes, added = local.homes, dict.fromkeys(local.homes.bounds, 0.0)
    # A fixed seed, so that reruns agree. The data's own order may follow income or region.
    order = np.argsort(np.random.default_rng(0).random(homes.people.households))
    folds = min(folds, len(order))
    for number, held_out in enumerate(np.array_split(order, folds), 1):
        clock.announce(f"cross-validation, fold {number} of {folds}")
        with clock.quietly():
            search = _SearchWithout(c, local.lp.pool, Without(kept=homes.kept(held_out)), clock)
            solution = solve_in_order(c, search, [x])
        if solution.x is None or solution.status == "stopped":
            return None
        if rules_in_force(c, solution.x) == rules_in_force(c, x):
            continue
        local.lp.sync()
        for point, sign in ((solution.x, 1.0), (x, -1.0)):
            local.choose_rules(point)
            for side, share in local.breaches(held_out).items():
                added[side] += sign * share
    # Breaches fall in proportion to the sample's size, and each search saw only part of it.
    return {side: max(share, 0.0) * (1 - 1 / folds) for side, share in added.items()}
