"""The arrays that stand in for pandas and Arrow's conversions, against those libraries."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from taxsolver_cli.arrays import factorize
from taxsolver_cli.data.arrow import as_mask, as_numbers, to_arrow
from taxsolver_cli.data.text_column import TextColumn
from taxsolver_cli.results.safe_csv import to_csv

quick = settings(derandomize=True, max_examples=60, deadline=None)
WORDS = st.sampled_from(["", "a", "b", "B", "é"])


@quick
@given(st.lists(st.sampled_from([-1.5, -0.0, 0.0, 2.0, 1e300])), st.booleans())
def test_values_are_numbered_as_pandas_numbers_them(values, sort):
    ours, theirs = factorize(np.array(values), sort), pd.factorize(np.array(values), sort)
    assert [part.tolist() for part in ours] == [part.tolist() for part in theirs]


@quick
@given(st.lists(st.booleans() | st.none()), st.integers(0, 12), st.integers(0, 12))
def test_truth_values_are_read_from_any_slice_of_any_chunk(flags, start, cut):
    array = pa.array(flags, pa.bool_())
    assert as_mask(pa.chunked_array([array[:cut], array[cut:]])[start:]).tolist() == list(map(bool, flags[start:]))


@pytest.mark.parametrize("kind", ["int8", "uint8", "int32", "uint64", "int64", "float16", "float32", "float64"])
def test_numbers_are_read_from_a_slice_with_or_without_nulls(kind):
    array = pa.array(np.array([1, 2, 0, 4, 127], kind), mask=np.array([0, 0, 1, 0, 0], bool))
    assert [as_numbers(part, np.nan).tolist() for part in (array[3:], array[1:2], array[5:])] == [[4, 127], [2], []]
    assert np.array_equal(as_numbers(array[1:4], np.nan), [2, np.nan, 4], equal_nan=True)


@quick
@given(st.lists(st.floats(), max_size=20))
def test_columns_are_written_as_pandas_writes_them(values):
    numbers = np.array(values)
    for column in (numbers, numbers[::2], numbers > 0, np.arange(len(values))):
        assert to_arrow(column).equals(pa.array(column, from_pandas=True))
    figures = {"name": np.array(['a,"b"'] * len(values), object), "value": numbers}
    assert to_csv(figures) == pd.DataFrame(figures).to_csv(index=False, lineterminator="\r\n").encode()


def text(words):
    return TextColumn.of(words, np.arange(len(words)))


def words_of(column):
    return [word if isinstance(word, str) else "" for word in np.asarray(column)]


@quick
@given(st.lists(st.tuples(WORDS, WORDS), min_size=1), WORDS.filter(bool))
def test_text_columns_behave_like_lists_of_words(pairs, word):
    ours, theirs = map(list, zip(*pairs, strict=True))
    assert text(ours).equals(text(theirs)).tolist() == [one == other != "" for one, other in pairs]
    assert text(ours).equals(word).tolist() == [one == word for one in ours]
    assert words_of(text(ours).filled(word)) == [one or word for one in ours]
    assert words_of(TextColumn.joined([text(ours), text(theirs)])) == ours + theirs
    assert text(ours)[1:].without_unused().categories == tuple(sorted(set(ours[1:]) - {""}))


@pytest.mark.parametrize("count", [127, 128, 129, 32_768])
def test_the_codes_are_wide_enough_for_any_number_of_words(count):
    words = [f"{number:05}" for number in range(count)]
    assert words_of(text([*words, ""]).filled("z")) == [*words, "z"]
