import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from taxsolver_cli.law.statistics import Ranking
from taxsolver_cli.results.statistics.cells import Cells, deciles
from tests.report.reading import SCALE, handout, reform, table, text_of
from tests.support import figures, schedule

RECORDS = st.lists(
    st.tuples(st.integers(-3, 6), st.integers(0, 4), st.integers(-9, 9)), min_size=1, max_size=25
).filter(lambda rows: any(weight for _, weight, _ in rows))
QUICK = settings(max_examples=60, derandomize=True, deadline=None)


@QUICK
@given(RECORDS)
def test_deciles_equal_those_of_records_cut_into_equal_slices(rows):
    income, weight, gain = np.array(rows, float).T
    cells = deciles(income, weight, Ranking(income, weight).at(np.arange(1, 10) / 10))
    # Tied records share their gains, and then every unit of weight becomes ten slices in a row.
    shared = [np.average(gain[income == x], weights=weight[income == x] + 1e-30) for x in income]
    order = np.argsort(income)
    slices = np.repeat(np.array(shared)[order], 10 * weight[order].astype(int)) / 10
    assert cells.sums(weight * gain) == pytest.approx(slices.reshape(10, -1).sum(axis=1), abs=1e-9)
    assert cells.sums(weight) == pytest.approx(np.full(10, weight.sum() / 10))


@QUICK
@given(RECORDS)
def test_gini_and_median_equal_those_of_repeated_records(rows):
    income, weight, _ = np.array(rows, float).T
    repeated = np.repeat(income, weight.astype(int))
    floored, ranking = repeated.clip(0), Ranking(income, weight)
    expected = np.abs(floored[:, None] - floored).mean() / (2 * floored.mean()) if floored.any() else 0
    assert ranking.gini == pytest.approx(expected, abs=1e-12)
    assert ranking.median == np.median(repeated)


def test_quantiles_are_exact_for_few_records_and_close_for_many():
    for size, tolerance in ((200, 0), (100_000, 0.02)):
        random = np.random.default_rng(size)
        values, weight, kind = random.normal(size=size), random.integers(0, 4, size) * 1.0, np.arange(size) % 2
        expected = [
            np.quantile(
                values[kind == k], [0.1, 0.25, 0.5, 0.75, 0.9], weights=weight[kind == k], method="inverted_cdf"
            )
            for k in (0, 1)
        ]
        assert Cells(kind, np.eye(2)).quantiles(values, weight) == pytest.approx(np.array(expected), abs=tolerance)


@pytest.mark.parametrize(("net", "gini"), [([-5, 0, 10], 2 / 3), ([0, 0, 0], 0), ([7], 0), ([-1, -2], 0)])
def test_gini_of_awkward_incomes(tmp_path, net, gini):
    assert figures(handout(tmp_path, net, 0.0)["distribution"]["gini"]) == pytest.approx(
        {"current": gini, "reform": gini}
    )


def test_a_gain_on_a_negative_income_is_a_gain_without_a_percentage(tmp_path):
    rows = table(handout(tmp_path, [-1_000] * 20 + [0] * 20 + [20_000] * 60, 100.0), "deciles")
    assert (rows["winners"] == 1).all() and (rows["mean_change"] == 100).all()
    assert rows["relative_change"][:4].isna().all() and (rows["relative_change"][4:10] == 0.005).all()
    assert rows["change"][:10].sum() == rows["change"]["all"] == 10_000


def test_small_gains_count_and_float_noise_does_not(tmp_path):
    total = table(handout(tmp_path, [50_000, 500_000, 30_000] * 20, [2_000, 200, -1e-7] * 20), "deciles").loc["all"]
    assert [total["winners"], total["losers"], total["unchanged"]] == pytest.approx([2 / 3, 0, 1 / 3], abs=1e-6)


def test_ties_are_shared_whatever_the_order_of_the_rows(tmp_path):
    net, gain = np.r_[np.zeros(60), np.arange(1, 141) * 1000.0], np.r_[np.arange(60.0), np.ones(140)]
    order = np.random.default_rng(1).permutation(200)
    first, shuffled = handout(tmp_path, net, gain), handout(tmp_path, net[order], gain[order])
    assert first.files["tables/deciles.csv"] == shuffled.files["tables/deciles.csv"]
    assert first["distribution"]["mean_change_by_decile"] == pytest.approx([29.5] * 3 + [1] * 7)


def test_weightless_households_change_nothing_and_hide_nobody(tmp_path):
    net = np.r_[np.arange(1, 6) * 1000.0, np.full(50, 9e6)]
    result = handout(tmp_path, net, 10.0, np.r_[np.ones(5), np.zeros(50)])
    assert result["distribution"]["gini"]["current"] == pytest.approx(4 / 15)
    assert (table(result, "deciles")["withheld"] == "row").all()


