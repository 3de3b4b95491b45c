import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from scipy.stats import lognorm, norm, t, ttest_ind
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures
from statsmodels.api import OLS, WLS, add_constant

from skfda_density.densities import DensityWarning, as_densities, estimate_densities
from skfda_density.geometry import bayes_distance
from skfda_density.regression import DensityRegressor, FrechetRegressor

X = np.linspace(0, 2, 40)
Z, NOISE = np.random.default_rng(1).normal(size=(2, 40))


def test_normal_densities_linear_in_mean_and_spread_are_recovered(bells):
    table = pd.DataFrame({"x": X, "group": ["a", "b"] * 20})
    model = FrechetRegressor().fit(table, bells(3 * X + np.arange(40) % 2, 1 + X))
    predicted = model.predict({"x": [1, 9], "group": ["b", "a"]})
    grid = predicted.grid_points[0]
    assert_allclose(
        predicted.data_matrix[..., 0], norm.pdf(grid, [[4], [27]], [[2], [10]]), atol=2e-3
    )


@pytest.mark.parametrize("model", [FrechetRegressor(), DensityRegressor()], ids=repr)
def test_copies_of_a_positive_density_are_predicted_up_to_the_ends(model):
    F = as_densities([0.01 + norm.pdf(np.linspace(0, 1, 101), 0.5, 0.08)] * 40)
    assert bayes_distance(model.fit(X, F).predict([1]), F[0]) < 0.1


def test_quantiles_that_would_fall_collapse_to_their_mean(bells):
    model = FrechetRegressor().fit(X, bells(3 * X, 1 + X))
    assert_allclose(model.predict_quantiles([-2]).data_matrix, -6, atol=1e-3)
    spike = model.predict([-2])
    assert spike.grid_points[0][spike.data_matrix.argmax()] == pytest.approx(-6, abs=0.1)


def test_the_local_mean_is_the_intercept_of_a_weighted_line(bells, moments):
    model = FrechetRegressor(bandwidth=0.2).fit(X, bells(np.sin(4 * X)))
    places = [0, 0.7, 2.1]
    lines = [np.polyfit(X - x, np.sin(4 * X), 1, w=norm.pdf(X, x, 0.2) ** 0.5) for x in places]
    assert_allclose(moments(model.predict(places))[0], np.array(lines)[:, 1], atol=1e-3)
    assert np.isfinite(model.predict([500]).data_matrix).all()


def test_cross_validation_smooths_a_line_more_than_a_wave(bells):
    noise = np.random.default_rng(0).normal(0, 0.1, 40)
    line, wave = (
        FrechetRegressor(bandwidth="cv").fit(X, bells(m + noise)) for m in (X, np.sin(6 * X))
    )
    assert 1.5 * wave.bandwidth_ < line.bandwidth_


@pytest.mark.parametrize(
    ("settings", "table", "message"),
    [
        ({}, {"x": np.r_[np.nan, X[1:]]}, "'x' is missing for the density at row 0"),
        ({"bandwidth": 1}, {"g": ["a", "b"] * 20}, "'g' holds categories, which the local"),
        ({"bandwidth": [1, 2]}, X, "one for each of the 1 predictors; got 2"),
        ({"support": (50, 60)}, X, "support must .* overlaps"),
    ],
)
def test_what_it_cannot_fit_is_named(bells, settings, table, message):
    with pytest.raises(ValueError, match=message):
        FrechetRegressor(**settings).fit(table, bells(X))


def test_densities_as_predictors_are_sent_to_the_other_regressor(bells):
    with pytest.raises(ValueError, match=r"holds densities.*Use DensityRegressor"):
        FrechetRegressor().fit(bells(X), bells(X))


def test_a_wide_matrix_holds_numbers(bells, moments):
    design = np.random.default_rng(0).normal(size=(40, 5))
    means = design[:, 0] * design[:, 1]
    model = make_pipeline(PolynomialFeatures(2), FrechetRegressor()).fit(design, bells(means))
    assert_allclose(moments(model.predict(design))[0], means, atol=1e-3)
    with pytest.warns(DensityWarning, match="terms '0', which are constant"):
        assert model[-1].summary().r_squared == pytest.approx(1)


