import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from taxsolver_cli.data.population import content_digest
from tests.data.reading import load, load_people, people

ROW = st.tuples(st.integers(0, 3), st.sampled_from([0.0, -0.0, 0.1, 0.7]), st.sampled_from("ab"), st.booleans())


@pytest.mark.parametrize(
    "ids", [{}, {"person_id": "id"}, {"household_id": "hh"}, {"person_id": "id", "household_id": "hh"}]
)
@given(rows=st.lists(ROW, min_size=1, max_size=12), random=st.randoms())
def test_shuffling_rows_changes_no_bit(ids, rows, random):
    frame = pd.DataFrame(rows, columns=["hh", "income", "job", "flag"]).assign(id=[f"p{n}" for n in range(len(rows))])
    shuffled = frame.iloc[random.sample(range(len(rows)), len(rows))]
    one, other = (load(data, ["job", "flag"], totals="keep", **ids).population for data in (frame, shuffled))
    for name in ("income", "household", "total_income"):
        assert getattr(one, name).tobytes() == getattr(other, name).tobytes()
    assert one.columns["job"].codes.tobytes() == other.columns["job"].codes.tobytes()
    assert one.columns["flag"].tobytes() == other.columns["flag"].tobytes()
    assert content_digest(one) == content_digest(other)
    assert np.asarray(other.columns["job"]).tolist() == shuffled["job"].iloc[other.file_order].tolist()


def test_order_is_by_household_and_then_person():
    frame = pd.DataFrame({"hh": [10, 9, 10, 9], "id": [2, 4, 1, 3], "income": [1, 20, 300, 4000]})
    population = load(frame, person_id="id", household_id="hh").population
    assert population.person_ids.tolist() == [3, 4, 1, 2]
    assert population.file_order.tolist() == [3, 1, 2, 0]
    assert population.total_income.tolist() == [4020, 4020, 301, 301]


def test_without_ids_each_row_is_a_household_under_its_number():
    population = load(pd.DataFrame({"income": [30, 10, 25]})).population
    assert population.person_ids.tolist() == population.household_ids.tolist() == [2, 3, 1]
    assert population.household_weight.tolist() == [1, 1, 1]


@pytest.mark.parametrize(
    "changes",
    [
        {"hh": [10, 10, 20, 20], "weight": 1},
        {"weight": [1, 1, 1, 2]},
        {"gross_income": [np.nextafter(52000.25, 0), 1250000.0, -1500.5, 0.0]},
        {"region": ["Fryslân", "Den Haag", "Zürich", "Fryslân"]},
        {"region": ["Fryslân", "Den Haag", "Zurich", "Den Haag"]},
        {"partner": False},
    ],
)
def test_the_digest_sees_every_change(changes):
    before, after = (load_people(people(**{"weight": 1} | other)).population for other in ({}, changes))
    assert content_digest(before) != content_digest(after)
