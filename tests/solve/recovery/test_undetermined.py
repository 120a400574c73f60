"""What the data cannot determine is named, and no value stands in for it anywhere."""

import numpy as np
import pandas as pd
import pytest
import yaml

import taxsolver_cli
from tests.law.codes import benefit, between, brackets_at, formula, rates_of
from tests.support import read_result, taxsolve, write_code


def recovered(folder, people, rules):
    code = write_code(folder, people, rules, {"tax": "paid"})
    run = taxsolve("recover", code, "--out", folder / "run", "--no-report")
    assert run.exit_code == 0, run.stderr
    assert taxsolver_cli.verify(folder / "run").faults == []
    return read_result(folder / "run"), run.stdout


def reasons(summary):
    return {item["parameter"]: item["reason"] for item in summary["fit"]["unidentified"]}


def test_a_bracket_that_nobody_reaches(tmp_path):
    people = {"gross": [10_000, 30_000, 50_000], "paid": [1_000, 3_000, 5_000]}
    summary, shown = recovered(tmp_path, people, {"tax": brackets_at([0, 50_000])})
    assert reasons(summary) == {"tax rate from 50,000": "nobody reaches this bracket"}
    assert (rates_of(summary), summary["fit"]["rank"], summary["complexity"]["current"]) == ([0.1, None], 1, None)
    assert ["from", "50,000", "unknown"] in [line.split() for line in shown.splitlines()]
    written = yaml.safe_load((tmp_path / "run" / "schedule.yaml").read_text())
    assert written["rules"]["tax"]["brackets"][1] == {"threshold": 50_000}
    marginal = pd.read_parquet(tmp_path / "run" / "persons.parquet")["marginal_current"]
    assert marginal.tolist() == pytest.approx([0.1, 0.1, np.nan], nan_ok=True)


def test_a_bracket_that_everybody_passes_through(tmp_path):
    gross, kids = np.array([25_000, 31_000, 47_000, 52_000]), np.array([0, 1, 0, 2])
    people = {"gross": gross, "kids": kids, "paid": 2_000 + 0.3 * (gross - 20_000) - 500 - 80 * kids}
    rules = {"tax": brackets_at([0, 20_000]), "basic": benefit(), "child": benefit(per="kids")}
    summary, _ = recovered(tmp_path, people, rules)
    assert "everybody passes through this bracket" in reasons(summary)["tax rate from 0"]
    assert reasons(summary)["basic amount"] == "it only moves together with tax rate from 0"
    assert (rates_of(summary), summary["rules"]["basic"]["amount"]) == ([None, 0.3], None)
    assert summary["revenue_by_rule"] == {"child": -240}
    persons = pd.read_parquet(tmp_path / "run" / "persons.parquet")
    assert persons.iloc[:, 2:].to_dict("list") == {"marginal_current": [0.3] * 4, "child": [0, -80, 0, -160]}
    households = pd.read_parquet(tmp_path / "run" / "households.parquet")
    assert households["tax_current"].tolist() == pytest.approx(people["paid"])


def test_rules_that_only_move_together(tmp_path):
    people = {"gross": [5_000, 10_000, 20_000], "paid": [500, 1_000, 2_000]}
    summary, _ = recovered(tmp_path, people, {"a": brackets_at([0, 90_000]), "b": brackets_at([0])})
    assert reasons(summary)["a rate from 0"] == "it only moves together with b rate from 0"
    assert (summary["fit"]["rank"], summary["fit"]["parameters"]) == (1, 3)
    assert pd.read_parquet(tmp_path / "run" / "persons.parquet")["marginal_current"].tolist() == pytest.approx(
        [0.1] * 3
    )


def test_a_benefit_or_scale_that_nobody_gets(tmp_path):
    rules = {"child": benefit(per="kids"), "levy": formula(tax="kids", scale=between(2, 3))}
    summary, _ = recovered(tmp_path, {"gross": [1, 2], "kids": [0, 0], "paid": [0, 0]}, rules)
    assert reasons(summary) == dict.fromkeys(["child amount", "levy scale"], "nobody in the data gets it")
    assert summary["rules"] == {"child": {"amount": None}, "levy": {"scale": None}}
    assert taxsolver_cli.check(tmp_path / "run" / "schedule.yaml")["unknown"] == ["child", "levy"]


def test_one_household_among_many_determines_its_bracket(tmp_path):
    gross = np.r_[np.linspace(1_000, 49_000, 9_000), 60_000]
    people = {"gross": gross, "paid": 0.1 * gross + 0.3 * np.maximum(gross - 50_000, 0)}
    summary, _ = recovered(tmp_path, people, {"tax": brackets_at([0, 50_000])})
    assert (rates_of(summary), summary["warnings"]) == ([0.1, 0.4], [])


def test_a_rate_that_rests_on_a_few_units_of_income_is_called_vague(tmp_path):
    people = {"gross": [10_000, 30_000, 40_000, 50_004], "paid": [1_000, 3_000, 4_000, 5_002]}
    summary, _ = recovered(tmp_path, people, {"tax": brackets_at([0, 50_000])})
    (warning,) = summary["warnings"]
    assert "barely determines tax rate from 50,000: a change of" in warning
