"""Makes `united-states.parquet`: invented US tax units, with their federal income tax of 2024.

The tax is the rate schedule after the standard deduction, less the child tax credit and the earned income tax credit
(EITC). The arithmetic is written out here and shares nothing with taxsolve, so that it can check it. The columns are
named as in the file that `taxsolve init --example united-states --cps` builds.

    python datasets/united_states.py
"""

from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats = NDArray[np.float64]

SEED = 2024
UNITS = 2_000
UNITS_IN_THE_COUNTRY = 160_000_000
RATES = [0.10, 0.12, 0.22, 0.24, 0.32, 0.35, 0.37]
THRESHOLDS = {
    "single": [0, 11_600, 47_150, 100_525, 191_950, 243_725, 609_350],
    "married_joint": [0, 23_200, 94_300, 201_050, 383_900, 487_450, 731_200],
    "married_separate": [0, 11_600, 47_150, 100_525, 191_950, 243_725, 365_600],
    "head_of_household": [0, 16_550, 63_100, 100_500, 191_950, 243_700, 609_350],
}
# The deduction is the law's. The other figures are invented.
STATUSES = pd.DataFrame(
    {
        "standard_deduction": [14_600, 29_200, 14_600, 21_900],
        "share": [0.48, 0.36, 0.04, 0.12],
        "median_earnings": [33_000, 95_000, 55_000, 38_000],
        "mean_children": [0.05, 1.0, 0.3, 1.5],
    },
    index=list(THRESHOLDS),
)
# By the number of children.
EITC = pd.DataFrame(
    {
        "phase_in": [0.0765, 0.34, 0.40, 0.45],
        "maximum": [632, 4_213, 6_960, 7_830],
        "phase_out": [0.0765, 0.1598, 0.2106, 0.2106],
        "start": [10_330, 22_720, 22_720, 22_720],
        "start_joint": [17_250, 29_640, 29_640, 29_640],
    }
)


def draw_units(count: int, seed: int) -> pd.DataFrame:
    """High earners are drawn too often and weigh less, so that a small sample reaches the top brackets."""
    random = np.random.default_rng(seed)
    status = STATUSES.loc[random.choice(STATUSES.index, count, p=STATUSES["share"])]
    is_high = random.random(count) < 0.1
    usual = status["median_earnings"].to_numpy() * random.lognormal(0, 0.85, count)
    earned = np.where(is_high, 200_000 * random.uniform(1, 2.5, count) ** 2, usual).round()
    investments = (earned * random.exponential(0.08, count) * (random.random(count) < 0.3)).round()
    children = random.poisson(status["mean_children"]).clip(status.index == "head_of_household")
    weight = np.where(is_high, 0.1, 1.0)
    return pd.DataFrame(
        {
            "unit_id": np.arange(1, count + 1),
            "weight": (weight * UNITS_IN_THE_COUNTRY / weight.sum()).round(),
            "filing_status": status.index,
            "married": status.index == "married_joint",
            "n_children_eic": children.clip(max=3),
            "n_children_ctc": children,
            "age_head": random.integers(20, 65, count),
            "earned_income": earned,
            "investment_income": investments,
            # Everyone in the sample takes the plain standard deduction.
            "is_dependent": False,
            "n_aged_or_blind": 0,
            "itemized_deductions": 0.0,
            "business_deduction": 0.0,
        }
    )


def earned_income_credit(units: pd.DataFrame, earned: Floats, agi: Floats) -> Floats:
    terms = EITC.loc[units["n_children_eic"]].set_index(units.index)
    excess = (agi - np.where(units["married"], terms["start_joint"], terms["start"])).clip(0)
    credit = np.minimum(terms["phase_in"] * earned, terms["maximum"] - terms["phase_out"] * excess)
    return (credit.clip(lower=0) * units["eitc_eligible"]).to_numpy()


def child_credit(units: pd.DataFrame, earned: Floats, agi: Floats, tax: Floats) -> Floats:
    """Phased out smoothly, where the law takes steps of 50 dollars."""
    children = units["n_children_ctc"].to_numpy()
    full = (2_000 * children - 0.05 * (agi - np.where(units["married"], 400_000, 200_000)).clip(0)).clip(0)
    refundable = np.minimum(1_700 * children, 0.15 * (earned - 2_500).clip(0))
    return np.minimum(full, tax + refundable)


def tax_return(units: pd.DataFrame, earned: Floats) -> dict[str, Floats]:
    agi = earned + units["investment_income"].to_numpy()
    taxable = (agi - STATUSES.loc[units["filing_status"], "standard_deduction"].to_numpy()).clip(0)
    thresholds = np.array([THRESHOLDS[status] for status in units["filing_status"]])
    tax = ((taxable[:, None] - thresholds).clip(0) * np.diff(RATES, prepend=0)).sum(axis=1)
    eitc = earned_income_credit(units, earned, agi)
    due = tax - eitc - child_credit(units, earned, agi, tax)
    return {"agi": agi, "taxable_income": taxable, "schedule_tax": tax, "eitc": eitc, "income_tax": due}


def united_states(count: int = UNITS, seed: int = SEED) -> pd.DataFrame:
    units = draw_units(count, seed)
    by_age = (units["n_children_eic"] > 0) | (units["age_head"] >= 25)
    units["eitc_eligible"] = by_age & (units["investment_income"] <= 11_600)
    earned = units["earned_income"].to_numpy()
    today, with_a_cent_more = tax_return(units, earned), tax_return(units, earned + 0.01)
    marginal = (with_a_cent_more["income_tax"] - today["income_tax"]) / 0.01
    return units.assign(**{name: values.round(2) for name, values in today.items()}, mtr_income_tax=marginal.round(6))


if __name__ == "__main__":
    united_states().to_parquet(Path(__file__).with_name("united-states.parquet"), index=False)
