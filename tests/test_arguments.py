"""No argument is ignored in silence, and names that are times can be had as times."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pandas.testing import assert_frame_equal, assert_index_equal

from skfda_density.datasets import make_beta_pairs, make_paired_readings
from skfda_density.densities import DensityWarning, describe, estimate_densities
from skfda_density.geometry import DensityFPCA
from skfda_density.learning import DensityClassifier
from skfda_density.monitoring import ChangePointDetector, ContextualOutlierDetector
from skfda_density.outliers import DensityOutlierDetector, TreeDistanceOutlierDetector
from skfda_density.plotting import plot_heatmap, plot_scores
from skfda_density.regression import DensityForecaster, LQDRKHSRegressor, RegressionOutlierDetector

G, F, _ = make_beta_pairs(24, n_outliers=(1, 1), n_points=101, random_state=0)
DAYS = pd.date_range("2024-03-20", periods=24, name="name")
FIXED_PENALTY = {"regularization": 0.1, "min_regularization": 1}


@pytest.mark.parametrize(
    ("estimator", "y", "ignored"),
    [
        (DensityFPCA(geometry="wasserstein", alpha=0.3), None, "ignored: alpha"),
        (
            TreeDistanceOutlierDetector(nodes="DIFF", alignment="mean", lqd_regions=(0.1, 0.9)),
            None,
            "ignored: alignment, lqd_regions",
        ),
        (LQDRKHSRegressor(**FIXED_PENALTY), F, "ignored: min_regularization"),
        (RegressionOutlierDetector(**FIXED_PENALTY, n_rounds=1), F, "ignored: min_regularization"),
        (DensityClassifier(cv=9, geometry="lqd"), np.arange(24) < 2, "only 2 folds.* ignored: cv"),
    ],
)
def test_an_argument_without_effect_is_named(estimator, y, ignored):
    with pytest.warns(DensityWarning, match=ignored):
        estimator.fit(G, y)


def test_noise_without_effect_is_named():
    with pytest.warns(DensityWarning, match="noise is ignored"):
        make_paired_readings(5, noise=0.1)


def named(times):
    return G.copy(sample_names=[str(time) for time in times])


@pytest.mark.parametrize(
    "times",
    [DAYS, DAYS.tz_localize("Europe/Paris"), DAYS - DAYS[0], pd.Index(range(1990, 2014))],
    ids=["dates", "across a clock change", "durations", "years"],
)
def test_a_table_is_indexed_by_text_or_by_times(times):
    X = named(times)
    detector = DensityOutlierDetector().fit(X)
    text, timed = detector.explain(X), detector.explain(X, times=True)
    assert tuple(text.index) == X.sample_names
    assert (timed.index == times).all()
    assert_frame_equal(timed.set_axis(text.index), text)
    assert_index_equal(describe(X, times=True).index, timed.index)
    assert_index_equal(DensityFPCA().fit(X).distances(X, times=True).index, timed.index)
    figure = plot_scores(X, timed.sort_values("score"), fig=Figure())
    assert figure.axes[0].get_title() == plot_scores(X, text, fig=Figure()).axes[0].get_title()


def test_pairs_and_backtests_give_times():
    X = named(DAYS.strftime("%Y-%m-%d"))
    pairs = RegressionOutlierDetector(n_rounds=1).fit(X, F).explain(X, F, times=True)
    assert (pairs.index == DAYS).all()
    model = DensityForecaster(geometry="wasserstein", periods=())
    table = model.backtest(X, 2, origins=[DAYS[20]], times=True)
    assert table.index.tolist() == [(DAYS[20], 1), (DAYS[20], 2)]
    assert table["name"].tolist() == list(DAYS[21:23])
    by_year = model.backtest(named(range(1990, 2014)), 2, origins=[2010])
    dated = model.backtest(named(pd.date_range("1990", periods=24, freq="YS")), 2, origins=[20])
    assert by_year["error"].tolist() == pytest.approx(dated["error"].tolist())


def test_names_that_are_no_times_are_refused():
    with pytest.raises(ValueError, match=r"times=True needs names .* got 'site 0'"):
        describe(named(f"site {k}" for k in range(24)), times=True)
    with pytest.raises(ValueError, match="times must be True or False"):
        describe(G, times=DAYS)


def test_the_detectors_in_time_give_times(stepped):
    table = ContextualOutlierDetector().fit(stepped).explain(stepped, times=True)
    assert table["score"].idxmax() == pd.Timestamp("2024-02-10")
    episodes = ContextualOutlierDetector().fit(stepped, times=True).changes_
    assert episodes[["start", "end"]].iloc[0].tolist() == list(table.index[[40, -1]])
    detector = ChangePointDetector().fit(stepped, times=True)
    assert detector.changes_["name"].tolist() == [pd.Timestamp("2024-02-10")]
    legend = plot_heatmap(stepped, detector, fig=Figure()).axes[0].get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["1 change"]


@pytest.mark.parametrize("kind", [ContextualOutlierDetector, ChangePointDetector])
def test_a_context_that_is_not_used_is_named(stepped, kind):
    with pytest.warns(DensityWarning, match="pass it as context="):
        kind().fit_predict(stepped, stepped)
    with pytest.warns(DensityWarning, match="'short' has too few densities"):
        kind().fit(stepped, context={"short": stepped[:3]})


@pytest.fixture(scope="module")
def stepped():
    readings = np.random.default_rng(0).normal(5.0 * (np.arange(80) >= 40)[:, None], 1, (80, 100))
    days = pd.date_range("2024-01-01", periods=80)
    return estimate_densities(pd.DataFrame(readings, days), n_points=128)
