"""Laws that are valid, but probably do not do what their author expects."""

import ast
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from taxsolver_cli.arrays import Floats
from taxsolver_cli.compiler.bounds import stated_bounds
from taxsolver_cli.errors import InputError
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.matrices import terms
from taxsolver_cli.law.other_incomes.moved import move_incomes
from taxsolver_cli.law.parameters import Parameter, open_parameters, positions_by_rule
from taxsolver_cli.law.simulator import Simulator, simulate, simulators
from taxsolver_cli.law.study import ReformStudy, Study, fingerprint
from taxsolver_cli.report.words import amount, counted
from taxsolver_cli.spec.expressions.expression import RULE_PREFIX
from taxsolver_cli.spec.models.rules import DeductionRule, FormulaRule

# A marginal rate that moves less than this over a cent of income follows a curve, and has met no kink.
NOTICEABLE = 1e-4


def trap_warnings(study: Study) -> list[str]:
    law = study.draft if isinstance(study, ReformStudy) else study.law

    def on_the_data() -> list[str]:
        found: list[str] = []
        # A rule that is undefined for somebody is refused where the run needs it.
        for warnings in (_missed_tax(study), unusable_credits(study, law), _negative_deductions(study, law)):
            with suppress(InputError):
                found += warnings
        return found

    found = study.sample.memo.get("traps", (fingerprint(study.law), fingerprint(law)), on_the_data)
    orphaned = _orphaned_rates(study) if isinstance(study, ReformStudy) else ()
    return [*found, *_scaled_deductions(law), *_mixed_periods(law), *orphaned]


def _missed_tax(study: Study) -> Iterator[str]:
    if (
        not study.code.spec.data.observes_tax
        or not study.law.rules
        or (modelled := study.modelled_by_household) is None
    ):
        return
    observed, by_rules = study.tax(), modelled.tax
    missed = study.total(np.abs(observed - by_rules))
    if missed > study.total(np.abs(observed)) + study.total(study.allowed_residual(study.money_tolerance())):
        yield (
            f"Today's rules yield {amount(study.total(by_rules))} where {amount(study.revenue)} is observed. They miss "
            f"the households' tax by {amount(missed)} in all, which is more than its size. Check that tax, income and "
            "rules are for the same period and in the same unit, and that tax is positive."
        )


def unusable_credits(study: Study, law: Law) -> Iterator[str]:
    """The non-refundable credits whose claimants owe no tax that they could lower, whatever the open parameters."""
    if law.traced:
        # Such rules have no extremes to read off their ranges. The law is looked at again once it is solved.
        return
    waiting = [name for name in law.rules if law.is_credit(name) and law.parent_schedule(name) == name]
    parameters, claimed = open_parameters(law), set()
    for simulator in simulators(law, study.population):
        if not waiting:
            return
        owes = {}
        for level in law.credit_levels:
            due = (_utmost(simulator, name, parameters, 1.0) for name in law.due_at(level) if not law.is_credit(name))
            per_person = sum(due, np.zeros(simulator.population.persons))
            owes[level] = simulator.population.groupings[level].total(per_person) > study.money_tolerance()
        claims = {name: _utmost(simulator, name, parameters, -1.0) > 0 for name in waiting}
        claimed |= {name for name in waiting if claims[name].any()}
        waiting = [name for name in waiting if not (claims[name] & owes[law.level(name)]).any()]
    for name in (name for name in waiting if name in claimed):
        level = law.level(name)
        yield (
            f"Nobody can use the credit {name}: it is not refundable, and none of its claimants owes tax under a "
            f"`brackets` rule at `level: {level}`{'' if level == 'person' else ' or inside it'}, which is all that it "
            f"can lower. Make it refundable, or levy the tax per {level}."
        )


def _utmost(simulator: Simulator, name: str, parameters: list[Parameter], sign: float) -> Floats:
    """Per person, the most that a rule can levy, or for a sign of -1 pay out."""
    total = np.zeros(simulator.population.persons)
    for position, quantity in terms(simulator, name, positions_by_rule(parameters)):
        low, high = (1.0, 1.0) if position is None else parameters[position].reach
        values = sign * simulator.pairs.per_person(quantity.value)
        # An unknown parameter has no ends, and infinity times 0 is undefined.
        total += values * np.where(values > 0, min(high, 1e30), max(low, -1e30))
    return total


