import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skfda_density.datasets import make_beta_pareto
from skfda_density.outliers import PhaseOutlierDetector
from skfda_density.transforms import QuantileFunctionTransformer


@pytest.mark.parametrize("count", [12, 13])
def test_depths_equal_those_from_closed_form_quantile_densities(count):
    slopes, grid = np.r_[np.linspace(-0.3, 0.3, count - 1), 1.8][:, None], np.linspace(0, 1, 2001)
    # The density 1 + s (x - 1/2) has the quantile density ((1 - s/2)^2 + 2 s t)^(-1/2).
    roots = ((1 - slopes / 2) ** 2 + 2 * slopes * grid) ** -0.25
    angles = np.arccos(np.minimum(np.trapezoid(roots[:, None] * roots, grid), 1))
    depths = 1 / (1 + np.median(angles, axis=1))
    values = 1 + slopes * (grid - 0.5)
    table = PhaseOutlierDetector(alpha=0).fit(values).explain(values)
    assert_allclose(table["depth"], depths, atol=2e-4)
    assert_array_equal(table["outlier"], depths < 3 * np.median(depths) - 2 * depths.max())


def test_the_matrix_of_all_pairs_is_never_held_whole():
    values = np.random.default_rng(0).uniform(1, 2, (6000, 11))
    tracemalloc.start()
    PhaseOutlierDetector(n_points=11).fit(values)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 6000**2 / 3


def test_the_depths_of_many_densities_are_close_to_those_from_all_pairs():
    X = make_beta_pareto(1500, n_outliers=50, n_points=101, random_state=0)[0]
    quantiles = QuantileFunctionTransformer(alpha=0.1, n_points=101).fit_transform(X)
    roots = np.sqrt(np.diff(quantiles.data_matrix[..., 0]))
    exact = 1 / (1 + np.median(np.arccos(np.minimum(roots @ roots.T, 1)), axis=1))
    found = PhaseOutlierDetector(alpha=0.1, n_points=101).fit(X).explain(X)["depth"]
    assert_allclose(found, exact, atol=0.003)
