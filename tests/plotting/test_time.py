import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import date2num
from numpy.testing import assert_allclose

from skfda_density.densities import estimate_densities
from skfda_density.monitoring import ChangePointDetector, ContextualOutlierDetector
from skfda_density.plotting import plot_expected, plot_heatmap, plot_outliers, plot_scores

ROWS = np.r_[:40, 50:100]
DATES = pd.date_range("2024-01-01", periods=100)[ROWS]
MEANS = 130 + 0.1 * ROWS + 25 * (ROWS >= 70) + 10 * (ROWS == 20)


@pytest.fixture(scope="module")
def days(normals):
    """A trend with a gap of ten days, an offset on 21 January and a step on 11 March."""
    noise = np.random.default_rng(0).normal(0, 0.3, 90)
    return normals(MEANS + noise, names=DATES.strftime("%Y-%m-%d").tolist())


@pytest.fixture(scope="module")
def detector(days):
    return ContextualOutlierDetector().fit(days)


def columns(ax):
    """The ends of each filled column of a heatmap, and the value at which it is darkest."""
    (mesh,) = ax.collections
    cells, corners = mesh.get_array(), mesh.get_coordinates()
    filled = np.flatnonzero(~np.ma.getmaskarray(cells).all(axis=0))
    return *(corners[0, filled + k, 0] for k in (0, 1)), corners[cells.argmax(0)[filled], 0, 1]


def test_each_density_fills_its_own_day_whatever_the_order(fig, days):
    left, right, peaks = columns(plot_heatmap(days[::-1], fig=fig).axes[0])
    assert_allclose([left + 0.5, right - 0.5], [date2num(DATES)] * 2)
    assert_allclose(peaks, MEANS, atol=1.5)


def test_outliers_and_changes_are_marked_at_their_dates(fig, days, detector):
    marks, change = plot_heatmap(days, detector, fig=fig).axes[0].lines
    assert_allclose(marks.get_xdata(), date2num(DATES[detector.predict(days) == -1]))
    assert change.get_xdata()[0] == date2num(pd.Timestamp("2024-03-11")) - 0.5


def test_given_times_place_the_columns_and_the_change_points(fig, normals):
    X, times = normals(MEANS[::-1]), 2 * ROWS[::-1]
    (ax,) = plot_heatmap(X, ChangePointDetector().fit(X, times=times), times=times, fig=fig).axes
    assert_allclose(columns(ax)[0], 2 * ROWS - 1)
    assert [line.get_xdata()[0] for line in ax.lines] == [139]
    with pytest.raises(ValueError, match="90 densities but times of shape"):
        plot_heatmap(X, times=[1, 2], fig=fig)


def test_a_long_series_is_averaged_without_gaps(fig, normals):
    left, right, _ = columns(plot_heatmap(normals(np.full(5000, 150)), fig=fig).axes[0])
    assert len(left) == 2000
    assert_allclose(left[1:], right[:-1])


def test_a_log_axis_shows_the_readings_units(fig):
    readings = 10 ** np.random.default_rng(0).normal(2, 0.7, (6, 200))
    (ax,) = plot_heatmap(estimate_densities(readings, scale="log"), fig=fig).axes
    assert {"10", "100", "1000"} <= {label.get_text() for label in ax.get_yticklabels()}


@pytest.mark.parametrize("name", ["2024-01-21", 20])
def test_a_density_is_drawn_over_its_expectation(fig, days, detector, name):
    (ax,) = plot_expected(days, detector, name, fig=fig).axes
    own, expected = ax.lines[0].get_xydata(), ax.collections[0].get_paths()[0].vertices
    assert_allclose([each[each[:, 1].argmax(), 0] for each in (own, expected)], [142, 132], atol=1)
    assert "higher than expected for its time" in ax.get_title()


def test_wrong_names_and_detectors_are_refused(fig, days, detector):
    with pytest.raises(ValueError, match="No density has the name or the position 'May'"):
        plot_expected(days, detector, "May", fig=fig)
    with pytest.raises(ValueError, match="needs a fitted ContextualOutlierDetector"):
        plot_expected(days, ChangePointDetector(), fig=fig)
    with pytest.raises(ValueError, match="Draw it with plot_heatmap"):
        plot_outliers(days, ChangePointDetector().fit(days), fig=fig)


def test_the_contextual_scores_are_drawn(fig, days, detector, points):
    drawn = points(plot_scores(days, detector, fig=fig).axes[0])
    assert_allclose(drawn[:, 1], -detector.score_samples(days))
