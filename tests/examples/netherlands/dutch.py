"""Builds Dutch households and runs the shipped code on them."""

import runpy

import pandas as pd

from taxsolver_cli import api
from tests.support import ROOT

SPECS = ROOT / "specs" / "netherlands"
SHIPPED = ROOT / "datasets" / "netherlands.parquet"
GENERATOR = runpy.run_path(str(SHIPPED.with_suffix(".py")))
CHILDREN = ["children_0_5", "children_6_11", "children_12_15", "children_16_17"]
CHILDCARE = ["day_care_hours", "day_care_price", "after_school_hours", "after_school_price"]
HOUSING = ["home_value", "mortgage_interest", "monthly_rent"]
NOTHING = dict.fromkeys([*CHILDREN, *CHILDCARE, *HOUSING, "assets"], 0)


def adult(income, source="benefits", age=40, young_handicapped=False):
    """On benefits unless told otherwise, since taxable income is then gross income."""
    return {"income": income, "income_source": source, "age": age, "young_handicapped": young_handicapped}


def employee(income, age=40):
    return adult(income, "employment", age)


def trader(income, age=40):
    return adult(income, "self_employed", age)


def pensioner(income, age=70):
    return adult(income, age=age)


def home(*adults, **shared):
    return [NOTHING | shared | person for person in adults]


def frame(homes):
    rows = [{"household_id": number, **person} for number, members in enumerate(homes) for person in members]
    return pd.DataFrame(rows).assign(person_id=range(len(rows)), weight=1)


def simulate(people, *overrides):
    return api.simulate(SPECS / "code.yaml", people, overrides=overrides, report=False)
