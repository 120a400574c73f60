"""The same figures by decile and by group, with a total that the deciles add up to."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from taxsolver_cli.arrays import Floats, Mask
from taxsolver_cli.formulation import Change, applies
from taxsolver_cli.law.describe import group_members
from taxsolver_cli.law.statistics import BANDS, change_bands, fates
from taxsolver_cli.results.statistics.cells import MIN_HOUSEHOLDS, Cells, is_enough, is_few, overlapping, ratio
from taxsolver_cli.results.statistics.figures import Figures, texts
from taxsolver_cli.results.statistics.influence import change_errors
from taxsolver_cli.results.statistics.outcome import Outcome

TOTAL = "all"
# Ends the name of a column of standard errors.
ERROR = "_standard_error"
FATES = ("winners", "losers", "unchanged")
SHARES = (*FATES, *BANDS)
COARSE_STEPS = np.array([0.01, 0.02, 0.05, 0.1, 0.2, 0.25, 0.5, 1.0])
Sums = Mapping[str, Floats]


def breakdowns(
    outcome: Outcome, by_decile: Cells, spans: Sequence[range], decile_errors: Sums | None = None
) -> dict[str, Figures]:
    """The tables by decile and by group. `spans` says which deciles are in each of the cells.

    With `decile_errors`, both tables have standard errors.
    """
    groups, spec = group_members(outcome.study, "household"), outcome.study.code.spec.distribution
    if spec and spec.groups is not None:
        groups = {name: groups[name] for name in spec.groups if name in groups}
    by_group = overlapping(list(groups.values()), len(outcome.weight))
    decile_sums, group_sums = {}, {}
    for name, values in _summands(outcome):
        total = values.sum(dtype=np.float64)
        decile_sums[name] = np.r_[by_decile.sums(values), total]
        group_sums[name] = np.r_[by_group.sums(values), total]
    labels = [str(span.stop) if len(span) == 1 else f"{span.start + 1} to {span.stop}" for span in spans]
    tables, errors = {}, {"decile": decile_errors, "group": change_errors(outcome, by_group)} if decile_errors else {}
    for heading, rows, sums in (("decile", labels, decile_sums), ("group", list(groups), group_sums)):
        columns = _columns(sums) | {name + ERROR: values for name, values in errors.get(heading, {}).items()}
        tables[f"{heading}s"] = _table(heading, rows, sums, columns)
        if outcome.after:
            tables[f"change_bands_by_{heading}"] = _table(heading, rows, sums, _shares(sums, BANDS))
    return tables


def _summands(outcome: Outcome) -> Iterator[tuple[str, Floats | Mask]]:
    """One at a time, so that memory stays small."""
    weight, before, after = outcome.weight, outcome.before, outcome.after
    yield "records", outcome.counts
    yield "households", weight
    yield "persons", outcome.study.equivalence.person_weight
    yield "income", weight * outcome.study.sample.income
    for name, state in outcome.states.items():
        yield f"tax_{name}", weight * state.tax
        yield f"net_{name}", weight * state.net
    if after:
        yield "change", weight * (after.net - before.net)
        amounts = before.net, after.net, outcome.study.money_tolerance
        for fate, met in (fates(*amounts) | change_bands(*amounts)).items():
            yield fate, weight * met
            yield f"{fate}_records", met & outcome.counts


def _columns(sums: Sums) -> dict[str, Floats]:
    columns = {name: values for name, values in sums.items() if not name.endswith("records") and name not in SHARES}
    columns["average_rate_current"] = ratio(sums["tax_current"], sums["income"])
    if "change" in sums:
        columns["average_rate_reform"] = ratio(sums["tax_reform"], sums["tax_reform"] + sums["net_reform"])
        columns["mean_change"] = ratio(sums["change"], sums["households"])
        columns["relative_change"] = ratio(sums["change"], sums["net_current"])
        columns |= _shares(sums, FATES)
    return columns


def _table(heading: str, labels: Sequence[str], sums: Sums, columns: Sums) -> Figures:
    records = sums["records"]
    # A cell that leaves out only a few households would disclose them, by subtraction from the total.
    withheld = is_few(records) | is_few(records[-1] - records) | ~is_enough(records[-1])
    shown = {name: np.where(withheld, np.nan, values) + 0.0 for name, values in columns.items()}
    blurred = np.isnan([shown[name] for name in SHARES if name in shown]).any(axis=0) & (records > 0)
    return {
        heading: texts([*labels, TOTAL]),
        **shown,
        "withheld": np.select([withheld, blurred], ["row", "shares"], ""),
    }


def _shares(sums: Sums, classes: Sequence[str]) -> dict[str, Floats]:
    """Where a share stands for too few households it is left out, and the others are rounded down to hide it.

    One that would come to 0 is left out too, since it would read as "nobody".
    """
    few = np.array([is_few(sums[f"{name}_records"]) for name in classes])
    shares = np.array([ratio(sums[name], sums["households"]) for name in classes])
    step = COARSE_STEPS[np.searchsorted(COARSE_STEPS, MIN_HOUSEHOLDS / np.maximum(sums["records"], MIN_HOUSEHOLDS))]
    shown = np.where(few.any(axis=0), (np.floor(shares / step) * step).round(2), shares)
    vanished = (shown == 0) & (shares > 0) & applies(Change.NO_FALSE_ZEROS)
    return dict(zip(classes, np.where(few | vanished, np.nan, shown), strict=True))
