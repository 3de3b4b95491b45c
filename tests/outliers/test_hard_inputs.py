import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.stats import norm
from skfda import FDataGrid

from skfda_density.datasets import make_beta_pareto
from skfda_density.outliers import (
    DensityOutlierDetector,
    MultipleOutlierDetector,
    QFFDOOutlierDetector,
    TreeDistanceOutlierDetector,
)

MEDIAN_WATCHERS = [
    DensityOutlierDetector,
    MultipleOutlierDetector,
    QFFDOOutlierDetector,
    TreeDistanceOutlierDetector,
]
GRID = np.linspace(0, 1, 301)


def bells(centers, widths):
    return norm.pdf(GRID, np.reshape(centers, (-1, 1)), np.reshape(widths, (-1, 1)))


def explained(detector, values):
    table = detector.fit(values).explain(values)
    assert np.isfinite(table.select_dtypes("number")).all(axis=None)
    return table


@pytest.mark.parametrize(
    "shape", [bells(0.4, 0.08), np.ones((1, 301)), bells([0.2, 0.8], 0.02).sum(0)]
)
@pytest.mark.parametrize("rounding", [0, 1e-15, 1e-7])
def test_copies_of_one_density_are_not_flagged(detector, shape, rounding):
    values = shape * (1 + rounding * np.random.default_rng(0).normal(size=(20, 301)))
    assert not explained(detector, values)["outlier"].any()


@pytest.mark.parametrize("other", [bells(0.6, 0.08), bells(0.4, 0.04)])
def test_the_one_density_that_differs_from_identical_ones_is_flagged(detector, other):
    table = explained(detector, np.vstack([other, bells([0.4] * 14, 0.08)]))
    assert_array_equal(table["outlier"], np.arange(15) == 0)


@pytest.mark.parametrize("kind", MEDIAN_WATCHERS)
def test_rounding_error_in_a_shared_median_flags_nothing(kind):
    detector = kind()
    assert not explained(detector, bells(0.5, np.linspace(0.05, 0.07, 40)))["outlier"].any()


def test_a_uniform_density_gets_a_finite_score_and_is_flagged(detector):
    values = np.vstack([np.ones(301), bells(np.linspace(0.45, 0.55, 30), 0.05)])
    assert explained(detector, values)["outlier"].iloc[0]


@pytest.mark.parametrize("zeros", [np.abs(GRID - 0.5) > 0.3, np.abs(GRID - 0.5) < 0.1])
def test_exact_zeros_do_not_hide_an_outlier(detector, zeros):
    shares = np.linspace(0.4, 0.6, 30)[:, None]
    values = shares * bells(0.3, 0.04) + (1 - shares) * bells(0.7, 0.04)
    values[0] = bells(0.22, 0.01)
    assert explained(detector, np.where(zeros, 0, values))["score"].argmax() == 0


def test_densities_with_no_support_in_common_still_get_scores(detector):
    values = bells(np.linspace(0.01, 0.99, 25), 0.004)
    assert len(explained(detector, np.where(values > 1e-3, values, 0))) == 25


def test_one_far_outlier_does_not_blind_the_clr_node():
    X, y = make_beta_pareto(n_outliers=5, n_points=301, random_state=0)
    values = np.vstack([X.data_matrix[..., 0], bells([0.005, 0.995], 0.002)])
    table = explained(TreeDistanceOutlierDetector(), values)
    assert_array_equal(table["CLR"][:100] > 1, y == -1)


def test_integer_counts_and_read_only_columns_are_read_as_floats(detector):
    counts = np.round(1000 * bells(np.r_[0.2, np.linspace(0.45, 0.55, 20)], 0.06))
    expected = detector.fit(counts).score_samples(counts)
    for dtype in (np.int16, np.float32):
        other = np.asfortranarray(counts, dtype)
        other.flags.writeable = False
        assert_array_equal(detector.fit(other).score_samples(other), expected)


def test_too_few_densities_get_an_error_with_both_numbers(detector):
    with pytest.raises(ValueError, match="at least 5 densities; got 3"):
        detector.fit(bells([0.4, 0.5, 0.6], 0.1))


def test_a_broken_new_density_is_named(detector):
    detector.fit(bells(np.linspace(0.4, 0.6, 5), 0.1))
    broken = FDataGrid(np.where(GRID == 0.5, np.nan, 1), GRID, sample_names=["May"])
    with pytest.raises(ValueError, match=r"'May' is NaN at x = 0\.5"):
        detector.predict(broken)
    with pytest.raises(ValueError, match="does not overlap the fitted"):
        detector.predict(FDataGrid(np.ones(301), GRID + 5))