def test_for_shifted_densities_the_summary_is_that_of_least_squares(bells):
    table, means = pd.DataFrame({"x": X, "z": Z + X}), 3 * X + NOISE * (1 + X)
    model = FrechetRegressor().fit(table, bells(means))
    summary = model.summary()
    classic = OLS(means, add_constant(table - table.mean())).fit(cov_type="HC2")
    assert summary.r_squared == pytest.approx(classic.rsquared, abs=1e-4)
    assert_allclose(summary.coefficients(0.5).ravel(), classic.params, atol=1e-3)
    assert_allclose(summary.tests.loc[["x", "z"], "F"], classic.tvalues[1:] ** 2, rtol=0.01)
    assert_allclose(summary.tests.loc[["x", "z"], "df"], 1, rtol=0.01)
    assert f"R² = {classic.rsquared:.3f}" in repr(summary)
    lower, upper = model.confidence_band(table.mean().to_frame().T, 0.9)
    assert_allclose((upper - lower).data_matrix / 2, t.ppf(0.95, 37) * classic.bse.iloc[0], 0.03)


def test_for_two_equal_groups_the_f_test_is_students(bells):
    second = np.arange(40) % 2 == 1
    means = NOISE + 0.7 * second
    summary = FrechetRegressor().fit({"sex": np.where(second, "m", "f")}, bells(means)).summary()
    classic = ttest_ind(means[second], means[~second])
    assert summary.tests.p_value["sex"] == pytest.approx(classic.pvalue, rel=0.01)
    assert summary.coefficients.sample_names == ("(mean)", "sex[m]")
    edges = summary.lower[1](0.5).item(), summary.upper[1](0.5).item()
    assert_allclose(edges, classic.confidence_interval(), atol=0.02)


def test_a_band_for_all_levels_is_wider_than_for_one(bells):
    model = FrechetRegressor().fit(0 * X + np.arange(40) % 2, bells(NOISE / 5, 1 + Z / 6))
    lower, upper = model.confidence_band([0.5])
    assert (
        1.15
        < (upper - lower)(0.5).item() / 2 / (t.ppf(0.975, 38) * NOISE.std() / 5 / 39**0.5)
        < 1.35
    )


def test_identical_densities_or_a_constant_give_an_empty_finding(bells):
    summary = FrechetRegressor().fit(X, bells(0 * X)).summary()
    assert (summary.r_squared, *summary.tests.p_value) == (0, 1, 1)
    with pytest.warns(DensityWarning, match="'X', which are constant"):
        summary = FrechetRegressor().fit(0 * X + 0.1, bells(X)).summary()
    assert (summary.r_squared, *summary.tests.p_value) == (0, 1)


def test_inference_needs_the_global_model_and_rows_to_spare(bells):
    with pytest.raises(ValueError, match="summary needs the global model"):
        FrechetRegressor(bandwidth=1).fit(X, bells(X)).summary()
    with pytest.raises(ValueError, match="fit any 3 densities exactly, so confidence_band"):
        FrechetRegressor().fit(np.c_[X, Z][:3], bells(X[:3])).confidence_band([[0, 0]])


def test_weights_give_weighted_least_squares_and_zeros_drop_rows(bells):
    weights, means = np.exp(Z) * (X > 0.2), X + NOISE
    summary = FrechetRegressor().fit(X, bells(means), 7 * weights).summary()
    rows = weights > 0
    design = add_constant(X - np.average(X, weights=weights))[rows]
    assert_allclose(
        summary.coefficients(0.5).ravel(),
        WLS(means[rows], design, weights[rows]).fit().params,
        1e-3,
    )
    roots = np.sqrt(weights[rows])
    classic = OLS(roots * means[rows], roots[:, None] * design).fit(cov_type="HC2")
    assert summary.tests.F["X"] == pytest.approx(classic.tvalues[1] ** 2, rel=0.01)
    assert summary.n_samples == rows.sum()


