"""Participation tax rates and marginal rates at all incomes, against laws written out again in plain numpy."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import taxsolver_cli
from tests.law.codes import between, brackets_at, rates_of
from tests.support import read_result, schedule, taxsolve, write_code, write_reform

COUPLES = {"household_id": "home"}
FLAT = {"tax": brackets_at([0], rate=between(0, 0.9))}
TAPERED = {"kind": "benefit", "amount": 5_000, "phase_out": {"input": "income", "start": 30_000, "end": 40_000}}


def cap(most, **rest):
    return {"cap": {"kind": "marginal_rate", "max": most, "at": "all_incomes", **rest}}


def paid(benefit, **rest):
    return {"kind": "formula", "benefit": benefit, **rest}


def reformed(folder, **content):
    """The most revenue. The run is saved and verified."""
    result = taxsolver_cli.reform(write_reform(folder, **{"objectives": [{"minimize": "revenue_loss"}], **content}))
    result.write(folder / "run")
    checked = taxsolve("verify", folder / "run")
    assert checked.exit_code == 0, checked.output
    result.verified = " ".join(checked.output.split())
    return result


def with_support(folder, support, people=None, data=None, **rest):
    rules = {"tax": schedule({0: 0.3}), "support": support}
    write_code(folder, people or {"gross": [20_000, 60_000]}, rules, data, **rest)
    return {"keep": ["support"], "rules": FLAT}


def test_a_taper_between_two_records_counts(tmp_path):
    result = reformed(tmp_path, **with_support(tmp_path, TAPERED), guarantees=cap(0.7))
    assert rates_of(result) == pytest.approx([0.2])
    assert "checked at all incomes for cap" in result.verified
    # One more point on incomes of 80,000 raises 800.
    assert abs(result["guarantees"]["cap"]["bounds"]["max"]["price"]) == pytest.approx(800)


@pytest.mark.parametrize(
    ("benefit", "rate"),
    [
        ("max(0, 0.25 - 0.5 * max(0, income - 31_234.5))", 0.2),
        ("max(0, 4_000 - 1e-5 * max(0, income - 25_000) ** 2)", 0.3),
        ("max(0, 1_000 - 1e-9 * max(0, income - 25_000) ** 3)", 0.4),
        ("floor(max(0, 5_000 - 0.5 * max(0, income - 30_000)))", 0.2),
        ("-0.15 * max(0, income - 5_000_000)", 0.55),
    ],
)
def test_narrow_curved_rounded_and_distant_tapers(tmp_path, benefit, rate):
    result = reformed(tmp_path, **with_support(tmp_path, paid(benefit)), guarantees=cap(0.7))
    assert rates_of(result) == pytest.approx([rate], abs=1e-6)


@pytest.mark.parametrize(
    ("support", "groups", "income"),
    [
        (paid("900 if income <= 33_333 else 0"), {}, "33,333"),
        ({"kind": "benefit", "amount": 900, "applies_to": "low"}, {"low": "income < 41_000"}, "41,000"),
        (paid("steps(income, {0: 900, 27_500: 0})"), {}, "27,500"),
        (paid("max(0, 900 - 900 * floor(income / 45_000))"), {}, "45,000"),
        (paid("900 * (income == 0)"), {}, "0"),
    ],
)
def test_a_cliff_that_stays_is_named(tmp_path, support, groups, income):
    result = reformed(tmp_path, **with_support(tmp_path, support, groups=groups), guarantees=cap(0.7))
    assert result["status"] == "infeasible"
    assert f"drops at an income of {income} through support" in result["conflict"]["sides"][0]["text"]
    assert [way["enough"] for way in result["conflict"]["ways_out"]] == [False]


def test_a_cliff_that_is_open_goes(tmp_path):
    write_code(tmp_path, {"gross": [20_000, 60_000]}, {"tax": schedule({0: 0.3})}, groups={"low": "income < 41_000"})
    rules = {name: {"kind": "benefit", "amount": between(0, 9_000)} for name in ("tested", "universal")}
    rules["tested"]["applies_to"] = "low"
    floor = {"floor": {"kind": "net_income", "min": 16_000}}
    result = reformed(tmp_path, keep=["tax"], rules=rules, guarantees=cap(0.7) | floor)
    assert {name: rule["amount"] for name, rule in result["rules"].items() if "amount" in rule} == {"universal": 2_000}


def test_the_way_out_of_a_taper_is_its_rate(tmp_path):
    result = reformed(tmp_path, **with_support(tmp_path, TAPERED), guarantees=cap(0.4))
    assert result["conflict"]["concessions"]["cap"]["max"] == pytest.approx(0.5)
    assert "the rate at an income of 35,000 comes from" in result["conflict"]["sides"][0]["text"]


def test_a_second_earner_meets_the_households_taper(tmp_path):
    support = TAPERED | {"level": "household", "phase_out": TAPERED["phase_out"] | {"input": "household_income"}}
    people = {"home": [1, 1], "gross": [25_000, 0]}
    with_support(tmp_path, support, people, COUPLES)
    rules = {"tax": brackets_at([0, 20_000], rate=between(0, 0.9))}
    result = reformed(tmp_path, keep=["support"], rules=rules, guarantees=cap(0.7, where="income == 0"))
    assert rates_of(result) == pytest.approx([0.2, 0.7])


def test_overtaking_a_partner_is_a_cliff(tmp_path):
    support = paid("0.1 * income * (age < 40)", applies_to="lower")
    people = {"home": [1, 1], "gross": [52_000, 10_000], "age": [50, 30]}
    content = with_support(tmp_path, support, people, COUPLES, groups={"lower": "household_rank(income) == 1"})
    result = reformed(tmp_path, **content, guarantees=cap(0.7, where="age < 40"))
    assert "drops at an income of 52,000 through support" in result["conflict"]["sides"][0]["text"]


def test_a_floor_holds_at_all_incomes(tmp_path):
    content = with_support(tmp_path, paid("0.25 * min(income, 8_000)"))
    floor = {"floor": {"kind": "marginal_rate", "min": 0.1, "at": "all_incomes"}}
    result = reformed(tmp_path, **content, guarantees=floor, objectives=[{"minimize": "max_marginal_rate"}])
    assert rates_of(result) == pytest.approx([0.35])


def test_an_open_taper_ends_a_band_that_no_record_is_in(tmp_path):
    allowance = {"kind": "deduction", "from": "tax", "amount": "max(0, 12_000 - taper * max(0, income - 100_000))"}
    rules = {"tax": schedule({0: 0.4}), "allowance": allowance}
    write_code(tmp_path, {"gross": [30_000, 130_000]}, rules, parameters={"taper": 0.5})
    result = reformed(tmp_path, keep="all", parameters={"taper": between(0, 0.6)}, guarantees=cap(0.5))
    assert result["status"] == "optimal"
    assert result["parameters"]["taper"]["reform"] == pytest.approx(0.25, abs=1e-3)


def test_a_law_that_is_nonlinear_only_beyond_the_data_is_refused(tmp_path):
    support = paid("max(0, 5_000 - taper * max(0, income - 100_000))")
    with_support(tmp_path, support, parameters={"taper": 0.1})
    spec = write_reform(
        tmp_path, keep=["support"], rules=FLAT, parameters={"taper": between(0, 1)}, guarantees=cap(0.7)
    )
    checked = taxsolve("check", spec)
    assert checked.exit_code == 2
    assert "only at incomes that nobody in the data has" in " ".join(checked.output.split())


def test_a_credit_may_hide_a_bracket_only_if_it_covers_all_of_it(tmp_path):
    write_code(tmp_path, {"gross": [60_000, 90_000]}, {"tax": schedule({0: 0.3})})
    credit = {"kind": "benefit", "amount": between(1_000, 3_000), "refundable": False}
    rules = {"tax": brackets_at([0, 10_000], rate=between(0, 0.9)), "credit": credit}
    result = reformed(tmp_path, rules=rules, guarantees=cap(0.5))
    assert (rates_of(result), result["rules"]["credit"]["amount"]) == (pytest.approx([0.5]), pytest.approx(1_000))


def test_a_column_cannot_be_followed(tmp_path):
    people = {"gross": [20_000, 60_000], "aid": [900, 0], "aid_rate": [0.1, 0]}
    result = reformed(tmp_path, **with_support(tmp_path, paid("aid", marginal="aid_rate"), people), guarantees=cap(0.7))
    assert rates_of(result) == pytest.approx([0.6])
    assert any("cannot be followed to other incomes: support" in warning for warning in result.warnings)
    assert "cannot be followed" in result.verified


@pytest.mark.parametrize(("support", "worst"), [(TAPERED, 0.8), (paid("900 * (income < 33_000)"), 901)])
def test_score_finds_what_lies_between_the_records(tmp_path, support, worst):
    with_support(tmp_path, support)
    spec = write_reform(tmp_path, keep="all", guarantees=cap(0.7))
    assert taxsolve("score", spec, "--out", tmp_path / "run").exit_code != 0
    assert read_result(tmp_path / "run")["guarantees"]["cap"]["bounds"]["max"]["achieved"] == pytest.approx(worst)


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_no_income_on_a_fine_grid_passes_the_cap(tmp_path_factory, seed):
    folder, random = tmp_path_factory.mktemp("grid"), np.random.default_rng(seed)
    incomes, most = random.integers(0, 90_000, (3, 2)).astype(float), random.uniform(0.45, 0.8)
    edges = np.r_[0, np.sort(random.choice(90, 3, replace=False) + 1) * 1_000]
    start, width, limit = (int(n) for n in random.integers(5_000, 70_000, 3))
    people = {"home": [1, 1, 2, 2, 3, 3], "gross": incomes.ravel()}
    write_code(folder, people, {"tax": schedule({0: 0.3})}, COUPLES, groups={"low": f"income < {limit}"})
    phase_out = {"input": "household_income", "start": start, "end": start + width}
    rules = {
        "tax": brackets_at(edges.tolist(), rate=between(0, 1)),
        "family": {"kind": "benefit", "level": "household", "amount": between(500, 9_000), "phase_out": phase_out},
        "tested": {"kind": "benefit", "applies_to": "low", "amount": between(0, 3_000)},
    }
    guarantees = cap(most) | {"floor": {"kind": "net_income", "min_change": -0.1}}
    spec = write_reform(folder, rules=rules, guarantees=guarantees, objectives=[{"minimize": "revenue_loss"}])
    found = taxsolver_cli.reform(spec)["rules"]
    brackets = found["tax"]["brackets"]
    starts, rates = (np.array([bracket[key] for bracket in brackets]) for key in ("threshold", "rate"))

    def tax(own):
        return np.maximum(own[:, None] - starts, 0) @ np.diff(rates, prepend=0)

    grid = np.unique(np.r_[0, random.integers(0, 2_000_000, 40_000) / 10])
    for partner in incomes.ravel():
        family = found["family"]["amount"] * np.clip((start + width - grid - partner) / width, 0, 1)
        due = tax(grid) - family - found.get("tested", {"amount": 0})["amount"] * (grid < limit)
        assert (np.diff(due) <= most * np.diff(grid) + 1e-5).all()


def test_the_participation_rate_counts_what_is_lost_with_a_group(tmp_path):
    """Without the 10,000 the couple would get 3,000, so 30 of the 50 points are gone before any tax."""
    support = {"kind": "benefit", "level": "household", "amount": 3_000, "applies_to": "poor"}
    people = {"home": [1, 1], "gross": [15_000, 10_000]}
    content = with_support(tmp_path, support, people, COUPLES, groups={"poor": "household_income < 20_000"})
    result = reformed(tmp_path, **content, guarantees={"work": {"kind": "participation_rate", "max": 0.5}})
    assert rates_of(result) == pytest.approx([0.2])
    side = result["guarantees"]["work"]["bounds"]["max"]
    assert (side["achieved"], side["covered"], side["binding_count"]) == (pytest.approx(0.5), 2, 1)


def test_the_participation_rate_follows_a_moving_column(tmp_path):
    people, data = {"gross": [20_000, 0], "base": [10_000, 0]}, {"moves_with_income": {"base": 0.5}}
    content = with_support(tmp_path, paid("-0.2 * base"), people, data)
    result = reformed(tmp_path, **content, guarantees={"work": {"kind": "participation_rate", "max": 0.5}})
    assert rates_of(result) == pytest.approx([0.4])


def test_the_participation_rate_under_an_open_taper(tmp_path):
    with_support(tmp_path, paid("max(0, 9_000 - taper * income)"), parameters={"taper": 0.1})
    work = {"work": {"kind": "participation_rate", "max": 0.55}}
    result = reformed(tmp_path, keep="all", parameters={"taper": between(0, 1)}, guarantees=work)
    assert result["parameters"]["taper"]["reform"] == pytest.approx(0.25, abs=1e-3)


def test_the_table_of_participation_rates(tmp_path):
    """Today 30% and the loss of 5,000: 55% at 20,000, and 40% at 50,000."""
    people = {"gross": [20_000] * 10 + [50_000] * 30 + [0] * 5}
    content = with_support(tmp_path, paid("5_000 * (income == 0)"), people)
    work = {"work": {"kind": "participation_rate", "max": 0.45}}
    spec = write_reform(tmp_path, **content, guarantees=work, objectives=[{"minimize": "revenue_loss"}])
    assert taxsolve("reform", spec, "--out", tmp_path / "run").exit_code == 0
    table = pd.read_csv(tmp_path / "run" / "tables" / "participation_rates.csv")
    filled = table[table["share_of_earners"] > 0].to_numpy().tolist()
    assert filled == [
        ["current", 0.3, 0.4, 0.75],
        ["current", 0.5, 0.6, 0.25],
        ["reform", 0.2, 0.3, 0.75],
        ["reform", 0.4, 0.5, 0.25],
    ]
    assert "Whether work pays" in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
