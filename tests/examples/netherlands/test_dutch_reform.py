import numpy as np
import pandas as pd
import pytest
import yaml

from taxsolver_cli import api
from tests.examples.netherlands.dutch import CHILDREN, SHIPPED, SPECS
from tests.support import taxsolve

REFORM = SPECS / "reform.yaml"
# The rules and thresholds that the full search chooses. With them fixed, what is left is a small LP.
SCHEDULES = {
    "income_tax": [0, 35_000],
    "pensioner_credit": [0, 50_000],
    "self_employed_credit": [0, 50_000],
    "employee_credit": [0, 30_000, 90_000],
}
BENEFITS = [
    "mortgage_relief",
    "social_rent",
    "per_person",
    "handicapped_benefit",
    "single_benefit",
    "per_child",
    "per_child_6_11",
    "per_child_single",
]


@pytest.fixture(scope="module")
def chosen():
    spec = yaml.safe_load(REFORM.read_text(encoding="utf-8"))
    overrides = [f"rules.{name}=null" for name in spec["rules"] if name not in [*SCHEDULES, *BENEFITS]]
    overrides += [f"guarantees.{name}=null" for name in spec["guarantees"] if name.startswith("one_")]
    overrides += [f"reuse.{name}=null" for name in ["child_benefit", "healthcare_allowance", "rental_allowance"]]
    overrides += [f"reuse.{name}.optional=false" for name in ["child_budget", "childcare_allowance"]]
    for name, thresholds in SCHEDULES.items():
        overrides += [f"rules.{name}.thresholds={thresholds}"]
        overrides += [f"rules.{name}.{limit}=null" for limit in ["max_brackets", "min_gap"]]
    return api.reform(REFORM, overrides=[*overrides, "objectives.1=null"], time_limit=60, report=False)


def new_tax(people, rules):
    """Each person's tax under the new rules, without the two reused benefits."""

    def levy(name):
        brackets = rules[name]["brackets"]
        changes = np.diff([0, *(bracket["rate"] for bracket in brackets)])
        return sum(c * (people.income - b["threshold"]).clip(0) for c, b in zip(changes, brackets, strict=True))

    size, children = people.groupby("household_id").income.transform("size"), people[CHILDREN].sum(axis=1)
    payers = [True, people.age >= 67, people.income_source == "self_employed", people.income_source == "employment"]
    bases = [
        people.mortgage_interest / size,
        12 * people.monthly_rent * people.social_rent / size,
        1,
        people.young_handicapped,
        size == 1,
        children / size,
        people.children_6_11 / size,
        children * (size == 1),
    ]
    taxes = sum(levy(name) * who for name, who in zip(SCHEDULES, payers, strict=True))
    return taxes - sum(rules[name]["amount"] * base for name, base in zip(BENEFITS, bases, strict=True))


def test_the_documented_rules_keep_the_floor_and_the_band(chosen):
    assert (chosen.status, chosen["complexity"]) == ("optimal", {"current": 89, "reform": 49})
    people, today = pd.read_parquet(SHIPPED), api.simulate(SPECS / "code.yaml", report=False)
    reused = today.persons.childcare_allowance + today.persons.child_budget * chosen["rules"]["child_budget"]["scale"]
    after = (new_tax(people, chosen["rules"]) + reused).groupby(people.household_id).sum()
    before = today.households.set_index("household_id")
    assert ((before.income - after) / before.net_current).min() == pytest.approx(0.95)
    assert after.sum() / before.tax_current.sum() == pytest.approx(1.0052, abs=0.0001)
    assert chosen.persons.marginal_reform.max() == pytest.approx(0.595, abs=0.001)


def test_the_reform_and_every_point_of_the_sweep_are_valid(tmp_path):
    assert api.check(REFORM)["model"]["class"] == "MILP"
    listed = taxsolve("sweep", SPECS / "sweep.yaml", "--dry-run", "--out", tmp_path / "sweep")
    assert listed.exit_code == 0
    assert "55%" in listed.stdout


@pytest.mark.slow
def test_the_full_search_gives_the_documented_result(tmp_path):
    result = api.reform(REFORM, out=tmp_path / "run", time_limit=600, report=False)
    assert (result.status, result["complexity"]["reform"]) == ("optimal", 49)
    assert result["objectives"][0]["value"] == pytest.approx(-0.015 * result["revenue"]["current"])
    assert taxsolve("verify", tmp_path / "run").exit_code == 0


@pytest.mark.slow
def test_the_floor_needs_the_added_candidate():
    overrides = ["rules.mortgage_relief=null", "guarantees.income_floor=null", "objectives=[{minimize: max_loss}]"]
    result = api.reform(REFORM, overrides=overrides, time_limit=600, report=False)
    assert result["objectives"][0]["value"] == pytest.approx(0.0799, abs=0.0001)
