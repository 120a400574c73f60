"""Bounds on a group's mean change in net income, or a floor on that of its worst-faring share (a CVaR)."""

from collections.abc import Iterator

import numpy as np

from taxsolver_cli.arrays import Floats, Indices
from taxsolver_cli.compiler.bounds import POINT, direction
from taxsolver_cli.compiler.checks import Check, Evaluated, check_statistic
from taxsolver_cli.compiler.compilation import Compilation
from taxsolver_cli.compiler.guarantees.kind import GuaranteeKind
from taxsolver_cli.compiler.program import LinearExpr, Program
from taxsolver_cli.compiler.shortfalls import Shortfalls
from taxsolver_cli.compiler.values import Piece, Values
from taxsolver_cli.errors import InputError
from taxsolver_cli.law.statistics import Ranking, mean_change_weights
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


class _Scaled(Values):
    """Each record's value times a factor of 0 or more."""

    def __init__(self, values: Values, factors: Floats) -> None:
        self.values, self.factors = values, factors
        self.records, self.width, self.is_linear = values.records, values.width, values.is_linear

    def at(self, x: Floats) -> Floats:
        return self.values.at(x) * self.factors

    def worst(self, x: Floats, sign: float) -> Floats:
        return self.values.worst(x, sign) * self.factors

    def expr(self, record: int, sign: float, piece: Piece, limit: float) -> LinearExpr:
        return self.values.expr(record, sign, piece, limit / self.factors[record]) * self.factors[record]

    def tangent(self, weights: Floats, x: Floats) -> LinearExpr:
        return self.values.tangent(weights * self.factors, x)

    def select(self, records: Indices) -> Values:
        return _Scaled(self.values.select(records), self.factors[records])

    def span(self, program: Program) -> tuple[Floats, Floats]:
        low, high = self.values.span(program)
        return low * self.factors, high * self.factors

    def _patterns(self) -> Indices:
        return self.values.pattern


def _worst_growth(c: Compilation, name: str, before: Floats, weight: Floats, share: float) -> LinearExpr:
    """A hypograph of the worst share's mean of net income after over before, by Rockafellar and Uryasev's formula.

    That mean is the most, over all levels, of the level less the mean shortfall from it divided by the share.
    """
    weight = weight * (before > 0)
    growth = _Scaled(c.effects.net_income["household"], np.divide(1, before, out=0.0 * before, where=weight > 0))
    # The best level is the quantile at that share, so it lies between the quantiles of the two ends.
    ends = (Ranking(end[weight > 0], weight[weight > 0]) for end in growth.span(c.program))
    low, high = (float(ranking.at(np.array([share]))[0]) for ranking in ends)
    drop = c.program.variable(f"{name}: level of the last household counted", 0.0, high - low, 10 * POINT)
    weights, line = weight / (share * weight.sum()), np.full(len(weight), high)
    return -drop + high - Shortfalls(c.program, name, growth, weights, line, -1.0, 1.0, drop).expr


def _add_rows(c: Compilation, name: str, guarantee: MeanChangeGuarantee) -> None:
    before, weight = _base(c.study, name, guarantee)
    for side, asked in c.sides(name, guarantee):
        slack, sign = c.elastic_slack_for(side, POINT), direction(side.key)
        if not weight.any():
            continue
        if guarantee.worst:
            growth = -_worst_growth(c, f"guarantee {name}", before, weight, guarantee.worst)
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
