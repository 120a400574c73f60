import pytest

from tests.support import read_result, schedule, taxsolve, write_code

PEOPLE = {"gross": [100, 250, 900], "hh": [1, 1, 2], "w": [1500, 1500, 200]}


@pytest.mark.parametrize(
    ("data", "population", "sentence"),
    [
        ({"weight": "w"}, {"persons": 3200, "households": 1700}, "add up to 3,200 persons in 1,700 households"),
        ({"weight": "w", "where": "income > 500"}, {"persons": 200, "households": 200}, "add up to 200 persons"),
        ({}, None, "The data is unweighted"),
    ],
)
def test_a_run_says_what_its_weights_add_up_to(tmp_path, data, population, sentence):
    code = write_code(tmp_path, PEOPLE, {"tax": schedule({0: 0.1})}, {"household_id": "hh", **data})
    assert sentence in taxsolve("check", code).stdout
    assert sentence in taxsolve("simulate", code, "--out", tmp_path / "run", "--no-report").stdout
    assert read_result(tmp_path / "run")["data"]["population"] == population
    assert taxsolve("verify", tmp_path / "run").exit_code == 0
