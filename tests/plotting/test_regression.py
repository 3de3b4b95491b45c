import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import NotFittedError

from skfda_density.densities import DensityWarning
from skfda_density.plotting import (
    plot_abnormal_pairs,
    plot_coefficients,
    plot_effects,
    plot_predictions,
    plot_residuals,
    plot_weights,
)
from skfda_density.regression import (
    DensityRegressor,
    FrechetRegressor,
    LQDRKHSRegressor,
    RegressionOutlierDetector,
    RobustLQDRKHSRegressor,
)


@pytest.fixture(scope="module")
def pairs(normals):
    """The response follows the predictor, but not in 1995; the predictor of 2010 is narrow."""
    means, names = np.linspace(140, 160, 31), [str(1990 + k) for k in range(31)]
    scales, follows = 5 + 0.1 * np.sin(np.arange(31)), means + 2
    follows[5] = 160
    narrow = np.where(np.arange(31) == 20, 1.5, scales)
    return normals(means, narrow, names), normals(follows, scales, names, argument_names=("load",))


@pytest.fixture(scope="module")
def robust(pairs):
    return RobustLQDRKHSRegressor(n_points=201).fit(*pairs)


def test_chosen_pairs_show_the_observed_and_the_predicted_density(fig, pairs, robust):
    G, F = pairs
    axes = plot_predictions(G, F, robust, samples=["1995", -1], fig=fig).axes
    for ax, row in zip(axes, [5, 30], strict=True):
        expected = [curves.data_matrix[row, :, 0] for curves in (F, robust.predict(G))]
        assert_allclose([line.get_ydata() for line in ax.lines], expected, atol=1e-9)
        assert ax.get_title() == f"{1990 + row}: error {robust.errors(G, F)[row]:.2f}"
        assert ax.get_xlabel() == "load"


def test_the_default_pairs_run_from_the_best_prediction_to_the_worst(fig, pairs, robust):
    axes = plot_predictions(*pairs, robust, fig=fig).axes
    expected = 1990 + np.argsort(robust.errors(*pairs))[::6]
    assert [int(ax.get_title()[:4]) for ax in axes] == expected.tolist()


@pytest.mark.parametrize("samples", [["1066"], [31], [1.5], [True], []])
def test_an_unknown_sample_is_refused(fig, pairs, robust, samples):
    with pytest.raises(ValueError, match=r"must hold names, .* or positions under 31"):
        plot_predictions(*pairs, robust, samples=samples, fig=fig)


def test_residuals_are_observed_minus_predicted(fig, pairs, robust, bundles, points, legend):
    G, F = pairs
    left, right = plot_residuals(G, F, robust, n_named=1, fig=fig).axes
    residuals = (F.data_matrix - robust.predict(G).data_matrix)[..., 0]
    assert_allclose(left.lines[0].get_ydata(), residuals[5], atol=1e-9)
    assert_allclose(bundles(left)[0], np.delete(residuals, 5, axis=0), atol=1e-9)
    assert_allclose(points(right)[:, 1], np.trapezoid(np.abs(residuals), dx=0.5), atol=1e-9)
    assert legend(right)[0] == "1995"


def test_weights_are_marked_by_the_kind_of_outlier(fig, robust, points, legend):
    (ax,) = plot_weights(robust, fig=fig).axes
    assert_allclose(points(ax).T, [range(1990, 2021), robust.weights_])
    _, predictors, responses, abnormal = (line.get_xdata().tolist() for line in ax.lines)
    assert (predictors, responses) == ([2010], [])
    assert 1995 in abnormal
    assert legend(ax)[1:3] == ["1 outlying predictor\n  2010", "0 outlying responses"]


@pytest.mark.parametrize("as_table", [False, True])
def test_an_abnormal_pair_has_one_style_on_both_sides(fig, pairs, legend, as_table):
    detector = RegressionOutlierDetector(n_points=201, n_rounds=2).fit(*pairs)
    table = detector.explain(*pairs)
    axes = plot_abnormal_pairs(*pairs, table if as_table else detector, fig=fig).axes
    worst = table["score"].argmax()
    assert legend(axes[1])[0] == str(1990 + worst)
    for ax, side in zip(axes, pairs, strict=True):
        assert_allclose(ax.lines[0].get_ydata(), side.data_matrix[worst, :, 0], atol=1e-9)
    assert axes[0].lines[0].get_color() == axes[1].lines[0].get_color()


