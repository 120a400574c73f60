import json
import shlex

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from taxsolver_cli import api
from taxsolver_cli.solve.backends.choose import is_installed
from taxsolver_cli.solve.clock import Clock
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
)
from tests.solve.conflicts.confirm import confirm
from tests.support import ROOT, schedule, taxsolve

PEOPLE = persons([10_000, 20_000], [1_000, 4_000], kids=[1, 0], trader=[0, 1])
FLOOR, BUDGET = net_income(min_change=0), {"kind": "revenue", "min_change": 0}


def reform(rules, **guarantees):
    return Case(PEOPLE, {"rules": rules, "guarantees": guarantees, "objectives": minimize("revenue_loss")})


# A flat rate must be 10% at most for the first person, and a sixth to raise the 5,000.
FLAT = reform({"tax": rates([0])}, cap={"kind": "marginal_rate", "max": 0.5}, floor=FLOOR, budget=BUDGET)


def confirmed(case, folder):
    result = case.solve(folder)
    assert result.status == "infeasible"
    confirm(case, result, folder)
    return result["conflict"]


def limits(conflict):
    return [(limit["rule"], limit["limit"]) for limit in conflict["limits"]]


def greedy(case):
    """Asks for half of all net income, which no floor allows."""
    net = sum(w * (x - t) for x, t, w in zip(*(case.people[key] for key in ("gross", "tax", "w")), strict=True))
    budget = {"budget": {"kind": "revenue", "min_change_amount": round(net / 2) + 1}}
    return case.but(guarantees=case.reform["guarantees"] | budget)


@settings(max_examples=4)
@given(seed=st.integers(0, 10**6))
def test_every_part_of_a_conflict_is_irreducible(tmp_path_factory, seed):
    confirmed(greedy(random_distribution(seed)), tmp_path_factory.mktemp("conflict"))


@pytest.mark.parametrize(
    ("family", "seed"), [(random_design, 5), (random_design, 0), (random_credits, 0), (random_credits, 11)]
)
def test_also_with_rules_to_choose_and_with_credits(tmp_path, family, seed):
    """The oracle needs many solves for these, so there are few."""
    confirmed(greedy(family(seed)), tmp_path)


@pytest.mark.parametrize("solver", ["highs", "cbc", "scip", "gurobi"])
def test_a_conflict_that_only_whole_rules_cause_on_every_solver(tmp_path, solver):
    """A benefit of 100 to 200 would do, and the relaxation has one; the rule is 0, or 500 and more."""
    if not is_installed(solver):
        pytest.skip(f"{solver} is not installed")
    rules = {"tax": schedule({0: 0.1}), "child": benefit(500, 900, per="kids", optional=True)}
    band = net_income(where="kids > 0", min_change_amount=100, max_change_amount=200, max=50_000)
    conflict = reform(rules, band=band, floor=FLOOR).solve(tmp_path, solver=solver)["conflict"]
    assert conflict["guarantees"] == ["band"]
    assert conflict["concessions"] == {"band": {"min_change_amount": 0, "max_change_amount": 500}}
    assert limits(conflict) == [("child", "amount.min")]
    assert conflict["who"]["households"] == 1


def test_the_nearest_values_by_hand(tmp_path):
    conflict = confirmed(FLAT, tmp_path)
    assert conflict["concessions"] == {"floor": {"min_change": -0.07408}, "budget": {"min_change": -0.4}}


def test_a_loose_gap_does_not_loosen_the_concessions(tmp_path):
    case = FLAT.but(rules={"tax": rates([0, 5_000, 12_000, 15_000], high=0.2, max_brackets=2)}, solver={"gap": 0.9})
    assert confirmed(case, tmp_path)["guarantees"] == ["floor", "budget"]


@pytest.mark.parametrize(
    ("shape", "limit"),
    [
        ({"max_brackets": 1}, "max_brackets"),
        ({"min_gap": 1}, "min_gap"),
        ({"ends_at_zero": True}, "ends_at_zero"),
        ({"high": 0.25}, "rate.max"),
    ],
)
def test_the_limit_that_takes_part_is_named(tmp_path, shape, limit):
    case = reform({"tax": rates([0, 10_000], **shape)}, floor=FLOOR, budget=BUDGET)
    assert limits(confirmed(case, tmp_path)) == [("tax", limit)]


def test_a_conflict_in_the_rules_alone(tmp_path):
    case = reform({"tax": rates([0, 10_000], low=0.05, ascending=True, ends_at_zero=True)}, floor=FLOOR)
    conflict = confirmed(case, tmp_path)
    assert conflict["guarantees"] == []
    assert set(limits(conflict)) == {("tax", "rate.min"), ("tax", "ascending"), ("tax", "ends_at_zero")}


