"""Charts of the population, by income and by decile, with the caps and floors on it. No record is ever drawn."""

from collections.abc import Iterator, Sequence
from itertools import cycle

import numpy as np

from taxsolver_cli.arrays import Floats, Indices, Mask
from taxsolver_cli.compiler.bounds import RATE_TOLERANCE
from taxsolver_cli.compiler.guarantees import kind_of
from taxsolver_cli.law.statistics import BANDS as CHANGE_BANDS
from taxsolver_cli.law.statistics import sums_by_kind
from taxsolver_cli.law.study import ReformStudy, Study
from taxsolver_cli.parallel import elementwise
from taxsolver_cli.report.html.blocks import Figure
from taxsolver_cli.report.html.charts import marks
from taxsolver_cli.report.html.charts.chart import AS_SHARE, Axis, category_axis, figure, number_axis
from taxsolver_cli.report.html.charts.marks import Band, Boxes, Line, Mark
from taxsolver_cli.report.html.tables import BAND_NAMES
from taxsolver_cli.report.html.wording import spoken, with_unit
from taxsolver_cli.report.words import percent
from taxsolver_cli.results.statistics.cells import (
    MIN_FOR_TAILS,
    MIN_HOUSEHOLDS,
    Cells,
    bands,
    is_enough,
    is_few,
    ratio,
    usual_top,
)
from taxsolver_cli.results.statistics.distribution import Distribution
from taxsolver_cli.results.statistics.outcome import Outcome
from taxsolver_cli.spec.models.guarantees import MarginalRateGuarantee


def limits_by_cell(study: Study, kind: str, key: str, cells: Cells, weight: Floats) -> Iterator[tuple[str, Floats]]:
    """What each such guarantee asks in each cell; NaN where it covers under half of the cell."""
    for name, guarantee in study.spec.guarantees.items() if isinstance(study, ReformStudy) else ():
        if guarantee.kind == kind and (record_bounds := kind_of(guarantee).record_bounds):
            for bound in (b for b in record_bounds(study, name, guarantee) if b.constraint_id.key == key):
                if len(bound.asked) == len(weight):
                    covered = weight if bound.covered is None else weight * bound.covered
                    asked = cells.quantiles(bound.asked, covered)[:, 2]
                    most = cells.sums(covered) >= cells.sums(weight) / 2
                    if most.any():
                        yield spoken(name, guarantee.label), np.where(most, asked, np.nan)


def limit_lines(word: str, x: Floats, limits: Sequence[tuple[str, Floats]]) -> Iterator[Mark]:
    for (name, asked), dash in zip(limits, cycle((marks.DOTTED, "9 3 2 3", "none"))):
        values = set(asked[~np.isnan(asked)].tolist())
        label = f"{word} of {percent(values.pop(), 2)}" if len(values) == 1 else f"{word}: {name}"
        yield Line(x, asked, dash, 1.8, colour=marks.INK, label=label)


def stated_caps(study: Study) -> list[float]:
    guarantees = study.spec.guarantees.values() if isinstance(study, ReformStudy) else ()
    caps = [g.max.number for g in guarantees if isinstance(g, MarginalRateGuarantee) and g.max]
    return sorted({cap for cap in caps if cap is not None})


BANDS, RATE_STEP, RATE_RANGE = 36, 0.05, (-0.5, 1.5)
BAND_NOTE = "The line is the median, and the band runs from the 10th to the 90th percentile."
FEW_NOTE = f"Bars of under {MIN_HOUSEHOLDS} households in the data are withheld."


def looks(outcome: Outcome) -> dict[str, tuple[str, str, str]]:
    """The label, colour and dash of each state."""
    if outcome.after:
        return {"current": ("Today", marks.ORANGE, marks.DASHED), "reform": ("Reform", marks.BLUE, "none")}
    return {"current": ("", marks.BLUE, "none")}


def _income_bands(income: Floats, weight: Floats, households: Floats | Mask) -> tuple[Cells, Floats] | None:
    """The bands, and the mean income in each."""
    cells, _ = bands(income, usual_top(income, weight), BANDS).pooled(households, MIN_FOR_TAILS)
    return (cells, cells.sums(weight, income) / cells.sums(weight)) if len(cells.shares) > 1 else None


def _band_marks(x: Floats, spread: Floats, label: str, colour: str, dash: str) -> list[Mark]:
    return [Band(x, spread[:, 0], spread[:, 4], colour=colour), Line(x, spread[:, 2], dash, colour=colour, label=label)]


