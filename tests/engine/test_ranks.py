import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from brote.engine.ranks import FEWEST_VALUES, at_ranks


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.sampled_from([1, 2, 7, 500, 5000]), st.sampled_from([1, 3, 10**9]), st.floats(0, 1), st.booleans())
def test_ranks_are_those_of_a_sort_with_ties_gaps_and_infinities(length, distinct, missing, ordered):
    random = np.random.default_rng(length + distinct)
    values = random.integers(distinct, size=(2, FEWEST_VALUES // length, length)).astype(float)
    values[random.random(values.shape) < missing] = np.nan
    values[0, ::2][random.random(values[0, ::2].shape) < 0.2] = np.inf
    values[0, ::3, 0] = -np.inf
    truth, ranks = np.sort(values), random.integers(length, size=(*values.shape[:2], 6))
    found = at_ranks(truth.copy() if ordered else values, ranks)
    np.testing.assert_array_equal(found, np.take_along_axis(truth, ranks, -1))
