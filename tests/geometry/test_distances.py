import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from skfda import FDataBasis, FDataGrid
from skfda.misc.metrics import PairwiseMetric
from skfda.ml.classification import KNeighborsClassifier
from skfda.ml.clustering import AgglomerativeClustering, KMeans, NearestNeighbors
from skfda.representation.basis import MonomialBasis
from sklearn.base import clone
from sklearn.metrics import adjusted_rand_score

from skfda_density.geometry import (
    bayes_distance,
    fisher_rao_distance,
    hellinger_distance,
    total_variation_distance,
    wasserstein_distance,
)
from skfda_density.transforms import UniformMixer

# Between the normal densities with the means 47 and 51 and the deviation 3, on [20, 80].
OVERLAP = np.exp(-(4**2) / (8 * 3**2))
CLOSED_FORMS = {
    bayes_distance: 4 / 3**2 * np.sqrt(60**3 / 12),
    wasserstein_distance: 4,
    hellinger_distance: np.sqrt(1 - OVERLAP),
    fisher_rao_distance: np.arccos(OVERLAP),
    total_variation_distance: 2 * stats.norm.cdf(2 / 3) - 1,
}
MEANS = [40, 40.5, 41.5, 43, 55, 56, 56.4, 58]
CLASSES = np.repeat([0, 1], 4)

every_distance = pytest.mark.parametrize("distance", CLOSED_FORMS, ids=repr)


def uniform(low, high):
    return FDataGrid([1, 1, 1], np.linspace(low, high, 3))


@every_distance
@pytest.mark.parametrize(
    "grid",
    [None, np.linspace(20, 80, 888), np.arange(20.025, 80, 0.05)],
    ids=["same grid", "another grid", "cell centres"],
)
def test_the_distance_between_normals_has_its_closed_form(distance, grid, normals):
    other = normals(51) if grid is None else normals(51, grid=grid)
    assert_allclose(distance(normals(47), other), [CLOSED_FORMS[distance]], rtol=1e-3)


def test_the_wasserstein_distance_sees_a_change_of_spread(normals):
    assert_allclose(wasserstein_distance(normals(47, 2), normals(51, 5)), 5, rtol=1e-3)


@pytest.mark.parametrize(
    ("distance", "order"),
    list(zip(CLOSED_FORMS, [0.5, 1, 0, 0, 0], strict=True)),
    ids=repr,
)
def test_a_change_of_units_scales_the_distance_as_documented(distance, order, normals, ages):
    X = FDataGrid(normals([47, 51]).data_matrix, -5e-4 + 1e-6 * ages)
    assert_allclose(distance(X[0], X[1]), CLOSED_FORMS[distance] * 1e-6**order, rtol=5e-4)


@pytest.mark.parametrize("shift", [0.1, 0.4, 1, 5])
def test_a_density_is_zero_beyond_its_own_domain(shift):
    f, g, apart = uniform(0, 1), uniform(shift, 1 + shift), min(shift, 1)
    assert_allclose(total_variation_distance(f, g), apart, atol=1e-6)
    assert_allclose(hellinger_distance(f, g), np.sqrt(apart), atol=1e-6)
    assert_allclose(wasserstein_distance(f, g), shift)
    with pytest.raises(ValueError, match="one domain"):
        bayes_distance(f, g)


def test_a_basis_can_be_compared_with_a_grid():
    line = FDataBasis(MonomialBasis(n_basis=2), [[0, 2]])
    assert_allclose(total_variation_distance(line, uniform(0, 1)), 1 / 4)


def test_the_bayes_distance_can_mix_first(normals):
    X = normals([47, 51])
    mixed = UniformMixer(alpha=0.2).fit_transform(X)
    assert_allclose(bayes_distance(X[0], X[1], alpha=0.2), bayes_distance(mixed[0], mixed[1]))


@every_distance
@settings(derandomize=True, database=None, deadline=None, max_examples=20)
@given(arrays(float, (3, 6), elements=st.integers(0, 9)).filter(lambda X: X.any(axis=1).all()))
def test_the_axioms_of_a_metric_hold_even_with_zeros(distance, heights):
    matrix = np.array([distance(row, heights) for row in heights])
    assert_allclose(np.diag(matrix), 0, atol=1e-9)
    assert_allclose(matrix, matrix.T, atol=1e-9, equal_nan=False)
    assert matrix[0, 2] <= matrix[0, 1] + matrix[1, 2] + 1e-9


@every_distance
def test_all_pairs_at_once_equal_one_at_a_time(distance, normals):
    X, Y = normals(MEANS), normals([44, 50, 60], grid=np.linspace(20, 80, 99))
    assert_allclose(PairwiseMetric(distance)(X, Y), [distance(f, Y) for f in X])
    assert_allclose(PairwiseMetric(distance)(X), [distance(f, X) for f in X], atol=1e-9)


@every_distance
def test_scikit_fdas_neighbours_use_the_distance(distance, normals):
    X, new = normals(MEANS), normals([41.2, 57.5])
    gaps, rows = NearestNeighbors(n_neighbors=1, metric=distance).fit(X).kneighbors(new)
    assert_array_equal(rows[:, 0], [2, 7])
    assert_allclose(gaps[:, 0], distance(new, X[[2, 7]]))
    classifier = clone(KNeighborsClassifier(n_neighbors=3, metric=distance)).fit(X, CLASSES)
    assert_array_equal(pickle.loads(pickle.dumps(classifier)).predict(new), [0, 1])


@every_distance
def test_scikit_fdas_clustering_uses_the_distance(distance, normals):
    X = normals(MEANS)
    kmeans = KMeans(n_clusters=2, metric=distance, random_state=0).fit(X)
    tree = AgglomerativeClustering(n_clusters=2, metric=distance, linkage="average")
    assert adjusted_rand_score(CLASSES, kmeans.predict(X)) == 1
    assert adjusted_rand_score(CLASSES, tree.fit_predict(X)) == 1
    assert_allclose(kmeans.transform(X)[:, 0], distance(X, kmeans.cluster_centers_[0]))


def test_unequal_numbers_of_densities_point_to_the_pairwise_metric():
    with pytest.raises(ValueError, match=r"2 densities with 3.*PairwiseMetric"):
        hellinger_distance(np.ones((2, 3)), np.ones((3, 3)))


def test_a_bare_matrix_lies_on_the_grid_of_the_other_density():
    x = np.linspace(10, 50, 401)
    f, bare = FDataGrid(stats.norm.pdf(x, 25, 2), x), stats.norm.pdf(x, 28, 2)
    assert_allclose([wasserstein_distance(f, bare), wasserstein_distance(bare, f)], 3, rtol=1e-4)
    with pytest.raises(ValueError, match="401 points, but each curve has 400"):
        wasserstein_distance(f, bare[1:])
