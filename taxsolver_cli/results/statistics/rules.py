"""What each rule raises or costs, and what each topic adds to complexity."""

from collections.abc import Mapping

import numpy as np

from taxsolver_cli.law.complexity import parts, rule_complexity
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.responses import PARTICIPATION
from taxsolver_cli.law.simulator import simulators
from taxsolver_cli.law.study import Study
from taxsolver_cli.results.evaluation import Evaluation
from taxsolver_cli.results.statistics.breakdown import TOTAL
from taxsolver_cli.results.statistics.cells import is_enough, is_few
from taxsolver_cli.results.statistics.figures import Figures, texts
from taxsolver_cli.results.statistics.outcome import Outcome
from taxsolver_cli.results.summary import REFORMS
from taxsolver_cli.spec.models.code import REMAINDER


def rule_tables(result: Evaluation, outcome: Outcome) -> dict[str, Figures]:
    laws = {"current": result.study.law if result.kind in REFORMS else result.law or result.study.law}
    laws |= {"reform": result.assessment.law} if result.assessment else {}
    return {
        "revenue_by_rule": _revenue_by_rule(result, outcome, laws),
        "complexity_by_topic": _complexity_by_topic(laws),
    }


def _revenue_by_rule(result: Evaluation, outcome: Outcome, laws: Mapping[str, Law]) -> Figures:
    """A row that is empty without being withheld is unknown, because the rule's parameters are."""
    study = result.study
    totals = {name: study.total(state.tax) for name, state in outcome.states.items()}
    amounts = {"current": _today(result, laws["current"], totals["current"])}
    if result.assessment:
        amounts["reform"] = result.assessment.situation.revenue_by_rule
        totals["reform"] += amounts["reform"].get(PARTICIPATION, 0.0)
    names = sorted(dict.fromkeys(n for state in amounts.values() for n in state), key=lambda n: n == REMAINDER)
    table = {"rule": texts([*names, TOTAL])}
    withheld = np.full(len(names) + 1, not outcome.is_publishable)
    for state, law in laws.items():
        values = np.array([*(amounts[state].get(name, 0.0) for name in names), totals[state]])
        hidden = np.isin(table["rule"], texts(_withheld(study, law, amounts[state]))) | (not outcome.is_publishable)
        table[state] = np.where(hidden, np.nan, values) + 0.0
        withheld |= hidden
    if result.assessment:
        table["change"] = table["reform"] - table["current"]
    table["withheld"] = np.where(withheld, "row", "")
    return table


def _today(result: Evaluation, law: Law, total: float) -> dict[str, float]:
    if law.unstated:
        known = result.record.revenue_by_rule
        return {name: known.get(name, np.nan) for name in law.rules}
    modelled = result.study.modelled_by_household if result.kind in REFORMS else result.current
    assert modelled is not None
    amounts = dict(modelled.revenue_by_rule)
    if abs(rest := total - sum(amounts.values())) > result.study.money_tolerance(total):
        amounts[REMAINDER] = amounts.get(REMAINDER, 0.0) + rest
    return amounts


def _withheld(study: Study, law: Law, amounts: Mapping[str, float]) -> list[str]:
    """The rules that touch too few households, and the smallest other, lest the total give their sum away."""
    reach = {name: 0 for name, value in amounts.items() if name in law.rules and value and not np.isnan(value)}
    for simulator in simulators(law, study.population):
        people = simulator.population
        if not (waiting := [name for name, count in reach.items() if not is_enough(count)]):
            break
        for name in waiting:
            touched = people.sum_by_household(np.abs(simulator.share(simulator.amount(name), law.level(name))))
            reach[name] += int(np.count_nonzero(touched * people.household_weight))
    if amounts.get(REMAINDER) and (modelled := study.modelled_by_household) and not study.law.remainder:
        unexplained = np.abs(study.tax() - modelled.tax) > study.money_tolerance()
        reach[REMAINDER] = int(np.count_nonzero(unexplained))
    hidden = [name for name, count in reach.items() if is_few(count)]
    if hidden:
        others = [name for name, value in amounts.items() if name not in hidden and abs(value) > 0]
        hidden += sorted(others, key=lambda name: abs(amounts[name]))[:1]
    return hidden


def _complexity_by_topic(laws: Mapping[str, Law]) -> Figures:
    """Rules without a topic are added up by their kind. A law with unknown parameters has no score."""
    scores: dict[str, dict[str, float]] = {}
    for state, law in laws.items():
        for name, rule in law.rules.items():
            if not law.unstated and parts(law, name):
                topic = scores.setdefault(rule.topic or law.kind(name).topic, dict.fromkeys(laws, 0.0))
                topic[state] += rule_complexity(law, name)
    table = {"topic": texts([*scores, TOTAL])}
    for state, law in laws.items():
        column = [topic[state] for topic in scores.values()]
        table[state] = np.where(bool(law.unstated), np.nan, [*column, sum(column)])
    return table
