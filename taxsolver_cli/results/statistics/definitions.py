"""The sentences that say how each statistic is defined, for this tax code."""

import numpy as np

from taxsolver_cli.law.equivalence import named_scale
from taxsolver_cli.law.study import Study
from taxsolver_cli.spec.base import as_percent
from taxsolver_cli.spec.models.distribution import DistributionSpec, RelativeLine

TIES = "Households tied on a boundary are shared pro rata between its sides."
FIXED_LINE = "The line stays where it is today."
BANDS_DEFINITION = (
    "Shares of households, by the change in their net income. From a net income of zero or less, any change counts as "
    "over 5%."
)
_UNADJUSTED = {
    "deciles": "Households are ranked by today's net income, not adjusted for size, and cut into tenths of their "
    f"weight. {TIES}",
    "groups": "A household is in a group if any member is today. Groups overlap, so they do not add up.",
    "gini": "The Gini coefficient is of households' net income, not adjusted for size: 0 is full equality and 1 is one "
    "household having everything. Negative incomes count as 0.",
    "poverty_rate": "The poverty rate is the share of persons whose household's net income, divided by the square root "
    f"of its size, is below 60% of today's median. {FIXED_LINE}",
}
_SCALES = {
    "modified_oecd": "divided by the modified OECD scale",
    "square_root": "divided by the square root of its size",
    "per_capita": "divided by its size",
    "none": "not adjusted for size",
}


def definitions(study: Study) -> dict[str, str]:
    least = np.format_float_positional(study.money_tolerance(), precision=1, fractional=False, unique=False)
    winners = (
        "A household gains or loses if its net income changes by more than "
        f"{'half a cent (0.005)' if study.money_unit == 1 else least}. "
        "A change in per cent is left out where today's net income is zero or less."
    )
    spec = study.code.spec.distribution
    return _UNADJUSTED | (_over_persons(study, spec) if spec else {}) | {"winners": winners}


def _over_persons(study: Study, spec: DistributionSpec) -> dict[str, str]:
    taken = {*study.population.columns, *study.law.variables, *study.law.groups}
    scale = named_scale(spec.equivalence, taken) if spec.equivalence else "square_root"
    adjusted = _SCALES[scale] if scale else f"divided by its equivalent adults ({spec.equivalence})"
    line = study.equivalence.line
    below = (
        f"{as_percent(line.share_of_median)} of today's median" if isinstance(line, RelativeLine) else f"{line:,.12g}"
    )
    return {
        "deciles": f"Persons are ranked by their household's net income today, {adjusted}, and cut into tenths. "
        f"Amounts and shares are those of their households. {TIES}",
        "gini": "The Gini coefficient is over persons, each with their household's equivalised net income: 0 is full "
        "equality and 1 is one person having everything. Negative incomes count as 0.",
        "poverty_rate": f"The poverty rate is the share of persons whose household's net income, {adjusted}, is below "
        f"{below}. {FIXED_LINE}",
    }
