"""The whole of a stated law as one tax group meets it: a piecewise-linear function per input, and a lump sum."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from taxsolver_cli.law.describe import group_members
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.study import Study
from taxsolver_cli.spec.models.code import REMAINDER
from taxsolver_cli.spec.models.rules import Level

MOST_GROUPS = 200


@dataclass(eq=False)
class Consolidated:
    """Rates by (level, input), as the change of rate at each threshold. None stands for "from the very start"."""

    law: Law
    groups: set[str]
    lump_sum: dict[Level, float]
    changes: dict[tuple[Level, str], dict[float | None, float]] = field(default_factory=dict)
    apart: list[str] = field(default_factory=list)

    def applies(self, name: str) -> bool:
        return self.groups.issuperset(self.law.rules[name].applies_to)

    def change(self, level: Level, input: str, threshold: float | None, by: float) -> None:
        changes = self.changes.setdefault((level, input), {})
        changes[threshold] = changes.get(threshold, 0.0) + by


def consolidate(study: Study) -> list[dict[str, Any]]:
    """One entry for each combination of the rules' groups that occurs, the largest first."""
    law, members = study.law, dict(group_members(study))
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
    total = Consolidated(law, groups, dict.fromkeys(law.levels, 0.0))
    for name, rule in law.rules.items():
        if not total.applies(name) or law.parent_schedule(name) != name:
            continue
        if not (rule.refundable and law.kind(name).consolidate(total, name)):
            total.apart += [name, *filter(total.applies, law.reliefs(name))]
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
