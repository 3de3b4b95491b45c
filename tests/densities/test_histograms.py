import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from skfda.preprocessing.dim_reduction import FPCA

from skfda_density.densities import DensityWarning, describe, from_histograms

UNEVEN = np.array([0, 1, 5, 20, 60, 100])


def masses(density, edges):
    """Exact for the straight line through the values."""
    grid = np.union1d(density.grid_points[0], edges)
    heights = density(grid).ravel()
    below = np.r_[0, np.cumsum(np.diff(grid) * (heights[1:] + heights[:-1]) / 2)]
    return np.diff(below[np.searchsorted(grid, edges)])


@pytest.mark.parametrize(
    ("counts", "edges"),
    [
        ([10, 80, 10], [0, 1, 2, 3]),
        ([30, 0, 50, 0, 20], UNEVEN),
        ([10, 80, 10], 1.7e9 + 600 * np.arange(4)),
        ([10, 80, 10], [-5e-4, -4.9e-4, -4.5e-4, -4e-4]),
    ],
)
def test_each_bin_is_level_and_keeps_its_mass(counts, edges):
    X, shares = from_histograms(counts, edges), np.divide(counts, 100)
    assert_allclose(masses(X, edges), shares, atol=1e-6)
    assert_allclose(X(edges[:-1] + 0.1 * np.diff(edges)).ravel(), shares / np.diff(edges))


@pytest.mark.parametrize("edges", [np.arange(0, 106, 5), UNEVEN])
def test_scikit_fda_integrates_the_steps_as_a_sum_over_bins_does(edges):
    counts = np.random.default_rng(0).integers(50, size=(12, len(edges) - 1))
    X, roots = from_histograms(counts, edges), np.sqrt(np.diff(edges))
    assert_allclose(X.integrate(), 1)
    weighted = counts / counts.sum(axis=1, keepdims=True) / roots
    expected = np.linalg.eigvalsh(np.cov(weighted.T))[::-1][:2]
    assert_allclose(FPCA(2).fit(X).explained_variance_, expected, rtol=1e-4)


@pytest.mark.parametrize(("count", "error"), [(4, 2e-4), (120, 2e-3)])
def test_rows_with_their_own_edges_keep_their_masses(count, error):
    rng = np.random.default_rng(0)
    readings = rng.normal(size=(count, 99)) * rng.uniform(0.2, 2, (count, 1))
    readings[0] = 500 + readings[0] / 100
    counts, edges = zip(*(np.histogram(v, 6 + k % 5) for k, v in enumerate(readings)), strict=True)
    X = from_histograms(counts, edges)
    assert len(X.grid_points[0]) < 2500
    for row in range(0, count, 3):
        assert_allclose(masses(X[row], edges[row]), counts[row] / 99, atol=error)


def test_rows_of_edges_may_be_a_table_and_go_with_heights():
    heights = pd.DataFrame([[1, 1], [2, 1]], index=["May", "June"])
    edges = pd.DataFrame([[0, 1, 4], [1, 2, 4]], index=heights.index)
    X = from_histograms(heights, edges, density=True)
    assert X.sample_names == ("May", "June")
    assert_allclose(X([0.5, 1.5, 3])[..., 0], [[0.25, 0.25, 0.25], [0, 0.5, 0.25]])
    with pytest.raises(ValueError, match="differ in their index"):
        from_histograms(heights, edges[::-1])


def test_heights_are_not_divided_by_the_widths_again():
    assert_allclose(from_histograms(np.ones(5), UNEVEN, density=True).data_matrix, 0.01)


def test_a_single_bin_is_a_uniform_density():
    assert_allclose(from_histograms([7], [2, 6]).data_matrix, 0.25)


def test_tables_and_series_give_the_names():
    counts = pd.DataFrame([[1, 2], [3, 4]], index=["May", "June"])
    assert from_histograms(counts, [0, 1, 2]).sample_names == ("May", "June")
    assert from_histograms(counts.loc["June"], [0, 1, 2]).sample_names == ("June",)


@pytest.mark.parametrize(
    ("counts", "edges", "message"),
    [
        ([[1, 2]], [0, 1], "2 bins need 3 bin_edges"),
        ([[1, 2]], [0, 2, 1], "increasing"),
        ([[1, 2]], [-np.inf, 1, np.inf], "finite but for an open bin"),
        ([[]], [0], "no counts"),
        ([[1, 2]], [[0, 1, 2]] * 2, "1 histograms but 2 rows"),
        ([[1, 2], [1, 2]], [[0, 1, 2], [0, 1]], "at row 1 has 2 bins, which need 3"),
        ([[1, 2], [1, 2]], [[0, 1, 2], [0, 2, 1]], "at row 1 .* increasing bin_edges; got 0, 2, 1"),
        ([[1], [0]], [[0, 1], [0, 2]], "at row 1 is zero everywhere"),
        ([[1], [-1]], [[0, 1], [0, 2]], "'row 1' has -1"),
        ([[1, 2], [0, 0]], [0, 1, 2], "at row 1 is zero everywhere"),
        ([[1, -2]], [0, 1, 5], "at row 0 has -2 in the bin from 1 to 5"),
        (pd.Series([np.nan, 1], name="May"), [0, 1, 5], "'May' has nan in the bin from 0 to 1"),
    ],
)
def test_a_bad_histogram_gets_an_error_with_the_cause(counts, edges, message):
    with pytest.raises(ValueError, match=message):
        from_histograms(counts, edges)


@pytest.mark.parametrize("form", ["edges", "own edges", "intervals"])
def test_an_open_top_bracket_gets_the_mean_of_an_exponential_tail(form):
    edges = np.array([0, 10, 20, 40, np.inf])
    counts = -np.diff(np.exp(-edges / 25))[None]
    given = {
        "edges": (counts, edges),
        "own edges": (counts, [edges]),
        "intervals": (pd.DataFrame(counts, columns=pd.IntervalIndex.from_breaks(edges)),),
    }[form]
    with pytest.warns(DensityWarning, match="beyond 40 was closed at 90"):
        X = from_histograms(*given)
    assert describe(X, ranges=(40, np.inf)).iloc[0, -1] == pytest.approx(counts[0, -1], abs=1e-6)
    assert from_histograms(*given, domain_range=(0, 200)).domain_range == ((0, 200),)


def test_an_open_bottom_bracket_stops_at_zero_and_an_empty_one_is_left_out():
    with pytest.warns(DensityWarning, match="beyond 10 was closed at 0,"):
        assert from_histograms([[5, 5, 0]], [-np.inf, 10, 20, np.inf]).domain_range == ((0, 20),)


def test_a_titled_index_gives_names_even_if_it_counts_from_zero():
    table = pd.crosstab(pd.Series([0, 0, 1], name="age"), pd.cut([1, 3, 3], [0, 2, 4]))
    assert from_histograms(table).sample_names == ("0", "1")
