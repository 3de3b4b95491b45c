from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skfda_density.datasets import (
    make_beta_pairs,
    make_beta_pareto,
    make_mixture_pairs,
    make_sinusoids,
    make_sorted_betas,
)

GRID = np.linspace(0, 1, 1001)
WITH_TEN_OUTLIERS = [
    make_beta_pareto,
    make_sorted_betas,
    make_sinusoids,
    partial(make_beta_pairs, n_outliers=(6, 4)),
    partial(make_mixture_pairs, n_exchanges=(2, 3)),
]


def matrix(X):
    return X.data_matrix[..., 0]


def regress(curves, *terms):
    """The coefficients of each curve on the terms, and the largest residual."""
    design = np.column_stack([*terms, np.ones(curves.shape[1])])
    coefficients = np.linalg.lstsq(design, curves.T)[0]
    return coefficients, abs(design @ coefficients - curves.T).max(axis=0)


def beta_parameters(X):
    x = GRID[300:700]
    coefficients, residuals = regress(np.log(matrix(X)[:, 300:700]), np.log(x), np.log1p(-x))
    assert residuals.max() < 1e-6
    return coefficients[:2] + 1


def assert_uniform(sample, low, high):
    assert low <= sample.min() < sample.max() <= high
    assert stats.kstest(sample, stats.uniform(low, high - low).cdf).pvalue > 0.001


@pytest.mark.parametrize("make", WITH_TEN_OUTLIERS)
@pytest.mark.parametrize("seed", [int, np.random.default_rng, np.random.RandomState])
def test_the_seed_decides_the_result(make, seed):
    first, again, other = (make(n_points=51, random_state=seed(k)) for k in (0, 0, 1))
    assert first[-2].equals(again[-2])
    assert_array_equal(first[-1], again[-1])
    assert not first[-2].equals(other[-2])


@pytest.mark.parametrize("make", WITH_TEN_OUTLIERS)
def test_a_generator_gives_densities_and_their_labels(make):
    *collections, y = make(80, random_state=0)
    assert sorted(y) == [-1] * 10 + [1] * 70
    for X in collections:
        assert matrix(X).min() >= 0
        assert_allclose(np.trapezoid(matrix(X), GRID), np.ones(80))


@pytest.mark.parametrize("make", [make_beta_pareto, make_sorted_betas])
def test_the_labels_mark_exactly_the_replaced_densities(make):
    (X, y), (clean, _) = (make(n_outliers=count, random_state=0) for count in (10, 0))
    assert_array_equal(abs(matrix(X) - matrix(clean)).max(axis=1) > 1e-9, y == -1)


@pytest.mark.parametrize(
    ("make", "name", "counts", "changed"),
    [
        (make_beta_pairs, "n_outliers", (30, 20), [30, 20]),
        (make_mixture_pairs, "n_exchanges", (6, 4), [12, 8]),
    ],
)
def test_an_abnormal_pair_is_spoilt_on_exactly_one_side(make, name, counts, changed):
    (*spoilt, y), (*clean, _) = make(**{name: counts}, random_state=0), make(random_state=0)
    sides = np.array([(matrix(X) != matrix(Y)).any(1) for X, Y in zip(spoilt, clean, strict=True)])
    assert_array_equal(sides.sum(axis=1), changed)
    assert_array_equal(sides.sum(axis=0), y == -1)


def test_the_bulk_of_equation_23_is_beta():
    a, b = beta_parameters(make_beta_pareto(500, n_outliers=0, random_state=0)[0])
    assert_uniform(a, 10, 35)
    assert_uniform(b, 14, 20)


@pytest.mark.parametrize(("scenario", "shape", "scale"), [(1, 2, 4), (2, 0.5, 0.5)])
def test_the_background_of_equation_23_is_a_truncated_pareto(scenario, shape, scale):
    make = partial(make_beta_pareto, 5, scenario=scenario, n_outliers=0, random_state=0)
    pareto = stats.genpareto(shape, scale=scale)
    expected = 0.7 * matrix(make()[0]) + 0.3 * pareto.pdf(GRID) / pareto.cdf(1)
    assert_allclose(matrix(make(eta=0.3)[0]), expected, rtol=1e-5)


