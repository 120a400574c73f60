"""Expressions, and their exact slopes to the right of each earner's income."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from taxsolver_cli.data import population
from taxsolver_cli.law.prepare import study_code
from taxsolver_cli.spec.yaml.load import load_code
from tests.law.codes import (
    IN_HOUSEHOLDS,
    SCALE_S,
    benefit,
    formula,
    marginal_rates,
    random_people,
    refusal,
    simulated,
    taxes,
)
from tests.support import write_code

PERSON = {"gross": [100.0], "n": [3], "zero": [0], "work": ["trade"], "old": [True]}


@pytest.mark.parametrize(
    ("expression", "value", "slope"),
    [
        ("income * income / 4 - 2 * income", 2_300, 48),
        ("1_000 / income", 10, -0.1),
        ("income ** 0.5", 10, 0.05),
        ("income ** -1", 0.01, -0.0001),
        ("-income ** 2", -10_000, -200),
        ("income // 40", 2, 0.025),
        ("income - income % 30", 90, 1),
        ("(-income) % 50", 0, 0),
        ("0.9 * floor(income + 0.5)", 90, 0.9),
        ("10 * ceil(income / 10)", 100, 1),
        ("floor(floor(income / 3) / 2)", 16, 1 / 6),
        ("min(floor(income / 30), 3)", 3, 0),
        ("interpolate(ceil(income), {0: 0, 101: 101, 102: 0})", 100, 1),
        ("income if income // 30 == 3 else 0", 100, 1),
        ("income if ceil(income) <= 100 else 0", 100, 0),
        ("income * steps(floor(7 - income / 30), {3: 2})", 200, 2),
        ("max(income, 100)", 100, 1),
        ("min(income, 100)", 100, 0),
        ("max(200 - income, 100)", 100, 0),
        ("min(200 - income, 100, 2 * income - 100)", 100, -1),
        ("abs(100 - income)", 0, 1),
        ("clip(income, 100, 200)", 100, 1),
        ("clip(income, 0, 100)", 100, 0),
        ("income * floor(income / 50)", 200, 4),
        ("income * ceil(income / 50)", 200, 4),
        ("2 * income if income > 100 else 200", 200, 2),
        ("2 * income if income <= 100 else 200", 200, 0),
        ("income if income == 100 else 100", 100, 0),
        ("3 * (income - 100) if income - 100 else 0", 0, 3),
        ("income * (0 < n <= 3 and not zero)", 100, 1),
        ("n or zero", 1, 0),
        ("income / zero if zero > 0 else 5", 5, 0),
        ("zero > 0 and income / zero > 1", 0, 0),
        ('(work in ["farm", "trade"]) + 2 * (work != "trade") + 4 * (n not in [1, 2]) + 8 * old', 13, 0),
        ("steps(income, {50: 1, 100: 2, 150: 3})", 2, 0),
        ("income * steps(200 - income, {50: 1, 100: 2})", 200, 1),
        ("interpolate(income, {0: 0, 100: 10, 200: 50})", 10, 0.4),
        ("interpolate(200 - income, {0: 0, 100: 10, 200: 50})", 10, -0.1),
        ("interpolate(income, {-5: -1, 100: 10})", 10, 0),
        ("interpolate(income, {500: 7, 600: 10})", 7, 0),
        ("gross / 2", 50, 0.5),
    ],
)
def test_value_and_slope_by_hand(tmp_path, expression, value, slope):
    result = simulated(tmp_path, PERSON, {"f": formula(tax=expression)})
    assert taxes(result) == [value]
    assert marginal_rates(result) == [slope]


@pytest.mark.parametrize(
    ("expression", "values", "slopes"),
    [
        ("household_max(income)", [30, 50], [0, 1, 1, 1, 1]),
        ("household_min(income)", [10, 50], [1, 0, 0, 0, 0]),
        ("household_sum(min(income, 30))", [70, 60], [1, 0, 0, 0, 0]),
        ("household_sum(household_income)", [210, 200], [3, 3, 3, 2, 2]),
        ("household_max(household_income - income)", [60, 50], [0, 1, 1, 1, 1]),
    ],
)
def test_over_the_members_with_ties(tmp_path, expression, values, slopes):
    people = {"home": [1, 1, 1, 2, 2], "gross": [10, 30, 30, 50, 50]}
    result = simulated(tmp_path, people, {"f": formula(tax=expression, level="household")}, IN_HOUSEHOLDS)
    assert taxes(result) == values
    assert marginal_rates(result) == slopes


def test_a_column_moves_only_where_the_spec_says_so(tmp_path):
    people = {"home": [1, 1], "gross": [40_000, 5_000], "taxable": [30_000, 0]}
    rules = {"tax": {**SCALE_S, "input": "taxable"}}
    assert marginal_rates(simulated(tmp_path, people, rules, IN_HOUSEHOLDS)) == [0, 0]
    moving = IN_HOUSEHOLDS | {"moves_with_income": {"taxable": "0.5 * (taxable > 0)"}}
    assert marginal_rates(simulated(tmp_path, people, rules, moving)) == [0.15, 0]


def test_groups_stay_fixed_and_variables_move(tmp_path):
    rules = {"in_group": formula(tax="low * income"), "in_variable": formula(tax="small * income * 10")}
    names = {"groups": {"low": "income <= 100"}, "variables": {"small": "income <= 100"}}
    assert marginal_rates(simulated(tmp_path, PERSON, rules, **names)) == [1]


@pytest.mark.parametrize(
    ("expression", "cause"),
    [
        ("income / zero", "no finite value"),
        ("max(0, 1 / zero)", "no finite value"),
        ("1 / zero > 5", "no finite value"),
        ("steps(1 / zero, {0: 1})", "no finite value"),
        ("(-income) ** 0.5", "no finite value"),
        ("work + 1", "is text"),
        ('n == "three"', "text and the other a number"),
        ('work > "a"', "no order"),
    ],
)
def test_what_has_no_value_is_refused_with_its_line(tmp_path, expression, cause):
    (problem,) = refusal(simulated, tmp_path, PERSON, {"f": formula(tax=expression)}).problems
    assert cause in problem.cause
    assert expression.split()[0] in (tmp_path / "code.yaml").read_text().splitlines()[problem.place.line - 1]


def grown(parts):
    two = ["({} + {})", "({} - {})", "min({}, {})", "max({}, {})"]
    one = ["abs({})", "(-{})", "household_sum({})", "household_max({})", "household_min({})", "clip({}, 1, 3)"]
    one += ["interpolate({}, {{0: 1, 2: 5, 4: 3}})", "steps({}, {{1: 2, 3: 1}})"]
    # Rounding passes on a slope that no small difference shows, but what is decided on it follows its steps.
    one += ["(floor({}) == 1)", "(ceil({}) <= 2)", "steps(floor({}), {{1: 2, 3: 1}})"]
    tests = [f"({{}} if {{}} {test} else {{}})" for test in ("> 2", "<= 2", "== 1", "")]
    return st.one_of(
        st.builds(str.format, st.sampled_from(one), parts),
        st.builds(str.format, st.sampled_from(two), parts, parts),
        st.builds(str.format, st.sampled_from(tests), parts, parts, parts),
    )


LEAVES = st.sampled_from(["income", "household_income", "(4 - income)", "(income / 2)", "kids", "2"])


@settings(max_examples=100)
@given(first=st.recursive(LEAVES, grown, max_leaves=6), second=st.recursive(LEAVES, grown, max_leaves=3))
def test_slopes_equal_differences_just_above_each_income(tmp_path, first, second):
    """Small whole incomes put nearly everybody on a kink or a jump. Households are copied for each step."""
    step, rows, earners = 2.0**-20, [], []
    for incomes in ([0], [2], [1, 1], [2, 0], [3, 1, 3], [4, 2, 1]):
        for earner in range(len(incomes)):
            earners.append(len(rows) + earner)
            for steps in (0, 1, 2):
                home = len(rows)
                rows += [(home, x + steps * step * (at == earner), at) for at, x in enumerate(incomes)]
    people = pd.DataFrame(rows, columns=["home", "gross", "kids"])
    study = study_code(
        load_code(write_code(tmp_path, people, {"f": formula(tax=f"{first} * {second}")}, IN_HOUSEHOLDS), [])
    )
    in_file_order = np.argsort(study.population.file_order)
    tax = pd.Series(study.current.tax[in_file_order]).groupby(people["home"]).sum().to_numpy().reshape(-1, 3)
    assert study.current.marginal[in_file_order][earners] == pytest.approx((tax[:, 2] - tax[:, 1]) / step, abs=0.01)


@pytest.mark.parametrize("size", [1, 2, 7])
def test_the_size_of_a_chunk_changes_nothing(tmp_path, monkeypatch, size):
    rules = {
        "tax": SCALE_S,
        "credit": benefit(3_000, refundable=False),
        "joint": formula(tax='1% * household_max(income * (work == "trade"))', level="household"),
    }
    whole = simulated(tmp_path, random_people(1), rules, IN_HOUSEHOLDS)
    monkeypatch.setattr(population, "CHUNK_PERSONS", size)
    parts = simulated(tmp_path, random_people(1), rules, IN_HOUSEHOLDS)
    pd.testing.assert_frame_equal(parts.persons, whole.persons)
    assert parts["revenue_by_rule"] == pytest.approx(whole["revenue_by_rule"])
