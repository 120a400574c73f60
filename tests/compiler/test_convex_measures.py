"""Mean changes, tax shares, the Gini and welfare, against a search over a grid of a rate and a grant.

The statistics here are written from their textbook definitions, on records repeated by their whole weights.
"""

import numpy as np
import pandas as pd
import pytest

import taxsolver_cli as api
from taxsolver_cli.certify.proofs import ProofChecker, read_proof
from taxsolver_cli.compiler.reform import compile_reform
from tests.support import read_result, schedule, taxsolve, write_code, write_reform

RATE, GRANT = (0.0, 0.9), (-4_000.0, 15_000.0)
RULES = {
    "tax": schedule({10_000: {"min": RATE[0], "max": RATE[1]}}),
    "grant": {"kind": "benefit", "amount": {"min": GRANT[0], "max": GRANT[1]}},
}
CHEAPEST = {"minimize": "revenue_loss"}


class Country:
    """Eight households with tied incomes and unequal weights and sizes. The grant may leave the poorest below zero."""

    def __init__(self, seed, lowest=2_000.0):
        random = np.random.default_rng(seed)
        self.gross = np.r_[lowest, 90_000, random.choice([9_000, 15_000, 30_000, 60_000], 6)]
        self.weight, self.size = random.integers(1, 4, 8), random.integers(1, 4, 8)
        self.today = self.gross - 0.25 * self.gross.clip(0)

    def write(self, folder, **content):
        people = {"gross": self.gross, "w": self.weight * 1.0, "n": self.size}
        write_code(folder, people, {"tax": schedule({0: 0.25})}, {"weight": "w"}, distribution={"persons": "n"})
        return write_reform(folder, **{"rules": RULES} | content)

    def solve(self, folder, *options, exit_code=0, **content):
        run = taxsolve("reform", self.write(folder, **content), "--out", folder / "run", "--no-report", *options)
        assert run.exit_code == exit_code, run.stdout + run.stderr
        return read_result(folder / "run")

    def figures(self, rate, grant):
        """One entry for each pair of a rate and a grant."""
        net = self.gross - np.outer(rate, (self.gross - 10_000).clip(0)) + np.asarray(grant)[:, None]
        tax, is_low = (self.gross - net) * self.weight, self.gross < 20_000
        persons = np.repeat(net / np.sqrt(self.size), self.weight * self.size, axis=1).clip(0)
        # Four slices for each unit of weight, so that a quarter of them is a whole number.
        changes = np.sort(np.repeat(net / self.today - 1, 4 * self.weight, axis=1), axis=1)
        with np.errstate(all="ignore"):
            return {
                "revenue_loss": (self.gross - self.today) @ self.weight - tax.sum(axis=1),
                "low": net @ (self.weight * is_low) / (self.today @ (self.weight * is_low)) - 1,
                "worst": changes[:, : self.weight.sum()].mean(axis=1),
                "share": np.where(tax.sum(axis=1) > 100, tax @ ~is_low / tax.sum(axis=1), np.nan),
                "gini": np.abs(persons[:, None] - persons[:, :, None]).mean(axis=(1, 2)) / (2 * persons.mean(axis=1)),
                0.5: np.where(net.min(axis=1) >= 0, np.sqrt(persons).mean(axis=1) ** 2, np.nan),
                1: np.exp(np.log(persons).mean(axis=1)),
                2: 1 / (1 / persons).mean(axis=1),
                "gain": (net - self.today) @ (self.weight / self.gross) / (self.weight / self.gross).sum(),
            }

    def assert_best(self, result, aim, allowed, sign=1):
        """The written reform is allowed and has the value claimed, and none on a coarse or a fine grid beats it."""
        brackets = result["rules"].get("tax", {}).get("brackets", [{"rate": 0}])
        rate, grant = brackets[-1]["rate"], result["rules"].get("grant", {}).get("amount", 0)
        own, value = self.figures([rate], [grant]), result["objectives"][0]["value"]
        assert result["status"] == "optimal" and allowed(own, 1e-6).all()
        assert own[aim][0] == pytest.approx(value, rel=1e-6, abs=1e-7)
        for reach in (1, 0.01):
            steps = np.linspace(-reach, reach, 41)
            rates, grants = np.meshgrid((rate + steps).clip(*RATE), (grant + 19_000 * steps).clip(*GRANT))
            others = self.figures(rates.ravel(), grants.ravel())
            rivals = sign * others[aim][allowed(others, 0.0)]
            assert np.nanmin(rivals, initial=np.inf) >= sign * value - 2e-6 * abs(value)


