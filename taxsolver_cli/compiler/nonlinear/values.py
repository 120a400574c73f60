"""Values with a nonlinear part, as the region's current box encloses it."""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from taxsolver_cli import limits
from taxsolver_cli.arrays import Floats, Indices, Mask
from taxsolver_cli.compiler.nonlinear.region import Region
from taxsolver_cli.compiler.nonlinear.undefined import MayBeUndefined
from taxsolver_cli.compiler.program import ConstraintBlock, ConstraintId, Key, LinearExpr, Program, Row, index_below
from taxsolver_cli.compiler.values import Piece, Values, affine_span, affine_span_between, linear_expr, weighted_expr
from taxsolver_cli.errors import InputError, Problem
from taxsolver_cli.law.affine import Affine
from taxsolver_cli.law.symbolic.enclosure import Basis, Encloser, Enclosure
from taxsolver_cli.law.symbolic.taylor import UNBOUNDED
from taxsolver_cli.law.symbolic.trace import TracedPart


class EnclosedValues(Values):
    """A linear part plus a polynomial, give or take an error. Every row gives the reform the benefit of the doubt."""

    is_linear = False
    clusters = 6

    def __init__(self, affine: Affine, region: Region, encloser: Encloser, records: Indices | None = None) -> None:
        super().__init__(affine)
        self.region, self.encloser, self.chosen = region, encloser, records
        self.parameters, self.width = self.width, region.stop
        self.columns = np.arange(region.start, region.stop)
        self._has_terms = bool(affine.matrix.nnz)
        self._table: tuple[Enclosure, Floats] | None = None

    @property
    def table(self) -> Floats:
        enclosure = self.region.enclosure(self.encloser)
        if self._table is None or self._table[0] is not enclosure:
            self._table = enclosure, self._of_chosen(enclosure)
        return self._table[1]

    def _of_chosen(self, enclosure: Enclosure) -> Floats:
        return enclosure.table if self.chosen is None else enclosure.table.take(self.chosen, axis=1)

    def at(self, x: Floats) -> Floats:
        return self.worst(x, 0.0)

    def worst(self, x: Floats, sign: float) -> Floats:
        """A bound is broken for certain only if the kindest value within the error breaks it."""
        basis, start = self.region.basis, self.region.start
        factors = np.full(basis.width, -sign)
        factors[0], factors[1 : basis.terms] = 1.0, x[start : start + basis.terms - 1]
        linear = self.affine(x[: self.parameters]) if self._has_terms else self.affine.offset
        return linear + factors @ self.table

    def _expression(self, polynomial: Floats, errors: Floats) -> LinearExpr:
        return LinearExpr.of(self.columns, np.concatenate([polynomial[1:], -errors[:-1]]), polynomial[0] - errors[-1])

    def expr(self, record: int, sign: float, piece: Piece, limit: float) -> LinearExpr:
        if piece != ():
            raise LookupError(piece)
        entries, terms = self.table[:, record], self.region.basis.terms
        return linear_expr(self.affine, record) * sign + self._expression(sign * entries[:terms], entries[terms:])

    def tangent(self, weights: Floats, x: Floats) -> LinearExpr:
        table, terms = self.table, self.region.basis.terms
        enclosed = self._expression(table[:terms] @ weights, table[terms:] @ np.abs(weights))
        return enclosed + (
            weighted_expr(self.affine, weights) if self._has_terms else float(weights @ self.affine.offset)
        )

    def total(self, weights: Floats, name: str) -> LinearExpr:
        return Total(self.region.program, self, weights, name).variable

    def select(self, records: Indices) -> Values:
        chosen = records if self.chosen is None else self.chosen[records]
        return EnclosedValues(self.affine.select(records), self.region, self.encloser, chosen)

    @cached_property
    def _outline(self) -> tuple[Floats, Floats, Floats]:
        """Over the whole ranges: the centre and radius of the nonlinear part, and a mark of the terms that it has."""
        table = self._of_chosen(self.encloser.over(self.region.ranges))
        marks = np.cos(np.arange(1.0, len(table) - 1) ** 1.5)
        return table[0].copy(), np.abs(table[1:]).sum(axis=0) * (1 + 1e-9), marks @ (table[1:-1] != 0)

    def span(self, program: Program) -> tuple[Floats, Floats]:
        (low, high), (centre, radius, _) = affine_span(self.affine, program), self._outline
        return low + centre - radius, high + centre + radius

    def span_in_box(self, program: Program) -> tuple[Floats, Floats]:
        box, table = self.region.box, self.table
        low, high = affine_span_between(self.affine, box.low, box.high)
        radius = np.abs(table[1:]).sum(axis=0) * (1 + 1e-9)
        return low + table[0] - radius, high + table[0] + radius

    def _patterns(self) -> Indices:
        marks = Values(self.affine).pattern + self._outline[2].round(9)
        return np.searchsorted(np.unique(marks), marks)


