"""Gains and losses by decile."""

import numpy as np
import pandas as pd

from taxsolver_cli.report.html.blocks import Figure
from taxsolver_cli.report.html.charts import marks
from taxsolver_cli.report.html.charts.chart import AS_SHARE, Axis, category_axis, figure, number_axis
from taxsolver_cli.report.html.charts.marks import Boxes, Mark
from taxsolver_cli.report.html.charts.population import limit_lines, limits_by_cell
from taxsolver_cli.results.statistics.breakdown import FATES
from taxsolver_cli.results.statistics.cells import MIN_FOR_TAILS, MIN_HOUSEHOLDS, is_enough, ratio
from taxsolver_cli.results.statistics.distribution import Distribution


def _decile_axis(table: pd.DataFrame) -> Axis:
    labels = [label.replace(" to ", "\N{EN DASH}") for label in table["decile"][:-1]]
    return category_axis(labels, "Decile of net income, from poorest to richest")


def change_by_decile(distribution: Distribution, with_floors: bool = True) -> Figure | None:
    outcome, cells = distribution.outcome, distribution.by_decile
    assert outcome.after is not None
    positive = outcome.before.net > 0
    change = np.nan_to_num(ratio(outcome.after.net - outcome.before.net, outcome.before.net))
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
    return figure("Change in net income by decile", _decile_axis(distribution.tables["deciles"]), up, drawn, note)


def winners_and_losers(distribution: Distribution) -> Figure | None:
    table = distribution.tables["deciles"]
    winners, losers, unchanged = np.nan_to_num(table[list(FATES)][:-1].to_numpy().T)
    if not (winners + losers + unchanged).any():
        return None
    x, is_blurred = np.arange(1.0, len(winners) + 1), bool((table["withheld"][:-1] != "").any())
    parts = [
        (losers + unchanged, 1 - winners, marks.PALE, "Withheld" if is_blurred else ""),
        (1 - winners, 1.0, marks.BLUE, "Gain"),
        (losers, losers + unchanged, marks.GREY, "No change"),
        (0.0, losers, marks.VERMILION, "Lose"),
    ]
    drawn = [Boxes(x - 0.4, x + 0.4, low, high, colour=colour, label=label) for low, high, colour, label in parts]
    note = f"Shares of under {MIN_HOUSEHOLDS} households in the data are withheld, and those beside them rounded down."
    up = number_axis([0, 1], shown=AS_SHARE, name="Share of households")
    return figure("Winners and losers", _decile_axis(table), up, drawn[1:] + drawn[:1], note if is_blurred else "")
