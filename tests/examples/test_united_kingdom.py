"""The British example, against households worked by hand."""

import runpy
from itertools import product

import numpy as np
import pandas as pd
import pytest

from tests.support import ROOT, read_result, taxsolve

SPECS = ROOT / "specs" / "united-kingdom"
SAMPLE = ROOT / "datasets" / "united-kingdom.parquet"
CHILD_BENEFIT = {1: 1_331.20, 2: 2_212.60, 3: 3_094.00, 4: 3_975.40}


def person(age, **columns):
    return {"age": age, "family": 1, "wages": 0, "profit": 0, "pension": 0, "rent": 0} | columns


# Each household, and its tax less its benefits.
WORKED = {
    # 20% and 8% of 17,430.
    "basic rate": ([person(40, wages=30_000)], 3_486 + 1_394.40),
    # An allowance of 7,570 leaves 102,430: 7,540 + 40% of 64,730. Then 3,016 + 2% of 59,730.
    "allowance partly withdrawn": ([person(40, wages=110_000)], 33_432 + 4_210.60),
    # 7,540 + 40% of 87,440 + 45% of 24,860. Then 6% of 37,700 + 2% of 99,730.
    "self-employed at the top": ([person(40, profit=150_000)], 53_703 + 4_256.60),
    # 20% of 19,430, and no National Insurance.
    "working pensioner": ([person(66, wages=20_000, pension=12_000)], 3_886),
    "poor pensioner": ([person(70, pension=3_000, rent=5_000)], 0),
    # Only the higher income counts, and at 70,000 the charge takes half.
    "charge": (
        [person(40, wages=65_000), person(38, wages=70_000), person(5), person(3)],
        13_432 + 3_310.60 + 15_432 + 3_410.60 - CHILD_BENEFIT[2] / 2,
    ),
    "charged once on equal incomes": (
        [person(40, wages=90_000), person(40, wages=90_000), person(5)],
        2 * (23_432 + 3_810.60),
    ),
    "young and out of work": ([person(22, rent=4_800)], -12 * (311.68 + 400)),
    # Net earnings are 17,919.60, of which 4,848 are disregarded.
    "working lone parent": (
        [person(30, wages=20_000, rent=7_200), person(9)],
        2_080.40 - CHILD_BENEFIT[1] - 12 * (393.45 + 333.33 + 600) + 0.55 * 13_071.60,
    ),
    # The third child gets no element. Without rent, 8,076 are disregarded.
    "two-child limit": (
        [person(30, wages=12_000), person(24), person(6), person(4), person(1)],
        -CHILD_BENEFIT[3] - 12 * (617.60 + 2 * 287.92) + 0.55 * 3_924,
    ),
    "children born before the limit": (
        [person(40, wages=12_000), person(14), person(11), person(8), person(2)],
        -CHILD_BENEFIT[4] - 12 * (393.45 + 333.33 + 2 * 287.92) + 0.55 * 3_924,
    ),
    "capped": ([person(30, rent=12_000), person(4), person(2)], -22_020),
    "earns enough to lift the cap": (
        [person(30, wages=9_600, rent=12_000), person(4), person(2)],
        -CHILD_BENEFIT[2] - 12 * (393.45 + 2 * 287.92 + 1_000) + 0.55 * 4_752,
    ),
    # The son's wages do not count against his mother's credit, but he is expected to pay some of the rent.
    "two benefit units": (
        [person(55, rent=6_000), person(24, wages=30_000, family=2)],
        4_880.40 - 12 * (393.45 + 500 - 91.47),
    ),
    "pension counts in full": ([person(68, pension=10_000, rent=6_000), person(60)], 10_000 - 12 * (617.60 + 500)),
}


@pytest.fixture(scope="module")
def worked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("uk")
    rows = [member | {"household": name} for name, (members, _) in WORKED.items() for member in members]
    pd.DataFrame(rows).assign(person=range(len(rows)), weight=1).to_parquet(folder / "people.parquet")
    taxsolve(
        "simulate", SPECS / "code.yaml", "--data", folder / "people.parquet", "--out", folder / "run", "--no-report"
    )
    return folder / "run"


def test_the_sample_is_what_its_generator_makes():
    generator = runpy.run_path(str(ROOT / "datasets" / "united_kingdom.py"))
    pd.testing.assert_frame_equal(pd.read_parquet(SAMPLE), generator["united_kingdom"]())


def test_households_worked_by_hand(worked):
    taxes = pd.read_parquet(worked / "households.parquet").set_index("household_id")["tax_current"]
    assert taxes.to_dict() == pytest.approx({name: tax for name, (_, tax) in WORKED.items()}, abs=0.005)


def test_marginal_rates_worked_by_hand(worked):
    highest = pd.read_parquet(worked / "persons.parquet").groupby("household_id")["marginal_current"].max()
    assert highest["allowance partly withdrawn"] == pytest.approx(0.60 + 0.02)
    assert highest["charge"] == pytest.approx(0.42 + CHILD_BENEFIT[2] / 20_000)
    assert highest["working lone parent"] == pytest.approx(0.28 + 0.55 * 0.72)


def income_tax(income, withdrawal, rate, threshold):
    taxable = income - (12_570 - withdrawal * (income - 100_000).clip(0)).clip(0)
    return 0.2 * taxable.clip(0) + 0.2 * (taxable - 37_700).clip(0) + (rate - 0.4) * (taxable - threshold).clip(0)


