"""One law that keeps its guarantees in several scenarios, against values by hand and by brute force."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import taxsolver_cli as taxsolve
from taxsolver_cli.errors import InputError
from tests import support
from tests.support import schedule, write_code, write_reform, write_spec

BOOM = {"code.data.uprate.gross": "50%"}
BUDGET = {"kind": "revenue", "min_change": "0%"}
FLAT = {"tax": schedule({0: {"min": 0, "max": 0.5}})}


def flat_tax(folder, scenarios, rules=FLAT, **changes):
    """Today's law raises 7,000 of 40,000, and 12,000 of 60,000 in the boom."""
    write_code(folder, {"gross": [10_000.0, 30_000.0]}, {"tax": schedule({0: 0.1, 15_000: 0.3})})
    content = {"guarantees": {"budget": BUDGET}, "objectives": [{"minimize": "max_loss"}], **changes}
    return write_reform(folder, rules=rules, scenarios=scenarios, **content)


def rate(result, position=0):
    return result["rules"]["tax"]["brackets"][position]["rate"]


def test_the_scenario_binds_and_has_the_price(tmp_path):
    result = taxsolve.reform(flat_tax(tmp_path, {"boom": BOOM}), out=tmp_path / "run")
    boom = result["scenarios"]["boom"]
    assert rate(result) == pytest.approx(0.2)
    assert result["objectives"][0]["value"] == pytest.approx(1 / 9)
    assert boom["revenue"] == pytest.approx({"current": 12_000, "reform": 12_000})
    assert (result["guarantees"]["budget"]["binding"], boom["guarantees"]["budget"]["binding"]) == (False, True)
    # A point of revenue is 0.2 points of the rate, and the poorer household keeps 90% today.
    assert boom["guarantees"]["budget"]["bounds"]["min_change"]["price"] == pytest.approx(-0.002 / 0.9)
    assert taxsolve.verify(tmp_path / "run").exit_code == 0
    assert "The guarantees in" in (page := (tmp_path / "run" / "report.html").read_text())
    assert support.taxsolve("report", tmp_path / "run").exit_code == 0
    assert (tmp_path / "run" / "report.html").read_text() == page


@pytest.mark.parametrize("seed", range(3))
def test_the_optimum_is_that_of_the_stacked_linear_program(tmp_path, seed):
    random = np.random.default_rng(seed)
    base, other = (random.lognormal(10, 0.7, count).round() for count in (40, 55))
    write_code(tmp_path, {"gross": base}, {"tax": schedule({0: 0.1, 15_000: 0.3, 50_000: 0.5})})
    pd.DataFrame({"gross": other}).to_csv(tmp_path / "other.csv", index=False)
    spec = write_reform(
        tmp_path,
        rules={"tax": schedule({edge: {"min": 0, "max": 0.9} for edge in (0, 25_000)})},
        scenarios={"slump": {"code.data.uprate.gross": "-30%"}, "other": {"code.data.path": "other.csv"}},
        guarantees={"floor": {"kind": "net_income", "min_change": "-3%"}},
        objectives=[{"minimize": "revenue_loss"}],
    )
    incomes = np.r_[base, 0.7 * base, other]
    today = 0.1 * incomes + 0.2 * (incomes - 15_000).clip(0) + 0.2 * (incomes - 50_000).clip(0)
    parts = np.c_[incomes.clip(max=25_000), (incomes - 25_000).clip(0)]
    best = linprog(-parts[:40].sum(axis=0), parts, today + 0.03 * (incomes - today), bounds=(0, 0.9))
    assert taxsolve.reform(spec)["revenue"]["reform"] == pytest.approx(-best.fun)


