from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from taxsolver_cli.certify.exact import Checker, Flaw

NUMBER = st.floats(allow_nan=False, allow_infinity=False)
TERMS = st.dictionaries(st.integers(0, 2), NUMBER)


@settings(max_examples=100)
@given(TERMS, st.lists(st.tuples(TERMS, NUMBER, NUMBER.map(abs)), max_size=3), st.tuples(NUMBER, NUMBER).map(sorted))
def test_a_bound_is_the_least_value_over_the_corners_in_fractions(cost, rows, ends):
    def dot(terms, x):
        return sum(Fraction(value) * x[j] for j, value in terms.items())

    corners = [(Fraction(a), Fraction(b), c) for a in ends for b in ends for c in (0, 1)]
    least = min(dot(cost, x) + sum(Fraction(y) * (dot(a, x) - Fraction(b)) for a, b, y in rows) for x in corners)
    checker = Checker([(a, b) for a, b, _ in rows], [ends[0], ends[0], 0.0], [ends[1], ends[1], 1.0])
    leaf = range(len(rows)), [y for _, _, y in rows], False
    assert checker.least_cost(cost, [-1], [leaf], {2}) == least
    assert checker.least_cost(cost, [2, -1, -1], [leaf], {2}) == least


def test_no_rounding_decides_a_ray():
    """In floats 1 + 1e-20 is 1."""
    ray = [([0], [1.0], True)]
    assert Checker([({0: 1.0, 1: 1e-20}, 1.0)], [1.0, 1.0], [2.0, 2.0]).least_cost({}, [-1], ray, ()) is None
    with pytest.raises(Flaw, match="do not rule"):
        Checker([({0: 1.0, 1: 1e-20}, 1.0)], [1.0, 0.0], [2.0, 2.0]).least_cost({}, [-1], ray, ())


def test_each_leaf_holds_for_its_own_case_only():
    checker = Checker([({0: -1.0}, -0.25), ({0: 1.0}, 0.75)], [0.0], [1.0])
    rays = [([0], [1.0], True), ([1], [1.0], True)]
    assert checker.least_cost({}, [0, -1, -2], rays, {0}) is None
    with pytest.raises(Flaw, match="do not rule"):
        checker.least_cost({}, [0, -2, -1], rays, {0})


def test_a_leaf_is_added_up_once_however_often_it_is_cited(monkeypatch):
    calls, combine = [], Checker.combine
    monkeypatch.setattr(Checker, "combine", lambda *arguments: calls.append(1) or combine(*arguments))
    checker, leaves = Checker([], [0.0] * 2, [1.0] * 2), [([], [], False)] * 2
    assert checker.least_cost({}, [0, 1, -1, -2, 1, -1, -2], leaves, {0, 1}) == 0
    assert len(calls) == 2
