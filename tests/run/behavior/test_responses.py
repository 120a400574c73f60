"""Who responds, to which rate, and what moves with their income. Every figure is worked out by hand."""

import pytest

from taxsolver_cli import api, verify
from taxsolver_cli.errors import InputError
from tests.run.behavior.oracle import OPEN, REVENUE, Economy, floor
from tests.support import schedule, taxsolve, write_code, write_reform

BOTH = pytest.mark.parametrize("method", ["direct", "fixed_point"])
FLAT = {"tax": schedule({0: 0.2})}


def raise_to_40(folder, method, keep=(), behavior=None, **spec):
    """With an elasticity of 0.4, a rate that goes from 20% to 40% costs a tenth of earnings."""
    behavior = {"elasticity": 0.4, "method": method, "damping": 1, **(behavior or {})}
    path = write_reform(folder, keep=list(keep), rules={"tax": schedule({0: 0.4})}, behavior=behavior, **spec)
    result = api.reform(path, out=folder / "out", report=False)
    assert verify(folder / "out").faults == []
    return result


def incomes(result):
    return result.persons["income_reform"].tolist()


@BOTH
def test_rates_near_100_and_losses_are_held_and_counted(tmp_path, method):
    people = {"gross": [10_000.0] * 4 + [-5_000.0], "mtr": [0.2, 0.95, 1.0, 1.3, 0.2]}
    write_code(tmp_path, people, FLAT, {"marginal_rate": "mtr"})
    result = raise_to_40(tmp_path, method)
    assert incomes(result) == pytest.approx([9_000, 10_000, 10_000, 10_000, -5_000])
    assert (result["behavior"]["near_100_percent"], result["behavior"]["negative_incomes"]) == (3, 1)
    shown = taxsolve("reform", tmp_path / "reform.yaml", "--out", tmp_path / "again", "--no-report").stdout
    assert "3 with a marginal rate of 95% or more today, and 1 with a negative income" in shown


@pytest.mark.parametrize(("source", "income"), [(None, 10_800), ("observed", 10_800), ("rules", 9_000)])
def test_the_observed_rate_comes_before_the_rules(tmp_path, source, income):
    write_code(tmp_path, {"gross": [10_000.0], "mtr": [0.5]}, FLAT, {"marginal_rate": "mtr"})
    result = raise_to_40(tmp_path, "direct", behavior={"current_rate": source} if source else {})
    assert incomes(result) == pytest.approx([income])


@BOTH
def test_a_remainder_larger_than_rounding_needs_a_stated_source(tmp_path, method):
    write_code(tmp_path, {"gross": [10_000.0], "paid": [2_000.5]}, FLAT, {"tax": "paid"})
    assert incomes(raise_to_40(tmp_path, method)) == pytest.approx([9_000])
    write_code(tmp_path, {"gross": [10_000.0], "paid": [2_300.0]}, FLAT, {"tax": "paid"})
    refused = taxsolve("check", tmp_path / "reform.yaml")
    assert refused.exit_code == 2
    assert all(words in refused.stderr for words in ("reform.yaml:", "300.00", "behavior.current_rate: rules"))
    assert incomes(raise_to_40(tmp_path, method, behavior={"current_rate": "rules"})) == pytest.approx([9_000])
    with pytest.raises(InputError, match="no marginal rate is observed"):
        raise_to_40(tmp_path, method, behavior={"current_rate": "observed"})


def test_a_remainder_that_travels_with_a_schedule_needs_one_too(tmp_path):
    write_code(tmp_path, {"gross": [10_000.0], "paid": [2_300.0]}, FLAT, remainder={"tax": "paid", "minus": FLAT})
    with pytest.raises(InputError, match=r"300\.00 of tax unexplained"):
        raise_to_40(tmp_path, "direct")


def test_unknown_rules_give_no_rate(tmp_path):
    unknown = {"tax": {"kind": "brackets", "input": "income", "thresholds": [0]}}
    write_code(tmp_path, {"gross": [10_000.0], "paid": [2_000.0]}, unknown, {"tax": "paid"})
    with pytest.raises(InputError, match="'tax' is not stated"):
        raise_to_40(tmp_path, "direct")


