"""Reforms that are small enough to solve on paper."""

import highspy
import pandas as pd
import pytest

import taxsolver_cli
from taxsolver_cli.run import reform as running
from tests.law.codes import SCALE_S, benefit, between, brackets_at, deduction, formula, random_people, rates_of, refusal
from tests.support import ROOT, figures, read_result, schedule, taxsolve, write_code, write_reform

FLAT = {"tax": brackets_at([0], rate=between(0, 1))}
CHEAPEST = [{"minimize": "revenue_loss"}]


def floor(change, **rest):
    return {"floor": {"kind": "net_income", "min_change": change, **rest}}


@pytest.fixture
def two(tmp_path):
    """Incomes of 10,000 and 30,000 under a flat 20%."""
    write_code(tmp_path, {"gross": [10_000, 30_000]}, {"tax": schedule({0: 0.2})})
    return tmp_path


def reformed(folder, **content):
    return taxsolver_cli.reform(write_reform(folder, **{"objectives": CHEAPEST, **content}))


def test_the_most_that_a_flat_tax_can_raise(two):
    result = reformed(two, rules=FLAT, guarantees=floor(-0.01))
    assert (rates_of(result), result.warnings) == ([0.208], [])
    assert figures(result["revenue"]) == pytest.approx({"current": 8_000, "reform": 8_320})
    assert result.households["net_reform"].tolist() == pytest.approx([7_920, 23_760])
    assert result.certificate["guarantees"]["floor"]["bounds"]["min_change"]["achieved"] == pytest.approx(-0.01)


def test_the_order_of_objectives_decides(two):
    both = [{"minimize": "revenue_loss"}, {"minimize": "max_marginal_rate"}]
    rates = [
        rates_of(reformed(two, rules=FLAT, guarantees=floor(-0.01, max_change=0.1), objectives=o))
        for o in (both, both[::-1])
    ]
    assert rates == [pytest.approx([0.208]), pytest.approx([0.12])]


def test_without_an_objective_any_reform_that_holds_will_do(two):
    result = reformed(two, rules=FLAT, guarantees=floor(0.05, max_change=0.1), objectives=[])
    assert (result.status, result["objectives"]) == ("optimal", [])
    assert 0.12 <= rates_of(result)[0] <= 0.16


@pytest.mark.parametrize(("change", "status"), [(-0.05, "optimal"), (0, "optimal"), (0.001, "infeasible")])
def test_todays_law_changes_nothing_and_meets_a_floor_at_any_income(tmp_path, change, status):
    write_code(tmp_path, {"gross": [-1_000, 0, 20_000.37]}, {"tax": SCALE_S})
    result = reformed(tmp_path, keep="all", guarantees=floor(change))
    assert result.status == status
    if status == "optimal":
        assert (result["objectives"][0]["achieved"], result["changes"]["unchanged"]) == (0, 1)


def test_a_household_below_zero_may_lose_nothing_under_a_relative_floor(tmp_path):
    write_code(tmp_path, {"gross": [-1_000, 20_000]}, {})
    result = reformed(tmp_path, rules={"b": benefit(between(-5_000, 5_000))}, guarantees=floor(-0.05))
    assert result.households["net_reform"].tolist() == [-1_000, 20_000]


def test_a_household_without_weight_is_protected_but_raises_nothing(tmp_path):
    write_code(tmp_path, {"gross": [10_000, 100_000], "w": [0, 3]}, {}, {"weight": "w"})
    result = reformed(tmp_path, rules={"b": benefit(between(-5_000, 0))}, guarantees=floor(-0.01))
    assert result["revenue"]["reform"] == pytest.approx(300)


def test_a_credit_can_phase_in(two):
    guarantees = floor(0.5) | {"cap": {"kind": "marginal_rate", "max": -0.1}}
    assert rates_of(reformed(two, rules={"tax": brackets_at([0], rate=between(-1, 1))}, guarantees=guarantees)) == [
        -0.2
    ]


def test_ascending_ends_at_zero_and_stated_rates(two):
    guarantees = floor("-10% if income < 20_000 else 0")
    free = brackets_at([0, 10_000], rate=between(0, 1))
    mixed = {
        "kind": "brackets",
        "input": "income",
        "brackets": [{"threshold": 0, "rate": 0.1}, {"threshold": 10_000, "rate": between(0, 1)}],
    }
    then = [*CHEAPEST, {"minimize": "max_marginal_rate"}]
    rules = free, free | {"ascending": True}, free | {"ends_at_zero": True}, mixed
    found = [rates_of(reformed(two, rules={"tax": rule}, guarantees=guarantees, objectives=then)) for rule in rules]
    assert found == [pytest.approx(rates) for rates in ([0.28, 0.16], [0.2], [0.28, 0], [0.1, 0.25])]


