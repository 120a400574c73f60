"""The local search, which finds most reforms long before the bound catches up."""

import pytest

import taxsolver_cli
from tests.support import ROOT


def test_a_reform_that_spends_the_whole_budget_survives_being_written_to_twelve_digits():
    result = taxsolver_cli.reform(ROOT / "benchmarks" / "uk" / "all.yaml", overrides=["solver.effort=0.001"])
    # Differential evolution on a separate evaluator reaches 19,568 million: `make bench ONLY=evolution`.
    assert result["objectives"][0]["value"] == pytest.approx(19_568e6, rel=1e-4)
    assert result.status == "feasible"
