"""Packed matrices and work in parts are for millions of records. On a few, they are held against dense arrays."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from taxsolver_cli import parallel
from taxsolver_cli.law import packed_affine, statistics
from taxsolver_cli.law.packed_affine import Packer, common_values

quick = settings(derandomize=True, max_examples=50, deadline=None)
ENTRIES = st.sampled_from([0.0, 0.0, 1.0, 1.0, -1.0, 10_000.0, 0.1]) | st.floats(-1e6, 1e6).map(lambda x: round(x, 6))
# The last column is the offset.
TABLES = arrays(float, st.tuples(st.integers(1, 40), st.integers(2, 12)), elements=ENTRIES, fill=st.nothing())


def packed(table):
    """The common values come from the first rows alone, and the chunks differ in length."""
    packer = Packer([common_values(column[:5]) for column in table.T])
    for chunk in np.split(table, [at for at in (3, 20) if at < len(table)]):
        packer.add(packer.encode({at: column for at, column in enumerate(chunk.T) if column.any()}, len(chunk)))
    return packer.finish()


@quick
@given(TABLES)
def test_a_packed_matrix_is_the_same_matrix(table):
    matrix, offset, random = table[:, :-1], table[:, -1], np.random.default_rng(0)
    x, weights = random.normal(size=matrix.shape[1]), random.uniform(1, 2, len(table))
    some = random.integers(0, len(table), 6)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(parallel, "PART", 7)
        patch.setattr(packed_affine, "FEW_DISTINCT", 1.0)
        affine = packed(table)
        assert affine(x) == pytest.approx(matrix @ x + offset, abs=1e-7)
        assert affine.moved_by(x) == pytest.approx(matrix @ x, abs=1e-7)
        assert np.append(*affine.weighted(weights)) == pytest.approx(weights @ table, abs=1e-6)
        assert affine.steepest(weights).tolist() == (np.abs(matrix) / weights[:, None]).max(axis=0).tolist()
        assert affine.reached.tolist() == matrix.any(axis=0).tolist()
        assert {tuple(row) for row in table[affine.distinct()]} == {tuple(row) for row in table}
        # Proofs cite single rows, so these must agree to the last bit.
        chosen = affine.select(some)
        assert np.array_equal(np.c_[chosen.matrix.toarray(), chosen.offset], table[some])
        for record in some.tolist():
            columns, values, constant = affine.row(record)
            assert np.array_equal(columns, np.flatnonzero(matrix[record]))
            assert np.array_equal(np.r_[values, constant], np.r_[matrix[record, columns], offset[record]])
        assert np.array_equal(np.c_[affine.matrix.toarray(), affine.offset], table)


@quick
@given(st.lists(st.floats(allow_nan=False) | st.integers(-40, 40).map(lambda n: 1 + n * 2.0**-52), min_size=1))
def test_a_long_ranking_is_in_order_to_the_last_bit(values):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(statistics, "LONG_SORT", 1)
        patch.setattr(parallel, "PART", 3)
        ranking = statistics.Ranking(np.array(values), np.ones(len(values)))
    assert ranking.values.tolist() == sorted(values) and sorted(ranking.order) == list(range(len(values)))


@pytest.mark.parametrize("threads", [1, 3])
def test_threads_keep_the_order_and_raise_the_first_error(monkeypatch, threads):
    monkeypatch.setattr(parallel, "_threads", lambda: threads)
    assert list(parallel.in_order(int, map(str, range(50)))) == list(range(50))
    with pytest.raises(ValueError, match="first"):
        list(parallel.in_order(int, ["1", "2", "first", "second", "5"]))