def test_keep_repeal_reuse_and_replace(tmp_path):
    today = {"tax": schedule({0: 0.2}), "twin": brackets_at([0], rates_from="tax"), "relief": deduction(1_000)}
    write_code(tmp_path, {"gross": [10_000]}, today | {"old": benefit(50), "rent": formula(benefit=1_000, scale=2)})
    reform = {
        "keep": "all",
        "repeal": ["old"],
        "reuse": {"rent": {"scale": between(0.5, 1)}},
        "rules": {"tax": schedule({0: 0.1})},
    }
    result = reformed(tmp_path, **reform, guarantees={"g": {"kind": "net_income", "min": 8_600}})
    assert list(result["rules"]) == ["tax", "twin", "relief", "rent"]
    assert (rates_of(result, "twin"), result["rules"]["rent"]) == ([0.2], {"scale": 1.5})
    assert figures(result["revenue"]) == pytest.approx({"current": 1_750, "reform": 1_400})


@pytest.mark.parametrize("observed", [{"tax": "paid", "marginal_rate": "mtr"}, {"net_income": "net"}])
def test_the_remainder_travels_through_two_schedules(tmp_path, observed):
    people = {"gross": [10_000, 30_000], "paid": [1_500, 2_000], "net": [8_500, 28_000], "mtr": [0.15, 0.4]}
    rules = {"tax": schedule({0: 0.05}), "surtax": formula(tax="levied")}
    write_code(tmp_path, people, rules, observed, variables={"levied": "rule.tax"})
    first = write_reform(tmp_path, keep=["remainder"], rules={"tax": schedule({0: 0.2})})
    result = taxsolver_cli.reform(first, out=tmp_path / "one", report=False)
    assert any("taken as 0" in warning for warning in result.warnings) == ("marginal_rate" not in observed)
    second = write_reform(tmp_path, code="one/schedule.yaml", keep="all", rules={"b": benefit(100)})
    taxsolver_cli.reform(second, out=tmp_path / "two", report=False)
    last = taxsolver_cli.simulate(tmp_path / "two" / "schedule.yaml")
    assert result.households["tax_reform"].tolist() == pytest.approx([2_500, 5_000])
    assert last.persons["remainder"].tolist() == pytest.approx([500, -1_000])
    assert last.households["tax_current"].tolist() == pytest.approx([2_400, 4_900])
    assert last.persons["marginal_current"].tolist() == pytest.approx([0.25, 0.5] if "tax" in observed else [0.2, 0.2])
    assert "fit" not in last.summary and last["complexity"]["current"] == 2
    dropped = reformed(tmp_path, keep="all", repeal=["remainder"])
    assert dropped.households["tax_reform"].tolist() == pytest.approx([1_000, 3_000])


def test_a_cliff_between_records_is_named_and_the_cap_is_claimed_for_the_records_only(tmp_path):
    rules = {"tax": SCALE_S, "b": formula(benefit="1_000 if income <= 40_000 else 0")}
    write_code(tmp_path, {"gross": [39_500, 40_000, 40_500]}, rules)
    spec = write_reform(tmp_path, keep="all", guarantees={"cap": {"kind": "marginal_rate", "max": 0.6}})
    result = taxsolver_cli.reform(spec, out=tmp_path / "run", report=False)
    assert result.persons["marginal_reform"].tolist() == [0.3] * 3
    assert any("40,000" in warning for warning in result.warnings)
    assert any("income" in limit for limit in taxsolver_cli.verify(tmp_path / "run").limits)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (
            {"guarantees": floor(-0.01) | {"g": {"kind": "net_income", "where": "income > 1e6", "min": 0}}},
            "g covers nobody",
        ),
        (
            {"groups": {"rich": "income > 1e6"}, "rules": FLAT | {"b": benefit(1, applies_to="rich")}},
            "b applies to nobody",
        ),
        ({"rules": {"tax": brackets_at([0], rate=between(0, 0.15))}}, "rests on the upper end of its range, 15%"),
        ({"rules": {"tax": brackets_at([0, 90_000], rate=between(0, 1))}}, "does not determine tax rate from 90,000"),
        (
            {"rules": {name: brackets_at([0], rate=between(0.1, 0.11)) for name in "ab"}},
            "cannot tell a rate from 0 and b",
        ),
        (
            {
                "rules": {"tax": brackets_at([0], rate=between(0, 1), input="household_size")},
                "guarantees": {"g": {"kind": "marginal_rate", "max": 0.5}},
            },
            "tax adds nothing to any marginal rate",
        ),
    ],
)
def test_warnings(two, content, words):
    result = reformed(two, **{"rules": FLAT, "guarantees": floor(-0.01), **content})
    assert any(words in warning for warning in result.warnings), result.warnings


