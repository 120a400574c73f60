"""Makes `united-kingdom.parquet`: invented households for specs/united-kingdom. They support no real proposal.

Each row is a person, and children have rows too. A household holds one family, and sometimes a grown-up child who is a
benefit unit of their own. All shares and distributions are assumptions, of about the size found in the United Kingdom.

    python datasets/united_kingdom.py
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

SEED = 2024
HOUSEHOLDS = 1_500
HOUSEHOLDS_IN_THE_COUNTRY = 28_400_000
PENSION_AGE, FULL_STATE_PENSION = 66, 11_502
# Households with a high earner are drawn too often and weigh less, so that a small sample reaches the top rates.
HIGH_EARNERS_DRAWN, HIGH_EARNERS_WEIGHT = 0.1, 0.25


class Family(NamedTuple):
    share: float
    adults: int
    has_children: bool
    ages: tuple[int, int]
    in_work: float
    """The chance that an adult under pension age works."""
    renting: float


FAMILIES = (
    Family(0.18, adults=1, has_children=False, ages=(20, 65), in_work=0.80, renting=0.50),
    Family(0.25, adults=2, has_children=False, ages=(22, 65), in_work=0.84, renting=0.25),
    Family(0.07, adults=1, has_children=True, ages=(23, 52), in_work=0.66, renting=0.70),
    Family(0.22, adults=2, has_children=True, ages=(25, 52), in_work=0.84, renting=0.25),
    Family(0.15, adults=1, has_children=False, ages=(66, 90), in_work=0.0, renting=0.25),
    Family(0.13, adults=2, has_children=False, ages=(66, 86), in_work=0.30, renting=0.10),
)
SHARES_BY_CHILDREN = {1: 0.44, 2: 0.40, 3: 0.12, 4: 0.04}


def draw_adult(random: np.random.Generator, age: int, in_work: float, pay_level: float) -> dict[str, float]:
    if age >= PENSION_AGE:
        private = pay_level * random.lognormal(np.log(7_000), 0.8) * (random.random() < 0.7)
        state = FULL_STATE_PENSION * random.uniform(0.85, 1)
        still_working = age < 72 and random.random() < 0.15
        return {"age": age, "pension": state + private, "wages": still_working * random.uniform(5_000, 30_000)}
    if random.random() >= in_work:
        return {"age": age}
    hours = random.uniform(0.25, 0.7) if random.random() < 0.25 else 1
    full_time = max(21_000, pay_level * min(1, age / 35) * random.lognormal(np.log(36_000), 0.35))
    return {"age": age, "profit" if random.random() < 0.12 else "wages": hours * full_time}


def draw_household(random: np.random.Generator) -> list[dict[str, float]]:
    family = FAMILIES[random.choice(len(FAMILIES), p=[family.share for family in FAMILIES])]
    age, pay_level = int(random.integers(*family.ages, endpoint=True)), random.lognormal(0, 0.3)
    ages = [age, max(18, age - int(random.integers(0, 5)))][: family.adults]
    members = [draw_adult(random, each, family.in_work, pay_level) for each in ages]
    has_high_earner = 30 <= age < PENSION_AGE and random.random() < HIGH_EARNERS_DRAWN * family.adults
    if has_high_earner:
        members[0] = {"age": age, "wages": 85_000 * (1 + random.pareto(2.5))}
    if family.has_children:
        count = random.choice(list(SHARES_BY_CHILDREN), p=list(SHARES_BY_CHILDREN.values()))
        members += [{"age": int(each)} for each in random.choice(min(18, age - 18), count, replace=False)]
    if 45 <= age < PENSION_AGE and random.random() < 0.2:
        members.append(draw_adult(random, int(random.integers(19, 27)), 0.75, pay_level) | {"family": 2})
    if not has_high_earner and random.random() < family.renting / pay_level:
        members[0]["rent"] = (4_600 + 600 * len(members)) * random.lognormal(0, 0.25)
    return [member | {"weight": HIGH_EARNERS_WEIGHT if has_high_earner else 1} for member in members]


def united_kingdom(count: int = HOUSEHOLDS, seed: int = SEED) -> pd.DataFrame:
    """Money is in whole pounds a year. The rent stands on the tenant's row."""
    random = np.random.default_rng(seed)
    rows = [member | {"household": number} for number in range(1, count + 1) for member in draw_household(random)]
    people = pd.DataFrame(rows, columns=["household", "family", "weight", "age", "wages", "profit", "pension", "rent"])
    people["weight"] *= HOUSEHOLDS_IN_THE_COUNTRY / people.groupby("household")["weight"].first().sum()
    people.insert(0, "person", people.index + 1)
    return people.fillna({"family": 1}).fillna(0).round().astype("int64")


if __name__ == "__main__":
    united_kingdom().to_parquet(Path(__file__).with_name("united-kingdom.parquet"), index=False, compression="zstd")
