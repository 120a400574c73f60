"""The page of a reform that cannot exist."""

import json

import numpy as np

from taxsolver_cli.law.describe import group_members
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.report.conflict import AT_ZERO, conflict_sections, way_text
from taxsolver_cli.report.html import guarantees, summaries, wording
from taxsolver_cli.report.html.blocks import Block, Items, Page, Section, Text, bullets
from taxsolver_cli.report.vocabulary import Vocabulary
from taxsolver_cli.report.words import listed, money, plural, quoted, readable, whole
from taxsolver_cli.results.entries import ConflictEntry, Json, Proof, Who
from taxsolver_cli.results.precision import rough
from taxsolver_cli.results.result import Result
from taxsolver_cli.results.statistics.cells import is_enough
from taxsolver_cli.spec.models.rules import Level

RECORDS_FILE = "iis.json"
FIFTHS = (0.2, 0.4, 0.6, 0.8)


def conflict_page(result: Result, study: ReformStudy, conflict: ConflictEntry) -> Page:
    sections = []
    for title, opening, sentences in conflict_sections(reworded(study, conflict), named=False):
        sections.append(Section(title, [Text(opening), *([Items(sentences)] if sentences else [])]))
    sections.insert(1, Section("Who is behind it", _who(result, study, conflict.who)))
    sections.append(summaries.small_print(result.record.data, result.record.warnings, summaries.LIMITS))
    verdict = [_cause(result, study, conflict), _way_out(conflict), _proof(result.record.proof)]
    return Page(
        "Tax reform", result.record.name, result.record.status, result.record.status.label, verdict, [], sections
    )


def _label(study: ReformStudy, name: str) -> str:
    return wording.spoken(name, study.spec.guarantees[name].label)


def _scenarios(names: list[str]) -> str:
    return f"the scenario{'s' if len(names) > 1 else ''} {listed([quoted(wording.spoken(name)) for name in names])}"


def reworded(study: ReformStudy, conflict: ConflictEntry) -> ConflictEntry:
    """The conflict with labels in place of the spec's names, and without the records behind it."""
    conflict = conflict.model_copy(update={"who": None}, deep=True)
    for side in conflict.sides:
        label = _label(study, side.guarantee) + (f", in {_scenarios([side.scenario])}" if side.scenario else "")
        side.text = f"{label}. {guarantees.asked_text(study, side.guarantee, side.bound)}."
    for way in conflict.ways_out:
        text = way_text(study, way, f"{quoted(_label(study, way.guarantee))} ({readable(way.bound)})", quoted("where"))
        dropped = text.replace(f" {way.guarantee}", f" {quoted(_label(study, way.guarantee))}", 1)
        way.text = f"{dropped if way.bound == 'rules' else text}."
    names = Vocabulary.of(study.law, study.draft)
    for limit in conflict.limits or ():
        limit.text = f"{wording.sentence_case(readable(names.with_labels(limit.text)))}."
    return conflict


def _cause(result: Result, study: ReformStudy, conflict: ConflictEntry) -> str:
    names = [quoted(_label(study, name)) for name in conflict.guarantees]
    at_rest = " at today's incomes" if result.record.is_iterated else ""
    at_rest += f" once {_scenarios(conflict.scenarios)} must be met too" if conflict.scenarios else ""
    if not names:
        return "No reform exists, because the limits set on its rules contradict each other."
    return f"No reform within this design can meet {listed(names)}{' together' if len(names) > 1 else ''}{at_rest}."


def _way_out(conflict: ConflictEntry) -> str:
    if enough := sum(way.enough for way in conflict.ways_out):
        ways = "one such way out is" if enough == 1 else f"{enough} such ways out are"
        return f"Easing a single bound would settle it: {ways} given below."
    if any(way.blocked_at_zero for way in conflict.ways_out):
        return f"No percentage would settle it, because of those {AT_ZERO}: see below."
    if conflict.ways_out:
        return "Easing any one of these bounds is not enough; several must give, or the design must be widened."
    return "No way out was worked out." if conflict.sides else "Those limits must be loosened first."


def _proof(proof: Proof) -> str:
    if proof.kind == "none":
        return "The conflict is the solver's finding for the households in the data; no proof of it is stored."
    return (
        "A stored proof establishes the conflict for the households in the data, and can be checked without a solver."
    )


def _who(result: Result, study: ReformStudy, who: Who | None) -> list[Block]:
    """A conflict nearly always rests on a handful of records, so only a wide class that holds them is described."""
    if not who:
        return []
    records = json.loads(result.files.get(RECORDS_FILE, b"{}"))
    found = {level: records[f"{level}s"] for level in study.law.levels[::-1] if records.get(f"{level}s")}
    per_level = {level: len(rows) for level, rows in found.items()}
    per_level |= {"household": who.households, "person": who.persons}
    counts = [wording.how_many(count, level) for level, count in per_level.items() if count]
    if not counts:
        return [Text("Nobody in particular: the conflict does not rest on any one household or person.")]
    classes = [text for level, rows in found.items() if (text := _wider_class(study, level, rows))]
    opening = f"It takes {listed(counts)} in the data to bring the conflict about, though others may do so too."
    note = f"Single records are not described here. {RECORDS_FILE} lists them, for those who may see the data."
    opening = f"{opening} {who.exempting.replace('`', '')}".rstrip()
    return [Text(opening), *bullets(classes), Text(note, "note")]


def _wider_class(study: ReformStudy, level: Level, records: list[Json]) -> str | None:
    """Their shared groups and the fifths of income that they span, if enough others are in that class too."""
    people, members = study.population, group_members(study, level)
    income, own = study.per(level, people.income), [record["income"] for record in records]
    edges = [rough(edge) for edge in np.quantile(income, FIFTHS)]
    low = max((edge for edge in edges if edge <= min(own)), default=-np.inf)
    high = min((edge for edge in edges if edge > max(own)), default=np.inf)
    shared = [name for name, mask in members.items() if not mask.all() and all(name in r["groups"] for r in records)]
    ends = [f"{word} {whole(end)}" for word, end in (("at least", low), ("under", high)) if np.isfinite(end)]
    for groups in (shared, []):
        alike = np.logical_and.reduce([(income >= low) & (income < high), *(members[name] for name in groups)])
        households = len(np.unique(people.household_of(level)[alike]))
        names = listed([quoted(Vocabulary.of(study.law).name(name)) for name in groups]) if groups else ""
        traits = [f"in the group{'s' if len(groups) > 1 else ''} {names}"] if groups else []
        traits += [money(f"with an income of {listed(ends)}", study.code.spec.currency)] if ends else []
        if traits and is_enough(households - len(records)):
            return f"The {plural(level)} concerned are among the {alike.sum():,} {', '.join(traits)}."
    return None
