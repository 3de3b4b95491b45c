import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.compose import TransformedTargetRegressor
from sklearn.decomposition import PCA
from sklearn.linear_model import LinearRegression

from skfda_density.densities import as_densities
from skfda_density.geometry import DensityFPCA, mean, wasserstein_distance
from skfda_density.transforms import CLRTransformer, LQDTransformer

MEANS, DEVIATIONS = [44, 47, 48, 51, 53, 58], [5, 8, 6, 4.5, 7, 6.5]
RATES = np.array([-0.04, -0.01, 0.02, 0.07])

both_geometries = pytest.mark.parametrize("geometry", ["lqd", "bayes"])


def exponentials(rates, ages):
    return as_densities(np.exp(np.outer(rates, ages)), ages)


def test_exponentials_vary_along_one_straight_line_in_the_bayes_space(ages, error):
    fpca, norm = DensityFPCA(n_components=2, geometry="bayes", alpha=0), np.sqrt(60**3 / 12)
    scores = fpca.fit_transform(exponentials(RATES, ages))
    assert_allclose(scores, np.outer(RATES - RATES.mean(), [norm, 0]), atol=1e-3)
    assert_allclose(fpca.components_.data_matrix[0, :, 0], (ages - 50) / norm, atol=1e-5)
    assert_allclose(fpca.explained_variance_, [RATES.var(ddof=1) * norm**2, 0], rtol=1e-4)
    modes = fpca.modes_of_variation(0, [-2, 0, 1])
    rates = RATES.mean() + RATES.std(ddof=1) * np.array([-2, 0, 1])
    assert error(modes, exponentials(rates, ages)) < 1e-9
    assert modes.sample_names == ("-2 sd", "mean", "+1 sd")


@pytest.mark.parametrize(
    ("geometry", "transformer"), [("lqd", LQDTransformer()), ("bayes", CLRTransformer(alpha=0.1))]
)
def test_the_scores_are_scikit_learns_on_the_weighted_curves(geometry, transformer, normals):
    X = normals(MEANS, DEVIATIONS)
    curves = transformer.fit_transform(X)
    weights = np.trapezoid(np.eye(curves.data_matrix.shape[1]), curves.grid_points[0])
    pca, fpca = PCA(3, svd_solver="full"), DensityFPCA(geometry=geometry)
    expected = pca.fit_transform(curves.data_matrix[..., 0] * np.sqrt(weights))
    assert_allclose(abs(fpca.fit_transform(X)), abs(expected), atol=1e-8)
    assert_allclose(fpca.explained_variance_ratio_, pca.explained_variance_ratio_)
    components = fpca.components_.data_matrix[..., 0]
    assert_allclose(components * weights @ components.T, np.eye(3), atol=1e-9)


@both_geometries
def test_all_components_rebuild_the_densities(geometry, normals, error):
    X, fpca = normals(MEANS, DEVIATIONS), DensityFPCA(n_components=5, geometry=geometry)
    assert error(fpca.inverse_transform(fpca.fit_transform(X)), X) < 2e-3
    assert error(fpca.mean_, mean(X, geometry, alpha=0.1)) < 1e-9


@pytest.mark.parametrize("geometry", ["lqd", "bayes", "wasserstein"])
def test_even_extreme_modes_are_densities_on_the_users_axis(geometry, normals, ages):
    fpca = DensityFPCA(geometry=geometry).fit(normals(MEANS, DEVIATIONS))
    modes = fpca.modes_of_variation(1, [-10, 10])
    assert modes.data_matrix.min() >= 0
    assert_allclose(np.trapezoid(modes.data_matrix[..., 0], ages), 1)
    assert modes.argument_names == ("age",)


@both_geometries
def test_new_densities_on_another_grid_get_the_same_scores(geometry, normals):
    fpca = DensityFPCA(geometry=geometry)
    scores = fpca.fit_transform(normals(MEANS, DEVIATIONS))
    new = normals(MEANS[:2], DEVIATIONS[:2], np.linspace(20, 80, 999))
    assert_allclose(fpca.transform(new), scores[:2], atol=1e-3)


@pytest.mark.parametrize("share", [0.5, 0.9, 0.99])
def test_a_share_picks_the_fewest_components_that_reach_it(share, normals):
    ratios = (
        DensityFPCA(n_components=share).fit(normals(MEANS, DEVIATIONS)).explained_variance_ratio_
    )
    assert ratios[:-1].sum() < share <= ratios.sum()


def test_identical_densities_have_no_variance(normals):
    fpca = DensityFPCA(n_components=0.9)
    assert_allclose(fpca.fit_transform(normals([50] * 3)), np.zeros((3, 1)))
    assert_allclose(fpca.explained_variance_ratio_, [0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_components": 5}, "at least 5 densities; got 4"),
        ({"n_components": 4, "geometry": "bayes"}, "grid of 3 has no 4 components"),
        ({"n_components": 0}, "n_components must be"),
        ({"n_components": 2.0}, "as a share"),
        ({"geometry": "hellinger"}, "'bayes', 'wasserstein', 'lqd'"),
    ],
)
def test_a_bad_setting_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        DensityFPCA(**options).fit(exponentials(RATES, [20, 50, 80]))


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        ("inverse_transform", ([1, 2],), "3 columns"),
        ("inverse_transform", ([1, 2, np.nan],), "finite scores"),
        ("modes_of_variation", (3,), "component must be under 3"),
        ("modes_of_variation", (0, []), "multiples must be"),
    ],
)
def test_bad_scores_or_modes_get_an_error_with_the_cause(method, arguments, message):
    fpca = DensityFPCA().fit(exponentials(RATES, [20, 50, 80]))
    with pytest.raises(ValueError, match=message):
        getattr(fpca, method)(*arguments)