def test_small_deciles_are_joined_and_still_add_up(tmp_path):
    result = handout(tmp_path, np.arange(1, 36) * 1000.0, np.arange(35.0) + 1)
    rows = table(result, "deciles")
    assert list(rows.index) == ["1 to 3", "4 to 6", "7 to 10", "all"]
    assert list(rows["households"]) == [10.5, 10.5, 14, 35]
    assert list(rows["change"]) == [55 + 5.5, 231 - 60.5, 630 - 231, 630]
    assert "are joined" in text_of(result)


def test_a_small_group_is_withheld_and_so_is_everybody_else(tmp_path):
    index = np.arange(100)
    flags = {"tiny_flag": 1 * (index < 3), "rest_flag": 1 * (index >= 3), "half_flag": index % 2}
    rows = table(handout(tmp_path, 1000.0 * (index + 1), index + 1.0, **flags), "groups")
    assert rows.loc[["tiny", "rest"]].drop(columns="withheld").isna().all(axis=None)
    assert rows.loc["half", "change"] == sum(range(2, 101, 2))


def test_a_few_losers_cannot_be_worked_out_from_the_winners(tmp_path):
    result = handout(tmp_path, np.arange(1, 101) * 1000.0, [-5.0] * 3 + [5.0] * 97)
    total = table(result, "deciles").loc["all"]
    assert np.isnan(total["losers"]) and (total["winners"], total["withheld"]) == (0.9, "shares")
    assert "at least 90% gain and very few lose" in text_of(result)


def test_poverty_counts_persons_against_a_fixed_equivalised_line(tmp_path):
    # 50 singles on 20,000, 10 singles on 11,000, and 10 households of four on 20,000, or 10,000 an equivalent person.
    people = {"gross": [20_000.0] * 50 + [11_000.0] * 10 + [5_000.0] * 40, "hh": [*range(60), *np.arange(40) // 4 + 60]}
    rules = {"each": {"kind": "benefit", "level": "household", "amount": 500}}
    found = reform(tmp_path, people, {}, {"data": {"household_id": "hh"}}, rules=rules)["distribution"]
    assert found["poverty_line"] == pytest.approx(0.6 * 15_500)
    people["gross"][50:60] = [20_000.0] * 10
    rules["each"]["amount"] = 4_000
    found = reform(tmp_path, people, {}, {"data": {"household_id": "hh"}}, rules=rules)["distribution"]
    assert found["poverty_line"] == 12_000
    assert figures(found["poverty_rate"]) == {"current": 0.4, "reform": 0}


def test_revenue_by_rule_adds_up_with_the_remainder(tmp_path):
    people = {"gross": [30_000.0] * 20, "paid": 5_100.0, "w": 2.0}
    rules = {"tax": schedule({0: 0.2}, topic="Income"), "basic": {"kind": "benefit", "amount": 300}}
    result = reform(tmp_path, people, {"tax": SCALE}, {"data": {"tax": "paid", "weight": "w"}}, rules=rules)
    assert table(result, "revenue_by_rule")[["current", "reform"]].to_dict("index") == {
        "tax": {"current": 200_000, "reform": 240_000},
        "basic": {"current": 0, "reform": -12_000},
        "remainder": {"current": 4_000, "reform": 0},
        "all": {"current": 204_000, "reform": 228_000},
    }
    scores = table(result, "complexity_by_topic").T.to_dict("list")
    assert scores == {"Rate schedules": [3, 0], "Income": [0, 1], "Benefits": [0, 1], "all": [3, 2]}


def test_a_rule_for_one_household_cannot_be_had_by_subtraction(tmp_path):
    people = {"gross": [30_000.0] * 30 + [7_654_321.0]}
    rules = {"top": schedule({1_000_000: 0.1}), "basic": {"kind": "benefit", "amount": 10}}
    rows = table(reform(tmp_path, people, {"tax": SCALE}, keep="all", rules=rules), "revenue_by_rule")
    assert rows["reform"].isna().to_dict() == {"tax": False, "top": True, "basic": True, "all": False}


def test_a_share_is_never_rounded_down_to_nobody(tmp_path):
    """Of 22 households, 10 lose and 9 gain. Shares of so few are rounded down to halves."""
    result = handout(tmp_path, np.arange(1, 23) * 1000.0, [-5.0] * 10 + [5.0] * 9 + [0.0] * 3)
    assert table(result, "deciles").loc["all", ["winners", "losers", "unchanged"]].isna().all()
    assert "very few lose" not in text_of(result)
