import re
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skfda import FDataGrid

from benchmarks import pair_tables
from skfda_density.datasets import make_beta_pairs, make_mixture_pairs
from skfda_density.geometry import bayes_distance
from skfda_density.outliers import TreeDistanceOutlierDetector
from skfda_density.regression import LQDRKHSRegressor, RegressionOutlierDetector
from skfda_density.transforms import LQDTransformer, UniformMixer

G, F, Y = make_beta_pairs(60, n_outliers=(2, 2), n_points=201, random_state=0)
G.sample_names = tuple(f"day {k}" for k in range(60))


def test_all_methods_tell_the_same_story():
    detector = RegressionOutlierDetector()
    labels, table = detector.fit_predict(G, F), detector.explain(G, F)
    assert (labels[Y == -1] == -1).all()
    assert not detector.support_[Y == -1].any()
    assert tuple(table.index) == G.sample_names
    assert list(table.columns[:3]) == ["outlier", "score", "reason"]
    assert_array_equal(detector.predict(G, F), labels)
    assert_array_equal(detector.decision_function(G, F) < 0, labels == -1)
    assert_array_equal(table["reason"] != "typical", labels == -1)
    assert_allclose(detector.score_samples(G, F), -table["score"])
    fences = detector.fences_["upper"]
    assert_array_equal((table[fences.index] > fences).any(axis=1), table["outlier"])
    pd.testing.assert_frame_equal(detector.explain(G[7], F[7]), table.iloc[[7]])


def test_residuals_are_distances_from_the_plain_regressions_prediction():
    settings = {"n_components": 5, "regularization": 0.1}
    table = RegressionOutlierDetector(n_rounds=1, max_shift=0, **settings).fit(G, F).explain(G, F)
    for direction, source, target in ("forward", G, F), ("reverse", F, G):
        both = target, LQDRKHSRegressor(**settings).fit(source, target).predict(source)
        mixed = map(UniformMixer(alpha=0.1).fit_transform, both)
        one, other = (LQDTransformer(alpha=0.3).fit_transform(X).data_matrix[..., 0] for X in both)
        assert_allclose(table[f"{direction}_bayes"], bayes_distance(*mixed), atol=1e-8)
        assert_allclose(table[f"{direction}_lqd"], np.trapezoid(np.abs(one - other), dx=1e-3))


def test_the_bayes_residual_forgives_a_small_shift_only():
    detector, row = RegressionOutlierDetector().fit(G, F), int(np.flatnonzero(Y == 1)[0])
    moved = [np.roll(F.data_matrix[row, :, 0], cells) for cells in (0, -16, -44)]
    none, small, large = detector.explain(G[[row] * 3], moved)["forward_bayes"]
    assert small < 2 * none < large / 2


def test_the_reason_says_where_a_response_has_too_much_mass():
    row, grid = int(np.flatnonzero(Y == 1)[0]), F.grid_points[0]
    bumped = F.data_matrix[row, :, 0] + 4 * (np.abs(grid - 0.15) < 0.05)
    reason = RegressionOutlierDetector().fit(G, F).explain(G[row], bumped)["reason"].iloc[0]
    span = re.search(r"the response has more mass from (\S+) to (\S+) than", reason).groups()
    assert_allclose(np.array(span, float), [0.1, 0.2], atol=0.02)


def test_new_pairs_with_exchanged_partners_are_flagged():
    G, F, _ = make_mixture_pairs(n_points=201, random_state=0)
    *new, y = make_mixture_pairs(n_exchanges=(0, 5), n_points=301, random_state=1)
    flagged = RegressionOutlierDetector().fit(G, F).predict(*new) == -1
    assert flagged[y == -1].mean() >= 0.8
    assert flagged[y == 1].mean() < 0.25


def test_units_and_row_order_do_not_matter():
    expected = RegressionOutlierDetector().fit(G, F).score_samples(G, F)
    pair = [
        FDataGrid(X.data_matrix[::-1], np.linspace(*domain, 201))
        for X, domain in ((G, (1950, 2016)), (F, (-5e-4, -4e-4)))
    ]
    found = RegressionOutlierDetector().fit(*pair).score_samples(*pair)
    assert_allclose(found[::-1], expected, atol=1e-6)


def test_what_the_first_filter_flags_is_an_outlier_and_trains_nothing():
    tree = TreeDistanceOutlierDetector()
    detector = RegressionOutlierDetector(first_filter=tree, n_rounds=1).fit(G, F)
    reasons = detector.explain(G, F)["reason"]
    one, other = tree.fit_predict(G) == -1, tree.fit_predict(F) == -1
    assert_array_equal(detector.support_, ~one & ~other)
    assert_array_equal(reasons.str.contains("the predictor is an outlier in itself"), one)
    assert_array_equal(reasons.str.contains("the response is an outlier in itself"), other)


def test_identical_pairs_are_not_flagged():
    same = np.zeros(12, int)
    assert (RegressionOutlierDetector().fit_predict(G[same], F[same]) == 1).all()


@pytest.mark.parametrize(
    ("make", "least"),
    [
        (partial(make_mixture_pairs, n_exchanges=(2, 3), n_points=301), 70),
        (partial(make_beta_pairs, n_outliers=(5, 5), n_points=301), 93),
    ],
)
def test_a_short_simulation_comes_close_to_the_papers_tables(make, least):
    runs = [pair_tables.run(make, rng) for rng in np.random.default_rng(0).spawn(8)]
    paper, stricter, ours = np.mean(runs, axis=0)
    assert min(paper[0], stricter[0], ours[0]) > least
    assert max(stricter[1], ours[1]) < paper[1] < 9
