import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm
from skfda import FDataGrid

from benchmarks._plain_tree import tree_distance
from skfda_density.datasets import make_beta_pareto, make_sinusoids
from skfda_density.densities import estimate_densities
from skfda_density.outliers import TreeDistanceOutlierDetector


@pytest.mark.parametrize(
    ("make", "nodes"), [(make_beta_pareto, "nLQD CLR"), (make_sinusoids, "nLQD DIFF MED")]
)
def test_each_node_flags_what_a_plain_numpy_version_does(make, nodes):
    X, _ = make(random_state=1)
    table = TreeDistanceOutlierDetector().fit(X).explain(X)
    plain = tree_distance(X.data_matrix[..., 0])
    for node in nodes.split():
        assert plain[node].any()
        assert_array_equal(table[node] > 1, plain[node], node)


def test_the_median_node_is_a_boxplot_in_the_users_units():
    centers, years = np.r_[1960, np.linspace(1980, 1986, 19)], np.linspace(1950, 2016, 661)
    X = FDataGrid(norm.pdf(years, centers[:, None], 2), years)
    detector = TreeDistanceOutlierDetector(nodes="MED", median_whisker=2).fit(X)
    lower, middle, upper = np.quantile(centers, [0.25, 0.5, 0.75], method="hazen")
    expected = [3 * lower - 2 * upper, middle, 3 * upper - 2 * lower]
    assert_allclose(detector.fences_.loc["median"], expected, atol=1e-4)
    table = detector.explain(X)
    assert_allclose(table["median"], centers, atol=1e-4)
    assert table["reason"][0] == "median 1960 is far below the usual 1982.8 (MED)"


def test_the_lqd_distance_between_bells_is_the_log_ratio_of_their_widths():
    widths, grid = np.linspace(0.03, 0.08, 11), np.linspace(0, 1, 2001)
    values = norm.pdf(grid, np.linspace(0.55, 0.45, 11)[:, None], widths[:, None])
    table = TreeDistanceOutlierDetector(nodes="LQD").fit(values).explain(values)
    expected = np.abs(np.log(widths / widths[5]))
    assert_allclose(table["LQD sup [0.2, 0.8]"], expected, atol=1e-4)
    assert_allclose(table["LQD L1 [0.2, 0.8]"], 0.6 * expected, atol=1e-4)


def test_an_infinite_whisker_switches_its_fence_off():
    X, _ = make_beta_pareto(random_state=0)
    detector = TreeDistanceOutlierDetector(nodes="CLR")
    assert -1 in detector.fit_predict(X)
    assert -1 not in detector.set_params(clr_whiskers=np.inf).fit_predict(X)


def test_whiskers_must_match_the_distances():
    with pytest.raises(ValueError, match="3 values for 2 lqd_distances"):
        TreeDistanceOutlierDetector(lqd_whiskers=(1, 2, 3)).fit(np.ones((5, 9)))


def test_medians_of_logarithms_are_stated_in_the_readings_units():
    readings = np.random.default_rng(0).lognormal(10, 0.3, (20, 200))
    detector = TreeDistanceOutlierDetector().fit(X := estimate_densities(readings, scale="log"))
    assert np.allclose(detector.explain(X)["median"], np.median(readings, axis=1), rtol=0.03)
    assert np.isclose(detector.fences_.loc["median", "center"], np.median(readings), rtol=0.03)
