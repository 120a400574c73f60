"""A conflict in the spec's own words: for `result.json`, `iis.json`, `iis.md` and the terminal."""

from __future__ import annotations

import re
import shlex
from typing import TYPE_CHECKING, Any

import numpy as np

from taxsolver_cli.compiler.bounds import direction
from taxsolver_cli.compiler.guarantees import kind_of
from taxsolver_cli.compiler.program import ConstraintId
from taxsolver_cli.compiler.reform import least_widening
from taxsolver_cli.law.describe import describe, group_members
from taxsolver_cli.law.parameters import open_parameters
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.report.formulas import as_condition, in_words
from taxsolver_cli.report.vocabulary import Vocabulary
from taxsolver_cli.report.words import amount, in_unit, listed, percent, plural, printable
from taxsolver_cli.results.entries import ConflictEntry, ConflictLimit, ConflictSide, Json, WayOut, Who
from taxsolver_cli.spec.expressions.expression import Expression
from taxsolver_cli.spec.models.rules import Level
from taxsolver_cli.spec.models.scenarios import in_scenario

if TYPE_CHECKING:
    from taxsolver_cli.solve.conflicts.concessions import Concession
    from taxsolver_cli.solve.conflicts.conflict import Conflict, Exemption, Record

BREACHES_NAMED = 4
AT_ZERO = "with a net income at or below zero"


def conflict_summary(study: ReformStudy, conflict: Conflict) -> ConflictEntry:
    """It holds no ids."""
    sides, limits, records = conflict.sides.items, conflict.limits, conflict.records
    concessions: dict[str, dict[str, float | str | None]] = {}
    for concession in conflict.concessions:
        if concession.side.key != "rules":
            concessions.setdefault(concession.side.name, {})[concession.side.key] = concession.value
    named = [_side(study.holder(side.name), side) for side in sides]
    for side, worded in zip(sides, named, strict=True):
        worded.text += _breaches_text(conflict, side)
    entry = ConflictEntry(
        guarantees=list(dict.fromkeys(side.guarantee for side in named)),
        minimal=conflict.sides.minimal,
        sides=named,
        concessions=concessions,
        ways_out=[_way_out(study, concession) for concession in conflict.concessions],
        limits=limits and [ConflictLimit(rule=o.name, limit=o.key, text=_limit_text(study, o)) for o in limits.items],
        limits_minimal=bool(limits and limits.minimal),
        who=records and _who(study, records.items, conflict.exemption),
        who_minimal=bool(records and records.minimal),
    )
    if limits:
        entry.widening = least_widening(study)
    if study.scenarios:
        entry.scenarios = list(dict.fromkeys(side.scenario for side in named if side.scenario))
        entry.enough_to_drop = conflict.enough_to_drop
    return entry


def _side(study: ReformStudy, side: ConstraintId) -> ConflictSide:
    entry = ConflictSide(guarantee=study.declared(side.name), bound=side.key, text=side_text(study, side))
    if study.scenario:
        entry.scenario, entry.text = study.scenario, f"{entry.text}, in scenario {study.scenario}"
    return entry


def side_text(study: ReformStudy, side: ConstraintId, names: Vocabulary | None = None) -> str:
    """In the spec's own terms, or with `names` in words."""
    guarantee = study.spec.guarantees[side.name]
    kind = kind_of(guarantee)
    if not guarantee.bounds:
        return kind.subject.format(rules=listed([*map(names.cited if names else str, getattr(guarantee, "rules", ()))]))
    bound = guarantee.bounds[side.key]
    if isinstance(bound, Expression):
        text = in_words(bound, names.name) if names else bound.text
        asked: float | str = text if bound.number is None else bound.number
    else:
        asked = bound
    value = in_unit(asked, kind.bound_unit(side.key))
    subject = f"{'the change in ' if 'change' in side.key else ''}{kind.subject}"
    if guarantee.kind == "mean_change" and guarantee.worst:
        subject += f" of the {percent(guarantee.worst)} who fare worst"
    if guarantee.kind == "losers" and any(guarantee.loss):
        share, money = guarantee.loss
        subject += f" more than {percent(share) if share else in_unit(money, 'money')}"
    if guarantee.kind == "poverty_rate" and guarantee.among:
        subject += f" among {names.name(guarantee.among) if names else guarantee.among}"
    where = getattr(guarantee, "where", None)
    limit = "least" if side.key.startswith("min") else "most"
    sure = f", with {percent(confidence)} confidence" if (confidence := getattr(guarantee, "confidence", None)) else ""
    value += " at all incomes" if getattr(guarantee, "at", None) == "all_incomes" else ""
    if where:
        value += f" {as_condition(where, names.name, 'where')}" if names else f" where {where}"
    return f"{subject} is at {limit} {value}{sure}"


