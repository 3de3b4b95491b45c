import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm
from skfda import FDataGrid
from sklearn.model_selection import TimeSeriesSplit, cross_val_score

from benchmarks import restoring
from skfda_density.datasets import make_beta_pairs
from skfda_density.densities import DensityWarning, as_densities, describe, estimate_densities
from skfda_density.regression import DensityRegressor, LQDRKHSRegressor, RobustLQDRKHSRegressor

RNG = np.random.default_rng(0)
X, Z, NOISE = RNG.uniform(-2, 2, 150), RNG.uniform(-2, 2, 150), RNG.normal(0, 0.05, 150)
SPREADS = np.exp(RNG.normal(0, 0.2, 150))
NEW = np.linspace(-1.8, 1.8, 7)


def test_a_line_is_followed_beyond_the_training_domain_with_a_warning(bells, moments):
    model = DensityRegressor().fit(bells(X, SPREADS), bells(3 * X + NOISE, 2 * SPREADS))
    with pytest.warns(DensityWarning, match="far outside .* 'summer' are extrapolations"):
        predicted = model.predict(bells([0, 15], [1, 1.2], names=("spring", "summer")))
    assert_allclose(moments(predicted), [[0, 45], [2, 2.4]], atol=0.1)
    assert predicted.data_matrix.min() >= 0
    assert_allclose(np.trapezoid(predicted.data_matrix[..., 0], predicted.grid_points[0]), 1)


def test_a_prediction_within_the_domain_keeps_the_grid_and_is_the_true_density(bells):
    F = bells(X + NOISE)
    predicted, grid = DensityRegressor().fit(X, F).predict(NEW), F.grid_points[0]
    assert_array_equal(predicted.grid_points[0], grid)
    assert_allclose(predicted.data_matrix[..., 0], norm.pdf(grid, NEW[:, None]), atol=0.01)


@pytest.mark.parametrize(
    "relation", [np.square, lambda x: np.sin(3 * x), lambda x: 5 * np.maximum(x - 1.1, 0)]
)
def test_a_bend_is_learned_and_not_set_aside(bells, moments, relation):
    model = DensityRegressor().fit(bells(X), bells(relation(X) + NOISE))
    assert_allclose(moments(model.predict(bells(NEW)))[0], relation(NEW), atol=0.15)
    assert model.outliers_.mean() < 0.03


def test_densities_numbers_and_categories_work_together(bells, moments):
    def table(x, z):
        return pd.DataFrame({"up": bells(x), "air": z, "site": np.where(z * x > 0, "b", "a")})

    F = bells(X - Z + 2 * (Z * X > 0) + NOISE, 1 + (Z * X > 0))
    x, z = np.array([1.0, 1.0]), np.array([1.0, -0.5])
    predicted = DensityRegressor().fit(table(X, Z), F).predict(table(x, z).iloc[:, ::-1])
    assert_allclose(moments(predicted), [[2, 1.5], [2, 1]], atol=0.06)
    assert cross_val_score(DensityRegressor(), table(X, Z), F, cv=TimeSeriesSplit(2)).min() > -0.05


def test_a_trend_and_a_weekly_cycle_continue(bells, moments):
    days = pd.date_range("2024-01-01", periods=170)
    means = np.arange(170) / 20 + (days.day_of_week > 4)
    model = DensityRegressor().fit({"day": days[:150]}, bells(means[:150] + NOISE))
    assert_allclose(moments(model.predict({"day": days[150:]}))[0], means[150:], atol=0.1)


def dated(bells, means):
    return bells(means, names=tuple(pd.date_range("2024", periods=len(means)).astype(str)))


def test_a_drift_is_carried_into_the_next_days_and_fades(bells, moments):
    drift = np.sin(np.arange(150) / 18)
    G = dated(bells, np.r_[X, np.zeros(850)])
    model = DensityRegressor().fit(G[:150], dated(bells, 3 * X + drift + NOISE))
    soon, late = moments(model.predict(G[[150, 999]]))[0]
    assert soon == pytest.approx(drift[-1], abs=3 * NOISE.std())
    assert late == pytest.approx(np.median(drift), abs=0.3)
    assert moments(model.predict(bells(0)))[0] < soon - 0.5
    lower, upper = model.predict_band(G[[150, 199]])
    next_day, weeks_later = (upper - lower).data_matrix.mean(axis=(1, 2))
    assert weeks_later > 4 * next_day


def test_errors_use_no_dates_that_only_the_responses_have(bells, moments):
    means = 3 * X + np.sin(np.arange(150) / 18)
    model = DensityRegressor().fit(dated(bells, X), F := dated(bells, means))
    gaps = np.abs(moments(model.predict(bells(X)))[0] - means)
    assert_allclose(model.errors(bells(X), F, "wasserstein"), gaps, atol=0.01)


