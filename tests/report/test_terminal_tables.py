import io
import re
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rich.cells import cell_len
from rich.console import Console

from taxsolver_cli import api
from taxsolver_cli.report.terminal.code import show_simulation
from taxsolver_cli.report.terminal.console import table
from tests.report.reading import SCALE
from tests.support import write_code

TEXTS = st.sampled_from(
    ["Tax", "Self-employed deduction (zelfstandigenaftrek, MKB-winstvrijstelling)", "x_" * 70, "税" * 40]
)
NUMBERS = st.integers(-(10**15), 10**15).map("{:,}".format)


def printed(width, show):
    console = Console(file=io.StringIO(), width=width)
    show(console)
    return console.file.getvalue()


@pytest.mark.parametrize("width", [60, 80, 120])
@settings(max_examples=25, derandomize=True, deadline=None)
@given(data=st.data(), texts=st.integers(1, 3), numbers=st.integers(1, 9))
def test_a_table_fits_the_width_and_cuts_no_number(width, data, texts, numbers):
    rows = data.draw(st.lists(st.tuples(*[TEXTS] * texts, *[NUMBERS] * numbers), min_size=1, max_size=3))
    headers = ["Rule"] * texts + [">Change in revenue"] * numbers
    text = printed(width, lambda console: table(console, headers, rows))
    assert max(map(cell_len, text.splitlines())) <= width
    assert Counter(re.findall(r"-?\d[\d,]*", text)) == Counter(cell for row in rows for cell in row[texts:])


def test_tax_groups_with_the_same_schedule_share_a_table(tmp_path):
    people = {"gross": [10_000.0, 20_000.0, 30_000.0, 40_000.0], "age": [30, 30, 70, 70], "rent": [0, 1, 0, 1]}
    rules = {
        "tax": SCALE,
        "levy": SCALE | {"applies_to": "young"},
        "aid": {"kind": "formula", "benefit": "min(income, 5)", "applies_to": "tenant", "label": "Rent aid"},
    }
    groups, labels = {"young": "age < 67", "tenant": "rent > 0"}, {"young": "the young"}
    result = api.simulate(write_code(tmp_path, people, rules, groups=groups, labels=labels))
    text = printed(120, lambda console: show_simulation(console, result))
    headings = re.findall("Consolidated schedule for (.*)", text)
    assert sorted(headings) == ["everybody else (2 persons)", "the young (2 persons)"] and "Rent aid" in text


def test_a_schedule_is_headed_by_the_few_groups_that_set_it_apart(tmp_path):
    people = {"gross": [10_000.0] * 6, "age": [30, 30, 30, 30, 70, 70], "job": [0, 0, 1, 1, 0, 1], "rent": [0, 1] * 3}
    aid = {"kind": "formula", "benefit": "min(income, 5)", "applies_to": "tenants"}
    rules = {"levy": SCALE | {"applies_to": "young"}, "dues": SCALE | {"applies_to": ["young", "staff"]}, "aid": aid}
    groups = {"young": "age < 67", "staff": "job > 0", "tenants": "rent > 0"}
    result = api.simulate(write_code(tmp_path, people, rules, groups=groups))
    text = printed(120, lambda console: show_simulation(console, result))
    assert "for young, except staff (2 persons)" in text and "tenants" not in text
