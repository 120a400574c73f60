"""The state that the guarantee and objective compilers share."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from taxsolver_cli.arrays import Floats
from taxsolver_cli.compiler.bounds import Bound, gross_revenue, typical_income
from taxsolver_cli.compiler.design import Design
from taxsolver_cli.compiler.effects import Effects, Model
from taxsolver_cli.compiler.program import ConstraintId, LinearExpr, Program
from taxsolver_cli.compiler.records import RecordRows, money_scale
from taxsolver_cli.compiler.shortfalls import Shortfalls, largest_shortfall
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.spec.expressions.expression import Expression


@dataclass(frozen=True)
class Variant:
    """A departure from the spec, for finding out what a conflict rests on."""

    dropped: Collection[ConstraintId] = frozenset()
    """Guarantee bounds and limits that are left out."""
    relaxed: ConstraintId | None = None
    """A bound that may give way. How far it does becomes the only objective."""
    with_objectives: bool = True


@dataclass(eq=False)
class Compilation:
    study: ReformStudy
    model: Model
    variant: Variant
    program: Program
    design: Design
    effects: Effects
    elastic_slack: LinearExpr = field(default_factory=LinearExpr)
    """How far the relaxed bound gives way."""

    def elastic_slack_for(self, constraint_id: ConstraintId, unit: float) -> LinearExpr:
        if constraint_id != self.variant.relaxed:
            return LinearExpr()
        self.elastic_slack = self.program.variable(
            f"easing of {constraint_id.name}.{constraint_id.key}", 0.0, math.inf, unit
        )
        return self.elastic_slack

    @cached_property
    def typical_income(self) -> float:
        return typical_income(self.study)

    @cached_property
    def revenue_unit(self) -> float:
        """About one per cent of revenue."""
        return max(abs(self.study.revenue), gross_revenue(self.study) / 10) / 100

    @cached_property
    def complexity(self) -> LinearExpr:
        return self.design.complexity()

    def add_records(self, bound: Bound, elastic_slack: LinearExpr) -> None:
        if bound.measure == "marginal_rate":
            values, scale = self.effects.marginal, np.broadcast_to(1.0, len(bound.asked))
        else:
            values = self.effects.net_income[bound.level]
            scale = money_scale(self.study.net_income(bound.level), self.typical_income)
        least_elastic_slack = self.program.span(elastic_slack)[0]
        self.program.add(RecordRows(bound, values, scale, elastic_slack, least_elastic_slack))

    def weights(self, covered: np.ndarray | None = None) -> Floats:
        weights = self.study.population.household_weight
        return weights if covered is None else weights * covered

    def poverty_gap(
        self, name: str, line: Expression, worst: float | None, where: Expression | None = None
    ) -> tuple[LinearExpr, float]:
        """A linear expression that can come down to the gap and no lower, and its unit."""
        program, net_income = self.program, self.effects.net_income["household"]
        weights, lines = self.weights(self.study.covered(where, "household")), self.study.read(line, "household", where)
        unit = float((weights * np.abs(lines)).sum()) / 1000 or self.revenue_unit
        if worst is None or worst >= weights.sum():
            return Shortfalls(program, name, net_income, weights, lines, -1.0, unit).expr, unit
        # The k largest shortfalls add up to the least, over all levels, of k times the level plus what exceeds it.
        deepest = max(largest_shortfall(program, net_income, lines, -1.0).max(), 0.0)
        level = program.variable(f"{name}: shortfall of the last household counted", 0.0, deepest, self.typical_income)
        unit *= max(worst / weights.sum(), 1e-3)
        return Shortfalls(program, name, net_income, weights, lines, -1.0, unit, level).expr + level * worst, unit
