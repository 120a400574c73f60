import json
import runpy
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from tests.support import ROOT, read_result, taxsolve

SPECS = ROOT / "specs" / "united-states"
SAMPLE = ROOT / "datasets" / "united-states.parquet"
GENERATOR = runpy.run_path(str(ROOT / "datasets" / "united_states.py"))


def by_rule(folder, data):
    taxsolve("simulate", SPECS / "code.yaml", "--data", data, "--out", folder / "run", "--no-report")
    return pd.read_parquet(folder / "run" / "persons.parquet")


def test_the_sample_is_what_its_generator_makes():
    pd.testing.assert_frame_equal(pd.read_parquet(SAMPLE), GENERATOR["united_states"]())


def test_the_rules_agree_with_the_generators_own_arithmetic(tmp_path):
    units, amounts = pd.read_parquet(SAMPLE), by_rule(tmp_path, SAMPLE)
    assert np.abs(amounts.filter(like="schedule_").sum(axis=1) - units["schedule_tax"]).max() < 0.01
    assert np.abs(amounts["earned_income_credit"] + units["eitc"]).max() < 0.01


def test_statutory_amounts(tmp_path):
    units = pd.DataFrame(
        {
            "filing_status": ["single", "married_joint", "head_of_household", "married_separate"],
            "n_children_eic": [0, 2, 1, 0],
            "agi": [64_600, 40_000, 10_000, 414_600],
            "taxable_income": [50_000, 10_800, 0, 400_000],
        }
    )
    same = {"n_children_ctc": 0, "weight": 1, "income_tax": 0, "mtr_income_tax": 0, "eitc_eligible": True}
    units.assign(unit_id=range(4), earned_income=units["agi"], **same).to_parquet(tmp_path / "units.parquet")
    amounts = by_rule(tmp_path, tmp_path / "units.parquet")
    # 1,160 + 4,266 + 22% of 2,850; and 98,334.75 + 37% of 34,400.
    assert amounts.filter(like="schedule_").sum(axis=1).tolist() == pytest.approx([6_053, 1_080, 0, 111_062.75])
    # 6,960 less 21.06% of 10,360; and 34% of 10,000.
    assert amounts["earned_income_credit"].tolist() == pytest.approx([0, -4_778.184, -3_400, 0])


def is_feasible(units, starts):
    """Whether rates that change only at these of today's seven thresholds can meet the guarantees."""
    thresholds = np.array([GENERATOR["THRESHOLDS"][status] for status in units["filing_status"]])[:, starts]
    above = (units[["taxable_income"]].to_numpy() - thresholds).clip(0)
    covered, today, weight = units["agi"] >= 10_000, units["schedule_tax"], units["weight"] / units["weight"].sum()
    room = 0.02 * (units["agi"] - units["income_tax"])
    rows = np.vstack([above[covered], -above[covered], -weight.to_numpy() @ above])
    limits = np.r_[(today + room)[covered], (room - today)[covered], -weight @ today]
    return linprog(np.zeros(len(starts)), rows, limits).status == 0


def test_the_reform_has_the_fewest_brackets_and_fits_tax_calculator(tmp_path):
    assert taxsolve("reform", SPECS / "reform.yaml", "--out", tmp_path, "--no-report").exit_code == 0
    rules, units = read_result(tmp_path)["rules"], pd.read_parquet(SAMPLE)
    rates = {tuple(b["rate"] for b in rule["brackets"]) for rule in rules.values() if "brackets" in rule}
    assert rates == {(0.111, 0.23, 0.351)}
    assert is_feasible(units, [0, 2, 4])
    assert not any(is_feasible(units, list(starts)) for starts in combinations(range(7), 2))
    assert taxsolve("export", tmp_path, "--to", "taxcalc").exit_code == 0
    reform = json.loads((tmp_path / "export" / "taxcalc.json").read_text())
    assert reform["II_brk1"] == {"2024": [47_150, 94_300, 47_150, 63_100, 94_300]}
    assert (reform["II_brk3"], reform["II_rt8"]) == ({"2024": [9e99] * 5}, {"2024": 0.351})
