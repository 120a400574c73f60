"""The distribution statistics against PolicyEngine's microdf, on one row per person. `make interop` runs this."""

import numpy as np
import pandas as pd
import pytest

from tests.support import read_result, schedule, taxsolve, write_code, write_reform

pytestmark = pytest.mark.slow


def survey(households=5_000):
    random = np.random.default_rng(15)
    size = random.integers(1, 6, households)
    people = pd.DataFrame({"hh": np.repeat(np.arange(households), size)})
    is_adult = people.groupby("hh").cumcount() < np.repeat(random.integers(1, 3, households), size)
    people["age"] = np.where(is_adult, random.integers(18, 90, len(people)), random.integers(0, 18, len(people)))
    people["gross"] = is_adult * random.lognormal(10, 0.8, len(people))
    return people.assign(w=np.repeat(random.uniform(200, 900, households), size))


def test_the_official_statistics_agree(tmp_path):
    microdf = pytest.importorskip("microdf")
    people = survey()
    block = {"equivalence": "modified_oecd", "age": "age", "poverty_among": {"children": "age < 18"}}
    write_code(tmp_path, people, {"tax": schedule({0: 0.2})}, {"household_id": "hh", "weight": "w"}, distribution=block)
    rules = {"tax": schedule({0: 0.3}), "grant": {"kind": "benefit", "amount": 2_000}}
    assert taxsolve("reform", write_reform(tmp_path, rules=rules), "--out", tmp_path / "run").exit_code == 0
    found = read_result(tmp_path / "run")["distribution"]

    def by_household(values):
        return values.groupby(people["hh"]).transform("sum")

    scale = 0.5 + by_household(0.3 + 0.2 * (people["age"] >= 14))
    net = {"current": by_household(0.8 * people["gross"]), "reform": by_household(0.7 * people["gross"] + 2_000)}
    today = microdf.MicroSeries(net["current"] / scale, weights=people["w"])
    line = 0.6 * today.median()
    assert found["poverty_line"] == pytest.approx(line, rel=1e-9)
    for state, income in net.items():
        assert found["gini"][state] == pytest.approx(microdf.MicroSeries(income / scale, weights=people["w"]).gini())
        frame = pd.DataFrame({"income": income / scale, "line": line})
        for rate, rows in (
            (found["poverty_rate"], people.index),
            (found["poverty_among"]["children"], people["age"] < 18),
        ):
            persons = microdf.MicroDataFrame(frame.loc[rows], weights=people["w"].loc[rows])
            assert rate[state] == pytest.approx(persons.poverty_rate("income", "line"))
    # microdf puts a household on a boundary wholly on one side, which moves a decile's mean a little.
    first = ~people["hh"].duplicated()
    change = microdf.MicroSeries((net["reform"] - net["current"])[first], weights=people["w"][first])
    means = change.groupby(np.asarray(today.decile_rank())[first]).mean()
    assert found["mean_change_by_decile"] == pytest.approx(list(means), abs=15)