@pytest.mark.parametrize(("error", "exit_code"), [(1e-9, 0), (1e-6, 5), (-0.01, 5)])
def test_the_final_check_catches_a_wrong_solution(two, monkeypatch, error, exit_code):
    """An error of 1e-6 in the rate costs the richer of the two three cents; one of -0.01 is not the optimum claimed."""
    snap_to_bounds = running.snap_to_bounds
    monkeypatch.setattr(running, "snap_to_bounds", lambda *arguments: snap_to_bounds(*arguments) + error)
    spec = write_reform(two, rules=FLAT, guarantees=floor(-0.01), objectives=CHEAPEST)
    run = taxsolve("reform", spec, "--out", two / "run", "--no-report")
    assert run.exit_code == exit_code
    assert (two / "run" / "schedule.yaml").exists() == (exit_code == 0)
    assert (read_result(two / "run")["status"] == "check_failed") == ("Check failed" in run.stderr) == (exit_code == 5)


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_a_solver_reads_the_written_model_whatever_the_names(tmp_path, suffix):
    write_code(tmp_path, random_people(2), {"tax": SCALE_S})
    rules = {
        "1e5 <= é\nEND": brackets_at([-5, 20_000.5], rate=between(0, 1)),
        "a b": benefit(between(0, 9_000)),
        "a-b": benefit(between(1, 2)),
    }
    guarantees = {"Subject To: \\ *" + "x" * 150: floor(-0.03)["floor"], "税": {"kind": "marginal_rate", "max": 0.45}}
    spec = write_reform(tmp_path, rules=rules, guarantees=guarantees, objectives=CHEAPEST)
    result = taxsolver_cli.reform(spec, write_model=tmp_path / f"new/model.{suffix}")
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(tmp_path / f"new/model.{suffix}")) == highspy.HighsStatus.kOk
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(result["objectives"][0]["value"], rel=1e-8)
    assert highs.getNumRow() > random_people(2)["gross"].nunique() > result["model"]["rows_generated"]


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize(("change", "status"), [(0, "kOptimal"), (0.01, "kInfeasible")])
def test_the_written_model_of_a_reform_with_nothing_to_choose(two, suffix, change, status):
    taxsolver_cli.reform(write_reform(two, keep="all", guarantees=floor(change)), write_model=two / f"model.{suffix}")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(two / f"model.{suffix}"))
    highs.run()
    assert highs.getModelStatus().name == status


@pytest.mark.parametrize(("name", "words"), [("model.txt", ".lp or .mps"), ("code.yaml/model.lp", "is a file")])
def test_a_model_that_cannot_be_written_is_refused_before_solving(two, name, words):
    assert words in str(refusal(taxsolver_cli.reform, two / "absent.yaml", write_model=two / name))


def in_other_units(folder, money, weight):
    people = pd.read_parquet(ROOT / "datasets" / "simulated.parquet").head(300)
    people = people.assign(gross=people["gross_income"] * money, net=people["net_groups"] * money, w=weight)
    write_code(folder, people, {}, {"household_id": "household", "net_income": "net", "weight": "w"})
    rules = {
        "tax": brackets_at([edge * money for edge in (0, 25_000, 50_000, 100_000)], rate=between(0, 1), ascending=True)
    }
    rules["child"] = benefit(between(0, 20_000 * money), per="children")
    rules["basic"] = benefit(between(0, 20_000 * money))
    guarantees = floor(f"2% if household_income < {60_000 * money} else -6%")
    guarantees |= {"cap": {"kind": "marginal_rate", "max": 0.55}, "budget": {"kind": "revenue", "min_change": -0.5}}
    result = reformed(folder, rules=rules, guarantees=guarantees)
    return [*rates_of(result), result["revenue"]["reform"] / money / weight]


@pytest.mark.parametrize(("money", "weight"), [(100, 1), (15_000, 1e6), (0.001, 0.001), (1, 1e6), (1e6, 0.001)])
def test_the_units_of_money_and_weight_change_no_rate(tmp_path, money, weight):
    assert in_other_units(tmp_path, money, weight) == pytest.approx(in_other_units(tmp_path, 1, 1), rel=1e-8)


def test_a_dataframe_takes_the_place_of_the_file_and_is_left_alone(two):
    frame = pd.DataFrame({"gross": [50_000, 70_000]}, index=["x", "y"])
    before, files = frame.copy(), set(two.iterdir())
    spec = write_reform(two, rules=FLAT, guarantees=floor(-0.01), objectives=CHEAPEST)
    result = taxsolver_cli.reform(spec, frame, overrides={"guarantees.floor.min_change": -0.1})
    assert result["revenue"]["reform"] == pytest.approx(0.28 * 120_000)
    assert frame.equals(before) and set(two.iterdir()) == files | {spec}
    assert taxsolver_cli.verify(result.write(two / "run"), frame).status == "verified"
    assert taxsolver_cli.simulate(two / "run" / "schedule.yaml", frame)["revenue"]["current"] == pytest.approx(33_600)
