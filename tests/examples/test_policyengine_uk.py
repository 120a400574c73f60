"""The British example and its reforms against PolicyEngine UK, on every household. `make interop` runs these."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.support import ROOT, read_result, taxsolve

pytestmark = pytest.mark.slow
SPECS = ROOT / "specs" / "united-kingdom"
YEAR = 2024
# PolicyEngine computes in single precision, and rounds the allowance up to whole pounds.
A_FEW_PENCE, ROUNDED_ALLOWANCE = 0.05, 0.5


@pytest.fixture(scope="module")
def people():
    return pd.read_parquet(ROOT / "datasets" / "united-kingdom.parquet")


def situation(people, marriage_allowance):
    """Everyone rents from a council or owns a home outside London, and no minimum income floor applies."""

    def entity(members=None, **inputs):
        listed = {} if members is None else {"members": [str(person) for person in members["person"]]}
        return listed | {name: {YEAR: value} for name, value in inputs.items()}

    persons = {
        str(row.person): entity(
            age=row.age,
            employment_income=row.wages,
            self_employment_income=row.profit,
            private_pension_income=row.pension,
            uc_is_in_startup_period=True,
            would_claim_marriage_allowance=marriage_allowance,
        )
        for row in people.itertuples()
    }
    units = {
        str(key): entity(members, benunit_rent=int(members["rent"].sum()))
        for key, members in people.groupby(["household", "family"])
    }
    households = {}
    for key, members in people.groupby("household"):
        rent = int(members["rent"].sum())
        tenure = "RENT_FROM_COUNCIL" if rent else "OWNED_OUTRIGHT"
        households[str(key)] = entity(members, rent=rent, tenure_type=tenure, region="NORTH_WEST")
    return {"people": persons, "benunits": units, "households": households}


def policyengine(people, reform=None, marriage_allowance=False):
    """Each household's amounts. Given a situation, PolicyEngine downloads no data."""
    from policyengine_uk import Simulation

    simulation = Simulation(situation=situation(people, marriage_allowance), reform=reform)
    names = ["income_tax", "CB_HITC", "national_insurance", "child_benefit", "universal_credit"]
    return pd.DataFrame({name: np.asarray(simulation.calculate(name, YEAR, map_to="household")) for name in names})


def ours(code, out):
    assert taxsolve("simulate", code, "--out", out, "--no-report").exit_code == 0
    persons = pd.read_parquet(out / "persons.parquet")
    return persons.groupby(persons["household_id"].astype(int)).sum(numeric_only=True).reset_index(drop=True)


def assert_agreement(we, they):
    def largest(difference):
        return np.abs(difference.to_numpy()).max()

    assert (they > 0).sum().min() > 100
    assert largest(we["income_tax"] + we["allowance"] - they["income_tax"] + they["CB_HITC"]) < ROUNDED_ALLOWANCE
    assert largest(we["class_1"] + we["class_4"] - they["national_insurance"]) < A_FEW_PENCE
    assert largest(we["child_benefit"] + they["child_benefit"]) < A_FEW_PENCE
    assert largest(we["universal_credit"] + we["benefit_cap"] + they["universal_credit"]) < A_FEW_PENCE
    # The statute rounds the charge down to whole per cents, and twice to whole pounds.
    unrounded = we["child_benefit_charge"] - they["CB_HITC"]
    assert unrounded.between(-A_FEW_PENCE, 0.01 * they["child_benefit"] + 2).all()


def test_todays_law(people, tmp_path):
    assert_agreement(ours(SPECS / "code.yaml", tmp_path), policyengine(people))


def test_the_marriage_allowance_that_we_leave_out_is_worth_at_most_252_pounds(people, tmp_path):
    we, they = ours(SPECS / "code.yaml", tmp_path), policyengine(people, marriage_allowance=True)
    saved = we["income_tax"] + we["allowance"] - they["income_tax"] + they["CB_HITC"]
    assert (saved.min(), saved.max()) == pytest.approx((0, 252), abs=ROUNDED_ALLOWANCE)


@pytest.mark.parametrize(
    ("command", "name", "status"),
    [("reform", "sixty", "optimal"), ("reform", "reform", "optimal"), ("score", "budget", "breached")],
)
def test_exported_reforms(people, tmp_path, command, name, status):
    run = tmp_path / "run"
    taxsolve(command, SPECS / f"{name}.yaml", "--out", run, "--no-report")
    assert read_result(run)["status"] == status
    assert taxsolve("verify", run).exit_code == 0
    assert taxsolve("export", run, "--to", "policyengine", "--year", YEAR).exit_code == 0
    reform = json.loads((run / "export" / "policyengine.json").read_text())
    assert_agreement(ours(run / "schedule.yaml", tmp_path / "again"), policyengine(people, reform))
