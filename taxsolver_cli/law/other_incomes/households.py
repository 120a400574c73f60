"""Builds a Population of households that are not in the data."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from taxsolver_cli.data.population import Column, Population


def together(households: Sequence[Population]) -> Population:
    columns: dict[str, Column] = {}
    for name, column in households[0].columns.items():
        parts = [household.columns[name] for household in households]
        columns[name] = union_categoricals(parts) if isinstance(column, pd.Categorical) else np.concatenate(parts)
    income, total_income, total_members = (
        np.concatenate([getattr(household, key) for household in households])
        for key in ("income", "total_income", "total_members")
    )
    persons, ids = np.arange(len(income)), np.arange(len(households))
    household = np.repeat(ids, [one.persons for one in households])
    people = Population(
        columns, persons, ids, household, np.ones(len(ids)), income, total_income, total_members, persons
    )
    units = {name: np.concatenate([one.units[name] for one in households]) for name in households[0].units}
    sizes = {name: np.concatenate([one.size(name) for one in households]) for name in units}
    return replace(people, units=units, unit_sizes=sizes)
