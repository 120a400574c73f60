from hypothesis import given, settings
from hypothesis import strategies as st

from tests.compiler.cases import random_design


@settings(max_examples=20)
@given(seed=st.integers(0, 10**6))
def test_the_optimum_is_the_best_of_all_activations(tmp_path_factory, seed):
    random_design(seed).agrees_with_brute_force(tmp_path_factory.mktemp("design"))


def test_a_huge_range_lets_nothing_through_a_rule_that_is_off(tmp_path):
    assert "basic" not in random_design(29).agrees_with_brute_force(tmp_path)["rules"]
