import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy.stats import norm
from skfda.exploratory.outliers import BoxplotOutlierDetector, MSPlotOutlierDetector
from sklearn.exceptions import NotFittedError

from skfda_density.densities import estimate_densities
from skfda_density.outliers import DensityOutlierDetector, QFFDOOutlierDetector
from skfda_density.plotting import plot_densities, plot_outliers
from skfda_density.regression import LQDRKHSRegressor, RegressionOutlierDetector

LABELS = np.where(np.isin(np.arange(30), [3, 17]), -1, 1)


def test_densities_are_drawn_in_the_users_units_and_names(fig, years, bundles):
    (ax,) = plot_densities(years * 7, fig=fig).axes
    assert_allclose(bundles(ax)[0], years.data_matrix[..., 0], atol=1e-7)
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_title()) == ("strain", "density", "Bridge")


def test_a_few_densities_differ_in_more_than_colour(fig, years, legend):
    (ax,) = plot_densities(years[:2], fig=fig).axes
    assert legend(ax) == ["1990", "1991"]
    assert [line.get_linestyle() for line in ax.lines] == ["-", "--"]


def test_a_large_collection_is_one_faint_raster_that_admits_its_thinning(fig, legend):
    (ax,) = plot_densities(np.random.default_rng(0).uniform(1, 2, (6000, 4)), fig=fig).axes
    (bundle,) = ax.collections
    assert (len(bundle.get_paths()), bundle.get_rasterized()) == (5000, True)
    assert bundle.get_alpha() < 0.1
    assert (ax.texts[0].get_text(), legend(ax)) == ("5,000 of 6,000 drawn", ["6,000 densities"])


@pytest.mark.parametrize("count", [2, 30])
def test_a_spike_is_cut_off_with_a_note(fig, normals, count):
    (ax,) = plot_densities(normals([150] * count, [0.5] + [10] * (count - 1)), fig=fig).axes
    assert norm.pdf(0, scale=10) < ax.get_ylim()[1] < 2 * norm.pdf(0, scale=10)
    assert ax.texts[0].get_text() == f"1 curve cut off, up to {norm.pdf(0, scale=0.5):.3g}"


def test_a_curve_twice_as_tall_is_shown_whole(fig, normals):
    (ax,) = plot_densities(normals([150] * 9, [5] + [10] * 8), fig=fig).axes
    assert ax.get_ylim()[1] > norm.pdf(0, scale=5)
    assert not ax.texts


@pytest.mark.parametrize(
    "verdict",
    [
        lambda X: DensityOutlierDetector().fit(X),
        lambda X: DensityOutlierDetector().fit(X).explain(X),
        lambda X: DensityOutlierDetector().fit(X).explain(X).sort_values("score"),
        lambda X: LABELS.tolist(),
        lambda X: BoxplotOutlierDetector(factor=50).fit(X),
    ],
    ids=["detector", "table", "sorted table", "labels", "scikit-fda"],
)
def test_every_kind_of_verdict_names_the_outliers_worst_first(fig, years, legend, verdict):
    (ax,) = plot_outliers(years, verdict(years), fig=fig).axes
    assert legend(ax) == ["1993", "2007", "28 normal"]
    assert ax.get_title() == "Bridge: 2 outliers among 30"
    drawn = [line.get_ydata() for line in ax.lines]
    assert_allclose(drawn, years.data_matrix[[3, 17], :, 0], atol=1e-7)


def test_a_detector_with_only_fit_predict_is_run_on_the_data(fig, normals):
    rng = np.random.default_rng(0)
    X = normals([*rng.normal(150, 1, 29), 120], rng.uniform(19, 21, 30))
    count = (MSPlotOutlierDetector().fit_predict(X) == -1).sum()
    (ax,) = plot_outliers(X, MSPlotOutlierDetector(), n_named=20, fig=fig).axes
    assert len(ax.lines) == count > 0


def test_outliers_beyond_the_named_ones_are_drawn_and_counted(fig, years, legend, bundles):
    (ax,) = plot_outliers(years, LABELS, n_named=1, fig=fig).axes
    assert legend(ax) == ["1993", "1 more outlier", "28 normal"]
    assert_allclose(bundles(ax)[1], years.data_matrix[[17], :, 0], atol=1e-7)


