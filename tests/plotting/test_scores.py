import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import date2num
from numpy.testing import assert_allclose

from skfda_density.outliers import DensityOutlierDetector
from skfda_density.plotting import plot_scores


def test_scores_stand_at_their_years_with_the_threshold(fig, years, points, legend):
    detector = DensityOutlierDetector().fit(years)
    (ax,) = plot_scores(years, detector, fig=fig).axes
    assert_allclose(points(ax).T, [range(1990, 2020), 1 - detector.decision_function(years)])
    assert list(ax.lines[-1].get_ydata()) == [1, 1]
    assert (ax.get_xlabel(), legend(ax)) == ("year", ["1993", "2007", "28 normal", "threshold"])


@pytest.mark.parametrize(
    ("names", "times"),
    [
        (["2024-01-01", "2024-03-29"], ["2024-01-01", "2024-03-29"]),
        (["2024-01", "2024-07"], ["2024-01-01", "2024-07-01"]),
        (["2024-01-01T05", "2024-01-01 09:00+05"], ["2024-01-01 05:00", "2024-01-01 09:00"]),
        (
            ["2024-03-31 00:00:00+01:00", "2024-03-31 06:00:00+02:00"],
            ["2024-03-31 00:00", "2024-03-31 06:00"],
        ),
    ],
)
def test_dates_stand_at_their_local_time(fig, normals, points, names, times):
    (ax,) = plot_scores(normals([140, 150], names=names), [1, -1], fig=fig).axes
    fig.draw_without_rendering()
    assert_allclose(points(ax)[:, 0], date2num(pd.to_datetime(times)), rtol=1e-12)


@pytest.mark.parametrize(
    "names", [["b", "a", "c"], ["7", "1003", "12"], ["2024-01-01", "2024-13-45", "2024-02-01"]]
)
def test_other_names_label_the_rows_in_order(fig, normals, points, names):
    (ax,) = plot_scores(normals([140, 150, 160], names=names), [1, -1, 1], fig=fig).axes
    assert points(ax).tolist() == [[0, 0], [1, 1], [2, 0]]
    assert [label.get_text() for label in ax.get_xticklabels()] == names
    assert [label.get_text() for label in ax.get_yticklabels()] == ["normal", "outlier"]


def test_a_huge_score_leaves_room_below_the_threshold(fig, normals):
    scores = np.array([0.1, 0.5, 0.9, 1e9])
    table = pd.DataFrame({"outlier": scores > 1, "score": scores})
    (ax,) = plot_scores(normals([140, 150, 160, 170]), table, fig=fig).axes
    fig.draw_without_rendering()
    shares = (ax.transData - ax.transAxes).transform([(0, 0.1), (0, 1), (0, 1e9)])[:, 1]
    assert shares[1] - shares[0] > 0.2
    assert 0 < shares[0] < shares[2] < 1
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("row", "score (logarithmic beyond 1)")