def _negative_deductions(study: Study, law: Law) -> Iterator[str]:
    for name, rule in law.rules_of(DeductionRule).items():
        if (rule.amount.number or -1) > 0:
            continue
        count = 0
        for scope in simulators(law, study.population):
            claimants = scope.members_of([*law.rules[rule.schedule].applies_to, *rule.applies_to], rule.level)
            values = scope.population.groupings[rule.level].pick(scope.values(rule.amount, rule.level, claimants))
            count += int((values < -study.money_tolerance()).sum())
        if count:
            yield (
                f"Deduction {name} is negative for {counted(count, rule.level)}, so it adds to the input of "
                f"{rule.schedule} and can tax those who have no income. If that is not meant, write "
                f"`amount: max({rule.amount}, 0)`."
            )


def _scaled_deductions(law: Law) -> Iterator[str]:
    for name, rule in law.rules_of(DeductionRule).items():
        if rule.scale != 1:
            yield (
                f"The scale on deduction {name} multiplies the tax saved, not the amount deducted: above 100% it can "
                f"pay out more than {rule.schedule} levies. To try other amounts, sweep its `amount`."
            )


def _mixed_periods(law: Law) -> Iterator[str]:
    """A monthly formula or deduction that reads a yearly amount, with no 12 in it to convert that."""
    sizes = {name: rule.amount for name, rule in law.rules_of(DeductionRule).items()}
    sizes |= {name: size for name, rule in law.rules_of(FormulaRule).items() if (size := rule.tax or rule.benefit)}
    for name, size in sizes.items():
        rule = law.rules[name]
        yearly = [read for read in size.names if read in ("income", "household_income") or law.is_income_column(read)]
        yearly += [read for read in size.names if read.startswith(RULE_PREFIX)]
        converts = any(getattr(node, "value", None) == rule.periods for node in ast.walk(size.tree))
        if rule.period != "year" and yearly and not converts:
            yield (
                f"Rule {name} is per {rule.period}, so `{size}` is multiplied by {rule.periods:g}, but {yearly[0]} is "
                f"yearly. For that of one {rule.period}, write `{yearly[0]} / {rule.periods:g}`."
            )


def _orphaned_rates(study: ReformStudy) -> Iterator[str]:
    today, new = study.law, study.spec.rules
    for name in today.rules:
        if (
            name in study.draft.rules
            and name not in new
            and (source := today.rate_source(name)) != name
            and source in new
        ):
            yield (
                f"Rule {name} keeps today's rates, although {source}, from which it takes them, is replaced. For it "
                f"to follow, state it again under `rules` with `rates_from: {source}`."
            )


def kinks_just_above_incomes(study: ReformStudy, law: Law) -> Iterator[str]:
    """A search that may move a kink can meet a bound on marginal rates by putting it a hair past a record's income."""
    guarantees = study.spec.guarantees.items()
    bounded = {name: g for name, g in guarantees if g.kind == "marginal_rate" and g.at != "all_incomes"}
    if not bounded:
        return
    people = study.population
    try:
        rates = simulate(*move_incomes(law, people, people.income + 2 * study.money_tolerance())).marginal
    except InputError:
        # A law may be undefined at incomes that nobody has, and advice must not cost the reform.
        return
    for name, guarantee in bounded.items():
        outside = np.zeros(people.persons, dtype=bool)
        for bound in stated_bounds(study, name, guarantee, "person", "share"):
            outside |= (bound.sign * (rates - bound.limit) > NOTICEABLE) & (bound.covered is None or bound.covered)
        if count := np.count_nonzero(outside):
            yield (
                f"Guarantee {name} only just holds: {counted(int(count), 'person')} would be outside it with a cent "
                "more income. Give it `at: all_incomes`, or give the open parameters a `step`."
            )
