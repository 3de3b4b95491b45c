import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skfda import FDataGrid

from skfda_density.datasets import make_mixture_pairs
from skfda_density.densities import estimate_densities
from skfda_density.regression import (
    DensityRegressor,
    LQDRKHSRegressor,
    PairOutlierDetector,
    RegressionOutlierDetector,
    RobustLQDRKHSRegressor,
)

G, F, Y = make_mixture_pairs(n_exchanges=(0, 3), n_points=201, random_state=0)


def detector(**settings):
    return PairOutlierDetector(**settings)


def test_the_papers_detector_hands_over_if_it_is_given_a_regressor():
    given, pair = (
        RegressionOutlierDetector(regressor=DensityRegressor(threshold=4)),
        (G[:20], F[:20]),
    )
    expected = detector(threshold=4).fit(*pair).explain(*pair)
    pd.testing.assert_frame_equal(given.fit(*pair).explain(*pair), expected)
    with pytest.raises(ValueError, match="alpha, n_points cannot be set together with a regressor"):
        given.set_params(alpha=0.2, n_points=51).fit(*pair)


def test_all_methods_tell_the_same_story_alone_or_in_a_batch():
    fitted = detector()
    labels, table = fitted.fit_predict(G, F), fitted.explain(G, F)
    assert (labels[Y == -1] == -1).all()
    assert (labels[Y == 1] == -1).mean() < 0.05
    assert_array_equal(table["outlier"], labels == -1)
    mean = np.sqrt(table["forward_distance"] * table["reverse_distance"])
    assert_allclose(table["score"], mean / fitted.fences_["upper"].item())
    pd.testing.assert_frame_equal(fitted.explain(G[0], F[0]), table.iloc[:1])
    assert_allclose(detector(threshold=10).fit(G, F).score_samples(G, F), -table["score"] / 2)


def test_units_and_row_order_do_not_matter():
    pair = [FDataGrid(X.data_matrix[::-1], np.linspace(-5e-4, -4e-4, 201)) for X in (G, F)]
    found = detector().fit(*pair).score_samples(*pair)
    assert_allclose(found[::-1], detector().fit(G, F).score_samples(G, F), rtol=1e-5)


def test_later_pairs_are_judged_beyond_the_fitted_domain_with_a_true_reason(bells):
    x, noise = np.random.default_rng(0).normal(0, [[1], [0.1]], (2, 60))
    table = detector().fit(bells(x), bells(x + noise)).explain(bells([12, 12]), bells([12, 18]))
    assert table["outlier"].tolist() == [False, True]
    assert (
        table["reason"]
        .iloc[1]
        .startswith(("the response has more mass from 16.", "the predictor has more mass from 10."))
    )


def test_wet_days_are_no_abnormal_pairs_where_most_days_are_dry():
    rng = np.random.default_rng(0)
    wet = (rng.random((100, 1)) < 0.4) * rng.gamma(2, 0.5, (100, 1))
    pair = (estimate_densities(wet * rng.gamma(1, 2, (100, 48)), n_points=128) for _ in range(2))
    assert (detector().fit_predict(*pair) == -1).mean() < 0.06


def test_identical_pairs_are_not_flagged():
    same = np.zeros(12, int)
    assert (detector().fit_predict(G[same], F[same]) == 1).all()


def test_it_can_screen_for_the_papers_robust_regressor():
    model = RobustLQDRKHSRegressor(detector=None, pair_detector=detector(), n_points=201).fit(G, F)
    assert_array_equal(model.weights_ == 0, detector().fit_predict(G, F) == -1)


def test_another_kind_of_regressor_is_refused():
    with pytest.raises(ValueError, match="regressor must be a DensityRegressor or None"):
        RegressionOutlierDetector(regressor=LQDRKHSRegressor()).fit(G, F)