def budget(loss):
    return {"budget": {"kind": "revenue", "min_change_amount": -loss}}


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("guarantee", "allowed"),
    [
        ({"kind": "mean_change", "where": "income < 20_000", "min": 0.1}, lambda f, by: f["low"] >= 0.1 - by),
        ({"kind": "mean_change", "worst": 0.25, "min": -0.08}, lambda f, by: f["worst"] >= -0.08 - by),
        ({"kind": "tax_share", "where": "income >= 20_000", "min": "105%"}, lambda f, by: f["share"] >= 1.05 - by),
        ({"kind": "gini", "max": 0.21}, lambda f, by: f["gini"] <= 0.21 + by),
    ],
)
def test_guarantees_equal_brute_force(tmp_path, seed, guarantee, allowed):
    country = Country(seed)
    result = country.solve(tmp_path, guarantees={"g": guarantee}, objectives=[CHEAPEST])
    country.assert_best(result, "revenue_loss", allowed)
    assert result["guarantees"]["g"]["binding"]
    assert taxsolve("verify", tmp_path / "run").exit_code == 0


@pytest.mark.parametrize(("seed", "lowest", "loss"), [(0, 2_000, 0), (1, -3_000, -90_000), (2, -20_000, -190_000)])
def test_the_lowest_gini_with_a_free_total_and_negative_incomes(tmp_path, seed, lowest, loss):
    country = Country(seed, lowest)
    result = country.solve(tmp_path, guarantees=budget(loss), objectives=[{"minimize": "gini"}])
    country.assert_best(result, "gini", lambda f, by: f["revenue_loss"] <= loss + 1e4 * by)
    assert result["distribution"]["gini"]["reform"] == result["objectives"][0]["achieved"]
    assert taxsolve("verify", tmp_path / "run").exit_code == 0


@pytest.mark.parametrize("aim", [0.5, 1, 2, "gain"])
def test_welfare_equals_brute_force(tmp_path, aim):
    country = Country(3)
    objective = {"maximize": "welfare"} | ({"weights": "1 / income"} if aim == "gain" else {"aversion": aim})
    result = country.solve(tmp_path, guarantees=budget(0), objectives=[objective])
    country.assert_best(result, aim, lambda f, by: f["revenue_loss"] <= 1e4 * by, sign=-1)
    assert result["objectives"][0]["bound"] >= result["objectives"][0]["value"]
    assert result["guarantees"]["budget"]["bounds"]["min_change_amount"]["price"] > 0
    assert taxsolve("verify", tmp_path / "run").exit_code == 0


@pytest.mark.parametrize(
    ("first", "aim", "slack"), [({"minimize": "gini"}, "gini", 0.05), ({"maximize": "welfare", "aversion": 1}, 1, -900)]
)
def test_slack_is_spent_on_the_worse_side_and_rounding_is_a_cost(tmp_path, first, aim, slack):
    objectives = [first | {"slack": abs(slack)}, CHEAPEST]
    content = {"guarantees": budget(0), "objectives": objectives, "rounding": {"rate": 0.0001, "amount": 1}}
    result = Country(0).solve(tmp_path, **content)
    entry, rounding = result["objectives"][0], result["rounding"]
    assert entry["achieved"] - entry["value"] == pytest.approx(slack, rel=0.01)
    assert rounding["above_bound"] == pytest.approx(abs(slack), rel=0.01)
    assert taxsolve("verify", tmp_path / "run").exit_code == 0


@pytest.mark.parametrize(
    ("guarantee", "key", "eased", "objective"),
    [
        ({"kind": "gini"}, "max", (0.21, 0.2101), CHEAPEST),
        ({"kind": "tax_share", "where": "income >= 20_000"}, "min", ("105%", "104.99%"), CHEAPEST),
        ({"kind": "mean_change", "worst": 0.25}, "min", (-0.08, -0.0801), {"minimize": "gini"}),
    ],
)
def test_a_price_is_what_easing_the_bound_gains(tmp_path, guarantee, key, eased, objective):
    tight, loose = (
        Country(0).solve(tmp_path, guarantees={"g": guarantee | {key: bound}}, objectives=[objective])
        for bound in eased
    )
    gain = loose["objectives"][0]["value"] - tight["objectives"][0]["value"]
    assert gain < 0 and tight["guarantees"]["g"]["bounds"][key]["price"] == pytest.approx(100 * gain, rel=0.02)


