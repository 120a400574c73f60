"""Which rules follow earnings, and which are known only from columns of the data."""

from collections.abc import Iterable

from taxsolver_cli.law.law import Law, expressions_in
from taxsolver_cli.spec.expressions.expression import BUILT_INS, RULE_PREFIX
from taxsolver_cli.spec.models.code import REMAINDER
from taxsolver_cli.spec.models.rules import FormulaRule


def names_reached(law: Law, names: Iterable[str]) -> set[str]:
    """These names and all that they read, also through other rules."""
    seen: set[str] = set()
    while new := law.names_behind(names) - seen:
        seen |= new
        names = [read for rule in law.rules_behind(new) for read in _read_by(law, rule)]
    return seen


def sources(law: Law, names: Iterable[str]) -> set[str]:
    """The columns and built-ins behind these names of variables, groups and `rule.NAME`s."""
    seen = names_reached(law, names)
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
    return not read.isdisjoint(law.moving_names)


def untraceable(law: Law) -> list[str]:
    """The rules that rest on columns of which the spec does not say how they move with earnings."""
    read = {name: sources(law, base.names) for name in law.rules if (base := law.kind(name).base)}
    return [
        name
        for name, names in read.items()
        if names - {*BUILT_INS, *law.unit_sizes} and not follows_earnings(law, names)
    ]


def unfollowed(law: Law) -> list[str]:
    """What keeps its amount when an income is varied, although it may well depend on that income.

    These are the remainder, and each formula that does not read income but has a `marginal` or is a bare column.
    """
    formulas, columns = law.rules_of(FormulaRule), untraceable(law)
    found = []
    for name, rule in formulas.items():
        size = rule.tax or rule.benefit
        assert size is not None
        is_column = name in columns and size.text.strip() in sources(law, size.names)
        if rule.marginal is None:
            found += [name] * is_column
        elif rule.marginal.number != 0 and not follows_earnings(law, sources(law, size.names)):
            found.append(name)
    return found + [REMAINDER] * bool(law.remainder)


def traceable_part(law: Law) -> Law:
    """Without the remainder, and without marginal rates that were stated for the observed incomes only."""
    formulas = {name: rule.edited({"marginal"}) for name, rule in law.rules_of(FormulaRule).items()}
    return law.with_rules({**law.rules, **formulas})
