"""The box of parameters that a nonlinear Program's generated rows are about, and the variables that describe it.

A nonlinear reform is compiled once, like a linear one. Besides the parameters it has a variable for each monomial of
their offsets from the middle of the box, and tax is linear in those up to an error. Entering another box changes what
the generated rows say, so each box needs a pool of rows of its own. All of them hold for every reform in that box.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from taxsolver_cli.arrays import Floats, Mask
from taxsolver_cli.compiler.program import (
    TOLERANCE,
    ConstraintBlock,
    ConstraintId,
    Key,
    LinearExpr,
    Program,
    Row,
    index_below,
)
from taxsolver_cli.law.symbolic.circuit import Box
from taxsolver_cli.law.symbolic.enclosure import Basis, Encloser, Enclosure
from taxsolver_cli.law.symbolic.taylor import Monomial

if TYPE_CHECKING:
    from taxsolver_cli.compiler.nonlinear.knots import Thresholds

# A range under the first share of a parameter's size is split between two multiples of the second. That lets a
# search get past a jump, which would otherwise lie in every box around it.
NARROW, RESOLUTION = 1e-7, 1e-9


@dataclass(frozen=True)
class Steps:
    """The values `start + n * size`, counted in decimals."""

    start: float
    size: float

    def _nearby(self, value: float, rounding: str, further: int) -> float:
        start, size = Decimal(repr(self.start)), Decimal(repr(self.size))
        count = ((Decimal(repr(float(value))) - start) / size).to_integral_value(rounding)
        return float(start + (count + further) * size) + 0.0

    def at_or_below(self, value: float) -> float:
        return self._nearby(value, ROUND_FLOOR, 0)

    def at_or_above(self, value: float) -> float:
        return self._nearby(value, ROUND_CEILING, 0)

    def above(self, value: float) -> float:
        return self._nearby(value, ROUND_FLOOR, 1)

    def below(self, value: float) -> float:
        return self._nearby(value, ROUND_CEILING, -1)

    def nearest(self, value: float) -> float:
        return self.at_or_below(value + self.size / 2)


class Region:
    """The Program's first variables are the parameters. `steps` holds those that lie on a grid."""

    def __init__(self, program: Program, steps: dict[int, Steps], today: Floats) -> None:
        self.program, self.steps, self.today = program, steps, today
        low, high = (end[: len(today)] for end in program.box())
        self.ranges = self.box = on_steps(Box(low, high), steps)
        self.is_tangent = False
        self.linearised: set[int] = set()
        """Parameters in which some rows have only a linearisation. With any, the search is local and proves nothing."""
        self.thresholds: Thresholds | None = None
        """Set if tax is nonlinear only through open thresholds."""
        self.basis = Basis((), ())
        self.start = self.stop = len(program.variables)
        """Where the monomials' variables start, and where those of the errors stop."""
        self._enclosures: dict[Encloser, Enclosure] = {}
        self.enclosers: list[Encloser] = []
        program.add(_BoxRows(self))

    def use(self, basis: Basis) -> None:
        """An error's variable is always 1. Its reduced cost says how much the bound suffers from that error."""
        program, names = self.program, [variable.name for variable in self.program.variables]
        self.basis, self.start, program.needs_global_search = basis, len(names), True
        for monomial in basis.monomials:
            is_square = all(monomial.count(at) % 2 == 0 for at in monomial)
            program.variable(" times ".join(f"offset of {names[at]}" for at in monomial), is_square - 1.0, 1.0)
        for position in basis.parameters:
            program.variable(f"error due to {names[position]}", 1.0, 1.0)
        self.stop = len(program.variables)
        program.add(_ProductRows(self))

    def enter(self, box: Box, tangent: bool = False) -> None:
        """With `tangent`, rows are the linearisation at the middle of the box. Those find reforms and prove nothing."""
        self.box, self.is_tangent, self._enclosures = box, tangent, {}

    def enclosure(self, encloser: Encloser) -> Enclosure:
        if encloser not in self._enclosures:
            self._enclosures[encloser] = (encloser.tangent if self.is_tangent else encloser.over)(self.box)
        return self._enclosures[encloser]

    def column(self, monomial: Monomial) -> int:
        return self.start + self.basis.columns[monomial] - 1

    def halves(self, box: Box, position: int, at: float) -> tuple[Box, Box]:
        """The parts up to and beyond a value. Together they hold every reform of the box; one may be empty."""
        steps, size = self.steps.get(position), max(-self.ranges.low[position], self.ranges.high[position])
        low, high = box.low[position], box.high[position]
        if steps:
            return box.narrowed(position, high=steps.at_or_below(at)), box.narrowed(position, low=steps.above(at))
        if low <= at < high <= low + NARROW * size:
            steps = Steps(0.0, 10.0 ** math.floor(math.log10(RESOLUTION * size)))
            below, above = max(steps.at_or_below(at), low), min(steps.above(at), high)
            return box.narrowed(position, high=below), box.narrowed(position, low=above)
        return box.narrowed(position, high=at), box.narrowed(position, low=at)


