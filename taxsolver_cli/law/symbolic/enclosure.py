"""Taylor models of a whole population as one table, and their reuse from a box in the boxes inside it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from taxsolver_cli import limits
from taxsolver_cli.arrays import Floats, Indices, Mask
from taxsolver_cli.law.symbolic.circuit import Box, Circuit
from taxsolver_cli.law.symbolic.taylor import BoxArithmetic, Monomial, PointArithmetic, TaylorModel, TooManyProducts

# A taper on income after tax multiplies three parameters: itself, a rate and an allowance.
HIGHEST_DEGREE = 3
# The allowance for floating-point error, as a share of the amounts that went into a number: some 4,500 roundings.
ROUNDING = 1e-12
KEPT_BYTES, KEPT_BOXES = 500_000_000, 64


@dataclass(frozen=True)
class Basis:
    """The columns of an enclosure: the constant, the monomials, an error for each parameter, and the allowance."""

    monomials: tuple[Monomial, ...]
    parameters: tuple[int, ...]
    """The positions of the nonlinear parameters."""

    @classmethod
    def of(cls, circuits: Sequence[Circuit], box: Box) -> "Basis":
        """With products of as high a degree as the limit on their number allows."""
        parameters = tuple(sorted(frozenset().union(*(circuit.output.reads for circuit in circuits))))
        for degree in range(HIGHEST_DEGREE, 1, -1):
            arithmetic = BoxArithmetic(degree, len(parameters) + limits.PRODUCTS)
            try:
                found = {m for c in circuits for m in c.evaluate(box, arithmetic, c.nobody).terms if len(m) > 1}
            except TooManyProducts:
                continue
            if len(found) <= limits.PRODUCTS:
                return cls((*((at,) for at in parameters), *sorted(found, key=lambda m: (len(m), m))), parameters)
        return cls(tuple((at,) for at in parameters), parameters)

    @cached_property
    def degree(self) -> int:
        return max(map(len, self.monomials), default=1)

    @cached_property
    def columns(self) -> dict[Monomial, int]:
        return {monomial: column for column, monomial in enumerate(((), *self.monomials))}

    @property
    def terms(self) -> int:
        return 1 + len(self.monomials)

    @property
    def width(self) -> int:
        return self.terms + len(self.parameters) + 1

    def at(self, offsets: Floats) -> Floats:
        """The monomials where the nonlinear parameters are these many radii from the middle of their box."""
        by_position = dict(zip(self.parameters, offsets.tolist(), strict=True))
        return np.array([np.prod([by_position[at] for at in monomial]) for monomial in self.monomials])

    def change(self, outer: Box, inner: Box) -> Floats:
        """The matrix that rewrites polynomials about the middle of one box as polynomials about another's."""
        radius = np.where(outer.radius > 0, outer.radius, np.inf)
        shift, shrink = ((inner.middle - outer.middle) / radius).tolist(), (inner.radius / radius).tolist()
        matrix = np.zeros((self.terms, self.terms))
        for monomial, row in self.columns.items():
            for picks in product((False, True), repeat=len(monomial)):
                factor = 1.0
                for at, stays in zip(monomial, picks, strict=True):
                    factor *= shrink[at] if stays else shift[at]
                matrix[row, self.columns[tuple(at for at, stays in zip(monomial, picks, strict=True) if stays)]] += (
                    factor
                )
        return matrix

    def fill(self, table: Floats, model: TaylorModel, with_errors: bool) -> None:
        """Writes a model into a table of zeros."""
        errors = dict(zip(self.parameters, table[self.terms : -1], strict=True))
        for monomial, factor in model.terms.items():
            if monomial in self.columns:
                table[self.columns[monomial]] = factor
            elif with_errors:
                errors.get(monomial[0], table[self.terms])[:] += np.abs(factor)
        if with_errors:
            for position, error in model.errors.items():
                errors.get(position, table[self.terms])[:] += error
            table[-1] = ROUNDING * model.size