def test_unrelated_random_walks_get_a_smaller_slope_than_least_squares_gives(bells, moments):
    ours, classic = [], []
    for x, y in np.random.default_rng(0).normal(size=(5, 2, 100)).cumsum(axis=2):
        model = DensityRegressor().fit(x, bells(y))
        with pytest.warns(DensityWarning, match="extrapolations"):
            ours.append(np.ptp(moments(model.predict([300, 400]))[0]) / 100)
        classic.append(abs(np.polyfit(x, y, 1)[0]))
    assert np.mean(ours) < 0.6 * np.mean(classic)


def test_a_row_that_lacks_a_predictor_gets_the_model_of_the_others(bells):
    F, patchy = bells(X + Z + NOISE), np.where(np.arange(150) % 5, Z, np.nan)
    both = DensityRegressor().fit({"x": X, "z": patchy}, F)
    found = both.predict_quantiles({"x": [1.0, 1.0], "z": [np.nan, 1.0]}).data_matrix
    assert_allclose(found[:1], DensityRegressor().fit(X, F).predict_quantiles([1.0]).data_matrix)
    assert np.median(found[1]) == pytest.approx(2, abs=0.05)
    with pytest.warns(DensityWarning, match="Every predictor is missing .* at row 0"):
        typical = both.predict_quantiles({"x": [np.nan], "z": [None]})
    assert np.median(typical.data_matrix) == pytest.approx(np.median(X + Z), abs=0.15)


def test_predictors_that_never_meet_take_turns(bells, moments):
    early = np.arange(150) < 90
    table = {"old": np.where(early, X, np.nan), "new": np.where(early, np.nan, 10 * X)}
    with pytest.warns(DensityWarning, match="'new' will serve only where others are missing"):
        model = DensityRegressor().fit(table, bells(X + NOISE))
    predicted = model.predict({"old": [1, np.nan], "new": [-10, -10]})
    assert_allclose(moments(predicted)[0], [1, -1], atol=0.05)


@pytest.mark.parametrize("rows", [np.arange(3, 150, 7), np.arange(40, 62)], ids=["apart", "run"])
@pytest.mark.parametrize("fault", ["offset", "gain", "stuck predictor", "offset predictor"])
def test_faults_are_set_aside_and_do_no_harm(bells, moments, fault, rows):
    hit = np.isin(np.arange(150), rows)
    G = bells(
        X - 2 * np.sign(X) * hit * (fault == "offset predictor"),
        SPREADS / (1 + 9 * hit * ("stuck" in fault)),
    )
    F = bells(X + NOISE + 2 * hit * (fault == "offset"), SPREADS * (1 + hit * (fault == "gain")))
    model = DensityRegressor().fit(G, F)
    assert_array_equal(model.outliers_, hit)
    assert_array_equal(model.weights_ == 0, hit)
    assert_allclose(moments(model.predict(bells(NEW, 1.2))), [NEW, np.full(7, 1.2)], atol=0.04)
    assert not DensityRegressor(threshold=np.inf).fit(G, F).outliers_.any()


def test_a_neighbour_that_alone_leaves_its_range_is_ignored(bells, moments):
    table = {"a": bells(X + NOISE), "b": bells(X + NOISE[::-1])}
    model = DensityRegressor().fit(table, bells(X))
    with pytest.warns(DensityWarning, match="'b' .* ignored as a fault"):
        assert moments(model.predict({"a": bells(1), "b": bells(30)}))[0] == pytest.approx(1, 0.05)
    with pytest.warns(DensityWarning, match="extrapolations"):
        assert moments(model.predict({"a": bells(9), "b": bells(9)}))[0] == pytest.approx(9, 0.05)


def test_a_hard_bound_holds_unless_it_is_lifted():
    grid = np.linspace(0, 30, 400)
    F = as_densities(np.exp(-grid / np.exp(X / 4 + NOISE)[:, None]), grid)
    model = DensityRegressor().fit(X, F)
    assert model.support_ == (0, np.inf)
    assert_allclose(model.predict([0]).data_matrix[0, 2:, 0], np.exp(-grid[2:]), atol=0.03)
    assert model.predict_band([0])[0].data_matrix.min() == 0
    free = DensityRegressor(support=(-np.inf, np.inf)).fit(X, F)
    assert free.predict_band([0])[0].data_matrix.min() < 0


