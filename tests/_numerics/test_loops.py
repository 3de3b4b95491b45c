"""Each compiled loop against a plain NumPy version."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import gaussian_filter1d
from scipy.special import xlogy

from skfda_density import _numerics as numerics

FINE = np.linspace(0, 1, 200_001)


@pytest.fixture(params=["even", "uneven"])
def grid(request):
    even = np.linspace(0, 1, 41)
    return even if request.param == "even" else even**1.7


@pytest.fixture
def densities(grid):
    values = np.random.default_rng(0).gamma(2, size=(6, len(grid)))
    values[1, :9] = values[2, 15:22] = values[3, -7:] = 0
    values[4] = 1
    return values / np.trapezoid(values, grid)[:, None]


def refined(densities, grid, alpha=0.0):
    return np.array([(1 - alpha) * np.interp(FINE, grid, row) + alpha for row in densities])


@pytest.mark.parametrize("alpha", [1e-3, 0.3])
def test_quantiles_and_lqds_invert_a_finely_summed_cdf(densities, grid, alpha):
    levels, fine = np.linspace(0, 1, 34), refined(densities, grid, alpha)
    cdfs = cumulative_trapezoid(fine, FINE, initial=0)
    expected = np.array([np.interp(levels, cdf / cdf[-1], FINE) for cdf in cdfs])
    heights = [np.interp(q, FINE, row) for q, row in zip(expected, fine, strict=True)]
    assert_allclose(numerics.quantiles(densities, grid, levels, alpha), expected, atol=1e-7)
    lqds = numerics.log_quantile_densities(densities, grid, levels, alpha)
    assert_allclose(lqds, -np.log(heights), atol=1e-4)


@pytest.mark.parametrize("alpha", [0.0, 0.2])
def test_entropies_equal_a_fine_sum(densities, grid, alpha):
    fine = refined(densities, grid, alpha)
    expected = -np.trapezoid(xlogy(fine, fine), FINE)
    assert_allclose(numerics.entropies(densities, grid, alpha), expected, atol=1e-6)


def test_means_and_modes_equal_their_definitions(densities, grid):
    expected = np.trapezoid(FINE * refined(densities, grid), FINE)
    assert_allclose(numerics.means(densities, grid), expected, atol=1e-7)
    peaks = grid[densities.argmax(axis=1)]
    peaks[4] = 0.5
    assert_allclose(numerics.modes(densities, grid), peaks)


@pytest.mark.parametrize("used", [slice(None), slice(5, 20), slice(5, 21), slice(7, 8)])
def test_distances_are_weighted_norms_over_the_region(densities, grid, used):
    weights = np.zeros(len(grid))
    weights[used] = numerics.trapezoid_weights(grid)[used]
    gaps = np.abs(densities - densities[0])
    expected = [gaps @ weights, np.sqrt(gaps**2 @ weights), gaps[:, used].max(axis=1)]
    assert_allclose(numerics.distances(densities, densities[0], weights).T, expected)


def test_translation_is_interpolation_with_zero_beyond_the_grid(densities, grid):
    origins, offsets = np.linspace(0.1, 0.9, 6), np.linspace(-0.47, 0.47, 50)
    pairs = zip(origins, densities, strict=True)
    expected = [np.interp(origin + offsets, grid, row, 0, 0) for origin, row in pairs]
    assert_allclose(numerics.translate(densities, grid, origins, offsets), expected, atol=1e-12)


def test_the_largest_surplus_is_the_core_of_the_heaviest_stretch(densities, grid):
    others = densities[::-1].copy()
    edges = np.r_[0, (grid[1:] + grid[:-1]) / 2, 1]
    found = numerics.largest_surpluses(densities, others, grid)
    for gaps, interval in zip(np.sqrt(densities) - np.sqrt(others), found, strict=True):
        terms, stretches = np.maximum(gaps, 0) ** 2 * np.diff(edges), np.cumsum(gaps <= 0)
        sums = np.cumsum(terms * (stretches == np.bincount(stretches, terms).argmax()))
        first, last = np.searchsorted(sums / sums[-1], [0.05, 0.95])
        assert_allclose(interval, edges[[first, last + 1]])


@pytest.mark.parametrize("shape", [(1, 3), (64, 5), (65, 33), (3000, 101), (3001, 70)])
def test_column_medians_equal_numpys(shape):
    values = np.random.default_rng(0).normal(size=shape).round(2)
    assert_array_equal(numerics.column_medians(values), np.median(values, axis=0))


@pytest.mark.parametrize("count", [1, 2, 5, 8, 101])
def test_quartiles_follow_hazen(count):
    values = np.random.default_rng(count).normal(size=count)
    expected = np.quantile(values, [0.25, 0.5, 0.75], method="hazen")
    assert_allclose(numerics.quartiles(values), expected)


def test_linear_binning_sums_a_tent_around_each_grid_point():
    values = np.r_[np.random.default_rng(0).normal(size=296), np.nan, -1, 2, np.inf]
    starts, groups = np.array([0, 100, 150, 300]), np.array([1, 0, 1])
    counts = numerics.bin_linearly(values, starts, groups, 2, -1.0, 2.0, 13)
    for group, row in enumerate(counts):
        own = values[np.repeat(groups, np.diff(starts)) == group]
        inside = own[(own >= -1) & (own <= 2), None]
        tents = np.maximum(1 - 4 * np.abs(inside - np.linspace(-1, 2, 13)), 0)
        assert_allclose(row, [np.sum(own < -1), *tents.sum(axis=0), np.sum(own > 2)])


def test_places_on_a_graded_grid_are_interpolated():
    points = np.array([-9, -2, 0, 1, 2, 3, 7.0])
    values = np.r_[points, np.linspace(-10, 8, 50), np.nan]
    expected = np.interp(values, points, np.arange(7), -1, 7)
    assert_allclose(numerics.grid_places(values, points, 2, 5), expected)


def test_successive_steps_skip_readings_that_are_missing_or_outside():
    values = np.array([1, 3, np.nan, 4, 5, 99, 2, 9.5, 0.5])
    runs = values, np.array([0, 7, 9]), np.arange(2), 2, 0.0, 10.0
    assert_allclose(numerics.successive_steps(*runs, False), [[2, 0.05], [1, 0.81]])
    assert_allclose(numerics.successive_steps(*runs, True), [[2, 0.05], [1, 0.01]])


@pytest.mark.parametrize("width", [0.6, 4.0, 30.0])
def test_smoothing_equals_scipys_filter_on_a_line_and_on_a_circle(width):
    counts = np.random.default_rng(0).poisson(2, (3, 200)).astype(float)
    line = gaussian_filter1d(counts / np.r_[0.5, [1] * 198, 0.5], width, mode="mirror", truncate=8)
    ring = gaussian_filter1d(numerics.fold(counts), width, mode="wrap", truncate=8)
    assert_allclose(numerics.smooth(counts, width), line, atol=1e-9)
    assert_allclose(numerics.smooth(counts, width, circular=True)[:, :-1], ring, atol=1e-9)
    uneven = numerics.smooth_unevenly(counts, np.arange(200.0), np.full(200, width))
    assert_allclose(uneven, line, atol=1e-7)


def test_few_components_of_many_curves_equal_those_of_the_full_decomposition():
    curves = np.random.default_rng(0).normal(size=(600, 520)).cumsum(axis=1)
    few, full = (numerics.principal_components(curves, np.ones(520), n) for n in (3, 520))
    assert_allclose(few[1], full[1][:3], atol=1e-8)
    assert_allclose(few[2], full[2][:3])


@pytest.mark.parametrize("step", [3.0, 7.3])
def test_the_rounding_step_is_the_least_gap_between_distinct_readings(step):
    smooth = np.random.default_rng(0).normal(100, 15, 400)
    rounded = np.round(smooth / step) * step
    values, starts = np.r_[rounded, smooth], np.array([0, 400, 800])
    counts = numerics.bin_linearly(values, starts, np.arange(2), 2, 0.0, 200.0, 201)
    expected = [np.diff(np.unique(rounded)).min(), 0]
    assert_allclose(numerics.rounding_steps(counts[:, 1:-1].copy()), expected)
