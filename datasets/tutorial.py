"""Draws docs/people.csv, the invented survey on which the tutorial runs."""

from pathlib import Path

import numpy as np
import pandas as pd

FILE = Path(__file__).parents[1] / "docs" / "people.csv"
HOUSEHOLDS = 500


def draw(seed: int = 1) -> pd.DataFrame:
    random = np.random.default_rng(seed)
    rows = []
    for household in range(1, HOUSEHOLDS + 1):
        weight, age = int(random.integers(800, 1_200)), int(random.integers(22, 80))
        incomes = [random.lognormal(10.4, 0.6)]
        if random.random() < 0.55:
            incomes.append(random.lognormal(9.9, 0.7) * (random.random() < 0.75))
        rows += [(household, weight, age, int(round(income, -1))) for income in incomes]
        children = random.choice(4, p=[0.35, 0.25, 0.28, 0.12]) if age < 55 else 0
        rows += [(household, weight, int(random.integers(0, min(18, age - 18))), 0) for _ in range(children)]
    people = pd.DataFrame(rows, columns=["Household ID", "Weight", "Age", "Gross income"])
    people.insert(0, "Person ID", range(1, len(people) + 1))
    return people


if __name__ == "__main__":
    draw().to_csv(FILE, index=False, lineterminator="\n")