def test_a_nonlinear_law_equals_brute_force(tmp_path):
    base = np.array([8_000.0, 14_000, 22_000, 35_000, 60_000])
    rules = {"tax": schedule({0: 0, "allowance": "rate"})}
    write_code(tmp_path, {"gross": base}, rules, parameters={"allowance": 10_000, "rate": 0.3})
    ranges = {"allowance": {"min": 0, "max": 20_000, "step": 1_000}, "rate": {"min": 0.1, "max": 0.6, "step": 0.01}}
    spec = write_reform(
        tmp_path,
        keep="all",
        parameters=ranges,
        scenarios={"boom": BOOM, "kinder": {"code.parameters.allowance": 11_000}},
        guarantees={"floor": {"kind": "net_income", "min_change": "-4%"}},
        objectives=[{"minimize": "revenue_loss"}],
    )

    def tax(incomes, allowance, rate):
        return rate * (incomes - allowance).clip(0)

    def best(worlds):
        laws = [(a, r / 100) for a in range(0, 20_001, 1_000) for r in range(10, 61)]
        allowed = [
            law
            for law in laws
            if all((x - tax(x, *law) >= 0.96 * (x - tax(x, a, 0.3)) - 1e-6).all() for x, a in worlds)
        ]
        return max(tax(base, *law).sum() for law in allowed)

    expected = best([(base, 10_000), (1.5 * base, 10_000), (base, 11_000)])
    assert expected < best([(base, 10_000)])
    result = taxsolve.reform(spec, overrides=["solver.gap=0"], out=tmp_path / "run", report=False)
    assert (result.status, result["revenue"]["reform"]) == ("optimal", pytest.approx(expected))
    assert taxsolve.verify(tmp_path / "run").exit_code == 0


def test_earnings_may_respond_in_a_scenario_alone(tmp_path):
    write_code(tmp_path, {"gross": [10_000.0]}, {"tax": schedule({0: 0.2})})
    spec = write_reform(
        tmp_path,
        rules=FLAT,
        scenarios={"responsive": {"behavior.elasticity": 0.4}},
        guarantees={"budget": {"kind": "revenue", "min_change": "35%"}, "cap": {"kind": "marginal_rate", "max": 0.4}},
        objectives=[{"minimize": "max_loss"}],
    )
    result = taxsolve.reform(spec, out=tmp_path / "run")
    # Revenue is t * 10,000 * (1 - 0.4 * (t - 0.2) / 0.8), and must reach 2,700.
    assert rate(result) == pytest.approx(1.1 - np.sqrt(1.21 - 0.54), abs=1e-5)
    assert result["scenarios"]["responsive"]["behavior"]["earnings_change"] < 0
    assert not taxsolve.verify(tmp_path / "run").faults


def test_a_conflict_names_the_scenario_and_its_ways_out_work(tmp_path):
    guarantees = {"budget": BUDGET, "floor": {"kind": "net_income", "min_change": "-10%"}}
    spec = flat_tax(tmp_path, {"calm": {"code.data.uprate.gross": "1%"}, "boom": BOOM}, guarantees=guarantees)
    conflict = taxsolve.reform(spec, out=tmp_path / "run")["conflict"]
    assert ("budget", "boom") in [(side["guarantee"], side.get("scenario")) for side in conflict["sides"]]
    assert (conflict["scenarios"], conflict["enough_to_drop"]) == (["boom"], ["boom"])
    # The floor allows a rate of 19%, and the boom needs 20%.
    eased = {name: bounds["min_change"] for name, bounds in conflict["concessions"].items()}
    assert eased == pytest.approx({"budget": -0.05, "floor": -1 / 9}, abs=2e-5)
    for setting in [*(way["set"] for way in conflict["ways_out"]), "scenarios.boom=null"]:
        assert taxsolve.reform(spec, overrides=[setting]).status == "optimal"
    assert taxsolve.verify(tmp_path / "run").exit_code == 0
    assert "in scenario boom" in (tmp_path / "run" / "iis.md").read_text()


def test_the_households_behind_a_conflict_are_those_of_the_scenario(tmp_path):
    pd.DataFrame({"gross": [90_000.0, 80_000.0, 70_000.0, 5_000.0]}).to_csv(tmp_path / "other.csv", index=False)
    guarantees = {"floor": {"kind": "net_income", "min": 6_000}}
    result = taxsolve.reform(flat_tax(tmp_path, {"other": {"code.data.path": "other.csv"}}, guarantees=guarantees))
    records = json.loads(result.files["iis.json"])
    assert records["households"] == []
    assert [row["income"] for row in records["scenario_records"]["other"]["households"]] == [5_000]


def test_the_way_out_of_a_ratio_holds_in_every_scenario(tmp_path):
    pd.DataFrame({"gross": [10_000.0, 90_000.0]}).to_csv(tmp_path / "other.csv", index=False)
    share = {"kind": "tax_share", "where": "income > 20000", "max": "80%"}
    spec = flat_tax(tmp_path, {"other": {"code.data.path": "other.csv"}}, guarantees={"share": share})
    assert taxsolve.reform(spec)["conflict"]["concessions"]["share"]["max"] == pytest.approx(0.9, abs=2e-5)