def amounts_by_income(outcome: Outcome, title: str, subtitle: str, amounts: dict[str, Floats]) -> Figure | None:
    """`amounts` are per household, for each state."""
    study, currency = outcome.study, outcome.study.code.spec.currency
    if not (found := _income_bands(study.sample.income, outcome.weight, outcome.counts)):
        return None
    cells, x = found
    spreads = {state: cells.quantiles(values, outcome.weight) for state, values in amounts.items()}
    drawn = [mark for state, spread in spreads.items() for mark in _band_marks(x, spread, *looks(outcome)[state])]
    across = number_axis([0], x, name=with_unit("Household income before tax", currency), margin=0.01)
    up = number_axis([0], *spreads.values(), name=with_unit(subtitle, currency))
    return figure(title, across, up, drawn, f"{BAND_NOTE} The highest incomes and negative ones are left out.")


def _known_rates(outcome: Outcome) -> tuple[dict[str, Floats], str]:
    rates = {name: state.marginal for name, state in outcome.states.items() if np.isfinite(state.marginal).all()}
    return rates, " Today's marginal rates are not known." if "current" not in rates else ""


def marginal_by_income(outcome: Outcome) -> Figure | None:
    study, people, (rates, unknown) = outcome.study, outcome.study.population, _known_rates(outcome)
    weight = people.weight
    found = _income_bands(people.income, weight, (outcome.counts / people.members)[people.household])
    if not found or not rates:
        return None
    cells, x = found
    spreads = {state: cells.quantiles(values, weight) for state, values in rates.items()}
    caps = list(limits_by_cell(study, "marginal_rate", "max", cells, weight))
    drawn = [mark for state, spread in spreads.items() for mark in _band_marks(x, spread, *looks(outcome)[state])]
    across = number_axis([0], x, name=with_unit("A person's income before tax", study.code.spec.currency), margin=0.01)
    subtitle = "The share of extra earnings that goes in tax or lost benefits"
    up = number_axis([0], *spreads.values(), *(cap + 0.01 for _, cap in caps), shown=AS_SHARE, name=subtitle)
    return figure("Marginal rate by income", across, up, [*drawn, *limit_lines("Cap", x, caps)], BAND_NOTE + unknown)


def highest_marginal_rates(outcome: Outcome) -> Figure | None:
    (rates, unknown), study = _known_rates(outcome), outcome.study
    edges = np.arange(round(RATE_RANGE[0] / RATE_STEP), round(RATE_RANGE[1] / RATE_STEP) + 1) * RATE_STEP
    # A bar must not straddle a cap, or households under it would seem to be over it.
    for cap in stated_caps(study):
        if RATE_RANGE[0] < cap < RATE_RANGE[1]:
            edges[np.abs(edges - cap).argmin()] = cap

    def bar_of(highest: Floats) -> Indices:
        """A rate on the cap belongs in the bar below it, and a rate of 0 in the one above."""
        return np.searchsorted(edges[1:-1], np.where(highest == 0, RATE_TOLERANCE, highest - 2 * RATE_TOLERANCE))

    drawn: list[Mark] = []
    seen, heights, width = [0.0], [0.0], 0.84 * np.diff(edges) / max(len(rates), 1)
    for place, (state, values) in enumerate(rates.items()):
        bar = elementwise(bar_of, np.maximum.reduceat(values, study.population.first_member))
        shown = is_enough(sums_by_kind(bar, len(edges) - 1, outcome.counts))
        shares = (np.bincount(bar, outcome.weight, len(edges) - 1) / outcome.weight.sum())[shown]
        left, (label, colour, _) = (edges[:-1] + 0.08 * np.diff(edges) + place * width)[shown], looks(outcome)[state]
        drawn.append(Boxes(left, left + width[shown], 0.0, shares, colour=colour, label=label))
        seen, heights = [*seen, *edges[:-1][shown], *edges[1:][shown]], [*heights, *shares]
    if len(heights) == 1:
        return None
    up = number_axis(heights, shown=AS_SHARE, name="Share of households, in steps of about 5 points")
    for cap in stated_caps(study):
        drawn.append(
            Line([cap, cap], [0, up.high], marks.DOTTED, 1.8, colour=marks.INK, label=f"Cap of {percent(cap)}")
        )
        seen.append(cap + 0.01)
    across = number_axis(seen, shown=AS_SHARE, name="The highest marginal rate of any member")
    return figure("Households' highest marginal rate", across, up, drawn, FEW_NOTE + unknown)


def residual_sizes(outcome: Outcome, residual: Floats) -> Figure | None:
    """In powers of ten, since one chart has to hold both rounding and a missing rule."""
    labels, currency = ["<0.01", "<1", "<10", "<100", "<1k", "<10k", "more"], outcome.study.code.spec.currency
    bar = np.searchsorted([0.01, 1, 10, 100, 1e3, 1e4], np.abs(residual), side="right")
    counts = np.bincount(bar, minlength=len(labels)).astype(float)
    shares = np.where(is_few(counts), 0.0, (counts / counts.sum()).round(2 if is_few(counts).any() else 4))
    if not shares.any():
        return None
    x, up = (
        np.arange(1.0, len(labels) + 1),
        number_axis([0], shares, shown=AS_SHARE, name="Share of the data's households"),
    )
    across = category_axis(labels, with_unit("Distance from observed tax", currency))
    return figure("Size of the residuals", across, up, [Boxes(x - 0.4, x + 0.4, 0.0, shares)], FEW_NOTE)


