import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skfda_density.densities import from_histograms

UNEVEN = np.array([0, 1, 5, 20, 60, 100])


def test_even_bins_give_the_frequency_polygon_of_numpys_histogram():
    readings = np.random.default_rng(0).normal(size=500)
    counts, edges = np.histogram(readings, 12)
    X = from_histograms(counts, edges)
    heights = np.histogram(readings, edges, density=True)[0]
    assert_allclose(X((edges[1:] + edges[:-1]) / 2).ravel(), heights)
    assert_allclose(X.domain_range[0], edges[[0, -1]])


def test_uneven_bins_keep_their_heights_and_nearly_their_masses():
    masses = np.diff(stats.truncexpon.cdf(UNEVEN, 5, scale=20))
    X = from_histograms(1000 * masses, UNEVEN)
    assert_allclose(X((UNEVEN[1:] + UNEVEN[:-1]) / 2).ravel(), masses / np.diff(UNEVEN))
    inside = np.linspace(UNEVEN[:-1], UNEVEN[1:], 201, axis=1)
    assert_allclose([np.trapezoid(X(x).ravel(), x) for x in inside], masses, atol=0.02)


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
        ([[1, 2]], [0, 1, np.inf], "open-ended"),
        ([[]], [0], "no counts"),
        ([[1, 2], [0, 0]], [0, 1, 2], "at row 1 is zero everywhere"),
        ([[1, -2]], [0, 1, 5], "at row 0 has -2 in the bin from 1 to 5"),
        (pd.Series([np.nan, 1], name="May"), [0, 1, 5], "'May' has nan in the bin from 0 to 1"),
    ],
)
def test_a_bad_histogram_gets_an_error_with_the_cause(counts, edges, message):
    with pytest.raises(ValueError, match=message):
        from_histograms(counts, edges)
