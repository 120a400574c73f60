"""Open thresholds, bounded by knots."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from taxsolver_cli.compiler.nonlinear import knots as knots_module
from taxsolver_cli.compiler.nonlinear.knots import Knots, RunningSums, Shares
from taxsolver_cli.compiler.nonlinear.region import Region
from taxsolver_cli.compiler.program import Program
from taxsolver_cli.law.symbolic.hinges import Entries, Hinge
from taxsolver_cli.solve.nonlinear.thresholds import ThresholdTree
from tests.certify.forgery import Forger
from tests.solve.thresholds import RATE, People, rising

FIRST, SECOND = range(2_000, 20_001, 3_000), range(8_000, 32_001, 4_000)
TIGHT = {"gap": 1e-6}


@pytest.fixture
def trees(monkeypatch):
    """The searches by knots. Few knots make even these short ranges need splits."""
    found, run = [], ThresholdTree.run
    monkeypatch.setattr(knots_module, "KNOTS", 3)
    monkeypatch.setattr(ThresholdTree, "run", lambda tree, starts: found.append(tree) or run(tree, starts))
    return found


def movable(*ranges, **rest):
    thresholds = [0, *({"min": own[0], "max": own[-1], "step": own.step} for own in ranges)]
    brackets = [{"threshold": threshold, "rate": RATE} for threshold in thresholds]
    return {"kind": "brackets", "input": "income", "brackets": brackets, **rest}


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sampled_from([None, 0.5, 10.0]), st.sampled_from([-1.0, 1.0]))
def test_the_true_shares_bound_every_record_and_total(seed, step, sign):
    random, program = np.random.default_rng(seed), Program()
    program.variable("threshold", 0, 100)
    program.variable("slope", -1, 1)
    inputs, factors = np.sort(random.uniform(-10, 110, 50).round(random.integers(2))), random.normal(size=50)
    hinge = Hinge(0, frozenset({(1, 1.0)}), Entries(np.arange(50), inputs, factors))
    shares = Shares(Region(program, {}, np.zeros(2)), hinge, ())
    low, high = np.sort(random.integers(0, 11, 2)) * 10.0
    threshold, slope = random.uniform(low, high), random.uniform(-1, 1)
    threshold = round(threshold / step) * step if step else threshold
    knots, x = Knots(shares, low, high, step), np.zeros(len(program.variables))
    places, count = np.unique(knots.at), len(np.unique(knots.at))
    weights = [np.interp(threshold, places, unit) for unit in np.eye(count)]
    x[shares.columns[np.sign(slope)][:count]] = abs(slope) * np.array(weights)
    true, kindest = sign * factors * slope * np.maximum(inputs - threshold, 0), sign * knots.worst(x, sign)
    assert (kindest <= true + 1e-9).all()
    assert (kindest >= true - np.abs(factors) * (0 if knots.is_exact else (high - low) / (count - 1)) - 1e-9).all()
    total = knots.lower_bound(RunningSums(inputs, sign * factors), 0.0)(x)
    assert total == pytest.approx(kindest.sum(), abs=1e-8)


@pytest.mark.parametrize(("seed", "ascending", "gain"), [(2, True, None), (1, False, None), (0, False, 0.04)])
def test_the_best_thresholds_equal_brute_force(tmp_path, trees, seed, ascending, gain):
    people = People(seed)
    result = people.reform(tmp_path, {"tax": movable(FIRST, SECOND, ascending=ascending)}, gain=gain, solver=TIGHT)
    best = people.most_revenue(rising(FIRST, SECOND), gain=gain, ascending=ascending)
    assert (result["status"], result["revenue"]["reform"]) == ("optimal", pytest.approx(best, rel=1e-6))
    assert trees[0].nodes > 1


def test_two_schedules_under_a_cap_on_marginal_rates(tmp_path, trees):
    people, cap = People(), {"cap": {"kind": "marginal_rate", "max": 0.3}}
    rules = {side: movable(FIRST, applies_to=side, ascending=True) for side in ("north", "south")}
    result = people.reform(tmp_path, rules, guarantees=cap, solver=TIGHT)
    best = [people.most_revenue(rising(FIRST), ascending=True, among=people.north == n, top=0.3) for n in (0, 1)]
    assert (result["status"], result["revenue"]["reform"]) == ("optimal", pytest.approx(sum(best), rel=1e-6))
    assert trees


def test_a_threshold_without_steps_is_no_worse_than_any_that_is_tried(tmp_path):
    people, rule = People(1), movable(FIRST, ascending=True)
    del rule["brackets"][1]["threshold"]["step"]
    result = people.reform(tmp_path, {"tax": rule}, solver=TIGHT)
    best = people.most_revenue(rising(range(2_000, 20_001, 500)), ascending=True)
    assert result["status"] == "optimal" and best * (1 - 1e-6) <= result["revenue"]["reform"] <= best * 1.01


def test_the_way_out_of_a_conflict_is_the_most_revenue(tmp_path, trees):
    people = People()
    share = people.most_revenue(rising(FIRST), ascending=True) / (people.weight @ people.tax) - 1
    more = {"more": {"kind": "revenue", "min_change": share + 0.01}}
    result = people.reform(tmp_path, {"tax": movable(FIRST, ascending=True)}, guarantees=more)
    assert result["status"] == "infeasible" and trees
    assert result["conflict"]["concessions"]["more"]["min_change"] == pytest.approx(share, abs=1e-4)


def test_rates_are_rounded(tmp_path):
    people = People()
    result = people.reform(tmp_path, {"tax": movable(FIRST, ascending=True)}, rounding={"rate": 0.01})
    cents, ceiling = np.arange(1, 51) / 100, people.tax + 0.03 * (people.income - people.tax)
    pairs = np.array([(a, b) for a in cents for b in cents if a <= b]).T
    taxes = np.hstack([people.matrix(thresholds) @ pairs for thresholds in rising(FIRST)])
    best = (people.weight @ taxes)[(taxes <= ceiling[:, None]).all(axis=0)].max()
    assert (result["status"], result["revenue"]["reform"]) == ("optimal", pytest.approx(best, rel=1e-3))


def test_multipliers_do_not_carry_over_to_a_wider_interval(tmp_path, trees):
    People(2).reform(tmp_path, {"tax": movable(FIRST, SECOND, ascending=True)}, solver=TIGHT)
    forger = Forger(tmp_path / "run", tmp_path / "forged")
    with forger.proof() as proof:
        proof["boxes"][0] = proof["boxes"][0][-1:]
    assert forger.faults()
