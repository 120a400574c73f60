"""The pages of a recovery and of a simulation."""

from taxsolver_cli.law.law import Law
from taxsolver_cli.report.html import summaries
from taxsolver_cli.report.html.blocks import Block, Page, Row, Section, Table, Text, Tile, bullets, side_by_side
from taxsolver_cli.report.html.charts.population import amounts_by_income, residual_sizes
from taxsolver_cli.report.html.reform import rates_section
from taxsolver_cli.report.html.statute import law_blocks
from taxsolver_cli.report.html.tables import complexity_table, household_tables, revenue_table
from taxsolver_cli.report.html.traces import traces_section
from taxsolver_cli.report.html.wording import how_many, sentence_case, spoken
from taxsolver_cli.report.terminal.rules import rule_rows
from taxsolver_cli.report.tracing.traces import Traces
from taxsolver_cli.report.vocabulary import Vocabulary
from taxsolver_cli.report.words import amount, compact, counted, money, percent
from taxsolver_cli.results.entries import Fit
from taxsolver_cli.results.precision import rough
from taxsolver_cli.results.result import Result
from taxsolver_cli.results.statistics.cells import is_few
from taxsolver_cli.results.statistics.distribution import Distribution
from taxsolver_cli.results.summary import Summary

RECOVERY = "Recovered tax code"
FIT_LIMIT = "A fit shows that these rules reproduce this data, not that they are the law."


def recovery_page(result: Result, law: Law, distribution: Distribution, traces: Traces | None) -> Page:
    fit = result.record.fit
    assert fit
    loose = len(fit.unidentified)
    known = f"{_determined(fit):,} of the" if loose else "all" if fit.parameters > 1 else "the"
    determined = f"The data determines {known} {counted(fit.parameters, 'unknown value')}"
    determined += f"; {loose:,} cannot be told from it and {'is' if loose == 1 else 'are'} left open." if loose else "."
    verdict = [
        _fit_sentence(result, fit),
        determined if fit.parameters else "No rate or amount was unknown.",
        *(["A better fit is not ruled out."] if fit.misfit_count and fit.has("nonlinear") else []),
        FIT_LIMIT,
    ]
    tiles = [
        *_fit_tiles(result, fit),
        Tile("Values determined", f"{_determined(fit):,} of {fit.parameters:,}", "numbers of the law"),
    ]
    unknown = [f"{sentence_case(item.parameter)}: {item.reason}." for item in fit.unidentified]
    unknown += [_interval_sentence(name, *ends) for name, ends in fit.intervals.items()]
    sections = [
        Section("The recovered law", [*_law_blocks(result, law, distribution), *_against_stated(result.record, law)]),
        _fit_section(result, fit, distribution),
        Section(
            "What cannot be determined",
            bullets(unknown) or [Text("Nothing: the data fixes every unknown value.")],
        ),
        *_effects(result, law, distribution, traces),
    ]
    return Page(
        RECOVERY, result.record.name, result.record.status, result.record.status.label, verdict, tiles, sections
    )


def _interval_sentence(name: str, low: float, high: float) -> str:
    """Each end is one record's figure, so the page gives only the width."""
    return (
        f"{sentence_case(name)}: the data places it within an interval about {amount(rough(high - low))} wide, "
        "in which no record lies. The roundest number in it is shown, and result.json has its ends."
    )


def _determined(fit: Fit) -> int:
    return fit.parameters - len(fit.unidentified)


def unfinished_recovery_page(result: Result) -> Page:
    verdict = [
        f"{result.record.status.ending} before the unknown rates and amounts were found.",
        "Nothing is established about them, or about how well the rules fit.",
        "Run it again with more time.",
    ]
    sections = [summaries.small_print(result.record.data, result.record.warnings, [])]
    return Page(RECOVERY, result.record.name, result.record.status, result.record.status.label, verdict, [], sections)


