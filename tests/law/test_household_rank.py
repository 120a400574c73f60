"""`household_rank`, with which the Dutch code singles out a partner."""

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from taxsolver_cli import api
from taxsolver_cli.errors import InputError
from tests.support import write_code

households = st.lists(st.lists(st.tuples(st.integers(0, 2), st.integers(30, 31)), min_size=1, max_size=4), min_size=1)


def simulated(folder, people, tax):
    rules = {"levy": {"kind": "formula", "tax": tax}}
    code = write_code(folder, people, rules, data={"household_id": "home", "person_id": "id"})
    return api.simulate(code, report=False).persons.set_index("person_id").sort_index()


def ranks(members):
    order = sorted(range(len(members)), key=lambda index: (members[index][0], -members[index][1], index))
    return [order.index(index) + 1 for index in range(len(members))]


@given(households, st.randoms())
def test_ranks_and_marginal_rates_match_sorting(tmp_path, homes, random):
    flat = [(home, *member) for home, members in enumerate(homes) for member in members]
    rows = [(number, *row) for number, row in enumerate(flat)]
    random.shuffle(rows)
    people = pd.DataFrame(rows, columns=["id", "home", "gross", "age"])
    found = simulated(tmp_path, people, "household_rank(income, -age) * (income + 1)")
    taxes, marginals = [], []
    for members in homes:
        for index, (income, age) in enumerate(members):
            taxes.append(ranks(members)[index] * (income + 1))
            marginals.append(ranks([*members[:index], (income + 0.5, age), *members[index + 1 :]])[index])
    assert list(found.levy) == taxes
    assert list(found.marginal_current) == marginals


def test_an_undefined_key_is_refused(tmp_path):
    people = {"id": [1, 2], "home": [1, 1], "gross": [0, 5]}
    with pytest.raises(InputError, match="no finite value"):
        simulated(tmp_path, people, "household_rank(1 / income)")
