"""Compares the code with an outside calculator. DUTCH_CALCULATOR names its file; see docs/examples/netherlands.md."""

import os

import numpy as np
import pandas as pd
import pytest

from taxsolver_cli.law.simulator import Simulator
from taxsolver_cli.spec.expressions.expression import parse
from tests.examples.netherlands.dutch import NOTHING, simulate

FILE = os.environ.get("DUTCH_CALCULATOR")
pytestmark = [pytest.mark.slow, pytest.mark.skipif(not FILE, reason="DUTCH_CALCULATOR names no file")]

RENAMED = {"hh_id": "household_id", "income_before_tax": "income", "woz": "home_value"}
DEPARTURES = [
    "rules.combination_credit.scale=0",
    "rules.labour_credit_pension_age.benefit="
    "max(0, steps(labour_income, {11_490: 499, 24_820: 2_662, 39_957: 2_855})"
    " + steps(labour_income, {0: 4.346%, 11_490: 16.214%, 24_820: 1.275%, 39_957: -3.358%})"
    " * (labour_income - steps(labour_income, {11_490: 11_490, 24_820: 24_820, 39_957: 39_957})))",
    "rules.zvw_contribution.tax=5.32% * min(taxable_income, 71_628) if self_employed or pension_age else 0",
    "rules.child_benefit.benefit=1_124.25 * children",
    "rules.healthcare_allowance.per=2_772 if couple else 1_453",
    "variables.base_rent=norm_rent - 34.67",
]
# Ours, theirs, and how many amounts agree under the law, with the departures copied, and of how many.
PER_PERSON = [
    ("rule.income_tax + rule.pension_age_rate", "progressive_tax", 304, 304, 304),
    ("entrepreneur_deductions", "zzp_deductible", 14, 14, 14),
    ("home_deduction", "ewf + hillen", 98, 98, 98),
    ("rule.deduction_rate_cap", "-tax_credit_limit", 5, 5, 5),
    ("-rule.general_credit - rule.general_credit_pension_age", "ahk", 234, 234, 234),
    ("-rule.labour_credit - rule.labour_credit_pension_age", "ak", 185, 221, 221),
    (
        "-rule.elderly_credit",
        "tax_credit - tax_credit_limit - ahk - ak - iack - elderly_discount - young_handicapped_credit",
        48,
        48,
        48,
    ),
    ("-rule.single_elderly_credit", "elderly_discount", 26, 26, 26),
    ("-rule.young_handicapped_credit", "young_handicapped_credit", 10, 10, 10),
    ("-rule.combination_credit", "iack", 0, 106, 106),
    ("tax_after_credits", "ib", 163, 247, 250),
    ("rule.zvw_contribution", "zvw_contribution", 20, 86, 86),
]
PER_HOUSEHOLD = [
    ("-rule.child_benefit", "kb", 0, 168, 168),
    ("-rule.child_budget", "kgb", 126, 126, 126),
    ("-rule.healthcare_allowance", "zvw_benefit", 0, 41, 41),
    ("-rule.rental_allowance", "rental_support", 0, 10, 10),
]


@pytest.fixture(scope="module")
def sheet():
    return pd.read_excel(FILE).rename(columns=lambda name: RENAMED.get(name, name.removeprefix("sq_a_")))


@pytest.fixture(scope="module")
def laws(sheet):
    """The law, and the law with the file's departures. The file has no pension contributions."""
    people = sheet[[*RENAMED.values(), "age", "weight", "young_handicapped", "monthly_rent"]].assign(
        person_id=range(len(sheet)),
        income_source=sheet.type_of_income.replace("ZZP", "self_employed"),
        children_0_5=sheet.number_of_kids_0_5,
    )
    people = people.assign(**{name: 0 for name in NOTHING if name not in people})
    results = [simulate(people, "variables.pension_contribution=0", *more) for more in ([], DEPARTURES)]
    return [Simulator(result.law, result.study.population) for result in results]


@pytest.mark.parametrize("row", PER_PERSON + PER_HOUSEHOLD, ids=lambda row: row[0])
def test_agreement_within_a_euro(sheet, laws, row):
    expression, columns, *counts = row
    ours = [pd.Series(law.values(parse(expression)), law.population.person_ids).sort_index() for law in laws]
    theirs = sheet.eval(columns)
    if row in PER_HOUSEHOLD:
        ours = [amounts.groupby(sheet.household_id).first() for amounts in ours]
        theirs = theirs.groupby(sheet.household_id).sum()
    reached = np.maximum(ours[0].abs(), theirs.abs()) > 0.5
    assert [*(((amounts - theirs).abs() <= 1)[reached].sum() for amounts in ours), reached.sum()] == counts
