"""The tables that analysts expect, and their headline figures."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from taxsolver_cli.arrays import Floats, Mask
from taxsolver_cli.law.statistics import SHARE_OF_MEDIAN, Ranking, poverty_rate, relative_poverty_lines
from taxsolver_cli.law.study import ReformStudy, Study
from taxsolver_cli.results.entries import BeforeAfter, Inequality
from taxsolver_cli.results.precision import rough
from taxsolver_cli.results.statistics.breakdown import breakdowns
from taxsolver_cli.results.statistics.cells import Cells, deciles, is_few
from taxsolver_cli.results.statistics.outcome import Measure, Outcome

DEFINITIONS = {
    "deciles": "Households are ranked by today's net income, not adjusted for size, and cut into tenths of their "
    "weight. Households tied on a boundary are shared pro rata between its sides.",
    "groups": "A household is in a group if any member is today. Groups overlap, so they do not add up.",
    "gini": "The Gini coefficient is of households' net income, not adjusted for size: 0 is full equality and 1 is one "
    "household having everything. Negative incomes count as 0.",
    "poverty_rate": "The poverty rate is the share of persons whose household's net income, divided by the square root "
    f"of its size, is below {SHARE_OF_MEDIAN:.0%} of today's median. The line stays where it is today.",
    "winners": "A household gains or loses if its net income changes by more than half a cent (0.005). A change in "
    "per cent is left out where today's net income is zero or less.",
}


@dataclass(frozen=True, eq=False)
class Distribution:
    outcome: Outcome
    by_decile: Cells
    """Neighbouring deciles are joined where one has too few households."""
    tables: dict[str, pd.DataFrame]
    """Fit to publish."""
    headline: Inequality
    """For `result.json`, which is as confidential as the data, so nothing is withheld."""


def distribution_of(outcome: Outcome) -> Distribution:
    cuts, gini = _cuts_and_gini(outcome)
    tenths = deciles(outcome.before.net, outcome.weight, cuts)
    by_decile, spans = tenths.pooled(outcome.counts)
    decile_table, group_table = breakdowns(outcome, by_decile, spans)
    starts = [rough(cuts[span.start - 1]) if span.start else np.nan for span in spans]
    decile_table.insert(1, "net_income_from", [*starts, np.nan])
    line, poverty = relative_poverty(outcome)
    measures = {"gini": Measure(gini), "poverty_rate": poverty}
    measures |= {f"share below {text}": found for text, found in declared_poverty(outcome)}
    tables = {"deciles": decile_table, "groups": group_table, "inequality": _inequality(outcome, measures)}
    headline = Inequality(
        gini=BeforeAfter(**gini),
        poverty_rate=BeforeAfter(**poverty.values),
        poverty_line=line,
        definitions=definitions(outcome.study),
    )
    if outcome.after:
        change = tenths.sums(outcome.weight * (outcome.after.net - outcome.before.net))
        headline.mean_change_by_decile = (change / (outcome.weight.sum() / 10) + 0.0).tolist()
    return Distribution(outcome, by_decile, tables, headline)


def definitions(study: Study) -> dict[str, str]:
    if study.money_unit == 1:
        return dict(DEFINITIONS)
    least = np.format_float_positional(study.money_tolerance(), precision=1, fractional=False, unique=False)
    return DEFINITIONS | {"winners": DEFINITIONS["winners"].replace("half a cent (0.005)", least)}


def _cuts_and_gini(outcome: Outcome) -> tuple[Floats, dict[str, float]]:
    gini = {"reform": Ranking(outcome.after.net, outcome.weight).gini} if outcome.after else {}
    today = Ranking(outcome.before.net, outcome.weight)
    return today.at(np.arange(1, 10) / 10), {"current": today.gini} | gini


def _inequality(outcome: Outcome, measures: dict[str, Measure]) -> pd.DataFrame:
    rows = []
    for name, measure in measures.items():
        hidden = measure.withheld if outcome.is_publishable else set(outcome.states)
        values = {state: np.nan if state in hidden else value for state, value in measure.values.items()}
        definition = DEFINITIONS.get(name, "The share of persons in households below this line, which the reform sets.")
        rows.append({"measure": name, **values, "withheld": "row" if hidden else "", "definition": definition})
    return pd.DataFrame(rows)


def relative_poverty(outcome: Outcome) -> tuple[float, Measure]:
    """The line for one person, and who is below it. It stays at today's level, so that only incomes move the rate."""
    line, lines = relative_poverty_lines(outcome.study, outcome.before.net)
    return line, _below(outcome, lines)


def declared_poverty(outcome: Outcome) -> Iterator[tuple[str, Measure]]:
    """For each poverty line that the reform states, by its text."""
    if isinstance(study := outcome.study, ReformStudy):
        aims = [*study.spec.objectives, *study.spec.guarantees.values()]
        lines = {(line, getattr(aim, "where", None)): None for aim in aims if (line := getattr(aim, "line", None))}
        for line, where in lines:
            text = f"{line} where {where}" if where else line.text
            yield text, _below(outcome, study.read(line, "household", where), study.covered(where, "household"))


def _below(outcome: Outcome, lines: Floats, covered: Mask | None = None) -> Measure:
    counts = outcome.counts if covered is None else outcome.counts & covered
    rates, withheld = {}, set()
    for name, state in outcome.states.items():
        rates[name], poor = poverty_rate(outcome.study, state.net, lines, counts)
        if is_few(np.count_nonzero(poor)) or is_few(np.count_nonzero(counts & ~poor)):
            withheld.add(name)
    return Measure(rates, frozenset(withheld))