def test_a_choice_between_rules_is_dropped_as_a_whole(tmp_path):
    rules = {"tax": schedule({0: 0.1}), "child": benefit(500, 900, per="kids", optional=True)}
    case = reform(
        rules, some={"kind": "at_least_one", "rules": ["child"]}, calm=net_income(where="kids > 0", max=9_200)
    )
    assert [way["set"] for way in confirmed(case, tmp_path)["ways_out"]] == [
        "guarantees.some=null",
        "guarantees.calm.max=9500",
    ]


def test_no_value_is_enough_where_there_is_a_second_conflict(tmp_path):
    case = FLAT.but(guarantees=FLAT.reform["guarantees"] | {"rich": net_income(min=50_000)})
    conflict = confirmed(case, tmp_path)
    assert [(way["enough"], way["set"]) for way in conflict["ways_out"]] == [(False, None)] * len(conflict["sides"])


@pytest.mark.parametrize(
    "bound",
    [
        {"min_change": "0% if household_size == 1 else -1%"},
        {"min": "steps(household_income, {0: 9_000, 15_000: 16_000})"},
        {"min_change_amount": "-0.001 * household_income"},
        {"min_change_amount": 0},
    ],
)
def test_every_printed_option_solves(tmp_path, bound):
    """The last is eased to -666.667, which as typed would be taken for thousands."""
    spec = FLAT.but(guarantees={"a.b c": net_income(**bound), "budget": BUDGET}).write(tmp_path)
    printed = taxsolve("reform", spec, "--out", tmp_path / "run", "--no-report").stdout
    options = [shlex.split(line) for line in printed.splitlines() if line.strip().startswith("--set")]
    assert len(options) == 2
    for option in options:
        assert taxsolve("reform", spec, "--out", tmp_path / "run", "--no-report", *option).exit_code == 0


def test_ids_are_in_iis_json_only(tmp_path):
    guarantees = {"floor": FLOOR, "steep": {"kind": "marginal_rate", "min": 0.2, "where": "trader > 0"}}
    run = taxsolve("reform", FLAT.but(guarantees=guarantees).write(tmp_path), "--out", tmp_path / "run")
    found = json.loads((tmp_path / "run/iis.json").read_text())
    assert run.exit_code == 3
    assert found["households"] == [
        {"household_id": "home-0", "income": 10_000, "net_current": 9_000, "weight": 1, "groups": []}
    ]
    assert [(person["person_id"], person["groups"]) for person in found["persons"]] == [("person-1", ["is_trader"])]
    texts = [(tmp_path / "run" / name).read_text() for name in ("iis.md", "result.json", "report.html")]
    assert not any(mark in text for text in (run.stdout, run.stderr, *texts) for mark in ("home-0", "person-1"))


@pytest.mark.parametrize(
    ("stage", "minimal", "ways_out"),
    [("finding the guarantees", False, 0), ("pricing budget", True, 1), ("finding the limits", True, 2)],
)
def test_a_search_cut_short_says_so(tmp_path, monkeypatch, stage, minimal, ways_out):
    def announce(clock, text):
        clock.limit = 0.0 if text.startswith(stage) else clock.limit

    monkeypatch.setattr(Clock, "announce", announce)
    result = FLAT.solve(tmp_path)
    conflict = result["conflict"]
    assert (result.status, conflict["minimal"], len(conflict["ways_out"])) == ("infeasible", minimal, ways_out)
    assert {"floor", "budget"} <= set(conflict["guarantees"])
    assert not conflict["limits_minimal"] and not conflict["who_minimal"]
    assert ("cut short" in result.files["iis.md"].decode()) != minimal


def test_the_negotiation_in_the_manual():
    spec, manual = (
        ROOT / "specs/conflict/reform.yaml",
        (ROOT / "docs/how-to/no-reform.md").read_text(encoding="utf-8"),
    )
    conflict = api.reform(spec)["conflict"]
    assert conflict["guarantees"] == ["nobody_loses_much", "budget"]
    for way in conflict["ways_out"]:
        assert way["set"] in manual
        assert api.reform(spec, overrides=[way["set"]]).status == "optimal"
    halfway = api.reform(spec, overrides=["guarantees.nobody_loses_much.min_change=-3.5%"])["conflict"]
    assert f"only give {-halfway['concessions']['budget']['min_change']:.3%}" in manual
    assert api.reform(spec, overrides=["keep=[child_benefit, self_employed_exemption]"]).status == "optimal"
