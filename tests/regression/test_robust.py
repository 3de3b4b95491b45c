import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import median_abs_deviation
from sklearn.base import clone

from benchmarks.regression import PAPER_ROBUST, corrupted, shifted
from skfda_density.datasets import make_beta_pairs, make_mixture_pairs
from skfda_density.densities import DensityWarning
from skfda_density.outliers import TreeDistanceOutlierDetector
from skfda_density.regression import LQDRKHSRegressor, RobustLQDRKHSRegressor
from skfda_density.transforms import CLRTransformer, LQDTransformer

G, F, Y = make_beta_pairs(80, n_outliers=(3, 3), n_points=201, random_state=0)


def damping(values, decay):
    return (
        1 + np.abs(values - np.median(values)) / median_abs_deviation(values) / 1.4826
    ) ** -decay


def test_weights_of_outlying_densities_follow_equations_a18_and_a19():
    with pytest.warns(DensityWarning, match="Without a pair_detector, .* ignored: pair_decay"):
        model = clone(PAPER_ROBUST).set_params(pair_detector=None, density_decay=0.7).fit(G, F)
    expected = np.ones(80)
    for X, flagged in (G, model.predictor_outliers_), (F, model.response_outliers_):
        assert_array_equal(flagged, TreeDistanceOutlierDetector().fit_predict(X) == -1)
        for transformer, power in (LQDTransformer(alpha=1e-10), 1), (CLRTransformer(), 2):
            curves = transformer.fit_transform(X)
            gaps = np.abs(curves.data_matrix - np.median(curves.data_matrix, axis=0))[..., 0]
            distances = np.trapezoid(gaps**power, curves.grid_points[0]) ** (1 / power)
            expected[flagged] *= damping(distances, 0.7)[flagged]
    assert expected[Y == -1].max() < 0.5
    assert_allclose(model.weights_, expected)


def test_weights_of_abnormal_pairs_follow_equations_a20_to_a22():
    with pytest.warns(DensityWarning, match="Without a detector, .* ignored: density_decay"):
        model = clone(PAPER_ROBUST).set_params(detector=None, pair_decay=2).fit(G, F)
    table = clone(model.pair_detector).fit(G, F).explain(G, F)
    factors = []
    for direction in "forward", "reverse":
        residuals = table.filter(like=direction)
        scaled = (residuals - residuals.min()) / (residuals.max() - residuals.min())
        factors.append(damping(scaled.mean(axis=1), 2))
    assert_array_equal(model.pair_outliers_, table["outlier"])
    assert_allclose(model.weights_, np.where(table["outlier"], np.prod(factors, axis=0), 1))


def test_the_fit_is_the_plain_one_with_the_weights():
    given = np.linspace(0, 2, 80)
    robust = clone(PAPER_ROBUST).fit(G, F, sample_weight=given)
    plain = LQDRKHSRegressor(n_components=5, regularization=0.1).fit(G, F, robust.weights_)
    flagged = robust.predictor_outliers_ | robust.response_outliers_ | robust.pair_outliers_
    assert_array_equal(robust.weights_ < given, flagged)
    assert_allclose(robust.errors(G, F), plain.errors(G, F))


def test_exchanged_partners_are_found_in_the_second_stage():
    G, F, y = make_mixture_pairs(n_exchanges=(0, 5), n_points=201, random_state=0)
    model = RobustLQDRKHSRegressor().fit(G, F)
    assert model.pair_outliers_[y == -1].mean() >= 0.7
    assert not model.weights_[model.pair_outliers_].any()


def test_corrupted_responses_spoil_the_plain_fit_but_not_the_robust_one():
    runs = [corrupted(make_beta_pairs, shifted, rng) for rng in np.random.default_rng(0).spawn(5)]
    plain, paper, robust, robust_on_clean = np.mean(runs, axis=0)
    assert plain > paper > robust
    assert plain > 1.5
    assert [robust, robust_on_clean] == pytest.approx([1, 1], abs=0.1)


def test_the_default_detectors_can_be_tuned_by_name():
    model = RobustLQDRKHSRegressor().set_params(detector__threshold=1e9, pair_detector__n_rounds=1)
    assert (model.pair_detector.n_rounds, model.pair_detector.max_shift) == (1, 0)
    assert not clone(model).fit(G, F).response_outliers_.any()
    assert RobustLQDRKHSRegressor().fit(G, F).response_outliers_.any()