def test_for_equal_subjects_the_test_and_the_band_are_students_on_their_means(bells):
    subjects = np.arange(40) % 10
    means, names = Z[subjects] + NOISE / 2 + (subjects < 5), [f"day {k}" for k in range(40)]
    groups = pd.Series(subjects, names).sample(frac=1, random_state=0)
    summary = (
        FrechetRegressor().fit(subjects < 5, bells(means, names=names), groups=groups).summary()
    )
    classic = ttest_ind(*np.split(np.bincount(subjects, means) / 4, 2))
    assert summary.tests.p_value["X"] == pytest.approx(classic.pvalue, rel=0.01)
    edges = summary.lower[1](0.5).item(), summary.upper[1](0.5).item()
    assert_allclose(edges, classic.confidence_interval(), atol=0.04)
    assert "in 10 independent groups" in repr(summary)


def test_an_effect_that_single_groups_carry_has_no_p_value(bells):
    second = np.arange(40) % 2
    summary = FrechetRegressor().fit(second, bells(NOISE + 9 * second), groups=second).summary()
    assert summary.tests.p_value.isna().all()
    assert np.isinf(summary.upper.data_matrix).all()


def test_in_a_series_the_mean_has_the_error_of_its_long_run_variance(bells):
    rng = np.random.default_rng(0)
    means, x = lfilter([1], [1, -0.7], rng.normal(size=1500)), rng.normal(size=1500)
    lower, upper = FrechetRegressor(n_points=10).fit(x, bells(means)).confidence_band([0])
    assert (upper - lower)(0.5).item() / 2 == pytest.approx(1.96 / 0.3 / 1500**0.5, rel=0.15)


def test_the_band_of_few_skewed_readings_holds_their_true_quantiles():
    rng = np.random.default_rng(0)
    F, x = estimate_densities(rng.lognormal(0, 0.7, (1000, 50))), rng.normal(size=1000)
    lower, upper = FrechetRegressor(n_points=10).fit(x, F).confidence_band([0], 0.99)
    levels = lower.grid_points[0]
    assert levels[[0, -1]] == pytest.approx([0.055, 0.945])
    truth = lognorm.ppf(levels, 0.7)
    assert (lower.data_matrix.ravel() < truth).all()
    assert (truth < upper.data_matrix.ravel()).all()


@pytest.mark.parametrize("bandwidth", [None, 0.3])
def test_a_rows_band_depends_neither_on_the_batch_nor_on_the_order(bells, bandwidth):
    F, rows = bells(X + NOISE, 1 + X * Z / 9), np.random.default_rng(0).permutation(40)
    together = FrechetRegressor(bandwidth=bandwidth).fit(X, F).confidence_band(X)[0]
    alone = FrechetRegressor(bandwidth=bandwidth).fit(X[rows], F[rows]).confidence_band(X[35:36])[0]
    assert_allclose(alone.data_matrix, together[35].data_matrix, atol=1e-6)


def test_the_local_band_holds_a_peak_that_the_line_flattens(bells):
    model = FrechetRegressor(bandwidth=0.25).fit(X, bells(NOISE / 10 - 3 * (X - 1) ** 2))
    lower, upper = (edge(0.5).item() for edge in model.confidence_band([1]))
    assert model.predict_quantiles([1])(0.5).item() < lower < 0 < upper < 0.15


def test_years_are_a_series_but_rows_sorted_by_a_bent_predictor_are_not(bells):
    means, years = np.sin(5 * X) + NOISE / 9, tuple(map(str, range(1980, 2020)))
    plain, yearly = (FrechetRegressor().fit(X, bells(means, names=x)) for x in (None, years))
    assert plain.summary().dependence == "as independent rows"
    assert yearly.summary().dependence == "as a time series"


def test_a_top_code_is_a_bound_although_far_more_readings_are_zero():
    rng, x = np.random.default_rng(0), np.linspace(0, 1, 30)
    days = rng.exponential(25 + 5 * x[:, None], (30, 1000)).clip(max=30)
    X = estimate_densities(days * (rng.random(days.shape) < 0.1))
    assert FrechetRegressor().fit(x, X).predict([3.0]).domain_range == ((0, 30),)
