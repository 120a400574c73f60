"""Recovery against taxes that were worked out with known parameters."""

import highspy
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

import taxsolver_cli
from datasets.simulated import simulated
from taxsolver_cli.solve.recovery import least_absolute_deviations
from tests.law.codes import SCALE_S, benefit, between, brackets_at, deduction, formula, rates_of, refusal
from tests.support import ROOT, read_result, taxsolve, write_code

PAPER = ROOT / "specs" / "paper"
EDGES = [0, 20_000, 50_000]
INCOMES = np.arange(200) * 487.0 + 1_003
OBSERVED = {"tax": "paid"}


def in_brackets(income, edges=EDGES):
    return np.clip(np.asarray(income, float)[:, None] - edges, 0, np.diff(edges, append=np.inf))


TRUE_TAX = in_brackets(INCOMES) @ [0.1, 0.3, 0.5]


def recovered(folder, paid, rules=None, people=None, **options):
    people = {"gross": INCOMES, "paid": paid, **(people or {})}
    return taxsolver_cli.recover(write_code(folder, people, rules or {"tax": brackets_at(EDGES)}, OBSERVED), **options)


def test_the_data_file_is_what_its_generator_makes():
    pd.testing.assert_frame_equal(pd.read_parquet(ROOT / "datasets" / "simulated.parquet"), simulated())


def test_the_papers_groups_come_back_in_round_numbers_from_rounded_data():
    result = taxsolver_cli.recover(PAPER / "groups.code.yaml")
    assert (result.status, result["fit"]["rank"], result.warnings) == ("exact", 9, [])
    assert rates_of(result, "income_tax") == [0.1, 0.2, 0.3, 0.4, 0.5]
    assert rates_of(result, "self_employed_credit") == [-0.1, 0]
    names = "healthcare_single", "healthcare_couple", "child_benefit"
    assert [result["rules"][name]["amount"] for name in names] == [1_500, 2_250, 800]


@given(
    edges=st.lists(st.integers(1, 17), max_size=5, unique=True).map(
        lambda edges: [0, *sorted(5_000 * e for e in edges)]
    ),
    seed=st.integers(0, 999),
    outliers=st.sampled_from([0, 3]),
)
def test_a_random_codes_parameters_come_back(tmp_path, edges, seed, outliers):
    random = np.random.default_rng(seed)
    rates, amount, kids = random.uniform(-0.3, 0.9, len(edges)), random.uniform(1, 5_000), random.integers(0, 4, 200)
    paid = in_brackets(INCOMES, edges) @ rates - amount * kids
    paid[[40, 90, 140][:outliers]] += 50_000
    result = recovered(tmp_path, paid, {"tax": brackets_at(edges), "child": benefit(per="kids")}, {"kids": kids})
    assert result["fit"]["misfit_count"] == outliers
    assert rates_of(result) == pytest.approx(rates, abs=1e-8)
    assert result["rules"]["child"]["amount"] == pytest.approx(amount, abs=1e-4)


@pytest.mark.parametrize(("digits", "amount"), [(0, 2_253), (2, 2_250.4)])
def test_a_value_that_is_not_round_stays_so_beside_round_ones(tmp_path, digits, amount):
    kids = np.arange(200) % 3
    rules = {"tax": brackets_at(EDGES), "child": benefit(per="kids")}
    result = recovered(
        tmp_path, (in_brackets(INCOMES) @ [0.3697, 0.4, 0.495] - amount * kids).round(digits), rules, {"kids": kids}
    )
    assert (rates_of(result), result["rules"]["child"]["amount"]) == ([0.3697, 0.4, 0.495], amount)


def test_outliers_are_listed_worst_first_and_bend_nothing(tmp_path):
    paid = TRUE_TAX.round()
    paid[[5, 120]] += [300, -90_000]
    people = {"id": [f"p{n}" for n in range(200)], "gross": INCOMES, "paid": paid}
    code = write_code(tmp_path, people, {"tax": brackets_at(EDGES)}, OBSERVED | {"person_id": "id"})
    run = taxsolve("recover", code, "--out", tmp_path / "run", "--no-report")
    summary = read_result(tmp_path / "run")
    assert (run.exit_code, summary["status"], summary["fit"]["misfits"]) == (3, "inexact", ["p120", "p5"])
    assert summary["fit"]["misfit_residuals"] == pytest.approx([-90_000, 300], abs=0.5)
    assert rates_of(summary) == [0.1, 0.3, 0.5]
    assert "p120" in run.stdout and taxsolve("verify", tmp_path / "run").exit_code == 0


@given(
    seed=st.integers(0, 999), top=st.sampled_from([None, (0, 1), (0.35, 0.45)]), first_steps=st.sampled_from([2, 20])
)
def test_an_inexact_fit_has_the_least_absolute_error(tmp_path, monkeypatch, seed, top, first_steps):
    monkeypatch.setattr(least_absolute_deviations, "FIRST_STEPS", first_steps)
    monkeypatch.setattr(least_absolute_deviations, "DOUBTFUL_ROWS", 10)
    paid = TRUE_TAX + 1_000 * np.random.default_rng(seed).standard_cauchy(200)
    rule = brackets_at(EDGES, **({"rate": between(*top)} if top else {}))
    result = recovered(tmp_path, paid, {"tax": rule}, tolerance=0)
    equations = np.c_[in_brackets(INCOMES), np.eye(200), -np.eye(200)]
    bounds = [top or (None, None)] * 3 + [(0, None)] * 400
    best = linprog(np.r_[0, 0, 0, np.ones(400)], A_eq=equations, b_eq=paid, bounds=bounds)
    assert np.abs(in_brackets(INCOMES) @ rates_of(result) - paid).sum() == pytest.approx(best.fun, rel=1e-8)


