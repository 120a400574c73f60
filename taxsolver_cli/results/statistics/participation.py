"""The distribution of participation tax rates among earners, before and after a reform."""

from contextlib import suppress

import numpy as np

from taxsolver_cli.arrays import Floats
from taxsolver_cli.errors import InputError
from taxsolver_cli.law.other_incomes.participation import Participation
from taxsolver_cli.law.other_incomes.reading import unfollowed
from taxsolver_cli.results.evaluation import Evaluation
from taxsolver_cli.results.statistics.cells import is_enough
from taxsolver_cli.results.statistics.figures import Figures, from_rows

TABLE = "participation_rates"
EDGES = np.arange(0, 11) / 10
# A rate this close above an edge is on it, as one on a cap is.
ON_EDGE = 1e-6


def participation_tables(result: Evaluation) -> dict[str, Figures]:
    """The weighted share of earners in each band. Neighbouring bands are joined where one has too few households."""
    people = result.study.population
    work = Participation(result.study.law, people, people.weight > 0)
    if not (rates := _known_rates(result, work)):
        return {}
    households = people.household[work.earners]
    if not is_enough(_distinct(households)):
        return {}
    bands = {state: np.searchsorted(EDGES, _off_the_edges(values)) for state, values in rates.items()}
    weight, rows = people.weight[work.earners], []
    for state, band in bands.items():
        shares = np.bincount(band, weight, len(EDGES) + 1) / weight.sum()
        ends = np.r_[np.nan, EDGES, np.nan]
        for span in _pooled(households, band):
            rates_between = {"rate_from": ends[span.start], "rate_to": ends[span.stop]}
            rows.append({"law": state, **rates_between, "share_of_earners": shares[span.start : span.stop].sum()})
    return {TABLE: from_rows(rows)}


def _distinct(households: np.ndarray) -> int:
    """They come in ascending order, so no sort is needed."""
    return int(np.count_nonzero(households[1:] != households[:-1])) + bool(len(households))


def _off_the_edges(rates: Floats) -> Floats:
    """A rate on an edge belongs to the band below it, but a rate of 0 to the one above."""
    return np.where(np.abs(rates) <= ON_EDGE, ON_EDGE, rates - ON_EDGE)


def _pooled(households: np.ndarray, bands: np.ndarray) -> list[range]:
    """Runs of bands from the lowest that is filled to the highest, each of them empty or with enough households."""

    def count(start: int, stop: int) -> int:
        return _distinct(households[(bands >= start) & (bands < stop)])

    starts, end = [int(bands.min())], int(bands.max()) + 1
    for band in range(starts[0] + 1, end):
        held = count(starts[-1], band)
        if (held == 0 or is_enough(held)) and is_enough(count(band, end)):
            starts.append(band)
    return [range(start, stop) for start, stop in zip(starts, [*starts[1:], end], strict=True)]


def _known_rates(result: Evaluation, work: Participation) -> dict[str, Floats]:
    """A law is left out if part of it is known only from the data, or if it is undefined without an income."""
    laws = {"current": result.study.law} | ({"reform": result.assessment.law} if result.assessment else {})
    found = {}
    for state, law in laws.items():
        if (law.rules or state == "reform") and not law.unstated and not unfollowed(law):
            with suppress(InputError):
                found[state] = work.rates(law)[work.earners]
    return found
