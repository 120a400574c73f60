"""A reform's new values and ranges, through the commands: the slips that are refused, and ranges wherever they fit."""

import pytest

from tests.support import read_result, schedule, taxsolve, write_code, write_reform

PARAMETERS = {"allowance": 10_000, "top": "4 * allowance", "basic": "20%", "higher": 0.4, "parts": 1, "bonus": 100}
TAX = schedule({"allowance": "basic", "top / parts": "higher"})
CREDIT = {"kind": "benefit", "amount": "bonus", "refundable": False}
FLOOR = {"floor": {"kind": "net_income", "min_change_amount": -200}}


def reform(folder, **content):
    write_code(folder, {"gross": [0.0, 20_000, 30_000]}, {"tax": TAX, "credit": CREDIT}, parameters=PARAMETERS)
    return write_reform(folder, **{"keep": "all", "objectives": [{"minimize": "revenue_loss"}], **content})


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("allowance", "top / 4", "depends on itself"),
        ("parts", 0, "`top / parts` cannot be worked out"),
        ("basic", 25, "Did you mean 25%?"),
        ("basic", {"min": 15, "max": 30}, "Did you mean 15%?"),
        ("higher", {"min": 0, "max": 50}, "Did you mean 50%?"),
        ("allowance", "5%", "allowance is 10,000 today, so 5% would mean just 0.05"),
        ("allowance", {"min": "90%", "max": "110%"}, "`allowance * 105%`"),
        ("allowance", {"min": 8_000, "max": 12_000, "step": "1%"}, "1% would mean just 0.01"),
    ],
)
def test_a_slip_is_refused_at_its_parameter(tmp_path, name, value, words):
    result = taxsolve("check", reform(tmp_path, parameters={"bonus": 200, name: value}))
    said = " ".join(result.stderr.split())
    assert result.exit_code == 2 and words in said and f"parameters.{name}:" in said


@pytest.mark.parametrize("values", [{"parts": "150%"}, {"higher": "120%"}, {"allowance": "allowance * 105%"}])
def test_what_is_meant_is_accepted(tmp_path, values):
    assert taxsolve("check", reform(tmp_path, parameters=values)).exit_code == 0


def test_a_repealed_rule_need_not_have_a_value(tmp_path):
    assert taxsolve("check", reform(tmp_path, keep=[], parameters={"parts": 0})).exit_code == 0


RELIEF = {"kind": "deduction", "from": "tax", "amount": {"min": 500, "max": 3_000, "step": 500}}


@pytest.mark.parametrize(
    ("content", "loss"),
    [
        # Both taxpayers lose the 200 that they may.
        ({"parameters": {"allowance": {"min": 8_000, "max": 12_000, "step": 500}}}, -400),
        ({"parameters": {"bonus": {"min": 0, "max": 500}}}, -200),
        ({"rules": {"relief": RELIEF}}, 2 * 500 * 0.2),
    ],
)
def test_open_numbers_beside_a_non_refundable_credit_are_solved_and_verified(tmp_path, content, loss):
    out = tmp_path / "run"
    assert taxsolve("reform", reform(tmp_path, guarantees=FLOOR, **content), "--out", out).exit_code == 0
    revenue = read_result(out)["revenue"]
    assert revenue["current"] - revenue["reform"] == pytest.approx(loss, abs=0.01)
    assert taxsolve("verify", out).exit_code == 0


def levy(formula):
    return {"levy": {"kind": "formula", "tax": formula}}


@pytest.mark.parametrize(
    ("formula", "opened", "best", "gain"),
    [
        # The levy of 300 would break the floor, so nobody may reach the edge but the richest, who may lose 300.
        ("steps(income, {1: 100, edge: 3 * bonus})", {"min": 5_000, "max": 35_000, "step": 10_000}, 25_000, 400),
        # At 20,000 the line may reach 200; at 30,000 it then reaches 300.
        ("interpolate(income, {0: 0, edge: 4 * bonus})", {"min": 10_000, "max": 90_000}, 40_000, 500),
    ],
)
def test_a_table_reads_stated_and_open_parameters(tmp_path, formula, opened, best, gain):
    floor = {"floor": {"kind": "net_income", "min_change_amount": "-1% * household_income"}}
    spec = reform(tmp_path, parameters={"edge": opened}, rules=levy(formula), guarantees=floor)
    said = taxsolve("reform", spec, "--out", tmp_path / "run").stdout
    result = read_result(tmp_path / "run")
    assert result["parameters"]["edge"]["reform"] == pytest.approx(best, rel=1e-3)
    assert result["revenue"]["reform"] - result["revenue"]["current"] == pytest.approx(gain, rel=1e-3)
    assert "nan" not in said.split() and ">nan<" not in (tmp_path / "run/report.html").read_text(encoding="utf-8")
    assert taxsolve("verify", tmp_path / "run").exit_code == 0


def test_points_out_of_order_are_refused(tmp_path):
    spec = reform(tmp_path, rules=levy("interpolate(income, {top: 0, allowance: 100})"))
    assert taxsolve("score", spec, "--out", tmp_path / "run").exit_code == 2


def test_a_fault_in_a_scored_draft_names_the_draft(tmp_path):
    result = taxsolve("score", reform(tmp_path, rules=levy("1 / (income - 20_000)")), "--out", tmp_path / "run")
    assert result.exit_code == 2 and "reform.yaml" in result.stderr and "schedule.yaml" not in result.stderr


@pytest.mark.parametrize(
    ("phase", "objective", "cost"),
    [("phase_out", {"minimize": "poverty_gap", "line": 99_000}, 3_000), ("phase_in", {"minimize": "revenue_loss"}, 0)],
)
def test_a_phase_may_have_a_rate_of_zero(tmp_path, phase, objective, cost):
    taper = {"input": "income", "start": 0, "rate": {"min": "0%", "max": "60%", "step": "5%"}}
    rules = {"aid": {"kind": "benefit", "amount": 1_000, phase: taper}}
    assert (
        taxsolve("reform", reform(tmp_path, rules=rules, objectives=[objective]), "--out", tmp_path / "run").exit_code
        == 0
    )
    revenue = read_result(tmp_path / "run")["revenue"]
    assert revenue["current"] - revenue["reform"] == pytest.approx(cost, abs=0.01)
    assert taxsolve("verify", tmp_path / "run").exit_code == 0
    assert taxsolve("simulate", tmp_path / "run/schedule.yaml", "--out", tmp_path / "again").exit_code == 0
