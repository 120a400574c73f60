import numpy as np
import pandas as pd
import pytest

import taxsolver_cli
from taxsolver_cli.data.missing import likely_missing_codes
from tests.support import schedule, write_code

TAX = {"tax": schedule({0: 0.1})}
BENEFIT = {"b": {"kind": "benefit", "applies_to": "eligible", "amount": 100}}


def warnings(code, data=None):
    return " ".join(taxsolver_cli.check(code, data)["warnings"])


@pytest.mark.parametrize(
    ("others", "codes"),
    [
        ([0, 21000, 48000], [999999998, 999999999]),
        ([0, 21000], [9999999]),
        ([0, 714000], [999999, 999999]),
        ([0, 21000], [99999999, 99999999, 999999999, 999999999]),
        ([0, 250.5], [9999.99, 9999.99]),
        ([0, 1, 4], [99, 99]),
        ([0, 21000, -1500.5], [-9, -8]),
        ([0, 1, 4], [-9, -9]),
        ([18, 45, 80], [-1, -1]),
        ([21000, -200], [-99999, -99999]),
        ([18, 80, 99, 99], []),
        ([9999, 9999, 21000], []),
        ([500, 9999], []),
        ([-9, 21000], []),
        ([-2, -1, -1, 0, 1, 2], []),
        ([-9, -9, -12.5, -30, 400], []),
        ([-9999, -9999, -7500, 21000], []),
        ([99, 99], []),
    ],
)
def test_codes_are_told_from_real_values(others, codes):
    assert likely_missing_codes(np.array([*others, *codes], dtype=float)) == sorted(set(codes))


def test_the_advice_on_missing_codes_gives_the_right_revenue(tmp_path):
    people = {"gross": [21000, 999999999, 35000, 999999998]}
    assert "`missing_codes: {gross: [999999998, 999999999]}`" in warnings(write_code(tmp_path, people, TAX))
    advice = {"missing_codes": {"gross": [999999998, 999999999]}, "missing": {"gross": 0}}
    for data in (advice, {"where": "income < 1e8"}):
        result = taxsolver_cli.simulate(write_code(tmp_path, people, TAX, data), report=False)
        assert (result["revenue"]["current"], list(result.warnings)) == (pytest.approx(5600), [])


@pytest.mark.parametrize(("tax", "warned"), [("0.1 * rent", True), ("0 if rent == -9 else 0.1 * rent", False)])
def test_codes_in_other_columns_unless_the_spec_tests_for_them(tmp_path, tax, warned):
    code = write_code(tmp_path, {"gross": [1, 5, 9], "rent": [-9, -9, 700]}, {"t": {"kind": "formula", "tax": tax}})
    assert ("Column rent holds -9" in warnings(code)) == warned


@pytest.mark.parametrize(
    ("condition", "values", "warned"),
    [
        *[(text, [1, 2, 2], True) for text in ("ill", "not ill", "ill and income > 0", "1 if ill else 0", "alias")],
        *[(text, [1, 2, 2], True) for text in ("household_max(ill)", "ill == 'no'", "ill == false")],
        *[(text, [1, 2, 2], False) for text in ("ill == 1", "ill == 'yes'", "ill - 1")],
        *[("ill", values, False) for values in ([0, 1, 2], [1, 1, 1], [True, False, True])],
    ],
)
def test_one_for_yes_and_two_for_no(tmp_path, condition, values, warned):
    people = {"gross": [1, 5, 9], "ill": values}
    code = write_code(tmp_path, people, BENEFIT, groups={"eligible": condition}, variables={"alias": "ill"})
    assert ("true for everybody. It may be coded 1 = yes and 2 = no" in warnings(code)) == warned


def test_a_code_that_the_spec_fills_in_is_no_surprise(tmp_path):
    assert not warnings(write_code(tmp_path, {"gross": [None, None, 900]}, TAX, {"missing": {"gross": -1}}))


def test_value_labels_name_the_code_for_yes(tmp_path):
    people = pd.DataFrame({"gross": [1, 5, 9], "Ill": np.int8([0, 1, 2])})
    people.to_stata(tmp_path / "p.dta", value_labels={"Ill": {0: "NIU", 1: "No", 2: "Yes"}})
    found = warnings(write_code(tmp_path, people, BENEFIT, groups={"eligible": "ill"}), tmp_path / "p.dta")
    assert "0 = NIU, 1 = No and 2 = Yes" in found and "`ill == 2`" in found
