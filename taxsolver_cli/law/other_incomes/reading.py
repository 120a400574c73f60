"""Which rules follow earnings, and which are known only from columns of the data."""

from collections.abc import Iterable
from dataclasses import replace

from taxsolver_cli.law.law import Law, expressions_in
from taxsolver_cli.law.parameters import edited
from taxsolver_cli.spec.expressions.expression import BUILT_INS, RULE_PREFIX, Expression
from taxsolver_cli.spec.models.rules import BenefitRule, BracketsRule, FormulaRule


def sources(law: Law, names: Iterable[str]) -> set[str]:
    """The columns and built-ins behind these names of variables, groups and `rule.NAME`s."""
    seen: set[str] = set()
    while new := law.names_behind(names) - seen:
        seen |= new
        names = [read for rule in law.rules_behind(new) for read in _read_by(law, rule)]
    read = {name for name in seen - {*law.variables, *law.groups} if not name.startswith(RULE_PREFIX)}
    return {"income" if law.is_income_column(name) else name for name in read}


def _read_by(law: Law, name: str) -> list[str]:
    if name not in law.rules:
        return []
    names = [read for expression in expressions_in(law.rules[name]) for read in expression.names]
    return [
        *names,
        *law.rules[name].applies_to,
        *(RULE_PREFIX + other for other in (law.parent_schedule(name), *law.reliefs(name))),
    ]


def rule_sources(law: Law) -> set[str]:
    return sources(law, (RULE_PREFIX + name for name in law.rules))


def follows_earnings(law: Law, read: set[str]) -> bool:
    return not read.isdisjoint({"income", "household_income", *law.moves_with_income})


def _base(law: Law, name: str) -> Expression | None:
    """What the rule's amount rises or falls with. A benefit that is never withdrawn has nothing of the kind."""
    rule = law.rules[name]
    if isinstance(rule, FormulaRule):
        return rule.tax or rule.benefit
    if isinstance(rule, BenefitRule):
        return rule.phase_out.input if rule.phase_out else None
    return rule.input if isinstance(rule, BracketsRule) else None


def untraceable(law: Law) -> list[str]:
    """The rules that rest on columns of which the spec does not say how they move with earnings."""
    read = {name: sources(law, base.names) for name in law.rules if (base := _base(law, name))}
    return [name for name, names in read.items() if names - set(BUILT_INS) and not follows_earnings(law, names)]


def traceable_part(law: Law) -> Law:
    """Without the remainder, and without marginal rates that were stated for the observed incomes only."""
    rules = {n: edited(rule, {"marginal"}) if isinstance(rule, FormulaRule) else rule for n, rule in law.rules.items()}
    return replace(law, rules=rules, remainder=None)
