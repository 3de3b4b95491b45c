import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.optimize import nnls
from skfda import FDataGrid

from skfda_density.datasets import exchange_densities, insert_outliers
from skfda_density.densities import as_densities

AGES = np.linspace(20, 80, 301)
NAMES = tuple("abcdefghijklmnopqrst")
# From row to row, the mode rises and the peak falls.
SHAPES = stats.norm.pdf(AGES, np.linspace(30, 68, 20)[:, None], np.linspace(1, 2, 20)[:, None])
X = as_densities(FDataGrid(SHAPES, AGES, sample_names=NAMES, argument_names=["age"]))
VALUES = X.data_matrix[..., 0]


def test_a_shape_outlier_blends_a_low_mode_and_a_high_one_about_evenly():
    spoilt, y = insert_outliers(X, 12, random_state=0)
    for outlier in spoilt.data_matrix[y == -1, :, 0]:
        shares = nnls(VALUES.T, outlier)[0]
        low, high = np.flatnonzero(shares > 1e-6)
        assert low < 4 < 16 <= high
        assert 0.4 <= shares[low] <= 0.6
    assert_allclose(spoilt.data_matrix[y == 1], X.data_matrix[y == 1])
    assert (spoilt.sample_names, spoilt.argument_names) == (NAMES, ("age",))


def test_a_shift_outlier_is_a_beta_near_either_end_of_the_users_domain():
    spoilt, _ = insert_outliers(X, 20, shift_share=1, random_state=0)
    unit = (AGES - 20) / 60
    mean, square = (np.trapezoid(spoilt.data_matrix[..., 0] * unit**k, AGES) for k in (1, 2))
    parameters = np.array([mean, 1 - mean]) * (mean * (1 - mean) / (square - mean**2) - 1)
    a, b = parameters
    left = (abs(a - 3.5) < 1.5) & (abs(b - 14.5) < 1.5)
    right = (abs(a - 19.5) < 2.5) & (abs(b - 3.5) < 1.5)
    assert (left | right).all()
    assert 0 < left.sum() < 20


def test_an_exchange_swaps_the_most_peaked_fifth_with_the_flattest():
    swapped, y = exchange_densities(X, 3, random_state=0)
    sources = abs(swapped.data_matrix[:, None, :, 0] - VALUES).max(axis=2).argmin(axis=1)
    assert_array_equal(sources[sources], np.arange(20))
    assert_array_equal(sources != np.arange(20), y == -1)
    assert [(part == -1).sum() for part in np.split(y, [4, 16])] == [3, 0, 3]
    assert (sources[:4][y[:4] == -1] >= 16).all()
    assert swapped.sample_names == NAMES


def test_spoiling_leaves_the_original_as_it_was():
    original = X.copy(data_matrix=VALUES.copy())
    insert_outliers(original, random_state=0)
    exchange_densities(original, 3, random_state=0)
    assert original.equals(X)
