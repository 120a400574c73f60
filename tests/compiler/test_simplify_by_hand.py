"""Two persons, who pay 1,000 of 10,000 and 4,000 of 20,000: rates of 10% and 30%, or one rate at a loss of 1,000."""

import pytest

from taxsolver_cli import api
from tests.compiler.cases import Case, benefit, between, minimize, net_income, persons, rates
from tests.support import ROOT, schedule

PEOPLE = persons([10_000, 20_000], [1_000, 4_000], kids=[1, 0], trader=[0, 1])
SHARED = {"kind": "brackets", "input": "income", "thresholds": [0, 12_000], "rates_from": "tax"}
FLOOR = {"floor": net_income(min_change=0)}


def reform(tax=None, objectives=None, guarantees=None, rules=None, **rest):
    rules = {"tax": rates([0, 10_000], **(tax or {})), **(rules or {})}
    objectives = objectives or minimize("revenue_loss")
    return Case(PEOPLE, {"rules": rules, "guarantees": FLOOR | (guarantees or {}), "objectives": objectives, **rest})


def figures(result, key="value"):
    return [entry[key] for entry in result["objectives"]]


@pytest.mark.parametrize(
    ("objectives", "values", "achieved"),
    [
        (minimize("revenue_loss", "complexity"), [0, 2], [0, 2]),
        (minimize("complexity", "revenue_loss"), [0, 5_000], [0, 5_000]),
        ([{"minimize": "complexity", "slack": 1}, {"minimize": "revenue_loss"}], [0, 1_000], [1, 1_000]),
        ([{"minimize": "revenue_loss", "slack": 0.19}, {"minimize": "complexity"}], [0, 2], [0, 2]),
        # One rate from 10,000 on loses 1,000, and the final pass hands back the other 500 of the slack.
        ([{"minimize": "revenue_loss", "slack": 0.3}, {"minimize": "complexity"}], [0, 1], [1_000, 1]),
        ([{"minimize": "revenue_loss", "slack_amount": 1_500}, {"minimize": "complexity"}], [0, 1], [1_000, 1]),
        (minimize({"revenue_loss": 1, "complexity": 999}), [1_998], [1_998]),
        (minimize({"revenue_loss": 1, "complexity": 1_001}), [2_001], [2_001]),
    ],
)
def test_objectives_in_order_and_in_sums(tmp_path, objectives, values, achieved):
    result = reform(objectives=objectives).solve(tmp_path)
    assert figures(result) == pytest.approx(values, abs=1e-3)
    assert figures(result, "achieved") == pytest.approx(achieved, abs=1e-3)


def test_the_final_pass_holds_later_objectives_where_they_are(tmp_path):
    """A top rate of 20% is the least that loses only 1,000. Any first rate up to 10% goes with it."""
    objectives = [{"minimize": "revenue_loss", "slack_amount": 1_000}, {"minimize": "max_marginal_rate"}]
    assert figures(reform(objectives=objectives).solve(tmp_path), "achieved") == pytest.approx([1_000, 0.2], abs=1e-4)


@pytest.mark.parametrize(
    ("tax", "loss"),
    [({"max_brackets": 1}, 2_000), ({"min_gap": 1}, 1_000), ({"ends_at_zero": True}, 3_000), ({"ascending": True}, 0)],
)
def test_limits_on_a_schedule(tmp_path, tax, loss):
    assert figures(reform(tax).solve(tmp_path)) == pytest.approx([loss], abs=1e-3)


@pytest.mark.parametrize(
    ("weight", "most", "loss"), [(0.4, 0.8, 0), (0.4, 0.79, 1_000), ({"flat": 3}, 3, 0), (3, 2, 5_000)]
)
def test_complexity_as_a_guarantee(tmp_path, weight, most, loss):
    case = reform({"complexity": weight}, guarantees={"simple": {"kind": "complexity", "max": most}})
    assert figures(case.solve(tmp_path)) == pytest.approx([loss], abs=1e-3)


def test_kept_rules_and_shared_rates_count(tmp_path):
    rules = {"surtax": SHARED | {"applies_to": "is_trader"}}
    case = reform({"low": 0.01}, minimize("complexity"), rules=rules, keep=["allowance"])
    assert figures(case.solve(tmp_path)) == [1 + 2 + 1.5]


@pytest.mark.parametrize(("rules", "loss"), [({}, 5_000), ({"surtax": SHARED}, 0)])
def test_a_schedule_with_a_scale_of_zero_levies_nothing_but_may_lend_its_rates(tmp_path, rules, loss):
    result = reform({"low": 0.01, "scale": 0}, rules=rules).solve(tmp_path)
    assert (result.status, set(result["rules"])) == ("optimal", set(rules))
    assert figures(result) == pytest.approx([loss], abs=1e-3)


