import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from taxsolver_cli import limits
from taxsolver_cli.spec.models.data import DataSpec
from tests.data.reading import in_file_order, load, load_people, people, refusal


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"gross_income": [10000, None, np.nan, np.inf]}, "'gross_income' has 2 missing values, in rows 2 and 3"),
        ({"gross_income": [10000, None, np.nan, np.inf]}, "infinite or beyond 1e+18: 'inf' (row 4)"),
        ({"hh": [10, 10, None, 30]}, "'hh' has 1 missing value, in row 3"),
        ({"hh": ["a", "a", "NA", "NA"]}, "'hh' has 2 missing values"),
        ({"partner": pd.array([True, None, False, False])}, "'partner' has 1 missing value"),
        ({"weight": [100, 300, 1, 1]}, "differ within 1 household: 10"),
        ({"weight": [300, 100, 1, 1]}, "differ within 1 household: 10"),
        ({"weight": [1, 1, 1, -1]}, "1 negative weight, in row 4"),
        ({"weight": 0}, "every weight"),
        ({"id": [5, 5, 3, 4]}, "1 duplicate person id: 5 (rows 1 and 2)"),
        ({"id": [1, 2, 1, 1]}, "leave `person_id` out"),
    ],
)
def test_bad_values_are_refused(changes, expected):
    assert expected in refusal(load_people, people(**changes))


def test_all_problems_come_at_once():
    frame = people(id=[1, 1, 3, None], weight=[1, 2, -1, 1], rate=["0.1", "x", "0.2", "0.3"], region=["a", None] * 2)
    message = refusal(load_people, frame)
    expected = ("duplicate", "differ within", "negative", "'x' (row 2)", "'id' has 1 missing", "'region' has 2 missing")
    assert all(part in message for part in expected)


def test_absent_columns_are_refused_at_their_key():
    message = refusal(load_people, people(), weight="wieght", missing={"regoin": "drop"})
    assert "code.yaml: data.weight: the DataFrame has no column 'wieght'" in message
    assert "Did you mean 'weight'?" in message and "Did you mean 'region'?" in message


def test_a_household_has_a_largest_size():
    frame = pd.DataFrame({"hh": 7, "income": np.ones(limits.HOUSEHOLD_SIZE + 1)})
    assert "in 1 household: 7" in refusal(load, frame, household_id="hh")
    assert load(frame[1:], household_id="hh").population.households == 1


def test_gaps_are_filled_and_counted():
    frame = people(rate=[None, 1, None, 1], region=["b", None, "b", "b"], partner=["yes", "", "no", "no"])
    loaded = load_people(frame, missing={"rate": "5%", "Region": {"fill": "a"}, "partner": {"fill": "yes"}})
    assert in_file_order(loaded, "rate") == [0.05, 1, 0.05, 1]
    assert in_file_order(loaded, "region") == ["b", "a", "b", "b"]
    assert in_file_order(loaded, "partner") == [True, True, False, False]
    assert "Filled 2 missing values of 'rate' with 0.05." in loaded.notes


@pytest.mark.parametrize(("fill", "kind"), [(0, "float64"), (False, "bool"), ("none", "object")])
def test_an_empty_column_takes_the_kind_of_its_filling(fill, kind):
    for empty in (None, np.nan, ""):
        column = load(
            pd.DataFrame({"income": [1], "x": empty}), ["x"], missing={"x": {"fill": fill}}
        ).population.columns
        assert (np.asarray(column["x"]).tolist(), str(np.asarray(column["x"]).dtype)) == ([fill], kind)


def test_dropping_takes_the_whole_household_even_for_a_column_that_no_rule_reads():
    loaded = load_people(people(age=[None, 1, 2, 3], rate=[0, None, 0, 0]), missing={"age": "drop"})
    assert loaded.population.person_ids.tolist() == [3, 4]
    assert list(loaded.population.columns["region"].categories) == ["Den Haag", "Zürich"]
    assert loaded.notes == (
        "Dropped 1 row in which 'age' is missing.",
        "Dropped 1 other member of their households with them.",
    )


def test_a_row_without_household_takes_nobody_with_it():
    loaded = load_people(people(hh=[0, 0, None, 30]), missing={"hh": "drop"})
    assert loaded.population.person_ids.tolist() == [1, 2, 4]


def test_codes_for_missing_values(write):
    path = write("income;job\n-9,0;a\nweigert;b\n5,5;?\n")
    codes = {"income": [-9, "Weigert"], "job": "?"}
    loaded = load(path, ["job"], missing_codes=codes, missing={"income": 0, "job": {"fill": "c"}})
    assert (in_file_order(loaded), in_file_order(loaded, "job")) == ([0, 0, 5.5], ["a", "b", "c"])


@pytest.mark.parametrize(
    ("missing", "expected"),
    [({"id": 0}, "id cannot be filled"), ({"rate": {"fill": "x"}}, "does not fit"), ({"rate": "drop"}, "every row")],
)
def test_a_remedy_that_cannot_work_is_refused(missing, expected):
    assert expected in refusal(load_people, people(rate=[None, 1, None, None]), missing=missing)


@pytest.mark.parametrize(
    "options",
    [
        {"missing": {"x": "dorp"}},
        {"missing": {"x": None}},
        {"decimal": ",", "thousands": ","},
        {"delimiter": ";;"},
        {"encoding": "hex"},
        {"header_row": 0},
    ],
)
def test_bad_options(options):
    with pytest.raises(ValidationError):
        DataSpec.model_validate({"income": "x"} | options)


def test_options_survive_being_written_out():
    options = {"missing": {"a": "drop", "b": {"fill": "drop"}, "c": 0, "d": False}, "missing_codes": {"a": -9}}
    spec = DataSpec.model_validate({"income": "x", "delimiter": "tab", "sheet": 2} | options)
    assert DataSpec.model_validate(spec.model_dump(mode="json", exclude_unset=True)) == spec
    assert DataSpec.model_json_schema()["properties"]["missing"]
