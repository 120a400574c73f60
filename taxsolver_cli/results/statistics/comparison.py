"""The figures of several laws on the same data. The ten-household rule applies, as in a run's own tables."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from taxsolver_cli.data.population import Population
from taxsolver_cli.results.statistics.breakdown import FATES, breakdowns
from taxsolver_cli.results.statistics.distribution import Distribution
from taxsolver_cli.results.statistics.figures import Figures, rows_of
from taxsolver_cli.results.statistics.outcome import Outcome

TODAY = "today"
EFFECTS = ["mean_change", "relative_change", "change", *FATES, "withheld"]


def data_difference(ours: Population, theirs: Population) -> str | None:
    """Why two runs are not about the same people. A column that only one of them reads makes no difference."""
    if (ours.persons, ours.households) != (theirs.persons, theirs.households):
        first, second = (f"{people.persons:,} persons in {people.households:,} households" for people in (ours, theirs))
        return f"one has {first}, and the other {second}"
    parts = {
        "households' members": (ours.members, theirs.members),
        "weights": (ours.household_weight, theirs.household_weight),
        "incomes": (ours.income, theirs.income),
    }
    for name in sorted(ours.columns.keys() & theirs.columns.keys()):
        parts[f"values of column '{name}'"] = np.asarray(ours.columns[name]), np.asarray(theirs.columns[name])
    for name, (one, other) in parts.items():
        if differing := np.count_nonzero((one != other) & ~(pd.isna(one) & pd.isna(other))):
            return f"the {name} differ in {differing:,} of {len(one):,} records"
    return None


def comparison_tables(laws: Mapping[str, Distribution]) -> dict[str, pd.DataFrame]:
    """`laws` has each run's effects against the same baseline, so that they share their deciles."""
    (reference, first), *others = laws.items()
    assert first.outcome.after
    against_first = {
        name: breakdowns(
            Outcome(first.outcome.study, first.outcome.after, law.outcome.after), first.by_decile, first.spans
        )
        for name, law in others
    }
    tables = {"totals": pd.DataFrame(_totals(laws))}
    for heading in ("decile", "group"):
        tables[f"{heading}s"] = _stacked({name: law.tables for name, law in laws.items()}, heading, TODAY)
        tables[f"gains_by_{heading}"] = _stacked(against_first, heading, reference)
    return tables


def _stacked(tables: Mapping[str, Mapping[str, Figures]], heading: str, against: str) -> pd.DataFrame:
    frames = [pd.DataFrame(found[f"{heading}s"]).assign(run=name, against=against) for name, found in tables.items()]
    return pd.concat(frames, ignore_index=True)[["run", "against", heading, *EFFECTS]]


def _totals(laws: Mapping[str, Distribution]) -> Iterator[dict[str, object]]:
    everybody = {name: rows_of(law.tables["deciles"])[-1] for name, law in laws.items()}
    today = next(iter(everybody.values()))["tax_current"]
    yield {"measure": "revenue", TODAY: today} | {name: row["tax_reform"] for name, row in everybody.items()}
    yield {"measure": "revenue_change"} | {name: row["tax_reform"] - today for name, row in everybody.items()}
    measures = {name: pd.DataFrame(law.tables["inequality"]).set_index("measure") for name, law in laws.items()}
    for measure, current in next(iter(measures.values()))["current"].items():
        yield {"measure": measure, TODAY: current} | {name: t.at[measure, "reform"] for name, t in measures.items()}