def _breaches_text(conflict: Conflict, side: ConstraintId) -> str:
    parts = []
    for breach in conflict.breaches.get(side, [])[:BREACHES_NAMED]:
        income, rules = f"an income of {amount(round(breach.income, 2))}", listed(breach.rules) or "the law"
        if breach.is_jump:
            parts.append(f"net income {'jumps' if side.key == 'min' else 'drops'} at {income} through {rules}")
        else:
            parts.append(f"the rate at {income} comes from {rules}")
    return f" ({'; '.join(parts)})" if parts else ""


def _limit_text(study: ReformStudy, limit: ConstraintId) -> str:
    if limit.key == "max_loss":
        return "the objective max_loss lets no household at or below zero lose anything"
    if limit.key == "welfare":
        return "the objective welfare needs every household that it counts to have an income"
    if "." not in limit.key:
        value = getattr(study.draft.rules[limit.name], limit.key)
        return f"{limit.name} has {limit.key}: {str(value).lower()}"
    kind, end = limit.key.split(".")
    if kind == "range":
        [p] = (p for p in open_parameters(study.draft) if p.keys and p.name == limit.name)
        shown = (amount if p.kind == "amount" else percent)(p.low if end == "min" else p.high)
        return f"{p.name} is at {'least' if end == 'min' else 'most'} {shown}"
    ends = [
        p.low if end == "min" else p.high
        for p in open_parameters(study.draft)
        if p.rule == limit.name and p.low < p.high and not p.keys
    ]
    values = listed([amount(value) if kind == "amount" else percent(value) for value in dict.fromkeys(ends)])
    return f"the {kind} of {limit.name} is at {'least' if end == 'min' else 'most'} {values or 'its stated value'}"


def _way_out(study: ReformStudy, concession: Concession) -> WayOut:
    # Imported only now, since pages that need no solver use this module's wording.
    from taxsolver_cli.solve.conflicts.concessions import setting_of

    (_, name, key), enough, nearest = concession.side, concession.enough, concession.nearest
    setting = setting_of(concession.side, concession.written) if enough else None
    way = WayOut(
        guarantee=name, bound=key, enough=enough, value=concession.value, text="", nearest=nearest, set=setting
    )
    if concession.blocked_at_zero and not enough:
        way.blocked_at_zero = True
    way.text = way_text(study, way, f"{name}.{key}", "`where`")
    return way


def way_text(study: ReformStudy, way: WayOut, bound: str, where: str) -> str:
    """`bound` and `where` name the bound and that key. It gives no count, since the page shows this sentence too."""
    if way.bound == "rules":
        return f"Drop {way.guarantee}" if way.enough else f"Dropping {way.guarantee} alone is not enough"
    if way.set:
        caveat = "" if way.nearest else " (the search was cut short, so less may do)"
        return f"Ease {bound} to {way.set.removeprefix(f'guarantees.{way.guarantee}.{way.bound}=')}{caveat}"
    if not way.blocked_at_zero:
        return f"No value of {bound} alone is enough"
    level = getattr(study.spec.guarantees[way.guarantee], "level", "household")
    return (
        f"No value of {bound} alone is enough: the cause is {plural(level)} {AT_ZERO}, for whom any percentage "
        f"allows no {'loss' if way.bound.startswith('min') else 'gain'} at all. "
        f"Leave them out with {where}, or use {way.bound}_amount"
    )


def _at(level: Level, records: list[Record]) -> np.ndarray:
    return np.array([record for kind, record in records if kind == level], dtype=np.intp)


def _who(study: ReformStudy, records: list[Record], exemption: Exemption | None) -> Who:
    studies = study.with_its_scenarios
    parts = [
        describe(each, level, found) + (f" in scenario {each.scenario}" if each.scenario else "")
        for each in studies
        for level in reversed(study.law.levels)
        if len(found := _at(in_scenario(level, each.scenario), records))
    ]
    counts = {
        f"{level}s": sum(len(_at(in_scenario(level, each.scenario), records)) for each in studies)
        for level in ("household", "person")
    }
    who = Who(**counts, text="; and ".join(parts) or "nobody in particular")
    if exemption:
        who.exempting = _exemption_text(study, exemption)
    return who


