"""Small reforms, written by hand or drawn from a seed, that both the product and the oracle can read."""

import copy
import random
from dataclasses import dataclass, field

import pytest

from taxsolver_cli import api
from taxsolver_cli.api.verification import verify
from tests.compiler.oracle import Oracle
from tests.support import schedule, write_code, write_reform

CURRENT = {
    "old_tax": schedule({0: 0.1, 30_000: 0.3}),
    "relief": {"kind": "deduction", "from": "old_tax", "amount": 4_000, "applies_to": "is_trader"},
    "allowance": {"kind": "benefit", "amount": 900, "per": "kids", "complexity": 1.5},
}


def between(low, high):
    return {"min": low, "max": high}


def rates(thresholds, low=0, high=0.6, **rest):
    return {"kind": "brackets", "input": "income", "thresholds": list(thresholds), "rate": between(low, high), **rest}


def benefit(low, high, **rest):
    return {"kind": "benefit", "amount": between(low, high), **rest}


def net_income(**bounds):
    return {"kind": "net_income", **bounds}


def minimize(*measures):
    return [{"minimize": measure} for measure in measures]


def persons(gross, tax, **columns):
    count = len(gross)
    defaults = {"hh": [f"home-{n}" for n in range(count)], "w": [1.0] * count, "kids": [0] * count}
    return {"gross": gross, "tax": tax, "id": [f"person-{n}" for n in range(count)], "trader": [0] * count} | (
        defaults | columns
    )


@dataclass
class Case:
    people: dict
    reform: dict
    current: dict = field(default_factory=lambda: CURRENT)

    def write(self, folder):
        data = {"tax": "tax", "household_id": "hh", "person_id": "id", "weight": "w"}
        write_code(folder, self.people, self.current, data, groups={"is_trader": "trader > 0"})
        return write_reform(folder, **self.reform)

    def solve(self, folder, **options):
        return api.reform(self.write(folder), report=False, **options)

    def oracle(self, among=None):
        return Oracle(self.people, self.current, self.reform, among)

    def but(self, **changes):
        return Case(self.people, copy.deepcopy(self.reform | changes), self.current)

    def agrees_with_brute_force(self, folder):
        """Solves with a proof, compares every objective with the oracle's, and verifies the folder."""
        expected, result = self.oracle().optima(), self.solve(folder, prove=True, out=folder / "run")
        assert result.status == ("infeasible" if expected is None else "optimal"), result.summary.get("faults")
        money = 0.01 * sum(self.people["w"])
        for entry, value in zip(result["objectives"], expected or [], strict=expected is not None):
            is_money = entry["name"] not in ("complexity", "max_loss", "max_marginal_rate")
            assert entry["value"] == pytest.approx(value, rel=1e-5, abs=money if is_money else 1e-5)
        assert result["proof"]["kind"] != "none"
        assert verify(folder / "run").faults == []
        return result


def some(draw, chance, **options):
    return {key: value for key, value in options.items() if draw.random() < chance}


def random_people(draw, count, couples=True):
    incomes = [draw.choice([0, 20_000, *(draw.randrange(3_000, 90_000, 7) for _ in range(6))]) for _ in range(count)]
    homes = [n - (couples and n % 3 == 2) for n in range(count)]
    weights = [draw.choice([1.0, 2.5, 40.0]) for _ in range(count)]
    kids, trader = ([draw.choice(values) for _ in range(count)] for values in ([0, 0, 1, 2], [0, 1]))
    taxes = [round(0.15 * x + 0.2 * max(x - 35_000, 0) - 700 * k) for x, k in zip(incomes, kids, strict=True)]
    columns = {"hh": [f"home-{home}" for home in homes], "w": [weights[home] for home in homes]}
    return persons(incomes, taxes, kids=kids, trader=trader, **columns)


def random_guarantees(draw):
    floor = net_income(min_change=draw.choice([0, -0.02, -0.05, -0.1]), **some(draw, 0.3, max_change_amount=3_000))
    return {"floor": floor} | some(
        draw,
        0.3,
        cap={"kind": "marginal_rate", "max": draw.choice([0.25, 0.35, 0.5]), **some(draw, 0.3, min=0.05)},
        budget={"kind": "revenue", "min_change": draw.choice([-0.2, -0.05, 0.02]), **some(draw, 0.3, max_change=0.05)},
        lift=net_income(where="w > 2", min_change_amount=draw.choice([-500, 300])),
    )


def random_objectives(draw, measures):
    objectives = minimize(*draw.sample(measures, draw.choice([1, 2, 2, 3])))
    for objective in objectives:
        slack = {"complexity": 1, "income_change": 2_000, "poverty_gap": 500}.get(objective["minimize"], 0.02)
        objective |= some(draw, 0.5, slack=slack)
        if objective["minimize"] == "poverty_gap":
            objective |= {"line": 25_000, **some(draw, 0.6, worst=draw.choice([0.5, 3, 42, 1_000]))}
    return objectives


