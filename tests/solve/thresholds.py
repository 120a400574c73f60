"""Small reforms of thresholds, and their optima by trying every choice of thresholds with a linear program."""

from itertools import combinations, product

import numpy as np
from scipy.optimize import linprog

import taxsolver_cli
from tests.support import schedule, write_code, write_reform

TODAY = {0: 0.08, 9_000: 0.21, 17_500: 0.13, 24_000: 0.44}
MOST_REVENUE = [{"minimize": "revenue_loss"}]
RATE = {"min": 0.01, "max": 0.5}


class People:
    """Twenty households, of which some have two earners. Each lies wholly in the north or the south."""

    def __init__(self, seed=0):
        random = np.random.default_rng(seed)
        self.home = np.sort(np.r_[np.arange(20), random.choice(20, 6, replace=False)])
        self.gross = random.uniform(500, 36_000, len(self.home)).round()
        self.weight, self.north = random.integers(1, 9, 20), np.arange(20) % 2 == 0
        self.income = np.bincount(self.home, self.gross)
        self.tax = self.matrix(list(TODAY)) @ list(TODAY.values())

    def matrix(self, thresholds):
        """Each household's income in each bracket."""
        tops = [*thresholds[1:], np.inf]
        return np.array(
            [np.bincount(self.home, self.gross.clip(a, b) - a) for a, b in zip(thresholds, tops, strict=True)]
        ).T

    def most_revenue(self, choices, loss=0.03, gain=None, ascending=False, among=True, top=0.5):
        """None if no choice of thresholds meets the guarantees."""
        net, found, among = self.income - self.tax, [], np.broadcast_to(among, 20)
        for thresholds in choices:
            matrix = self.matrix(thresholds)[among]
            falls = -np.diff(np.eye(len(thresholds)), axis=0) * ascending
            rows = np.r_[matrix, -matrix * (gain is not None), falls]
            floor = np.zeros(20) if gain is None else gain * net - self.tax
            limits = np.r_[(self.tax + loss * net)[among], floor[among], np.zeros(len(falls))]
            answer = linprog(-self.weight[among] @ matrix, rows, limits, bounds=(0.01, top))
            found += [-answer.fun] if answer.status == 0 else []
        return max(found, default=None)

    def reform(self, folder, rules, loss=0.03, gain=None, guarantees=None, **rest):
        """The result, which `verify` has accepted."""
        columns = {"gross": self.gross, "home": self.home, "w": self.weight[self.home], "n": 1 * self.north[self.home]}
        groups = {"north": "n == 1", "south": "n == 0"}
        write_code(folder, columns, {"old": schedule(TODAY)}, {"household_id": "home", "weight": "w"}, groups=groups)
        band = {"kind": "net_income", "min_change": -loss} | ({} if gain is None else {"max_change": gain})
        content = {"rules": rules, "guarantees": {"band": band, **(guarantees or {})}, "objectives": MOST_REVENUE}
        result = taxsolver_cli.reform(write_reform(folder, **content | rest), out=folder / "run", report=False)
        verdict = taxsolver_cli.verify(folder / "run")
        assert (verdict.faults, verdict.without_proof) == ([], [])
        return result


def grid(thresholds, **rest):
    return {"kind": "brackets", "input": "income", "thresholds": thresholds, "rate": RATE, "complexity": 1, **rest}


def among(thresholds, changes):
    return [[0, *chosen] for chosen in combinations(thresholds[1:], changes)]


def rising(*ranges):
    return [[0, *chosen] for chosen in product(*ranges) if (np.diff(chosen) > 0).all()]
