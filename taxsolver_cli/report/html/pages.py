"""Chooses the page that a run's outcome calls for, and draws that of a chain of reforms as a whole."""

from collections.abc import Sequence

from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.report.html import summaries
from taxsolver_cli.report.html.blocks import WITHHELD, Cell, Page, Row, Section, Table, render
from taxsolver_cli.report.html.reform import gains_section, reform_page, unfinished_page
from taxsolver_cli.report.html.statute import reform_statute
from taxsolver_cli.report.html.wording import NO_VALUE
from taxsolver_cli.report.tracing.traces import Traces
from taxsolver_cli.report.words import amount, compact, counted, money, quoted
from taxsolver_cli.results.result import Result
from taxsolver_cli.results.statistics.distribution import Distribution
from taxsolver_cli.results.summary import ChainSummary
from taxsolver_cli.status import Status


def run_page(result: Result, distribution: Distribution, traces: Traces | None) -> bytes:
    return render(_page(result, distribution, traces))


def _page(result: Result, distribution: Distribution, traces: Traces | None) -> Page:
    if result.assessment:
        return reform_page(result, result.assessment, distribution, traces)
    # Imported only now, since most runs end with a reform.
    from taxsolver_cli.report.html.code import recovery_page, simulation_page, unfinished_recovery_page
    from taxsolver_cli.report.html.conflict import conflict_page

    if isinstance(result.study, ReformStudy):
        conflict = result.record.conflict
        return conflict_page(result, result.study, conflict) if conflict else unfinished_page(result, result.study)
    if result.law is None:
        return unfinished_recovery_page(result)
    return (recovery_page if result.kind == "recover" else simulation_page)(result, result.law, distribution, traces)


def chain_page(summary: ChainSummary, steps: Sequence[Result], distribution: Distribution) -> bytes:
    first, last, planned = steps[0], steps[-1], summary.planned_steps
    sections, tiles = [Section("The steps", [_steps(steps, distribution.outcome.is_publishable)])], []
    ending = f"Step {len(steps)} of {planned} ended as {quoted(last.record.status.label.lower())}"
    if last.law:
        alone = "Each step was solved on its own, which does not show that the path as a whole is the best."
        verdict = [
            summaries.revenue_sentence(summary, distribution, f"After {counted(len(steps), 'step')}, the reform"),
            summaries.household_sentence(summary, distribution),
            f"{ending}, so the chain is not finished." if last.exit_code else alone,
        ]
        tiles = list(summaries.reform_tiles(summary, distribution))
        statute = reform_statute(first.study.law, last.law, summary.currency, had_remainder=False)
        sections += [gains_section(distribution, with_floors=False), Section("The law after the last step", statute)]
    else:
        verdict = [f"{ending}.", "The chain therefore has no final law.", "That step's own page says what is known."]
    warnings = [f"Step {number} has warnings: see its page." for number, step in enumerate(steps, 1) if step.warnings]
    limits = ["Today means the law before the first step.", *summaries.LIMITS]
    sections.append(summaries.small_print(last.record.data, warnings, limits))
    subject, status = f"Tax reform in {counted(planned, 'step')}", summary.status
    outcomes = (summaries.outcome(step.record) for step in steps[::-1])
    badge = next((outcome for outcome in outcomes if outcome != Status.OPTIMAL.label), "Every step optimal")
    return render(Page(subject, last.record.name, status, badge, verdict, tiles, sections))


def _steps(steps: Sequence[Result], is_publishable: bool) -> Table:
    rows = []
    for number, step in enumerate(steps, 1):
        figures = [NO_VALUE, NO_VALUE]
        if step.law:
            change = money(compact(step.record.revenue.change, True), step.record.currency)
            figures = [change if is_publishable else WITHHELD, amount(step.record.complexity.reform)]
        name = Cell(f"{number}. {step.record.name}", f"steps/{number}/report.html")
        rows.append(Row([name, summaries.outcome(step.record), *figures]))
    headers = ["Step", "Outcome", ">Change in revenue", ">Complexity"]
    return Table("", headers, rows, "Each change is against the step before.", "cards")
