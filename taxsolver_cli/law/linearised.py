"""Tax as a function of a code's unknown parameters, linearised at a point, and what the data determines there."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from taxsolver_cli.arrays import Floats, Mask
from taxsolver_cli.data.population import Population
from taxsolver_cli.law.affine import Affine
from taxsolver_cli.law.identify import Undetermined, loose_directions, undetermined, without_arbitrary
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.matrices import Matrices, build_matrices, linear_part
from taxsolver_cli.law.parameters import Parameter
from taxsolver_cli.law.simulator import Taxes
from taxsolver_cli.law.symbolic.circuit import Box
from taxsolver_cli.law.symbolic.taylor import PointArithmetic
from taxsolver_cli.law.symbolic.trace import TracedPart

# A slope is what is left of terms that cancel if it is this small beside their size.
CANCELLED = 1e-13
# The ends of an interval are found to this share of the parameter's range, and given to this many digits.
RESOLUTION, DIGITS = 1e-10, 8


class TaxFunction:
    """Each household's tax at any values of the parameters. For a linear law the tangent is the same everywhere."""

    def __init__(self, law: Law, parameters: Sequence[Parameter], population: Population) -> None:
        self.law, self.parameters, self.population = law, parameters, population
        self.matrices = build_matrices(law, parameters, population)
        self.linear = _with_unused_credits(self.matrices, population)
        trace = None if self.matrices.is_linear else self.matrices.trace
        self.rest = trace.part("tax") if trace else None

    @property
    def nonlinear(self) -> list[str]:
        """The names of the parameters in which tax is not linear."""
        return [self.parameters[at].name for at in sorted(self.rest.reads)] if self.rest else []

    @property
    def needs_search(self) -> bool:
        """Whether one linear fit is not enough. Open thresholds must also be kept in order."""
        return bool(self.rest) or any(p.step or (p.keys and not p.is_named) for p in self.parameters)

    def __call__(self, values: Floats, households: Mask | None = None) -> Floats:
        """With `households`, the result holds only those."""
        tax = self.linear(values) if households is None else self.linear(values)[households]
        if self.rest is None or self.rest.is_linear:
            return tax
        parts, start = [], 0
        for circuit in self.rest.circuits:
            chosen = None if households is None else households[start : start + circuit.households]
            start += circuit.households
            if count := circuit.households if chosen is None else int(chosen.sum()):
                model = circuit.evaluate(Box(values, values), PointArithmetic(), chosen)
                parts.append(np.broadcast_to(model.terms[()], count))
        return tax + np.concatenate(parts) if parts else tax

    def tangent(self, values: Floats) -> Affine:
        return self.linear + _tangent(self.rest, values) if self.rest else self.linear

    def marginal_slopes(self, values: Floats) -> sparse.csr_array:
        """How each person's marginal rate moves with the parameters."""
        marginal, trace = self.matrices.marginal, self.matrices.trace
        if trace and self.rest:
            marginal += linear_part(trace.part("marginal"), len(values)) + _tangent(trace.part("marginal"), values)
        return marginal.matrix


def _with_unused_credits(matrices: Matrices, people: Population) -> Affine:
    """The limit on credits is traced with a nonlinear law. In a linear one, no unknown parameter may affect it."""
    unused = np.zeros(people.persons)
    for credits in matrices.credits:
        units = people.groupings[credits.level]
        due = credits.due.offset + units.total(unused) * units.is_first
        unused += (credits.claimed.offset - due.clip(0)).clip(0)
    return replace(matrices.tax, offset=matrices.tax.offset + people.sum_by_household(unused))


def _tangent(part: TracedPart, values: Floats) -> Affine:
    # Slopes come out per radius of the box. A power of two loses no digit.
    radius = np.ldexp(1.0, np.frexp(values)[1] - 8)
    box, blocks, levels = Box(values - radius, values + radius), [], []
    for circuit in part.circuits:
        model, count = circuit.evaluate(box, PointArithmetic()), len(circuit.space.household)
        levels.append(np.broadcast_to(model.terms[()], count))
        columns, least = [(np.zeros(0, np.intp), np.zeros(0))] * len(values), CANCELLED * model.size
        for (position,), factor in (term for term in model.terms.items() if term[0]):
            rows = np.flatnonzero(np.abs(factors := np.broadcast_to(factor, count)) > least)
            columns[position] = rows, factors[rows] / box.radius[position]
        starts = np.cumsum([0, *(len(rows) for rows, _ in columns)])
        rows, slopes = map(np.concatenate, zip(*columns, strict=True))
        blocks.append(sparse.csc_array((slopes, rows, starts), shape=(count, len(values))).tocsr())
    matrix = blocks[0] if len(blocks) == 1 else sparse.vstack(blocks, format="csr")
    return Affine(matrix, np.concatenate(levels) - matrix @ values)


