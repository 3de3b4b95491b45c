"""Readings, circles and logarithms: each answer is right, or refused by name."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from skfda.misc.metrics import PairwiseMetric

from skfda_density import geometry, transforms
from skfda_density.densities import describe, estimate_densities
from skfda_density.geometry import DensityDepth, DensityFPCA, mean, median, wasserstein_distance

DISTANCES = [getattr(geometry, name) for name in geometry.__all__ if name.endswith("distance")]


def directions(centers, sd=10, n=200, **options):
    readings = np.random.default_rng(0).normal(np.reshape(centers, (-1, 1)), sd, (len(centers), n))
    return estimate_densities(readings, period=360, n_points=181, **options)


def degrees_apart(one, other):
    return np.abs((np.asarray(one) - other + 180) % 360 - 180)


def test_the_wasserstein_geometry_answers_for_the_readings():
    readings = np.sort(np.random.default_rng(0).lognormal(0, [[0.3], [1], [1.2]], (3, 400)))
    X = estimate_densities(readings)
    expected = np.sqrt(np.square(readings[0] - readings[1:]).mean(axis=1))
    assert_allclose(wasserstein_distance(X[0], X[1:]), expected, rtol=0.005)
    average = readings.mean(axis=0)
    found = describe(mean(X))[["mean", "sd", "50%"]].iloc[0]
    assert_allclose(found, [average.mean(), average.std(), np.median(average)], rtol=0.005)
    medians = transforms.MedianTransformer().fit_transform(X)
    assert_allclose(medians.ravel(), np.median(readings, axis=1), rtol=1e-4)


def test_the_mean_of_rounded_readings_is_as_smooth_as_their_densities():
    X = estimate_densities(np.random.default_rng(0).normal(20, 3, (1, 100)).round())
    assert_allclose(mean(X).data_matrix, X.data_matrix, atol=0.02 * X.data_matrix.max())


def test_the_circular_distance_is_that_of_the_best_of_all_cyclic_matchings():
    rng = np.random.default_rng(0)
    readings = np.sort(np.degrees(rng.vonmises([[0], [1], [3]], [[0.5], [4], [1]], (3, 100))) % 360)
    expected = [
        [
            min(np.square(degrees_apart(np.roll(a, k), b)).mean() for k in range(100)) ** 0.5
            for b in readings
        ]
        for a in readings
    ]
    X = estimate_densities(readings, period=360)
    assert_allclose(PairwiseMetric(wasserstein_distance)(X), expected, rtol=1e-6, atol=1e-6)
    assert_allclose(wasserstein_distance(X[0], X), expected[0], rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("distance", DISTANCES)
def test_distances_do_not_depend_on_where_each_circle_is_cut(distance):
    X, Y = directions([350, 10], n=2000), directions([350, 10], n=2000, domain_range=(-180, 180))
    assert_allclose(
        [distance(X[0], X[1]), distance(X[0], Y[1])], distance(Y[0], Y[1])[0], rtol=0.02
    )


@pytest.mark.parametrize("center", [mean, median])
@pytest.mark.parametrize("name", ["wasserstein", "lqd", "bayes"])
def test_the_centre_of_directions_lies_across_the_cut(center, name):
    found = describe(center(directions([345, 355, 0, 5, 15]), name)).iloc[0]
    assert degrees_apart(found["mean"], 0) < 2
    assert found["sd"] < 15


def test_depth_and_components_see_directions_across_the_cut_as_neighbours():
    centers = np.array([-40, -20, 0, 20, 40])
    X = directions(centers)
    assert DensityDepth()(X).argmax() == 2
    fpca = DensityFPCA(n_components=1).fit(X)
    assert_allclose(np.abs(fpca.transform(X).ravel()), np.abs(centers), atol=2)
    rebuilt = fpca.inverse_transform(fpca.transform(X))
    assert degrees_apart(describe(rebuilt)["mean"], centers).max() < 2


@pytest.mark.parametrize("name", ["LQD", "QuantileFunction", "BayesSpline"])
def test_directions_come_back_from_their_transforms(name, error):
    X, transformer = directions([350, 10], sd=20), getattr(transforms, f"{name}Transformer")()
    restored = transformer.inverse_transform(transformer.fit_transform(X))
    assert error(restored, X) < 0.08
    assert_allclose(restored.data_matrix[:, 0], restored.data_matrix[:, -1], rtol=1e-6)


def test_the_lqd_refuses_a_circle_that_is_nowhere_empty():
    with pytest.raises(ValueError, match="period=360"):
        DensityFPCA(geometry="lqd").fit(directions(np.arange(0, 360, 30)))


@pytest.mark.parametrize("operation", [*DISTANCES, geometry.perturb, geometry.warping_function])
@pytest.mark.parametrize("option", [{"scale": "log"}, {"period": 24}])
def test_two_scales_are_refused_by_name(operation, option):
    readings = np.random.default_rng(0).uniform(1, 20, (2, 50))
    with pytest.raises(ValueError, match=r"scale=.log|period=24"):
        operation(estimate_densities(readings, **option), estimate_densities(readings))


def test_the_distribution_function_is_0_and_1_beyond_the_domain():
    X = estimate_densities(np.random.default_rng(0).uniform(70, 160, (2, 50)))
    assert transforms.CDFTransformer().fit_transform(X)[1]([30, 250]).ravel().tolist() == [0, 1]


def test_the_bayes_distance_of_estimates_is_not_ruled_by_their_empty_tails():
    X = estimate_densities(np.random.default_rng(0).normal([[0], [0], [0], [0.5]], 1, (4, 500)))
    *same, shifted = geometry.bayes_distance(X[0], X[1:])
    assert shifted > 2 * max(same)


def test_one_far_reading_changes_little_but_its_own_density(error):
    readings = np.random.default_rng(0).normal(np.linspace(0, 2, 8)[:, None], 1, (8, 400))
    readings[-1, 0] = 3000
    X, splines = estimate_densities(readings), transforms.BayesSplineTransformer()
    near, far = geometry.bayes_distance(X[0], X[[1, 6]])
    assert far > 2 * near
    assert error(splines.inverse_transform(splines.fit_transform(X))[:7], X[:7]) < 0.1
    assert describe(mean(X, "bayes"))["50%"].iloc[0] == pytest.approx(1, abs=0.15)
    fpca = DensityFPCA().fit(X)
    assert error(fpca.inverse_transform(fpca.transform(X))[:7], X[:7]) < 0.15


def test_broad_times_of_day_are_cut_at_night_and_not_through_their_peak():
    for seed in range(6):
        rng = np.random.default_rng(seed)
        hours = rng.normal(rng.normal(12, 1, (20, 1)), 5, (20, 200)).round() % 24
        X = estimate_densities(hours, period=24, n_points=97)
        medians = transforms.QuantileFunctionTransformer().fit_transform(X)(0.5)
        assert abs(medians.mean() - 12) < 1


def test_means_and_components_answer_for_readings_beyond_the_domain():
    readings = np.random.default_rng(0).normal(np.arange(8)[:, None], 1, (8, 100))
    with pytest.warns(UserWarning, match="outside the domain"):
        X = estimate_densities(readings, domain_range=(-5, 5))
    average = mean(X)
    assert average.domain_range == ((-5, 5),)
    assert_allclose(describe(average)["mean"], readings.mean(), atol=0.01)
    assert DensityFPCA().fit(X).frechet_variance_ratio_ > 0.99


def test_the_default_components_rebuild_few_readings_with_a_top_code():
    rng = np.random.default_rng(0)
    X = estimate_densities(rng.normal(0, rng.uniform(1, 2, (40, 1)), (40, 25)).clip(max=1))
    assert DensityFPCA().fit(X).frechet_variance_ratio_ > 0.8


def test_the_weights_of_a_mean_are_matched_by_name():
    X = estimate_densities({"low": np.arange(9), "high": np.arange(9) + 10})
    average = mean(X, sample_weight=pd.Series({"high": 3, "low": 1}))
    assert_allclose(describe(average)["mean"], 4 + 7.5, atol=0.01)
