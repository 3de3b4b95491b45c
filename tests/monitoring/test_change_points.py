import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.signal import lfilter

from skfda_density.densities import estimate_densities
from skfda_density.monitoring import ChangePointDetector

T = np.arange(300)


def wander(rng, count=300):
    return lfilter([1], [1, -0.6], rng.normal(0, 0.25, count))


def test_a_step_in_a_wandering_level_is_placed_and_measured(normals, rng):
    detector = ChangePointDetector().fit(normals(wander(rng) + 2 * (T >= 170)))
    (change,) = detector.changes_.itertuples()
    assert change.earliest <= 170 <= change.latest < change.earliest + 10
    assert change.kind == "level"
    assert float(change.reason.split()[1]) == pytest.approx(2, abs=0.4)
    assert_array_equal(detector.labels_, change.row <= T)


def test_changes_of_spread_and_of_shape_alone_are_told_apart(rng):
    readings = rng.normal(size=(300, 200))
    readings[200:] = (rng.gamma(4, size=(100, 200)) - 4) / 2
    readings[100:] *= 1.5
    changes = (
        ChangePointDetector().fit(estimate_densities(readings + wander(rng)[:, None])).changes_
    )
    assert changes["row"].tolist() == pytest.approx([100, 200], abs=2)
    assert changes["kind"].tolist() == ["spread", "shape"]
    assert "1.5 times as wide" in changes["reason"][0]
    assert "more skewed to the right" in changes["reason"][1]


@pytest.mark.parametrize(
    "means",
    [0 * T, T / 30, 5 * np.sin(T / 50), 3 * (T % 7 > 4), 8 * (T % 37 == 20), 6 * (abs(T - 90) < 4)],
    ids=["wander", "trend", "season", "weekend", "outliers", "a week"],
)
def test_what_does_not_change_for_good_is_no_change(normals, rng, means):
    assert ChangePointDetector().fit(normals(wander(rng) + means)).changes_.empty


def test_min_size_says_how_long_a_change_must_last(normals):
    X = normals(6.0 * (abs(T - 90) < 4))
    assert_array_equal(ChangePointDetector(min_size=5).fit(X).change_points_, [87, 94])


def test_rows_are_those_given_and_the_order_is_that_of_the_times(normals, rng):
    order = rng.permutation(300)
    detector = ChangePointDetector()
    regimes = detector.fit_predict(normals(2.0 * (T >= 170))[order], times=order)
    assert_array_equal(order[detector.change_points_], [170])
    assert_array_equal(regimes, order >= 170)


def test_a_step_smaller_than_the_weather_shows_against_neighbours(net):
    X = net.daily(net.own + 1.5 * (net.day >= 200))
    assert ChangePointDetector().fit(X).changes_.empty
    (change,) = ChangePointDetector().fit(X, context=net.neighbors).changes_.itertuples()
    assert abs(change.row - 200) <= 2
    assert change.reason.endswith("against sensor_2 and sensor_3")


def test_a_slow_drift_shows_against_neighbours(net):
    X = net.daily(net.own + 0.03 * np.maximum(net.day - 150, 0))
    (change,) = ChangePointDetector().fit(X, context=net.neighbors).changes_.itertuples()
    assert (change.kind, change.row) == ("drift", pytest.approx(150, abs=40))
    assert float(change.reason.split()[3]) == pytest.approx(0.03, rel=0.3)


def test_a_step_that_all_share_or_that_one_neighbour_takes_is_not_the_sensors(net):
    X, *others = (net.daily(net.table[name] + 12 * (net.day >= 200)) for name in net.table)
    assert ChangePointDetector().fit(X, context=dict(enumerate(others))).changes_.empty
    one = {**net.neighbors, "sensor_2": others[0]}
    assert ChangePointDetector().fit(net.daily(net.own), context=one).changes_.empty


def test_a_long_series_gives_each_change_once_also_where_blocks_meet(normals, rng):
    truth = [300, 512, 1023, 1700, 2561]
    deviations = 1 + np.searchsorted(truth, np.arange(3000), "right") % 2
    found = ChangePointDetector().fit(normals(wander(rng, 3000), deviations)).change_points_
    assert_array_equal(found, truth)


def test_a_spread_against_a_bound_is_that_of_the_readings(rng):
    readings = rng.exponential(np.where(T < 200, 1, 0.2)[:, None], (300, 48))
    (reason,) = ChangePointDetector().fit(estimate_densities(readings)).changes_["reason"]
    assert float(reason.split("spread ")[1].split()[0]) == pytest.approx(0.2, abs=0.03)