@pytest.mark.parametrize(("key", "asked"), [("max", 0.01), ("max_change", -0.99)])
def test_the_way_out_of_a_conflict_is_the_lowest_gini(tmp_path, key, asked):
    country = Country(0)
    best = country.solve(tmp_path, guarantees=budget(0), objectives=[{"minimize": "gini"}])["distribution"]["gini"]
    result = country.solve(tmp_path, exit_code=3, guarantees=budget(0) | {"g": {"kind": "gini", key: asked}})
    least = best["reform"] if key == "max" else best["reform"] / best["current"] - 1
    assert result["conflict"]["concessions"]["g"][key] == pytest.approx(least, abs=2e-5)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ({"guarantees": {"g": {"kind": "gini", "min": 0.2}}}, "not convex"),
        ({"guarantees": {"g": {"kind": "mean_change", "worst": 0.1, "max": 0.2}}}, "not convex"),
        ({"guarantees": {"g": {"kind": "mean_change", "where": "income < 0", "min": 0}}}, "no positive net income"),
        ({"objectives": [{"minimize": {"gini": 1, "revenue_loss": 1}}]}, "is a ratio"),
        ({"objectives": [{"minimize": "welfare"}]}, "maximize: welfare"),
        ({"objectives": [{"maximize": "welfare"}]}, "either `aversion` or `weights`"),
        ({"objectives": [{"maximize": "welfare", "aversion": 1}]}, "welfare is undefined"),
        ({"objectives": [{"maximize": "welfare", "weights": "income"}]}, "negative for some households"),
    ],
)
def test_what_is_undefined_or_not_convex_is_refused(tmp_path, content, words):
    refusal = taxsolve("check", Country(0, lowest=-20_000).write(tmp_path, **content))
    assert refusal.exit_code == 2 and "reform.yaml:" in refusal.stderr and words in " ".join(refusal.stderr.split())


def test_the_proof_of_a_gini_holds_for_no_higher_bound(tmp_path):
    spec = Country(0).write(tmp_path, guarantees=budget(0), objectives=[{"minimize": "gini"}])
    result = api.reform(spec)
    [entry], program = result["objectives"], compile_reform(result.study).program
    checker = ProofChecker(program, read_proof(result.files["proof.json.gz"]), [None])
    assert checker.proves_ratio(0, program.objectives[0], entry["bound"])
    assert not checker.proves_ratio(0, program.objectives[0], 1.0001 * entry["value"])


def test_a_scored_law_shows_each_measure(tmp_path):
    country, rules = Country(0), {"tax": schedule({10_000: 0.4}), "grant": {"kind": "benefit", "amount": 500}}
    guarantees = {
        "worst": {"kind": "mean_change", "worst": 0.25, "min": 0},
        "share": {"kind": "tax_share", "where": "income >= 20_000", "min": 0.5},
        "gini": {"kind": "gini", "max": 0.01},
    }
    objectives = [{"maximize": "welfare", "aversion": 2}]
    spec = country.write(tmp_path, rules=rules, guarantees=guarantees, objectives=objectives)
    assert taxsolve("score", spec, "--out", tmp_path / "run").exit_code == 3
    result, expected = read_result(tmp_path / "run"), country.figures([0.4], [500])
    for name, entry in result["guarantees"].items():
        assert next(iter(entry["bounds"].values()))["achieved"] == pytest.approx(expected[name][0])
    assert list(result["broken"]) == ["worst", "gini"] and not result["warnings"]
    assert result["objectives"][0]["achieved"] == pytest.approx(expected[2][0])


def test_a_sweep_prefers_more_welfare(tmp_path):
    spec = Country(0).write(tmp_path, guarantees=budget(0), objectives=[{"maximize": "welfare", "aversion": 1}])
    run = taxsolve("sweep", spec, "--vary", "rules.grant.amount.max=1000,2000", "--jobs", 1, "--out", tmp_path / "run")
    assert run.exit_code == 0, run.stderr
    table = pd.read_csv(tmp_path / "run" / "sweep.csv")
    assert table["objectives.0.value"].is_monotonic_increasing and table["pareto"].tolist() == [False, True]
    assert table["gini"][1] < table["gini"][0]
