"""What each person earns and pays under a new law."""

from dataclasses import replace

from taxsolver_cli.arrays import Floats
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.other_incomes.moved import move_incomes
from taxsolver_cli.law.responses import behavior_of, method_of, responses_of
from taxsolver_cli.law.simulator import Taxes, simulate
from taxsolver_cli.law.study import ReformStudy, Study

RESPONSES = "(earnings responses)"


def static_situation(study: Study, law: Law) -> Taxes:
    """Everybody keeps today's income."""
    return simulate(law, study.population)


def true_situation(study: Study, law: Law, income: Floats) -> Taxes:
    """The schedule as it would be applied to these incomes. Only the groups stay as they are today."""
    return simulate(*move_incomes(law, study.population, income))


def modelled_situation(study: ReformStudy, law: Law, income: Floats | None = None) -> Taxes:
    """In the terms of the spec's own model. `income` is what a fixed-point iteration held incomes at."""
    static = static_situation(study, law)
    if income is not None:
        return replace(true_situation(study, law, income), marginal=static.marginal)
    if method_of(study) != "direct":
        return static
    income = responses_of(study).income_at(static.marginal)
    extra = (income - static.income) * static.marginal
    revenue = static.revenue_by_rule | {RESPONSES: float(study.population.weight @ extra)}
    return Taxes(income, static.tax + extra, static.marginal, revenue_by_rule=revenue)


def remaining_step(study: ReformStudy, law: Law, income: Floats) -> Floats:
    """From these incomes to those that the law calls forth, with each rate read at today's income."""
    return responses_of(study).income_at(simulate(law, study.population).marginal) - income


def damped(study: ReformStudy, income: Floats, step: Floats) -> Floats:
    return income + behavior_of(study).damping * step