@pytest.mark.parametrize("kind", [DensityRegressor, LQDRKHSRegressor, RobustLQDRKHSRegressor])
def test_directions_are_predicted_across_north(kind):
    rng = np.random.default_rng(0)
    winds = rng.uniform(-30, 30, (70, 1))
    G, F = (
        estimate_densities(rng.normal(winds + k, 8, (70, 300)) % 360, period=360) for k in (0, 10)
    )
    found = describe(kind().fit(G[:60], F[:60]).predict(G[60:]))["mean"]
    assert_allclose((found - winds[60:, 0] + 180) % 360 - 180, 10, atol=5)
    around = estimate_densities(rng.normal(6 * winds, 8, (70, 50)) % 360, period=360)
    with pytest.raises(ValueError, match="period=360"):
        kind().fit(G, around)


def test_directions_all_round_the_circle_serve_as_a_predictor():
    rng = np.random.default_rng(0)
    winds = rng.uniform(0, 360, (90, 1))
    G = estimate_densities(rng.normal(winds, 10, (90, 100)) % 360, period=360)
    smog = 5 * np.cos(np.radians(winds))
    F = estimate_densities(rng.normal(smog, 1, (90, 200)))
    found = DensityRegressor().fit(G[:80], F[:80]).predict(G[80:])
    assert_allclose(describe(found)["mean"], smog[80:, 0], atol=0.3)


def test_a_share_of_exact_zeros_is_predicted_as_zeros():
    rng = np.random.default_rng(0)
    ages = np.linspace(0, 1, 80)
    days = rng.gamma(1, 8, (80, 300)) * (rng.random((80, 300)) > 0.4 + 0.25 * ages[:, None])
    found = DensityRegressor().fit(ages, estimate_densities(days)).predict([0.1, 0.9])
    assert_allclose(describe(found, ranges=[(0, 0)]).iloc[:, -1], [0.425, 0.625], atol=0.1)


@pytest.mark.parametrize("kind", [DensityRegressor, LQDRKHSRegressor])
def test_a_long_tail_does_not_move_the_peak(kind):
    rng = np.random.default_rng(0)
    shifts = rng.normal(size=(160, 1))
    tails = rng.lognormal(size=(2, 160, 200)) * (1 + rng.pareto(2, (2, 160, 200)))
    G, F = (estimate_densities(shifts + each) for each in tails)
    found = describe(kind().fit(G[::2], F[::2]).predict(G[1::2]))["25%"] - shifts[1::2, 0]
    assert np.median(np.abs(found - np.quantile(tails, 0.25))) < 0.2


def test_another_scale_than_the_fitted_one_is_refused():
    readings = np.random.default_rng(0).uniform(1, 9, (20, 50))
    log, linear = estimate_densities(readings, scale="log"), estimate_densities(readings)
    model = DensityRegressor().fit(log, log)
    for pair in (linear, log), (log, linear):
        with pytest.raises(ValueError, match="scale='log'"):
            model.errors(*pair, metric="wasserstein")


def test_units_and_the_order_of_dated_rows_do_not_matter():
    G, F, _ = make_beta_pairs(60, n_outliers=(2, 2), n_points=201, random_state=0)
    days = tuple(pd.date_range("2024", periods=60).strftime("%Y-%m-%d"))
    order = np.random.default_rng(0).permutation(60)
    G2, F2 = (
        FDataGrid(each.data_matrix, np.linspace(*domain, 201), sample_names=days)
        for each, domain in ((G, (1950, 2016)), (F, (-5e-4, -4e-4)))
    )
    G.sample_names = F.sample_names = days
    one, other = DensityRegressor().fit(G, F), DensityRegressor().fit(G2[order], F2[order])
    assert_allclose(other.weights_, one.weights_[order], atol=1e-6)
    rows = np.flatnonzero(~one.outliers_)
    assert_allclose(other.errors(G2[rows], F2[rows]), one.errors(G[rows], F[rows]), atol=1e-6)


def test_rows_of_no_weight_count_for_nothing(bells):
    kept = np.arange(150) % 3 > 0
    F = bells(np.where(kept, X + NOISE, -X))
    weighted, fewer = (
        DensityRegressor().fit(X, F, 7 * kept),
        DensityRegressor().fit(X[kept], F[kept]),
    )
    assert_allclose(weighted.predict(NEW).data_matrix, fewer.predict(NEW).data_matrix, atol=1e-9)
    assert not weighted.outliers_.any()


@pytest.mark.parametrize("count", [5, 12])
def test_identical_rows_predict_themselves(bells, count):
    G, F = bells(np.zeros(count)), bells(np.ones(count))
    model = DensityRegressor().fit(G, F)
    assert not model.outliers_.any()
    assert model.score(G, F) > -0.005
    assert (
        np.abs(np.subtract(*(edge.data_matrix for edge in model.predict_band(G, 0.8)))).max() < 1e-6
    )


