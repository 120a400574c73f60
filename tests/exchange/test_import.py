import json
from math import inf

import pytest
import yaml

from tests.exchange.helpers import imported_taxes, run_import, scale_text
from tests.support import taxsolve, write_spec

EVERY_SPELLING = """
description: Levy on pay
reference: [{title: Act 5, section 2}]
metadata: {threshold_unit: currency-EUR, rate_unit: /1}
brackets:
  - threshold: {0000-01-01: 0}
    rate: {2025-01-01: expected, 2019-01-01: {value: 0.15, metadata: {a: b}}, 2027-01-01: {expected: true, value: 1}}
  - threshold:
      values: {2023-04-06: 31_000, 2019-01-01: 30_000}
    rate: {2019-01-01: 0.4, 2026-01-01: null}
  - threshold: {2022-01-01: 1e5}
    rate: {values: {2022-01-01: {value: 0.5}}}
    base: {2024-01-01: 0.9}
    metadata: {label: Top}
"""
FEDERAL = """
rates:
  1: {2018-01-01: 0.1}
  2: {2018-01-01: 0.2}
  3: {2018-01-01: 0.3}
thresholds:
  1: {SINGLE: {2018-01-01: 10_000}, JOINT: {2018-01-01: 20_000}}
  2: {SINGLE: {2018-01-01: 50_000}, JOINT: {2018-01-01: 20_000}}
  3: {SINGLE: {2018-01-01: .inf}, JOINT: {2018-01-01: .inf}}
"""


def steps_of(rule):
    return {bracket["threshold"]: bracket["rate"] for bracket in rule["brackets"]}


@pytest.mark.parametrize(
    ("date", "expected"),
    [
        ("2019-01-01", {0: 0.15, 30_000: 0.4}),
        ("2023-04-05", {0: 0.15, 30_000: 0.4, 100_000: 0.5}),
        ("2023-04-06", {0: 0.15, 31_000: 0.4, 100_000: 0.5}),
        ("2028-01-01", {0: 0.15, 100_000: 0.45}),
    ],
)
def test_each_field_has_its_own_dates(tmp_path, date, expected):
    rule = yaml.safe_load(run_import(tmp_path, EVERY_SPELLING, date).stdout)["rules"]["wage_tax"]
    assert (steps_of(rule), rule["label"]) == (expected, "Levy on pay")


STEPS = [(0, 10), (100, 25), (200, 5)]
SINGLE = {"metadata": {"type": "single_amount"}}


@pytest.mark.parametrize(
    ("text", "taxes"),
    [
        (scale_text([(0, 0.1), (100, 0.5), (inf, 0.9)]), [0, 0, 10, 35, 110]),
        (scale_text([(100, 0.2), (0, 0.1), (100, 0.3)]), [0, 0, 10, 35, 110]),
        (scale_text([(0, 1.5)]), [0, 0, 150, 225, 450]),
        (scale_text(STEPS, "amount"), [0, 0, 10, 35, 40]),
        (scale_text([(low, 1) for low in range(120)], "amount"), [0, 0, 100, 120, 120]),
        (scale_text(STEPS, "amount", **SINGLE), [0, 10, 25, 25, 5]),
        (scale_text([(-inf, 7), (100, 11.604)], "amount", **SINGLE), [7, 7, 11.604, 11.604, 11.604]),
        (scale_text([(0, 0), (200, 0.2)], "average_rate"), [0, 0, 10, 22.5, 0]),
        (scale_text([(0, 0), (200, 0.2), (inf, 0.2)], "average_rate"), [0, 0, 10, 22.5, 60]),
    ],
    ids=lambda value: "",
)
def test_every_kind_of_scale_levies_what_it_should(tmp_path, text, taxes):
    assert imported_taxes(tmp_path, text, [-50.0, 0.0, 100.0, 150.0, 300.0]) == pytest.approx(taxes)


@pytest.mark.parametrize(("text", "tax"), [(scale_text(STEPS, "amount", **SINGLE), -25), (scale_text([(0, 0.1)]), -15)])
def test_a_scale_can_be_a_benefit_on_another_input(tmp_path, text, tax):
    assert imported_taxes(tmp_path, text, [200.0], "2024-01-01", "--benefit", "--input", "income - 50") == [tax]


