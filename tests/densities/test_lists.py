"""Functional data that come one by one, as from scikit-learn's wrappers."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm
from skfda import FDataGrid
from skfda.representation.basis import MonomialBasis
from sklearn.model_selection import cross_val_predict

from skfda_density.densities import as_densities, describe, estimate_densities
from skfda_density.geometry import hellinger_distance, wasserstein_distance
from skfda_density.outliers import DensityOutlierDetector
from skfda_density.regression import FrechetRegressor


def normal(mean, sd, count):
    grid = mean + sd * np.linspace(-6, 6, count)
    return FDataGrid(norm.pdf(grid, mean, sd), grid)


@pytest.mark.parametrize(
    "apart",
    [list, np.asarray, lambda X: np.asarray(X)[:, None], lambda X: pd.Series(np.asarray(X))],
)
def test_densities_on_one_grid_keep_their_names_and_facts(apart):
    rng = np.random.default_rng(0)
    readings = {f"day {k}": rng.lognormal(size=400) for k in range(8)}
    X = estimate_densities(readings, scale="log", n_points=64)
    assert_allclose(as_densities(apart(X)).description.facts["size"], 400)
    pd.testing.assert_frame_equal(describe(apart(X)), describe(X))


@pytest.mark.parametrize("count", [3, 60])
def test_densities_on_different_grids_keep_their_moments(count):
    means, deviations = np.r_[300, np.arange(1, count) / 7], np.linspace(0.5, 2, count)
    X = as_densities([normal(m, s, 201) for m, s in zip(means, deviations, strict=True)])
    assert_allclose(describe(X)[["mean", "sd"]].T, [means, deviations], rtol=5e-3)
    assert_allclose(X.integrate(), 1, rtol=1e-5)


def test_a_density_in_a_list_is_zero_beyond_its_domain_and_may_be_in_a_basis():
    X = as_densities(
        [MonomialBasis(domain_range=(0, 2)).to_basis(), FDataGrid([1, 1, 1], [1, 2, 5])]
    )
    assert_allclose(X([0.5, 1.5, 3])[..., 0], [[0.5, 0.5, 0], [0, 0.25, 0.25]], atol=1e-6)


def test_the_predictions_of_all_folds_are_a_collection():
    x, grid = np.arange(9.0), np.linspace(-8, 16, 121)
    F = as_densities(norm.pdf(grid, x[:, None]), grid)
    predictions = cross_val_predict(FrechetRegressor(), x[:, None], F, cv=3)
    assert wasserstein_distance(predictions, F).max() < 0.05
    assert len(DensityOutlierDetector().fit(F).predict(predictions)) == 9


def test_joint_densities_may_come_in_a_list():
    J = FDataGrid(np.random.default_rng(0).random((3, 4, 4)), [np.arange(4.0)] * 2)
    assert_allclose(hellinger_distance(list(J), J[0]), hellinger_distance(J, J[0]))
