"""Net incomes, taxes and marginal rates under the new law, as functions of its parameters."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from taxsolver_cli.arrays import Floats
from taxsolver_cli.compiler.credits.limit import limit_credits, taxes_inside
from taxsolver_cli.compiler.nonlinear.values import values_of
from taxsolver_cli.compiler.program import Program
from taxsolver_cli.compiler.responses.responding import Responding
from taxsolver_cli.compiler.responses.squares import Squares
from taxsolver_cli.compiler.values import NetIncome, Values
from taxsolver_cli.data.population import Population
from taxsolver_cli.errors import InputError
from taxsolver_cli.law.affine import Affine
from taxsolver_cli.law.matrices import Matrices, build_matrices, linear_part
from taxsolver_cli.law.other_incomes.moved import move_incomes
from taxsolver_cli.law.parameters import Parameter, assign
from taxsolver_cli.law.responses import method_of, responses_of
from taxsolver_cli.law.study import ReformStudy, fingerprint
from taxsolver_cli.spec.models.guarantees import NetIncomeGuarantee
from taxsolver_cli.spec.models.rules import Level


@dataclass(frozen=True, eq=False)
class Effects:
    tax: Values
    """Per household."""
    make_marginal: Callable[[], Values]
    net_income: dict[Level, Values]

    @cached_property
    def marginal(self) -> Values:
        """Per person. For a nonlinear law they are traced only now."""
        return self.make_marginal()


class Model(Protocol):
    """How the parameters act on people. Earnings responses have a model of their own."""

    matrices: Matrices

    def effects(self, program: Program) -> Effects:
        """Called when the Program holds the parameters and nothing else."""


class StaticModel:
    """Everybody keeps the income that they have in `population`."""

    def __init__(self, matrices: Matrices, population: Population) -> None:
        self.matrices, self.population = matrices, population
        inside = {level: Values(tax) for level, tax in taxes_inside(matrices, population).items()}
        self._linear = Values(matrices.tax), Values(matrices.marginal), inside

    def effects(self, program: Program) -> Effects:
        people = self.population
        tax, marginal, inside = limit_credits(program, self.matrices, people) if self.matrices.credits else self._linear
        if (trace := self.matrices.trace) and not self.matrices.is_linear:
            tax = values_of(program, tax.affine, trace.part("tax"))
            inside = {
                level: values_of(program, paid.affine, trace.part("person_tax", level))
                for level, paid in inside.items()
            }
        net: dict[Level, Values] = {
            level: NetIncome(paid, people.income_per(level)) for level, paid in ({"household": tax} | inside).items()
        }
        return Effects(tax, lambda: marginal if self.matrices.is_linear else self._traced_marginal(program), net)

    def _traced_marginal(self, program: Program) -> Values:
        assert self.matrices.trace
        part, untraced = self.matrices.trace.part("marginal"), self.matrices.marginal
        return values_of(program, untraced + linear_part(part, untraced.matrix.shape[1]), part)


class DirectModel:
    """Earnings respond to the parameters, and the extra earnings are taxed at the rate of today's bracket."""

    def __init__(self, study: ReformStudy, static: StaticModel) -> None:
        self.matrices, responses = static.matrices, responses_of(study)
        _require_settled_credits(study, static.matrices)
        # No limit on credits depends on a parameter, so these effects are linear whatever the ranges.
        scratch = Program()
        for column in range(static.matrices.tax.matrix.shape[1]):
            scratch.variable(str(column), 0.0, 1.0)
        self.static = static.effects(scratch)
        self.responding = Responding(responses, self.static.marginal.affine, static.population)

    def effects(self, program: Program) -> Effects:
        responding, static = self.responding, self.static
        squares = Squares(program, responding.rows) if responding.rows.count else None
        # A static net income holds the matrix of the tax.
        net = {level: responding.net_income(old.affine, level, squares) for level, old in static.net_income.items()}
        return Effects(responding.tax(static.tax.affine, "household", squares), static.make_marginal, net)


