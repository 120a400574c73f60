"""Expected breaches, against leaving each household out and solving again."""

import numpy as np
import pandas as pd
import pytest

from taxsolver_cli import api
from tests.support import read_result, schedule, taxsolve, write_code, write_reform

FLOOR = {"floor": {"kind": "net_income", "min_change": -0.04}}
OPEN = {"min": 0, "max": 0.8}
RULES = {
    "tax": {"kind": "brackets", "input": "income", "thresholds": [0, 30_000], "rate": OPEN},
    "child": {"kind": "benefit", "per": "children", "amount": {"min": 0, "max": 5_000}},
}
MOST_REVENUE = [{"minimize": "revenue_loss"}]


def sample(count, seed=0):
    random = np.random.default_rng(seed)
    gross, children = random.lognormal(10.3, 0.5, count).round(), random.integers(0, 3, count)
    paid = gross * random.uniform(0.25, 0.35, count) - 1_000 * children
    return pd.DataFrame({"gross": gross, "children": children, "paid": paid, "w": random.integers(1, 5, count) * 100.0})


def spec(folder, people, data=None, **reform):
    write_code(folder, people, {}, {"weight": "w", "tax": "paid", **(data or {})})
    return write_reform(folder, **{"rules": RULES, "guarantees": FLOOR, "objectives": MOST_REVENUE, **reform})


def expected(result):
    return result["guarantees"]["floor"]["bounds"]["min_change"]["expected_breaches"]


def by_solving_again(path, people):
    """Only a household near its floor can fall through it. It keeps its part in the revenue."""
    homes, failed = api.reform(path).households, 0.0
    for row in (homes.net_reform / homes.net_current).nsmallest(4).index:
        exempt = [f"guarantees.floor.where=gross != {people.gross[row]}"]
        after = api.reform(path, overrides=exempt).households.loc[row]
        failed += after.weight * (after.net_reform < 0.96 * after.net_current - 0.005)
    return failed / people.w.sum()


@pytest.mark.parametrize(
    "reform",
    [
        {},
        {"objectives": [{"minimize": "revenue_loss", "slack_amount": 100}, {"minimize": "max_marginal_rate"}]},
    ],
)
def test_it_is_the_leave_one_out_estimate(tmp_path, reform):
    path = spec(tmp_path, people := sample(60), **reform)
    result = api.reform(path)
    assert result["breach_method"] == "leave_one_out"
    assert expected(result) == pytest.approx(by_solving_again(path, people)) != 0


def test_a_nonlinear_law(tmp_path):
    bracket = {"threshold": {"min": 0, "max": 20_000}, "rate": OPEN}
    path = spec(
        tmp_path, people := sample(40), rules={"tax": {"kind": "brackets", "input": "income", "brackets": [bracket]}}
    )
    assert expected(api.reform(path)) == pytest.approx(by_solving_again(path, people)) != 0


def test_a_tie_break_is_held_by_households_too(tmp_path):
    """Any rate will do, and the one nearest to today's 30% is the most that the poorest household can bear."""
    people = {"gross": [10_000, 20_000, 30_000, 40_000], "w": [3.0, 1, 1, 5]}
    write_code(tmp_path, people, {"tax": schedule({0: 0.3})}, {"weight": "w"})
    rules, floor = {"tax": schedule({0: OPEN})}, {"floor": {"kind": "net_income", "min": 8_000}}
    result = api.reform(write_reform(tmp_path, rules=rules, guarantees=floor))
    assert result["guarantees"]["floor"]["bounds"]["min"]["expected_breaches"] == pytest.approx(0.3)


def test_households_with_a_twin_sit_on_the_bound_without_determining_it(tmp_path):
    result = api.reform(spec(tmp_path, pd.concat([sample(30)] * 2)))
    assert result["guarantees"]["floor"]["bounds"]["min_change"]["binding_count"] >= 4
    assert expected(result) == 0


@pytest.mark.parametrize(("step", "share"), [(0.001, 0.25), (0.1, 0)])
def test_a_coarse_grid_leaves_room(tmp_path, step, share):
    """The two lowest limits on the rate are 28% and 28.96%. Both round down to 20%."""
    people = {"gross": [10_000] * 4, "paid": [2_500, 2_600, 3_000, 3_500], "w": 1.0}
    path = spec(tmp_path, people, rules={"tax": schedule({0: OPEN})}, rounding={"rate": step})
    assert expected(api.reform(path)) == share


def test_cross_validation_finds_who_decided_the_choice_of_rules(tmp_path):
    """One household in 100 has a child. The benefit is kept for it alone, though it is well clear of its floor."""
    people = {"gross": np.arange(100) * 100.0 + 20_000, "children": np.arange(100) == 7}
    write_code(tmp_path, people, {"child": {"kind": "benefit", "per": "children", "amount": 5_000}})
    simplest = {"reuse": {"child": {"optional": True}}, "objectives": [{"minimize": "complexity"}]}
    path = write_reform(tmp_path, guarantees=FLOOR, **simplest)
    results = [api.reform(path, overrides=asked) for asked in ([], ["cross_validation=0"])]
    found = [(result["breach_method"], expected(result)) for result in results]
    assert found == [("cross_validation", pytest.approx(0.01 * 4 / 5)), ("rules_fixed", 0)]


def test_a_cap_at_all_incomes_is_held_by_the_only_household_of_its_kind(tmp_path):
    """The parent earns too little to pay the surtax, but would pay it on top of 30% at a higher income."""
    people = {"gross": [10_000, 60_000, 70_000, 80_000], "parent": [True, False, False, False]}
    write_code(tmp_path, people, {"taper": schedule({40_000: 0.3}, applies_to="parents")}, groups={"parents": "parent"})
    cap = {"cap": {"kind": "marginal_rate", "max": 0.5, "at": "all_incomes"}}
    path = write_reform(
        tmp_path, keep="all", rules={"tax": schedule({50_000: OPEN})}, guarantees=cap, objectives=MOST_REVENUE
    )
    assert api.reform(path)["guarantees"]["cap"]["bounds"]["max"]["expected_breaches"] == 0.25


def test_a_census_has_none(tmp_path):
    result = api.reform(spec(tmp_path, sample(60), {"census": True}))
    assert (result["breach_method"], expected(result)) == ("census", 0)


def test_the_verdict_says_both_things_and_score_is_the_direct_test(tmp_path):
    run, other = tmp_path / "run", sample(2_000, seed=5)
    printed = " ".join(taxsolve("reform", spec(tmp_path, sample(200)), "--out", run).stdout.split())
    page, share = (run / "report.html").read_text(), f"about {100 * expected(read_result(run)):.2g}% of households"
    assert "Every guarantee holds for the households in the data" in page
    assert all(words in text for text in (page, printed) for words in (share, "Twice the sample", "95% interval"))
    assert any("expected_breaches" in line for line in api.verify(run).unchecked)
    homes = (scored := api.score(run, other, out=tmp_path / "score")).households
    assert expected(scored) == pytest.approx(np.average(homes.net_reform < 0.96 * homes.net_current, weights=other.w))
    assert api.verify(tmp_path / "score", other).faults == []
    assert "fitted to this very data" in api.score(run)["warnings"][0]
