"""Builds a Population of households that are not in the data."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from taxsolver_cli.arrays import Floats, Indices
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
    return households_of(columns, income, total_income, total_members, [household.persons for household in households])


def households_of(
    columns: Mapping[str, Column],
    income: Floats,
    total_income: Floats,
    total_members: Floats,
    sizes: Sequence[int] | Indices,
) -> Population:
    persons, households = np.arange(len(income)), np.arange(len(sizes))
    household = np.repeat(households, sizes)
    weight = np.ones(len(sizes))
    return Population(columns, persons, households, household, weight, income, total_income, total_members, persons)
