import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm
from statsmodels.tsa.statespace.structural import UnobservedComponents

from skfda_density.densities import DensityWarning, as_densities, describe, estimate_densities
from skfda_density.regression import DensityForecaster
from skfda_density.regression._forecast_models import MODELS, KalmanFilter

GRID = np.linspace(0, 40, 161)
STEPS = np.arange(30)


def normals(means, index=None):
    return pd.DataFrame(norm.pdf(GRID, np.reshape(means, (-1, 1)), 2), index, GRID)


def quick(**settings):
    return DensityForecaster(geometry="wasserstein", **settings)


def medians(model, steps):
    return model.predict_quantiles(steps)(0.5).ravel()


@pytest.fixture(scope="module")
def noisy():
    return normals(np.random.default_rng(0).normal(20, 1, 110))


def test_the_filter_agrees_with_statsmodels_from_each_origin():
    series = np.random.default_rng(0).normal(size=40).cumsum()
    series -= series[0]
    series[[7, 20, 21, 38]] = np.nan
    positions = np.flatnonzero(~np.isnan(series))
    own = KalmanFilter(MODELS["slow trend"], np.array([5.0]), positions, 1)
    ours = own.forecast(series[positions, None], np.repeat([34, 35], 4), np.tile([1, 2, 3, 4], 2))
    ours = ours.reshape(2, 4)
    for origin, forecast in zip(positions[-2:], ours, strict=True):
        model = UnobservedComponents(
            series[: origin + 1], "lltrend", seasonal=5, stochastic_seasonal=False
        )
        assert_allclose(forecast, model.filter([1, 1, 0.03]).forecast(4), atol=1e-3)


def test_a_steady_shift_goes_on_as_a_normal_density_and_beyond_the_grid():
    model = DensityForecaster().fit(normals(10 + STEPS / 2, 1990 + STEPS))
    forecasts = model.predict(32)
    grid, heights = forecasts.grid_points[0], forecasts.data_matrix[..., 0]
    assert forecasts.sample_names[::31] == ("2020", "2051")
    assert_allclose(heights[[0, -1]], norm.pdf(grid, [[25], [40.5]], 2), atol=2e-3)
    assert model.candidates_.index[0][0] == "wasserstein"


def test_a_steady_tilt_is_forecast_in_the_bayes_geometry_with_its_spike():
    ages = np.arange(21.0)
    table = np.exp(np.outer(np.arange(35) / 200, ages)) * np.where(ages == 0, 10, 1)
    table /= np.trapezoid(table, ages)[:, None]
    model = DensityForecaster().fit(pd.DataFrame(table[:30], columns=ages))
    assert model.candidates_.groupby("geometry").weight.sum()["bayes"] > 0.99
    assert_allclose(model.predict(5).data_matrix[..., 0], table[30:], rtol=0.08)


def test_the_lqd_geometry_follows_a_steady_change():
    model = DensityForecaster(geometry="lqd").fit(normals(15 + STEPS / 10))
    assert_allclose(medians(model, 5), 18 + np.arange(5) / 10, atol=0.03)


def test_gaps_and_the_order_of_the_rows_leave_a_trend_alone():
    rows = np.random.default_rng(0).permutation(np.delete(STEPS, [5, 24, 25, 26]))
    model = quick().fit(normals(10 + rows / 2), times=5 * rows)
    assert_allclose(medians(model, 2), [25, 25.5], atol=0.01)
    assert model.predict(2).sample_names == ("150", "155")


def test_a_week_is_found_where_it_helps_and_only_there():
    days = pd.date_range("2024-01-01", periods=49)
    weekend, noise = 6.0 * (days.day_of_week > 4), np.random.default_rng(0).normal(0, 0.1, 49)
    model = quick().fit(normals(15 + weekend + noise, days))
    assert (model.periods_, model.outliers_.any()) == ((7,), False)
    assert_allclose(medians(model, 7), 15 + weekend[:7], atol=0.2)
    assert quick().fit(normals(15 + noise, days)).periods_ == ()


def test_a_year_of_months_is_twelve_steps():
    months = pd.date_range("2020-01", periods=42, freq="MS")
    means = 20 + 5 * np.cos(np.pi * months.month.to_numpy() / 6)
    model = quick().fit(normals(means[:36], months[:36]))
    assert_allclose(medians(model, 6), means[36:], atol=0.01)


@pytest.mark.parametrize(
    ("times", "names"),
    [
        (None, ("12", "13")),
        (pd.date_range(end="2024-01-31", periods=12, freq="ME"), ("2024-02-29", "2024-03-31")),
        (pd.period_range(end="2023Q4", periods=12, freq="Q"), ("2024-01-01", "2024-04-01")),
        (pd.date_range(end="2023-07-01", periods=12, freq="YS-JUL"), ("2024-07-01", "2025-07-01")),
        (pd.date_range(end="2024-01-01", periods=12, freq="28D"), ("2024-01-29", "2024-02-26")),
        (pd.bdate_range(end="2024-03-07", periods=12), ("2024-03-08", "2024-03-11")),
        (
            pd.date_range(end="2024-03-31 12:00", periods=12, freq="6h", tz="UTC"),
            ("2024-03-31 18:00:00", "2024-04-01 00:00:00"),
        ),
        (pd.timedelta_range(0, periods=12, freq="1h"), ("0 days 12:00:00", "0 days 13:00:00")),
    ],
)
def test_forecasts_are_named_by_the_next_times(times, names):
    model = quick(horizon=1).fit(normals(10 + np.arange(12)), times=times)
    assert model.predict(2).sample_names == names


