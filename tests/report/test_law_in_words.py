import pytest
import yaml

from taxsolver_cli import api
from taxsolver_cli.law.study import fingerprint
from taxsolver_cli.report.formulas import in_words
from taxsolver_cli.report.vocabulary import plain_name
from taxsolver_cli.spec.expressions.expression import parse
from tests.report.reading import COUPLES, SCALE, flat_tax, population, reform, text_of

PEOPLE = {"gross": [30_000.0], "interest": [4_000.0], "children_6_11": [2], "assets": [0.0]}
GROUPS = {"passes_asset_test": "assets < 100_000"}


def statute(folder, today, code=None, **spec):
    return text_of(reform(folder, PEOPLE, today, {"groups": GROUPS} | (code or {}), **spec))


@pytest.mark.parametrize(
    ("expression", "words"),
    [
        ("2_436 * kids + 5.32% * (a - b)", "2,436 x kids + 5.32% x (a - b)"),
        ("a - (b - c) / (d * e)", "a - (b - c) / (d x e)"),
        ("max(0, income - (a + b))", "any excess of income over (a + b)"),
        ("min(a + 1, b)", "the lesser of (a + 1) and b"),
        ("900 if single and age >= 67 else 0", "900 for single if age is at least 67, otherwise 0"),
        ("(a or b) and 1 < c <= 2", "(a or b) and 1 is under c and c is at most 2"),
        ('not work in ["farm", "sea"]', "not (work is one of “farm” and “sea”)"),
        ("tax_unit_sum(a + b)", "the tax unit's total of (a + b)"),
        ("steps(age, {0: 10%, 18: 0.5})", "the step for age in the table (0: 10%; 18: 0.5)"),
        ("clip(-a, 0, floor(b))", "minus a, kept between 0 and (b, rounded down)"),
    ],
)
def test_a_formula_is_read_out_with_its_brackets(expression, words):
    signs = str.maketrans("\N{MULTIPLICATION SIGN}\N{MINUS SIGN}\N{DIVISION SIGN}", "x-/")
    assert in_words(parse(expression), plain_name).translate(signs) == words


def test_a_part_of_a_sum_is_a_share_and_an_amount_per_child_is_money(tmp_path):
    rules = {
        "relief": {"kind": "benefit", "per": "interest", "amount": 0.3409},
        "per_child_6_11": {"kind": "benefit", "per": "children_6_11", "amount": 0.8},
    }
    text = statute(tmp_path, {}, rules=rules)
    assert "share of interest, per person 34.09%" in text
    assert "Per child 6 to 11 New. Benefit. per person, times children 6 to 11 0.8 EUR" in text


def test_a_scaled_formula_is_a_share_of_todays_and_is_given_in_words(tmp_path):
    rule = {"kind": "benefit", "amount": 1, "per": "2_436 * children_6_11", "applies_to": "passes_asset_test"}
    labels = {"passes_asset_test": "people with modest assets"}
    spec = {"reuse": {"budget": {"scale": 0.976}}, "labels": {"children_6_11": "the number of pupils"}}
    text = statute(tmp_path, {"budget": rule}, {"labels": labels}, **spec)
    assert "for people with modest assets" in text and "in full 97.6% of today's" in text
    assert "2,436 \N{MULTIPLICATION SIGN} the number of pupils" in text and "_" not in text
    assert yaml.safe_load((tmp_path / "run" / "schedule.yaml").read_text())["labels"] == labels | spec["labels"]
    assert api.verify(tmp_path / "run").exit_code == 0


def test_a_formula_whose_parameter_changes_is_not_called_kept(tmp_path):
    parameters = {"floor": {"value": 500, "label": "Lowest grant"}, "taper": {"value": "2%", "label": "Taper"}}
    today = {"grant": {"kind": "formula", "benefit": "max(floor, 2_000 - taper * income)"}}
    text = statute(tmp_path, today, {"parameters": parameters}, keep="all", parameters={"taper": "3%"})
    assert "Grant Changed through “Taper”. Benefit. by formula in force amended" in text
    assert text.index("Taper 2% 3%") < text.index("Lowest grant 500")


def test_labels_leave_the_fingerprint_alone(tmp_path):
    laws = []
    for name, labels in (("plain", {}), ("labelled", {"parents": "families with children"})):
        (tmp_path / name).mkdir()
        result = reform(tmp_path / name, population(100), {"tax": SCALE}, COUPLES | {"labels": labels}, keep="all")
        laws.append(fingerprint(result.study.law))
    assert laws[0] == laws[1] and "Families with children" in text_of(result)


def test_who_gains_comes_before_the_law_and_long_tables_are_folded(tmp_path):
    html = flat_tax(tmp_path).files["report.html"].decode()
    assert html.index("<h2>Who gains and who loses") < html.index("<summary>By decile") < html.index("<h2>The new law")


def test_a_label_for_nothing_gets_a_warning(tmp_path):
    labels = {"passes_aset_test": "savers", "tax": "Tax", "interest": "mortgage interest"}
    result = reform(tmp_path, PEOPLE, {"tax": SCALE}, {"groups": GROUPS, "labels": labels}, keep="all")
    misspelt, misplaced = (warning for warning in result.warnings if "`labels`" in warning)
    assert "passes_asset_test" in misspelt and "its own `label` key" in misplaced
