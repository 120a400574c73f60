"""The part of a scored law's page that says which guarantees it meets, and whom it fails."""

from taxsolver_cli.certify.assessment import Assessment, Check
from taxsolver_cli.compiler.objectives import counts_rules
from taxsolver_cli.report.html.blocks import WITHHELD, Block, Cell, Row, Section, Table, Text
from taxsolver_cli.report.html.guarantees import achieved_text, asked_text, records_text
from taxsolver_cli.report.html.wording import NO_VALUE, OBJECTIVES, objective_text, sentence_case, spoken
from taxsolver_cli.report.words import compact, counted, listed, money, percent, quoted
from taxsolver_cli.results.precision import rough
from taxsolver_cli.results.statistics.cells import is_enough
from taxsolver_cli.results.summary import Broken, Summary

NOTE = (
    "Achieved is the worst case in the data. Where a guarantee is broken, figures on single records are rounded to "
    "two digits."
)


def score_sentence(summary: Summary, a: Assessment) -> str:
    labels = {name: guarantee.label for name, guarantee in a.study.spec.guarantees.items()}
    if broken := [quoted(spoken(name, labels[name])) for name, entry in summary.guarantees.items() if not entry.holds]:
        return f"It breaks {len(broken)} of its {counted(len(labels), 'guarantee')}: {listed(broken)}."
    if any(entry.broken for entry in summary.scenarios.values()):
        return "Every guarantee holds for the households in the base data."
    if summary.behavior and summary.behavior.breaches:
        return "The guarantees hold as modelled, but some fail once new earnings are taxed by the actual schedule."
    return "Every guarantee holds for the households in the data." if labels else "No guarantees were set."


def score_section(summary: Summary, a: Assessment, is_publishable: bool) -> Section:
    rows = []
    for check in (check for check in a.checks if check.constraint_id.kind == "guarantee"):
        _, name, key = check.constraint_id
        asked = Cell(spoken(name, a.study.spec.guarantees[name].label), asked_text(a.study, name, key))
        broken = summary.broken.get(name, {}).get(key)
        rows.append(Row([asked, verdict_cell(a, check, broken), achieved_text(a, check)]))
    table = Table("", ["Guarantee, and what was asked", "Verdict", "Achieved"], rows, NOTE, "cards")
    blocks: list[Block] = [table if rows else Text("The law was asked to meet no guarantees.")]
    aims = [
        Row([sentence_case(OBJECTIVES[entry.name]), value if is_publishable or counts_rules(entry.name) else WITHHELD])
        for entry in summary.objectives
        for value in [objective_text(entry.name, entry.achieved, summary.currency)]
    ]
    blocks += [Table("Objectives", ["Objective", ">This law"], aims, layout="narrow")] if aims else []
    return Section("The guarantees", blocks)


def verdict_cell(a: Assessment, check: Check, broken: Broken | None) -> Cell:
    if broken is None:
        return Cell("Met", "with nothing to spare" if check.binding else "")
    households = a.study.population.households
    size = NO_VALUE
    if broken.excess is not None and (
        broken.unit == "count" or is_enough(min(households, check.covered or households))
    ):
        excess = rough(broken.excess, 2 if check.level else 3)
        currency = a.study.code.spec.currency if broken.unit == "money" else ""
        size = percent(excess) if broken.unit == "share" else money(compact(excess), currency)
    by = "" if size == NO_VALUE else f"by {'up to about ' if check.level else ''}{size}"
    who = records_text(a, check.level, check.broken) if check.level else ""
    return Cell("Broken", ", ".join(filter(None, [by, who])))
