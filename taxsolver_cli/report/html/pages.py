"""Chooses the page that a run's outcome calls for."""

from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.report.html.blocks import Page, render
from taxsolver_cli.report.html.code import recovery_page, simulation_page, unfinished_recovery_page
from taxsolver_cli.report.html.conflict import conflict_page
from taxsolver_cli.report.html.reform import reform_page, unfinished_page
from taxsolver_cli.report.tracing.traces import Traces
from taxsolver_cli.results.result import Result
from taxsolver_cli.results.statistics.distribution import Distribution


def run_page(result: Result, distribution: Distribution, traces: Traces | None) -> bytes:
    return render(_page(result, distribution, traces))


def _page(result: Result, distribution: Distribution, traces: Traces | None) -> Page:
    if result.assessment:
        return reform_page(result, result.assessment, distribution, traces)
    if isinstance(result.study, ReformStudy):
        conflict = result.record.conflict
        return conflict_page(result, result.study, conflict) if conflict else unfinished_page(result, result.study)
    if result.law is None:
        return unfinished_recovery_page(result)
    return (recovery_page if result.kind == "recover" else simulation_page)(result, result.law, distribution, traces)
