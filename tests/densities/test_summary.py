"""What estimated densities keep of their readings, against NumPy and plain formulas."""

import itertools

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import norm, skew

from skfda_density._core import collect
from skfda_density.densities import as_densities, estimate_densities

LEVELS = np.linspace(0, 1, 201)


def quantiles(X, levels=LEVELS, method="hazen"):
    densities = collect(X)
    return densities.axis.from_unit(densities.quantiles(levels, method))


@pytest.mark.parametrize("method", ["hazen", "linear", "inverted_cdf"])
def test_up_to_512_distinct_values_give_numpy_s_quantiles(method):
    rng = np.random.default_rng(0)
    groups = [rng.normal(size=5), rng.normal(size=512), rng.normal(size=9001).round(1)]
    expected = [
        np.quantile(group, LEVELS - 1e-13 * (LEVELS > 0), method=method) for group in groups
    ]
    assert_allclose(quantiles(estimate_densities(groups), method=method), expected, atol=1e-8)


@pytest.mark.parametrize("size", [513, 700, 20_000])
def test_a_larger_group_keeps_its_percentiles_and_moments(size):
    x = np.random.default_rng(1).gamma(9, size=size)
    X = estimate_densities([x])
    assert_allclose(quantiles(X, LEVELS[::2], "linear")[0], np.quantile(x, LEVELS[::2]))
    reached = np.searchsorted(np.sort(x), quantiles(X)[0]) / size
    assert np.abs(reached - LEVELS).max() < 0.001 + 2 / size
    assert_allclose(collect(X).summary.moments[0], [x.mean(), x.std(), skew(x)])


def test_l_moments_are_means_over_all_subsets_of_the_readings():
    x = np.array([0.0, 1, 1, 2, 3.5, 7, 8, 12])
    signs = [[1], [-1, 1], [1, -2, 1], [-1, 3, -3, 1]]
    expected = [np.mean(np.dot(list(itertools.combinations(x, len(s))), s)) / len(s) for s in signs]
    assert_allclose(collect(estimate_densities([x])).l_moments()[0] * 12, expected)


def test_rows_without_readings_answer_from_their_curves_after_a_join():
    x = np.random.default_rng(2).normal(size=(2, 100_000))
    X = estimate_densities(x, domain_range=(-8, 8))
    exact = as_densities(norm.pdf(X.grid_points[0], 1), X.grid_points[0])
    joined = collect(X.concatenate(exact)[[2, 1]])
    assert joined.sizes.tolist() == [np.inf, 100_000]
    assert_allclose(quantiles(joined.to_fdata(), np.array([0.5]), "linear")[1], np.median(x[1]))
    normal = [[1, 0.5642, 0, 0.0692], [0, 0.5642, 0, 0.0692]]
    assert_allclose(joined.l_moments() * 16 - [8, 0, 0, 0], normal, atol=0.005)


@pytest.mark.parametrize("weighted", [False, True])
def test_dask_gives_the_moments_exactly_and_the_quantiles_to_a_stated_level(weighted):
    rng = np.random.default_rng(3)
    table = pd.DataFrame({"x": rng.gamma(9, size=30_000), "w": rng.uniform(1, 9, 30_000)})
    table["by"] = np.where(table.index % 100, table.index % 2, 2)
    memory, parts = (
        estimate_densities(t.x, by=t.by, weights=t.w if weighted else None)
        for t in (table, dd.from_pandas(table, npartitions=7))
    )
    one, other = collect(memory).summary, collect(parts).summary
    assert_allclose(other.moments, one.moments)
    assert_allclose(other.sizes, one.sizes)
    assert_allclose(quantiles(parts)[2], quantiles(memory)[2])
    for own, merged in zip(quantiles(memory), quantiles(parts), strict=True):
        assert np.abs(np.interp(merged, own, LEVELS) - LEVELS).max() < 0.002


def test_no_lump_bridges_the_gap_between_two_peaks():
    x = np.random.default_rng(4).normal(size=5000) + 100 * (np.arange(5000) < 2022)
    found = quantiles(estimate_densities([x]), np.linspace(0, 1, 5001), "inverted_cdf")
    assert not ((found > 10) & (found < 90)).any()


def test_a_grid_that_cuts_mass_off_leaves_the_readings_behind():
    X = estimate_densities(np.random.default_rng(5).normal(size=(2, 300)))
    assert collect(X.to_grid(X.grid_points[0][::3])).sizes.tolist() == [300, 300]
    assert collect(X.to_grid(np.linspace(0, 2, 50))).summary is None


def test_a_collection_shows_itself_briefly_and_its_names_stay_text():
    readings = pd.Series(np.arange(600.0), name="<b>")
    X = estimate_densities(readings, by=readings // 100, bandwidth=20)
    assert (
        repr(X)
        == "<FDataGrid: 6 densities of <b>; 0 to 5; [0, 599]; bandwidth 20; median 100 readings>"
    )
    assert "&lt;b&gt;" in (page := X._repr_html_())
    assert (page.count("M"), len(page) < 4000) == (6, True)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.integers(513, 9000), st.floats(0, 0.9), st.booleans())
def test_heaped_and_weighted_readings_fit_their_row_and_keep_their_levels(
    seed, size, heaped, weighted
):
    rng = np.random.default_rng(seed)
    x = rng.lognormal(3, 1, size)
    x = np.where(rng.random(size) < heaped, x.round(), x)
    weights = rng.lognormal(0, 1.5 * weighted, size)
    summary = collect(estimate_densities([x], weights=[weights] if weighted else None)).summary
    assert (np.diff(summary.pieces[0, :, :2].ravel()) >= -1e-9).all()
    limits = np.arange(1.0, 100)
    expected = (x <= limits[:, None]) @ weights / weights.sum()
    assert_allclose(summary.shares_below(limits, ties=True)[0], expected, atol=0.01)
