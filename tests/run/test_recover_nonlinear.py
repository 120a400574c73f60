"""Recovery of thresholds, tapers and jumps, from tax that the tests work out themselves."""

import json

import numpy as np
import pytest

import taxsolver_cli as taxsolve
from taxsolver_cli.errors import InputError
from tests import support
from tests.support import schedule, write_code

INCOMES = np.random.default_rng(1).lognormal(10.2, 0.7, 150).round()
TAX = 0.2 * (INCOMES - 12_500).clip(0) + 0.2 * (INCOMES - 50_000).clip(0)


def between(low, high, **step):
    return {"min": low, "max": high, **step}


def brackets(*thresholds):
    return {"tax": {"kind": "brackets", "input": "income", "thresholds": list(thresholds)}}


def recovered(folder, paid, rules, incomes=INCOMES, **code):
    """The run is also verified, drawn again, and shown on the terminal."""
    spec = write_code(folder, {"gross": incomes, "paid": paid}, rules, {"tax": "paid"}, **code)
    shown = support.taxsolve("recover", spec, "--out", folder / "run")
    found = support.read_result(folder / "run")
    assert not any("incomplete" in warning for warning in found["warnings"])
    assert not taxsolve.verify(folder / "run").faults
    assert support.taxsolve("report", folder / "run").exit_code == 0
    return found, shown.stdout


def schedule_of(found):
    return [(bracket["threshold"], bracket["rate"]) for bracket in found["rules"]["tax"]["brackets"]]


@pytest.mark.parametrize("paid", [TAX, TAX.round()], ids=["exact", "rounded"])
def test_thresholds_and_rates_come_out_in_round_numbers(tmp_path, paid):
    found, _ = recovered(tmp_path, paid, brackets(between(0, 100_000), between(0, 100_000)))
    assert (found["status"], schedule_of(found)) == ("exact", [(12_500, 0.2), (50_000, 0.4)])
    assert "tax threshold 2" in taxsolve.check(tmp_path / "code.yaml")["nonlinear"]


def test_a_taper_on_income_after_an_unknown_tax(tmp_path):
    tax = 0.25 * (INCOMES - 10_000).clip(0)
    credit = (9_000 - 0.55 * (INCOMES - tax - 15_000).clip(0)).clip(0)
    rules = brackets("allowance") | {
        "credit": {"kind": "formula", "benefit": "max(0, most - taper * max(0, income - rule.tax - start))"}
    }
    ranges = {"allowance": between(0, 30_000), "most": between(0, 20_000), "taper": between(0, 1), "start": 15_000}
    found, _ = recovered(tmp_path, tax - credit, rules, parameters=ranges)
    assert found["fit"]["values"] == {"allowance": 10_000, "most": 9_000, "taper": 0.55}
    assert schedule_of(found) == [(10_000, 0.25)]


def test_a_credit_that_stops_at_the_tax_due(tmp_path):
    rules = {"tax": schedule({0: "rate"}), "credit": {"kind": "benefit", "amount": "size", "refundable": False}}
    parameters = {"rate": between(0, 1), "size": between(0, 20_000)}
    found, _ = recovered(tmp_path, (0.3 * INCOMES - 6_000).clip(0), rules, parameters=parameters)
    assert found["fit"]["values"] == {"rate": 0.3, "size": 6_000}


def test_outliers_do_not_bend_the_fit_and_nothing_is_called_the_best(tmp_path):
    paid = TAX + 3_000 * (np.arange(len(TAX)) % 50 == 0)
    found, shown = recovered(tmp_path, paid, brackets(between(0, 30_000), 50_000))
    assert (found["status"], found["fit"]["misfit_count"]) == ("inexact", 3)
    assert schedule_of(found) == [(12_500, 0.2), (50_000, 0.4)]
    assert any("not ruled out" in warning for warning in found["warnings"])
    assert "least absolute error" not in shown


def test_the_threshold_of_a_jump_lies_between_two_records(tmp_path):
    rules = {"tax": schedule({0: 0.2}), "grant": {"kind": "formula", "benefit": "size * (income < limit)"}}
    paid = 0.2 * INCOMES - 1_500 * (INCOMES < 30_000)
    found, _ = recovered(tmp_path, paid, rules, parameters={"size": between(0, 5_000), "limit": between(0, 200_000)})
    below, above = INCOMES[INCOMES < 30_000].max(), INCOMES[INCOMES >= 30_000].min()
    assert found["fit"]["values"] == {"size": 1_500, "limit": 30_000}
    assert found["fit"]["intervals"]["limit"] == pytest.approx([below, above], abs=0.01)
    assert f"{above:,.0f}" not in (tmp_path / "run" / "report.html").read_text()


def test_a_threshold_that_nobody_reaches_stays_unknown(tmp_path):
    found, _ = recovered(tmp_path, TAX, brackets(between(0, 30_000), 50_000, between(500_000, 900_000)))
    assert found["status"] == "exact"
    assert schedule_of(found) == [(12_500, 0.2), (50_000, 0.4), (None, None)]
    assert {item["parameter"] for item in found["fit"]["unidentified"]} == {"tax threshold 3", "tax rate 3"}
    assert "max: 900" in (tmp_path / "run" / "schedule.yaml").read_text()


def test_only_the_product_of_two_parameters_is_determined(tmp_path):
    rules = {"tax": {"kind": "formula", "tax": "rate * share * income"}}
    found, _ = recovered(tmp_path, 0.12 * INCOMES, rules, parameters={"rate": between(0, 1), "share": between(0, 1)})
    assert (found["status"], found["fit"]["rank"]) == ("exact", 1)
    assert found["fit"]["values"] == {"rate": None, "share": None}


def test_a_step_is_kept_even_where_the_data_lies_between_two(tmp_path):
    rules = {"tax": {"kind": "brackets", "input": "income", "brackets": [{"threshold": "start", "rate": 0.2}]}}
    paid = 0.2 * (INCOMES - 12_570).clip(0)
    found, _ = recovered(tmp_path, paid, rules, parameters={"start": between(0, 30_000, step=500)})
    assert (found["status"], found["parameters"]["start"]["current"]) == ("inexact", 12_500)


def test_a_forged_interval_or_value_fails(tmp_path):
    found, _ = recovered(tmp_path, TAX, brackets(between(0, 30_000), 50_000))
    found["fit"]["values"]["tax threshold 1"] = 12_000
    (tmp_path / "run" / "result.json").write_text(json.dumps(found))
    assert "fit.values" in taxsolve.verify(tmp_path / "run").faults[0]


def test_thresholds_that_cannot_rise_are_refused(tmp_path):
    parameters = {"first": between(40_000, 50_000), "second": between(10_000, 20_000)}
    people = {"gross": INCOMES[:20], "paid": TAX[:20]}
    with pytest.raises(InputError, match="rise"):
        taxsolve.recover(
            write_code(tmp_path, people, brackets("first", "second"), {"tax": "paid"}, parameters=parameters)
        )
