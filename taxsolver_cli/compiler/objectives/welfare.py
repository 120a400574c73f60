"""Social welfare: Atkinson's equally distributed equivalent income, or a weighted mean gain."""

import numpy as np

from taxsolver_cli.arrays import Floats
from taxsolver_cli.compiler.bounds import Bound
from taxsolver_cli.compiler.checks import Evaluated
from taxsolver_cli.compiler.compilation import Compilation
from taxsolver_cli.compiler.objectives.kind import ObjectiveKind
from taxsolver_cli.compiler.program import ConstraintId, LinearExpr
from taxsolver_cli.compiler.tangents import Tangents
from taxsolver_cli.errors import InputError, Problem
from taxsolver_cli.law.statistics import equivalent_income
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.spec.models.reform import ObjectiveSpec

POSITIVE_INCOMES = ConstraintId("limit", "objectives", "welfare")
# Each attempt at a cut raises the lowest incomes to an eighth of what the one before did.
RAISED = 1 / 8
# The steepest slope of a cut, as a power of e. Past it no solver's arithmetic holds.
STEEPEST = 18.0


def _shares(study: ReformStudy, objective: ObjectiveSpec) -> Floats:
    """Each household's part in the mean."""
    covered, stated = study.covered(objective.where, "household"), objective.welfare_weights
    weights = study.equivalence.shares(covered)
    if stated is not None:
        weights = study.population.household_weight * study.read(stated, "household", objective.where)
        weights = weights if covered is None else weights * covered
        if (weights < 0).any():
            raise InputError(Problem(f"`{stated}` is negative for some households", "Use 0 or more.", stated.place))
    if not weights.any():
        keys = ("objectives", study.spec.objectives.index(objective))
        raise InputError(study.reform.problem(keys, "welfare counts no household", "Widen `where` or `weights`."))
    return weights / weights.sum()


class _EquivalentIncome(Tangents):
    """`welfare` can rise to the equivalent income, in units of `size`. It is concave, so tangents lie above it."""

    attempts = 12

    def __init__(self, c: Compilation, name: str, objective: ObjectiveSpec, size: float) -> None:
        super().__init__(c.program, ConstraintId("definition", name, "welfare"), c.effects.net_income["household"])
        self.shares, self.aversion = _shares(c.study, objective), objective.aversion or 0.0
        self.scale = c.study.equivalence.ranking_scale * size
        high = self.values.span(c.program)[1]
        if count := np.count_nonzero((high < _least_income(c.study, objective)) & (self.shares > 0)):
            lacking = "no positive" if self.aversion >= 1 else "a negative"
            cause = f"welfare is undefined: {count:,} of the households have {lacking} net income under every reform"
            remedy = "Leave them out with `where: today.net_income > 0`, or use `weights` in place of `aversion`."
            raise InputError(
                c.study.reform.problem(("objectives", c.study.spec.objectives.index(objective)), cause, remedy)
            )
        self.can_gain = (high > 0) & (self.shares > 0)
        self.welfare = c.program.variable(name, 0.0, 1.001 * float(self.shares @ (np.maximum(high, 0.0) / self.scale)))

    def cut(self, at: Floats, attempt: int) -> tuple[Floats, LinearExpr]:
        """The slope at an income near zero is too steep to solve with, so the tangent is taken a little higher."""
        incomes, weights = at / self.scale, np.zeros(len(at))
        if self.can_gain.any():
            least = max(RAISED ** (attempt + 1), np.exp(-STEEPEST / self.aversion)) * (
                self.shares @ np.abs(incomes) or 1.0
            )
            incomes = np.maximum(incomes, least) * self.can_gain
            relative = incomes[self.can_gain] / equivalent_income(incomes, self.shares, self.aversion)
            weights[self.can_gain] = relative**-self.aversion
        return -weights * self.shares / self.scale, self.welfare

    def attempts_at(self, x: Floats) -> int:
        """Once no income is raised, further attempts give the same cut."""
        incomes = self.values.at(x) / self.scale
        lowest = incomes[self.can_gain].min(initial=np.inf) / (self.shares @ np.abs(incomes) or 1.0)
        return 1 + sum(lowest < RAISED**attempt for attempt in range(1, self.attempts))


def _least_income(study: ReformStudy, objective: ObjectiveSpec) -> float:
    return study.money_unit if (objective.aversion or 0.0) >= 1 else 0.0


def positive_incomes(study: ReformStudy) -> Bound | None:
    """Equivalent income is undefined below zero, and from an aversion of 1 at zero too, so `welfare` forbids it."""
    least = np.full(study.population.households, -np.inf)
    for objective in (objective for objective in study.spec.objectives if objective.aversion):
        least = np.maximum(least, np.where(_shares(study, objective) > 0, _least_income(study, objective), -np.inf))
    if not (covered := np.isfinite(least)).any():
        return None
    amounts = np.maximum(least, 0.0), np.zeros(len(least)), np.ones(len(least))
    return Bound(POSITIVE_INCOMES, "net_income", "money", "household", covered, -1.0, *amounts)


def _expr(c: Compilation, name: str, objective: ObjectiveSpec) -> tuple[LinearExpr, float]:
    study, values, shares = c.study, c.effects.net_income["household"], _shares(c.study, objective)
    if objective.welfare_weights is not None:
        return values.total(-shares, name) + float(shares @ study.net_income()), c.typical_income / 100
    per_money = shares / study.equivalence.ranking_scale
    size = float(per_money @ np.abs(study.net_income())) or c.typical_income
    if not objective.aversion:
        return values.total(-per_money, name), size / 10
    return _EquivalentIncome(c, name, objective, size).welfare * -size, size / 10


def _achieved(a: Evaluated, objective: ObjectiveSpec) -> float:
    study, shares = a.study, _shares(a.study, objective)
    if objective.welfare_weights is not None:
        return float(shares @ (a.net_income() - study.net_income()))
    return equivalent_income(a.net_income() / study.equivalence.ranking_scale, shares, objective.aversion or 0.0)


KIND = ObjectiveKind("welfare", "has higher welfare", "money", _expr, _achieved)
