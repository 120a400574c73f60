"""Comparisons, rounding, look-ups and thresholds give what decimal arithmetic gives."""

import math
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import taxsolver_cli
from tests.law.codes import IN_HOUSEHOLDS, benefit, deduction, formula, marginal_rates, rates_of, simulated, taxes
from tests.support import schedule, write_code, write_reform

PERSON = {"gross": [29_187.0], "line": [21_150], "code": [123_456_789_012_399]}


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("income <= 138% * line", 1),
        ("income + 0.000001 <= 138% * line", 0),
        ("income > 138% * line", 0),
        ("income - 138% * line <= 0", 1),
        ("1 if income - 138% * line else 2", 2),
        ("0.1 + 0.2 in [0.3]", 1),
        ("(1_000 / 3 - 333) * 3 == 1", 1),
        ("floor(29% * 50_000)", 14_500),
        ("ceil(14% * 50_000)", 7_000),
        ("floor((income - 29_186.9) * 10)", 1),
        ("0.3 // 0.1", 3),
        ("0.3 % 0.1", 0),
        ("1.1 ** 2 <= 1.21", 1),
        ("steps(138% * line, {29_187: 5})", 5),
        ("min(138% * line, 1e18) < 29_188", 1),
        ("code // 100 == 1_234_567_890_123", 1),
        ("code == 123_456_789_012_398", 0),
    ],
)
def test_by_hand(tmp_path, expression, value):
    assert taxes(simulated(tmp_path, PERSON, {"f": formula(tax=expression)})) == [value]


@settings(max_examples=15)
@given(rate=st.integers(1, 999), allowance=st.integers(0, 10**7))
def test_rounding_agrees_with_fractions(tmp_path, rate, allowance):
    cents = [allowance + 1_000 * step for step in range(-20, 200)]
    levied = f"{rate / 10}% * (income - {allowance / 100:.2f}) * 100"
    rules = {"down": formula(tax=f"floor({levied})"), "up": formula(tax=f"ceil({levied})")}
    result = simulated(tmp_path, {"gross": [amount / 100 for amount in cents]}, rules)
    exact = [Fraction(rate, 1_000) * (amount - allowance) for amount in cents]
    assert result.persons["down"].tolist() == list(map(math.floor, exact))
    assert result.persons["up"].tolist() == list(map(math.ceil, exact))


def test_a_rule_that_is_read_rounds_as_a_decimal(tmp_path):
    rules = {"tax": schedule({0: 0.29}), "undo": formula(tax="floor(rule.tax) - rule.tax")}
    assert taxes(simulated(tmp_path, {"gross": [50_000]}, rules)) == [14_500]


def test_members_add_up_and_tie_as_decimals(tmp_path):
    people = {"home": [1, 1], "gross": [0.1, 0.2], "other": [0.2, 0.1], "more": [0, 0.3], "age": [1, 2]}
    rules = {
        "limit": formula(tax="household_income <= 0.3"),
        "first": formula(tax="10 * age * (household_rank(more if more else income + other, age) == 1)"),
    }
    assert taxes(simulated(tmp_path, people, rules, IN_HOUSEHOLDS)) == [12]


def test_a_person_on_a_threshold_has_the_rate_above_it(tmp_path):
    """In binary fractions 20,000.1 - 7,430.1 is just under 12,570, and 29% of 50,000 just under 14,500."""
    assert 20_000.1 - 7_430.1 < 12_570
    rules = {"tax": schedule({0: 0.0, 12_570: 0.2}), "relief": deduction(7_430.1)}
    assert marginal_rates(simulated(tmp_path, {"gross": [20_000.1]}, rules)) == [0.2]
    taper = benefit(100, phase_out={"input": "29% * income", "start": 14_500, "rate": 0.1})
    assert marginal_rates(simulated(tmp_path, {"gross": [50_000]}, {"aid": taper})) == [0.029]


@pytest.mark.parametrize(
    "base", ["29% * income", "floor(29% * income)", "29 * (income // 100)", "0.29 * (income - income % 100)"]
)
def test_a_cap_reaches_the_rate_above_a_threshold_on_a_rounded_input(tmp_path, base):
    write_code(tmp_path, {"gross": [50_000, 40_000]}, {"tax": schedule({0: 0.1})})
    rule = {"kind": "brackets", "input": base, "thresholds": [0, 14_500], "rate": {"min": 0, "max": 0.9}}
    reform = write_reform(
        tmp_path,
        rules={"tax": rule},
        guarantees={"cap": {"kind": "marginal_rate", "max": "0.116 if income < 45_000 else 0"}},
        objectives=[{"minimize": "revenue_loss"}],
    )
    result = taxsolver_cli.reform(reform, out=tmp_path / "run", report=False)
    assert rates_of(result) == pytest.approx([0.4, 0])
    assert not taxsolver_cli.verify(tmp_path / "run").faults