def simulation_page(result: Result, law: Law, distribution: Distribution, traces: Traces | None) -> Page:
    revenue, currency, score = (
        result.record.revenue.current,
        result.record.currency,
        amount(result.record.complexity.current),
    )
    fit, tiles, raised = result.record.fit, [Tile("Complexity", score, "points")], summaries.TOO_FEW
    if distribution.outcome.is_publishable:
        total = money(compact(abs(revenue)), currency)
        raised = f"This code {'raises' if revenue >= 0 else 'costs'} {total}, taxes and benefits taken together."
        tiles = [Tile("Revenue", compact(revenue), currency), *summaries.inequality_tiles(distribution), *tiles]
    checked = _fit_sentence(result, fit) if fit else "The data has no observed tax to check the rules against."
    verdict = [
        raised,
        f"It has {counted(len(result.record.rules), 'rule')} in force, and a complexity score of {score}.",
        checked,
    ]
    sections = [
        Section("The law", _law_blocks(result, law, distribution)),
        *([_fit_section(result, fit, distribution)] if fit else []),
        *_effects(result, law, distribution, traces),
    ]
    return Page(
        "Tax code", result.record.name, result.record.status, result.record.status.label, verdict, tiles, sections
    )


def _law_blocks(result: Result, law: Law, distribution: Distribution) -> list[Block]:
    scored = [] if law.unstated else [complexity_table(distribution.tables["complexity_by_topic"])]
    return [*law_blocks(law, result.record.currency), *scored]


def _against_stated(summary: Summary, law: Law) -> list[Block]:
    """For rules that `--free` reopened."""
    if not (stated := summary.stated):
        return []
    recovered = {name: entry for name, entry in summary.rules.items() if name in stated}
    rows = [Row([spoken(name), *rest]) for name, *rest in rule_rows(stated, recovered, [law])]
    return [Table("As stated and as recovered", ["Rule", "Part", ">Stated", ">Recovered"], rows)]


def _effects(result: Result, law: Law, distribution: Distribution, traces: Traces | None) -> list[Section]:
    revenue = revenue_table(distribution.tables["revenue_by_rule"], [law], result.record.currency)
    return [
        Section("Who pays what", household_tables(distribution)),
        rates_section(distribution),
        Section("Revenue by rule", [revenue] if distribution.outcome.is_publishable else []),
        traces_section(traces, Vocabulary.of(law), result.record.currency, is_reform=False),
        summaries.small_print(
            result.record.data,
            result.record.warnings,
            ["The figures follow from the rules, for these households and no others."],
        ),
    ]


def _fit_sentence(result: Result, fit: Fit) -> str:
    households = result.record.data.households
    within, count = f"{money(amount(fit.tolerance), result.record.currency)} per member", fit.misfit_count
    if not count:
        return f"The rules reproduce every household's observed tax to within {within}."
    some = "nearly all households" if is_few(households - count) and not is_few(count) else how_many(count, "household")
    return f"The rules miss the observed tax of {some} in the data by more than {within}."


def _fit_tiles(result: Result, fit: Fit) -> list[Tile]:
    households = result.record.data.households
    if is_few(households):
        return []
    misfits, mean = fit.misfit_count, amount(round(rough(fit.mean_residual), 4))
    fitting = (
        "nearly all"
        if is_few(misfits)
        else "very few"
        if is_few(households - misfits)
        else percent(1 - misfits / households, 2)
    )
    residual = (
        []
        if is_few(misfits)
        else [Tile("Mean size of a residual", mean, f"{result.record.currency} per household".strip())]
    )
    return [Tile("Households that fit", fitting, "of those in the data"), *residual]


def _fit_section(result: Result, fit: Fit, distribution: Distribution) -> Section:
    outcome = distribution.outcome
    residual = result.study.tax() - outcome.before.tax
    opening = "A residual is a household's observed tax less what the rules yield."
    if fit.misfit_count:
        opening += " A pattern along income points to a missing threshold or rule."
        opening += " result.json names the households that fit worst."
    figures = side_by_side(
        residual_sizes(outcome, residual),
        amounts_by_income(
            outcome, "Residuals by income", "Observed tax less the rules", {"current": residual.round(2)}
        ),
    )
    return Section("Fit and residuals", [Text(opening), *figures])
