"""The state that the guarantee and objective compilers share."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from taxsolver_cli.arrays import Floats
from taxsolver_cli.compiler.bounds import Bound, gross_revenue
from taxsolver_cli.compiler.design import Design
from taxsolver_cli.compiler.effects import Effects, Model
from taxsolver_cli.compiler.program import ConstraintId, LinearExpr, Program
from taxsolver_cli.compiler.records import RecordRows
from taxsolver_cli.compiler.values import Values
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.spec.models.guarantees import AnyGuarantee


@dataclass(frozen=True)
class Variant:
    """A departure from the spec, for finding out what a conflict rests on."""

    dropped: Collection[ConstraintId] = frozenset()
    """Guarantee bounds and limits that are left out."""
    relaxed: ConstraintId | None = None
    """A bound that gets an elastic slack variable, the same in every scenario, which becomes the only objective."""
    with_objectives: bool = True


@dataclass(eq=False)
class Compilation:
    """A Program under construction, with what the guarantees and objectives build their rows from.

    `effects.tax.total(weights(), name)`, for example, is revenue as a linear expression in the open parameters.
    """

    study: ReformStudy
    model: Model
    variant: Variant
    program: Program
    design: Design
    effects: Effects
    elastic_slack: LinearExpr = field(default_factory=LinearExpr)
    """How far the relaxed bound gives way."""
    scenarios: dict[str, "Compilation"] = field(default_factory=dict)
    """Each shares this one's Program and design, and has a study, a model and effects of its own."""

    def sides(self, name: str, guarantee: AnyGuarantee) -> Iterator[tuple[ConstraintId, float]]:
        """The bounds of a guarantee on one figure, but for those that the variant drops."""
        for key, asked in guarantee.bounds.items():
            assert isinstance(asked, float)
            if (side := ConstraintId("guarantee", name, key)) not in self.variant.dropped:
                yield side, asked

    def elastic_slack_for(self, constraint_id: ConstraintId, unit: float) -> LinearExpr:
        """The variable by which this bound may be exceeded; 0 unless the variant relaxes it."""
        if constraint_id._replace(name=self.study.declared(constraint_id.name)) != self.variant.relaxed:
            return LinearExpr()
        if self.study.scenario:
            return self.elastic_slack
        self.elastic_slack = self.program.variable(
            f"easing of {constraint_id.name}.{constraint_id.key}", 0.0, math.inf, unit
        )
        return self.elastic_slack

    @property
    def typical_income(self) -> float:
        return self.study.typical_income

    @cached_property
    def revenue_unit(self) -> float:
        """About one per cent of revenue."""
        return max(abs(self.study.revenue), gross_revenue(self.study) / 10) / 100

    @cached_property
    def complexity(self) -> LinearExpr:
        return self.design.complexity()

    def add_records(self, bound: Bound, values: Values, scale: Floats, elastic_slack: LinearExpr | None) -> None:
        """A row for each covered record. By default the variant says whether the bound is dropped or relaxed."""
        if bound.constraint_id in self.variant.dropped:
            return
        if elastic_slack is None:
            unit = 2**-6 if bound.unit == "share" else self.typical_income / 64
            elastic_slack = self.elastic_slack_for(bound.constraint_id, unit)
        self.program.add(RecordRows(bound, values, scale, elastic_slack, self.program.span(elastic_slack)[0]))

    def weights(self, covered: np.ndarray | None = None) -> Floats:
        weights = self.study.population.household_weight
        return weights if covered is None else weights * covered
