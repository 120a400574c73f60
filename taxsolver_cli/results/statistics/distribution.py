"""The tables that analysts expect, and their headline figures."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from taxsolver_cli.arrays import Floats
from taxsolver_cli.law.statistics import Ranking, change_bands, is_poor, weighted_share
from taxsolver_cli.law.study import ReformStudy, Study
from taxsolver_cli.results.entries import AMONG, Estimate, Inequality
from taxsolver_cli.results.precision import rough
from taxsolver_cli.results.statistics.breakdown import ERROR, breakdowns
from taxsolver_cli.results.statistics.cells import Cells, deciles, is_few
from taxsolver_cli.results.statistics.definitions import definitions
from taxsolver_cli.results.statistics.figures import Figures, from_rows
from taxsolver_cli.results.statistics.influence import (
    MovingLine,
    change_errors,
    gini_influence,
    share_influence,
    with_errors,
)
from taxsolver_cli.results.statistics.outcome import Measure, Outcome
from taxsolver_cli.spec.models.distribution import RelativeLine


@dataclass(frozen=True, eq=False)
class Distribution:
    outcome: Outcome
    by_decile: Cells
    """Neighbouring deciles are joined where one has too few households."""
    spans: list[range]
    """Which deciles are in each of those cells."""
    tables: dict[str, Figures]
    """Fit to publish."""
    headline: Inequality
    """For `result.json`, which is as confidential as the data, so nothing is withheld."""


def distribution_of(outcome: Outcome) -> Distribution:
    study, today, equivalence = outcome.study, outcome.before.net, outcome.study.equivalence
    ranking, gini = _ranking_and_gini(outcome)
    cuts = ranking.at(np.arange(1, 10) / 10)
    tenths = deciles(today / equivalence.ranking_scale, equivalence.ranking_weight, cuts)
    by_decile, spans = tenths.pooled(outcome.counts)
    errors = change_errors(outcome, by_decile, ranking) if outcome.after else {}
    by_tenth = change_errors(outcome, tenths, ranking) if outcome.after and len(spans) < 10 else errors
    for_poverty = ranking if equivalence.ranking_scale is equivalence.scale else None
    # A ranking is four times the size of the incomes, so only one is held at a time.
    del ranking
    line, measures = _poverty(outcome, for_poverty)
    del for_poverty
    tables = breakdowns(outcome, by_decile, spans, errors)
    starts = [rough(cuts[span.start - 1]) if span.start else np.nan for span in spans]
    first_columns = {"decile": tables["deciles"]["decile"], "net_income_from": np.array([*starts, np.nan])}
    tables["deciles"] = first_columns | tables["deciles"]
    declared = {f"share below {text}": found for text, found in declared_poverty(outcome)}
    tables["inequality"] = _inequality(outcome, {"gini": gini} | measures | declared)
    headline = Inequality(
        gini=gini.estimate,
        poverty_rate=measures["poverty_rate"].estimate,
        poverty_line=line,
        definitions=definitions(study),
    )
    if equivalence.among:
        headline.poverty_among = {name: measures[AMONG + name].estimate for name in equivalence.among}
    if outcome.after:
        change = tenths.sums(outcome.weight * (outcome.after.net - today))
        headline.mean_change_by_decile = (change / tenths.sums(outcome.weight) + 0.0).tolist()
        each = by_tenth["mean_change"][:-1]
        headline.standard_error_by_decile = [None if np.isnan(error) else error for error in each.tolist()]
        bands = change_bands(today, outcome.after.net, study.money_tolerance)
        headline.change_bands = {name: weighted_share(met, outcome.weight) for name, met in bands.items()}
    return Distribution(outcome, by_decile, spans, tables, headline)


def _ranking_and_gini(outcome: Outcome) -> tuple[Ranking, Measure]:
    """Today's ranking is made last, so that only one is held at a time."""
    study, ginis, influence = outcome.study, {}, {}
    if outcome.after:
        ginis["reform"], influence["reform"] = _gini(study, study.equivalence.ranking(outcome.after.net))
    ranking = study.equivalence.ranking(outcome.before.net)
    ginis["current"], influence["current"] = _gini(study, ranking)
    return ranking, Measure(with_errors(Estimate(**ginis), study.sampling, influence))


def _gini(study: Study, ranking: Ranking) -> tuple[float, Floats]:
    return ranking.gini, gini_influence(study, ranking)


def _poverty(outcome: Outcome, ranking: Ranking | None) -> tuple[float, dict[str, Measure]]:
    """The code's poverty line and the rates below it. `ranking` is today's `poverty_ranking`, if that is at hand."""
    study, today, equivalence, moving = outcome.study, outcome.before.net, outcome.study.equivalence, None
    if isinstance(equivalence.line, RelativeLine):
        ranking = ranking or equivalence.poverty_ranking(today)
        moving = MovingLine(study, today, equivalence.line, ranking)
    line = equivalence.poverty_line(today, ranking)
    del ranking
    weights = {"poverty_rate": equivalence.person_weight} | {AMONG + name: w for name, w in equivalence.among.items()}
    return line, {name: _below(outcome, line * equivalence.scale, weight, moving) for name, weight in weights.items()}


def _inequality(outcome: Outcome, measures: dict[str, Measure]) -> Figures:
    rows, spec = [], outcome.study.code.spec.distribution
    known = definitions(outcome.study)
    for name, who in spec.poverty_among.items() if spec else ():
        known[AMONG + name] = f"The poverty rate among the persons counted by: {who}"
    for name, measure in measures.items():
        hidden = measure.withheld if outcome.is_publishable else set(outcome.states)
        values = {key: np.nan if value is None else value for key, value in measure.estimate.content().items()}
        if hidden:
            values |= {key: np.nan for key in values if key in hidden or key.endswith(ERROR[1:])}
        definition = known.get(name, "The share of persons in households below this line, which the reform sets.")
        rows.append({"measure": name, **values, "withheld": "row" if hidden else "", "definition": definition})
    return from_rows(rows)


def declared_poverty(outcome: Outcome) -> Iterator[tuple[str, Measure]]:
    """For each poverty line that the reform states, by its text."""
    if isinstance(study := outcome.study, ReformStudy):
        aims = [*study.spec.objectives, *study.spec.guarantees.values()]
        lines = {(line, getattr(aim, "where", None)): None for aim in aims if (line := getattr(aim, "line", None))}
        for line, where in lines:
            text, covered = f"{line} where {where}" if where else line.text, study.covered(where, "household")
            persons = study.equivalence.person_weight * (1.0 if covered is None else covered)
            yield text, _below(outcome, study.read(line, "household", where), persons)


def _below(outcome: Outcome, lines: Floats, persons: Floats, moving: MovingLine | None = None) -> Measure:
    """The share of these persons who live below their household's line."""
    rates, influence, withheld, counts = {}, {}, set(), persons > 0
    for name, state in outcome.states.items():
        poor = is_poor(state.net, lines, outcome.study.money_tolerance)
        rates[name] = weighted_share(poor, persons)
        influence[name] = share_influence(outcome.study, poor, persons, rates[name])
        if moving:
            influence[name] += moving.influence(state.net, persons)
        if is_few(np.count_nonzero(counts & poor)) or is_few(np.count_nonzero(counts & ~poor)):
            withheld.add(name)
    return Measure(with_errors(Estimate(**rates), outcome.study.sampling, influence), frozenset(withheld))
