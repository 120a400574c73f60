"""Single parameters come in as named ones, and those that a reform changes go back out as a reform."""

import ast
import json

import pandas as pd
import pytest

from tests.exchange.helpers import CHILD_BENEFIT, imported_parameters, parameter_tree, scored_run
from tests.law.codes import benefit, deduction
from tests.support import schedule, taxsolve

US = {
    "standard": {"value": 14_600, "taxcalc": ["STD.single", "STD.mseparate"]},
    "standard_joint": {"value": "2 * standard", "taxcalc": ["STD.joint", "STD.widow"]},
    "standard_head": {"value": 21_900, "taxcalc": "STD.headhh"},
    "per_child": {"value": 2_000, "taxcalc": "CTC_c"},
    "top_rate": "30%",
    "gift": 10,
}
US_RULES = {
    "tax": schedule({0: 0.1, 50_000: "top_rate"}),
    "standard_deduction": deduction("standard_joint if married_joint else standard"),
    "child_credit": benefit("per_child"),
    "handout": benefit("gift"),
}


def exported(run, to, *options):
    result = taxsolve("export", run, "--to", to, "--year", 2024, *options)
    assert result.exit_code == 0, result.stderr
    return json.loads((run / f"export/{to}.json").read_text())


def refusal(run, to):
    result = taxsolve("export", run, "--to", to, "--year", 2024)
    assert result.exit_code == 2 and not (run / "export").exists()
    return " ".join(result.stderr.split())


def child_run(folder, new_values, **reform):
    parameters = imported_parameters(parameter_tree(folder)) | {"gift": 10}
    return scored_run(folder, parameters, {"child": CHILD_BENEFIT, "handout": benefit("gift")}, new_values, **reform)


def test_single_parameters_keep_their_label_and_their_path_from_the_root(tmp_path):
    tree = parameter_tree(tmp_path)
    assert imported_parameters(tree / "gov/child") == {
        "amount": {"value": 80, "label": "Child benefit", "path": "gov.child.amount"},
        "taper_start": {"value": 30_000, "path": "gov.child.taper.start"},
        "taper_rate": {"value": "10%", "path": "gov.child.taper.rate"},
    }
    assert imported_parameters(tree / "gov/child/amount.yaml")["amount"]["path"] == "gov.child.amount"


def test_what_is_left_out_or_in_doubt_is_named(tmp_path):
    files = {
        "income.yaml": "values: {2020-01-01: 5}\nmetadata: {uprating: cpi, period: week}",
        "sources.yaml": "values: {2020-01-01: [wage, rent]}",
        "cap.yaml": "values: {2020-01-01: .inf}",
        "ended.yaml": "values: {2020-01-01: 5, 2022-01-01: null}",
    }
    tree = parameter_tree(tmp_path, files)
    assert list(imported_parameters(tree)) == ["income_2"]
    said = taxsolve("import", tree, "--date", "2024-06-01").stdout
    for words in ("dated number: sources", "large: cap", "2024-06-01: ended", "Uprating is not", "Given per week"):
        assert words in said


def test_policyengine_gets_the_changed_parameters_alone(tmp_path):
    # An amount of 0 takes the rule out of the schedule, which is no change beyond that of the parameter.
    run = child_run(tmp_path, {"gov_child_amount": 0, "gov_child_taper_rate": "12.5%", "gift": 10})
    assert exported(run, "policyengine") == {
        "gov.child.amount": {"2024-01-01.2100-12-31": 0},
        "gov.child.taper.rate": {"2024-01-01.2100-12-31": 0.125},
    }


@pytest.mark.parametrize(
    ("new_values", "reform", "cause"),
    [({"gift": 0}, {}, "'gift' changes, and has no `path`"), ({}, {"repeal": ["handout"]}, "'handout' is repealed")],
)
def test_part_of_a_reform_goes_to_policyengine_only_on_request(tmp_path, new_values, reform, cause):
    run = child_run(tmp_path, {"gov_child_amount": 100} | new_values, **reform)
    assert cause in refusal(run, "policyengine")
    assert list(exported(run, "policyengine", "--partial")) == ["gov.child.amount"]


def test_openfisca_gets_a_reform_module_that_says_what_it_lacks(tmp_path):
    run = child_run(tmp_path, {"gov_child_amount": 100, "gift": 20})
    assert "'gift' changes" in taxsolve("export", run, "--to", "openfisca").stderr
    ast.parse(module := (run / "export/openfisca/reform.py").read_text())
    assert '.children["child"].children["amount"].update(start=start, value=100)' in module
    assert "'gift' changes" in module and "taper" not in module


def test_tax_calculator_gets_whole_lists_and_keeps_an_unchanged_schedule(tmp_path):
    run = scored_run(tmp_path, US, US_RULES, {"standard": 16_000, "per_child": 2_500})
    assert exported(run, "taxcalc") == {
        "STD": {"2024": [16_000, 32_000, 16_000, 21_900, 32_000]},
        "CTC_c": {"2024": 2_500},
    }


def test_a_parameter_in_the_schedule_travels_with_it(tmp_path):
    reform = exported(scored_run(tmp_path, US, US_RULES, {"top_rate": "35%", "per_child": 0}), "taxcalc")
    assert (reform["II_rt2"], reform["CTC_c"]) == ({"2024": 0.35}, {"2024": 0})


@pytest.mark.parametrize(
    ("parameters", "new_values", "cause"),
    [
        ({}, {"gift": 20}, "'gift' changes in this reform, but has no name"),
        ({"standard_head": 21_900}, {"standard": 1}, "no parameter stands for STD.head_of_household"),
        ({"gift": {"value": 10, "taxcalc": "CTC_c"}}, {"gift": 1}, "'per_child' and 'gift' both stand for CTC_c"),
        ({"gift": {"value": 10, "taxcalc": "STD.singel"}}, {"gift": 1}, "Did you mean 'single'?"),
    ],
)
def test_tax_calculator_is_refused_a_reform_that_would_not_arrive_whole(tmp_path, parameters, new_values, cause):
    assert cause in refusal(scored_run(tmp_path, US | parameters, US_RULES, new_values), "taxcalc")


def test_a_sheet_lists_the_parameters_at_their_new_values(tmp_path):
    run = scored_run(tmp_path, US, US_RULES, {"standard": 16_000})
    assert taxsolve("export", run, "--to", "xlsx").exit_code == 0
    sheet = pd.read_excel(run / "export/schedule.xlsx", index_col="rule")
    assert sheet.loc["standard_joint", ["kind", "amount", "definition"]].tolist() == [
        "parameter",
        32_000,
        "2 * standard",
    ]
