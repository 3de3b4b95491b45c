import itertools

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_allclose
from scipy.stats import spearmanr

from skfda_density._numerics import largest_rectangles, rank_moments


@settings(derandomize=True, deadline=None, max_examples=50)
@given(arrays(float, array_shapes(min_dims=2, max_dims=2, max_side=5), elements=st.integers(-9, 9)))
def test_the_largest_rectangle_is_the_best_of_all(gains):
    gains[0, 0] = 1
    rows, columns = (list(itertools.combinations(range(n + 1), 2)) for n in gains.shape)
    best = max(gains[a:b, c:d].sum() for a, b in rows for c, d in columns)
    top, bottom, left, right = largest_rectangles(gains[None])[0].astype(int)
    assert gains[top : bottom + 1, left : right + 1].sum() == best


def test_the_first_rank_moment_is_spearmans_correlation_with_ties():
    rng = np.random.default_rng(0)
    x = rng.integers(6, size=200)
    y = x // 2 + rng.integers(3, size=200)
    counts = np.histogram2d(x, y, (6, 5))[0]
    assert_allclose(rank_moments(counts[None], (False, False), 3)[0, 0, 0], spearmanr(x, y)[0])