def test_a_fit_within_the_tolerance_is_found_where_least_squares_misses_it(tmp_path):
    paid = np.r_[np.full(199, -100.0), -101.9]
    result = recovered(tmp_path, paid, {"b": benefit()})
    assert result.status == "exact" and 100.9 <= result["rules"]["b"]["amount"] <= 101
    assert recovered(tmp_path, paid, {"b": benefit()}, tolerance=0.9)["fit"]["misfit_count"] == 1


def test_the_tolerance_is_per_member(tmp_path):
    people = {"home": [1, 1, 2], "gross": [900, 900, 900], "paid": [1.5, 0, 1.5]}
    result = taxsolver_cli.simulate(write_code(tmp_path, people, {}, OBSERVED | {"household_id": "home"}))
    assert (result["fit"]["misfits"], result.exit_code) == ([2], 0)
    assert result.households["residual"].tolist() == [1.5, 1.5]


def test_exact_data_is_exact_at_a_tolerance_of_zero(tmp_path):
    assert recovered(tmp_path, in_brackets(INCOMES) @ [1 / 3, 1 / 7, 0.5], tolerance=0).status == "exact"


def test_a_range_holds_and_is_reported_where_it_binds(tmp_path):
    result = recovered(tmp_path, TRUE_TAX, {"tax": brackets_at(EDGES, rate=between(0, 0.45))})
    assert (result.status, rates_of(result)[-1]) == ("inexact", 0.45)
    assert "tax rate from 50,000 rests on the upper end" in result.warnings[0]


def test_scales_shared_rates_and_reliefs_are_recovered_together(tmp_path):
    rules = {"tax": brackets_at(EDGES), "relief": deduction(5_000), "f": formula(tax="kids", scale=between(0, 100))}
    rules["wealth"] = brackets_at([0, 1, 2], input="kids", rates_from="tax", scale=1_000)
    kids = np.arange(200) % 4
    paid = (in_brackets(INCOMES - 5_000) + 1_000 * in_brackets(kids, [0, 1, 2])) @ [0.1, 0.3, 0.5] + 42 * kids
    result = recovered(tmp_path, paid, rules, {"kids": kids})
    assert (rates_of(result), rates_of(result, "wealth")) == ([0.1, 0.3, 0.5],) * 2
    assert result["rules"]["f"] == {"scale": 42}


def test_stated_credits_that_go_unused_do_not_disturb_the_fit(tmp_path):
    rules = {"tax": SCALE_S, "credit": benefit(3_000, refundable=False), "b": benefit()}
    result = recovered(tmp_path, np.maximum(TRUE_TAX - 3_000, 0) - 250, rules)
    assert (result.status, result["rules"]["b"]) == ("exact", {"amount": 250})


def test_free_shows_stated_beside_recovered(tmp_path):
    rules = {"tax": SCALE_S, "relief": deduction(0), "b": benefit(70, per="kids")}
    kids = np.arange(200) % 2
    code = write_code(tmp_path, {"gross": INCOMES, "paid": TRUE_TAX - 90 * kids, "kids": kids}, rules, OBSERVED)
    assert "nothing to recover" in taxsolver_cli.recover(code).warnings[0]
    assert taxsolver_cli.recover(code, free="b")["stated"] == {"b": {"amount": 70}}
    run = taxsolve("recover", code, "--free", "all", "--out", tmp_path / "run", "--no-report")
    assert ["b", "amount", "70", "90"] in [line.split() for line in run.stdout.splitlines()]
    assert set(read_result(tmp_path / "run")["stated"]) == {"tax", "b"}
    assert taxsolver_cli.verify(tmp_path / "run").exit_code == 0
    assert taxsolver_cli.simulate(tmp_path / "run" / "schedule.yaml")["fit"]["misfit_count"] == 0


@pytest.mark.parametrize(
    ("rules", "options", "words"),
    [
        ({"tax": SCALE_S}, {"free": ["all", "taks"]}, "no such rule"),
        ({"f": formula(tax=1)}, {"free": "f"}, "not linear"),
        ({"b": benefit(5, optional=True)}, {}, "`optional`"),
        ({"tax": brackets_at(EDGES), "credit": benefit(5, refundable=False)}, {}, "non-refundable"),
        ({"b": benefit()}, {"tolerance": -1}, "tolerance"),
        ({"b": benefit()}, {"tolerance": float("nan")}, "tolerance"),
        ({"b": benefit()}, {"overrides": ["data.tax=null"]}, "observed to pay"),
    ],
)
def test_what_cannot_be_recovered_is_refused(tmp_path, rules, options, words):
    assert words in str(refusal(recovered, tmp_path, TRUE_TAX, rules, **options))


def test_limits_that_only_a_reform_applies_are_not_passed_over_in_silence(tmp_path):
    (warning,) = recovered(tmp_path, TRUE_TAX, {"tax": brackets_at(EDGES, ascending=True)}).warnings
    assert "ignores ascending on tax" in warning


def test_a_recovery_that_runs_out_of_time_claims_nothing(tmp_path):
    result = recovered(tmp_path, TRUE_TAX + INCOMES % 77, time_limit=1e-9, out=tmp_path / "run")
    assert (result.exit_code, result.schedule, "rules" in result.summary) == (4, None, False)


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_the_written_model_has_the_error_of_the_one_outlier(tmp_path, suffix):
    paid = TRUE_TAX + 900 * (np.arange(200) == 120)
    result = recovered(tmp_path, paid, write_model=tmp_path / f"fit.{suffix}", solver="cbc", prove=True)
    assert [("cbc was not used" in note, "No proof" in note) for note in result.warnings] == [(1, 0), (0, 1)]
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / f"fit.{suffix}"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(900)