def test_a_conflict_at_all_incomes_is_worded_for_its_scenario(tmp_path):
    cap = {"kind": "marginal_rate", "at": "all_incomes", "max": "15%", "where": "income > 40000"}
    spec = flat_tax(tmp_path, {"boom": BOOM}, guarantees={"budget": BUDGET, "cap": cap})
    sides = taxsolve.reform(spec, out=tmp_path / "run")["conflict"]["sides"]
    assert [(side["guarantee"], side.get("scenario")) for side in sides] == [("budget", None), ("cap", "boom")]


def test_rounding_keeps_the_scenario(tmp_path):
    result = taxsolve.reform(flat_tax(tmp_path, {"boom": BOOM}, rounding={"rate": "3%"}), out=tmp_path / "run")
    assert rate(result) == pytest.approx(0.21)
    assert not taxsolve.verify(tmp_path / "run").faults


def test_a_scored_law_is_breached_by_a_scenario(tmp_path):
    spec = flat_tax(tmp_path, {"boom": BOOM}, {"tax": schedule({0: 0.18})})
    shown = support.taxsolve("score", spec, "--out", tmp_path / "run")
    found = support.read_result(tmp_path / "run")
    assert (shown.exit_code, found["status"], found["broken"]) == (3, "breached", {})
    assert found["scenarios"]["boom"]["broken"]["budget"]["min_change"]["excess"] == pytest.approx(0.1)
    assert "in boom" in shown.stdout
    taxsolve.reform(flat_tax(tmp_path, {"boom": BOOM}), out=tmp_path / "best", report=False)
    compared = support.taxsolve("compare", tmp_path / "run", tmp_path / "best", "--out", tmp_path / "both")
    assert "Budget in boom" in compared.stdout
    assert not taxsolve.verify(tmp_path / "run").faults


def test_the_certificate_covers_a_scenarios_file_wherever_the_project_moves(tmp_path):
    (project := tmp_path / "project").mkdir()
    (project / "last.csv").write_text("gross\n15000\n45000\n")
    spec = flat_tax(project, {"last": {"code": {"data": {"path": "last.csv"}}}})
    assert taxsolve.check(spec)["scenarios"]["last"]["households"] == 2
    assert rate(taxsolve.reform(spec, out=project / "run")) == pytest.approx(0.2)
    assert "../../last.csv" in (project / "run" / "specs" / "reform.yaml").read_text()
    moved = shutil.move(project, tmp_path / "moved")
    assert taxsolve.verify(moved / "run").exit_code == 0
    assert taxsolve.score(moved / "run").status == "scored"
    (moved / "last.csv").write_text("gross\n15000\n44000\n")
    assert "in scenario last, the data is not the run's" in taxsolve.verify(moved / "run").faults[0]


def test_a_forged_figure_of_a_scenario_fails(tmp_path):
    taxsolve.reform(flat_tax(tmp_path, {"boom": BOOM}), out=tmp_path / "run", report=False)
    found = support.read_result(tmp_path / "run")
    found["scenarios"]["boom"]["revenue"]["reform"] += 100
    (tmp_path / "run" / "result.json").write_text(json.dumps(found))
    assert "scenarios.boom.revenue.reform" in taxsolve.verify(tmp_path / "run").faults[0]


def test_a_sweep_varies_a_scenario(tmp_path):
    (tmp_path / "last.csv").write_text("gross\n10000\n20000\n")
    spec = flat_tax(tmp_path, {"boom": BOOM, "last": {"code.data.path": "last.csv"}})
    vary = "scenarios.boom.code.data.uprate.gross=0%,50%"
    assert support.taxsolve("sweep", spec, "--vary", vary, "--jobs", 1, "--out", tmp_path / "run").exit_code == 0
    points = [support.read_result(tmp_path / "run" / "points" / number) for number in "12"]
    assert list(map(rate, points)) == pytest.approx([0.175, 0.2])
    assert not taxsolve.verify(tmp_path / "run").faults


