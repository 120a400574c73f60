"""Explains infeasibility by three IISs (guarantees, limits on the rules, records) and the smallest concessions."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Generic, TypeVar

import numpy as np

from taxsolver_cli.arrays import Floats
from taxsolver_cli.compiler.all_incomes.probes import Breach
from taxsolver_cli.compiler.all_incomes.rows import AllIncomesRows, place_of
from taxsolver_cli.compiler.bounds import is_relative
from taxsolver_cli.compiler.compilation import Compilation, Variant
from taxsolver_cli.compiler.guarantees import constraint_ids_of, kind_of
from taxsolver_cli.compiler.program import ConstraintId, Program, Row
from taxsolver_cli.compiler.reform import compile_reform, design_limits
from taxsolver_cli.errors import InputError
from taxsolver_cli.law.scenarios import with_setting
from taxsolver_cli.solve.clock import Stopped
from taxsolver_cli.solve.conflicts.concessions import Concession, bisected_value, nearest_value, setting_of
from taxsolver_cli.solve.conflicts.guided import GuidedTests
from taxsolver_cli.solve.lp.pool import RowName, Task
from taxsolver_cli.solve.lp.snapping import snap_to_bounds
from taxsolver_cli.solve.outcome import Undecided
from taxsolver_cli.solve.search import Search
from taxsolver_cli.spec.models.rules import Level
from taxsolver_cli.spec.models.scenarios import in_scenario

# A conflict rests on few records if they are at most this part of the households.
FEW_RECORDS = 0.1
Item = TypeVar("Item")
# Gives None if the items can be met together, and else those of them that the proof of impossibility used.
Test = Callable[[list[Item]], Collection[Item] | None]
# A scenario's records have levels such as `household@slump`.
Record = tuple[Level, int]
# Says whether the plain evaluator accepts these parameters once the spec is changed by this `--set`.
Evaluator = Callable[[str, Floats], bool]


@dataclass(frozen=True)
class IIS(Generic[Item]):
    """An irreducible infeasible subset: items that are infeasible together, and feasible without any one of them.

    Of x >= 2, x <= 1 and y <= 5, the first two are an IIS. If the filter is stopped, the set may not be minimal.
    """

    items: list[Item]
    """Impossible together."""
    minimal: bool
    """Whether a solve has shown, for each, that the others are possible without it."""


@contextmanager
def stopping_at_size_limits() -> Iterator[None]:
    """A variant of a spec may be refused where the spec itself was not. That cuts the search short."""
    try:
        yield
    except InputError:
        raise Stopped from None


def irreducible(items: Sequence[Item], test: Test[Item], block: int = 0) -> IIS[Item]:
    """A deletion filter: drop items for good if the rest stays infeasible. Earlier items are tried first.

    Items are dropped in blocks, and a block is halved when it turns out to contain a necessary item.
    """
    needed: list[Item] = []
    rest = list(items)
    block = block or len(rest)
    try:
        while rest:
            block = min(block, len(rest))
            with stopping_at_size_limits():
                used = test(needed + rest[block:])
            if used is not None:
                rest = [item for item in rest[block:] if item in used]
                block += block // 2 + (len(needed) == 0)
            elif block == 1:
                needed.append(rest.pop(0))
            else:
                block //= 2
    except Stopped:
        return IIS(needed + rest, minimal=False)
    return IIS(needed, minimal=True)


@dataclass(frozen=True)
class Exemption:
    """What it would buy to free the records behind a conflict from the guarantees on single records."""

    side: ConstraintId
    easing: float
    """How far that bound would still have to give way. At 0, a reform exists."""


@dataclass(eq=False)
class Conflict:
    sides: IIS[ConstraintId]
    concessions: list[Concession] = field(default_factory=list)
    limits: IIS[ConstraintId] | None = None
    records: IIS[Record] | None = None
    """None where it was not looked for."""
    exemption: Exemption | None = None
    enough_to_drop: list[str] = field(default_factory=list)
    """The scenarios without any one of which a reform exists."""
    breaches: dict[ConstraintId, list[Breach]] = field(default_factory=dict)
    """For a bound at all incomes, the incomes at which it takes part."""


class _Inquiry:
    """Tests variants of one reform for feasibility. Each test is warm-started by the rows and solutions before it."""

    def __init__(self, compilation: Compilation, search: Search, new_search: Callable[[Program], Search]) -> None:
        self.study, self.model, self.new_search, self.clock = (
            compilation.study,
            compilation.model,
            new_search,
            search.clock,
        )
        self.asked = {name: g for study in self.study.with_its_scenarios for name, g in study.spec.guarantees.items()}
        self.sides = [side for name, guarantee in self.asked.items() for side in constraint_ids_of(name, guarantee)]
        self.rows: dict[RowName, None] = dict.fromkeys(search.pool.names)
        self.built: dict[object, dict[RowName, Row]] = {}
        self.found: list[dict[str, float]] = []
        self.guided = GuidedTests()

    def compiled(self, dropped: Collection[ConstraintId] = (), relaxed: ConstraintId | None = None) -> Compilation:
        return compile_reform(self.study, Variant(frozenset(dropped), relaxed, with_objectives=False), self.model)

    def search(self, dropped: Collection[ConstraintId] = ()) -> Search:
        return self.search_over(self.compiled(dropped))

    def search_over(self, compilation: Compilation) -> Search:
        search = self.new_search(compilation.program)
        search.as_side_search()
        search.pool.adopt(self.rows, self.built if compilation.study is self.study else None)
        return search

    def without(self, sides: Collection[ConstraintId]) -> list[ConstraintId]:
        return [side for side in self.sides if side not in sides]

    def declared(self, side: ConstraintId) -> ConstraintId:
        """The bound of the spec that this side is, on the base data or in a scenario."""
        return side._replace(name=self.study.holder(side.name).declared(side.name))

    def everywhere(self, bound: ConstraintId) -> list[ConstraintId]:
        return [side for side in self.sides if self.declared(side) == bound]

    def warm_starts(self, search: Search) -> list[Floats]:
        return [search.program.point(point) for point in self.found[-1:]]

    def cited(self, search: Search, task: Task, sides: Sequence[ConstraintId] = ()) -> list[RowName] | None:
        """None if the task is feasible, and otherwise the rows that rule it out. One of `sides` may guide it."""
        answer = self.guided.decide(search, task, sides, self.warm_starts(search))
        if answer is None:
            answer = self._unguided(search, task)
        self.rows |= dict.fromkeys(search.pool.names)
        if isinstance(answer, list):
            return answer
        self.found.append(search.program.named(answer))
        return None

    def _unguided(self, search: Search, task: Task) -> Floats | list[RowName]:
        outcome = search.minimize(task, self.warm_starts(search))
        if outcome.x is not None:
            return outcome.x
        if outcome.status == "stopped":
            raise Stopped
        if outcome.status == "undecided":
            raise Undecided
        return search.cited(outcome, task)

    def guarantees(self) -> IIS[ConstraintId]:
        """An IIS of guarantees. Whole guarantees are filtered first, and then the bounds of those that remain."""
        search = self.search()

        def sides_used(sides: list[ConstraintId]) -> set[ConstraintId] | None:
            rows = self.cited(search, Task(skipped=self.without(sides)))
            return None if rows is None else {constraint_id for constraint_id, _ in rows}

        def names_used(names: list[str]) -> set[str] | None:
            sides = sides_used([side for side in self.sides if side.name in names])
            return None if sides is None else {side.name for side in sides if side.kind == "guarantee"}

        # A guarantee with a bound can be negotiated, so where there is a choice those are the ones to name.
        # And a scenario is named only if the conflict needs it.
        guarantees, base = self.asked, self.study.spec.guarantees
        order = sorted(guarantees, key=lambda name: (name in base, bool(guarantees[name].bounds)))
        names = irreducible(order, names_used, block=max(1, sum(not g.bounds for g in guarantees.values())))
        sides = [side for side in self.sides if side.name in names.items]
        if not names.minimal:
            return IIS(sides, minimal=False)
        alone = [side for side in sides if sum(other.name == side.name for other in sides) == 1]
        iis = irreducible([side for side in sides if side not in alone], lambda kept: sides_used(alone + kept), block=1)
        return replace(iis, items=[side for side in sides if side in alone or side in iis.items])

    def limits(self, sides: list[ConstraintId]) -> IIS[ConstraintId]:
        limits = design_limits(self.study)

        def limits_used(kept: list[ConstraintId]) -> list[ConstraintId] | None:
            search = self.search([*self.without(sides), *(limit for limit in limits if limit not in kept)])
            return None if self.cited(search, Task(), sides) is None else kept

        iis = irreducible(limits, limits_used)
        return replace(iis, items=[limit for limit in limits if limit in iis.items])

    def breaches(self, sides: list[ConstraintId]) -> dict[ConstraintId, list[Breach]]:
        """Jumps first, and one income for each set of rules."""
        if all(getattr(self.asked[side.name], "at", None) != "all_incomes" for side in sides):
            return {}
        search = self.search(self.without(sides))
        found: dict[ConstraintId, dict[tuple[bool, frozenset[str]], Breach]] = {}
        for side, key in self.cited(search, Task()) or ():
            if isinstance(block := search.program.blocks[side], AllIncomesRows) and (place := place_of(key)):
                breach = block.probes.breach(place)
                found.setdefault(side, {}).setdefault((breach.is_jump, frozenset(breach.rules)), breach)
        return {side: sorted(some.values(), key=lambda b: (not b.is_jump, b.income)) for side, some in found.items()}

    def records(self, sides: list[ConstraintId]) -> IIS[Record]:
        search = self.search(self.without(sides))
        counts = {
            in_scenario(level, study.scenario): units.count
            for study in self.study.with_its_scenarios
            for level, units in study.population.groupings.items()
        }

        def named(rows: list[RowName] | None) -> set[Record] | None:
            if rows is None:
                return None
            blocks = search.program.blocks
            return {
                (in_scenario(level, blocks[constraint_id].scenario), key[0])
                for constraint_id, key in rows
                if constraint_id in sides and (level := blocks[constraint_id].level)
            }

        def records_used(records: list[Record]) -> set[Record] | None:
            among = {level: np.zeros(count, bool) for level, count in counts.items()}
            for level, record in records:
                among[level][record] = True
            return named(self.cited(search, Task(among=among), sides))

        start = sorted(named(self.cited(search, Task(), sides)) or ())
        iis = irreducible(start, records_used, block=max(1, len(start) // 16))
        return replace(iis, items=sorted(iis.items))


def explain(
    compilation: Compilation, search: Search, new_search: Callable[[Program], Search], in_full: bool, accepts: Evaluator
) -> Conflict:
    """Finds the most useful parts first, in case time runs out. `in_full` adds concessions, limits and households."""
    inquiry, clock = _Inquiry(compilation, search, new_search), search.clock
    with clock.phase("conflict", "finding the guarantees that conflict"):
        conflict = Conflict(inquiry.guarantees())
    sides = conflict.sides.items
    with suppress(Stopped), stopping_at_size_limits():
        with suppress(Undecided):
            conflict.breaches = inquiry.breaches(sides)
        for side in dict.fromkeys(map(inquiry.declared, sides)) if in_full else ():
            with clock.phase("concessions", f"pricing {side.name}.{side.key}"):
                try:
                    conflict.concessions.append(_concession(inquiry, side, accepts))
                except Undecided:
                    search.events.append(f"No way out is given for {side.name}.{side.key}: none could be confirmed.")
        scenarios = dict.fromkeys(inquiry.study.holder(side.name).scenario for side in sides if in_full)
        for name in filter(None, scenarios):
            with clock.phase("concessions", f"leaving out {name}"), suppress(Undecided):
                conflict.enough_to_drop += [name] if _is_enough_to_drop(inquiry, name, accepts) else []
        if in_full:
            with clock.phase("limits", "finding the limits on the rules that take part"):
                clock.check()
                conflict.limits = inquiry.limits(sides)
            with clock.phase("households", "finding the households behind the conflict"):
                conflict.records = inquiry.records(sides)
            with clock.phase("households", "exempting the households behind the conflict"):
                conflict.exemption = _exemption(inquiry, conflict)
    return conflict


def _is_enough_to_drop(inquiry: _Inquiry, scenario: str, accepts: Evaluator) -> bool:
    own = inquiry.study.scenarios[scenario].spec.guarantees
    variant = inquiry.compiled([side for side in inquiry.sides if side.name in own])
    if inquiry.cited(search := inquiry.search_over(variant), Task()) is not None:
        return False
    return accepts(f"scenarios.{scenario}=null", snap_to_bounds(variant.design, inquiry.warm_starts(search)[0]))


def _ratio_concession(inquiry: _Inquiry, side: ConstraintId, accepts: Evaluator) -> Concession:
    """Each scenario has a denominator of its own, so no one slack variable measures how far the bound gives way."""
    if inquiry.cited(inquiry.search(inquiry.everywhere(side)), Task()) is not None:
        return Concession(side, enough=False)

    def allows(setting: str) -> bool:
        study = with_setting(inquiry.study, setting)
        variant = compile_reform(study, Variant(with_objectives=False), inquiry.model)
        # A warm start's rows are named by record alone, so they are built again for this bound.
        if inquiry.cited(search := inquiry.search_over(variant), Task()) is not None:
            return False
        return accepts(setting, snap_to_bounds(variant.design, inquiry.warm_starts(search)[0]))

    return bisected_value(side, inquiry.study.spec.guarantees[side.name], allows)


def _exemption(inquiry: _Inquiry, conflict: Conflict) -> Exemption | None:
    """It is measured on a bound with a way out, by preference on net income. None unless the records are few."""
    study, records = inquiry.study, conflict.records.items if conflict.records else []
    guarantees = study.spec.guarantees
    if study.scenarios:
        return None
    sides = [
        c.side
        for c in conflict.concessions
        if isinstance(c.value, float | int) and kind_of(guarantees[c.side.name]).record_bounds
    ]
    if not sides or not 0 < len(records) <= FEW_RECORDS * study.population.households:
        return None
    side = min(sides, key=lambda side: guarantees[side.name].kind != "net_income")
    exempt = [study.population.household_of(level)[record] for level, record in records]
    among = {level: ~np.isin(study.population.household_of(level), exempt) for level in study.population.groupings}
    search = inquiry.search_over(inquiry.compiled(relaxed=side))
    [objective] = search.program.objectives
    outcome = search.minimize(Task(objective, among=among), inquiry.warm_starts(search))
    if outcome.value <= 1e-8 * objective.unit:
        return Exemption(side, 0.0)
    return Exemption(side, outcome.value) if outcome.status == "optimal" else None


def _concession(inquiry: _Inquiry, side: ConstraintId, accepts: Evaluator) -> Concession:
    inquiry.clock.check()
    guarantee = inquiry.study.spec.guarantees[side.name]
    has_bound = side.key in guarantee.bounds
    variant = inquiry.compiled(relaxed=side) if has_bound else inquiry.compiled([side])
    if inquiry.study.scenarios and side in variant.program.denominators:
        return _ratio_concession(inquiry, side, accepts)
    search = inquiry.search_over(variant)

    def confirms(setting: str, x: Floats) -> bool:
        return accepts(setting, snap_to_bounds(variant.design, x))

    if not has_bound:
        enough = inquiry.cited(search, Task()) is None
        if enough and not confirms(setting_of(side, None), inquiry.warm_starts(search)[0]):
            raise Undecided
        return Concession(side, enough)
    concession = nearest_value(search, side, guarantee, inquiry.warm_starts(search), confirms)
    inquiry.rows |= dict.fromkeys(search.pool.names)
    if not concession.enough and kind_of(guarantee).record_bounds and is_relative(side.key):
        # A large percentage frees all positive incomes. If only dropping the bound helps, the others are the cause.
        return replace(
            concession, blocked_at_zero=inquiry.cited(inquiry.search(inquiry.everywhere(side)), Task()) is None
        )
    return concession
