"""Specs as Notepad, PowerShell and Word save them."""

import codecs
from pathlib import Path

import pytest

from taxsolver_cli import api
from taxsolver_cli.spec.yaml.load import load_code, load_reform

CLEAN = (Path(__file__).parent / "code.yaml").read_text().replace("name: Example", "name: R\u00e9forme")

SAME_MEANING = {
    "utf8_mark": lambda text: text.encode("utf-8-sig"),
    "utf8_mark_twice": lambda text: codecs.BOM_UTF8 + text.encode("utf-8-sig"),
    "utf16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf16_big_endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf16_unmarked": lambda text: text.encode("utf-16-le"),
    "utf16_big_endian_unmarked": lambda text: text.encode("utf-16-be"),
    "utf32": lambda text: text.encode("utf-32"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "crlf_twice": lambda text: text.replace("\n", "\r\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "ctrl_z": lambda text: text + "\x1a",
    "tab_after_colon": lambda text: text.replace(": ", ":\t"),
    "trailing_tabs": lambda text: text.replace("\n", "\t\n"),
    "tabs_on_blank_line": lambda text: text + "\t\t\n\t# done\n",
    "non_breaking_spaces": lambda text: text.replace(" ", "\u00a0"),
    "narrow_space_before_per_cent": lambda text: text.replace("0%}", "0\u202f%}"),
    "zero_width_space": lambda text: text.replace("rules", "\u200brules"),
    "unicode_minus": lambda text: text.replace("-", "\u2212"),
    "dash_for_minus_and_bullet": lambda text: text.replace("-2.5", "\u20132.5").replace("- {", "\u2013 {"),
    "curly_quotes_around_a_value": lambda text: text.replace("gross", "\u201cgross\u201d"),
    "code_page_in_a_comment": lambda text: text.encode() + "# 5 \u20ac, \u00e0 voir\n".encode("cp1252"),
}


@pytest.mark.parametrize("variant", SAME_MEANING)
def test_the_same_spec_with_the_same_lines(variant, write):
    clean = load_code(write(CLEAN, "clean.yaml"))
    saved = load_code(write(SAME_MEANING[variant](CLEAN)))
    assert saved.spec == clean.spec
    assert saved.place("rules", "rent").line == clean.place("rules", "rent").line == 36


def test_a_code_page_in_a_value_is_not_guessed(write, refused):
    (problem,) = refused(load_code, write(CLEAN.encode("cp1252"))).problems
    assert problem.place.line == 3
    assert "UTF-8" in problem.remedy


def test_quoted_text_keeps_its_special_spaces(write):
    spec = load_code(write('data: {income: "net\u00a0pay"}\ngroups: {a: x == "1\u00a0\u22122"}')).spec
    assert (spec.data.income, spec.groups["a"].tree.comparators[0].value) == ("net\u00a0pay", "1\u00a0\u22122")


def test_backslashes_in_a_path_work_everywhere(folder, write):
    (folder / "plans").mkdir()
    assert load_reform(write("code: ..\\code.yaml\nkeep: all", "plans/a.yaml"))[1].spec.name == "Example"


def test_accents_saved_as_separate_marks_match_the_data(tmp_path):
    (tmp_path / "people.csv").write_text("gross,city\n10,Li\u00e8ge\n20,Gent\n50,\n", encoding="utf-8")
    text = """
    data: {path: people.csv, income: gross, missing: {city: {fill: Lie\u0300ge}}}
    rules:
      levy: {kind: formula, tax: 100 if city == "Lie\u0300ge" else 0}
    """
    (tmp_path / "code.yaml").write_text(text, encoding="utf-8")
    assert api.simulate(tmp_path / "code.yaml").households["tax_current"].tolist() == [100, 0, 100]