def test_twenty_names_fit_and_more_are_refused(fig, years, legend):
    (ax,) = plot_outliers(years, -np.ones(30), n_named=20, fig=fig).axes
    fig.draw_without_rendering()
    assert fig.bbox.contains(*ax.get_legend().get_window_extent().min)
    assert legend(ax)[20:] == ["10 more outliers"]
    with pytest.raises(ValueError, match="n_named must be at most 20"):
        plot_outliers(years, LABELS, n_named=21, fig=fig)


def test_no_outliers_is_said_in_the_title(fig, years, legend):
    (ax,) = plot_outliers(years, np.ones(30), fig=fig).axes
    assert (ax.get_title(), legend(ax)) == ("Bridge: no outliers among 30", ["30 normal"])


def test_a_bare_matrix_lies_on_the_detectors_grid(fig, years):
    (ax,) = plot_outliers(
        years.data_matrix[..., 0], QFFDOOutlierDetector().fit(years), fig=fig
    ).axes
    assert_allclose(ax.lines[0].get_xdata(), years.grid_points[0])


@pytest.mark.parametrize(
    ("verdict", "message"),
    [
        (LABELS[1:], "30 densities but 29 labels"),
        (LABELS == -1, "-1 for an outlier"),
        (np.zeros(30), "-1 for an outlier"),
        (None, "Expected a fitted detector.*NoneType"),
        (DensityOutlierDetector, "the class DensityOutlierDetector"),
        (LQDRKHSRegressor(), "got LQDRKHSRegressor"),
        (RegressionOutlierDetector(), "plot_abnormal_pairs"),
        (pd.DataFrame({"score": LABELS}), "no column 'outlier'"),
        (pd.DataFrame({"outlier": [True], "score": 2}), "30 densities but a table of 1"),
        (pd.DataFrame({"outlier": True, "score": LABELS}), "does not match the names"),
        (pd.DataFrame({"outlier": "no", "score": 0}, range(1990, 2020)), "True and False"),
    ],
)
def test_a_wrong_verdict_is_refused_before_anything_is_drawn(fig, years, verdict, message):
    with pytest.raises(ValueError, match=message):
        plot_outliers(years, verdict, fig=fig)
    assert not fig.axes


@pytest.mark.parametrize("kind", [DensityOutlierDetector, BoxplotOutlierDetector])
def test_an_unfitted_detector_is_named(fig, years, kind):
    with pytest.raises(NotFittedError, match=f"{kind.__name__} is not fitted"):
        plot_outliers(years, kind(), fig=fig)


def test_a_log_axis_shows_the_units_of_the_readings():
    readings = pd.Series(10 ** np.random.default_rng(0).uniform(-2, 3, 600), name="flow")
    ax = plot_densities(estimate_densities(readings, window=200, scale="log"), fig=Figure()).axes[0]
    ticks = {label.get_text(): label.get_position()[0] for label in ax.get_xticklabels()}
    assert ax.get_xlabel() == "flow (log scale)"
    assert [ticks["0.1"], ticks["100"]] == pytest.approx([-1, 2])


def test_a_point_mass_does_not_flatten_the_rest():
    X = estimate_densities(np.maximum(np.random.default_rng(0).normal(size=(9, 300)), 0))
    ax = plot_densities(X, fig=Figure()).axes[0]
    assert 0.35 < ax.get_ylim()[1] < 0.7
    assert "point mass at 0 cut off" in [text.get_text() for text in ax.texts]


def test_a_series_of_colours_is_matched_by_name(fig):
    table = pd.DataFrame([[1, 2, 1], [2, 1, 2]], ["a", "b"], [0, 1, 2])
    (ax,) = plot_densities(table, color_by=pd.Series({"b": "y", "a": "x"}), fig=fig).axes
    first = ax.get_legend().legend_handles[0].get_color()
    assert tuple(ax.collections[0].get_colors()[0][:3]) == first[:3]
