"""Unequal groups, point masses and directions raise no false alarms, and hide no faults."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skfda import FDataGrid
from sklearn.pipeline import make_pipeline

from benchmarks._cases import ORDINARY, rain, unequal_groups
from benchmarks._simulation import rates
from skfda_density.datasets import load_flight_delays
from skfda_density.densities import (
    DensityWarning,
    KernelDensityTransformer,
    as_densities,
    estimate_densities,
)
from skfda_density.outliers import DensityOutlierDetector, TreeDistanceOutlierDetector


def flags(X):
    return DensityOutlierDetector().fit_predict(X) == -1


@pytest.mark.parametrize("case", list(ORDINARY)[:4])
def test_ordinary_readings_pass_and_their_faults_do_not(case):
    make, most, faults = ORDINARY[case]
    streams = np.random.default_rng(0).spawn(3)
    # The slack is about two standard errors of so few runs.
    assert 100 * np.mean([flags(make(random_state=rng)[0]).mean() for rng in streams]) < most + 1
    for fault in faults.values():
        X, y = make(fault, random_state=streams[0])
        assert rates(flags(X), y)[0] >= 80


def test_lost_sizes_and_point_masses_can_be_given_again():
    for make, masses in (unequal_groups, None), (rain, 0):
        X = make(random_state=np.random.default_rng(1))[0]
        plain = FDataGrid(X.data_matrix, X.grid_points)
        assert flags(plain).mean() > 0.08
        given = as_densities(plain, n_readings=X.description.facts["size"], point_masses=masses)
        assert flags(given).mean() < 0.04


def test_a_shift_counts_in_a_large_group_and_is_noise_in_a_small_one():
    rng = np.random.default_rng(0)
    pipeline = make_pipeline(
        KernelDensityTransformer(domain_range=(-7, 7)), DensityOutlierDetector()
    )
    pipeline.fit(rng.normal(size=(60, 3000)))
    small, large = (rng.normal(size=n) for n in (30, 3000))
    batch = [small - np.median(small) + 0.2, large + 0.2, small + 2]
    assert_array_equal(pipeline.predict(batch), [1, -1, -1])
    assert_allclose(pipeline.score_samples(batch[:1]), pipeline.score_samples(batch)[:1])


@pytest.mark.parametrize("n_kept", [8, 40, 150])
def test_a_cut_window_of_a_daily_cycle_is_flagged_only_if_it_is_also_wrong(n_kept):
    rng = np.random.default_rng(0)
    cycle = 5 * np.sin(2 * np.pi * np.arange(288) / 288) * rng.lognormal(0, 0.1, (60, 1))
    days = list(cycle + rng.normal(0, 0.5, (60, 1)) + rng.normal(0, 0.3, (60, 288)))
    X = estimate_densities([days[0][-n_kept:], days[1][:n_kept], days[2][:n_kept] + 14, *days[3:]])
    assert_array_equal(flags(X)[:3], [False, False, True])


def test_a_window_of_zeros_is_ordinary_only_where_such_windows_are_common():
    light = np.maximum(np.random.default_rng(0).normal(size=(70, 200)), 0)
    weekends = np.arange(70) % 7 >= 5
    assert not flags(estimate_densities(light * ~weekends[:, None]))[weekends].any()
    X = estimate_densities(light * (np.arange(70) > 1)[:, None])
    reasons = DensityOutlierDetector().fit(X).explain(X)["reason"]
    assert set(reasons[:2]) == {"100% of the readings are 0, usually 51%"}


def test_a_sensor_that_is_often_dead_is_no_idle_machine():
    times = pd.date_range("2024-01-01", periods=84 * 48, freq="30min")
    readings = pd.Series(np.random.default_rng(0).normal(15, 3, len(times)), times)
    dead = flags(estimate_densities(readings * (times.month != 2), window="1D"))
    assert dead[31:60].all()
    assert dead.sum() < 32
    assert flags(estimate_densities(readings * (times.day_of_week < 5), window="1D")).sum() < 3


@pytest.mark.parametrize("period", [None, 360])
def test_peaks_that_trade_their_shares_are_ordinary_and_hide_no_fault(period):
    rng = np.random.default_rng(0)
    days = rng.normal(90 + 180 * (rng.random((150, 144)) < rng.beta(2, 2, (150, 1))), 15)
    days[:5] += 45
    found = flags(estimate_densities(days, period=period))
    assert found[:5].all()
    assert found[5:].mean() < 0.03


@pytest.mark.parametrize("kind", [DensityOutlierDetector, TreeDistanceOutlierDetector])
@pytest.mark.parametrize("pattern", ["prevailing", "anywhere", "opposite", "calms"])
def test_scores_do_not_depend_on_where_the_circle_is_cut(kind, pattern):
    rng = np.random.default_rng(0)
    days = rng.normal(rng.normal(0, 900 if pattern == "anywhere" else 15, (60, 1)), 25, (60, 200))
    if pattern == "opposite":
        days += 180 * (rng.random(days.shape) < 0.5)
    days[0] = rng.uniform(0, 360, 200)
    if pattern == "calms":
        days[rng.random(days.shape) < 0.3] = 0
    # Whole cells of the grid, so that binning does not differ either.
    turned = [estimate_densities((days + k) % 360, period=360, n_points=361) for k in (0, 77, 180)]
    turned.append(estimate_densities(days % 360, period=360, n_points=361, domain_range=(-90, 270)))
    first, *others = (kind().fit(X).score_samples(X) for X in turned)
    assert first[0] < -1 or kind is TreeDistanceOutlierDetector
    for scores in others:
        assert_allclose(scores, first, rtol=1e-3, atol=1e-3)
    assert_allclose(kind().fit(turned[0]).score_samples(turned[3]), first, rtol=1e-3, atol=1e-3)


def test_units_do_not_matter_for_point_masses_and_sizes():
    rng = np.random.default_rng(0)
    days = np.where(rng.random((60, 200)) < rng.random((60, 1)), rng.gamma(3, size=(60, 200)), 0)
    one, other = (estimate_densities(readings) for readings in (days, 32 + 1.8 * days))
    scores = (DensityOutlierDetector().fit(X).score_samples(X) for X in (one, other))
    assert_allclose(*scores, atol=1e-4)


def test_a_point_mass_that_comes_with_one_season_is_ordinary():
    rng = np.random.default_rng(0)
    level = 6.5 * np.sin(np.linspace(0, 2 * np.pi, 120))[:, None] + 6.5
    X = estimate_densities(np.maximum(level + rng.normal(0, 0.7, (120, 96)), 0))
    table = DensityOutlierDetector().fit(X).explain(X)
    assert table["point_mass"].max() == pytest.approx(2, abs=1.2)


def test_an_airports_common_bad_days_are_ordinary():
    for _, flights in load_flight_delays().groupby("origin"):
        X = estimate_densities(flights["dep_delay"].clip(-30, 240), by=flights["date"])
        assert 0 < np.mean(DensityOutlierDetector().fit_predict(X) == -1) < 0.1


def test_a_peak_that_wanders_round_the_circle_is_not_taken_for_two_that_trade():
    rng = np.random.default_rng(0)
    means = rng.normal(np.where(rng.random((200, 1)) < 0.55, 230, 60), 35)
    X = estimate_densities(rng.normal(means, 30, (200, 24)) % 360, period=360)
    assert "peak_share" not in DensityOutlierDetector().fit(X).explain(X)


def test_a_reason_states_the_quartiles_of_the_readings_and_not_of_the_blurred_curve():
    days = np.random.default_rng(0).normal(50, 10, (40, 100))
    days[0] = np.linspace(49, 51, 100)
    X = estimate_densities(days)
    reason = DensityOutlierDetector().fit(X).explain(X)["reason"].iloc[0]
    assert reason.startswith("the middle half spans 1, usually 13")


@pytest.mark.parametrize("kind", [DensityOutlierDetector, TreeDistanceOutlierDetector])
@pytest.mark.parametrize("zeros", [0, 0.3])
def test_densities_that_were_estimated_apart_score_as_with_the_fitted_kernel(kind, zeros):
    rng = np.random.default_rng(0)
    days = rng.gamma(4, size=(80, 200)) * (rng.random((80, 200)) > zeros)
    days[-1, 0] = 60  # It gives the later days another grid.
    kernel = KernelDensityTransformer()
    detector = kind().fit(kernel.fit_transform(days[:60]))
    with pytest.warns(DensityWarning, match="outside"):
        expected = detector.score_samples(kernel.transform(days[60:]))
    assert_allclose(detector.score_samples(estimate_densities(days[60:])), expected, atol=0.03)
    assert np.mean(expected < -1) <= 0.15


def test_a_later_record_is_judged_by_its_distance_and_not_by_the_domain():
    rng = np.random.default_rng(0)
    days = rng.normal(rng.uniform(0, 20, (60, 1)), 1, (60, 48))
    detector = DensityOutlierDetector().fit(estimate_densities(days))
    later = [rng.normal(days.max() + shift, 1, 48) for shift in (-0.5, 100)]
    table = detector.explain(estimate_densities(later))
    assert table["outlier"].tolist() == [False, True]
    assert table["reason"].iloc[1].startswith("100% of the readings lie above 2")


@pytest.mark.parametrize("window", ["1D", "6h"])
def test_a_regime_that_keeps_to_the_calendar_is_ordinary_and_hides_no_fault(window):
    times = pd.date_range("2024-01-01", periods=70 * 96, freq="15min")
    quiet = times.day_of_week > 4 if window == "1D" else times.hour < 6
    readings = pd.Series(np.random.default_rng(0).normal(50 - 20 * quiet, 3), times)
    readings["2024-01-10"] = 50 + 4 * (readings["2024-01-10"] - 50)
    X = estimate_densities(readings, window=window)
    faulty = np.char.startswith(X.sample_names, "2024-01-10")
    assert flags(X)[faulty].all()
    assert flags(X)[~faulty].mean() < 0.04


def test_later_groups_too_large_for_their_summary_keep_their_curves():
    days = np.random.default_rng(0).lognormal(size=(30, 60_000))
    days[:, 0] = 200 - np.arange(30)  # The later domain lies within the fitted one.
    detector = TreeDistanceOutlierDetector().fit(estimate_densities(days[:20]))
    assert (detector.explain(estimate_densities(days[20:]))["CLR"] > 1).sum() <= 2
