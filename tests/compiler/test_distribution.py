import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from taxsolver_cli import api
from tests.compiler.cases import Case, benefit, minimize, persons, random_distribution
from tests.solve.conflicts.confirm import confirm
from tests.support import ROOT, schedule

PEOPLE = persons([2_000, 6_000, 30_000], [0, 0, 6_000], w=[2.0, 3.0, 1.0])
RULES = {"tax": schedule({10_000: 0.3}), "basic": benefit(0, 9_000)}


@settings(max_examples=20)
@given(seed=st.integers(0, 10**6))
def test_cuts_agree_with_a_variable_for_each_household(tmp_path_factory, seed):
    random_distribution(seed).agrees_with_brute_force(tmp_path_factory.mktemp("distribution"))


@pytest.mark.parametrize(("worst", "gap"), [(0.5, 3_500), (2, 14_000), (3.5, 18_500), (6, 23_000), (None, 23_000)])
def test_worst_counts_in_weights(tmp_path, worst, gap):
    """The budget pays everybody 1,000, which leaves two households 7,000 short and three 3,000."""
    objective = {"minimize": "poverty_gap", "line": 10_000} | ({"worst": worst} if worst else {})
    budget = {"budget": {"kind": "revenue", "min_change_amount": -6_000}}
    result = Case(PEOPLE, {"rules": RULES, "guarantees": budget, "objectives": [objective]}).solve(tmp_path)
    assert [result["objectives"][0][key] for key in ("value", "bound", "achieved")] == pytest.approx([gap] * 3)


def test_income_change_finds_todays_law_where_the_design_has_it(tmp_path):
    result = Case(PEOPLE, {"rules": RULES, "objectives": minimize("income_change")}).solve(tmp_path)
    assert (set(result["rules"]), result["objectives"][0]["value"]) == ({"tax"}, pytest.approx(0, abs=1e-6))


def test_a_conflict_over_poverty_is_priced_and_proved(tmp_path):
    poverty = {"kind": "poverty_gap", "line": 10_000, "worst": 3.5, "max": 15_000}
    guarantees = {"poverty": poverty, "budget": {"kind": "revenue", "min_change_amount": -6_000}}
    case = Case(PEOPLE, {"rules": RULES, "guarantees": guarantees, "objectives": minimize("revenue_loss")})
    result = case.agrees_with_brute_force(tmp_path)
    assert result["conflict"]["concessions"] == {"poverty": {"max": 18_500}, "budget": {"min_change_amount": -12_000}}
    confirm(case, result, tmp_path)


def test_the_example_has_no_variable_per_household(tmp_path):
    result = api.reform(ROOT / "specs/poverty/reform.yaml", out=tmp_path, report=False)
    homes = pd.read_parquet(ROOT / "datasets/simulated.parquet").groupby("household").children.agg(["size", "sum"])
    net = result.households.set_index("household_id").net_reform
    lack = np.maximum(10_000 + 8_000 * homes["size"] + 3_000 * homes["sum"] - net, 0)
    assert result["objectives"][0]["achieved"] == pytest.approx(lack.sum())
    assert result["guarantees"]["deepest_poverty"]["bounds"]["max"]["achieved"] == pytest.approx(
        lack.nlargest(10).sum()
    )
    assert result["model"]["variables"] < len(homes) / 4
    assert (result["proof"]["kind"], api.verify(tmp_path).faults) == ("dual", [])
