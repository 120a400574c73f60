"""Tax, net income and marginal rates after people have responded, to first order around one choice of parameters.

Tax changes for two reasons: the parameters change it at given incomes, and they move incomes, which are taxed at the
marginal rate that applies there. The values at the point itself are exact.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from taxsolver_cli.arrays import Floats, Indices
from taxsolver_cli.data.population import Population
from taxsolver_cli.law.affine import Affine
from taxsolver_cli.law.extensive_margin import ExtensiveMargin
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.matrices import Matrices, build_matrices, linear_part
from taxsolver_cli.law.other_incomes.moved import move_incomes
from taxsolver_cli.law.parameters import Parameter
from taxsolver_cli.law.responses import responses_of
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.law.symbolic.circuit import Box
from taxsolver_cli.law.symbolic.taylor import PointArithmetic
from taxsolver_cli.law.symbolic.trace import Part


class _Point(Box):
    """With a radius of 1, a Taylor model's linear terms are the gradient."""

    @cached_property
    def radius(self) -> Floats:
        return np.ones(len(self.low))


def tangent(matrices: Matrices, part: Part, point: Floats) -> Affine:
    """A part of the matrices, with what they leave to their trace linearised at the point."""
    linear: Affine = getattr(matrices, part)
    if matrices.is_linear or not matrices.trace:
        return linear
    traced, blocks, values = matrices.trace.part(part), [], []
    for circuit in traced.circuits:
        terms = circuit.evaluate(_Point(point, point), PointArithmetic()).terms
        table = np.zeros((len(circuit.space.household), len(point)))
        for monomial in filter(None, terms):
            table[:, monomial[0]] = terms[monomial]
        blocks.append(sparse.csr_array(table))
        values.append(terms[()] - table @ point)
    linear += Affine(sparse.vstack(blocks, format="csr"), np.concatenate(values))
    return linear + linear_part(traced, len(point)) if part == "marginal" else linear


def scaled(affine: Affine, factors: Floats) -> Affine:
    return affine.mixed(sparse.csr_array(sparse.diags_array(factors)))


def added_up(affine: Affine, targets: Indices, count: int) -> Affine:
    size = len(targets)
    return affine.mixed(sparse.csr_array((np.ones(size), (targets, np.arange(size))), shape=(count, size)))


def step_from(affine: Affine, point: Floats) -> Affine:
    """The change since the point."""
    return Affine(affine.matrix, -(affine.matrix @ point))


@dataclass(frozen=True, eq=False)
class Linearisation:
    point: Floats
    tax: Affine
    """Per household, with the tax of those who start or stop working."""
    marginal: Affine
    net_income: dict[str, Affine]


class WorkMatrices:
    """The tax on each earner's work: that of their household less that of its mirror. It is 0 for the others."""

    def __init__(
        self, margin: ExtensiveMargin, draft: Law, parameters: Sequence[Parameter], moved: Population | None = None
    ) -> None:
        self.margin, work = margin, margin.work(moved)
        people, earners, law = work.varied.people, work.earners, work.varied.law(draft)
        both = self.populations = [people, work.mirrors()] if len(earners) else [people]
        self.matrices = [build_matrices(law, parameters, part, trace_credits=True) for part in both]
        mirror = both[-1].household
        shift = people.first_member[people.household[earners]] - both[-1].first_member if len(earners) else None
        self.members = [np.arange(people.persons), *([] if shift is None else [np.arange(len(mirror)) + shift[mirror]])]
        """For everybody in these populations, the person whom they are a copy of."""
        self.earners, self.households, self.persons = earners, people.household[earners], people.persons

    def _difference(self, taxes: Sequence[Affine]) -> Affine:
        own = taxes[0].select(self.households)
        return added_up(own + -taxes[1] if len(taxes) > 1 else own, self.earners, self.persons)

    def at(self, point: Floats) -> Affine:
        return self._difference([tangent(matrices, "tax", point) for matrices in self.matrices])

    def responding(self, point: Floats, earned: Affine) -> Affine:
        """The same, with the tax on what each member earns more as the parameters leave the point."""
        taxes = []
        for matrices, part, persons in zip(self.matrices, self.populations, self.members, strict=False):
            rates = tangent(matrices, "marginal", point)(point) * (part.income != 0)
            extra = added_up(scaled(earned.select(persons), rates), part.household, part.households)
            taxes.append(tangent(matrices, "tax", point) + extra)
        return self._difference(taxes)

    @property
    def reads(self) -> set[int]:
        """The positions of the parameters that it depends on."""
        linear = self._difference([matrices.tax for matrices in self.matrices]).matrix
        traced = (matrices.trace.part("tax").reads for matrices in self.matrices if matrices.trace)
        return set(linear.indices[linear.data != 0].tolist()).union(*traced)


def _participation_tax(today: WorkMatrices, on_work: Affine, point: Floats) -> Affine:
    """The share that comes into work times the tax on that work, by the product rule."""
    margin, income = today.margin, today.margin.people.income
    rate = scaled(today.at(point), 1 / np.where(income > 0, income, 1.0))
    share = margin.sensitivity * (margin.current_rate - rate(point))
    return scaled(on_work, share) + scaled(step_from(rate, point), -margin.sensitivity * on_work(point))


def linearise(
    study: ReformStudy, parameters: Sequence[Parameter], static: Matrices, work: WorkMatrices | None, point: Floats
) -> Linearisation:
    """`static` and `work` are at today's incomes."""
    people, responses, rate = study.population, responses_of(study), tangent(static, "marginal", point)
    income = responses.income_at(rate(point))
    law, moved, today = move_incomes(study.draft, people, income)
    matrices = build_matrices(law, parameters, moved, static.person_tax is not None, today, trace_credits=True)
    marginal, earned = tangent(matrices, "marginal", point), scaled(step_from(rate, point), -responses.sensitivity)
    on_extra = scaled(earned, marginal(point))
    tax = tangent(matrices, "tax", point) + added_up(on_extra, people.household, people.households)
    gross = Affine(earned.matrix, earned.offset + income)
    net = {"household": added_up(gross, people.household, people.households) + -tax}
    if static.person_tax is not None:
        # The tax on extra earnings is put down to the earner, though a joint rule shares it. Only the slope is off.
        own = gross + -(tangent(matrices, "person_tax", point) + on_extra)
        inside = {level: units for level, units in people.groupings.items() if level != "household"}
        net |= {level: added_up(own, units.index, units.count) for level, units in inside.items()}
    if work:
        on_work = WorkMatrices(work.margin, study.draft, parameters, moved).responding(point, earned)
        tax += added_up(_participation_tax(work, on_work, point), people.household, people.households)
    return Linearisation(point, tax, marginal, net)
