"""The page of a reform."""

from functools import partial

from taxsolver_cli.certify.assessment import Assessment
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.report.html import summaries
from taxsolver_cli.report.html.blocks import Page, Section, Text, bullets, side_by_side
from taxsolver_cli.report.html.charts import population
from taxsolver_cli.report.html.charts.participation import participation_rates
from taxsolver_cli.report.html.guarantees import (
    asked_items,
    guarantee_table,
    objective_table,
    response_blocks,
    rounding_text,
)
from taxsolver_cli.report.html.scenarios import scenario_section, scenario_sentences
from taxsolver_cli.report.html.score import score_section, score_sentence
from taxsolver_cli.report.html.statute import reform_statute
from taxsolver_cli.report.html.tables import complexity_table, household_tables, revenue_table
from taxsolver_cli.report.html.traces import traces_section
from taxsolver_cli.report.html.wording import spoken
from taxsolver_cli.report.tracing.traces import Traces
from taxsolver_cli.report.uncertainty import population_sentences
from taxsolver_cli.report.vocabulary import Vocabulary
from taxsolver_cli.report.words import quoted
from taxsolver_cli.results.result import Result
from taxsolver_cli.results.statistics.distribution import Distribution
from taxsolver_cli.spec.models.code import REMAINDER
from taxsolver_cli.status import Status


def reform_page(result: Result, a: Assessment, distribution: Distribution, traces: Traces | None) -> Page:
    summary, study, currency, outcome = result.record, a.study, result.record.currency, distribution.outcome
    is_scored, names = result.kind == "score", Vocabulary.of(study.law, a.law)
    verdict = [
        summaries.revenue_sentence(summary, distribution),
        summaries.household_sentence(summary, distribution),
        score_sentence(summary, a) if is_scored else summaries.proof_sentence(summary, outcome.is_publishable),
        *scenario_sentences(summary),
    ]
    # Advice on how to lower the number of breaches is for the analyst, so it goes into the small print.
    beyond = population_sentences(summary, partial(_guarantee_name, study))
    # After a broken total, "very few outside a guarantee" would read as a denial.
    upfront = [] if summary.broken else beyond[:1]
    verdict[-1] = " ".join([verdict[-1], *upfront])
    limits = [*_limits(result, study), *([" ".join(beyond)] if beyond != upfront else [])]
    statute = reform_statute(study.law, a.law, currency, has_remainder(distribution))
    revenue = revenue_table(distribution.tables["revenue_by_rule"], [study.law, a.law], currency)
    sections = [
        gains_section(distribution, with_floors=True),
        Section(
            "The new law",
            [*statute, *rounding_text(summary), complexity_table(distribution.tables["complexity_by_topic"])],
        ),
        rates_section(distribution),
        Section("Revenue by rule", [revenue] if outcome.is_publishable else []),
        Section("Earnings responses", response_blocks(summary, outcome.is_publishable)),
        score_section(summary, a, outcome.is_publishable)
        if is_scored
        else Section("The guarantees", [*guarantee_table(result, a), *objective_table(result, outcome.is_publishable)]),
        scenario_section(result, a),
        traces_section(traces, names, currency, is_reform=True),
        summaries.small_print(summary.data, [*map(names.with_labels, summary.warnings)], limits),
    ]
    is_at_risk = traces and any(trace.hazards for trace in traces.traces)
    caution = "Between the incomes in the data, some households pass the cap or meet a jump in net income; see below."
    tiles = list(summaries.reform_tiles(summary, distribution))
    return Page(
        "Tax reform",
        summary.name,
        result.record.status,
        summaries.outcome(summary),
        verdict,
        tiles,
        sections,
        caution if is_at_risk else "",
    )


def _guarantee_name(study: ReformStudy, name: str) -> str:
    return quoted(spoken(name, study.spec.guarantees[name].label))


def has_remainder(distribution: Distribution) -> bool:
    return REMAINDER in set(distribution.tables["revenue_by_rule"]["rule"])


def gains_section(distribution: Distribution, with_floors: bool) -> Section:
    figures = side_by_side(
        population.change_by_decile(distribution, with_floors), population.winners_and_losers(distribution)
    )
    return Section("Who gains and who loses", [*figures, *household_tables(distribution)])


def rates_section(distribution: Distribution) -> Section:
    outcome = distribution.outcome
    taxes = {name: state.tax for name, state in outcome.states.items()}
    figures = side_by_side(
        population.amounts_by_income(outcome, "Tax by income", "A household's tax less its benefits", taxes),
        population.marginal_by_income(outcome),
        population.highest_marginal_rates(outcome),
        participation_rates(distribution),
    )
    return Section(
        "Tax and marginal rates",
        figures or [Text("The data has too few households to draw these charts without showing single ones.")],
    )


def _limits(result: Result, study: ReformStudy) -> list[str]:
    proof = result.record.proof
    checked = proof.reason if proof.kind == "none" else "`taxsolve verify` checks the stored proof, without a solver."
    static = [] if study.spec.behavior else ["Everybody is taken to earn what they earn today."]
    if result.kind == "score":
        return [summaries.LIMITS[0], *static, "The law was scored as it stands. Nothing is claimed about other laws."]
    return [*summaries.LIMITS, *static, checked]


def unfinished_page(result: Result, study: ReformStudy) -> Page:
    """No schedule, and no conflict either. The faults may name households, so they stay in result.json."""
    if result.record.status == Status.CHECK_FAILED:
        verdict = [
            "The solver returned a reform, but it failed the final check on every record.",
            "No schedule was written, and nothing is claimed about it; result.json lists the faults.",
            "This does not show that no reform exists: another solver or narrower ranges may find one.",
        ]
    else:
        verdict = [
            f"{result.record.status.ending} before a reform met every guarantee.",
            "That does not show that none exists, and nothing is proved.",
            "Run it again with more time, or with fewer rules and thresholds to choose from.",
        ]
    sections = [
        Section("What was asked", bullets(asked_items(study))),
        summaries.small_print(result.record.data, result.record.warnings, []),
    ]
    return Page(
        "Tax reform", result.record.name, result.record.status, result.record.status.label, verdict, [], sections
    )
