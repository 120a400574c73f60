"""A two-bracket economy with earnings responses, worked out in plain numpy and searched on a grid."""

from dataclasses import dataclass, field

import numpy as np

from taxsolver_cli import api
from tests.support import schedule, write_code, write_reform

THRESHOLD = 40_000
TODAY = (0.2, 0.4)
OPEN = {"kind": "brackets", "input": "income", "thresholds": [0, THRESHOLD], "rate": {"min": 0, "max": 0.9}}
REVENUE = [{"minimize": "revenue_loss"}]


def floor(change, **rest):
    return {"kind": "net_income", "min_change": change, **rest}


def rates_of(result):
    rates = {b["threshold"]: b["rate"] for b in result["rules"].get("tax", {}).get("brackets", [])}
    return rates.get(0, 0.0), rates.get(THRESHOLD, rates.get(0, 0.0))


def true_tax(income, low, high):
    return low * np.clip(income, 0, THRESHOLD) + high * np.maximum(income - THRESHOLD, 0)


@dataclass
class Economy:
    """Rates may be arrays with a last axis of length 1, which then runs over persons or households."""

    income: np.ndarray = field(default_factory=lambda: np.array([12e3, 25e3, 39.5e3, 41e3, 70e3, 150e3]))
    elasticity: np.ndarray | float = 0.3
    household: np.ndarray | None = None
    weights: np.ndarray | None = None

    def __post_init__(self):
        self.household = np.arange(len(self.income)) if self.household is None else self.household
        self.members = np.equal.outer(self.household, np.unique(self.household)) * 1.0
        self.weights = np.ones(self.members.shape[1]) if self.weights is None else self.weights
        self.net_today = (self.income - true_tax(self.income, *TODAY)) @ self.members
        self.revenue_today = true_tax(self.income, *TODAY) @ self.members @ self.weights

    def rate(self, low, high):
        return np.where(self.income >= THRESHOLD, high, low)

    def moved(self, low, high):
        t0, t1 = self.rate(*TODAY), self.rate(low, high)
        return self.income * (1 + self.elasticity * (t0 - t1) / (1 - t0))

    def tax(self, low, high):
        return true_tax(self.income, low, high) + (self.moved(low, high) - self.income) * self.rate(low, high)

    def net(self, low, high):
        return (self.moved(low, high) - self.tax(low, high)) @ self.members

    def revenue(self, low, high):
        return self.tax(low, high) @ self.members @ self.weights

    def change(self, low, high):
        return self.net(low, high) / self.net_today - 1

    def reform(self, folder, method="direct", behavior=None, **spec):
        people = {"gross": self.income, "hh": self.household, "w": self.members @ self.weights, "e": self.elasticity}
        today = {"tax": schedule({0: TODAY[0], THRESHOLD: TODAY[1]})}
        write_code(folder, people, today, {"household_id": "hh", "weight": "w"})
        behavior = {"elasticity": "e", "method": method, **(behavior or {})}
        return write_reform(folder, **{"rules": {"tax": OPEN}, "objectives": REVENUE, "behavior": behavior, **spec})

    def solve(self, folder, method="direct", behavior=None, **spec):
        return api.reform(self.reform(folder, method, behavior, **spec), out=folder / "out", report=False)


def grid_minimum(cost, allowed=lambda low, high: True):
    """The least cost over all pairs of rates: on a coarse grid, and then on finer ones around the best."""
    centre, reach, least = (0.45, 0.45), 0.45, np.inf
    for _ in range(6):
        axes = [np.clip(np.linspace(at - reach, at + reach, 91), 0, 0.9) for at in centre]
        low, high = (axis.reshape(-1, 1) for axis in np.meshgrid(*axes))
        costs = np.where(allowed(low, high), cost(low, high), np.inf)
        if costs.min() < least:
            least, centre = costs.min(), (low[costs.argmin(), 0], high[costs.argmin(), 0])
        reach /= 8
    return least