@dataclass(frozen=True, eq=False)
class Enclosure:
    """Throughout the box, each record's value is within its errors and allowance of its polynomial."""

    box: Box
    table: Floats
    """A row for each column of the basis, and a column for each record."""
    unsettled: Mask
    """The households with an error. For the others the polynomial is exact, and so in every box inside this one."""


class Encloser:
    """Encloses one quantity, traced in chunks of households. Only what no known box has settled is worked out."""

    def __init__(
        self, circuits: Sequence[Circuit], basis: Basis, plain: Callable[[Floats], Floats] | None = None
    ) -> None:
        """`plain` gives the same quantity at a point, by the plain evaluator."""
        self.circuits, self.basis, self.plain = circuits, basis, plain
        self.starts = np.cumsum([0, *(circuit.households for circuit in circuits)])
        owners = (circuit.space.household + start for circuit, start in zip(circuits, self.starts, strict=False))
        self.household: Indices = np.concatenate(list(owners))
        self.work = 0
        """How many times a node has been worked out for a household."""
        self._kept: list[Enclosure] = []

    def over(self, box: Box) -> Enclosure:
        known = [enclosure for enclosure in self._kept if enclosure.box.contains(box)]
        outer = min(known, key=lambda enclosure: np.count_nonzero(enclosure.unsettled), default=None)
        if outer and box.contains(outer.box):
            return outer
        terms, arithmetic = self.basis.terms, BoxArithmetic(self.basis.degree)
        if outer is None:
            table = self._evaluate(box, arithmetic, None)
        else:
            table = np.zeros_like(outer.table)
            np.matmul(self.basis.change(outer.box, box).T, outer.table[:terms], out=table[:terms])
            table[-1] = outer.table[-1]
            if outer.unsettled.any():
                table[:, outer.unsettled[self.household]] = self._evaluate(box, arithmetic, outer.unsettled)
        unsettled = np.zeros(self.starts[-1], bool)
        unsettled[self.household[table[terms:-1].any(axis=0)]] = True
        return self._keep(Enclosure(box, table, unsettled), outer)

    def tangent(self, box: Box) -> Enclosure:
        """The linearisation at the middle of the box. It encloses nothing, except in a box of one point."""
        table = self._evaluate(box, arithmetic := PointArithmetic(), None)
        if arithmetic.met_near_tie and self.plain and not box.radius[list(self.basis.parameters)].any():
            table[0] = self.plain(box.middle)
        return Enclosure(box, table, np.zeros(0, bool))

    def jumps(self, position: int, low: float, high: float) -> Floats:
        """The values of a parameter in this range at which somebody's amount is known to jump."""
        known = [circuit.jumps[position] for circuit in self.circuits if position in circuit.jumps]
        return np.concatenate(
            [[], *(at[np.searchsorted(at, low) : np.searchsorted(at, high, "right")] for at in known)]
        )

    def _evaluate(self, box: Box, arithmetic: BoxArithmetic, households: Mask | None) -> Floats:
        count = len(self.household) if households is None else np.count_nonzero(households[self.household])
        table, filled = np.zeros((self.basis.width, count)), 0
        for circuit, start in zip(self.circuits, self.starts, strict=False):
            chosen = None if households is None else households[start : start + circuit.households]
            records = len(circuit.space.household) if chosen is None else int(chosen[circuit.space.household].sum())
            if records:
                model, part = circuit.evaluate(box, arithmetic, chosen), table[:, filled : filled + records]
                self.basis.fill(part, model, not isinstance(arithmetic, PointArithmetic))
                filled += records
                self.work += records * len(circuit.nodes)
        return table

    def _keep(self, enclosure: Enclosure, used: Enclosure | None) -> Enclosure:
        """The first is the widest and always stays. Of the others, those used longest ago go first."""
        if used and used is not self._kept[0]:
            self._kept.remove(used)
            self._kept.append(used)
        self._kept.append(enclosure)
        most = max(2, min(KEPT_BOXES, KEPT_BYTES // max(enclosure.table.nbytes, 1)))
        del self._kept[1 : max(1, len(self._kept) - most + 1)]
        return enclosure
