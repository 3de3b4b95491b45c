import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

from skfda_density.densities import as_densities, estimate_densities
from skfda_density.learning import DensityClassifier, ScalarOnDensityRegressor

GRID = np.linspace(0, 100, 101)
MEANS, SCALES = np.random.default_rng(0).uniform([40, 4], [60, 8], (60, 2)).T
X = pd.DataFrame(norm.pdf(GRID, MEANS[:, None], SCALES[:, None]), columns=GRID)


def test_the_mean_is_linear_in_the_quantiles_and_its_influence_is_the_distance_from_it():
    model = ScalarOnDensityRegressor().fit(X, MEANS)
    assert model.geometry_ == "wasserstein"
    assert model.candidates_.loc["wasserstein", "linear"] > 0.99
    assert model.predict(norm.pdf(GRID, [[30]], 5)) == pytest.approx(30, abs=0.1)
    effects = model.effects(X)
    assert_allclose(effects.data_matrix.ravel(), effects.grid_points[0] - MEANS.mean(), atol=0.3)


def test_a_log_ratio_chooses_the_bayes_geometry():
    heights = np.random.default_rng(0).uniform(1, 9, (40, 6))
    mixed = 0.9 * heights / np.trapezoid(heights, dx=0.2)[:, None] + 0.1
    ratios = np.log(mixed[:, 1] / mixed[:, 4])
    model = ScalarOnDensityRegressor().fit(heights[:30], ratios[:30])
    assert model.geometry_ == "bayes"
    assert_allclose(model.predict(heights[30:]), ratios[30:], atol=0.01)


def test_labels_that_no_line_separates_are_learned_with_their_probabilities():
    labels = pd.Series(np.where(np.abs(MEANS - 50) < 5, "middle", "ends"), dtype="category")
    model = DensityClassifier(geometry="wasserstein").fit(X, labels)
    new = norm.pdf(GRID, [[41], [50], [59]], 6)
    assert_array_equal(model.predict(new), ["ends", "middle", "ends"])
    assert_allclose(model.predict_proba(new), [[1, 0], [0, 1], [1, 0]], atol=0.2)
    effects = model.effects(new[:1])
    assert effects.sample_names == ("ends", "middle")
    assert_allclose(effects.data_matrix.sum(axis=0), 0, atol=1e-9)


@pytest.mark.parametrize(
    ("kind", "y", "message"),
    [
        (DensityClassifier, MEANS, "Use ScalarOnDensityRegressor"),
        (DensityClassifier, ["a"] * 59 + ["b"], "got 1 of 'b'"),
        (DensityClassifier, ["a"] * 60, "two classes or more"),
        (DensityClassifier, ["a", "b", None] * 20, "missing for the density at row 2"),
        (ScalarOnDensityRegressor, MEANS[1:], r"60 densities but y of shape \(59,\)"),
        (ScalarOnDensityRegressor, [*MEANS[1:], np.inf], "infinite for the density at row 59"),
        (ScalarOnDensityRegressor, ["a"] * 60, "real numbers only"),
    ],
)
def test_a_wrong_target_is_named(kind, y, message):
    with pytest.raises(ValueError, match=message):
        kind().fit(X, y)


def test_covariates_of_each_kind_count_beside_the_density():
    rng = np.random.default_rng(1)
    age, days = rng.normal(50, 10, 60), pd.date_range("2024-01-01", periods=60)
    table = pd.DataFrame({"age": age, "f": as_densities(X), "sex": ["f", "m"] * 30, "day": days})
    y = MEANS + age / 2 + 4 * (table.sex == "m") + 3 * np.cos(2 * np.pi * days.day_of_week / 7)
    model = ScalarOnDensityRegressor(geometry="wasserstein").fit(table[:50], y[:50])
    assert_allclose(model.predict(table[50:]), y[50:], atol=0.1)
    unknown = model.predict(table[50:].assign(age=np.nan))
    assert_allclose(unknown, y[50:] + (age[:50].mean() - age[50:]) / 2, atol=0.1)
    assert np.isfinite(model.predict(table[50:].assign(f=None))).all()
    effects = model.effects(table, "f")
    assert_allclose(effects.data_matrix.ravel(), effects.grid_points[0] - MEANS.mean(), atol=0.5)
    old = DensityClassifier(geometry="wasserstein").fit(table[["f", "age"]], age > 50)
    assert old.score(table, age > 50) > 0.95


def test_targets_are_matched_by_name():
    named = X.rename(index="s{}".format)
    shuffled = pd.Series(MEANS, named.index).sample(frac=1, random_state=0)
    model = ScalarOnDensityRegressor(geometry="wasserstein").fit(named, shuffled)
    assert_allclose(model.predict(named), MEANS, atol=0.01)
    assert model.score(named, shuffled) > 0.999


@pytest.mark.parametrize("kind", [DensityClassifier, ScalarOnDensityRegressor])
@pytest.mark.parametrize("told", ["groups", "dates", "windows"])
def test_folds_do_not_leak_what_rows_of_a_subject_or_a_time_share(kind, told):
    rng, spell = np.random.default_rng(0), np.repeat(np.arange(18), 6)
    readings = rng.normal(rng.normal(0, 3, (18, 1)), rng.uniform(1, 3, (18, 1)), (18, 200))[spell]
    y, times = 1.0 * (rng.permutation(18) % 2)[spell], pd.date_range("2024", periods=108)
    series = pd.Series(readings.ravel(), times.repeat(200))
    plain, model = estimate_densities(readings, n_points=64), kind(geometry="wasserstein")
    if told == "groups":
        assert model.fit(plain, y).candidates_.error.item() < 0.25
        model.fit(plain, y, groups=spell)
    else:
        by = None if told == "dates" else ["site"] * len(series)
        rows = rng.permutation(108)
        model.fit(estimate_densities(series, by=by, window="1D", n_points=64)[rows], y[rows])
    assert model.candidates_.error.item() > 0.4  # Chance is 0.5.


def test_directions_all_round_the_circle_get_the_geometry_that_takes_them():
    rng = np.random.default_rng(0)
    angles = rng.uniform(0, 360, 80)
    winds = estimate_densities(rng.normal(angles, 15, (100, 80)).T % 360, period=360, n_points=64)
    north = np.cos(np.radians(angles))
    model = ScalarOnDensityRegressor().fit(winds[:70], north[:70])
    assert model.candidates_.index.tolist() == ["bayes"]
    assert_allclose(model.predict(winds[70:]), north[70:], atol=0.1)
    with pytest.raises(ValueError, match="period=360"):
        ScalarOnDensityRegressor(geometry="lqd").fit(winds, north)