@pytest.mark.parametrize("most", [3_000, 1e9, 1e12])
def test_a_rule_that_is_off_is_exactly_zero(tmp_path, most):
    """A gain of 50 cents takes a rule, however small that is beside its range."""
    rules = {"tax": schedule({0: 0.1}), "child": benefit(0, most, per="kids"), "basic": benefit(0, most, complexity=2)}
    guarantees = {"gain": net_income(where="kids > 0", min_change_amount=0.5)}
    result = reform(None, minimize("complexity", "revenue_loss"), guarantees, rules).solve(tmp_path)
    assert figures(result) == pytest.approx([2, 2_000.5])
    assert set(result["rules"]) == {"tax", "child"}
    assert "basic" not in result.schedule
    assert result.households.tax_reform[1] == 2_000


@pytest.mark.parametrize(("floor", "rules"), [(-0.2, {}), (-0.01, {"allowance": 0.5})])
def test_a_reused_rule_is_dropped_or_inside_its_range(tmp_path, floor, rules):
    reuse = {"allowance": {"scale": between(0.5, 2), "optional": True}}
    case = reform(guarantees={"floor": net_income(min_change=floor)}, rules={"tax": schedule({0: 0.12})}, reuse=reuse)
    found = case.solve(tmp_path)["rules"]
    assert {name: rule["scale"] for name, rule in found.items() if name != "tax"} == rules


@pytest.mark.parametrize(("low", "most", "least_cost"), [(100, 1_000, 100), (0, 1_000, 0.1), (0, 1e9, None)])
def test_at_least_one_needs_a_rule_that_is_really_there(tmp_path, low, most, least_cost):
    options = {"child": benefit(low, most, per="kids", optional=True), "basic": benefit(100, 900, optional=True)}
    guarantees = {"some": {"kind": "at_least_one", "rules": list(options)}}
    result = reform(guarantees=guarantees, rules={"tax": schedule({0: 0.1}), **options}).solve(tmp_path)
    assert set(result["rules"]) == {"tax", "child"}
    amount = result["rules"]["child"]["amount"]
    assert 0 < amount < 5 if least_cost is None else 0 < amount <= least_cost + 1e-9


def test_at_most_one(tmp_path):
    options = {"child": benefit(0, 900, per="kids"), "trade": benefit(0, 900, applies_to="is_trader")}
    options |= {"tax": schedule({0: 0.12, 10_000: 0.29}), "basic": benefit(0, 900)}
    one = {"one": {"kind": "at_most_one", "rules": ["child", "trade", "basic"]}}
    assert figures(reform(rules=options).solve(tmp_path)) == pytest.approx([0], abs=1e-3)
    assert reform(guarantees=one, rules=options).solve(tmp_path)["rules"]["basic"] == {"amount": 200}


@pytest.mark.parametrize(
    ("case", "binaries"),
    [
        (reform({"ascending": True, "ends_at_zero": True, "optional": True}), 0),
        (reform({"max_brackets": 2}, rules={"basic": benefit(0, 900, optional=True)}), 0),
        (reform({"complexity": 0}, minimize("complexity"), rules={"basic": benefit(1, 900)}), 0),
        (reform(rules={"basic": benefit(1, 900, optional=True)}), 1),
        (reform({"complexity": {"flat": 2}}, minimize("complexity")), 1),
        (reform(objectives=minimize("complexity")), 2),
    ],
)
def test_binaries_only_where_the_spec_needs_them(tmp_path, case, binaries):
    model = case.solve(tmp_path)["model"]
    assert (model["class"], model["binaries"]) == ("MILP" if binaries else "LP", binaries)


def test_the_example_trades_revenue_for_simplicity(tmp_path):
    result = api.reform(ROOT / "specs/simplify/reform.yaml", prove=True, out=tmp_path, report=False)
    cost, simplest = result["objectives"]
    assert (result.status, result["proof"]["kind"], api.verify(tmp_path).faults) == ("optimal", "tree", [])
    assert cost["value"] < cost["achieved"] <= cost["value"] + 0.01 * result["revenue"]["current"]
    assert simplest["achieved"] < result["complexity"]["current"]


def test_a_later_objective_leaves_round_rates_round(tmp_path):
    result = reform(objectives=minimize("revenue_loss", "max_marginal_rate")).solve(tmp_path)
    assert [bracket["rate"] for bracket in result["rules"]["tax"]["brackets"]] == [0.1, 0.3]