@BOTH
def test_groups_and_where_read_todays_income(tmp_path, method):
    grant = {"kind": "benefit", "amount": 500, "applies_to": "poor"}
    write_code(tmp_path, {"gross": [10_000.0]}, FLAT | {"grant": grant}, groups={"poor": "income < 9_500"})
    result = raise_to_40(tmp_path, method, ["grant"], guarantees={"poor": floor(0, where="income < 9_500")})
    assert result.exit_code == 0
    assert result.households["net_reform"].tolist() == pytest.approx([5_400])
    assert result["behavior"]["breaches"] == []


LEVIES = {
    "household income": schedule({0: 0.1}, input="household_income", level="household"),
    "a column that moves": schedule({0: 0.1}, input="taxable"),
    "a formula on a column": {"kind": "formula", "tax": "levy", "marginal": 0.1},
    "a household's formula": {
        "kind": "formula",
        "benefit": "-household_sum(levy)",
        "marginal": 0.1,
        "level": "household",
    },
    "the remainder": None,
}


@BOTH
@pytest.mark.parametrize("levy", LEVIES)
def test_every_way_to_levy_a_tenth_follows_the_new_income(tmp_path, method, levy):
    people = {"gross": [7e3, 14e3], "hh": [1, 1], "taxable": [7e3, 14e3], "levy": [700.0, 1400.0]}
    people |= {"paid": [2_100.0, 4_200.0], "mtr": [0.3, 0.3]}
    data = {"household_id": "hh", "tax": "paid", "marginal_rate": "mtr", "moves_with_income": {"taxable": 1}}
    write_code(tmp_path, people, FLAT | ({"extra": LEVIES[levy]} if LEVIES[levy] else {}), data)
    result = raise_to_40(tmp_path, method, ["extra" if LEVIES[levy] else "remainder"])
    # From 30% to 50%: earnings fall by 0.4 * 0.2 / 0.7 of 21,000, which is 2,400.
    assert incomes(result) == pytest.approx([6_200, 12_400])
    assert result["revenue"]["reform"] == pytest.approx(9_300)
    assert result["behavior"]["true_revenue"] == pytest.approx(9_300)
    assert result["behavior"]["bracket_crossers"] == 0


def test_falling_past_a_cliff_counts_as_crossing(tmp_path):
    cliff = {"kind": "formula", "benefit": "500 if income < 9_500 else 0"}
    write_code(tmp_path, {"gross": [10_000.0, 20_000.0]}, FLAT | {"cliff": cliff})
    result = raise_to_40(tmp_path, "direct", ["cliff"])
    assert result["behavior"]["bracket_crossers"] == 1
    assert result["behavior"]["true_revenue"] == pytest.approx(result["revenue"]["reform"] - 500)


def test_an_income_pushed_below_zero_is_warned_of(tmp_path):
    write_code(tmp_path, {"gross": [10_000.0]}, FLAT)
    result = raise_to_40(tmp_path, "direct", behavior={"elasticity": 5})
    assert any("1 person below zero" in warning for warning in result.warnings)


def test_stated_rates_leave_a_linear_program_with_a_proof(tmp_path):
    write_code(tmp_path, {"gross": [10_000.0]}, FLAT)
    rules = {"tax": schedule({0: 0.4}), "grant": {"kind": "benefit", "amount": {"min": 0, "max": 5_000}}}
    guarantees = {"floor": floor(0, level="person")}
    spec = write_reform(tmp_path, rules=rules, guarantees=guarantees, objectives=REVENUE, behavior={"elasticity": 0.4})
    result = api.reform(spec, out=tmp_path / "out", report=False)
    assert result["rules"]["grant"]["amount"] == pytest.approx(8_000 - 0.6 * 9_000)
    assert (result["model"]["class"], result["model"]["solver"], result["proof"]["kind"]) == ("LP", "highs", "dual")
    assert any("exact arithmetic" in claim for claim in verify(tmp_path / "out").proved)


def test_without_scip_only_a_quadratic_program_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("taxsolver_cli.run.direct.is_installed", lambda name: name != "scip")
    spec = Economy().reform(tmp_path, rules={"tax": OPEN}, guarantees={"floor": floor(-0.1)})
    with pytest.raises(InputError, match="pip install pyscipopt"):
        api.reform(spec)
    assert api.check(spec)["model"]["class"] == "QCP"
    still, static = (api.reform(spec, overrides=[change]) for change in ("behavior.elasticity=0", "behavior=null"))
    assert still["revenue"]["reform"] == pytest.approx(static["revenue"]["reform"])
