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


def tax_units(folder, agi, **columns):
    """Single filers without children who have only earnings, unless the columns say otherwise."""
    zeros = ["n_children_ctc", "n_children_eic", "n_aged_or_blind", "itemized_deductions", "business_deduction"]
    plain = dict.fromkeys([*zeros, "taxable_income", "income_tax", "mtr_income_tax"], 0)
    plain |= {"filing_status": "single", "weight": 1, "eitc_eligible": True, "is_dependent": False}
    units = pd.DataFrame({"unit_id": range(len(agi)), "agi": agi, "earned_income": agi} | plain | columns)
    units.to_parquet(folder / "units.parquet")
    return folder / "units.parquet"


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
        }
    )
    amounts = by_rule(tmp_path, tax_units(tmp_path, **units))
    # 1,160 + 4,266 + 22% of 2,850; and 98,334.75 + 37% of 34,400.
    assert amounts.filter(like="schedule_").sum(axis=1).tolist() == pytest.approx([6_053, 1_080, 0, 111_062.75])
    # 6,960 less 21.06% of 10,360; and 34% of 10,000.
    assert amounts["earned_income_credit"].tolist() == pytest.approx([0, -4_778.184, -3_400, 0])


def test_deductions(tmp_path):
    units = tax_units(
        tmp_path,
        agi=[20_000, 20_000, 30_000, 20_000, 8_000],
        earned_income=[20_000, 0, 30_000, 20_000, 3_000],
        n_aged_or_blind=[0, 1, 0, 0, 0],
        itemized_deductions=[9_000, 0, 21_000, 0, 0],
        business_deduction=[0, 0, 0, 1_000, 0],
        is_dependent=[False, False, False, False, True],
    )
    # 10% of what is left after 14,600; 16,550; 21,000; 15,600; and a dependent's 3,000 + 450.
    assert by_rule(tmp_path, units)["schedule_single"].tolist() == pytest.approx([540, 345, 900, 440, 455])


def test_the_open_credit_keeps_its_promises_and_is_exported(tmp_path):
    assert taxsolve("reform", SPECS / "credit.yaml", "--out", tmp_path, "--no-report").exit_code == 0
    assert taxsolve("export", tmp_path, "--to", "taxcalc", "--year", 2024).exit_code == 0
    exported = json.loads((tmp_path / "export" / "taxcalc.json").read_text())
    new = {name: np.array(years["2024"]) for name, years in exported.items()}
    assert new["STD"] == pytest.approx(new["STD"][0] * np.array([1, 2, 1, 1.5, 2]))
    assert new["STD"][0] < 14_600 and new["EITC_c"][0] > 632
    # The generator's own arithmetic, under the exported numbers.
    law, units = runpy.run_path(str(ROOT / "datasets" / "united_states.py")), pd.read_parquet(SAMPLE)
    law["STATUSES"]["standard_deduction"] = new["STD"][:4]
    law["EITC"][["maximum", "phase_in", "phase_out"]] = np.c_[new["EITC_c"], new["EITC_rt"], new["EITC_prt"]]
    after = law["tax_return"](units, units["earned_income"].to_numpy())
    rise = after["schedule_tax"] - after["eitc"] - units["schedule_tax"] + units["eitc"]
    assert np.average(rise, weights=units["weight"]) > -0.01
    assert (rise <= 0.005 * (units["agi"] - units["income_tax"]) + 0.01).all()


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