def test_algorithm_a1_sorts_the_first_parameters_into_the_second():
    a, b = beta_parameters(make_sorted_betas(300, n_outliers=0, random_state=0)[0])
    assert_uniform(a, 36, 63)
    assert_allclose(b, np.sort(a))


def test_algorithm_a8_gives_one_rippled_and_else_warped_or_flat_waves():
    X, y = make_sinusoids(600, n_outliers=301, random_state=0)
    terms = np.sin(2 * np.pi * GRID), np.cos(2 * np.pi * GRID), np.sin(20 * np.pi * GRID)
    coefficients, residuals = regress(matrix(X), *terms)
    waves = residuals < 1e-9
    (rippled,) = np.flatnonzero(waves & (abs(coefficients[2]) > 1e-9))
    # All waves are lifted and scaled alike, and the ripple's known height gives the scale.
    a, b = coefficients[:2] * 0.02 / coefficients[2, rippled]
    assert_uniform(a[y == 1], 0.012, 0.05)
    assert_uniform(b[y == 1], 0.012, 0.075)
    assert_allclose([a[rippled], b[rippled]], [0.031, 0.0435], atol=0.005)
    flat = waves & (y == -1) & (np.arange(600) != rippled)
    assert_uniform(np.r_[a[flat], b[flat]], 0, 0.008)
    assert (y[~waves] == -1).all()
    assert (~waves).sum() / 300 == pytest.approx(0.6, abs=0.09)


def test_algorithm_a9_derives_the_response_from_the_predictor_and_one_noise():
    G, F, _ = make_beta_pairs(500, random_state=0)
    (a, b), (c, d) = beta_parameters(G), beta_parameters(F)
    assert_uniform(a, 14, 30)
    assert_uniform(b, 14, 20)
    noise = d - np.sqrt(a * b + a)
    assert_allclose(c, 40 * (a - a.min()) / np.ptp(a) + 12 + noise)
    assert stats.kstest(noise, stats.norm(0, 3).cdf).pvalue > 0.001


def test_algorithm_a5_gives_the_means_of_a_literal_simulation():
    rng, n = np.random.default_rng(1), 20_000
    a, b, q = rng.uniform(10, 40, n), rng.uniform(14, 40, n), rng.uniform(0, 0.5, n)
    noise = rng.normal(0, 5, n)
    c, d = 2.5 * a + np.sqrt(a) - 15 + noise, 0.5 * np.sqrt(a * b) + 45 - 0.8 * a + noise
    expected = (1 - q) * a / (a + b) + q * 2 * a / (2 * a + b), (1 - q) * c / (c + d) + q / 2
    x = np.linspace(0, 1, 201)
    *pair, _ = make_mixture_pairs(3000, n_points=201, random_state=0)
    means = [np.trapezoid(matrix(X) * x, x) for X in pair]
    for ours, literal in zip(means, expected, strict=True):
        assert stats.ks_2samp(ours, literal).pvalue > 0.001
    assert_allclose(np.corrcoef(means), np.corrcoef(expected), atol=0.03)


@pytest.mark.parametrize(
    ("make", "options", "message"),
    [
        (make_beta_pareto, {"n_samples": 5}, "asks for 10 densities, but only 5"),
        (make_beta_pareto, {"scenario": 3}, "scenario must be 1 or 2"),
        (make_beta_pareto, {"eta": 1.5}, "eta must be"),
        (make_beta_pareto, {"eta": 1}, "same mode"),
        (make_beta_pareto, {"shift_share": 2}, "shift_share must be"),
        (make_sorted_betas, {"parameter_range": (0.5, 3)}, "parameter_range must be"),
        (make_sinusoids, {"n_points": 2}, "n_points must be"),
        (make_beta_pairs, {"n_outliers": 10}, "two counts"),
        (make_mixture_pairs, {"n_exchanges": (21, 0)}, "asks for 21 densities, but only 20"),
    ],
)
def test_a_bad_setting_is_named(make, options, message):
    with pytest.raises(ValueError, match=message):
        make(**options, random_state=0)
