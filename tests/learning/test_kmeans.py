import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

from skfda_density.densities import estimate_densities
from skfda_density.geometry import mean
from skfda_density.learning import DensityKMeans

GRID = np.linspace(0, 100, 201)
GROUPS = np.arange(18) % 3
MEANS = 20 + 10 * GROUPS + np.linspace(-1, 1, 18)


def normals(means):
    return pd.DataFrame(norm.pdf(GRID, np.reshape(means, (-1, 1)), 3), columns=GRID)


@pytest.mark.parametrize("geometry", ["wasserstein", "bayes", "lqd"])
def test_three_groups_are_found_and_their_centres_are_their_means(geometry):
    X = normals(MEANS)
    fit = DensityKMeans(geometry=geometry, n_init=2, random_state=0).fit(X)
    assert_array_equal(fit.labels_, GROUPS)
    assert_array_equal(fit.predict(X[::-1]), GROUPS[::-1])
    assert fit.n_clusters_ == fit.silhouettes_.idxmax() == 3
    expected = mean(X[GROUPS == 1], geometry).data_matrix[0]
    assert_allclose(fit.cluster_centers_.data_matrix[1], expected, atol=1e-9)


def test_shifted_copies_share_their_variance_as_their_means_do():
    fit = DensityKMeans(n_clusters=3, random_state=0).fit(normals(MEANS))
    within = pd.Series(MEANS).groupby(GROUPS).var(ddof=0).mean()
    assert fit.explained_variance_ratio_ == pytest.approx(1 - within / MEANS.var(), abs=1e-5)


def test_outliers_that_agree_are_trimmed_and_get_no_cluster():
    X = normals([*MEANS, 85, 85.1])
    fit = DensityKMeans(n_clusters=3, trim=0.1, random_state=0).fit(X)
    assert_array_equal(fit.labels_, [*GROUPS, -1, -1])
    assert_array_equal(fit.predict(X), fit.labels_)
    assert_array_equal(fit.predict(normals([30, 60])), [1, -1])
    assert DensityKMeans(n_clusters=3, random_state=0).fit(X).labels_[-1] == 2


def test_copies_of_one_density_are_one_cluster():
    X = normals([50] * 5)
    assert_array_equal(DensityKMeans().fit_predict(X), 0)
    with pytest.raises(ValueError, match="n_clusters is 2, but there are only 1 distinct"):
        DensityKMeans(n_clusters=2).fit(X)


@pytest.mark.parametrize("geometry", ["wasserstein", "bayes"])
def test_directions_cluster_across_the_cut(geometry):
    readings = np.random.default_rng(0).normal(np.repeat([350, 10, 180], 5)[:, None], 20, (15, 99))
    X = estimate_densities(readings, period=360, n_points=64)
    labels = DensityKMeans(n_clusters=2, geometry=geometry).fit_predict(X)
    assert (labels == labels[0]).tolist() == [True] * 10 + [False] * 5


@pytest.mark.parametrize("centers", [[0, 90, 180, 270], [0, 0, 0, 180]])
def test_groups_all_round_the_circle_are_found(centers):
    rng, places = np.random.default_rng(0), np.repeat(centers, 12)
    X = estimate_densities(rng.normal(rng.normal(places, 5)[:, None], 10, (48, 99)), period=360)
    labels = DensityKMeans(n_init=2).fit_predict(X)
    assert_array_equal(pd.factorize(labels)[0], pd.factorize(places)[0])


@pytest.mark.parametrize("draw", ["normal", "uniform", "exponential"])
def test_one_smooth_cloud_is_one_cluster(draw):
    means = 30 + 5 * getattr(np.random.default_rng(0), draw)(size=80)
    assert DensityKMeans(n_init=1).fit(normals(means)).n_clusters_ == 1