def on_steps(box: Box, steps: dict[int, Steps]) -> Box:
    for position, grid in steps.items():
        box = box.narrowed(position, grid.at_or_above(box.low[position]), grid.at_or_below(box.high[position]))
    return box


class _BoxRows(ConstraintBlock):
    """Keep each parameter in the box, and tie it to its offset. A key is twice its position, or one more."""

    def __init__(self, region: Region) -> None:
        super().__init__(ConstraintId("definition", "parameters", "box"))
        self.region = region

    def initial(self) -> Iterable[Key]:
        region = self.region
        narrowed = np.flatnonzero((region.box.low != region.ranges.low) | (region.box.high != region.ranges.high))
        positions = sorted({*region.basis.parameters, *region.steps, *narrowed.tolist()})
        return [2 * position + side for position in positions for side in (0, 1)]

    def violated(self, x: Floats, among: Mask | None = None) -> Iterator[Key]:
        return iter(())

    def row(self, key: Key) -> Row:
        region, box = self.region, self.region.box
        position, side = divmod(index_below(key, 2 * len(box.low)), 2)
        sign, scale = 2.0 * side - 1, max(box.radius[position], 1e-3 * region.program.variables[position].unit)
        if (position,) not in region.basis.columns:
            return Row.at_most_zero(LinearExpr({position: sign}, -sign * (box.low, box.high)[side][position]), scale)
        offset = (
            LinearExpr({position: 1.0}, -box.middle[position])
            - LinearExpr({region.column((position,)): 1.0}) * box.radius[position]
        )
        return Row.at_most_zero(offset * sign, scale)


class _ProductRows(ConstraintBlock):
    """Each offset e lies from -1 to 1, so every product of factors 1 + e and 1 - e is at least 0.

    For two parameters these are McCormick's envelopes, and for three the convex hull of their products.
    """

    batch = 100

    def __init__(self, region: Region) -> None:
        super().__init__(ConstraintId("definition", "parameters", "products"))
        monomials = [monomial for monomial in region.basis.monomials if len(monomial) > 1]
        implied = {monomial[:at] + monomial[at + 1 :] for monomial in monomials for at in range(len(monomial))}
        self.region = region
        self.rows = [
            Row.at_most_zero(-_bound_factors(region, monomial, signs))
            for monomial in monomials
            if monomial not in implied
            for signs in product((-1.0, 1.0), repeat=len(monomial))
        ]
        self.matrix = np.zeros((len(self.rows), region.stop - region.start))
        for entries, row in zip(self.matrix, self.rows, strict=True):
            entries[row.columns - region.start] = row.values

    def initial(self) -> Iterable[Key]:
        return range(len(self.rows) if len(self.rows) <= self.batch and not self.region.is_tangent else 0)

    def violated(self, x: Floats, among: Mask | None = None) -> Iterator[Key]:
        if not self.region.is_tangent:
            excess = self.matrix @ x[self.region.start : self.region.stop] - 1
            yield from np.argsort(-excess, kind="stable")[: np.count_nonzero(excess > 100 * TOLERANCE)].tolist()

    def row(self, key: Key) -> Row:
        return self.rows[index_below(key, len(self.rows))]


def _bound_factors(region: Region, monomial: Monomial, signs: Sequence[float]) -> LinearExpr:
    """The product of `1 + sign * e` over a monomial's offsets, multiplied out."""
    parts = []
    for picks in product((False, True), repeat=len(monomial)):
        picked = [(at, sign) for at, sign, pick in zip(monomial, signs, picks, strict=True) if pick]
        factor = math.prod(sign for _, sign in picked)
        parts.append(
            LinearExpr({region.column(tuple(at for at, _ in picked)): factor}) if picked else LinearExpr(constant=1.0)
        )
    return LinearExpr.sum(parts)