def test_the_hour_that_the_clock_repeats_is_told_of():
    hours = pd.date_range("2024-10-26 20:00", periods=14, freq="h", tz="Europe/Paris")
    with pytest.warns(DensityWarning, match=r"02:00:00\+02:00' falls on the same step"):
        model = quick().fit(normals(np.full(14, 20.0), hours))
    assert model.predict().sample_names == ("2024-10-27 09:00:00",)


def test_a_war_at_the_end_does_not_bend_the_forecast():
    means = 20 + STEPS / 10 - 8 * ((STEPS > 24) & (STEPS < 29))
    backwards = normals(means, 1890 + STEPS)[::-1]
    with pytest.warns(DensityWarning, match="go on from the density '1913'"):
        model = quick().fit(backwards)
    assert sorted(model.sample_names_[model.outliers_]) == [str(y) for y in range(1914, 1920)]
    assert_allclose(medians(model, 3), [23, 23.1, 23.2], atol=0.01)
    assert_allclose(model.predict_band(3)[0](0.5).ravel(), [23, 23.1, 23.2], atol=0.01)
    assert abs(medians(quick(threshold=np.inf).fit(backwards), 3)[-1] - 23.2) > 0.2


@pytest.mark.parametrize(
    ("years", "names"),
    [
        ([1990, 1991, 1992, *range(1994, 2020, 2)], (2020, 2022)),
        ([*range(1980, 2009), *range(2010, 2020, 2)], (2020, 2022)),
        ([*range(1970, 2010, 2), *range(2010, 2019)], (2019, 2020)),
        ([1960, 1968, 1975, 1982, 1990, 1999, 2006, 2011, 2016, 2022], (2029, 2036)),
    ],
)
def test_uneven_years_keep_their_distances_and_go_on_at_the_latest_step(years, names):
    model = quick().fit(normals((np.array(years) - 1900) / 5, years))
    assert model.predict(2).sample_names == tuple(map(str, names))
    assert_allclose(medians(model, 2), (np.array(names) - 1900) / 5, atol=0.02)


def test_months_that_became_quarters_go_on_in_quarters():
    times = pd.date_range("2015", "2019-10", freq="MS").delete(np.r_[25:58:3, 26:58:3])
    X = normals(10 + (times.year - 2015 + times.month / 12).to_numpy(), times)
    assert quick().fit(X).predict(2).sample_names == ("2020-01-01", "2020-04-01")
    assert quick().backtest(X, 2, origins=3).error.max() < 0.05


def test_the_trend_of_a_small_population_is_not_lost_in_its_empty_cells():
    ages, years, rng = np.arange(101), np.arange(1990, 2030), np.random.default_rng(0)
    hazard = 3e-4 + 6e-5 * np.exp(0.095 * ages - 0.018 * (years[:, None] - 1990))
    truth = np.exp(hazard - hazard.cumsum(axis=1)) * (1 - np.exp(-hazard))
    tables = (pd.DataFrame(rng.poisson(400 * truth[:30]), years[:30]) for _ in range(6))
    found = np.mean([medians(DensityForecaster().fit(X), 10)[-1] for X in tables])
    last, expected = (np.interp(0.5, f.cumsum() / f.sum(), ages + 0.5) for f in truth[[29, 39]])
    assert (found - last) / (expected - last) == pytest.approx(1, abs=0.3)


@pytest.mark.filterwarnings("ignore:The series ends in outliers")
@pytest.mark.parametrize("jump", [-12, 3])
@pytest.mark.parametrize("since", [1, 3, 6])
def test_the_band_allows_that_a_late_jump_lasts_and_that_it_does_not(jump, since):
    means = np.random.default_rng(1).normal(20, 1, 80) + jump * (np.arange(80) >= 80 - since)
    lower, upper = (edge(0.5) for edge in quick().fit(normals(means)).predict_band(5))
    assert (lower < min(20, 20 + jump)).all()
    assert (upper > max(20, 20 + jump)).all()


def test_a_share_of_exact_zeros_is_forecast_as_zeros():
    rng = np.random.default_rng(0)
    X = estimate_densities(rng.normal(rng.normal(0, 0.1, (40, 1)), 1, (40, 400)).clip(0))
    zeros = describe(DensityForecaster().fit(X).predict(2), ranges=[(0, 0)]).iloc[:, -1]
    assert_allclose(zeros, 0.5, atol=0.1)


