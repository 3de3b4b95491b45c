import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skfda.exploratory.depth import ModifiedBandDepth
from skfda.exploratory.outliers import BoxplotOutlierDetector
from skfda.exploratory.stats import depth_based_median
from skfda.exploratory.visualization import Boxplot
from sklearn.exceptions import NotFittedError

from skfda_density.geometry import DensityDepth, median
from skfda_density.transforms import LQDTransformer

every_geometry = pytest.mark.parametrize("geometry", ["wasserstein", "bayes", "lqd"])
POINTS = np.array([[46, 2], [50, 5], [53, 2.5], [48, 4], [51, 1.5]])


@pytest.mark.parametrize("geometry", ["wasserstein", "bayes"])
def test_shifted_copies_have_the_depths_of_their_ranks(geometry, normals):
    depths = DensityDepth(geometry=geometry)(normals([42, 45, 46, 52, 57]))
    assert_allclose(depths, [0.2, 0.6, 1, 0.6, 0.2], atol=2e-3)


def test_a_new_normal_has_the_spatial_depth_of_its_parameters(normals):
    gaps = [47, 3] - POINTS
    expected = 1 - np.linalg.norm((gaps / np.linalg.norm(gaps, axis=1)[:, None]).mean(axis=0))
    new = normals(47, 3, np.linspace(20, 80, 999))
    assert_allclose(DensityDepth()(new, distribution=normals(*POINTS.T)), expected, atol=1e-3)


def test_the_median_has_the_greatest_depth(normals):
    X = normals(*POINTS.T)
    assert_allclose(DensityDepth().fit(X).transform(median(X)), 1, atol=2e-3)


@every_geometry
def test_identical_densities_are_all_central(geometry, normals):
    assert_allclose(DensityDepth(geometry=geometry)(normals([50] * 4)), 1)


def test_another_depth_is_applied_to_the_transformed_curves(normals):
    X = normals(*POINTS.T)
    depths = DensityDepth(geometry="lqd", depth_method=ModifiedBandDepth())(X)
    assert_allclose(depths, ModifiedBandDepth()(LQDTransformer().fit_transform(X)), atol=2e-3)


@every_geometry
def test_scikit_fdas_boxplots_and_median_take_the_depth(geometry, normals):
    X, depth = (
        normals([*np.linspace(49.5, 50.5, 8), 65, 45, 50], 10),
        DensityDepth(geometry=geometry),
    )
    boxplot = Boxplot(X, depth_method=depth, factor=3)
    labels = BoxplotOutlierDetector(depth_method=depth, factor=3).fit_predict(X)
    assert_array_equal(np.flatnonzero(boxplot.outliers), [8, 9])
    assert_array_equal(np.flatnonzero(labels == -1), [8, 9])
    assert_array_equal(boxplot.median, X.data_matrix[10])
    assert depth_based_median(X, depth_method=depth).sample_names == ("50",)


def test_transform_needs_fit():
    with pytest.raises(NotFittedError):
        DensityDepth().transform([1, 2, 1])
