"""Random reforms on incomes up to 1e8 and weights from 1e-3 to 1e6, and what must hold of every run."""

import random

from taxsolver_cli import api
from tests.compiler.cases import (
    Case,
    benefit,
    minimize,
    net_income,
    persons,
    random_credits,
    random_design,
    random_distribution,
    rates,
    some,
)


def extreme_people(draw, count):
    def income():
        return draw.choice(
            [0, 1, 20_000, -draw.randrange(30_000), *(round(10 ** draw.uniform(3, top), 2) for top in (5, 5, 8, 8))]
        )

    incomes, homes = [income() for _ in range(count)], [n - (n % 3 == 2) for n in range(count)]
    weights = [float(f"{10 ** draw.uniform(-3, 6):.2g}") for _ in range(count)]
    kids, trader = ([draw.choice(values) for _ in range(count)] for values in ([0, 0, 1, 2], [0, 1]))
    taxes = [0.15 * max(x, 0) + 0.2 * max(x - 35_000, 0) - 700 * k for x, k in zip(incomes, kids, strict=True)]
    columns = {"hh": [f"home-{home}" for home in homes], "w": [weights[home] for home in homes]}
    return persons(incomes, taxes, kids=kids, trader=trader, **columns)


def pinned_reform(draw):
    """Objectives without slack and guarantees without room, which leave later stages a single point."""
    rules = {
        "tax": rates(range(0, draw.choice([1, 40_001, 60_001]), 20_000), 0, 0.79, **some(draw, 0.2, ascending=True))
    }
    rules |= some(draw, 0.5, basic=benefit(0, 15_000), child=benefit(100, 4_000, per="kids", optional=True))
    guarantees = some(
        draw,
        0.35,
        floor=net_income(min_change=draw.choice([0.01, 0, -0.03])),
        budget={"kind": "revenue", "min_change": draw.choice([0, 0.05])},
        poor={"kind": "poverty_gap", "line": 21_000, "max": 0.0},
    )
    measures = ["income_change", "income_change", "max_marginal_rate", "max_loss", "revenue_loss", "complexity"]
    objectives = minimize(*dict.fromkeys(draw.sample(measures, 3)))
    reuse = some(draw, 0.3, old_tax={"optional": True})
    return {"rules": rules, "reuse": reuse, "guarantees": guarantees, "objectives": objectives}


def extreme_case(seed):
    draw = random.Random(f"extreme {seed}")
    family = draw.choice([random_design, random_distribution, random_credits, None, None, None])
    reform = family(seed).reform if family else pinned_reform(draw)
    reform |= some(draw, 0.15, rounding={"rate": 0.001, "amount": 1})
    return Case(extreme_people(draw, draw.randint(2, 4 if family is random_credits else 8)), reform)


def check_run(case, folder):
    """The run verifies, and each way out of a conflict works and is the nearest. Gives the status."""
    result = case.solve(folder, out=folder / "run")
    assert result.status in ("optimal", "feasible", "infeasible", "not_rounded"), result.summary.get("faults")
    assert api.verify(folder / "run").faults == []
    for way in result["conflict"]["ways_out"] if result.status == "infeasible" else ():
        if way["enough"]:
            assert any_reform(case, folder, way["set"]).assessment, way
        if isinstance(way["value"], float) and way["nearest"]:
            assert any_reform(case, folder, a_little_less(case, way)).status == "infeasible", way
    return result.status


def any_reform(case, folder, setting):
    objectives = [objective for objective in case.reform["objectives"] if "max_loss" in str(objective)]
    return case.but(objectives=objectives, rounding=None).solve(folder, overrides=[setting])


def a_little_less(case, way):
    """The concession, short of two of its rounding steps."""
    name, key, value = way["guarantee"], way["bound"], way["value"]
    kind = case.reform["guarantees"][name]["kind"]
    is_share = key.endswith("change") or kind == "marginal_rate"
    money = sum(w * (abs(x) + 18_000) for w, x in zip(case.people["w"], case.people["gross"], strict=True))
    typical = {"poverty_gap": money / 1_000, "net_income": max(map(abs, case.people["gross"])) / 64}.get(kind, 1.0)
    step = 2e-5 * max(abs(value), 1.0 if is_share else typical)
    less = value + (step if key.startswith("min") else -step)
    return f"guarantees.{name}.{key}={f'{less * 100:.9f}%' if is_share else f'{less:.9f}'}"
