"""Standard errors against a plain bootstrap and against the replicate formulas, both written out here."""

import json

import numpy as np
import pandas as pd
import pytest

from taxsolver_cli import api
from taxsolver_cli.errors import InputError
from tests.support import schedule, taxsolve, write_code, write_reform

DRAFT = {
    "tax": schedule({0: 0.22, 50_000: 0.45}),
    "child": {"kind": "benefit", "level": "household", "per": "children", "amount": 1_500},
}


def survey(households, seed=1):
    random = np.random.default_rng(seed)
    home = np.repeat(np.arange(households), random.integers(1, 4, households))
    per_home = {"w": random.uniform(50, 400, households), "children": random.poisson(0.8, households)}
    people = {"home": home, "gross": random.lognormal(10, 0.6, len(home)).round()}
    return pd.DataFrame(people | {name: values[home] for name, values in per_home.items()})


def score(folder, people, data=None, code=None, **options):
    data = {"household_id": "home", "weight": "w", **(data or {})}
    write_code(folder, people, {"tax": schedule({8_000: 0.3})}, data, **(code or {}))
    return api.score(write_reform(folder, rules=DRAFT), **options)


def figures(before, after, size, weight, by_person):
    """The change in revenue, the Gini before and its change, the same for poverty, and ten mean changes."""
    scale, counted = (np.sqrt(size), weight * size) if by_person else (1, weight)

    def gini(net):
        order = np.argsort(net / scale)
        held, share = np.cumsum((net / scale * counted)[order]), counted[order] / counted.sum()
        return 1 - share @ (held + np.r_[0, held[:-1]]) / held[-1]

    order = np.argsort(before / np.sqrt(size))
    persons = np.cumsum((weight * size)[order])
    line = 0.6 * (before / np.sqrt(size))[order][np.searchsorted(persons, persons[-1] / 2)]
    poor = [np.average(net / np.sqrt(size) < line, weights=weight * size) for net in (before, after)]
    order = np.argsort(before / scale)
    decile = ((np.cumsum(counted[order]) - counted[order] / 2) / counted.sum() * 10).astype(int)
    means = np.bincount(decile, (weight * (after - before))[order]) / np.bincount(decile, weight[order])
    return [weight @ (before - after), gini(before), gini(after) - gini(before), poor[0], poor[1] - poor[0], *means]


def reported(result):
    gini, poverty = (result["distribution"][name] for name in ("gini", "poverty_rate"))
    pairs = [entry[key] for entry in (gini, poverty) for key in ("current_standard_error", "standard_error")]
    return [result["revenue"]["standard_error"], *pairs, *result["distribution"]["standard_error_by_decile"]]


@pytest.mark.parametrize("by_person", [False, True])
def test_they_agree_with_a_plain_bootstrap(tmp_path, by_person):
    people = survey(3_000)
    result = score(tmp_path, people, code={"distribution": {"equivalence": "square_root"}} if by_person else {})
    homes, random = result.households, np.random.default_rng(2)
    columns = np.array([homes.net_current, homes.net_reform, people.groupby("home").size(), homes.weight])
    draws = [figures(*columns[:, random.integers(0, 3_000, 3_000)], by_person) for _ in range(500)]
    assert reported(result) == pytest.approx(np.std(draws, axis=0), rel=0.13)


def with_replicates(people, factors):
    return people.assign(**{f"W{r + 1}": people.w * factor[people.home] for r, factor in enumerate(factors)})


@pytest.mark.parametrize(
    ("formula", "scale"),
    [
        ({"formula": "successive_difference"}, 4 / 12),
        ({"formula": "jackknife"}, 11 / 12),
        ({"formula": "paired_jackknife"}, 1),
        ({"formula": "bootstrap"}, 1 / 12),
        ({"formula": "brr"}, 1 / 12),
        ({"formula": "fay", "fay": 0.3}, 1 / 12 / 0.49),
        ({"scale": 0.37}, 0.37),
    ],
)
def test_replicate_weights_follow_their_formula_even_when_negative(tmp_path, formula, scale):
    factors = np.random.default_rng(3).normal(1, 0.8, (12, 60))
    assert (factors < 0).any()
    people = with_replicates(survey(60), factors).sample(frac=1, random_state=1)
    result = score(tmp_path, people, {"replicate_weights": {"columns": "w*", **formula}})
    homes = result.households.sort_values("household_id")
    parts = (homes.weight * (homes.tax_reform - homes.tax_current)).to_numpy()
    assert result["revenue"]["standard_error"] == pytest.approx(np.sqrt(scale * (((factors - 1) @ parts) ** 2).sum()))


def test_a_full_jackknife_gives_the_errors_by_household(tmp_path):
    people = survey(150)
    factors = people.join(pd.DataFrame({f"f{r}": 100 * (people.home != r) * 150 / 149 for r in range(150)}))
    stated = {"columns": "f*", "formula": "jackknife", "times_weight": True, "unit": 0.01}
    result = score(tmp_path, factors, {"replicate_weights": stated}, out=tmp_path / "run")
    assert api.verify(tmp_path / "run").faults == []
    assert api.simulate(tmp_path / "run/schedule.yaml")["data"]["sampling"] == "replicate_weights"
    assert reported(result) == pytest.approx(reported(score(tmp_path, people)))


def test_households_that_where_leaves_out_count_as_zeros(tmp_path):
    people = survey(200)
    homes = score(tmp_path, people).households
    parts = homes.weight * (homes.tax_reform - homes.tax_current) * (people.groupby("home").children.first() > 0)
    result = score(tmp_path, people, {"where": "children > 0"})
    assert result["revenue"]["standard_error"] == pytest.approx(parts.std() * np.sqrt(200))


def test_a_census_has_none_and_one_household_gives_none(tmp_path):
    assert reported(score(tmp_path, survey(200), {"census": True})) == [0] * 15
    assert reported(score(tmp_path, survey(1))) == [None] * 15


def test_reruns_agree_and_verify_recomputes_them(tmp_path):
    people, out = survey(300), tmp_path / "run"
    shuffled = reported(score(tmp_path, people.sample(frac=1, random_state=0)))
    assert reported(score(tmp_path, people, out=out)) == shuffled
    content = json.loads((out / "result.json").read_text())
    content["distribution"]["gini"]["standard_error"] /= 2
    (out / "result.json").write_text(json.dumps(content))
    assert "gini.standard_error" in taxsolve("verify", out).output


@pytest.mark.parametrize(
    ("stated", "edit", "message"),
    [
        ({"columns": "rep*"}, None, r"code.yaml:\d+.*no column of .* matches 'rep\*'"),
        ({"columns": ["W1"]}, None, "one replicate gives no variance"),
        ({"columns": ["W1", "W*"]}, None, "'W1' is named twice"),
        ({"columns": "W*", "unit": 100}, None, "add up to 100 times the full weights"),
        ({"columns": "W*"}, lambda p: p.W2 + p.gross / 1e5, "column 'W2' differ within"),
        ({"columns": "W*"}, lambda p: p.W2.where(p.home > 0), "'W2'"),
    ],
)
def test_faulty_replicates_are_refused(tmp_path, stated, edit, message):
    people = with_replicates(survey(20), np.ones((3, 20)))
    with pytest.raises(InputError, match=message):
        score(tmp_path, people.assign(W2=edit or people.W2), {"replicate_weights": stated | {"formula": "brr"}})
