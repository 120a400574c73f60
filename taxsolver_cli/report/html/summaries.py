"""The sentences and figures that open a page, and the small print that closes it."""

import math
import re
from collections.abc import Iterator

import numpy as np

from taxsolver_cli.certify.distance import far_from_bound, worse
from taxsolver_cli.compiler.objectives import OBJECTIVES as KINDS
from taxsolver_cli.report.html.blocks import Section, Text, Tile, bullets
from taxsolver_cli.report.html.tables import MEASURES, measure_cells
from taxsolver_cli.report.html.wording import OBJECTIVES, how_many, objective_text, without_small_counts
from taxsolver_cli.report.objectives import SHARE_OBJECTIVES, difference
from taxsolver_cli.report.tracing.traces import WARNING_OPENING
from taxsolver_cli.report.uncertainty import Interval, revenue_interval, sampling_sentence, signed_money
from taxsolver_cli.report.words import amount, compact, money, percent, population_sentence, quoted
from taxsolver_cli.results.entries import Coverage
from taxsolver_cli.results.statistics.cells import MIN_FOR_TAILS, MIN_HOUSEHOLDS, is_few
from taxsolver_cli.results.statistics.distribution import Distribution
from taxsolver_cli.results.statistics.figures import rows_of
from taxsolver_cli.results.summary import ChainSummary, Summary
from taxsolver_cli.spec.models.code import REMAINDER
from taxsolver_cli.spec.models.reform import objective_sign
from taxsolver_cli.status import Status

# A remainder under this share of today's revenue is rounding, and no part of the law.
SLIGHT = 0.01
TOO_FEW = f"The data has under {MIN_HOUSEHOLDS} households, so the effects on revenue and incomes are withheld."
PRIVACY = (
    "This page holds no ids and no household's own figures. A figure that rests on under "
    f"{MIN_HOUSEHOLDS} households in the data is withheld, and bands of percentiles rest on at least {MIN_FOR_TAILS}. "
    "Totals and shares use the data's weights unless they say otherwise."
)
BETTER = {name: kind.better for name, kind in KINDS.items()} | {"weighted_sum": "has a lower weighted sum of aims"}
LIMITS = [
    "The results hold for these households and no others. Marginal rates were checked at their own incomes only, "
    "unless a guarantee says that it holds at all incomes.",
    "Only reforms within the design were considered: the rules, thresholds and ranges that the spec declares.",
]


def revenue_sentence(summary: Summary | ChainSummary, distribution: Distribution, subject: str = "The reform") -> str:
    before, after = summary.complexity.current, summary.complexity.reform
    if before is None or before == after:
        simpler = f"{'has' if before is None else 'keeps'} a complexity score of {amount(after)}"
    else:
        simpler = f"takes the law's complexity score from {amount(before)} to {amount(after)}"
    if before is not None and _repeals_remainder(distribution):
        simpler += " (today's score leaves out the part of the law that no rule states)"
    if not distribution.outcome.is_publishable:
        return f"{subject} {simpler}."
    change, size, interval = _revenue_change(summary, distribution)
    shown = money(compact(abs(change)), summary.currency) + (f" ({size})" if size else "")
    effect = f"raises {shown} more than today" if change > 0 else f"costs {shown} in revenue"
    effect = effect if abs(change) >= 0.5 else f"leaves revenue {'about ' if interval else ''}as it is"
    span = money(interval.span(signed_money), summary.currency) if interval else ""
    return f"{subject} {effect}, and {simpler}." + (span and f" The 95% interval for the change in revenue is {span}.")


def _repeals_remainder(distribution: Distribution) -> bool:
    if (table := distribution.tables.get("revenue_by_rule")) is None:
        return False
    rest = table["current"][(table["rule"] == REMAINDER) & (table["reform"] == 0)]
    return bool((np.abs(rest) > SLIGHT * abs(table["current"][-1])).any())


def _revenue_change(summary: Summary | ChainSummary, distribution: Distribution) -> tuple[float, str, Interval | None]:
    """The amount, its size as a share of today's revenue if there is any, and its interval."""
    today, change = summary.revenue.current, summary.revenue.change
    interval = revenue_interval(summary.revenue, distribution.outcome.study.population.households)
    digits = interval.over(abs(today)).places(2, 2) if interval and today else 2
    return interval.value if interval else change, percent(abs(change / today), digits) if today else "", interval


def _fate(distribution: Distribution, fate: str) -> str:
    """The share of all households; None if it is withheld."""
    total = rows_of(distribution.tables["deciles"])[-1]
    if np.isnan(value := total[fate]):
        # In small data, a share that is withheld may well be a large one.
        return "very few" if distribution.outcome.counts.sum() >= 10 * MIN_HOUSEHOLDS else "some"
    if total["withheld"] and value:
        return f"at least {percent(value)}"
    return "under 0.1%" if 0 < value < 0.001 else "over 99.9%" if 0.999 < value < 1 - 1e-9 else percent(value, 1)


def household_sentence(summary: Summary | ChainSummary, distribution: Distribution) -> str:
    if not distribution.outcome.is_publishable:
        return TOO_FEW
    winners, losers = (_fate(distribution, fate) for fate in ("winners", "losers"))
    if winners == losers == "0%":
        return "No household gains or loses."
    gain, lose = ("none" if text == "0%" else text for text in (winners, losers))
    assert summary.changes
    # Rounded up, so that it is a limit and not one household's own figure.
    largest = math.ceil(summary.changes.largest_loss * 200 - 1e-3) / 200
    base = " with a positive net income" if (distribution.outcome.before.net <= 0).any() else ""
    worst = f"; no household{base} loses more than {percent(largest)} of its net income" if largest else ""
    return f"Of all households, {gain} gain and {lose} lose{worst}."


