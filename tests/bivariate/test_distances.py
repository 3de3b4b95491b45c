import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.stats import norm
from skfda import FDataGrid
from skfda.misc.metrics import PairwiseMetric

from skfda_density.bivariate import marginals, sliced_wasserstein_distance
from skfda_density.geometry import (
    bayes_distance,
    fisher_rao_distance,
    hellinger_distance,
    total_variation_distance,
    wasserstein_distance,
)

ONE = np.array([0.5, -0.3]), np.array([[1, 0.7], [0.7, 1]])
OTHER = np.array([-0.4, 0.2]), np.array([[1.5, -0.3], [-0.3, 0.6]])
#: The same grid; a finer and uneven one; and one on another domain.
GRIDS = [(None, None), (7 * np.sinh(np.linspace(-1, 1, 150)) / np.sinh(1), None)]
GRIDS += [(np.linspace(-8, 6, 120), np.linspace(-4.5, 5, 90))]


def test_the_marginals_of_a_gaussian_are_its_gaussians(gaussians):
    for k, found in enumerate(marginals(5 * gaussians([OTHER]))):
        exact = norm.pdf(found.grid_points[0], OTHER[0][k], np.sqrt(OTHER[1][k, k]))
        assert_allclose(found.data_matrix[0, :, 0], exact, atol=1e-6)


@pytest.mark.parametrize("grid", GRIDS)
def test_hellinger_has_the_closed_form_of_gaussians(gaussians, grid):
    mean, gap = (ONE[1] + OTHER[1]) / 2, ONE[0] - OTHER[0]
    overlap = np.linalg.det(ONE[1] @ OTHER[1]) ** 0.25 / np.sqrt(np.linalg.det(mean))
    overlap *= np.exp(-gap @ np.linalg.solve(mean, gap) / 8)
    f, g = gaussians([ONE]), gaussians([OTHER], *grid)
    assert_allclose(hellinger_distance(f, g), np.sqrt(1 - overlap), rtol=5e-3)
    assert_allclose(fisher_rao_distance(g, f), np.arccos(overlap), rtol=5e-3)


def test_total_variation_has_the_closed_form_of_a_shift(gaussians):
    f, g = gaussians([([0, 0], np.eye(2))]), gaussians([([0.6, 0.8], np.eye(2))])
    assert_allclose(total_variation_distance(f, g), 2 * norm.cdf(0.5) - 1, rtol=1e-3)


def test_bayes_has_the_closed_form_of_exponential_tilts():
    x, y = np.linspace(-1, 1, 201), np.linspace(-3, 3, 151)
    tilted = FDataGrid([np.exp(0.5 * x[:, None] + 0.2 * x[:, None] * y)], [x, y])
    flat = FDataGrid(np.ones((1, 5, 4)), [np.linspace(-1, 1, 5), np.linspace(-3, 3, 4)])
    exact = np.sqrt(12 * (0.5**2 / 3 + 0.2**2 / 3 * 3))
    assert_allclose(bayes_distance(tilted, flat), exact, rtol=1e-4)


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("units", [(1, 1), (0.01, 3)])
def test_sliced_wasserstein_has_the_closed_form_of_gaussians(gaussians, grid, units):
    def squared(angle):
        v = np.array([np.cos(angle), np.sin(angle)]) / units
        deviations = [np.sqrt(v @ each[1] @ v) for each in (ONE, OTHER)]
        return (v @ (ONE[0] - OTHER[0])) ** 2 + (deviations[0] - deviations[1]) ** 2

    found = sliced_wasserstein_distance(gaussians([ONE]), gaussians([OTHER], *grid), units=units)
    assert_allclose(found, np.sqrt(quad(squared, 0, np.pi)[0] / np.pi), rtol=2e-3)


@pytest.mark.parametrize(
    "metric", [sliced_wasserstein_distance, hellinger_distance, bayes_distance]
)
def test_all_pairs_agree_with_single_ones(gaussians, metric):
    J = gaussians([ONE, OTHER, (ONE[0], OTHER[1])])
    single = np.array([pickle.loads(pickle.dumps(metric))(J[k], J) for k in range(3)])
    assert_allclose(PairwiseMetric(metric)(J), single, atol=1e-9)
    assert_allclose(PairwiseMetric(metric)(J[:2], J), single[:2], atol=1e-9)
    assert_allclose(single.diagonal(), 0, atol=1e-9)


def test_operands_that_do_not_go_together_are_named(gaussians):
    J = gaussians([ONE, OTHER, ONE])
    for call, message in [
        (lambda: wasserstein_distance(J, J), "skfda_density.bivariate"),
        (lambda: hellinger_distance(marginals(J)[0], J), "two variables; these have 1"),
        (lambda: sliced_wasserstein_distance(J, J[:2]), "3 densities with 2"),
        (lambda: sliced_wasserstein_distance(J, J, units=2), "a length for each"),
        (lambda: bayes_distance(J, gaussians([ONE], *GRIDS[2])), "one domain"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
