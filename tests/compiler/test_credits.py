import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from taxsolver_cli import api, limits
from taxsolver_cli.errors import InputError
from tests.compiler.cases import Case, benefit, minimize, net_income, persons, random_credits, rates
from tests.support import ROOT, schedule

EXAMPLE = ROOT / "specs/credits/reform.yaml"
PEOPLE = persons([0, 10_000, 40_000], [0, 0, 5_000])
CREDIT = benefit(0, 9_000, refundable=False)


def reform(guarantees, tax=None, credit=CREDIT, objective="revenue_loss"):
    rules = {"tax": tax or schedule({0: 0.2}), "credit": credit}
    return Case(PEOPLE, {"rules": rules, "guarantees": guarantees, "objectives": minimize(objective)})


@settings(max_examples=10)
@given(seed=st.integers(0, 10**6))
def test_the_optimum_is_the_best_of_all_sides_of_zero(tmp_path_factory, seed):
    random_credits(seed).agrees_with_brute_force(tmp_path_factory.mktemp("credits"))


def test_a_credit_stops_at_the_tax_due(tmp_path):
    result = reform({"floor": net_income(min_change=0)}).agrees_with_brute_force(tmp_path)
    assert result["rules"]["credit"]["amount"] == pytest.approx(3_000)
    assert list(result.households.tax_reform) == pytest.approx([0, 0, 5_000])
    assert list(result.persons.marginal_reform) == pytest.approx([0, 0, 0.2])


def test_floors_need_no_binaries(tmp_path):
    case = reform({"floor": net_income(min_change=0)}, objective="max_loss")
    assert case.agrees_with_brute_force(tmp_path)["model"]["class"] == "LP"


def test_no_credit_lifts_somebody_who_owes_nothing(tmp_path):
    conflict = reform({"gain": net_income(min_change_amount=1)}, rates([0])).solve(tmp_path)["conflict"]
    assert conflict["concessions"] == {"gain": {"min_change_amount": 0}}
    assert (conflict["limits"], conflict["limits_minimal"]) == ([], True)


@pytest.mark.parametrize("most", [9_000, 1e8])
def test_a_marginal_rate_that_only_the_credit_keeps_down(tmp_path, most):
    """The second person must owe nothing on the next unit either, which takes a hair more than their 2,000."""
    cap = {"cap": {"kind": "marginal_rate", "max": 0.1, "where": "gross < 20_000"}}
    result = reform(cap, credit=benefit(0, most, refundable=False)).agrees_with_brute_force(tmp_path)
    assert 2_000 < result["rules"]["credit"]["amount"] < 2_000.01


def test_a_floor_on_marginal_rates_that_only_no_credit_meets(tmp_path):
    """Any credit at all would cover the first unit that the first person earns."""
    result = reform({"floor": {"kind": "marginal_rate", "min": 0.1}}).agrees_with_brute_force(tmp_path)
    assert set(result["rules"]) == {"tax"}


def test_a_negative_tax_is_paid_out_and_leaves_no_room_for_the_credit(tmp_path):
    case = reform({"gain": net_income(where="gross == 10_000", min_change_amount=500)}, rates([0, 10_000], -0.2, 0.3))
    assert case.agrees_with_brute_force(tmp_path)["rules"]["tax"]["brackets"][0]["rate"] == pytest.approx(-0.05)


def test_credits_and_tax_that_can_both_be_negative_are_refused(tmp_path):
    with pytest.raises(InputError, match="can both be negative"):
        reform({}, rates([0], -0.2), benefit(-100, 100, refundable=False)).solve(tmp_path)


def test_the_size_limit_is_named(monkeypatch):
    monkeypatch.setattr(limits, "CREDIT_BINARIES", 3)
    with pytest.raises(InputError, match="more than 3 binaries"):
        api.reform(EXAMPLE)


def test_the_example_against_a_plain_calculation(tmp_path):
    result = api.reform(EXAMPLE, prove=True, out=tmp_path, report=False)
    people, rules = pd.read_parquet(ROOT / "datasets/simulated.parquet"), result["rules"]
    income, brackets = people.gross_income.to_numpy(), rules["income_tax"]["brackets"]
    rises = np.diff([0, *(bracket["rate"] for bracket in brackets)])
    due = np.maximum(income[:, None] - [bracket["threshold"] for bracket in brackets], 0) @ rises
    credit = rules["tax_credit"]["amount"] * np.interp(income, [30_000, 90_000], [1, 0])
    tax = np.maximum(due - credit, 0) - 800 * people.children - rules["basic_income"]["amount"]
    assert 0 < (credit > due).sum() < len(people)
    assert result["revenue"]["reform"] == pytest.approx(tax.sum())
    assert result["model"]["binaries"] < len(people) / 4
    assert (result.status, result["proof"]["kind"], api.verify(tmp_path).faults) == ("optimal", "tree", [])


def test_many_persons_need_few_binaries():
    """The time limit only keeps a search that has lost its way from hanging the tests."""
    people = pd.read_parquet(ROOT / "datasets/simulated.parquet").astype({"person": str, "household": str})
    copies = pd.concat(
        people.assign(person=people.person + f"-{n}", household=people.household + f"-{n}") for n in range(14)
    )
    copies["gross_income"] *= np.random.default_rng(0).uniform(0.9, 1.1, len(copies))
    result = api.reform(EXAMPLE, copies, time_limit=60)
    assert result.status == "optimal"
    assert result["model"]["binaries"] < 300