def test_the_federal_form_has_upper_bounds_by_status(tmp_path):
    content = json.loads(run_import(tmp_path, FEDERAL, "2024-01-01", "--json").stdout)
    assert steps_of(content["rules"]["wage_tax_single"]) == {0: 0.1, 10_000: 0.2, 50_000: 0.3}
    assert steps_of(content["rules"]["wage_tax_joint"]) == {0: 0.1, 20_000: 0.3}
    assert content["groups"][content["rules"]["wage_tax_joint"]["applies_to"]] == "filing_status == 'JOINT'"


def test_scales_are_found_deep_in_files_and_folders(tmp_path):
    (tmp_path / "taxes").mkdir()
    scale = yaml.safe_load(scale_text([(0, 0.1)]))
    write_spec(tmp_path / "taxes/index.yaml", "description: Taxes")
    write_spec(tmp_path / "taxes/pay.yml", {"staff": {"health": scale}, "ceiling": {"values": {"2020-01-01": 5}}})
    taxsolve("import", tmp_path, "--date", "2024-01-01", "--out", tmp_path / "rules.txt")
    assert list(yaml.safe_load((tmp_path / "rules.txt").read_text())["rules"]) == ["taxes_pay_staff_health"]
    assert list(yaml.safe_load((tmp_path / "rules.txt").read_text())["parameters"]) == ["taxes_pay_ceiling"]


UPRATED_FIELD = """
brackets:
  - threshold: {values: {2020-01-01: 5}, metadata: {uprating: {parameter: cpi, rounding: {type: nearest, interval: 5}}}}
    rate: {2020-01-01: 0.1}
"""


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (UPRATED_FIELD, "uprating is not carried, so the last written values are used"),
        (scale_text([(0, 0.1)], metadata={"uprating": "cpi"}), "uprating"),
        (scale_text([(0, 0.1)], metadata={"threshold_period": "month"}), "'month'"),
        (scale_text([(0, 0.1)], metadata={"threshold_unit": "PSS"}), "not money"),
        (scale_text([(0, 37)]), "above 100%"),
        (scale_text([(5, 0.1), (0, 0.2)]), "out of order"),
        (scale_text([(0, 0.1), (5, None)]), "bracket 2 has no rate"),
    ],
    ids=lambda value: value[-20:],
)
def test_what_cannot_be_carried_is_said_and_kept_in_a_comment(tmp_path, text, words):
    result = run_import(tmp_path, text)
    assert result.exit_code == 0
    assert words in result.stderr
    assert words in result.stdout


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("values: {2030-01-01: 5}", "no finite number is in force"),
        ("values: {2020-01-01: high}", "wage_tax.yaml:1"),
        ("", "no scale"),
        ("brackets: 5", "not a list"),
        ("brackets: [5]", "no fields"),
        ("brackets:\n- threshold: {2030-01-01: 0}\n  rate: {2030-01-01: 0.1}", "no bracket is in force"),
        ("brackets:\n- threshold: {2020-01-01: 0}\n  rat: {2020-01-01: 0.1}", "Did you mean 'rate'?"),
        ("brackets:\n- threshold: {2020-01-01: 0}\n  rate: {2020-01-01: high}", "wage_tax.yaml:3"),
        ("brackets:\n- threshold: {2020-13-01: 0}\n  rate: {2020-01-01: 0.1}", "not a date"),
        ("brackets:\n- threshold: {2020-01-01: 20,000}\n  rate: {2020-01-01: 0.1}", "wage_tax.yaml:2"),
        ("brackets:\n- threshold: {2020-01-01: 0, 2020-01-01: 1}\n  rate: {2020-01-01: 0.1}", "twice"),
        ("brackets: !!python/object/apply:os.getcwd []", "tag"),
        (scale_text([(-inf, 0.1)]), "minus infinity"),
        (scale_text([(0, inf)]), "infinite"),
        (scale_text([(1e30, 0.1)]), "too large"),
    ],
    ids=lambda value: value[-20:],
)
def test_bad_files_are_refused(tmp_path, text, words):
    result = run_import(tmp_path, text)
    assert (result.exit_code, result.stdout) == (2, "")
    assert words in result.stderr


def test_a_scale_with_an_infinite_amount_does_not_block_its_folder(tmp_path):
    write_spec(tmp_path / "wage_tax.yaml", scale_text([(0, 0.1)]))
    write_spec(tmp_path / "cap.yaml", scale_text([(0, 500), (3, inf)], "amount"))
    result = taxsolve("import", tmp_path, "--date", "2024-06-01")
    assert list(yaml.safe_load(result.stdout)["rules"]) == ["wage_tax"]
    assert "cap is left out: the amount is infinite" in result.stderr
