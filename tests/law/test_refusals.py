"""Faults in how rules, names and the data fit together."""

import pytest

import taxsolver_cli
from tests.law.codes import SCALE_S, benefit, between, brackets_at, deduction, formula, refusal
from tests.support import write_code, write_reform, write_spec

PEOPLE = {"gross": [10_000, 60_000], "kids": [0, 2], "paid": [1_000, 9_000]}
TODAY = {"tax": SCALE_S, "relief": deduction(1_000), "child": benefit(100, per="kids")}
OPEN_TAX = brackets_at([0, 20_000], rate=between(0, 1))


def located(error):
    return {(problem.place.file.rsplit("/")[-1], problem.place.line): str(problem) for problem in error.problems}


def test_the_faults_of_a_code_come_at_once_each_with_its_line(tmp_path):
    code = write_code(tmp_path, PEOPLE, {})
    lines = {
        "data: {path: people.parquet, income: gros}": "Did you mean 'gross'?",
        "variables:": None,
        "  a: b + 1": "b -> a -> b",
        "  b: a + 1": None,
        "  kids: 1": "already a column",
        "  unused: kidz": "Did you mean 'kids'?",
        "groups:": None,
        "  household_size: true": "already a built-in",
        "  parent: kids > 0": None,
        "rules:": None,
        "  tax: {kind: brackets, input: income, thresholds: [0], rate: 10%}": None,
        "  r1: {kind: benefit, amount: 1, applies_to: parents}": "Did you mean 'parent'?",
        "  r2: {kind: deduction, from: taxx, amount: 1}": "Did you mean 'tax'?",
        "  r3: {kind: formula, tax: r1}": "read as rule.r1",
        "  r4: {kind: formula, tax: rule.r4}": "depends on itself",
        "  r5: {kind: formula, tax: rule.nothing}": "no rule 'nothing'",
        "  r6: {kind: brackets, input: income, thresholds: [0, 5], rates_from: tax}": "2 thresholds",
        "  r7: {kind: deduction, from: tax, amount: 1, level: household}": "who takes",
        "  remainder: {kind: benefit, amount: 1}": "Rename the rule",
    }
    found = located(refusal(taxsolver_cli.check, write_spec(code, "\n".join(lines))))
    expected = {("code.yaml", line): words for line, words in enumerate(lines.values(), 1) if words}
    assert set(found) == set(expected)
    assert all(words in found[place] for place, words in expected.items())


def test_a_fault_in_keep_does_not_hide_those_in_new_rules_and_guarantees(tmp_path):
    write_code(tmp_path, PEOPLE, TODAY)
    lines = ["code: code.yaml", "keep: [chlid]", "rules:", "  new: {kind: benefit, amount: 1, per: kidz}"]
    lines += ["guarantees:", "  floor: {kind: net_income, where: incom > 0, min_change: 0%}"]
    found = located(refusal(taxsolver_cli.check, write_spec(tmp_path / "reform.yaml", "\n".join(lines))))
    assert [(line, message.split()[-1]) for (_, line), message in found.items()] == [
        (2, "'child'?"),
        (4, "'kids'?"),
        (6, "'income'?"),
    ]


@pytest.mark.parametrize(
    ("reform", "words"),
    [
        ({"keep": "all", "repeal": ["nothing"]}, "no rule 'nothing'"),
        ({"reuse": {"remainder": {}}}, "no rule 'remainder'"),
        ({"keep": "all", "repeal": ["child"], "reuse": {"child": {}}}, "both reused and repealed"),
        ({"reuse": {"child": {}}, "rules": {"child": benefit(1)}}, "both reused and replaced"),
        ({"keep": ["relief"]}, "needs a brackets rule 'tax'"),
        ({"rules": {"b": benefit()}}, "the amount of 'b' is missing"),
        ({"keep": "all", "rules": {n: deduction(5, optional=True) for n in "ab"}}, "other scaled or optional reliefs"),
        ({"groups": {"parent": "kids > 1"}}, "already defines 'parent'"),
        ({"guarantees": {"g": {"kind": "at_most_one", "rules": ["tax", "child"]}}, "keep": ["tax"]}, "no rule 'child'"),
        (
            {
                "rules": {"b": benefit(1, level="household")},
                "guarantees": {"g": {"kind": "net_income", "level": "person", "min": 0}},
            },
            "a person's net income is not defined",
        ),
    ],
)
def test_a_reform_that_makes_no_sense(tmp_path, reform, words):
    write_code(tmp_path, PEOPLE, TODAY, groups={"parent": "kids > 0"})
    problems = refusal(taxsolver_cli.reform, write_reform(tmp_path, **reform)).problems
    assert any(words in problem.cause for problem in problems)
    assert all(problem.place.line and problem.remedy for problem in problems)


@pytest.mark.parametrize(
    ("data", "reform", "words"),
    [
        ({"tax": "paid"}, {"keep": ["child"]}, "'child' is carried over"),
        ({"tax": "paid"}, {"reuse": {"child": {}}}, "'child' is carried over"),
        ({"tax": "paid"}, {"keep": ["remainder"]}, "the remainder is kept, but it is unknown"),
        ({}, {}, "today's tax is unknown"),
    ],
)
def test_what_is_unknown_cannot_be_kept(tmp_path, data, reform, words):
    write_code(tmp_path, PEOPLE, {"child": benefit(per="kids")}, data)
    assert words in str(refusal(taxsolver_cli.reform, write_reform(tmp_path, **reform)))


def test_the_new_law_cannot_change_who_is_in_the_data(tmp_path):
    code = write_code(tmp_path, PEOPLE, TODAY, {"where": "rule.tax > 5_000"})
    assert taxsolver_cli.simulate(code)["data"]["persons"] == 1
    assert "other people" in str(refusal(taxsolver_cli.reform, write_reform(tmp_path, keep="all")))


def test_only_a_stated_code_can_be_simulated(tmp_path):
    code = write_code(tmp_path, PEOPLE, {"a": benefit(), "b": benefit(between(0, 1)), "c": benefit(1)})
    assert [problem.cause[:3] for problem in refusal(taxsolver_cli.simulate, code).problems] == ["'a'", "'b'"]
    assert taxsolver_cli.check(code)["unknown"] == ["a", "b"]


def test_a_misspelt_column_gets_a_name_that_an_expression_can_hold(tmp_path):
    code = write_code(tmp_path, {"gross": [1.0], "Monthly rent": [5.0]}, {"rent": formula(benefit="monthly_rnt")})
    assert "Did you mean 'monthly_rent'?" in str(refusal(taxsolver_cli.simulate, code))


def test_a_group_that_hides_the_column_that_it_reads_is_told_so(tmp_path):
    groups = {"self_employed": "self_employed == 1"}
    code = write_code(tmp_path, {"gross": [1.0], "Self-employed": [1]}, {"tax": SCALE_S}, groups=groups)
    assert "hides the column 'Self-employed'" in str(refusal(taxsolver_cli.simulate, code))


def test_recovery_blames_the_unknown_schedule_and_not_its_deduction(tmp_path):
    code = write_code(tmp_path, PEOPLE, TODAY | {"credit": benefit(50, refundable=False)}, {"tax": "paid"})
    with pytest.raises(taxsolver_cli.InputError) as refused:
        taxsolver_cli.recover(code, free="tax")
    assert [problem.cause.split()[0] for problem in refused.value.problems] == ["'tax'"]
