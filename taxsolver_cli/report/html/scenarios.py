"""The part of a page that shows how the new law fares in each scenario."""

from typing import Any

from taxsolver_cli.certify.assessment import Assessment
from taxsolver_cli.report.html.blocks import WITHHELD, Block, Cell, Row, Section, Table, Text
from taxsolver_cli.report.html.guarantees import guarantee_cells
from taxsolver_cli.report.html.score import verdict_cell
from taxsolver_cli.report.html.wording import spoken
from taxsolver_cli.report.words import compact, listed, money, percent, quoted
from taxsolver_cli.results.precision import rough
from taxsolver_cli.results.result import Result
from taxsolver_cli.results.statistics.cells import is_enough
from taxsolver_cli.results.summary import Summary
from taxsolver_cli.spec.models.scenarios import DATA_PATH
from taxsolver_cli.spec.yaml.dump import flow_text

OPENING = (
    "The new law is the same in every scenario. It is compared with today's law as that would work out in the "
    "scenario. The other figures on this page are for the base data."
)


def scenario_sentences(summary: Summary) -> list[str]:
    """For the verdict at the top of the page."""
    failing = [name for name, entry in summary.scenarios.items() if entry.broken]
    if not (names := [quoted(spoken(name)) for name in failing or summary.scenarios]):
        return []
    which = f"the scenario{'s' if len(names) > 1 else ''} {listed(names)}"
    return [f"It breaks a guarantee in {which}." if failing else f"It keeps every guarantee in {which}."]


def scenario_section(result: Result, a: Assessment) -> Section:
    if not a.scenarios:
        return Section("Scenarios", [])
    rows = [_overview(result, a, name) for name in a.scenarios]
    headers = ["Scenario, and what differs", ">Change in revenue", ">Households that lose"]
    blocks: list[Block] = [Text(OPENING), Table("", headers, rows, layout="cards")]
    for name, scenario in a.scenarios.items():
        blocks += _guarantees(result, name, scenario)
    return Section("Scenarios", blocks)


def _overview(result: Result, a: Assessment, name: str) -> Row:
    entry, currency = result.record.scenarios[name], result.record.currency
    differs = "; ".join(_change(path, value) for path, value in a.study.spec.scenarios[name].items())
    figures = [money(compact(entry.revenue.change, True), currency), percent(rough(entry.changes.losers))]
    return Row([Cell(spoken(name), differs), *(figures if is_enough(entry.data.households) else [WITHHELD] * 2)])


def _change(path: str, value: Any) -> str:
    """The page is for publication, so it says nothing of where files are."""
    return "another data file" if path == DATA_PATH else f"{path.removeprefix('code.')}: {flow_text(value)}"


def _guarantees(result: Result, name: str, a: Assessment) -> list[Block]:
    entry, is_scored, rows = result.record.scenarios[name], result.kind == "score", []
    for check in a.checks:
        guarantee, key = a.study.declared(check.constraint_id.name), check.constraint_id.key
        cells = guarantee_cells(result, a, check, entry.guarantees[guarantee].bounds[key])
        verdict = verdict_cell(a, check, entry.broken.get(guarantee, {}).get(key))
        rows.append(Row([cells[0], verdict, cells[1]] if is_scored else cells))
    columns = ["Verdict", "Achieved"] if is_scored else ["Achieved", "Binding", "Price"]
    title = f"The guarantees in {quoted(spoken(name))}"
    blocks: list[Block] = [Table(title, ["Guarantee, and what was asked", *columns], rows, layout="cards")]
    if entry.behavior and (broken := dict.fromkeys(spoken(breach.guarantee) for breach in entry.behavior.breaches)):
        text = f"When the new earnings are taxed by the actual schedule, these no longer hold: {listed(list(broken))}."
        blocks.append(Text(text, "alert"))
    return blocks if rows else []