def random_design(seed):
    """Rules to choose from, and limits on their shape."""
    draw = random.Random(seed)
    weights = [0, 0.5, 2.25, 1 / 3, {"flat": 2}]
    shape = some(draw, 0.3, ascending=True, max_brackets=draw.choice([1, 2]), min_gap=draw.choice([1, 2]))
    shape |= some(draw, 0.15, ends_at_zero=True, optional=True, complexity=draw.choice(weights))
    edges = [0, *draw.sample([10_000, 20_000, 40_000, 60_000], draw.choice([2, 2, 3]))]
    rules = {"tax": rates(sorted(edges), draw.choice([0, 0, 0.05, -0.2]), **shape)}
    rules["child"] = benefit(draw.choice([200, 800]), 3_000, per="kids", optional=True)
    taper = {"input": draw.choice(["income", "household_income"]), "start": 10_000, "end": 40_000}
    rules |= some(draw, 0.4, basic=benefit(0, draw.choice([4_000, 1e9]), **some(draw, 0.5, phase_out=taper)))
    shared = {"kind": "brackets", "input": "income", "thresholds": [e // 2 for e in sorted(edges)], "rates_from": "tax"}
    rules |= some(draw, 0.15, surtax=shared | {"applies_to": "is_trader"})
    reform = {"rules": rules, "guarantees": random_guarantees(draw), "keep": [], "reuse": {}}
    reform["reuse"] = some(draw, 0.3, allowance={"scale": between(0.5, 1.5), "optional": True})
    if draw.random() < 0.25:
        reform["keep"] = ["old_tax"]
        reform["reuse"]["relief"] = {"optional": True, **some(draw, 0.5, scale=between(0.5, 2))}
    choices = ["child", *reform["reuse"]]
    reform["guarantees"] |= some(
        draw,
        0.2,
        simple={"kind": "complexity", "max": draw.choice([2, 3.5, 6])},
        either={"kind": "at_most_one", "rules": [*choices, draw.choice([n for n in rules if n != "child"])]},
        something={"kind": "at_least_one", "rules": choices},
    )
    measures = ["revenue_loss", "revenue_loss", "complexity", "complexity", "max_loss", "max_marginal_rate"]
    reform["objectives"] = random_objectives(draw, measures)
    if draw.random() < 0.2:
        reform["objectives"][0] = {"minimize": {"revenue_loss": 1, "complexity": draw.choice([100, 20_000])}}
    return Case(random_people(draw, draw.randint(3, 7)), reform)


def random_distribution(seed):
    """Poverty and the distance from today, as guarantees and objectives."""
    draw = random.Random(seed)
    rules = {"tax": rates([0, 20_000, 50_000], 0, 0.8), "basic": benefit(0, draw.choice([9_000, 1e9]))}
    rules["child"] = benefit(300, 3_000, per="kids", optional=draw.random() < 0.5)
    gap = {"kind": "poverty_gap", "line": 18_000, "max": draw.choice([0, 20_000, 400_000])}
    gap |= some(draw, 0.5, worst=draw.choice([1, 3, 41.5]), where="w < 10")
    guarantees = random_guarantees(draw) | some(draw, 0.6, poverty=gap)
    objectives = random_objectives(draw, ["poverty_gap", "income_change", "revenue_loss"])
    return Case(
        random_people(draw, draw.randint(3, 14)), {"rules": rules, "guarantees": guarantees, "objectives": objectives}
    )


def random_credits(seed):
    draw = random.Random(seed)
    guarantees = random_guarantees(draw)
    measures = ["revenue_loss", "revenue_loss", "max_marginal_rate", "max_loss", "poverty_gap", "income_change"]
    objectives = random_objectives(draw, measures)
    # The oracle follows a kink along one income only.
    sloped = "marginal_rate" in str([guarantees, objectives])
    taper = {"input": "income" if sloped else "household_income", "start": 10_000, "end": 60_000}
    credit = benefit(draw.choice([0, 0, 1_000]), draw.choice([3_000, 9_000, 1e6]), refundable=False)
    low = draw.choice([0, 0, 0.05, -0.2])
    rules = {"tax": rates([0, 20_000], low), "credit": credit | some(draw, 0.4, phase_out=taper)}
    rules |= some(draw, 0.3, basic=benefit(0, 2_000), child=benefit(0, 2_000, per="kids", refundable=False))
    people = random_people(draw, 3 if sloped or low < 0 else draw.randint(3, 6))
    return Case(people, {"rules": rules, "guarantees": guarantees, "objectives": objectives})