def test_ending_the_band_finds_the_best_point_of_the_grid(tmp_path):
    assert taxsolve("reform", SPECS / "sixty.yaml", "--out", tmp_path, "--no-report").exit_code == 0
    people, households = pd.read_parquet(SAMPLE), pd.read_parquet(tmp_path / "households.parquet")
    people["income"] = people["wages"] + people["profit"] + people["pension"]
    # Nobody on Universal Credit earns enough to be touched, so income tax is all that changes.
    rich = people[people["income"] > 60_000]
    income, (member_of, ids) = rich["income"].to_numpy(), pd.factorize(rich["household"])
    net = households.set_index(households["household_id"].astype(int))["net_current"][ids].to_numpy()
    safe, losses = np.bincount(member_of, income > 100_000) == 0, {}
    for rate, threshold in product(range(450, 551, 5), range(60_000, 125_001, 1_000)):
        rise = income_tax(income, 0, rate / 1_000, threshold) - income_tax(income, 0.5, 0.45, 125_140)
        loss = np.bincount(member_of, rise) / net
        if rich["weight"].to_numpy() @ rise >= 0 and loss[safe].max() < 1e-9:
            losses[rate / 1_000, threshold] = loss.max()
    found = read_result(tmp_path)["parameters"]
    best = (found["additional_rate"]["reform"], found["additional_threshold"]["reform"])
    assert best == pytest.approx(min(losses, key=losses.get))


def test_the_budget_is_offered_for_scoring_and_breaks_two_promises(tmp_path):
    offered = taxsolve("init", tmp_path, "--example", "united-kingdom").stdout
    assert f"taxsolve score {tmp_path / 'budget.yaml'}" in offered
    assert taxsolve("score", tmp_path / "budget.yaml", "--out", tmp_path / "run", "--no-report").exit_code == 3
    assert set(read_result(tmp_path / "run")["broken"]) == {"costs_nothing", "few_lose"}


def net_incomes(people, allowance, higher, additional, element, taper):
    """The law written out again. Given columns for `element` and `taper`, it gives a row of households for each."""
    unit, _ = pd.factorize(people["household"] * 10 + people["family"])
    household = people.groupby(unit)["household"].first().to_numpy() - 1
    age, wages, profit, pension, rent = people[["age", "wages", "profit", "pension", "rent"]].to_numpy().T
    income = wages + profit + pension

    def total(values):
        return np.bincount(unit, values)

    taxable = income - (allowance - 0.5 * (income - 100_000).clip(0)).clip(0)
    tax = (taxable[:, None] - [0, 37_700, 125_140]).clip(0) @ np.diff([0, 0.2, higher, additional])
    for base, rate in ((wages, 0.08), (profit, 0.06)):
        tax += (age < 66) * (rate * (base - 12_570).clip(0, 37_700) + 0.02 * (base - 50_270).clip(0))
    children, older, couple = total(age < 18), total((age >= 8) & (age < 18)), total(age >= 18) == 2
    benefit = 52 * (25.60 * (children > 0) + 16.95 * (children - 1).clip(0))
    charge = benefit * np.clip((pd.Series(income).groupby(unit).max().to_numpy() - 60_000) / 20_000, 0, 1)
    others = np.bincount(household, total(age >= 21))[household] - total(age >= 21)
    housing, earnings = (total(rent) - 12 * 91.47 * others).clip(0), total((wages + profit - tax).clip(0))
    standard = np.array([311.68, 393.45, 489.23, 617.60])[2 * couple + (total(age >= 25) > 0)]
    most = 12 * (standard + element * np.maximum(children.clip(max=2), older) + 45.41 * (older > 0)) + housing
    counted = (earnings - 12 * (children > 0) * np.where(housing > 0, 404, 673)).clip(0)
    credit = (most - taper * counted - total(pension)).clip(0) * (total((age >= 18) & (age < 66)) > 0)
    cap = np.where(earnings < 12 * 793, np.where(couple | (children > 0), 22_020, 14_753) - benefit, np.inf)
    net = total(income - tax) + benefit - charge + np.minimum(credit, cap)
    return np.add.reduceat(net, np.flatnonzero(np.diff(household, prepend=-1)), axis=-1)


@pytest.mark.slow
def test_no_point_of_the_grid_cuts_child_poverty_further(tmp_path):
    people = pd.read_parquet(SAMPLE)
    ages = people.groupby("household")["age"]
    weight, children = people.groupby("household")["weight"].first().to_numpy(), ages.agg(lambda a: (a < 18).sum())
    scale = ages.agg(lambda age: 0.5 + np.where(age < 14, 0.3, 0.5).sum()).to_numpy()
    today = net_incomes(people, 12_570, 0.40, 0.45, 287.92, 0.55)
    line = 0.6 * scale * np.quantile(today / scale, 0.5, weights=weight * ages.size().to_numpy(), method="inverted_cdf")
    elements, tapers = np.array(list(product(range(290, 501, 10), range(45, 66)))).T[:, :, None]
    lowest = 1
    for allowance, higher, additional in product(range(11_570, 13_571, 100), range(40, 46), range(45, 51)):
        net = net_incomes(people, allowance, higher / 100, additional / 100, elements, tapers / 100)
        few_lose = np.average(net < today - 0.005, axis=1, weights=weight) <= 0.1
        allowed = few_lose & ((net - today) @ weight <= 0) & (net >= 0.95 * today).all(axis=1)
        poverty = np.average(net < line, axis=1, weights=weight * children.to_numpy())
        lowest = poverty[allowed].min(initial=lowest)
    assert taxsolve("reform", SPECS / "reform.yaml", "--out", tmp_path, "--no-report").exit_code == 0
    assert read_result(tmp_path)["distribution"]["poverty_among"]["children"]["reform"] == pytest.approx(lowest)
