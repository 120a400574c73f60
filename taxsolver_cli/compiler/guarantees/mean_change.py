"""Bounds on a group's mean change in net income, or a floor on that of its worst-faring share (a CVaR)."""

from collections.abc import Iterator

from taxsolver_cli.arrays import Floats
from taxsolver_cli.compiler.bounds import POINT, direction
from taxsolver_cli.compiler.checks import Check, Evaluated, check_statistic
from taxsolver_cli.compiler.compilation import Compilation
from taxsolver_cli.compiler.guarantees.kind import GuaranteeKind
from taxsolver_cli.compiler.program import ConstraintId, LinearExpr
from taxsolver_cli.compiler.tangents import Tangents
from taxsolver_cli.errors import InputError
from taxsolver_cli.law.statistics import mean_change_weights
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.spec.models.guarantees import MeanChangeGuarantee


def _base(study: ReformStudy, name: str, guarantee: MeanChangeGuarantee) -> tuple[Floats, Floats]:
    """Net incomes before, and the weights of the covered households."""
    before, covered = study.net_income(against=guarantee.against), study.covered(guarantee.where, "household")
    weight = study.population.household_weight * (1.0 if covered is None else covered)
    if weight.any() and weight @ (before > 0 if guarantee.worst else before) <= 0:
        cause = f"the households that '{name}' covers have no positive net income, so a change is no share of it"
        remedy = "Cover more households, or bound their tax in money with a `revenue` guarantee and the same `where`."
        raise InputError(study.reform.problem(("guarantees", name, "where"), cause, remedy))
    return before, weight


class _WorstShare(Tangents):
    """The mean of the worst share is the least of the means of all such shares."""

    def __init__(self, c: Compilation, side: ConstraintId, guarantee: MeanChangeGuarantee, floor: LinearExpr) -> None:
        super().__init__(c.program, side, c.effects.net_income["household"], room=1.0)
        (self.before, self.weight), self.share, self.floor = (
            _base(c.study, side.name, guarantee),
            guarantee.worst,
            floor,
        )

    def cut(self, at: Floats, attempt: int) -> tuple[Floats, LinearExpr]:
        return -mean_change_weights(self.before, at, self.weight, self.share), self.floor + 1.0


def _add_rows(c: Compilation, name: str, guarantee: MeanChangeGuarantee) -> None:
    before, weight = _base(c.study, name, guarantee)
    for side, asked in c.sides(name, guarantee):
        slack, sign = c.elastic_slack_for(side, POINT), direction(side.key)
        if not weight.any():
            continue
        if guarantee.worst:
            _WorstShare(c, side, guarantee, -slack + asked)
        else:
            weights = sign * mean_change_weights(before, before, weight)
            growth = c.effects.net_income["household"].total(weights, f"{name}.{side.key}")
            c.program.require(side, growth - sign * (1 + asked) - slack, POINT, 1.0)


def _check(a: Evaluated, name: str, guarantee: MeanChangeGuarantee) -> Iterator[Check]:
    (before, weight), after = _base(a.study, name, guarantee), a.net_income()
    if not weight.any():
        return check_statistic(a, name, guarantee, None)
    change = mean_change_weights(before, after, weight, guarantee.worst) @ (after - before)
    return check_statistic(a, name, guarantee, float(change))


KIND = GuaranteeKind("the mean change in net income", "share", _add_rows, _check)
