"""The chart of participation tax rates."""

import numpy as np

from taxsolver_cli.report.html.blocks import Figure
from taxsolver_cli.report.html.charts.chart import AS_SHARE, figure, number_axis
from taxsolver_cli.report.html.charts.marks import Boxes, Mark
from taxsolver_cli.report.html.charts.population import looks
from taxsolver_cli.results.statistics.distribution import Distribution
from taxsolver_cli.results.statistics.figures import rows_where
from taxsolver_cli.results.statistics.participation import EDGES, TABLE

STEP = float(EDGES[1] - EDGES[0])
NOTE = (
    "The participation tax rate is the share of a person's income that their household loses in tax and benefits, "
    "against the same household without that income. Rates under 0% and over 100% have one bar each. "
    "A band with few households is joined with its neighbours, and their share is spread evenly."
)


def participation_rates(distribution: Distribution) -> Figure | None:
    if (table := distribution.tables.get(TABLE)) is None:
        return None
    states = looks(distribution.outcome)
    shown = [state for state in states if state in set(table["law"])]
    drawn: list[Mark] = []
    seen, heights, width = [0.0], [0.0], 0.84 * STEP / len(shown)
    for place, state in enumerate(shown):
        rows = rows_where(table, table["law"] == state)
        low, high = np.nan_to_num(rows["rate_from"], nan=-STEP), np.nan_to_num(rows["rate_to"], nan=1 + STEP)
        bands = np.rint((high - low) / STEP).astype(np.intp)
        shares = np.repeat(rows["share_of_earners"] / bands, bands)
        left = low[0] + STEP * (np.arange(len(shares)) + 0.08) + place * width
        label, colour, _ = states[state]
        drawn.append(Boxes(left, left + width, 0.0, shares, colour=colour, label=label))
        seen, heights = [*seen, low[0], high[-1]], [*heights, *shares]
    unknown = " A law that rests in part on columns of the data is left out." if len(shown) < len(states) else ""
    if distribution.outcome.study.code.spec.data.observes_tax:
        unknown += " Only the stated rules count, and not the rest of the tax in the data."
    across = number_axis(seen, shown=AS_SHARE, name="Participation tax rate")
    up = number_axis(heights, shown=AS_SHARE, name="Share of earners, in steps of 10 points")
    return figure("Whether work pays", across, up, drawn, NOTE + unknown)