def test_idle_days_that_are_all_alike_do_not_make_the_others_outliers(bells):
    idle = np.arange(150) % 5 < 2
    G, F = (bells(np.where(idle, -3, m), np.where(idle, 0.2, 1)) for m in (X, X + 4 * NOISE))
    assert DensityRegressor().fit(G, F).outliers_.mean() < 0.03


def test_a_few_sound_rows_are_not_taken_for_faults():
    for seed in range(5):
        G, F, _ = make_beta_pairs(12, n_points=101, random_state=seed)
        assert not DensityRegressor().fit(G, F).outliers_.any()


def test_errors_have_their_closed_forms_on_any_grid(bells):
    model, shifts = DensityRegressor().fit(X, bells(X)), np.array([0.5, 40])
    for shift in shifts:
        assert model.errors([0], bells(shift), "wasserstein") == pytest.approx(shift, abs=0.01)
        assert model.errors([0], bells(shift)) == pytest.approx(4 * norm.cdf(shift / 2) - 2, 0.01)
    with pytest.raises(ValueError, match="metric must be one of"):
        model.errors([0], bells(0), "L2")


def test_more_rows_than_are_fitted_exactly_still_bend(bells, moments, monkeypatch):
    monkeypatch.setattr("skfda_density.regression._additive.MOST_EXACT", 60)
    hit = np.arange(150) % 11 == 0
    model = DensityRegressor().fit(X, bells(X**2 + NOISE + 5 * hit))
    assert_array_equal(model.outliers_, hit)
    assert_allclose(moments(model.predict(NEW))[0], NEW**2, atol=0.1)


@pytest.mark.filterwarnings("ignore:.*far outside")
def test_the_band_covers_its_share_of_whole_curves():
    shares = []
    for seed in range(4):
        G, F, _ = make_beta_pairs(500, n_points=101, random_state=seed)
        shares.append(restoring.covered(DensityRegressor().fit(G[:200], F[:200]), G[200:], F[200:]))
    assert 87 < np.mean(shares) < 94


def test_thinning_in_step_with_a_cycle_does_not_hide_it(bells, moments, monkeypatch):
    monkeypatch.setattr("skfda_density.regression._additive.MOST_EXACT", 100)
    hours = pd.date_range("2024", periods=2412, freq="h")
    means = 3 * np.cos(2 * np.pi * np.arange(2412) / 24)
    model = DensityRegressor().fit(hours[:2400], bells(means[:2400] + np.tile(NOISE, 16)))
    assert_allclose(moments(model.predict(hours[2400:]))[0], means[2400:], atol=0.1)
    lower, upper = model.predict_band(hours[2400:])
    assert (upper - lower).data_matrix.max() < 1


def test_the_band_of_a_noisy_location_is_the_normal_quantile_wide(bells):
    model = DensityRegressor().fit(X, bells(X + 10 * NOISE))
    for coverage in 0.5, 0.9:
        lower, upper = (edge.data_matrix for edge in model.predict_band([0.3], coverage))
        assert_allclose((upper - lower) / 2, 0.5 * norm.ppf(0.5 + coverage / 2), rtol=0.2)
    with pytest.raises(ValueError, match=r"0\.999 needs 999 calibration rows; there are 150"):
        model.predict_band([0.3], 0.999)
    with pytest.raises(ValueError, match="coverage must be a number"):
        model.predict_band([0.3], 90)


def test_the_band_widens_in_a_gap_of_a_series_that_wanders(bells):
    days, seen = pd.date_range("2024", periods=150), np.r_[:70, 71:100, 130:150]
    model = DensityRegressor().fit(days[seen], bells(np.cumsum(4 * NOISE)[seen]))
    lower, upper = model.predict_band(days[[70, 115]])
    one_day, one_month = (upper - lower).data_matrix.mean(axis=(1, 2))
    assert one_month > 1.5 * one_day


@pytest.mark.filterwarnings("ignore:.*far outside")
def test_the_papers_mixtures_are_predicted_about_as_well_as_by_its_model():
    runs = [restoring.against_the_paper(rng) for rng in np.random.default_rng(0).spawn(3)]
    ours, paper = np.mean(runs, axis=0)
    assert ours < 1.1 * paper


def test_irrelevant_predictors_do_not_blur_a_bend(bells, moments):
    others = np.random.default_rng(1).uniform(-2, 2, (157, 7))
    model = DensityRegressor().fit(np.c_[X, others[:150]], bells(X**2 + NOISE))
    assert np.abs(moments(model.predict(np.c_[NEW, others[150:]]))[0] - NEW**2).mean() < 0.12
