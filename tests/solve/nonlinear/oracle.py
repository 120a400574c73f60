"""Small random reforms whose parameters all lie on steps, and their optima by trying every law in exact fractions."""

import random
from dataclasses import dataclass
from fractions import Fraction
from itertools import product

from tests.support import write_code, write_reform

TODAY = {
    "allowance": 8_000,
    "band": 20_000,
    "basic": "20%",
    "higher": "40%",
    "support": 6_000,
    "taper": "50%",
    "limit": 30_000,
}
GRIDS = {
    "allowance": (4_000, 14_000, 2_000),
    "band": (10_000, 30_000, 5_000),
    "basic": ("10%", "35%", "5%"),
    "higher": ("20%", "60%", "10%"),
    "support": (3_000, 9_000, 1_000),
    "taper": ("30%", "70%", "10%"),
    "limit": (15_000, 45_000, 5_000),
}
RULES = {
    "tax": {
        "kind": "brackets",
        "input": "income",
        "brackets": [{"threshold": 0, "rate": "basic"}, {"threshold": "band", "rate": "higher"}],
    },
    "relief": {"kind": "deduction", "from": "tax", "amount": "allowance"},
    "credit": {
        "kind": "formula",
        "level": "household",
        "benefit": "max(0, support - taper * household_sum(income - rule.tax))",
    },
    "grant": {"kind": "benefit", "level": "household", "amount": 1_200, "applies_to": "eligible"},
}
LINE = 16_000


def exact(number):
    return Fraction(number[:-1]) / 100 if isinstance(number, str) else Fraction(number)


def net_income(incomes, p, eligible=None):
    taxable = [max(0, income - p["allowance"]) for income in incomes]
    after_tax = sum(incomes) - sum(
        p["basic"] * min(x, p["band"]) + p["higher"] * max(0, x - p["band"]) for x in taxable
    )
    eligible = sum(incomes) <= p["limit"] if eligible is None else eligible
    return after_tax + max(0, p["support"] - p["taper"] * after_tax) + 1_200 * eligible


def marginal_rates(incomes, p):
    """By a difference too small to pass any kink. A marginal rate leaves out the jump of losing the grant."""
    step = Fraction(1, 10**6)
    for member in range(len(incomes)):
        raised = [income + step * (at == member) for at, income in enumerate(incomes)]
        yield 1 - (net_income(raised, p, False) - net_income(incomes, p, False)) / step


@dataclass
class Case:
    households: list
    weights: list
    opened: list
    floor: str
    cap: str | None
    objective: str

    @classmethod
    def drawn(cls, seed):
        draw = random.Random(seed)
        households = [
            [1_000 * draw.choice([0, *range(2, 60)]) for _ in range(draw.choice([1, 1, 2]))] for _ in range(7)
        ]
        return cls(
            households,
            [draw.randint(1, 5) for _ in households],
            draw.sample(sorted(GRIDS), 3),
            draw.choice(["-10%", "-4%", "-1%", "0.5%"]),
            draw.choice([None, None, "55%", "70%"]),
            draw.choice(["revenue_loss", "poverty_gap", "max_loss", "income_change", "max_marginal_rate"]),
        )

    def write(self, folder):
        rows = [
            (home, income, self.weights[home]) for home, incomes in enumerate(self.households) for income in incomes
        ]
        people = dict(zip(("home", "gross", "w"), map(list, zip(*rows, strict=True)), strict=True))
        data, groups = {"household_id": "home", "weight": "w"}, {"eligible": "household_income <= limit"}
        write_code(folder, people, RULES, data, parameters=TODAY, groups=groups)
        guarantees = {"floor": {"kind": "net_income", "min_change": self.floor}}
        guarantees["budget"] = {
            "kind": "revenue",
            "min_change_amount": -2_000 if self.objective != "revenue_loss" else -1e6,
        }
        guarantees |= {"cap": {"kind": "marginal_rate", "max": self.cap}} if self.cap else {}
        return write_reform(
            folder,
            keep="all",
            parameters={name: dict(zip(("min", "max", "step"), GRIDS[name], strict=True)) for name in self.opened},
            guarantees=guarantees,
            objectives=[{"minimize": self.objective} | ({"line": LINE} if self.objective == "poverty_gap" else {})],
            solver={"gap": 1e-7},
        )

    def optimum(self):
        """None if no law on the steps keeps the guarantees."""
        today = {name: exact(value) for name, value in TODAY.items()}
        grids = [list(map(exact, GRIDS[name])) for name in self.opened]
        choices = product(*([low + n * step for n in range(int((high - low) / step) + 1)] for low, high, step in grids))
        values = (self._value(today, today | dict(zip(self.opened, choice, strict=True))) for choice in choices)
        return min((value for value in values if value is not None), default=None)

    def _value(self, today, law):
        before, after = ([net_income(incomes, p) for incomes in self.households] for p in (today, law))
        rows = list(zip(self.weights, before, after, strict=True))
        cost = sum(weight * (new - old) for weight, old, new in rows)
        if any(new < old * (1 + exact(self.floor)) for _, old, new in rows):
            return None
        if cost > 2_000 and self.objective != "revenue_loss":
            return None
        highest = max(rate for incomes in self.households for rate in marginal_rates(incomes, law))
        if self.cap and highest > exact(self.cap):
            return None
        return {
            "revenue_loss": cost,
            "poverty_gap": sum(weight * max(0, LINE - new) for weight, _, new in rows),
            "max_loss": max(1 - new / old for _, old, new in rows),
            "income_change": sum(weight * abs(new - old) for weight, old, new in rows),
            "max_marginal_rate": highest,
        }[self.objective]
