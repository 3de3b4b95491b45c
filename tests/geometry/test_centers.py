import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from skfda_density.densities import as_densities
from skfda_density.geometry import mean, median

every_geometry = pytest.mark.parametrize("geometry", ["wasserstein", "bayes", "lqd"])


def test_the_wasserstein_mean_of_normals_averages_means_and_deviations(normals, error):
    assert error(mean(normals([40, 56], [2, 4])), normals(48, 3)) < 1e-3


def test_the_bayes_mean_of_normals_averages_their_precisions(normals, error):
    expected = normals(46.8, 2.4 * np.sqrt(2))
    assert error(mean(normals([45, 50], [3, 4]), "bayes"), expected) < 1e-9


def test_the_lqd_mean_of_a_uniform_and_a_line_has_its_closed_form():
    x = np.linspace(0, 1, 401)
    # The line has Q' = (1 + 8 t)^(-1/2), so the mean's Q is a multiple of (1 + 8 t)^(3/4) - 1.
    expected = as_densities((1 + (9**0.75 - 1) * x) ** (1 / 3))
    center = mean([np.ones(401), 1 + 2 * x], "lqd", alpha=0)
    assert_allclose(center.data_matrix, expected.data_matrix, rtol=1e-4)


@every_geometry
@pytest.mark.parametrize("center", [mean, median])
@pytest.mark.parametrize("alpha", [None, 0.3])
def test_the_centre_of_copies_is_that_density(center, geometry, alpha, normals, error):
    result = center(normals([45, 45, 45], 5), geometry, alpha=alpha)
    assert error(result, normals(45, 5)) < 2e-3
    assert (result.sample_names, result.argument_names) == ((center.__name__,), ("age",))
    assert result.domain_range == ((20, 80),)


@every_geometry
def test_a_weight_counts_as_so_many_copies(geometry, normals, error):
    weighted = mean(normals([45, 52, 70]), geometry, sample_weight=[2, 1, 0])
    assert error(weighted, mean(normals([45, 45, 52]), geometry)) < 1e-9


@every_geometry
def test_the_median_resists_an_outlier_that_drags_the_mean(geometry, normals, error):
    X, middle = normals([44.8, 44.9, 45, 45.1, 45.2, 68], 4), normals(45, 4)
    assert error(median(X, geometry), middle) < 0.02
    assert error(mean(X, geometry), middle) > 0.2


def test_the_wasserstein_median_of_normals_is_that_of_their_parameters(normals, error):
    # Between normals the distance is the Euclidean one between means and deviations.
    points = np.array([[46, 2], [50, 5], [53, 2.5], [48, 4], [51, 1.5]])
    best = minimize(lambda point: np.linalg.norm(points - point, axis=1).sum(), [49, 3]).x
    assert error(median(normals(*points.T)), normals(*best)) < 2e-3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"geometry": "euclid"}, "'bayes', 'wasserstein', 'lqd'"),
        ({"alpha": 1}, "alpha must be"),
        ({"sample_weight": [1]}, "2 densities but sample_weight"),
        ({"sample_weight": [1, -1]}, "non-negative"),
        ({"sample_weight": [0, 0]}, "not all zero"),
    ],
)
def test_a_bad_setting_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        mean(np.ones((2, 3)), **options)


def test_the_median_moves_on_from_a_mean_that_is_one_of_the_densities():
    tilted = np.exp(np.outer([-3, 0, 1, 1, 1], np.linspace(0, 1, 11)))
    found = median(tilted, "bayes").data_matrix[0, :, 0]
    assert np.allclose(found / found[0], tilted[-1], atol=1e-6)