def test_a_later_step_applies_the_earlier_schedule_to_its_scenario(tmp_path):
    (tmp_path / "last.csv").write_text("gross\n20000\n60000\n")
    first = flat_tax(tmp_path, {"boom": BOOM})
    budget = BUDGET | {"against": "original"}
    content = {"rules": FLAT, "guarantees": {"budget": budget}, "objectives": [{"minimize": "max_loss"}]}
    second = write_reform(tmp_path, "second.yaml", scenarios={"last": {"code.data.path": "last.csv"}}, **content)
    step = taxsolve.reform_in_steps([first, second], out=tmp_path / "run").steps[1]
    assert rate(step) == pytest.approx(18_000 / 80_000)
    assert step["scenarios"]["last"]["revenue"]["current"] == pytest.approx(16_000)
    assert not taxsolve.verify(tmp_path / "run").faults


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("rules.tax.brackets.0.rate: 30%", "one new law"),
        ("code.rules.tax.scale: 2", "Name the number"),
        ("guarantees.budget.min_change: -1%", "as it stands"),
        ("data.uprate.gross: 5%", "Start the path with `code.`"),
        ("code.data.uprat.gross: 5%", "uprate"),
        ("code.data.uprate.gros: 5%", "gros"),
        ("code.data.uprate.gross: -200%", "more than 100%"),
        ("code.data.path: nowhere.csv", "there is no file"),
        ("code.parameters.rate: 30%", "the new law would change too"),
        ("code.parameters.rat: 30%", "no parameter 'rat'"),
        ("behavior: {method: fixed_point, elasticity: 0.2}", "fixed-point"),
    ],
)
def test_a_mistake_is_reported_at_its_line(tmp_path, change, words):
    write_code(tmp_path, {"gross": [10_000.0]}, {"tax": schedule({0: "rate"})}, parameters={"rate": 0.2})
    spec = write_spec(tmp_path / "reform.yaml", f"code: code.yaml\nkeep: all\nscenarios:\n  odd:\n    {change}\n")
    with pytest.raises(InputError) as refusal:
        taxsolve.check(spec)
    [problem] = refusal.value.problems
    assert (problem.place.file, problem.place.line) == (str(spec), 5)
    assert words in str(problem)


SIMULATED = {"behavior.method": "simulated", "behavior.elasticity": 0.3}
OPEN_RATES = {"tax": schedule({edge: {"min": 0, "max": 0.7} for edge in (0, 25_000)})}
OPEN_THRESHOLD = {
    "tax": {
        "kind": "brackets",
        "input": "income",
        "brackets": [{"threshold": {"min": 0, "max": 30_000}, "rate": {"min": 0, "max": 0.7}}],
    }
}
KINDS = {
    "losers": {"kind": "losers", "more_than": "2%", "max": "25%"},
    "poverty_rate": {"kind": "poverty_rate", "max_change": "0%"},
    "poverty_gap": {"kind": "poverty_gap", "line": 12_000, "max": 25_000},
    "mean_change": {"kind": "mean_change", "worst": "25%", "min": "-3%"},
    "gini": {"kind": "gini", "max_change": "-3%"},
    "participation": {"kind": "participation_rate", "max": "35%"},
    "all_incomes": {"kind": "marginal_rate", "at": "all_incomes", "max": "45%"},
}


@pytest.mark.parametrize(
    ("kind", "rules", "response"),
    [
        *((kind, OPEN_RATES, {}) for kind in KINDS),
        ("gini", OPEN_THRESHOLD, {}),
        ("mean_change", OPEN_RATES, SIMULATED),
        ("mean_change", OPEN_THRESHOLD, SIMULATED),
    ],
)
def test_the_law_found_keeps_each_kind_when_the_scenario_is_scored_alone(tmp_path, kind, rules, response):
    incomes = [9_000.0, 14_000, 19_000, 24_000, 31_000, 38_000, 52_000, 90_000]
    write_code(tmp_path, {"gross": incomes}, {"tax": schedule({5_000: 0.2, 40_000: 0.4})})
    changes = {"code.data.uprate.gross": "-20%", **response}
    guarantees = {"floor": {"kind": "net_income", "min_change": "-12%"}, "promise": KINDS[kind]}
    content = {"rules": rules, "guarantees": guarantees, "objectives": [{"minimize": "revenue_loss"}]}
    spec = write_reform(tmp_path, scenarios={"slump": changes}, **content)
    result = taxsolve.reform(spec, out=tmp_path / "run", report=False)
    assert result.status == "optimal"
    assert not taxsolve.verify(tmp_path / "run").faults
    alone = taxsolve.score(tmp_path / "run", overrides={"scenarios": "null", **changes})
    assert alone.status == "scored"
    assert alone["revenue"]["reform"] == pytest.approx(result["scenarios"]["slump"]["revenue"]["reform"])