class Total(ConstraintBlock):
    """Epigraph variable for a weighted sum. Its one row changes with the box, while the variable stays the same."""

    def __init__(self, program: Program, values: Values, weights: Floats, name: str) -> None:
        super().__init__(ConstraintId("definition", name, "total"))
        self.values, self.weights = values, weights
        ends = [weights * end for end in values.span(program)]
        low, high = np.minimum(*ends).sum(), np.maximum(*ends).sum()
        self.unit = max(np.abs(ends[0] + ends[1]).sum() / 2, (high - low) / 100) / 1000 or 1.0
        margin = 1e-9 * (abs(low) + abs(high))
        self.variable = program.variable(f"{name}: total", low - margin, high + margin, self.unit)
        program.add(self)

    def initial(self) -> Iterable[Key]:
        return (0,)

    def violated(self, x: Floats, among: Mask | None = None) -> Iterator[Key]:
        return iter(())

    def row(self, key: Key) -> Row:
        index_below(key, 1)
        return Row.at_most_zero(self.values.tangent(self.weights, np.zeros(0)) - self.variable, self.unit)


def values_of(program: Program, linear: Affine, part: TracedPart) -> Values:
    """A linear part plus the nonlinear rest of a traced quantity. The first such quantity sets the region's basis."""
    if part.is_linear:
        return Values(linear)
    region = program.region = program.region or Region(program, {}, np.zeros(linear.matrix.shape[1]))
    if not region.basis.parameters:
        use_basis(region, [part])
    if missing := part.reads - set(region.basis.parameters):
        cause = f"{program.variables[min(missing)].name} is nonlinear somewhere, but in nobody's tax in the data"
        raise InputError(Problem(cause, "State that parameter, or use data in which it affects somebody."))
    if (encloser := part.encloser(region.basis)) not in region.enclosers:
        region.enclosers.append(encloser)
        _require_defined(region, encloser)
    return EnclosedValues(linear, region, encloser)


def use_basis(region: Region, parts: list[TracedPart]) -> None:
    """Gives the region the monomials that these nonlinear quantities need, if there are any."""
    if (count := len({position for part in parts for position in part.reads})) > limits.NONLINEAR_PARAMETERS:
        cause = f"tax is not linear in {count:,} parameters, over the limit of {limits.NONLINEAR_PARAMETERS}"
        raise InputError(Problem(cause, "State some of them, or use coarser grids of thresholds."))
    if parts:
        region.use(Basis.of([circuit for part in parts for circuit in part.circuits], region.ranges))


def _require_defined(region: Region, encloser: Encloser) -> None:
    errors = encloser.over(region.ranges).table[region.basis.terms : -1].max(axis=1)
    if len(blamed := np.flatnonzero(~(errors < math.sqrt(UNBOUNDED)))):
        positions = [region.basis.parameters[at] for at in blamed.tolist()]
        raise MayBeUndefined([region.program.variables[position].name for position in positions], positions)
