"""Headcounts, against a linear program for every choice of the households that fall short."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from tests.support import read_result, schedule, taxsolve, write_code, write_reform, write_spec

RATE, GRANT, LINE, HOUSEHOLDS = (0.0, 0.7), (0.0, 12_000.0), 9_000.0, 7
RULES = {
    "tax": schedule({10_000: {"min": RATE[0], "max": RATE[1]}}),
    "grant": {"kind": "benefit", "amount": {"min": GRANT[0], "max": GRANT[1]}},
}
CHEAPEST = {"minimize": "revenue_loss"}
FLOOR = {"kind": "net_income", "min_change": "-30%"}
FREE = {"kind": "revenue", "min_change": 0}


class Country:
    """Tied incomes, unequal weights and sizes, and an allowance today that no rate and grant can copy."""

    def __init__(self, folder, seed):
        random = np.random.default_rng(seed)
        self.gross = np.r_[3_000, 90_000, random.choice([9_000.0, 15_000, 22_000, 40_000], HOUSEHOLDS - 2)]
        self.weight, self.children = random.integers(1, 5, HOUSEHOLDS) * 1.0, random.integers(0, 3, HOUSEHOLDS)
        self.children[0] = 1
        self.today, self.base = (
            self.gross - 0.3 * (self.gross - 20_000).clip(0) + 900 * self.children,
            (self.gross - 10_000).clip(0),
        )
        self.persons, self.lines, self.folder = (
            self.weight * (1 + self.children),
            LINE * np.sqrt(1 + self.children),
            folder,
        )
        rules = {"tax": schedule({20_000: 0.3}), "child": {"kind": "benefit", "per": "kids", "amount": 900}}
        distribution = {"persons": "1 + kids", "poverty_line": LINE, "poverty_among": {"children": "kids"}}
        people = {"gross": self.gross, "w": self.weight, "kids": self.children}
        write_code(folder, people, rules, {"weight": "w"}, distribution=distribution)

    def solve(self, *options, exit_code=0, command="reform", **content):
        spec = write_reform(self.folder, **{"rules": RULES} | content)
        self.run = taxsolve(command, spec, "--out", self.folder / "run", *options)
        assert self.run.exit_code == exit_code, self.run.stdout + self.run.stderr
        checked = taxsolve("verify", self.folder / "run")
        assert checked.exit_code == 0, checked.stdout + checked.stderr
        return read_result(self.folder / "run")

    def choices(self, lines, weight, free=False, floor=0.7):
        """For each set that may be short: its share, and the least revenue loss with all others at their line."""
        cost = np.array([-self.weight @ self.base, self.weight.sum()])
        constant, rows = self.weight @ (self.gross - self.today), np.c_[self.base, -np.ones(HOUSEHOLDS)]
        for short in map(np.array, product((False, True), repeat=HOUSEHOLDS)):
            limits = self.gross - np.maximum(np.where(short, -np.inf, lines), floor * self.today)
            found = linprog(cost, rows, limits, bounds=[RATE, GRANT])
            if found.status == 0 and (not free or found.fun + constant <= 1e-6):
                yield weight @ short / weight.sum(), found.fun + constant


def assert_optimum(result, value, stage=0):
    assert result["status"] == "optimal"
    entry = result["objectives"][stage]
    assert entry["value"] == pytest.approx(value, rel=1e-5, abs=1e-7)
    assert entry["bound"] <= value + 1e-6 * max(abs(value), 1)


EXACT = {"solver": {"gap": 1e-6}}


@pytest.mark.parametrize(("seed", "more_than", "share"), [(0, "2%", 0.3), (1, 500, 0.45), (2, 0, 0.2), (3, 0.05, 0)])
def test_a_cap_on_losers_equals_brute_force(tmp_path, seed, more_than, share):
    country = Country(tmp_path, seed)
    lines = country.today - {"2%": 0.02 * country.today, 0.05: 0.05 * country.today}.get(more_than, more_than)
    few = {"kind": "losers", "more_than": more_than, "max": share}
    result = country.solve("--no-report", guarantees={"few": few, "floor": FLOOR}, objectives=[CHEAPEST], **EXACT)
    assert_optimum(result, min(loss for part, loss in country.choices(lines, country.weight) if part <= share))
    bound = result["guarantees"]["few"]["bounds"]["max"]
    assert bound["achieved"] <= share and bound["price"] is None
    assert not any("does not limit" in warning for warning in result["warnings"])


@pytest.mark.parametrize(("seed", "among"), [(4, None), (5, "children")])
def test_a_fall_in_poverty_equals_brute_force(tmp_path, seed, among):
    country = Country(tmp_path, seed)
    weight = country.weight * country.children if among else country.persons
    today = weight @ (country.today < country.lines) / weight.sum()
    falls = {"kind": "poverty_rate", "max_change": "-20%", "among": among}
    result = country.solve("--no-report", guarantees={"falls": falls, "floor": FLOOR}, objectives=[CHEAPEST], **EXACT)
    assert_optimum(result, min(loss for part, loss in country.choices(country.lines, weight) if part <= 0.8 * today))
    shown = result["distribution"]["poverty_among"][among] if among else result["distribution"]["poverty_rate"]
    change = result["guarantees"]["falls"]["bounds"]["max_change"]["achieved"]
    assert change == pytest.approx(shown["reform"] / shown["current"] - 1)


@pytest.mark.parametrize(("seed", "measure"), [(6, "losers"), (7, "poverty_rate"), (8, "poverty_rate")])
def test_a_minimised_headcount_and_then_revenue_equal_brute_force(tmp_path, seed, measure):
    country = Country(tmp_path, seed)
    lines, weight = (country.today, country.weight) if measure == "losers" else (country.lines, country.persons)
    objectives = [{"minimize": measure}, CHEAPEST]
    result = country.solve("--no-report", guarantees={"free": FREE, "floor": FLOOR}, objectives=objectives, **EXACT)
    choices = list(country.choices(lines, weight, free=True))
    least = min(part for part, _ in choices)
    assert_optimum(result, least)
    assert_optimum(result, min(loss for part, loss in choices if part <= least + 1e-12), stage=1)


def test_stepped_parameters_equal_a_search_of_their_grid(tmp_path):
    country = Country(tmp_path, 1)
    parameters = {"rate": {"min": 0, "max": 0.7, "step": 0.05}, "start": {"min": 0, "max": 30_000, "step": 2_500}}
    rules = {"tax": {"kind": "formula", "tax": "rate * max(0, income - start) - 2000"}}
    few = {"kind": "losers", "more_than": "1%", "max": 0.35}
    content = {"parameters": parameters, "rules": rules, "guarantees": {"few": few}, "objectives": [CHEAPEST]}
    result = country.solve("--no-report", **content, **EXACT)
    laws = product(np.arange(15) * 0.05, np.arange(13) * 2_500)
    nets = [country.gross - rate * (country.gross - start).clip(0) + 2000 for rate, start in laws]
    allowed = [
        net for net in nets if country.weight @ (net < 0.99 * country.today - 0.005) <= 0.35 * country.weight.sum()
    ]
    assert_optimum(result, min(country.weight @ (net - country.today) for net in allowed))
    assert any("does not limit what they lose" in warning for warning in result["warnings"])


def test_the_way_out_of_a_conflict_is_the_least_share(tmp_path):
    country = Country(tmp_path, 6)
    guarantees = {"none": {"kind": "losers", "max": 0}, "free": FREE}
    conflict = country.solve(exit_code=3, guarantees=guarantees, objectives=[CHEAPEST])["conflict"]
    least = min(part for part, _ in country.choices(country.today, country.weight, free=True, floor=-99))
    assert set(conflict["guarantees"]) == {"none", "free"}
    assert least <= conflict["concessions"]["none"]["max"] <= least + 2e-5


@pytest.mark.parametrize("objective", [CHEAPEST, {"minimize": "poverty_rate"}])
def test_a_rounded_schedule_keeps_the_count(tmp_path, objective):
    country = Country(tmp_path, 0)
    guarantees = {"few": {"kind": "losers", "more_than": "2%", "max": 0.3}, "floor": FLOOR}
    rounding = {"rate": 0.01, "amount": 100}
    result = country.solve("--no-report", guarantees=guarantees, objectives=[objective], rounding=rounding)
    rate, grant = (
        result["rules"].get("tax", {"brackets": [{"rate": 0}]})["brackets"][-1]["rate"],
        result["rules"]["grant"]["amount"],
    )
    loses = country.gross - rate * country.base + grant < 0.98 * country.today - 0.005
    assert grant % 100 == 0 and rate == round(rate, 2) and country.weight @ loses <= 0.3 * country.weight.sum()


def test_a_scored_law_is_counted(tmp_path):
    country = Country(tmp_path, 0)
    guarantees = {"few": {"kind": "losers", "more_than": "10%", "max": 0.01, "where": "gross > 5000"}}
    result = country.solve(command="score", exit_code=3, rules={"tax": schedule({10_000: 0.4})}, guarantees=guarantees)
    weight = country.weight * (country.gross > 5000)
    share = weight @ (country.gross - 0.4 * country.base < 0.9 * country.today) / weight.sum()
    assert result["guarantees"]["few"]["bounds"]["max"]["achieved"] == pytest.approx(share)


def test_the_effort_limit_gives_a_proved_gap_and_reruns_agree(tmp_path):
    random = np.random.default_rng(0)
    people = {"gross": random.uniform(5_000, 90_000, 300), "extra": random.uniform(0, 3_000, 300)}
    write_code(tmp_path, people, {"tax": schedule({0: 0.3}), "extra": {"kind": "benefit", "per": "extra", "amount": 1}})
    guarantees = {"few": {"kind": "losers", "max": 0.3}, "floor": FLOOR}
    spec = write_reform(tmp_path, rules=RULES, guarantees=guarantees, objectives=[CHEAPEST], solver={"effort": 0.005})
    for name in ("one", "two"):
        assert taxsolve("reform", spec, "--out", tmp_path / name, "--no-report").exit_code == 0
    one, two = read_result(tmp_path / "one"), read_result(tmp_path / "two")
    assert (
        one["status"] == "feasible" and one["objectives"] == two["objectives"] and one["objectives"][0]["gap"] > 0.001
    )
    assert one["proof"]["kind"] == "tree" and one["changes"]["losers"] <= 0.3 + 1e-12
    assert taxsolve("verify", tmp_path / "one").exit_code == 0


def test_a_weighted_sum_with_a_headcount_equals_brute_force(tmp_path):
    country = Country(tmp_path, 2)
    objective = {"minimize": {"losers": 300_000, "revenue_loss": 1}}
    result = country.solve("--no-report", guarantees={"floor": FLOOR}, objectives=[objective], **EXACT)
    assert_optimum(result, min(300_000 * part + loss for part, loss in country.choices(country.today, country.weight)))


def test_a_sweep_over_the_share_equals_brute_force(tmp_path):
    country, shares = Country(tmp_path, 0), [0.0, 0.25, 0.5]
    guarantees = {"few": {"kind": "losers", "max": 0}, "floor": FLOOR}
    write_reform(tmp_path, rules=RULES, guarantees=guarantees, objectives=[CHEAPEST], **EXACT)
    sweep = write_spec(
        tmp_path / "sweep.yaml", {"version": 1, "reform": "reform.yaml", "grids": [{"guarantees.few.max": shares}]}
    )
    run = taxsolve("sweep", sweep, "--out", tmp_path / "run", "--jobs", 1)
    assert run.exit_code == 0, run.stdout + run.stderr
    choices = list(country.choices(country.today, country.weight))
    least = [min(loss for part, loss in choices if part <= share) for share in shares]
    assert pd.read_csv(tmp_path / "run" / "sweep.csv")["objectives.0.value"].tolist() == pytest.approx(least, rel=1e-5)


def test_the_count_holds_once_earnings_have_settled(tmp_path):
    guarantees = {"few": {"kind": "losers", "max": 0.3}, "floor": FLOOR}
    behavior = {"elasticity": 0.02, "method": "fixed_point"}
    result = Country(tmp_path, 0).solve("--no-report", guarantees=guarantees, objectives=[CHEAPEST], behavior=behavior)
    assert result["status"] == "converged" and result["changes"]["losers"] <= 0.3


@pytest.mark.parametrize(
    ("guarantee", "cause"),
    [
        ({"kind": "losers", "max": "110%"}, "110% of those covered"),
        ({"kind": "losers", "max": 0.1, "more_than": "-5%"}, "cannot be negative"),
        ({"kind": "losers", "max": 0.1, "more_than": "100%"}, "a whole income"),
        ({"kind": "poverty_rate", "max": 0.1, "among": "pensioners"}, "Use one of: children"),
    ],
)
def test_mistakes_are_refused(tmp_path, guarantee, cause):
    Country(tmp_path, 0)
    run = taxsolve(
        "reform", write_reform(tmp_path, rules=RULES, guarantees={"g": guarantee}), "--out", tmp_path / "run"
    )
    assert run.exit_code == 2 and cause in " ".join((run.stdout + run.stderr).split())


def test_the_poverty_gap_and_the_worst_loss_stand_beside_a_minimised_headcount(tmp_path):
    country = Country(tmp_path, 7)
    result = country.solve(guarantees={"free": FREE, "floor": FLOOR}, objectives=[{"minimize": "poverty_rate"}])
    net = pd.read_parquet(tmp_path / "run" / "households.parquet")["net_reform"].to_numpy()
    gaps = [country.weight @ (country.lines - incomes).clip(0) for incomes in (country.today, net)]
    assert [result["poverty_gap"][state] for state in ("current", "reform")] == pytest.approx(gaps)
    assert "The worst loss is" in " ".join(country.run.stdout.split())


def test_a_conflict_says_what_exempting_its_households_would_buy(tmp_path):
    """One household's relief is repealed. It loses 10%, and nobody else loses anything."""
    people = {"gross": np.full(20, 50_000.0), "relief": np.r_[1.0, np.zeros(19)]}
    write_code(tmp_path, people, {"relief": {"kind": "benefit", "per": "relief", "amount": 50_000 / 9}})
    guarantees = {"floor": {"kind": "net_income", "min_change": "-5%"}, "free": FREE}
    spec = write_reform(tmp_path, rules={"grant": RULES["grant"]}, guarantees=guarantees)
    assert taxsolve("reform", spec, "--out", tmp_path / "run", "--no-report").exit_code == 3
    assert "would allow a reform" in read_result(tmp_path / "run")["conflict"]["who"]["exempting"]
