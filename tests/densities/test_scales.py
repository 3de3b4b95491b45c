"""Circles, logarithms, weights and point masses."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from skfda_density.densities import (
    DensityWarning,
    KernelDensityTransformer,
    as_densities,
    estimate_densities,
)

RNG = np.random.default_rng(0)
NORMAL = RNG.normal(size=(12, 300))
WET = RNG.random(NORMAL.shape) < np.linspace(0, 0.5, 12)[:, None]
RAIN = np.where(WET, RNG.gamma(2, size=NORMAL.shape), 0)


def values(X):
    return X.data_matrix[..., 0]


def test_the_kernel_wraps_as_the_wrapped_normal_does():
    angles = 40 * NORMAL[0]
    X = estimate_densities([angles], period=360, bandwidth=15)
    gaps = X.grid_points[0][:, None, None] - angles[:, None] - 360 * np.arange(-1, 3)
    assert X.domain_range == ((0, 360),)
    assert_allclose(values(X)[0], norm.pdf(gaps, 0, 15).sum(axis=2).mean(axis=1), atol=3e-6)


def test_the_bandwidth_on_a_circle_is_that_of_the_unwrapped_readings():
    expected = KernelDensityTransformer().fit(20 * NORMAL).bandwidth_
    for turn in 0, 100, 180:
        kernel = KernelDensityTransformer(period=360).fit((20 * NORMAL + turn) % 360)
        assert kernel.bandwidth_ == pytest.approx(expected, rel=0.02)


def test_a_logger_code_among_directions_is_reported():
    with pytest.warns(DensityWarning, match="1 of 301 readings lie more than a turn"):
        estimate_densities([[*NORMAL[0], -5555]], period=360)


def test_given_curves_are_closed_to_a_full_turn():
    X = as_densities([[3, 1, 1, 1]], [0, 6, 12, 18], period=24)
    assert_allclose(values(X)[0] * 36, [3, 1, 1, 1, 3])
    with pytest.raises(ValueError, match="must span one turn"):
        as_densities([[3, 1, 1, 1]], [0, 6, 12, 18], period=360)


def test_the_log_scale_gives_the_densities_of_the_logarithms():
    kernel = KernelDensityTransformer(scale="log", domain_range=(1e-5, 1e5))
    X = kernel.fit_transform(10**NORMAL)
    assert_allclose(values(X), values(estimate_densities(NORMAL, domain_range=(-5, 5))), atol=1e-9)
    assert_allclose(kernel.domain_range_, (1e-5, 1e5))
    assert_allclose(values(kernel.transform(10 ** NORMAL[:2])), values(X)[:2])


def test_counts_are_as_repeated_readings():
    counts = RNG.integers(0, 5, NORMAL.shape)
    repeated = [np.repeat(row, own) for row, own in zip(NORMAL, counts, strict=True)]
    weighted, plain = estimate_densities(NORMAL, counts=counts), estimate_densities(repeated)
    assert_allclose(values(weighted), values(plain), atol=1e-9)
    assert_allclose(weighted.description.facts["size"], counts.sum(axis=1))


def test_only_the_ratios_of_survey_weights_matter():
    weights = np.ceil(RNG.lognormal(size=NORMAL.shape))
    small, large = (estimate_densities(NORMAL, weights=k * weights) for k in (1e-3, 1e3))
    assert_allclose(values(small), values(large), atol=1e-9)
    assert_allclose(large.description.facts["size"], weights.sum(1) ** 2 / (weights**2).sum(1))
    x = large.grid_points[0]
    means = np.average(NORMAL, axis=1, weights=weights)
    assert_allclose(np.trapezoid(values(large) * x, x), means, atol=0.003)


@pytest.mark.parametrize("options", [{"period": 3}, {"scale": "log"}])
def test_dask_gives_the_same_with_weights(options):
    table = pd.DataFrame({"x": np.exp(NORMAL.ravel() / 3), "day": np.arange(NORMAL.size) % 7})
    table["w"] = RNG.random(len(table))
    small, large = (
        estimate_densities(each.x, by=each.day, weights=each.w, **options)
        for each in (table, dd.from_pandas(table, 3))
    )
    assert_allclose(values(large), values(small), atol=1e-9)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"scale": "log"}, "above zero.*detection limit"),
        ({"scale": "log", "domain_range": (0, 9)}, "readings' units"),
        ({"scale": "log", "period": 360}, "circle"),
        ({"period": 360, "domain_range": (0, 100)}, "360 long"),
        ({"weights": -np.ones_like(NORMAL)}, "non-negative"),
        ({"weights": np.full_like(NORMAL, np.nan)}, "finite"),
        ({"weights": np.ones(300)}, "1-D array of weights"),
        ({"weights": np.ones((12, 7))}, "same groups"),
    ],
)
def test_settings_that_do_not_fit_the_readings_are_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        estimate_densities(NORMAL, **options)


def test_common_zeros_stay_a_spike_and_leave_the_rest_its_domain_and_bandwidth():
    kernel = KernelDensityTransformer()
    X = kernel.fit_transform(RAIN)
    wet = KernelDensityTransformer().fit([row[row > 0] for row in RAIN[1:]])
    assert kernel.point_masses_ == pytest.approx([0], abs=1e-6)
    assert kernel.domain_range_[1] == RAIN.max()
    assert kernel.bandwidth_ == pytest.approx(wet.bandwidth_, rel=0.02)
    spikes = (values(X)[:, 0] - values(X)[:, 1]) * np.diff(X.grid_points[0])[0] / 2
    assert_allclose(spikes, 1 - WET.mean(axis=1), atol=1e-3)


@pytest.mark.parametrize(
    ("readings", "expected"),
    [
        (np.clip(NORMAL, -1, 1.2), [-1, 1.2]),
        (np.where(WET, 0.37, NORMAL), [0.37]),
        (RNG.poisson(1, NORMAL.shape), []),
        (RNG.gamma(0.7, size=NORMAL.shape), []),
        (NORMAL * (np.arange(12) % 3 > 0)[:, None], [0]),
        (np.where((np.arange(12) % 3 > 0)[:, None], NORMAL, 0.5), []),
    ],
    ids=["saturated", "fill value", "counts", "steep", "idle", "stuck"],
)
def test_which_values_are_point_masses(readings, expected):
    found = KernelDensityTransformer().fit(readings).point_masses_
    assert_allclose(found, expected, atol=0.01)


def test_frequencies_that_are_given_as_weights_are_pointed_to_counts():
    with pytest.raises(ValueError, match="frequencies go to `counts`"):
        estimate_densities([[1, 2, 3, 4]], weights=[[12, 40, 31, 7]])
