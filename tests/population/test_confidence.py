"""A bound on revenue with a margin of sampling error."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq, minimize_scalar

from taxsolver_cli import api
from taxsolver_cli.errors import InputError
from tests.support import schedule, write_code, write_reform

Z95 = 1.6448536269514722
FLAT = {"tax": schedule({0: {"min": 0, "max": 0.9}})}
LOWEST = [{"minimize": "max_loss"}]


def sample(count, seed=0):
    random = np.random.default_rng(seed)
    gross = random.uniform(10_000, 70_000, count)
    return pd.DataFrame(
        {"gross": gross, "paid": gross * random.uniform(0.2, 0.4, count), "w": random.uniform(1, 3, count)}
    )


def spec(folder, people, bound, data=None, rules=FLAT, objectives=LOWEST, **guarantees):
    write_code(folder, people, {}, {"weight": "w", "tax": "paid", **(data or {})})
    budget = {"kind": "revenue", "confidence": 0.95, **bound}
    return write_reform(folder, rules=rules, guarantees={"budget": budget, **guarantees}, objectives=objectives)


def lower_end(people, tax, times=1.0):
    parts = people.w * (tax - times * people.paid)
    return parts.sum() - Z95 * parts.std() * np.sqrt(len(parts))


def rate_of(result):
    return result["rules"]["tax"]["brackets"][0]["rate"]


@pytest.mark.parametrize(
    ("bound", "times", "amount"), [({"min_change": 0.02}, 1.02, 0), ({"min_change_amount": 5e4}, 1, 5e4)]
)
def test_the_lowest_rate_is_found_proved_and_priced(tmp_path, bound, times, amount):
    path, [(key, asked)] = spec(tmp_path, people := sample(80), bound), bound.items()
    result = api.reform(path, out=tmp_path / "run", report=False)
    rate = brentq(lambda rate: lower_end(people, rate * people.gross, times) - amount, 0, 0.9)
    assert (rate_of(result), result["proof"]["kind"]) == (pytest.approx(rate, rel=1e-7), "dual")
    assert api.verify(tmp_path / "run").faults == []
    side, step = result["guarantees"]["budget"]["bounds"][key], 1e-4 * asked
    assert (side["binding"], side["achieved"]) == (True, pytest.approx(asked))
    eased = api.reform(path, overrides=[f"guarantees.budget.{key}={asked - step}"])
    slope = (eased["objectives"][0]["value"] - result["objectives"][0]["value"]) / step
    assert side["price"] == pytest.approx(slope * (1 if amount else 0.01), rel=1e-2)


@pytest.mark.parametrize("is_nonlinear", [False, True])
def test_the_optimum_on_the_curved_part(tmp_path, is_nonlinear):
    """Nothing but the margin limits the mean gain, so the best law is the one whose revenue is the surest."""
    people, basic = sample(80), {"min": -9_000, "max": 9_000}
    rules = FLAT | {"basic": {"kind": "benefit", "amount": basic}}
    if is_nonlinear:
        bracket = {"threshold": {"min": 0, "max": 9_000}, "rate": {"min": 0, "max": 0.9}}
        rules = {"tax": {"kind": "brackets", "input": "income", "brackets": [bracket]}}
        people["paid"] -= 1_500
    path = spec(tmp_path, people, {"min_change": 0}, rules=rules, objectives=[{"maximize": "welfare", "weights": 1}])
    result = api.reform(path, out=tmp_path / "run", report=False)

    def mean_loss(rate):
        benefit = brentq(lambda b: lower_end(people, rate * people.gross - b), -1e5, 1e5)
        return np.average(rate * people.gross - benefit - people.paid, weights=people.w)

    best = minimize_scalar(mean_loss, bounds=(0.2, 0.4)).fun
    assert (result.status, result["objectives"][0]["value"]) == (
        "optimal",
        pytest.approx(-best, rel=2e-3 if is_nonlinear else 1e-5),
    )
    assert api.verify(tmp_path / "run").faults == []


def test_a_conflict_that_only_the_margin_causes(tmp_path):
    people = sample(80)
    cap = {"kind": "net_income", "min": "0.69 * income"}
    path = spec(tmp_path, people, {"min_change": 0}, cap=cap)
    assert api.reform(path, overrides=["guarantees.budget.confidence=null"]).status == "optimal"
    conflict = api.reform(path, out=tmp_path / "run", report=False)["conflict"]
    assert "with 95% confidence" in conflict["sides"][0]["text"]
    nearest = brentq(lambda change: lower_end(people, 0.31 * people.gross, 1 + change), -1, 1)
    assert conflict["concessions"]["budget"]["min_change"] == pytest.approx(nearest, abs=1.1e-5)
    assert api.verify(tmp_path / "run").faults == []


def test_score_holds_both_sides_to_the_margin(tmp_path):
    people, rules = sample(80), {"tax": schedule({0: 0.3})}
    change = (people.w * (0.3 * people.gross - people.paid)).sum()
    margin = change - lower_end(people, 0.3 * people.gross)
    bounds = {"min_change_amount": float(change - 0.9 * margin), "max_change_amount": float(change + 1.1 * margin)}
    result = api.score(spec(tmp_path, people, bounds, rules=rules))
    assert result["broken"] == {
        "budget": {"min_change_amount": {"excess": pytest.approx(margin / 10), "unit": "money"}}
    }
    assert result["guarantees"]["budget"]["bounds"]["max_change_amount"]["margin"] == pytest.approx(margin)
    assert api.score(spec(tmp_path, people, bounds, {"census": True}, rules)).status == "scored"


def test_the_margin_follows_replicate_weights(tmp_path):
    people, factors = sample(50), np.random.default_rng(1).normal(1, 0.7, (8, 50))
    people = people.assign(**{f"r{r}": people.w * factor for r, factor in enumerate(factors)})
    data = {"replicate_weights": {"columns": "r*", "formula": "successive_difference"}}
    rate = rate_of(api.reform(spec(tmp_path, people, {"min_change": 0}, data)))
    parts = (people.w * (rate * people.gross - people.paid)).to_numpy()
    assert parts.sum() == pytest.approx(Z95 * np.sqrt(4 / 8 * (((factors - 1) @ parts) ** 2).sum()))


def test_coverage_over_fresh_samples(tmp_path):
    """The population pays 30% on average, so a law keeps its revenue just where the rate is 30% or more."""
    path = spec(tmp_path, sample(10), {"min_change": 0, "confidence": 0.8})
    kept = [rate_of(api.reform(path, sample(150, seed), report=False)) >= 0.3 for seed in range(160)]
    # Three standard errors either side of 80%. Without the margin it would be 50%.
    assert 0.705 <= np.mean(kept) <= 0.895


def test_one_household_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"reform.yaml:\d+.*one household gives no sampling error"):
        api.reform(spec(tmp_path, sample(1), {"min_change": 0}))
