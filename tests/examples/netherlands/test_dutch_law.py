"""The 2024 code against amounts worked out from the statutory parameters. The working stands beside each case."""

import numpy as np
import pandas as pd
import pytest

from taxsolver_cli.law.complexity import rule_complexity
from tests.examples.netherlands.dutch import SHIPPED, adult, employee, frame, home, pensioner, simulate, trader

BOX_1 = "income_tax pension_age_rate deduction_rate_cap pension_deduction self_employed_deduction own_home"
HOUSE = {"home_value": 400_000}  # imputed rent 1,400
MORTGAGED = HOUSE | {"mortgage_interest": 6_000}
DAY_CARE = {"children_0_5": 1, "day_care_hours": 100, "day_care_price": 10}  # 12,000 a year
AFTER_SCHOOL = {"children_6_11": 1, "after_school_hours": 50, "after_school_price": 9.5}  # 5,472 at the price cap

TAXES = {
    BOX_1: [
        (home(adult(50_000)), 18_485),
        (home(adult(100_000)), 40_037.59),  # 27,919.00 + 49.5% of 24,482
        (home(pensioner(50_000, age=66)), 18_485),
        (home(pensioner(50_000, age=67)), 11_665.46),  # 19.07% of 38,098 + 36.97% of 11,902
        (home(pensioner(50_000, age=77)), 11_665.46),
        (home(pensioner(50_000, age=78)), 11_321.24),  # 19.07% of 40,021 + 36.97% of 9,979
        (home(trader(3_000)), 0),
        (home(trader(-5_000)), 0),
        (home(trader(40_000, age=70)), 6_302.74),  # 19.07% of 86.69% of 38,125
        (home(trader(150_000)), 56_204.69),  # 64,787.59 less only 36.97% of 23,215.88
        (home(adult(100_000), **MORTGAGED), 38_512.39),  # 40,037.59 + 49.5% of 1,400 - 36.97% of 6,000
    ],
    "deduction_rate_cap": [(home(adult(78_000), **MORTGAGED), 486.41)],  # 12.53% of (73,400 + 6,000 - 75,518)
    "own_home": [
        (home(adult(50_000), **HOUSE), 103.52),  # 36.97% of the 20% that Hillen leaves
        (home(adult(50_000), **HOUSE, mortgage_interest=1_000), 29.58),  # 36.97% of 20% of 400
        (home(adult(50_000), **MORTGAGED), -1_700.62),  # 36.97% of 4,600
        (home(adult(20_000), adult(100_000), **MORTGAGED), -2_277),  # at the higher earner's 49.5%
        (home(adult(50_000), adult(50_000), **MORTGAGED), -1_700.62),  # once, also between equals
        (home(adult(50_000), home_value=12_500), 0),
        (home(adult(50_000), home_value=25_000), 1.85),  # 36.97% of 20% of 25
        (home(adult(50_000), home_value=50_000), 7.39),  # ... of 100
        (home(adult(50_000), home_value=75_000), 13.86),  # ... of 187.50
        (home(adult(50_000), home_value=75_001), 19.41),  # ... of 262.50
        (home(adult(50_000), home_value=2_000_000), 1_537.95),  # ... of 4,585 + 2.35% of 690,000
    ],
    "zvw_contribution": [
        (home(employee(40_000)), 0),
        (home(adult(40_000)), 0),
        (home(employee(40_000, age=70)), 0),
        (home(pensioner(20_000), **MORTGAGED), 1_064),
        (home(trader(40_000)), 1_671.82),  # 5.32% of 31,425.13
        (home(trader(150_000)), 3_810.61),  # 5.32% of 71,628
        (home(trader(10_000)), 288.24),  # 5.32% of 5,418.13, though credits are left unused
    ],
}
RELIEFS = {
    "pension_deduction": [
        (home(employee(17_545)), 0),
        (home(employee(47_545)), 898.37),  # 36.97% of 8.1% of 30,000
        (home(employee(200_000)), 4_821.62),  # 49.5% of 8.1% of 120,255
    ],
    "self_employed_deduction": [(home(trader(40_000)), 3_170.13)],  # 36.97% of (3,750 + 13.31% of 36,250)
    "general_credit general_credit_pension_age": [
        (home(adult(24_812)), 3_362),
        (home(adult(44_812)), 2_036),  # less 6.63% of 20,000
        (home(adult(76_000)), 0),
        (home(adult(5_000)), 1_848.50),  # all the tax due
        (home(pensioner(44_812)), 1_050.80),  # 1,735 less 3.421% of 20,000
    ],
    "general_credit_payout": [
        (home(adult(0, age=61), adult(50_000)), 3_362),
        (home(adult(0, age=60), adult(50_000)), 0),
        (home(adult(5_000, age=61), adult(50_000)), 1_513.50),  # 3,362 - 1,848.50
        (home(adult(0, age=61), adult(10_000)), 335),  # the partner owes 3,697 - 3,362
        (home(pensioner(0), pensioner(50_000)), 1_735),
        (home(pensioner(0)), 0),
    ],
    "labour_credit labour_credit_pension_age": [
        (home(adult(30_000)), 0),
        (home(employee(11_490)), 949.66),  # 968.03, cut by 4,247.85 / 4,330.03 with the general credit
        (home(employee(15_000)), 2_071.33),  # 968.03 + 31.433% of 3,510
        (home(trader(35_000)), 5_409.60),  # 5,158.05 + 2.471% of 10,180, on profit before deductions
        (home(employee(47_545)), 5_196.30),  # 5,532.09 - 6.51% of (45,115 - 39,957)
        (home(trader(30_000, age=70), pensioner(50_000)), 1_959.54),  # 2,728.05, cut by 4,649.56 / 6,473.05
        (home(trader(59_957, age=70)), 2_182.40),  # 2,854 - 3.358% of 20,000
        (home(trader(125_000, age=70)), 0),
    ],
    "combination_credit": [
        (home(trader(50_000), children_6_11=1), 2_950),
        (home(trader(50_000), children_12_15=1), 0),
        (home(trader(60_000), adult(70_000), children_0_5=1), 0),  # the lower earner has no labour income
        (home(trader(50_000), trader(50_000), children_0_5=1), 2_950),  # once, also between equals
        (home(employee(60_000), employee(60_000, age=70), children_0_5=1), 1_521.68),  # the elder: 19.07 / 36.97
        (home(employee(90_000), employee(31_000), children_0_5=1), 2_729.35),  # 11.45% of (29,910.15 - 6,073)
    ],
    "elderly_credit": [
        (home(pensioner(44_770)), 2_010),
        (home(pensioner(54_770)), 510),
        (home(pensioner(58_170)), 0),
    ],
    "single_elderly_credit": [(home(pensioner(40_000)), 524), (home(pensioner(40_000), pensioner(40_000)), 0)],
    "young_handicapped_credit": [
        (home(adult(20_000, young_handicapped=True)), 898),
        (home(adult(40_000, age=70, young_handicapped=True)), 0),
    ],
    "child_benefit": [
        (home(adult(200_000), children_0_5=2), 2_244.72),
        (home(adult(0), adult(0), children_6_11=1, children_12_15=1, children_16_17=1), 4_569.58),
    ],
    "child_budget": [
        (home(adult(20_000)), 0),
        (home(adult(26_819), children_0_5=1), 5_916),
        (home(adult(36_819), children_12_15=1, children_16_17=1), 9_295),  # 4,872 + 694 + 924 + 3,480 - 675
        (home(adult(35_849), adult(20_000), children_0_5=2), 3_522),  # 4,872 - 1,350
        (home(adult(50_000), adult(50_000), children_0_5=1), 0),
        (home(adult(20_000), children_0_5=1, assets=140_214), 0),
    ],
    "healthcare_allowance": [
        (home(adult(20_000), assets=140_213), 1_483.07),  # 1,987 - 1.879% of 26,819
        (home(adult(20_000), assets=140_214), 0),
        (home(adult(37_496)), 23.53),  # less 13.67% of 10,677
        (home(adult(37_497)), 0),
        (home(adult(10_000), adult(10_000), assets=177_301), 2_832.58),  # 3,974 - 4.256% of 26,819
        (home(adult(10_000), adult(10_000), assets=177_302), 0),
        (home(adult(40_000), adult(7_368)), 23.54),  # less 13.67% of 20,549
        (home(adult(40_000), adult(7_369)), 0),
    ],
    "childcare_allowance": [
        (home(employee(15_000), **DAY_CARE), 11_520),  # 96%
        (home(employee(15_000), adult(15_000), **DAY_CARE), 0),
        (home(employee(14_000), employee(14_297), **DAY_CARE), 11_520),
        (home(employee(14_000), employee(14_298), **DAY_CARE), 11_460),  # 95.5%
        (home(employee(15_000), **DAY_CARE | {"day_care_hours": 250, "day_care_price": 12}), 27_158.40),  # 230 x 10.25
        (home(employee(300_000), **DAY_CARE | {"children_0_5": 2}), 12_048),  # 33.3% + 67.1%
        (home(employee(300_000), **DAY_CARE, **AFTER_SCHOOL), 7_667.71),  # 3,996 + 67.1% of 5,472
        (home(employee(300_000), **DAY_CARE | {"day_care_hours": 40}, **AFTER_SCHOOL), 5_042.98),  # 1,822.18 + 3,220.80
        (home(employee(105_000), **AFTER_SCHOOL), 3_162.82),  # taxable income 97,916: 57.8%
    ],
    "rental_allowance": [
        (home(adult(20_000), monthly_rent=400), 2_532.60),  # 12 x (400 - 188.95)
        (home(adult(20_000), monthly_rent=800, assets=36_952), 5_432.66),  # 12 x (265.52 + 127.37 + 59.83)
        (home(adult(20_000), monthly_rent=800, assets=36_953), 0),
        (home(adult(20_000), monthly_rent=880), 0),
        (home(adult(20_000, age=22), monthly_rent=455), 0),
        (home(adult(20_000, age=22), monthly_rent=800, children_0_5=1), 4_714.73),  # two persons: no 40% slice
        (home(adult(20_000), adult(0), monthly_rent=800, children_0_5=1, assets=73_904), 5_078.52),  # 65% to 697.07
        (home(adult(30_000), monthly_rent=600), 1_715.37),  # norm rent 443.84: 12 x (48.35 + 94.59)
        (home(adult(35_000), adult(0), monthly_rent=600), 2_688.12),  # norm rent 362.77: 12 x (129.42 + 94.59)
        (home(adult(45_000), monthly_rent=800), 0),
        (home(pensioner(20_000), monthly_rent=400), 2_554.44),  # 12 x (400 - 187.13)
        (home(pensioner(30_000), monthly_rent=600), 1_759.11),  # norm rent 440.19: 12 x (52.00 + 94.59)
        (home(pensioner(20_000), pensioner(20_000), monthly_rent=700), 2_159.33),  # 459.45: 32.74 + 127.37 + 19.83
        (home(pensioner(15_000), adult(5_000), monthly_rent=400), 2_576.16),  # elderly: 12 x (400 - 185.32)
        (home(pensioner(5_000), adult(15_000), monthly_rent=400), 2_532.60),
    ],
}
CASES = [
    (rules, members, sign * amount)
    for sign, table in [(1, TAXES), (-1, RELIEFS)]
    for rules, cases in table.items()
    for members, amount in cases
]


