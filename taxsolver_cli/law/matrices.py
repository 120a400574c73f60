"""Tax and marginal rates as sparse linear functions of the open parameters: X and M."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from taxsolver_cli.arrays import Floats, Indices
from taxsolver_cli.data.population import Grouping, Population
from taxsolver_cli.law.affine import Affine
from taxsolver_cli.law.arithmetic.dual_numbers import DualNumber
from taxsolver_cli.law.arithmetic.pairs import Pairs
from taxsolver_cli.law.fine_schedules import FEWEST_FINE, OpenSchedule
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.matrix_chunks import Chunk, DenseChunk, Stack
from taxsolver_cli.law.packed_affine import MOST_PARAMETERS, Encoded, Packer, common_values
from taxsolver_cli.law.parameters import Parameter, positions_by_rule
from taxsolver_cli.law.simulator import Simulator, each_chunk, simulators
from taxsolver_cli.law.symbolic.trace import Trace, TracedPart

CREDIT_SIDES = ("due", "claimed", "due_slope", "claimed_slope")
SAMPLE_PERSONS = 20_000


@dataclass(frozen=True, eq=False)
class Credits:
    """What the limit on non-refundable credits depends on: per person, and its slope per (earner, member) pair.

    The amounts of a unit stand at its first member.
    """

    level: str
    due: Affine
    claimed: Affine
    due_slope: Affine
    claimed_slope: Affine
    earner: Indices
    member: Indices


@dataclass(frozen=True, eq=False)
class Matrices:
    """Credits count in full here; `credits` has what is needed to limit them."""

    tax: Affine
    """Per household."""
    marginal: Affine
    person_tax: Affine | None
    credits: tuple[Credits, ...]
    """For each level that has any, from the innermost."""
    trace: Trace | None = None
    """The rules that are not plain sums of their own open values, if there are any."""
    is_linear: bool = True
    """If not, the taxes here lack the trace's nonlinear part, and the marginal rates all of the trace."""


def terms(simulator: Simulator, name: str, positions: dict[str, list[int]]) -> Iterator[tuple[int | None, DualNumber]]:
    """A rule's amount as a sum of quantities, each times a parameter or (for None) times 1."""
    law = simulator.law
    rule, parent_schedule = law.rules[name], law.parent_schedule(name)
    if law.is_stated(name):
        yield None, simulator.amount(name)
    elif law.rate_source(name) == name and rule.has_open_scale:
        yield positions[name][0], simulator.unscaled(name)
    elif law.rules[parent_schedule].has_open_scale:
        yield positions[parent_schedule][0], law.kind(name).amount(simulator, name) * simulator.scale(name)
    else:
        factor = simulator.scale(name) * (1.0 if parent_schedule == name else simulator.scale(parent_schedule))
        coefficients = law.kind(name).terms(simulator, name, factor)
        yield from zip(positions[law.rate_source(parent_schedule)], coefficients, strict=True)


C = TypeVar("C", bound=Chunk)


@dataclass(frozen=True)
class _Plan:
    """Which matrices to build, from which rules."""

    law: Law
    rules: Sequence[str]
    parameters: Sequence[Parameter]
    parts: Sequence[str]

    def chunks(self, simulator: Simulator, kind: type[C]) -> dict[str, C]:
        people, pairs = simulator.population, len(simulator.pairs.earner)
        sizes = (people.households if p == "tax" else pairs if "_slope " in p else people.persons for p in self.parts)
        chunks = {part: kind(size, len(self.parameters)) for part, size in zip(self.parts, sizes, strict=True)}
        _fill(chunks, simulator, self.rules, positions_by_rule(self.parameters))
        return chunks

    def plain(self, population: Population, today: Population | None) -> dict[str, Affine]:
        def work(simulator: Simulator) -> dict[str, Affine]:
            return {part: chunk.affine() for part, chunk in self.chunks(simulator, Chunk).items()}

        stacks = {part: Stack(len(self.parameters)) for part in self.parts}
        for found in each_chunk(work, self.law, population, today):
            for part, chunk in found.items():
                stacks[part].add(chunk)
        return {part: stack.finish() for part, stack in stacks.items()}

    def packed(self, population: Population) -> dict[str, Affine]:
        def work(simulator: Simulator) -> dict[str, Encoded]:
            chunks = self.chunks(simulator, DenseChunk)
            return {part: packers[part].encode(c.columns(), len(c.offset)) for part, c in chunks.items()}

        packers = {part: Packer(common) for part, common in self._common_values(population).items()}
        for found in each_chunk(work, self.law, population):
            for part, chunk in found.items():
                packers[part].add(chunk)
        return {part: packer.finish() for part, packer in packers.items()}

    def _common_values(self, population: Population) -> dict[str, list[Floats]]:
        # A fixed seed, so that reruns agree. The data's own order may follow income or region.
        drawn = np.random.default_rng(0).random(population.households, np.float32) < SAMPLE_PERSONS / population.persons
        drawn[0] = True
        sample = next(simulators(self.law, population.select(np.flatnonzero(drawn[population.household]))))
        found = {part: chunk.columns() for part, chunk in self.chunks(sample, DenseChunk).items()}
        positions = range(len(self.parameters) + 1)
        return {part: [common_values(found[part].get(at, np.zeros(0))) for at in positions] for part in found}


