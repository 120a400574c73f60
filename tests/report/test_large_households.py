"""Memory follows the pairs of members in a chunk, so chunks must be cut by pairs without changing any figure."""

from pathlib import Path

import numpy as np
import pytest

import taxsolver_cli
from taxsolver_cli.data import population

GROUPS = Path(__file__).parents[2] / "specs" / "paper" / "groups.reform.yaml"


def test_a_batch_ends_once_it_has_enough_pairs(monkeypatch):
    monkeypatch.setattr(population, "CHUNK_PAIRS", 10)
    # The households have 1, 9, 400, 4 and 4 pairs.
    assert population.batches(np.array([1, 3, 20, 2, 2])) == [slice(0, 2), slice(2, 3), slice(3, 5)]


def test_small_batches_give_the_same_report(monkeypatch):
    whole = taxsolver_cli.reform(GROUPS)
    monkeypatch.setattr(population, "CHUNK_PAIRS", 700)
    parts = taxsolver_cli.reform(GROUPS)
    assert parts.warnings == whole.warnings
    assert parts.summary["objectives"][0]["value"] == pytest.approx(whole.summary["objectives"][0]["value"])
    assert parts.files["tables/participation_rates.csv"] == whole.files["tables/participation_rates.csv"]
