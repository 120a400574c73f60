"""Grids with `max_brackets`, searched by intervals, and rules that are searched apart."""

import gzip
import json

import pytest

from taxsolver_cli.compiler.grids import FIRST_QUESTION
from taxsolver_cli.solve.intervals import search, tree
from tests.certify.forgery import Forger
from tests.solve.thresholds import MOST_REVENUE, People, among, grid

STEPS = list(range(0, 33_000, 3_000))
SIMPLEST = [{"minimize": "complexity"}, *MOST_REVENUE]


@pytest.fixture(autouse=True)
def every_grid_is_fine(monkeypatch):
    """Brute force can only afford grids on which the binaries would be used."""
    for name in ("FEWEST_THRESHOLDS", "THRESHOLDS_PER_CHANGE"):
        monkeypatch.setattr(search, name, 0)
    monkeypatch.setattr(tree, "SPARE_THRESHOLDS", 3)


def proof_of(folder):
    return json.loads(gzip.decompress((folder / "run" / "proof.json.gz").read_bytes()))


def questions(stored_tree):
    return [node for node in stored_tree["nodes"] if node >= FIRST_QUESTION]


@pytest.mark.parametrize(("seed", "ascending", "gain"), [(2, True, None), (1, False, None), (2, False, 0.03)])
def test_the_best_thresholds_equal_brute_force(tmp_path, seed, ascending, gain):
    people = People(seed)
    result = people.reform(tmp_path, {"tax": grid(STEPS, max_brackets=3, ascending=ascending)}, gain=gain)
    best = people.most_revenue(among(STEPS, 2), gain=gain, ascending=ascending)
    assert (result["status"], result["revenue"]["reform"]) == ("optimal", pytest.approx(best, rel=1e-7))
    assert questions(proof_of(tmp_path)["trees"][0])


def test_thresholds_keep_their_distance(tmp_path):
    people = People(1)
    result = people.reform(tmp_path, {"tax": grid(STEPS, max_brackets=3, min_gap=3)})
    apart = [c for c in among(STEPS, 2) + among(STEPS, 1) if min(c[1], c[-1] - c[-2]) > 9_000]
    best = people.most_revenue(apart)
    assert best < people.most_revenue(among(STEPS, 2))
    assert result["revenue"]["reform"] == pytest.approx(best, rel=1e-7)


def test_complexity_after_revenue_uses_the_slack_to_drop_a_bracket(tmp_path):
    people = People()
    flat, two, three = (people.most_revenue(among(STEPS, changes), ascending=True) for changes in (0, 1, 2))
    objectives = [{"minimize": "revenue_loss", "slack_amount": three - (flat + two) / 2}, {"minimize": "complexity"}]
    result = people.reform(tmp_path, {"tax": grid(STEPS, max_brackets=3, ascending=True)}, objectives=objectives)
    assert (result["status"], result["complexity"]["reform"]) == ("optimal", 2)
    assert (flat + two) / 2 - 0.01 <= result["revenue"]["reform"] <= two + 0.01


def test_a_conflict_names_the_limit_and_its_way_out_is_the_most_revenue(tmp_path):
    people = People()
    best, today = people.most_revenue(among(STEPS, 1)), people.weight @ people.tax
    more = {"more": {"kind": "revenue", "min_change": best / today - 1 + 0.002}}
    result = people.reform(tmp_path, {"tax": grid(STEPS, max_brackets=2)}, guarantees=more)
    assert result["status"] == "infeasible"
    assert result["conflict"]["concessions"]["more"]["min_change"] == pytest.approx(best / today - 1, abs=1e-4)
    assert "max_brackets" in str(result["conflict"])


def test_rounding_and_prices_follow(tmp_path):
    people, rules = People(), {"tax": grid(STEPS, max_brackets=2, ascending=True)}
    result = people.reform(tmp_path, rules, rounding={"rate": 0.01})
    less, more = (people.most_revenue(among(STEPS, 1), loss, ascending=True) for loss in (0.03, 0.03001))
    assert result["status"] == "optimal" and 0.9 * less < result["revenue"]["reform"] <= less
    assert result["guarantees"]["band"]["bounds"]["min_change"]["price"] == pytest.approx((less - more) * 1e3, rel=1e-3)


def test_forged_intervals_fail(tmp_path):
    People(1).reform(tmp_path, {"tax": grid(STEPS, max_brackets=3, ascending=True)})
    edits = {
        "outside their intervals": lambda nodes: nodes.__setitem__(0, FIRST_QUESTION),
        "not an open binary": lambda nodes: nodes.__setitem__(0, FIRST_QUESTION + 2 * len(STEPS)),
        "uncovered": lambda nodes: nodes.pop(),
        "the proof gives": lambda nodes: nodes.__setitem__(slice(None), [min(nodes)]),
    }
    for number, (fault, edit) in enumerate(edits.items()):
        forger = Forger(tmp_path / "run", tmp_path / str(number))
        with forger.proof() as proof:
            edit(proof["trees"][0]["nodes"])
        assert fault in forger.faults()


def two_regions(**rest):
    return {side: grid(STEPS, applies_to=side, ascending=True, **rest) for side in ("north", "south")}


def by_region(people, changes, **rest):
    return [people.most_revenue(among(STEPS, changes), ascending=True, among=people.north == n, **rest) for n in (1, 0)]


def test_grids_for_different_people_are_searched_apart(tmp_path):
    people = People()
    result = people.reform(tmp_path, two_regions(max_brackets=2))
    assert result["revenue"]["reform"] == pytest.approx(sum(by_region(people, 1)), rel=1e-7)
    assert [bool(questions(lemma["tree"])) for lemma in proof_of(tmp_path)["lemmas"]] == [True, True]


def test_a_budget_that_binds_ties_the_parts_together(tmp_path):
    people = People()
    (north_1, south_1), (north_2, south_2) = by_region(people, 0), by_region(people, 1)
    best = max(north_1 + south_2, north_2 + south_1)
    budget = {"budget": {"kind": "revenue", "min_change": (best - 1) / (people.weight @ people.tax) - 1}}
    rules = two_regions()
    result = people.reform(tmp_path, rules, guarantees=budget, objectives=SIMPLEST)
    assert (result["status"], result["complexity"]["reform"]) == ("optimal", 3)
    assert result["revenue"]["reform"] == pytest.approx(best, rel=1e-7)


def test_forged_lemmas_fail(tmp_path):
    People().reform(tmp_path, two_regions(), gain=0.05, objectives=SIMPLEST)
    edits = {
        "do not prove its bound": lambda lemmas: lemmas[0].update(least=lemmas[0]["least"] + 1),
        "does not yield": lambda lemmas: lemmas.pop(),
        "leans on": lambda lemmas: lemmas[-1].update(stage=0),
        "two lemmas": lambda lemmas: lemmas.append(lemmas[0]),
        "did not reach": lambda lemmas: lemmas[0].update(stage=2),
    }
    for number, (fault, edit) in enumerate(edits.items()):
        forger = Forger(tmp_path / "run", tmp_path / str(number))
        with forger.proof() as proof:
            edit(proof["lemmas"])
        assert fault in forger.faults()
