"""Income and weight as expressions over columns, and uprating."""

import json

import numpy as np
import pandas as pd
import pytest

import taxsolver_cli
from taxsolver_cli.law.other_incomes.curve import Earners
from taxsolver_cli.law.prepare import study_code
from taxsolver_cli.report.tracing.typical import typical_households
from taxsolver_cli.spec.yaml.load import load_code
from tests.law.codes import between, brackets_at, formula, marginal_rates, refusal, simulated, taxes
from tests.support import schedule, taxsolve, write_code, write_reform

PEOPLE = {"id": [1, 2, 3, 4], "wage": [300, 0, 0, 500], "profit": [100, 200, 0, -100], "w": [150, 250, 100, 100]}
MONTHLY = {"person_id": "id", "income": "12 * (wage + profit)"}
FLAT = {"tax": schedule({0: 0.1})}
ON_WAGES = {"tax": formula(tax="0.2 * 12 * wage")}


def test_income_and_weight_are_worked_out(tmp_path):
    result = simulated(tmp_path, PEOPLE, FLAT, MONTHLY | {"weight": "w / 100"})
    assert taxes(result) == [480, 240, 0, 480]
    assert result["revenue"]["current"] == pytest.approx(1.5 * 480 + 2.5 * 240 + 480)


@pytest.mark.parametrize(
    ("income", "expected"),
    [("wage + profit", 7), ("Wage+Profit", 7), ("wage - profit", 200), ("-wage", -300), ("12 * income", 60)],
)
def test_a_header_wins_and_nothing_else_does(tmp_path, income, expected):
    people = {"wage": [300], "profit": [100], "income": [5]} | ({"wage+profit": [7]} if expected == 7 else {})
    assert taxes(simulated(tmp_path, people, {"tax": formula(tax="income")}, {"income": income})) == [expected]


def test_a_formula_can_share_out_a_households_amount(tmp_path):
    people = {"home": [1, 1, 2], "wage": [10, 20, 5], "rent": [100, 100, 7], "w": [3, 4, 5]}
    data = {"household_id": "home", "income": "wage + rent / household_size", "weight": "household_max(w)"}
    result = simulated(tmp_path, people, {"tax": formula(tax="household_income", level="household")}, data)
    assert result["revenue"]["current"] == pytest.approx(4 * 130 + 5 * 12)


@pytest.mark.parametrize(
    ("moves", "rates"),
    [({}, [0.15, 0, 0.2, 0.2]), ({"profit": 0}, [0.2] * 4), ({"Profit": "1 / 12"}, [0] * 4), ({"wage": 0}, [0] * 4)],
)
def test_extra_income_is_shared_among_its_parts(tmp_path, moves, rates):
    assert marginal_rates(simulated(tmp_path, PEOPLE, ON_WAGES, MONTHLY | {"moves_with_income": moves})) == rates


def test_a_tax_on_the_parts_has_the_rate_of_a_tax_on_the_whole(tmp_path):
    rules = {"tax": formula(tax="0.3 * (WAGE - profit / 2 + 5)")}
    assert marginal_rates(simulated(tmp_path, PEOPLE, rules, {"income": "wage - profit / 2 + 5"})) == [0.3] * 4


def test_the_parts_follow_earnings_responses(tmp_path):
    found = []
    for name, base in (("whole", "income"), ("parts", "12 * (wage + profit)")):
        (folder := tmp_path / name).mkdir()
        write_code(folder, PEOPLE | {"profit": [100, 200, 50, 0]}, FLAT, MONTHLY)
        spec = write_reform(
            folder,
            rules={"tax": brackets_at([0], input=base, rate=between(0, 0.5))},
            guarantees={"more": {"kind": "revenue", "min_change": 0.5}},
            objectives=[{"minimize": "max_marginal_rate"}],
            behavior={"elasticity": 0.3, "method": "fixed_point"},
        )
        assert taxsolve("reform", spec, "--out", folder / "out").exit_code == 0
        assert taxsolve("verify", folder / "out").exit_code == 0
        found.append(json.loads((folder / "out" / "result.json").read_text())["rules"]["tax"]["brackets"][0]["rate"])
    assert found[0] > 0.151
    assert found[1] == pytest.approx(found[0])


def test_the_parts_follow_a_typical_household_to_other_incomes(tmp_path):
    random = np.random.default_rng(1)
    people = {"id": range(60), "wage": random.integers(1, 3_000, 60), "profit": random.integers(1, 3_000, 60)}
    study = study_code(load_code(write_code(tmp_path, people, {"tax": formula(tax="2.4 * (wage + profit)")}, MONTHLY)))
    earners = Earners([typical_households(study, study.law)[0].people], study.law, [])
    (curve,) = earners.trace(study.law, np.array([0.0, 10_000, 200_000]), 200_000)
    assert curve.net == pytest.approx(0.8 * curve.earnings, abs=1e-6)
    assert curve.marginal == pytest.approx(0.2)


def test_columns_are_uprated_before_income_is_worked_out(tmp_path):
    people = pd.DataFrame({"wage": [50_000, None], "rent": [100, 200]})
    data = {"income": "wage + rent", "uprate": {"wage": "10%", "rent": "-50%"}, "missing": {"wage": 10}}
    result = simulated(tmp_path, people, {"tax": formula(tax="income + (wage == 55_000)")}, data)
    assert sorted(result.households["tax_current"]) == [110, 55_051]


def test_missing_codes_are_noticed_in_uprated_parts(tmp_path):
    people = {"wage": [21_000, 999_999_999, 35_000, 999_999_999], "profit": [0, 0, 1, 2]}
    result = simulated(tmp_path, people, FLAT, {"income": "wage + profit", "uprate": {"wage": "3%"}})
    assert any("Column wage holds 999,999,999" in warning for warning in result["warnings"])


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ({"income": "12 * wages"}, "no column 'wages'"),
        ({"income": "12 * (wage"}, "brackets do not pair up"),
        ({"income": "wage - rule.tax"}, "cannot read 'rule.tax'"),
        ({"income": "family_sum(wage)"}, "no function 'family_sum'"),
        ({"income": "wage / profit"}, "no finite value"),
        ({"income": "wage * w"}, "moves_with_income: {wage: 1}"),
        ({"weight": "w - 120"}, "`w - 120` has 2 negative weights"),
        ({"uprate": {"wages": "5%"}}, "no column 'wages'"),
        ({"uprate": {"id": "5%"}}, "holds ids"),
        ({"uprate": {"wage": 1.05}}, "would mean 105%"),
        ({"uprate": {"wage": "5%"}, "tax": "w"}, "cannot go with observed tax"),
    ],
)
def test_refusals_name_the_line(tmp_path, data, words):
    error = refusal(taxsolver_cli.simulate, write_code(tmp_path, PEOPLE, ON_WAGES, MONTHLY | data))
    assert words in str(error)
    assert "weights" in words or error.problems[0].place.line
