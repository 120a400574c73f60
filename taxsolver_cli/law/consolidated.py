"""The whole of a stated law as one tax group meets it: a piecewise-linear function per input, and a lump sum."""

import ast
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from taxsolver_cli.law.describe import group_members
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.simulator import stated
from taxsolver_cli.law.study import Study
from taxsolver_cli.spec.models.code import REMAINDER
from taxsolver_cli.spec.models.rules import BenefitRule, BracketsRule, DeductionRule, ExemptionRule, Level

MOST_GROUPS = 200


@dataclass(eq=False)
class _Sum:
    """Rates by (level, input), as the change of rate at each threshold. None stands for "from the very start"."""

    changes: dict[tuple[Level, str], dict[float | None, float]] = field(default_factory=dict)
    lump_sum: dict[Level, float] = field(default_factory=lambda: {"person": 0.0, "household": 0.0})
    apart: list[str] = field(default_factory=list)

    def change(self, level: Level, input: str, threshold: float | None, by: float) -> None:
        changes = self.changes.setdefault((level, input), {})
        changes[threshold] = changes.get(threshold, 0.0) + by


def consolidate(study: Study) -> list[dict[str, Any]]:
    """One entry for each combination of the rules' groups that occurs, the largest first."""
    law, members = study.law, group_members(study)
    used = list(dict.fromkeys(group for rule in law.rules.values() for group in rule.applies_to))
    kind = np.zeros(study.population.persons, np.intp)
    for group in used:
        kind = np.unique(2 * kind + members[group], return_inverse=True)[1]
    _, first, counts = np.unique(kind, return_index=True, return_counts=True)
    entries = []
    for index in np.argsort(-counts, kind="stable")[:MOST_GROUPS].tolist():
        groups = [group for group in used if members[group][first[index]]]
        entries.append({"groups": groups, "persons": int(counts[index]), **_for_groups(law, set(groups))})
    return entries


def _for_groups(law: Law, groups: set[str]) -> dict[str, Any]:
    total = _Sum()

    def applies(name: str) -> bool:
        return groups.issuperset(law.rules[name].applies_to)

    for name, rule in law.rules.items():
        if not applies(name) or law.parent_schedule(name) != name:
            continue
        if not rule.refundable:
            total.apart += [name, *filter(applies, law.reliefs(name))]
        elif isinstance(rule, BracketsRule):
            _add_schedule(total, law, name, applies)
        elif not (isinstance(rule, BenefitRule) and _add_benefit(total, rule)):
            total.apart.append(name)
    functions = [
        {"input": input, "level": level, "brackets": brackets}
        for (level, input), changes in total.changes.items()
        if (brackets := _brackets(changes))
    ]
    return {
        "schedules": functions,
        "lump_sum": total.lump_sum,
        "other_rules": total.apart + ([REMAINDER] if law.remainder else []),
    }


def _brackets(changes: dict[float | None, float]) -> list[dict[str, float | None]]:
    brackets, rate = [], 0.0
    for threshold in sorted(changes, key=lambda edge: -np.inf if edge is None else edge):
        if abs(changes[threshold]) > 1e-12:
            rate += changes[threshold]
            brackets.append({"threshold": threshold, "rate": round(rate, 12) + 0.0})
    return brackets


def _add_schedule(total: _Sum, law: Law, name: str, applies: Callable[[str], bool]) -> None:
    rule = law.schedule(name)
    deducted, shift, exempt = "", 0.0, []
    for relief_name in filter(applies, law.reliefs(name)):
        relief = law.rules[relief_name]
        if relief.scale != 1 or (isinstance(relief, DeductionRule) and relief.level != rule.level):
            total.apart.append(relief_name)
        elif isinstance(relief, ExemptionRule):
            exempt.append((relief.start, relief.end))
        elif isinstance(relief, DeductionRule) and relief.amount.number is None:
            deducted += f" - ({relief.amount})"
        elif isinstance(relief, DeductionRule):
            shift += relief.amount.number or 0.0
    binds_loosely = deducted and not isinstance(rule.input.tree, ast.Name | ast.Call | ast.BinOp)
    input = f"({rule.input}){deducted}" if binds_loosely else f"{rule.input}{deducted}"
    rates, before = [0.0, *map(stated, law.rules[law.rate_source(name)].values)], 0.0
    for edge in sorted({*rule.edges, *(end for pair in exempt for end in pair)}):
        is_exempt = any(start <= edge < end for start, end in exempt)
        rate = 0.0 if is_exempt else rates[np.searchsorted(rule.edges, edge, side="right")] * stated(rule.scale)
        total.change(rule.level, input, edge + shift, rate - before)
        before = rate


def _add_benefit(total: _Sum, rule: BenefitRule) -> bool:
    """False for a tapered amount per something, which is a product of two inputs."""
    scale, per, taper = stated(rule.scale), rule.per.number, rule.phase_out
    if per is None:
        if taper is None:
            total.change(rule.level, rule.per.text, None, -stated(rule.amount) * scale)
        return taper is None
    full = stated(rule.amount) * per
    if taper and taper.rate and full <= 0:
        return True
    total.lump_sum[rule.level] -= full * scale
    if taper:
        width = taper.end - taper.start if taper.end is not None else full / stated(taper.rate)
        total.change(rule.level, taper.input.text, taper.start, scale * full / width)
        total.change(rule.level, taper.input.text, taper.start + width, -scale * full / width)
    return True