@pytest.fixture(scope="module")
def levied():
    return simulate(frame(members for _, members, _ in CASES)).persons.groupby("household_id").sum()


@pytest.fixture(scope="module")
def country():
    return simulate(pd.read_parquet(SHIPPED))


@pytest.mark.parametrize("number", range(len(CASES)), ids=lambda number: f"{CASES[number][0].split()[0]}-{number}")
def test_statutory_amount(levied, number):
    rules, _, amount = CASES[number]
    assert levied.loc[number, rules.split()].sum() == pytest.approx(amount, abs=0.011)


def test_whole_households():
    result = simulate(frame([home(employee(30_000)), home(pensioner(19_595)), home(employee(8_000))]))
    # Taxable 28,991.15: tax 10,718.03, credits 3,084.92 and 5,261.12, healthcare allowance 1,186.14.
    # The full single pension: the credits cancel the tax, which leaves Zvw 1,042.45 and the allowance of 1,483.07.
    assert list(result.households.net_current) == pytest.approx([28_814.15, 20_035.62, 9_483.07], abs=0.02)
    wage = (1 - 0.081) * (0.3697 + 0.0663 - 0.02471 + 0.1367)
    assert list(result.persons.marginal_current) == pytest.approx([wage, 0.0532, 0])


def test_the_weights_are_the_papers(country):
    weights = {name: rule_complexity(country.law, name) for name in country.law.rules}
    paper = {
        10: "child_benefit childcare_allowance child_budget healthcare_allowance rental_allowance",
        6: "own_home elderly_credit",
        4: "labour_credit self_employed_deduction pension_deduction general_credit combination_credit",
        3: "income_tax",
        2: "young_handicapped_credit single_elderly_credit",
    }
    assert {n: w for n, w in weights.items() if w} == {n: w for w, names in paper.items() for n in names.split()}
    assert weights["zvw_contribution"] == 0
    assert country["complexity"]["current"] == 89


def test_every_rule_reaches_somebody(country):
    assert [name for name in country.law.rules if (country.persons[name] != 0).sum() < 50] == []


@pytest.mark.parametrize("member", [0, 1])
def test_marginal_rates_are_what_a_raise_costs(country, member):
    people, step = pd.read_parquet(SHIPPED), 0.001
    raised = people.groupby("household_id").cumcount() == member
    after = simulate(people.assign(income=people.income + step * raised)).households
    extra = (after.tax_current - country.households.tax_current).set_axis(after.household_id) / step
    wrong = ~np.isclose(extra[people.household_id[raised]], country.persons.marginal_current[raised], atol=1e-5)
    # A marginal rate holds groups fixed, whereas a raise parts partners with equal incomes.
    tied = people.duplicated(["household_id", "income"], keep=False)[raised]
    assert not (wrong & ~tied).any()
