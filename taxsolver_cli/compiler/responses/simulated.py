"""The simulated method: incomes respond to the parameters, and are then taxed by the true schedule."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from taxsolver_cli import limits
from taxsolver_cli.arrays import Floats
from taxsolver_cli.compiler.nonlinear.region import Region
from taxsolver_cli.compiler.nonlinear.values import values_of
from taxsolver_cli.compiler.program import Program
from taxsolver_cli.compiler.responses.linearised import LinearisedValues
from taxsolver_cli.compiler.responses.responding import Responding
from taxsolver_cli.compiler.values import Values
from taxsolver_cli.errors import InputError
from taxsolver_cli.law.affine import Affine
from taxsolver_cli.law.counterparts import values_today
from taxsolver_cli.law.linearisation import Linearisation, WorkMatrices, linearise, tangent
from taxsolver_cli.law.matrices import build_matrices, linear_part
from taxsolver_cli.law.parameters import Parameter
from taxsolver_cli.law.responses import extensive_margin, responses_of
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.law.symbolic.enclosure import Basis
from taxsolver_cli.law.symbolic.responding import RespondingTrace
from taxsolver_cli.law.symbolic.trace import TracedPart
from taxsolver_cli.spec.models.rules import FormulaRule

# Tax per household, marginal rates on request, and net incomes by level.
Parts = tuple[Values, Callable[[], Values], dict[str, Values]]


class Simulation:
    """A small design is enclosed over boxes, for a global search with a proof.

    A large one, and one in which people start or stop working, is only linearised.
    """

    def __init__(self, study: ReformStudy, parameters: Sequence[Parameter], per_person: bool) -> None:
        _require_stated_formulas(study)
        self.study, self.parameters, self.responses = study, parameters, responses_of(study)
        people = study.population
        self.matrices = build_matrices(study.draft, parameters, people, per_person, trace_credits=True)
        self.levels = list(people.groupings) if per_person else ["household"]
        margin = extensive_margin(study)
        self.work = WorkMatrices(margin, study.draft, parameters) if margin else None
        self.nonlinear = self._nonlinear()
        """The positions of the parameters that move incomes, or in which the law itself is not linear."""
        count = len(self.nonlinear)
        is_small = count <= limits.RESPONDING_PARAMETERS and people.persons * count**2 <= limits.RESPONDING_SIZE
        self.is_enclosed = is_small and not self.work
        self._known: list[Linearisation] = []

    def _nonlinear(self) -> tuple[int, ...]:
        matrices, responds = self.matrices, self.responses.sensitivity != 0
        found = set(matrices.marginal.matrix[np.flatnonzero(responds)].indices.tolist())
        if matrices.trace and not matrices.is_linear:
            rates = matrices.trace.part("marginal")
            found |= matrices.trace.part("tax").reads | rates.reads
            found |= {position for columns in rates.linear for position in columns if position is not None}
        return tuple(sorted(found | self.work.reads if self.work else found))

    @cached_property
    def start(self) -> Floats:
        """Where the search begins: today's law, with marginal rates as near to today's as the design allows."""
        study, parameters = self.study, self.parameters
        point = values_today(study.law, study.draft, parameters)
        if self.matrices.is_linear and self.nonlinear:
            fitted = Responding(self.responses, tangent(self.matrices, "marginal", point), study.population)
            point[list(self.nonlinear)] = fitted.least_response()[list(self.nonlinear)]
        return point.clip([p.low for p in parameters], [p.high for p in parameters])

    def values(self, program: Program) -> Parts:
        if not self.nonlinear:
            fixed = self.at(self.start)
            net = {level: Values(fixed.net_income[level]) for level in self.levels}
            return Values(fixed.tax), lambda: Values(fixed.marginal), net
        region = program.region = program.region or Region(program, {}, self.start)
        region.today = self.start
        return self._enclosed(region) if self.is_enclosed and not region.linearised else self._linearised(region)

    @cached_property
    def _traced(self) -> tuple[RespondingTrace, dict[str, TracedPart]]:
        trace = RespondingTrace(self.study.draft, self.parameters, self.study.population, self.responses)
        return trace, {level: trace.net_income(level) for level in self.levels}

    @property
    def traced_parts(self) -> list[TracedPart]:
        trace, net = self._traced
        return [trace.part("tax"), *net.values()]

    def _enclosed(self, region: Region) -> Parts:
        trace, net = self._traced
        circuits = [c for part in self.traced_parts for c in part.circuits if c.nodes]
        if circuits and not region.basis.parameters:
            region.use(Basis.of(circuits, region.ranges))

        def values(part: TracedPart) -> Values:
            return values_of(region.program, linear_part(part, len(self.parameters)), part)

        net_income = {level: values(part) for level, part in net.items()}
        return values(trace.part("tax")), lambda: values(trace.part("marginal")), net_income

    def _linearised(self, region: Region) -> Parts:
        if not region.basis.parameters:
            # Guarantees on other incomes than people's own still take a nonlinear law's slopes from its trace.
            offsets = () if self.matrices.is_linear else tuple((position,) for position in self.nonlinear)
            region.use(Basis(offsets, self.nonlinear))
        region.linearised |= set(self.nonlinear)

        def values(pick: Callable[[Linearisation], Affine]) -> Values:
            return LinearisedValues(region, lambda point: pick(self.at(point)))

        def net_income(level: str) -> Values:
            return values(lambda found: found.net_income[level])

        net = {level: net_income(level) for level in self.levels}
        return values(lambda found: found.tax), lambda: values(lambda found: found.marginal), net

    def at(self, point: Floats) -> Linearisation:
        """The last few are kept. The linear parameters move no income, so they need no linearisation of their own."""
        held = list(self.nonlinear)
        for known in self._known:
            if (np.abs(known.point[held] - point[held]) <= 1e-15 * (1 + np.abs(point[held]))).all():
                return known
        self._known = [linearise(self.study, self.parameters, self.matrices, self.work, point.copy()), *self._known[:2]]
        return self._known[0]


def _require_stated_formulas(study: ReformStudy) -> None:
    for name, rule in study.draft.rules_of(FormulaRule).items():
        if rule.marginal is not None and name in study.draft.traced:
            cause = f"'{name}' reads open parameters, so it cannot follow a `marginal` of its own as incomes move"
            raise InputError(study.draft.problem(name, ("marginal",), cause, "Leave `marginal` out of that rule."))
