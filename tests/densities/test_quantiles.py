"""Quantiles into densities, and densities into moments and quantiles."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from skfda import FDataGrid

from skfda_density.densities import as_densities, describe, estimate_densities, from_quantiles

LEVELS = [0.05, 0.25, 0.5, 0.75, 0.95]


def summary(law):
    return [law.mean(), law.std(), law.stats("s"), *law.ppf(LEVELS)]


def test_a_triangle_is_described_exactly():
    table = describe(FDataGrid([0, 1, 0], [1950, 1960, 2000], sample_names=["born"]))
    assert list(table) == ["mean", "sd", "skewness", "5%", "25%", "50%", "75%", "95%"]
    assert_allclose(table.loc["born"], summary(stats.triang(0.2, 1950, 50)), rtol=1e-10)


def test_logarithms_are_described_in_the_readings_units():
    law = stats.lognorm(0.5, scale=30)
    readings = law.ppf((np.arange(20_000) + 0.5) / 20_000)
    X = estimate_densities([readings], scale="log", bandwidth=0.01)
    assert_allclose(describe(X).iloc[0], summary(law), rtol=0.02)


@pytest.mark.parametrize("mean", [0.5, 10, 180, 355])
def test_directions_are_described_alike_wherever_the_circle_is_cut(mean):
    grid = np.linspace(0, 360, 721)
    X = as_densities(stats.norm.pdf((grid - mean + 180) % 360, 180, 20), grid, period=360)
    expected = np.array(summary(stats.norm(mean, 20))) % 360
    assert_allclose(describe(X).iloc[0], expected, atol=0.01)


def test_the_levels_0_and_1_are_the_ends_of_the_support():
    assert_allclose(describe([[0, 0, 1, 0, 0]], [0, 1]).iloc[0, 3:], [0.25, 0.75], atol=1e-5)


def test_the_densities_have_the_quantiles_of_pandas_summary():
    readings = pd.DataFrame(
        np.random.default_rng(0).gamma([2, 9], size=(50, 2)), columns=["a", "b"]
    )
    table = readings.describe().T
    found = describe(from_quantiles(table), [0, 0.25, 0.5, 0.75, 1])
    assert list(found.index) == ["a", "b"]
    assert_allclose(found.iloc[:, 3:], table.iloc[:, 3:], atol=1e-5)


def test_a_tail_is_half_as_high_as_its_neighbour_unless_a_bound_cuts_it_short():
    table = pl.DataFrame({"site": ["A"], "p75": [4], "median": [2], "0.25": [1]})
    assert_allclose(from_quantiles(table)([0, 1.5, 3, 7]).ravel(), np.array([2, 4, 2, 1]) / 16)
    bounded = from_quantiles(table, domain_range=(0, np.inf))
    assert (bounded.domain_range, bounded.sample_names) == (((0, 8),), ("A",))
    assert_allclose(bounded(0.5), 0.25)


def test_equal_quantiles_are_a_spike():
    X = from_quantiles([[0, 0, 0, 2, 9], [0, 1, 2, 3, 4]], LEVELS, domain_range=(0, 20))
    assert_allclose(describe(X).iloc[:, 3:], [[0, 0, 0, 2, 9], [0, 1, 2, 3, 4]], atol=0.01)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ([[1, 2]], {}, "Pass levels"),
        ([[1, 2]], {"levels": [25, 75]}, r"probabilities in \[0, 1\]"),
        ([[1, 2]], {"levels": [0.5, 0.5]}, "different"),
        ([[1, 2]], {"levels": [0.5]}, "1 levels but"),
        ([[1, 2], [2, 1]], {"levels": [0, 1]}, "at row 1 fall"),
        ([[1, np.nan]], {"levels": [0, 1]}, "at row 0 hold NaN"),
        ([[1, 1]], {"levels": [0, 1]}, "All the quantiles are 1"),
        ([[1, 2]], {"levels": [0, 1], "domain_range": (0, 1)}, "leave domain_range"),
        (pd.DataFrame({"site": ["A"], 0.1: [1], 0.9: [2]}), {}, "'site' names no level"),
    ],
)
def test_a_bad_table_gets_an_error_with_the_cause(table, options, message):
    with pytest.raises(ValueError, match=message):
        from_quantiles(table, **options)


def test_a_tie_is_not_widened_by_the_range_of_another_row():
    table = [[0, 0, 1, 2, 5], [3, 3, 3, 3, 3], [100, 500, 2000, 8000, 20_000]]
    X = from_quantiles(table, LEVELS)
    assert_allclose(describe(X).iloc[:, 3:], table, atol=1e-6)
    assert_allclose(describe(X * 1).iloc[:, 3:], table, atol=0.01)


@pytest.mark.parametrize("options", [{}, {"scale": "log"}, {"domain_range": (0, 1000)}])
def test_estimated_densities_are_described_by_their_readings(options):
    rng = np.random.default_rng(0)
    groups = [
        rng.lognormal(4.8, 0.3, 288).round(),
        rng.normal(100, 0.5, 200),
        rng.gamma(9, 15, 9999),
    ]
    table = describe(estimate_densities(groups, **options), ranges=[(70, 180)], gini=True)
    for x, (_, row) in zip(groups, table.iterrows(), strict=True):
        moments = [x.mean(), x.std(), stats.skew(x), *np.quantile(x, LEVELS)]
        assert_allclose(row.iloc[:8], moments)
        gini = (2 * stats.rankdata(x) - len(x) - 1) @ x / len(x) / x.sum()
        assert row["gini"] == pytest.approx(gini, rel=1e-4)
        exact = 1e-12 if len(x) < 512 else 1e-3
        assert row["70 to 180"] == pytest.approx(np.mean((x >= 70) & (x <= 180)), abs=exact)
    assert ("logarithms" in str(table.columns.name)) == ("scale" in options)


def test_a_curve_s_shares_and_gini_coefficient_are_those_of_its_law():
    grid = np.linspace(-3, 3, 2001)
    X = as_densities(stats.norm.pdf(grid, 0, 0.3), grid, scale="log")
    row = describe(X, ranges=[(0, 1), (2, np.inf)], gini=True).iloc[0]
    law = stats.lognorm(0.3 * np.log(10))
    expected = [2 * stats.norm.cdf(0.3 * np.log(10) / 2**0.5) - 1, 0.5, law.sf(2)]
    assert_allclose(row.iloc[-3:], expected, rtol=1e-4)
    assert row["mean"] == pytest.approx(law.mean(), rel=1e-4)


def test_a_range_on_a_circle_may_cross_the_cut():
    angles = np.random.default_rng(0).normal(-5, 20, 400)
    X = estimate_densities([angles], period=360)
    ranges = [(350, 10), (-10, 10), (10, 350), (0, 360)]
    near = np.mean(abs(angles) <= 10)
    row = describe(X, ranges=ranges).iloc[0]
    assert_allclose(row.iloc[[0, 1]], [angles.mean() % 360, angles.std()])
    assert_allclose(row.iloc[-4:], [near, near, 1 - near, 1])
    curve = describe(as_densities(X * 1, period=360), ranges=ranges).iloc[0]
    assert_allclose(curve.iloc[-4:], row.iloc[-4:], atol=0.04)