def outcome(summary: Summary) -> str:
    """The status of a reform, in a few words."""
    far = summary.status == Status.OPTIMAL and far_from_bound(summary)
    return f"Rounded, {worse(far.name)} its bound" if far else summary.status.label


def _distance(summary: Summary, is_publishable: bool) -> str | None:
    if not (far := far_from_bound(summary)):
        return None
    if not is_publishable:
        return f"the {OBJECTIVES[far.name]} well {worse(far.name)} its bound"
    achieved, bound, above = (
        objective_text(far.name, v, summary.currency) for v in (far.achieved, far.bound, far.above)
    )
    above = difference(far.name, far.above, 2) if far.name in SHARE_OBJECTIVES else above
    return f"the {OBJECTIVES[far.name]} at {achieved}, which is {above} {worse(far.name)} its bound of {bound}"


def proof_sentence(summary: Summary, is_publishable: bool = True) -> str:
    """What is established about a reform that has a schedule."""
    status, objectives, behavior = summary.status, summary.objectives, summary.behavior
    holds = "Every guarantee holds for the households in the data" if summary.guarantees else "No guarantees were set"
    if behavior and behavior.breaches:
        holds = "The guarantees hold as modelled, but some fail once new earnings are taxed by the actual schedule"
    if status == Status.CONVERGED:
        return f"{holds}; earnings have settled, but that does not show this reform to be the best."
    if status == Status.NOT_ROUNDED:
        return f"{holds}, but the rates and amounts are not rounded as asked: no rounded schedule was found."
    if status != Status.OPTIMAL and summary.is_iterated:
        return "Earnings had not settled when the search ended, so these figures and the guarantees are provisional."
    if status != Status.OPTIMAL:
        open_ = next((entry for entry in objectives if entry.gap is None or entry.gap > 1e-6), None)
        gap = f" (the gap in {OBJECTIVES[open_.name]} is {percent(open_.gap, 2)})" if open_ and open_.gap else ""
        return f"{holds}, but {status.ending.lower()}, so a better reform may exist{gap}."
    if not objectives:
        return f"{holds}; nothing was to be minimised, so other reforms may do as well."
    if distance := _distance(summary, is_publishable):
        return f"{holds}, but rounding leaves {distance}, so a better rounded schedule may exist."
    best = f"no reform within this design {BETTER[objectives[0].name]}"
    if len(objectives) > 1:
        best = f"no reform within this design does better on {', then '.join(OBJECTIVES[o.name] for o in objectives)}"
        if any(
            objective_sign(o.name) * (o.achieved - o.value) > 1e-6 * max(abs(o.value), 1)
            for o in objectives[:-1]
            if o.achieved is not None and o.value is not None
        ):
            best += ", given the slack allowed"
    best += ", rounding aside" if summary.rounding else ""
    if summary.proof.kind == "none":
        return f"{holds}; by the solver's word, with no stored proof, {best}."
    return f"{holds}, and a stored proof shows that {best}."


def reform_tiles(summary: Summary | ChainSummary, distribution: Distribution) -> Iterator[Tile]:
    if distribution.outcome.is_publishable:
        change, size, interval = _revenue_change(summary, distribution)
        detail = ", ".join(filter(None, [summary.currency, size and f"{size} of today's"]))
        detail += f"; 95% interval {interval.span(signed_money)}" if interval else ""
        detail = detail.removeprefix("; ")
        yield Tile("Change in revenue", compact(change if abs(change) >= 0.5 else 0.0, signed=True), detail)
        winners, losers = (_fate(distribution, fate) for fate in ("winners", "losers"))
        yield Tile("Households that gain", winners, f"{losers} lose")
        yield from inequality_tiles(distribution)
    scores = summary.complexity
    yield Tile("Complexity", amount(scores.reform), f"today: {amount(scores.current)}")


def inequality_tiles(distribution: Distribution) -> Iterator[Tile]:
    for record in rows_of(distribution.tables["inequality"])[: len(MEASURES)]:
        values = measure_cells(record, distribution.outcome)
        yield Tile(MEASURES[record["measure"]], values[-1], f"today: {values[0]}" if len(values) > 1 else "")


def small_print(data: Coverage, warnings: list[str], limits: list[str]) -> Section:
    """Notes on how the data was read may quote its cells, so they are only counted."""
    source = f"The data holds {how_many(data.persons, 'person')} in {how_many(data.households, 'household')}."
    if not (data.population and is_few(data.households)):
        source = f"{source} {population_sentence(data)}".rstrip()
    if data.notes:
        source += " result.json has notes on how it was read, or on rows left out."
    warnings = [without_small_counts(text) for text in warnings if not text.startswith(WARNING_OPENING)]
    warnings, basis = (
        [re.sub("`([^`]*)`", lambda code: quoted(code[1]), text) for text in texts]
        for texts in (warnings, [source, *filter(None, [sampling_sentence(data)]), *limits])
    )
    blocks = [*bullets(warnings, "Warnings"), *bullets(basis, "What this rests on"), Text(PRIVACY, "note")]
    return Section("Before you quote this", blocks)