def build_matrices(
    law: Law,
    parameters: Sequence[Parameter],
    population: Population,
    per_person: bool = False,
    today: Population | None = None,
    trace_credits: bool = False,
    may_pack: bool = False,
) -> Matrices:
    """`today` holds the same persons before their incomes moved, if they have.

    With `trace_credits`, the limit on non-refundable credits is left to the trace even where no rule needs one.
    `may_pack` is for a caller that can do without `Affine.matrix`, and gives no `today`.
    """
    parts = ["tax", "marginal", "person_tax"] if per_person else ["tax", "marginal"]
    trace = Trace(law, parameters, population, today) if law.traced or (trace_credits and law.credit_levels) else None
    names = [name for name in law.rules if not (trace and name in trace.rules)]
    credit_levels = [] if trace else law.credit_levels
    parts += [f"{side} {level}" for level in credit_levels for side in CREDIT_SIDES]
    plan = _Plan(law, names, parameters, parts)
    packs = may_pack and population.is_large and len(parameters) <= MOST_PARAMETERS and not (trace or credit_levels)
    built = plan.packed(population) if packs else plan.plain(population, today)
    if trace:
        return _with_trace(built, trace)
    credits = []
    for level in credit_levels:
        pairs, (due, claimed, *slopes) = Pairs(population), (built[f"{side} {level}"] for side in CREDIT_SIDES)
        credits.append(Credits(level, due, claimed, slopes[0], slopes[1], pairs.earner, pairs.member))
    return Matrices(built["tax"], built["marginal"], built.get("person_tax"), tuple(credits))


def linear_part(part: TracedPart, width: int) -> Affine:
    stack = Stack(width)
    for columns in part.linear:
        chunk = Chunk(len(columns[None]), width)
        for position, values in columns.items():
            chunk.add(position, values)
        stack.add(chunk.affine())
    return stack.finish()


def _with_trace(built: dict[str, Affine], trace: Trace) -> Matrices:
    """Slopes cost the most to trace, so those of a nonlinear law wait until a guarantee asks for them."""
    is_linear = trace.part("tax").is_linear and trace.part("marginal").is_linear
    for part in ("tax", "marginal", "person_tax"):
        if part in built and (is_linear or part != "marginal"):
            built[part] += linear_part(trace.part(part), len(trace.parameters))
    return Matrices(built["tax"], built["marginal"], built.get("person_tax"), (), trace, is_linear)


def _add_at_once(chunks: Mapping[str, Chunk], simulator: Simulator, name: str, positions: dict[str, list[int]]) -> bool:
    """Whether the rule is a schedule whose brackets could be added all at once."""
    is_dense = isinstance(chunks["tax"], DenseChunk)
    if not (schedule := OpenSchedule.of(simulator, name, positions, 2 if is_dense else FEWEST_FINE)):
        return False
    if is_dense:
        for part, position, column in schedule.columns():
            chunks[part].add(position, column)
    else:
        for part, block in schedule.blocks(chunks["tax"].width).items():
            chunks[part].whole.append(block)
    return True


def _fill(
    chunks: Mapping[str, Chunk], simulator: Simulator, rules: Sequence[str], positions: dict[str, list[int]]
) -> None:
    law, people, pairs = simulator.law, simulator.population, simulator.pairs
    limits = [(at, "claimed", -1.0, law.credits_at(at)) for at in law.credit_levels]
    limits += [(at, "due", 1.0, law.due_at(at)) for at in law.credit_levels]
    for name in rules:
        is_plain = "person_tax" not in chunks and not any(name in names for *_, names in limits)
        if is_plain and _add_at_once(chunks, simulator, name, positions):
            continue
        level = law.level(name)
        units = people.groupings[level]
        households = Grouping(units.pick(people.household), people.households)
        for position, amount in terms(simulator, name, positions):
            values = pairs.per_person(amount.value)
            chunks["tax"].add(position, households.sum(units.pick(values)))
            if amount.slope is not None:
                chunks["marginal"].add(position, simulator.marginal(amount, level))
            if "person_tax" in chunks:
                chunks["person_tax"].add(position, simulator.share(amount, level))
            for at, side, sign, names in limits:
                if name in names:
                    total, once = simulator.added_up(amount, level, at), sign * people.groupings[at].is_first
                    chunks[f"{side} {at}"].add(position, once * pairs.per_person(total.value))
                    chunks[f"{side}_slope {at}"].add(position, pairs.of_member(once) * pairs.per_pair(total.rise))
    if law.remainder:
        rest = simulator.remainder()
        chunks["tax"].add(None, people.sum_by_household(rest.tax))
        chunks["marginal"].add(None, rest.marginal)
        if "person_tax" in chunks:
            chunks["person_tax"].add(None, rest.tax)
