"""Tax and marginal rates as sparse linear functions of the open parameters: X and M."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from taxsolver_cli.arrays import Floats, Indices
from taxsolver_cli.data.population import Grouping, Population
from taxsolver_cli.law.arithmetic.dual_numbers import DualNumber
from taxsolver_cli.law.arithmetic.pairs import Pairs
from taxsolver_cli.law.fine_schedules import fine_schedule_blocks
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.parameters import Parameter, positions_by_rule
from taxsolver_cli.law.simulator import Simulator, simulators
from taxsolver_cli.law.symbolic.trace import Trace, TracedPart

CREDIT_SIDES = ("due", "claimed", "due_slope", "claimed_slope")
SPAN_ROWS = 200_000


@dataclass(frozen=True, eq=False)
class Affine:
    """One number per record: `matrix @ parameters + offset`."""

    matrix: sparse.csr_array
    offset: Floats

    def __call__(self, parameters: Floats) -> Floats:
        return self.matrix @ parameters + self.offset

    def __add__(self, other: "Affine") -> "Affine":
        return Affine(self.matrix + other.matrix, self.offset + other.offset)

    def __neg__(self) -> "Affine":
        return Affine(-self.matrix, -self.offset)

    def mixed(self, mixing: sparse.csr_array) -> "Affine":
        """New records, each a weighted sum of these."""
        return Affine(sparse.csr_array(mixing @ self.matrix), mixing @ self.offset)

    def select(self, records: Indices) -> "Affine":
        return Affine(self.matrix[records], self.offset[records])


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


def row_blocks(matrix: sparse.csr_array) -> list[sparse.csr_array]:
    """Views of consecutive rows, so that a copy of the entries is never large."""
    blocks = []
    for start in range(0, max(matrix.shape[0], 1), SPAN_ROWS):
        starts = matrix.indptr[start : start + SPAN_ROWS + 1]
        entries = slice(starts[0], starts[-1])
        block = sparse.csr_array((len(starts) - 1, matrix.shape[1]))
        block.data, block.indices, block.indptr = matrix.data[entries], matrix.indices[entries], starts - starts[0]
        blocks.append(block)
    return blocks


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


class _Builder:
    """Collects an Affine chunk by chunk and column by column, keeping only what is not zero."""

    def __init__(self, width: int) -> None:
        self.width = width
        # These grow in place. Stacking the chunks at the end would hold the matrix twice.
        self.values, self.columns, self.lengths, self.offsets = bytearray(), bytearray(), bytearray(), bytearray()
        self.offset = np.zeros(0)
        self.entries: list[tuple[int, Indices, Floats]] = []
        self.whole: list[sparse.csr_array] = []
        """Parts of the current chunk that came as matrices."""

    def begin(self, records: int) -> None:
        self.offset = np.zeros(records)

    def add(self, position: int | None, values: Floats) -> None:
        if position is None:
            self.offset += values
        else:
            rows = np.flatnonzero(values != 0)
            self.entries.append((position, rows, values[rows]))

    def end(self) -> None:
        entries, self.entries = sorted(self.entries, key=lambda entry: entry[0]), []
        starts = np.zeros(self.width + 1, np.int32)
        for position, rows_of_entry, _ in entries:
            starts[position + 1 :] += len(rows_of_entry)
        rows = np.concatenate([np.zeros(0, np.int32), *(e[1] for e in entries)], dtype=np.int32)
        values = np.concatenate([np.zeros(0), *(e[2] for e in entries)])
        block = sparse.csc_array((values, rows, starts), shape=(len(self.offset), self.width)).tocsr()
        block.sum_duplicates()
        block.eliminate_zeros()
        block, self.whole = sum(self.whole, block), []
        self.values += block.data.data
        self.columns += block.indices.astype(np.int32, copy=False).data
        self.lengths += np.diff(block.indptr).astype(np.int32, copy=False).data
        self.offsets += self.offset.data

    def finish(self) -> Affine:
        values, offset = np.frombuffer(self.values), np.frombuffer(self.offsets)
        starts = np.zeros(len(offset) + 1, np.int32 if len(values) < 2**31 else np.int64)
        np.cumsum(np.frombuffer(self.lengths, np.int32), out=starts[1:])
        parts = values, np.frombuffer(self.columns, np.int32), starts
        return Affine(sparse.csr_array(parts, shape=(len(offset), self.width)), offset)


def build_matrices(
    law: Law,
    parameters: Sequence[Parameter],
    population: Population,
    per_person: bool = False,
    today: Population | None = None,
    trace_credits: bool = False,
) -> Matrices:
    """`today` holds the same persons before their incomes moved, if they have.

    With `trace_credits`, the limit on non-refundable credits is left to the trace even where no rule needs one.
    """
    parts = ["tax", "marginal", "person_tax"] if per_person else ["tax", "marginal"]
    trace = Trace(law, parameters, population, today) if law.traced or (trace_credits and law.credit_levels) else None
    names = [name for name in law.rules if not (trace and name in trace.rules)]
    credit_levels = [] if trace else law.credit_levels
    parts += [f"{side} {level}" for level in credit_levels for side in CREDIT_SIDES]
    builders = {part: _Builder(len(parameters)) for part in parts}
    positions = positions_by_rule(parameters)
    for simulator in simulators(law, population, today):
        _add_chunk(simulator, names, positions, builders)
    built = {part: builder.finish() for part, builder in builders.items()}
    if trace:
        return _with_trace(built, trace)
    credits = []
    for level in credit_levels:
        pairs, (due, claimed, *slopes) = Pairs(population), (built[f"{side} {level}"] for side in CREDIT_SIDES)
        credits.append(Credits(level, due, claimed, slopes[0], slopes[1], pairs.earner, pairs.member))
    return Matrices(built["tax"], built["marginal"], built.get("person_tax"), tuple(credits))


def linear_part(part: TracedPart, width: int) -> Affine:
    builder = _Builder(width)
    for columns in part.linear:
        builder.begin(len(columns[None]))
        for position, values in columns.items():
            builder.add(position, values)
        builder.end()
    return builder.finish()


def _with_trace(built: dict[str, Affine], trace: Trace) -> Matrices:
    """Slopes cost the most to trace, so those of a nonlinear law wait until a guarantee asks for them."""
    is_linear = trace.part("tax").is_linear and trace.part("marginal").is_linear
    for part in ("tax", "marginal", "person_tax"):
        if part in built and (is_linear or part != "marginal"):
            built[part] += linear_part(trace.part(part), len(trace.parameters))
    return Matrices(built["tax"], built["marginal"], built.get("person_tax"), (), trace, is_linear)


def _add_chunk(
    simulator: Simulator, rules: Sequence[str], positions: dict[str, list[int]], builders: dict[str, _Builder]
) -> None:
    law, people, pairs = simulator.law, simulator.population, simulator.pairs
    for part, builder in builders.items():
        builder.begin(
            people.households if part == "tax" else len(pairs.earner) if "_slope " in part else people.persons
        )
    limits = [(at, "claimed", -1.0, law.credits_at(at)) for at in law.credit_levels]
    limits += [(at, "due", 1.0, law.due_at(at)) for at in law.credit_levels]
    for name in rules:
        is_plain = "person_tax" not in builders and not any(name in names for *_, names in limits)
        if is_plain and (blocks := fine_schedule_blocks(simulator, name, positions, builders["tax"].width)):
            for part, block in blocks.items():
                builders[part].whole.append(block)
            continue
        level = law.level(name)
        units = people.groupings[level]
        households = Grouping(units.pick(people.household), people.households)
        for position, amount in terms(simulator, name, positions):
            values = pairs.per_person(amount.value)
            builders["tax"].add(position, households.sum(units.pick(values)))
            if amount.slope is not None:
                builders["marginal"].add(position, simulator.marginal(amount, level))
            if "person_tax" in builders:
                builders["person_tax"].add(position, simulator.share(amount, level))
            for at, side, sign, names in limits:
                if name in names:
                    total, once = simulator.added_up(amount, level, at), sign * people.groupings[at].is_first
                    builders[f"{side} {at}"].add(position, once * pairs.per_person(total.value))
                    builders[f"{side}_slope {at}"].add(position, pairs.of_member(once) * pairs.per_pair(total.rise))
    if law.remainder:
        rest = simulator.remainder()
        builders["tax"].add(None, people.sum_by_household(rest.tax))
        builders["marginal"].add(None, rest.marginal)
        if "person_tax" in builders:
            builders["person_tax"].add(None, rest.tax)
    for builder in builders.values():
        builder.end()
