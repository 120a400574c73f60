"""What the data tests share: a small population, and ways to load it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from taxsolver_cli.data.load import load_population, open_source
from taxsolver_cli.errors import InputError
from taxsolver_cli.spec.document import Document
from taxsolver_cli.spec.models.code import CodeSpec

ROLES = {"person_id": "id", "household_id": "hh", "weight": "weight", "income": "gross_income"}
COLUMNS = ["region", "partner", "rate"]
PEOPLE = {
    "id": [1, 2, 3, 4],
    "hh": [10, 10, 20, 30],
    "weight": [120.5, 120.5, 1080.0, 95.25],
    "gross_income": [52000.25, 1250000.0, -1500.5, 0.0],
    "region": ["Fryslân", "Den Haag", "Zürich", "Den Haag"],
    "partner": [True, True, False, False],
    "rate": [0.37, 0.495, 0.0, 0.071],
}
CLEAN = """id,hh,weight,gross_income,region,partner,rate
1,10,120.5,52000.25,Fryslân,true,0.37
2,10,120.5,1250000,Den Haag,true,0.495
3,20,1080,-1500.5,Zürich,false,0
4,30,95.25,0,Den Haag,false,0.071
"""


def people(**changes):
    return pd.DataFrame(PEOPLE | changes)


def load(source, columns=(), numeric=(), **data):
    code = Document(CodeSpec.model_validate({"data": {"income": "income"} | data}), Path("code.yaml"))
    return load_population(open_source(source, code.spec.data), code, columns, numeric)


def load_people(source, **data):
    return load(source, COLUMNS, ["rate"], **ROLES | data)


def refusal(loader, *arguments, **data):
    with pytest.raises(InputError) as caught:
        loader(*arguments, **data)
    return str(caught.value)


def in_file_order(loaded, name=None):
    population = loaded.population
    values = population.columns[name] if name else population.income
    return np.asarray(values)[population.file_order.argsort()].tolist()


def assert_is_people(loaded):
    population = loaded.population
    assert population.person_ids.tolist() == [1, 2, 3, 4]
    assert population.household_ids.tolist() == [10, 20, 30]
    assert population.household.tolist() == [0, 0, 1, 2]
    assert population.household_weight.tolist() == [120.5, 1080, 95.25]
    assert population.income.tolist() == PEOPLE["gross_income"]
    assert population.total_income.tolist() == [1302000.25, 1302000.25, -1500.5, 0]
    assert population.total_members.tolist() == [2, 2, 1, 1]
    columns = {name: np.asarray(column).tolist() for name, column in population.columns.items()}
    assert columns == {n: PEOPLE[n] for n in COLUMNS}
