"""Adds the tables and the page for people to a result."""

from collections.abc import Sequence

from taxsolver_cli.report.tracing.traces import trace_households
from taxsolver_cli.results.result import Result
from taxsolver_cli.results.summary import ChainSummary
from taxsolver_cli.results.tables import INCOMPLETE_REPORT, chain_statistics, csv_files, run_statistics

PAGE_FILE = "report.html"


def attach_report(result: Result, page: bool) -> None:
    """The tables and their headline figures are always added; `page` adds `report.html`."""
    try:
        add_report(result, page)
    # A fault in a chart must not cost the user a finished solve.
    except Exception as error:
        result.warnings.append(
            f"{INCOMPLETE_REPORT}, through a fault in taxsolve ({type(error).__name__}: {error}). The result "
            "itself stands. Please report this with the output of `taxsolve report DIR --debug`."
        )


def add_report(result: Result, page: bool) -> None:
    distribution = run_statistics(result)
    result.record.distribution = distribution.headline
    result.files |= csv_files(distribution.tables)
    law, traces = result.law, None
    if law and not law.unstated and (page or result.assessment):
        traces = trace_households(result, law, with_today=page)
    if traces and result.assessment:
        result.warnings.extend(warning for warning in traces.warnings if warning not in result.warnings)
    if page:
        # Imported only now, so that --no-report does not pay for templates and charts.
        from taxsolver_cli.report.html.pages import run_page

        result.files[PAGE_FILE] = run_page(result, distribution, traces)


def chain_files(summary: ChainSummary, steps: Sequence[Result], page: bool) -> dict[str, bytes]:
    """The tables and the page of a chain as a whole. The headline figures are added to `summary`."""
    distribution = chain_statistics(steps[-1])
    summary.distribution = distribution.headline
    files = csv_files(distribution.tables)
    if page:
        from taxsolver_cli.report.html.pages import chain_page

        files[PAGE_FILE] = chain_page(summary, steps, distribution)
    return files