def test_directions_turn_through_north():
    rng = np.random.default_rng(0)
    X = estimate_densities(rng.normal(320 + 2 * STEPS[:, None], 8, (30, 400)) % 360, period=360)
    later = DensityForecaster().fit(X).predict(5)
    assert_allclose(describe(later)["mean"], 20 + 2 * np.arange(5), atol=1.5)
    with pytest.raises(ValueError, match=r"geometry='bayes'.*period=360"):
        DensityForecaster(geometry="bayes").fit(X)


def test_identical_densities_are_their_own_forecast():
    model = DensityForecaster().fit(normals(np.full(16, 20.0)))
    assert not model.outliers_.any()
    assert_allclose(model.predict().data_matrix.ravel(), norm.pdf(GRID, 20, 2), atol=2e-3)
    lower, upper = model.predict_band()
    assert_allclose(lower.data_matrix, upper.data_matrix, atol=0.1)


def test_units_do_not_matter(noisy):
    other = noisy.set_axis(1e6 + GRID / 100, axis=1)
    expected, found = (quick().fit(X).predict_band(2)[0].data_matrix for X in (noisy, other))
    assert_allclose(100 * (found - 1e6), expected, atol=1e-4)


def test_the_band_of_independent_shifts_is_the_normal_interval(noisy):
    model = quick().fit(noisy)
    lower, upper = model.predict_band(12)
    assert (upper - lower).data_matrix.mean() / 2 == pytest.approx(norm.ppf(0.95), rel=0.5)
    assert (upper - lower)(0.5).mean() / 2 == pytest.approx(norm.ppf(0.95), rel=0.15)
    assert (model.predict_band(12, 0.5)[1].data_matrix < upper.data_matrix).all()


def test_a_backtest_gives_the_errors_of_a_fit_that_saw_nothing_later(noisy):
    X = noisy.set_axis(1900 + np.arange(110)).drop(1992)
    table = quick().backtest(X, 3, origins=["1990", 10])
    assert table.index.tolist() == [*(("1910", k) for k in (1, 2, 3)), ("1990", 1), ("1990", 3)]
    means = X @ GRID / X.sum(axis=1)
    row, forecast = table.loc["1990", 3], medians(quick().fit(X.loc[:1990]), 3)[-1]
    assert row["name"] == "1993"
    assert row.error == pytest.approx(abs(forecast - means[1993]), abs=1e-3)
    assert row.last_error == pytest.approx(abs(means[1990] - means[1993]), abs=1e-3)
    assert table.covered.isna().tolist() == [True] * 3 + [False] * 2
    assert quick().backtest(X, origins=2).index.tolist() == [("1965", 1), ("2008", 1)]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda X: quick().fit(X[:9]), "needs at least 10 densities; got 9"),
        (lambda X: quick().fit(X).predict_band(5), "needs 9 past errors at step 1; .* gives 8"),
        (lambda X: quick().fit(X, range(12)), "pass it as times="),
        (lambda X: quick().fit(X).predict(X), "steps must be a whole number"),
        (lambda X: quick(periods=10).fit(X), "needs a history of 15 steps; got 12"),
        (lambda X: quick(periods=1).fit(X), "two steps or more"),
        (lambda X: quick().fit(X).predict(10**9), "steps must be at most 1,000"),
        (lambda X: quick().backtest(X, 10**9), "steps must be at most 1,000"),
        (lambda X: quick().fit(X, times=[*range(11), 3]), "the time of an earlier one"),
        (lambda X: quick().backtest(X, origins=["1066"]), "origins must hold names"),
        (lambda X: quick().backtest(X, origins=[3]), "needs at least 10 densities; got 4"),
    ],
)
def test_errors_name_their_cause(noisy, call, message):
    with pytest.raises(ValueError, match=message):
        call(noisy[:12])


def test_wet_days_are_no_outliers_where_most_days_are_dry():
    rng = np.random.default_rng(0)
    wet = rng.random((200, 1)) < 0.35
    X = estimate_densities(wet * rng.uniform(0, 3, (200, 50)), n_points=64)
    assert not DensityForecaster(geometry="wasserstein").fit(X).outliers_.any()


def test_a_short_cycle_is_found_beside_the_seasons():
    days, grid = np.arange(900.0)[:, None], np.linspace(-12, 12, 61)
    noise = np.random.default_rng(0).normal(0, 0.02, days.shape)
    spreads = 2 + 0.5 * np.sin(2 * np.pi * days / 365.25) + 0.5 * np.sin(2 * np.pi * days / 14.77)
    X = as_densities(norm.pdf(grid, 0, spreads + noise), grid)
    model = DensityForecaster(geometry="wasserstein")
    periods = model.fit(X, times=pd.date_range("2020", periods=900)).periods_
    assert periods[-2:] == pytest.approx((14.77, 365.25), rel=0.002)


def test_the_band_lets_levels_leave_a_point_mass_as_the_days_grow_longer():
    rng = np.random.default_rng(0)
    sun = np.sin(np.linspace(0, 2 * np.pi, 96)) + np.linspace(-0.3, 0.3, 100)[:, None]
    X = estimate_densities(sun.clip(0) * rng.uniform(0.3, 1, (100, 1)), n_points=64)
    assert quick().backtest(X, 7, origins=4).covered.mean() > 0.75