def test_wrong_estimators_and_lengths_are_refused(fig, pairs, robust):
    G, F = pairs
    with pytest.raises(ValueError, match="31 predictors but 30 responses"):
        plot_residuals(G, F[1:], robust, fig=fig)
    with pytest.raises(NotFittedError, match="LQDRKHSRegressor is not fitted"):
        plot_predictions(G, F, LQDRKHSRegressor(), fig=fig)
    with pytest.raises(ValueError, match="or RobustLQDRKHSRegressor; got LQDRKHSRegressor"):
        plot_weights(LQDRKHSRegressor(), fig=fig)
    with pytest.raises(ValueError, match="RegressionOutlierDetector; got Robust"):
        plot_abnormal_pairs(G, F, robust, fig=fig)


def test_the_plots_take_a_regressor_on_a_table(fig, pairs, legend):
    G, F = pairs
    table = {"upstream": G, "year": np.arange(31)}
    model = DensityRegressor().fit(table, F)
    (ax,) = plot_weights(model, fig=fig).axes
    assert ax.lines[1].get_xdata().tolist() == [1995, 2010]
    fig.clear()
    with pytest.warns(DensityWarning, match="'2010' are extrapolations"):
        (ax,) = plot_predictions(table, F, model, samples=["1991"], fig=fig).axes
    assert_allclose(ax.lines[0].get_ydata(), F.data_matrix[1, :, 0], atol=1e-9)
    assert_allclose(ax.lines[1].get_ydata(), F.data_matrix[1, :, 0], atol=1e-3)


def peaks(ax):
    return [line.get_xdata()[line.get_ydata().argmax()] for line in ax.lines]


@pytest.mark.parametrize("model", [FrechetRegressor(), DensityRegressor()], ids=repr)
def test_each_predictor_is_varied_while_the_others_are_held(fig, normals, legend, model):
    dose, wet = np.arange(21.0), np.arange(21) % 3 == 0
    days = pd.date_range("2024-01-01", periods=21)[np.arange(21) * 8 % 21]
    table = pd.DataFrame({"dose": dose, "sky": np.where(wet, "wet", "dry"), "day": days})
    axes = plot_effects(table, model.fit(table, normals(140 + dose - 6 * wet)), fig=fig).axes
    assert [ax.get_title() for ax in axes] == ["dose", "sky", "day"]
    assert list(map(legend, axes)) == [
        ["2", "10", "18"],
        ["dry", "wet"],
        ["2024-01-03", "2024-01-11", "2024-01-19"],
    ]
    assert_allclose(np.hstack(list(map(peaks, axes))), [142, 150, 158, 150, 144, *[150] * 3], 0.005)


def test_each_coefficient_is_drawn_with_its_band(fig, normals):
    dose, noise = np.arange(21.0), np.random.default_rng(0).normal(size=21)
    model = FrechetRegressor().fit({"$dose$": dose}, normals(140 + dose / 2 + noise))
    _, ax = plot_coefficients(model, coverage=0.8, fig=fig).axes
    assert ax.get_title() == r"\$dose\$"
    assert_allclose(ax.lines[0].get_ydata(), 0.5 + np.polyfit(dose, noise, 1)[0], atol=0.01)
    top = ax.collections[0].get_paths()[0].vertices[:, 1].max()
    assert top == pytest.approx(model.summary(0.8).upper[1].data_matrix.max())


def test_a_predictor_of_densities_is_varied_by_its_median(fig, normals, legend):
    G, F = normals(np.arange(140.0, 161)), normals(np.arange(160.0, 139, -1))
    (ax,) = plot_effects(G, DensityRegressor().fit(G, F), fig=fig).axes
    assert legend(ax) == ["median 142", "median 150", "median 158"]
    assert_allclose(peaks(ax), [158, 150, 142], atol=0.6)