def _exemption_text(study: ReformStudy, exemption: Exemption) -> str:
    (_, name, key), opening = exemption.side, "Exempting just those households from the guarantees on single records"
    guarantee, sign = study.spec.guarantees[name], direction(key)
    text = f"{opening} would allow a reform."
    if exemption.easing:
        bound = guarantee.bounds[key]
        asked = (bound.number or 0.0) if isinstance(bound, Expression) else bound
        needed = in_unit(float(f"{asked + sign * exemption.easing:.4g}"), kind_of(guarantee).bound_unit(key))
        text = (
            f"{opening} is not enough, as others take their place: {name}.{key} would still have to be about {needed}."
        )
    if guarantee.kind == "net_income" and key.startswith("min_change"):
        text += " A `losers` guarantee in front of a looser floor lets the search choose whom to exempt."
    return text


def conflict_records(study: ReformStudy, conflict: Conflict) -> Json:
    """The households and persons behind a conflict, with their ids. Only `iis.json` may hold these."""
    people, found = study.population, dict[str, Any]()
    if study.scenarios:
        found["scenario_records"] = {name: conflict_records(each, conflict) for name, each in study.scenarios.items()}
    for level in reversed(study.law.levels):
        records = _at(in_scenario(level, study.scenario), conflict.records.items if conflict.records else [])
        household = people.household_of(level)[records]
        columns = {"person_id": people.person_ids[records]} if level == "person" else {}
        if level in people.units:
            columns["first_person_id"] = people.person_ids[people.groupings[level].first[records]]
        columns |= {"household_id": people.household_ids[household], "income": study.per(level, people.income)[records]}
        columns |= {"net_current": study.net_income(level)[records], "weight": people.household_weight[household]}
        groups = dict(group_members(study, level)) if len(records) else {}
        found[f"{level}s"] = [
            {key: values[row] for key, values in columns.items()} | {"groups": [g for g in groups if groups[g][record]]}
            for row, record in enumerate(records)
        ]
    return found


def _no_limits(widening: int | None) -> str:
    ranges = f"ranges {widening} times as wide" if widening else "wider ranges"
    return f"None takes part: the conflict remains with {ranges} and no limit on the schedules' shape."


def conflict_sections(conflict: ConflictEntry, named: bool = True) -> list[tuple[str, str, list[tuple[str, str]]]]:
    """Each section's heading, opening sentence and items. An item is a sentence and perhaps a command-line option."""
    why = "They are taken from a looser reform" if conflict.implied_by else "The search was cut short"
    cut = f" {why}, so some may be superfluous."
    opening = "These guarantees cannot hold together."
    opening += " Without any one of them, the others can." if conflict.minimal else cut
    if not conflict.sides:
        opening = "The rules cannot meet their own limits, whatever the guarantees."
    sides = [(f"{side.guarantee}: {side.text}" if named else side.text, "") for side in conflict.sides]
    sections = [("The conflict", opening, sides)]
    if conflict.ways_out:
        ways = [(way.text, f"--set {shlex.quote(way.set)}" if way.set else "") for way in conflict.ways_out]
        ways += [
            (f"Drop scenario {name}", f"--set {shlex.quote(f'scenarios.{name}=null')}")
            for name in conflict.enough_to_drop
        ]
        what = "one bound, in every scenario, or drops one scenario," if conflict.scenarios else "one bound"
        sections.append(("Ways out", f"Each changes {what} and leaves everything else as it is.", ways))
    if conflict.limits is not None:
        opening = "The conflict rests on these limits too, so a wider design may settle it."
        opening += "" if conflict.limits_minimal else cut
        opening = opening if conflict.limits else _no_limits(conflict.widening)
        sections.append(("Limits on the rules", opening, [(limit.text, "") for limit in conflict.limits]))
    if who := conflict.who:
        opening = f"The conflict arises for just {who.text}. iis.json lists them."
        opening += "" if conflict.who_minimal else cut
        exempting = [(who.exempting, "")] if who.exempting else []
        nobody = "Nobody in particular: it does not rest on any one household or person."
        sections.append(("Who is behind it", opening if who.households or who.persons else nobody, exempting))
    return sections


def _escaped(text: str) -> str:
    return re.sub(r"([\\`*\[\]<>&|~#!]|(?<!\w)_|_(?!\w))", r"\\\1", printable(text).replace("\n", " "))


def conflict_markdown(name: str, conflict: ConflictEntry) -> str:
    lines = [f"# No reform exists: {_escaped(name)}"]
    for heading, opening, items in conflict_sections(conflict):
        lines += ["", f"## {heading}", "", _escaped(opening), *([""] if items else [])]
        for text, option in items:
            lines += [
                f"- {_escaped(text)}",
                *(["", "      " + printable(option).replace("\n", " "), ""] if option else []),
            ]
    return re.sub(r"\n{3,}", "\n\n", "\n".join(lines)).rstrip() + "\n"
