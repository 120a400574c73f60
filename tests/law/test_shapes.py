"""Splitting, interpolated rates, periods and phase-ins, against values worked out by hand and against the statute."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from taxsolver_cli.law.simulator import Simulator
from tests.law.codes import (
    IN_HOUSEHOLDS,
    SCALE_S,
    benefit,
    deduction,
    exemption,
    formula,
    marginal_rates,
    refusal,
    simulated,
    taxes,
)
from tests.support import read_result, schedule, taxsolve, write_code, write_reform

FAMILIES = {"home": [1, 1, 2], "gross": [80_000, 20_000, 15_000], "parts": [2.5, 2.5, 1]}
SPLIT = SCALE_S | {"level": "household", "input": "household_income", "split": "parts"}
RISING = schedule({10_000: 0.14, 50_000: 0.42}, interpolate="linear")
# The US credit for one child in 2024.
EARNED = benefit(
    4_213, phase_in={"input": "income", "rate": 0.34}, phase_out={"input": "income", "start": 22_720, "rate": 0.1598}
)


def phase(**keys):
    return {"input": "income", **keys}


@pytest.mark.parametrize(
    ("reliefs", "tax", "marginal"),
    [
        ([], 2.5 * 8_000, 0.3),
        # Each partner deducts, and what is left is split: 2.5 parts of 16,000.
        ([deduction(30_000)], 2.5 * 1_600, 0.1),
        # An exempt range is one of each part, as the thresholds are.
        ([exemption(30_000, 45_000)], 2.5 * 5_000, 0),
    ],
)
def test_a_split_input_is_taxed_part_by_part(tmp_path, reliefs, tax, marginal):
    rules = {"tax": SPLIT, **{f"relief_{n}": relief for n, relief in enumerate(reliefs)}}
    result = simulated(tmp_path, {key: values[:2] for key, values in FAMILIES.items()}, rules, IN_HOUSEHOLDS)
    assert (taxes(result), marginal_rates(result)) == ([tax], [marginal] * 2)


def test_only_those_who_pay_need_parts(tmp_path):
    people = FAMILIES | {"parts": [2.5, 2.5, 0]}
    rules = {"tax": SPLIT | {"applies_to": "family"}}
    assert taxes(simulated(tmp_path, people, rules, IN_HOUSEHOLDS, groups={"family": "parts > 1"})) == [20_000, 0]
    assert "`parts` splits the input into 0 parts or fewer" in str(
        refusal(simulated, tmp_path, people, {"tax": SPLIT}, IN_HOUSEHOLDS)
    )


def test_an_interpolated_rate_runs_evenly_and_then_stays(tmp_path):
    result = simulated(tmp_path, {"gross": [-1, 9_999, 10_000, 20_000, 50_000, 60_000]}, {"tax": RISING})
    assert taxes(result) == [0, 0, 0, 1_750, 11_200, 15_400]
    assert marginal_rates(result) == [0, 0, 0.14, 0.21, 0.42, 0.42]


def german_statute(x):
    """Section 32a(1) EStG for 2024, as amended in December of that year, before it is rounded down to euros."""
    y, z = (x - 11_784) / 1e4, (x - 17_005) / 1e4
    zones = [0, (954.80 * y + 1_400) * y, (181.19 * z + 2_397) * z + 991.21, 0.42 * x - 10_636.31]
    return np.select([x <= 11_784, x <= 17_005, x <= 66_760, x <= 277_825], zones, 0.45 * x - 18_971.06)


@pytest.mark.parametrize("spouses", [1, 2])
def test_the_german_tariff_of_2024_is_the_statutes(tmp_path, spouses):
    rates = {11_784: 0.14, 17_005: 0.2397, 66_760: 0.42, 277_825: 0.42, 277_826: 0.45}
    incomes = np.unique(np.r_[np.arange(0, 700_000, 499), np.outer(list(rates), [1, 2]).ravel()]).astype(float)
    result = simulated(tmp_path, {"gross": incomes}, {"tax": schedule(rates, interpolate="linear", split=spouses)})
    # The statute's coefficients have two decimals, so that its own zones miss each other by a few cents.
    expected = spouses * german_statute(incomes / spouses)
    assert result.households["tax_current"].tolist() == pytest.approx(expected, abs=0.1 * spouses)


@pytest.mark.parametrize(
    ("rates", "parts"),
    [
        ({0: 0.1, 100: 0.2, 300: 0.4}, 2),
        ({0: 0.1, 100: 0.1, 200: 0.3}, 3),
        ({0: 0, 100: 0, 200: 0.3, 300: 0.3}, 2),
        ({0: 0.2, 100: 0.2}, 1),
    ],
)
def test_an_interpolated_schedule_counts_its_bends(tmp_path, rates, parts):
    result = simulated(tmp_path, {"gross": [250]}, {"tax": schedule(rates, interpolate="linear")})
    assert result["complexity"]["current"] == parts


@pytest.mark.parametrize(
    ("rules", "tax", "marginal"),
    [
        ({"b": benefit(100, period="week")}, -5_200, 0),
        ({"b": benefit(300, period="month", phase_out=phase(start=1_500, rate=0.2))}, -2_400, 0.2),
        ({"b": benefit(300, period="month", phase_out=phase(start=1_000, end=4_000))}, -2_400, 0.1),
        ({"b": benefit(300, period="month", phase_in=phase(start=1_000, rate=0.1))}, -1_200, -0.1),
        ({"tax": schedule({0: 0.1, 1_500: 0.3}, period="month")}, 3_600, 0.3),
        ({"tax": schedule({0: 0.1, 2_000: 0.3}, period="month")}, 2_400, 0.3),
        ({"tax": SCALE_S, "d": deduction(500, period="month")}, 1_800, 0.1),
        ({"tax": SCALE_S, "e": exemption(0, 1_000, period="month")}, 2_000, 0.3),
        ({"tax": schedule({0: 0.1, 1_500: 0.3}, period="month"), "e": exemption(0, 12_000)}, 2_400, 0.3),
        ({"f": formula(tax="10 + 1% * income / 12", period="month")}, 360, 0.01),
    ],
)
def test_a_rules_money_is_per_period_and_its_input_is_yearly(tmp_path, rules, tax, marginal):
    result = simulated(tmp_path, {"gross": [24_000]}, rules)
    assert (taxes(result), marginal_rates(result)) == ([tax], [marginal])


def test_a_monthly_formula_that_reads_yearly_income_gets_a_warning(tmp_path):
    rules = {"slip": formula(tax="1% * income", period="month"), "fine": formula(tax="income / 12", period="month")}
    (warning,) = simulated(tmp_path, {"gross": [24_000]}, rules)["warnings"]
    assert "Rule slip is per month" in warning and "`income / 12`" in warning


def test_an_earned_income_credit_is_one_rule(tmp_path):
    result = simulated(tmp_path, {"gross": [-100, 0, 10_000, 20_000, 32_720, 60_000]}, {"credit": EARNED})
    assert taxes(result) == [0, 0, -3_400, -4_213, -2_615, 0]
    assert marginal_rates(result) == [0, -0.34, -0.34, 0, 0.1598, 0]


@pytest.mark.parametrize("rise", [phase(end=1_000), phase(rate=0.1)])
@pytest.mark.parametrize("fall", [phase(start=500, end=1_500), phase(start=500, rate=0.1)])
def test_where_the_phases_overlap_the_lower_amount_is_paid(tmp_path, rise, fall):
    result = simulated(tmp_path, {"gross": [600, 750, 900]}, {"b": benefit(100, phase_in=rise, phase_out=fall)})
    assert (taxes(result), marginal_rates(result)) == ([-60, -75, -60], [-0.1, 0.1, 0.1])
    assert result["consolidated"][0]["other_rules"] == ["b"]


def test_the_consolidated_schedule_is_yearly_and_lists_what_does_not_fit(tmp_path):
    rules = {
        "tax": schedule({0: 0.1, 1_000: 0.3}, period="month"),
        "d": deduction(100, period="month"),
        "b": benefit(50, period="month", phase_in=phase(rate=0.5), phase_out=phase(start=500, end=750)),
        "lump": benefit(10, period="week"),
        "rising": RISING,
        "relief": deduction(5, of="rising"),
        "split": SCALE_S | {"split": 2},
    }
    (entry,) = simulated(tmp_path, {"gross": [24_000]}, rules)["consolidated"]
    rates = {bracket["threshold"]: bracket["rate"] for bracket in entry["schedules"][0]["brackets"]}
    assert rates == {0: -0.5, 1_200: 0.1, 6_000: 0.3, 9_000: 0.1, 13_200: 0.3}
    assert (entry["lump_sum"]["person"], entry["other_rules"]) == (-520, ["rising", "relief", "split"])


@pytest.mark.parametrize(("interpolate", "tax"), [("none", 50), ("linear", 65)])
def test_a_written_schedule_keeps_a_bracket_that_reads_a_parameter(tmp_path, interpolate, tax):
    rules = {"tax": schedule({0: 0.1, 100: "upper"}, interpolate=interpolate)}
    write_code(tmp_path, {"gross": [200]}, rules, parameters={"upper": "20%"})
    for code, upper, out in (("code.yaml", "10%", "flat"), ("flat/schedule.yaml", "40%", "steep")):
        draft = write_reform(tmp_path, code=code, keep="all", parameters={"upper": upper})
        assert taxsolve("score", draft, "--out", tmp_path / out, "--no-report").exit_code == 0
    assert read_result(tmp_path / "steep")["revenue"]["reform"] == pytest.approx(tax)


def test_a_drop_in_income_is_told_from_a_rate_that_runs_evenly(tmp_path):
    rules = {"tax": RISING | {"split": 2}, "credit": EARNED, "aid": formula(benefit="50 * (income < 30_000)")}
    code = write_code(tmp_path, {"gross": np.arange(0, 150_000, 1_000)}, rules)
    assert taxsolve("simulate", code, "--out", tmp_path / "run").exit_code == 0
    page = (tmp_path / "run/report.html").read_text(encoding="utf-8")
    assert set(re.findall(r"net income (\w+) by ([\d,]+) at earnings of ([\d,]*\d)", page)) == {
        ("drops", "50", "30,000")
    }
    assert "split into 2 equal parts" in page and "at most 34% of income;" in page


class WithDualNumbers(Simulator):
    def number(self, value, rule, key, position=0):
        return self.constant(np.float64(super().number(value, rule, key, position)))


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    rules = {
        "tax": SCALE_S | {"split": "parts"},
        **{f"e{n}": exemption(start, start + 15_000) for n, start in enumerate([0, 5_000, 12_000, 40_000])},
        "rising": RISING | {"period": "month", "input": "12 * income"},
        "credit": EARNED,
        "shares": benefit(100, phase_in=phase(end=30_000), phase_out=phase(start=20_000, end=60_000)),
    }
    people = {"gross": np.arange(-5_000, 150_000, 2_500), "parts": [1, 2.5] * 31}
    return simulated(tmp_path_factory.mktemp("shapes"), people, rules).study


def test_a_rules_numbers_may_be_dual_numbers(study):
    law = study.law
    plain, lifted = (kind(law, study.population).taxes() for kind in (Simulator, WithDualNumbers))
    assert lifted.marginal == pytest.approx(plain.marginal, abs=1e-12)
    for name in law.rules:
        assert lifted.by_rule[name] == pytest.approx(plain.by_rule[name], abs=1e-7)


@given(st.dictionaries(st.integers(0, 20), st.integers(-20, 80), min_size=1, max_size=5), st.sampled_from([1, 2.5]))
def test_interpolated_tax_is_the_area_under_its_rate(tmp_path_factory, percents, parts):
    rates = {1_000 * at: percents[at] / 100 for at in sorted(percents)}
    incomes = np.arange(0, 25_000, 500)
    rule = schedule(rates, interpolate="linear", split=parts)
    result = simulated(tmp_path_factory.mktemp("area"), {"gross": incomes * parts}, {"tax": rule})
    areas = 500 * np.interp(incomes + 250, list(rates), list(rates.values()), left=0)
    assert taxes(result) == (parts * np.r_[0, np.cumsum(areas)[:-1]]).tolist()