def _require_settled_credits(study: ReformStudy, matrices: Matrices) -> None:
    sides = (side for c in matrices.credits for side in (c.due, c.claimed, c.due_slope, c.claimed_slope))
    if any(side.matrix.nnz for side in sides):
        name = next(filter(study.draft.is_credit, study.draft.rules))
        cause = (
            f"'{name}' is not refundable, so a marginal rate jumps where the credit stops being used in full, "
            "and the direct method cannot follow that"
        )
        remedy = "Use `method: simulated` or `method: fixed_point`, which model such credits exactly."
        raise InputError(study.reform.problem(("behavior", "method"), cause, remedy))


class SimulatedModel:
    """Earnings respond to the parameters, and are then taxed by the true schedule."""

    def __init__(self, study: ReformStudy, parameters: Sequence[Parameter]) -> None:
        # Imported only now, since most reforms have no responses.
        from taxsolver_cli.compiler.responses.simulated import Simulation

        self.simulation = Simulation(study, parameters, needs_persons(study))
        self.matrices = self.simulation.matrices

    def effects(self, program: Program) -> Effects:
        return Effects(*self.simulation.values(program))


class MovedModel:
    """Incomes are held where a fixed-point iteration has moved them. Marginal rates are read at today's."""

    def __init__(self, study: ReformStudy, parameters: Sequence[Parameter], income: Floats) -> None:
        law, moved, today = move_incomes(study.draft, study.population, income)
        self.matrices = build_matrices(law, parameters, moved, needs_persons(study), today)
        self.moved, self.today = StaticModel(self.matrices, moved), _at_todays_incomes(study, parameters)

    def effects(self, program: Program) -> Effects:
        return replace(self.moved.effects(program), make_marginal=self.today.effects(program).make_marginal)


def needs_persons(study: ReformStudy) -> bool:
    return any(isinstance(g, NetIncomeGuarantee) and g.level != "household" for g in study.spec.guarantees.values())


def starting_model(study: ReformStudy, parameters: Sequence[Parameter]) -> Model:
    """The model that rests on today's incomes alone. For the fixed-point method it is that of the first iteration."""
    if method_of(study) == "simulated":
        return SimulatedModel(study, parameters)
    if study.spec.behavior:
        # Refuses the spec if today's marginal rates are not known.
        responses_of(study)
    static = _at_todays_incomes(study, parameters)
    if study.spec.behavior and (not static.matrices.is_linear or any(p.step for p in parameters)):
        cause = f"the {method_of(study)} method needs a law that is linear in its open parameters, without steps"
        raise InputError(study.reform.problem(("behavior", "method"), cause, "Use `method: simulated`."))
    return DirectModel(study, static) if method_of(study) == "direct" else static


def _at_todays_incomes(study: ReformStudy, parameters: Sequence[Parameter]) -> StaticModel:
    """Built once for all reforms that differ only in ranges, limits, guarantees or objectives."""
    draft, per_person = study.draft, needs_persons(study)
    shape = fingerprint(draft if draft.traced else assign(draft, parameters, [None] * len(parameters)))
    key = shape, tuple(map(draft.rate_source, draft.rules)), tuple(p.name for p in parameters), per_person

    def build() -> StaticModel:
        matrices = build_matrices(draft, parameters, study.population, per_person, may_pack=not study.spec.behavior)
        return StaticModel(matrices, study.population)

    return study.sample.memo.get("model", key, build)


def parameter_units(parameters: Sequence[Parameter], tax: Affine, typical_income: float) -> list[float]:
    """Each parameter's range, unless that is so wide that a small part of it would dwarf any income."""
    sample = tax.select(np.arange(0, tax.shape[0], max(1, tax.shape[0] // 20_000))).matrix
    sizes = np.bincount(sample.indices, np.abs(sample.data), len(parameters))
    counts = np.bincount(sample.indices, minlength=len(parameters))
    units = []
    for parameter, size, count in zip(parameters, sizes, counts, strict=True):
        reach = max(map(abs, parameter.reach)) or 1.0
        sensible = 1.0 if parameter.kind == "rate" else typical_income * count / size if size else reach
        units.append(min(reach, sensible))
    return units