def flat_interval(tax: TaxFunction, values: Floats, position: int, noise: Floats) -> tuple[float, float]:
    """The values of one parameter around its own at which nobody's tax differs by more than `noise`."""
    parameter, level = tax.parameters[position], tax(values)

    def differing(value: float, among: Mask) -> Mask:
        moved, found = values.copy(), np.zeros_like(among)
        moved[position] = value
        found[among] = ~(np.abs(tax(moved, among) - level[among]) <= noise[among])
        return found

    def end(outer: float) -> float:
        # Only the households that differ at the outer end are followed, so the last steps cost next to nothing.
        while (among := differing(outer, np.ones(len(level), bool))).any():
            inner = float(values[position])
            while abs(outer - inner) > RESOLUTION * (parameter.high - parameter.low):
                if (middle := (inner + outer) / 2) in (inner, outer):
                    break
                if (found := differing(middle, among)).any():
                    outer, among = middle, found
                else:
                    inner = middle
            outer = inner
        return outer

    return end(parameter.low), end(parameter.high)


def without_slope(tangent: sparse.csr_array, parameters: Sequence[Parameter]) -> list[int]:
    """The parameters with a range in which a small change moves nobody's tax, such as the threshold of a jump."""
    moves = np.bincount(tangent.indices[tangent.data != 0], minlength=len(parameters)) > 0
    return [at for at, p in enumerate(parameters) if not moves[at] and 0 < p.high - p.low < np.inf]


def held(parameters: Sequence[Parameter], values: Floats, positions: Sequence[int]) -> list[Parameter]:
    """With those at these positions stated."""
    return [replace(p, low=values[at], high=values[at]) if at in positions else p for at, p in enumerate(parameters)]


@dataclass(frozen=True, eq=False)
class Identification:
    """What the data determines around one fit. For a nonlinear law, a distant fit might be just as good."""

    tax: TaxFunction
    values: Floats
    loose: Floats
    """Its columns are the changes to the parameters that alter nobody's tax."""
    undetermined: list[Undetermined]
    intervals: dict[int, tuple[float, float]]
    """For the threshold of a jump: the data shows only that it lies between two records."""

    @property
    def known(self) -> list[float | None]:
        return [None if row.any() else value for row, value in zip(self.loose, self.values.tolist(), strict=True)]

    def without_arbitrary(self, taxes: Taxes, unknown_rules: Sequence[str]) -> Taxes:
        if not self.loose.shape[1]:
            return taxes
        return without_arbitrary(taxes, unknown_rules, self.tax.marginal_slopes(self.values), self.loose)


def identify(tax: TaxFunction, values: Floats, noise: Floats) -> Identification:
    """`noise` is the change in each household's tax that counts as none."""
    parameters, matrix = tax.parameters, tax.tangent(values).matrix
    flat = {at: flat_interval(tax, values, at, noise) for at in without_slope(matrix, parameters) if tax.rest}
    enclosed = [at for at, (low, high) in flat.items() if parameters[at].low < low and high < parameters[at].high]
    loose = loose_directions(matrix, held(parameters, values, enclosed))
    found = [
        replace(item, reason=_flat_reason(parameters[item.position], *flat[item.position]))
        if item.position in flat
        else item
        for item in undetermined(matrix, parameters, loose)
    ]
    intervals = {at: (_short(flat[at][0]), _short(flat[at][1])) for at in enclosed}
    return Identification(tax, values, loose, found, intervals)


def _short(value: float) -> float:
    return float(f"{value:.{DIGITS}g}")


def _flat_reason(parameter: Parameter, low: float, high: float) -> str:
    """It gives no end of the interval, since that is one record's income and the page shows this sentence."""
    if (low, high) == (parameter.low, parameter.high):
        return "nobody's tax depends on it anywhere in its range"
    end = "top" if high == parameter.high else "bottom"
    return f"the data bounds it on one side only, and every value from there to the {end} of its range fits as well"