def _decile_axis(distribution: Distribution) -> Axis:
    table = distribution.tables["deciles"]
    ranked = "equivalised" if distribution.outcome.study.code.spec.distribution else "net"
    labels = [label.replace(" to ", "\N{EN DASH}") for label in table["decile"][:-1]]
    return category_axis(labels, f"Decile of {ranked} income, from poorest to richest")


def change_by_decile(distribution: Distribution, with_floors: bool = True) -> Figure | None:
    outcome, cells = distribution.outcome, distribution.by_decile
    assert outcome.after is not None
    positive = outcome.before.net > 0
    change = elementwise(lambda old, new: np.nan_to_num(ratio(new - old, old)), outcome.before.net, outcome.after.net)
    counts, spread = cells.sums(outcome.counts & positive), cells.quantiles(change, outcome.weight * positive).round(4)
    spread[~is_enough(counts)] = np.nan
    spread[~is_enough(counts, MIN_FOR_TAILS), ::4] = np.nan
    if np.isnan(spread).all():
        return None
    floors = (
        list(limits_by_cell(outcome.study, "net_income", "min_change", cells, outcome.weight)) if with_floors else []
    )
    x, subtitle = np.arange(1.0, len(spread) + 1), "Per cent of today's net income"
    # One decile with next to no income would otherwise flatten all the others.
    reach = 4 * max(float(np.nanmedian(np.abs(spread[:, [1, 3]]).max(axis=1))), 0.1)
    shown = np.clip(spread, -reach, reach)
    up = number_axis([0], 1.02 * shown, *(1.1 * floor for _, floor in floors), shown=AS_SHARE, name=subtitle)
    spans, thick = np.column_stack([x - 0.5, x + 0.5]).ravel(), (up.high - up.low) / 150
    drawn: list[Mark] = [
        Boxes(x - 0.04, x + 0.04, spread[:, 0], spread[:, 4], colour=marks.GREY, label="10th to 90th percentile"),
        Boxes(x - 0.3, x + 0.3, spread[:, 1], spread[:, 3], colour=marks.SKY, label="Middle half"),
        Boxes(x - 0.3, x + 0.3, spread[:, 2] - thick, spread[:, 2] + thick, colour=marks.BLUE, label="Median"),
        *limit_lines("Floor", spans, [(name, np.repeat(floor, 2)) for name, floor in floors]),
    ]
    is_partial = any(np.isnan(floor).any() for _, floor in floors)
    note = "A floor is drawn where it covers most households. " if is_partial else ""
    note += "Households without a positive net income today are left out. " if not positive.all() else ""
    note += "Some changes run off the chart. " if ((spread > up.high) | (spread < up.low)).any() else ""
    note += f"The outer percentiles need {MIN_FOR_TAILS} households in the data." if np.isnan(spread).any() else ""
    return figure("Change in net income by decile", _decile_axis(distribution), up, drawn, note)


def winners_and_losers(distribution: Distribution) -> Figure | None:
    table = distribution.tables["change_bands_by_decile"]
    # Losses rise from the foot and gains hang from the top, so what is withheld lies between them.
    shares = np.nan_to_num([table[band][:-1] for band in CHANGE_BANDS[::-1]])
    if not shares.any():
        return None
    x, is_blurred = np.arange(1.0, shares.shape[1] + 1), bool((table["withheld"][:-1] != "").any())
    ends = np.cumsum(np.insert(shares, 3, 1 - shares.sum(axis=0), axis=0), axis=0)
    colours = [marks.VERMILION, marks.ORANGE, marks.GREY, marks.PALE, marks.SKY, marks.BLUE]
    labels = [BAND_NAMES[band] for band in CHANGE_BANDS[::-1]]
    labels.insert(3, "Withheld" if is_blurred else "")
    parts = zip([0.0, *ends[:-1]], ends, colours, labels, strict=True)
    drawn = [Boxes(x - 0.4, x + 0.4, low, high, colour=colour, label=label) for low, high, colour, label in parts]
    note = f"Shares of under {MIN_HOUSEHOLDS} households in the data are withheld, and those beside them rounded down."
    up = number_axis([0, 1], shown=AS_SHARE, name="Share of households")
    return figure("Winners and losers", _decile_axis(distribution), up, drawn[::-1], note if is_blurred else "")