def test_the_wasserstein_components_of_normals_are_their_mean_and_deviation(normals, error):
    means, deviations = 50 + np.array([-6, -6, 6, 6]), 3 + np.array([-0.5, 0.5, -0.5, 0.5])
    X, fpca = normals(means, deviations), DensityFPCA(n_components=2, geometry="wasserstein")
    scores = fpca.fit_transform(X)
    assert_allclose(scores, np.column_stack([means - 50, deviations - 3]), atol=2e-3)
    assert_allclose(fpca.explained_variance_, [48, 1 / 3], rtol=2e-3)
    assert error(fpca.inverse_transform(scores), X) < 2e-3
    one = DensityFPCA(n_components=1, geometry="wasserstein").fit(X)
    assert_allclose(one.frechet_variance_ratio_, 36 / 36.25, atol=1e-4)
    assert_allclose(one.distances(X).iloc[:, :2], [[np.sqrt(3 / 4), 0.5]] * 4, atol=2e-3)


def test_mass_that_a_score_pushes_beyond_the_domain_gathers_in_no_needle(normals, ages):
    fpca = DensityFPCA(n_components=1, geometry="wasserstein").fit(normals([45, 55]))
    heights = fpca.inverse_transform([[30]]).data_matrix.ravel()
    assert np.trapezoid(heights[ages > 74], ages[ages > 74]) > 0.9
    assert heights.max() < 2.2 * normals([45]).data_matrix.max()


@both_geometries
def test_the_rebuilt_share_is_that_of_the_frechet_variance(geometry, normals):
    X = normals(MEANS, DEVIATIONS)
    fpca = DensityFPCA(n_components=1, geometry=geometry).fit(X)
    lost = wasserstein_distance(X, fpca.inverse_transform(fpca.transform(X))) ** 2
    expected = 1 - lost.sum() / np.sum(wasserstein_distance(X, mean(X)) ** 2)
    assert_allclose([fpca.frechet_variance_ratio_, fpca.score(X)], expected, atol=1e-4)


@pytest.mark.parametrize("geometry", ["lqd", "bayes", "wasserstein"])
def test_robust_components_are_those_of_the_clean_densities(geometry):
    rng, grid = np.random.default_rng(0), np.linspace(0, 1, 101)
    curves = np.exp(rng.uniform(-1, 1, (60, 2)) * [1, 0.5] @ np.cos(np.pi * np.outer([1, 2], grid)))
    curves[:9] += 30 * np.exp(-(((abs(grid - 0.5) - 0.25) / 0.04) ** 2))
    clean, plain, robust = (
        DensityFPCA(n_components=2, geometry=geometry, robust=robust).fit(X)
        for X, robust in ((curves[9:], False), (curves, False), (curves, True))
    )
    weights = np.gradient(clean.components_.grid_points[0])
    plane = clean.components_.data_matrix[..., 0] * weights
    least = [
        np.linalg.svd(plane @ f.components_.data_matrix[..., 0].T)[1][1] for f in (plain, robust)
    ]
    assert least[0] < np.cos(np.radians(20)) < np.cos(np.radians(10)) < least[1]
    flagged = robust.distances(curves)["outlier"].to_numpy()
    assert flagged[:9].all()
    assert flagged.tolist() == (~robust.support_).tolist()


def test_one_density_that_differs_from_identical_ones_is_the_only_outlier(normals):
    X = normals([50] * 7 + [60])
    fpca = DensityFPCA(n_components=1, robust=True).fit(X)
    assert fpca.distances(X)["outlier"].tolist() == [False] * 7 + [True]


@pytest.mark.filterwarnings("ignore:The provided functions or transformer are not strictly")
def test_scores_serve_as_the_transformed_target_of_a_regression(normals, error):
    x, fpca = np.arange(5.0)[:, None], DensityFPCA(n_components=1, geometry="wasserstein")
    model = TransformedTargetRegressor(LinearRegression(), transformer=fpca)
    assert error(model.fit(x, normals(45 + 2 * x)).predict([[2.5]]), normals([50])) < 2e-3


def test_numpy_compares_rebuilt_densities_with_others(ages):
    X, fpca = exponentials(RATES, ages), DensityFPCA(geometry="bayes", alpha=0)
    rebuilt = fpca.inverse_transform(fpca.fit_transform(X))
    assert np.allclose(np.asarray(X)[:, None], rebuilt)
    assert not np.allclose(X.data_matrix[::-1, :, 0], rebuilt)
    assert np.concatenate([rebuilt, rebuilt]).shape == (8,)
