"""The README, the tutorial and the how-to pages, followed from top to bottom in an empty folder."""

import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
import yaml

from tests.docs.manual import FENCE, PAGES, arguments, blocks, commands_in, name_of, text_of
from tests.support import ROOT, read_result, taxsolve

README = PAGES[0]
TUTORIAL = ROOT / "docs/tutorial.md"
HOW_TO = ROOT / "docs/how-to"
APART = ("allowance", "losers", "prices", "responses")  # these have tests of their own


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def unprinted(quoted, printed):
    """The quoted lines that are not printed, or not in that order. Spacing depends on the terminal, and is ignored."""
    rest, missing = " ".join(printed.split()), []
    for line in (" ".join(line.split()) for line in quoted.splitlines()):
        if line in rest:
            rest = rest[rest.index(line) + len(line) :]
        elif line != "...":
            missing.append(line)
    return missing


def follow(page):
    for language, code in FENCE.findall(text_of(page)):
        if language == "yaml" and (file := re.match(r"# (\S+\.yaml)\n", code)):
            Path(file[1]).write_text(code, encoding="utf-8")
        elif language == "sh":
            for words in commands_in(code):
                # Starting workers would take longer than solving.
                done = taxsolve(*words, *(["--jobs", 1] if words[0] == "sweep" else []))
                assert done.exit_code == 0, done.output
        elif language == "console":
            command, quoted = code.strip().removeprefix("$ ").split("\n", 1)
            done = taxsolve(*arguments(command))
            assert unprinted(quoted, done.stdout) == [], done.output


def revenue_change(folder):
    revenue = read_result(Path(folder))["revenue"]
    return revenue["reform"] / revenue["current"] - 1


def test_a_wrong_quote_is_noticed():
    assert unprinted("a  b\n...\nd\nc\ne", "a b\nc\nd") == ["c", "e"]


def test_the_readme():
    follow(README)
    assert Path("runs/sixty/report.html").is_file()
    assert taxsolve("verify", "runs/sixty", "--require-proof").exit_code == 0
    shipped = yaml.safe_load(Path("uk/sixty.yaml").read_text(encoding="utf-8"))
    del shipped["version"], shipped["name"]
    for guarantee in shipped["guarantees"].values():
        del guarantee["label"]
    assert yaml.safe_load(blocks(README, "yaml")[0]) == shipped


def test_the_tutorial():
    shutil.copy(ROOT / "docs/people.csv", "people.csv")
    assert Path("people.csv").read_text(encoding="utf-8").startswith(blocks(TUTORIAL, "text")[0])
    follow(TUTORIAL)
    assert all(Path("runs", run, "report.html").is_file() for run in ("reform", "comparison"))

    people = pd.read_csv("people.csv")
    income = people["Gross income"]
    tax = 0.271 * (income.clip(12_000, 50_000) - 12_000) + 0.412 * (income - 50_000).clip(lower=0)
    by_hand = (people["Weight"] * (tax - 2_080 * (people["Age"] < 18))).sum()
    assert read_result(Path("runs/reform"))["revenue"]["reform"] == pytest.approx(by_hand)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if page.parent == HOW_TO and page.stem not in APART], ids=name_of
)
def test_a_how_to_page(page):
    follow(page)


@pytest.mark.slow
def test_the_page_on_losers():
    follow(HOW_TO / "losers.md")


def test_the_allowance_is_the_largest_that_can_be_afforded():
    follow(HOW_TO / "allowance.md")
    scored = taxsolve("score", "uk/allowance.yaml", "--set", "parameters.personal_allowance=12_890", "--no-report")
    assert scored.exit_code == 3


def test_the_table_of_prices_is_the_sweep():
    follow(HOW_TO / "prices.md")
    table = pd.read_csv("runs/floors/sweep.csv")
    for column, form in (("revenue_change", "{:+,.0f}"), ("share_of_losers", "{:.1%}")):
        assert " | ".join(map(form.format, table[column])).replace(".0%", "%") in text_of(HOW_TO / "prices.md")


def test_the_cost_of_the_response():
    follow(HOW_TO / "responses.md")
    assert f"loses {-revenue_change('runs/reform'):.1%}" in text_of(HOW_TO / "responses.md")
