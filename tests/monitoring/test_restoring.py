"""Restored readings are near the true ones, are marked, and are proposed where in doubt."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

from skfda_density.datasets import make_sensor_network
from skfda_density.monitoring import SensorMonitor

TRUE = make_sensor_network(3, 120, fault_share=0, random_state=2)[0]
OWN, NOISE = TRUE["sensor_1"], np.random.default_rng(0).normal(size=96)
#: The day, what it reads, what is done with how many readings, and the share of the error left.
FAULTS = {
    "offset": ("2024-01-15", lambda day: day + 3, "corrected", 96, 0.1),
    "gain": ("2024-01-25", lambda day: 2 * day - day.mean(), "corrected", 96, 0.2),
    "clock": ("2024-02-04", lambda day: np.roll(day, 12), "corrected", 96, 0.2),
    "noise": ("2024-02-14", lambda day: day + 2 * NOISE, "corrected", 96, 0.2),
    "stuck": ("2024-02-24", lambda day: np.r_[day[:47], [day[48]] * 49], "filled", 49, 0.4),
    "spikes": ("2024-03-05", lambda day: day + 12 * (np.arange(96) % 50 == 7), "filled", 2, 0.05),
    "codes": ("2024-03-12", lambda day: np.r_[day[:90], [-9999] * 6], "filled", 6, 0.001),
}
GAP = slice("2024-03-25", "2024-04-14")
RAW = TRUE.copy()
for date, spoil, *_ in FAULTS.values():
    RAW.loc[date, "sensor_1"] = spoil(OWN[date].to_numpy())
RAW.loc[GAP, "sensor_1"] = np.nan


def restored(table, accept=None, **settings):
    return SensorMonitor(**settings).fit(table).restore(table, accept=accept)


@pytest.fixture(scope="module")
def result():
    return restored(RAW, "all")


@pytest.fixture(scope="module")
def default():
    return restored(RAW)


@pytest.mark.parametrize("kind", FAULTS)
def test_a_fault_is_undone_reading_by_reading(result, kind):
    date, _, action, count, left = FAULTS[kind]
    assert (result.actions.loc[date, "sensor_1"] == action).sum() == count
    errors = [(own.loc[date, "sensor_1"] - OWN[date]).abs().mean() for own in (result.values, RAW)]
    assert errors[0] < left * errors[1]


def test_sound_readings_stay_and_all_others_are_marked(result):
    kept = (result.actions == "kept").to_numpy()
    assert_array_equal(result.values.to_numpy()[kept], RAW.to_numpy()[kept])
    assert kept[(RAW == TRUE).to_numpy()].mean() > 0.99
    assert set(result.flags.to_numpy()[~kept]) == {3, 4, 9}
    assert_array_equal(result.lower.isna(), kept)


def test_by_default_only_what_is_no_measurement_is_replaced_and_the_rest_proposed(default, result):
    assert_array_equal(default.actions != "kept", default.flags > 3)
    assert_array_equal(default.values.mask(default.flags > 3), RAW.mask(default.flags > 3))
    assert_frame_equal(default.given, RAW)
    assert_frame_equal(default.proposed, result.values)
    assert_frame_equal(default.flags, result.flags)
    own = default.changes.query("sensor == 'sensor_1'")
    assert set(own.query("status == 'applied'")["kind"]) == {"stuck", "spikes", "codes", "missing"}
    assert set(own.query("status == 'proposed'")["kind"]) >= {"offset", "spread", "clock", "noise"}


def test_changes_hold_just_the_flagged_readings_and_lie_in_the_events(default):
    listed, events = default.flags < 0, default.monitor.events(times=True)
    for change in default.changes.itertuples():
        listed.loc[change.start : change.end, change.sensor] = True
        day = change.start + (change.end - change.start) / 2
        same = events[(events["sensor"] == change.sensor) & (events["kind"] == change.kind)]
        assert (same["start"].le(day) & same["end"].ge(day.normalize())).sum() == 1
    assert not ((default.flags > 2) & ~listed).any(axis=None)
    assert default.changes["n_readings"].sum() == (default.flags > 2).to_numpy().sum()
    stuck = default.changes.query("kind == 'stuck'").iloc[0]
    assert (str(stuck["start"]), str(stuck["end"])) == (
        "2024-02-24 11:45:00",
        "2024-02-24 23:45:00",
    )


def test_the_log_accepts_and_refuses_single_changes():
    table = TRUE[:"2024-02-29"].copy()
    table.loc["2024-02-10 09:15":"2024-02-15 13:45", "sensor_1"] += 4
    table.loc["2024-02-12 10:00", "sensor_1"] = -9999

    def statuses(*notes):
        log = [{"sensor": "sensor_1", "start": "2024-02-12 10:00", "note": own} for own in notes]
        result = restored(table, log=log)
        own = result.changes.query("sensor == 'sensor_1' and kind in ('offset', 'codes')")
        return result, own["status"].tolist()

    result, said = statuses("ok", "Fix")
    assert said == ["applied", "applied"]
    assert (result.values - TRUE)["sensor_1"].abs().max() < 0.8
    result, said = statuses("fix", "ok")
    assert said == ["refused", "applied"]
    assert result.flags["sensor_1"]["2024-02-11":"2024-02-14"].value_counts().to_dict() == {
        1: 383,
        4: 1,
    }
    assert result.values.loc["2024-02-12 10:00", "sensor_1"] == pytest.approx(
        OWN["2024-02-12 10:00"] + 4, abs=0.8
    )
    assert result.proposed["sensor_1"]["2024-02-11"].equals(table["sensor_1"]["2024-02-11"])
    result, said = statuses("ok (codes)")
    assert said == ["proposed", "refused"]
    assert result.values.loc["2024-02-12 10:00", "sensor_1"] == -9999


def test_a_gap_gets_a_band_that_covers_and_draws_as_rough_as_real_readings(result):
    lower, upper, mean = (
        own.loc[GAP, "sensor_1"] for own in (result.lower, result.upper, result.values)
    )
    assert 0.8 < OWN[GAP].between(lower, upper).mean() < 0.99
    assert (upper - lower).mean() < 1.6
    draws = result.draws(2, random_state=0)
    assert_frame_equal(draws[0], result.draws(random_state=0)[0])
    assert_frame_equal(draws[1][:"2024-02-20"], result.values[:"2024-02-20"])
    drawn = draws[0].loc[GAP, "sensor_1"]
    assert drawn.diff().std() == pytest.approx(OWN[GAP].diff().std(), rel=0.15)
    assert mean.diff().std() < 0.8 * OWN[GAP].diff().std()
    assert (drawn - mean).autocorr() > 0.4


def test_each_window_has_its_restored_density(result):
    X = result.densities("sensor_1")
    x = X.grid_points[0]
    means = pd.Series(np.trapezoid(X.data_matrix[..., 0] * x, x), X.sample_names)
    assert np.abs(means.to_numpy() - OWN.resample("1D").mean()).max() < 0.8
    with pytest.raises(ValueError, match="no sensor 'flow'"):
        result.densities("flow")


def test_with_nothing_to_go_on_a_gap_stays_empty():
    table = TRUE[:"2024-02-20"].copy()
    table.loc["2024-02-01":"2024-02-05"] = np.nan
    result = restored(table)
    assert set(result.actions.loc["2024-02-01":"2024-02-05"].to_numpy().ravel()) == {"left empty"}
    assert_array_equal(result.values.isna(), table.isna())


def test_a_visit_measures_the_drift_before_it():
    days = (TRUE.index - pd.Timestamp("2024-02-01")) / pd.Timedelta("1D")
    drift = np.where(days < 40.5, 0.03 * np.clip(days, 0, None), 0)
    log = [{"sensor": "sensor_1", "start": "2024-03-12 12:00"}]
    monitor = SensorMonitor(log=log).fit(table := TRUE.assign(sensor_1=OWN + drift))
    assert "regime" not in set(monitor.events()["kind"])
    assert (monitor.restore(table).values["sensor_1"] - OWN).abs().mean() < 0.5 * drift.mean()


def test_a_long_shuffled_table_and_a_later_day_are_restored_in_place(result):
    long = RAW.reset_index().melt("time").sample(frac=1, random_state=0)
    values = restored(long, "all", sensor="variable").values["value"]
    assert_array_equal(values.index, long.index)
    assert values.sort_index().to_numpy() == pytest.approx(result.values.to_numpy().ravel("F"))
    today = TRUE.loc["2024-02-21"].assign(sensor_1=np.nan)
    filled = SensorMonitor().fit(TRUE[:"2024-02-20"]).restore(today).values["sensor_1"]
    assert (filled - OWN["2024-02-21"]).abs().mean() < 0.6


def test_a_step_that_stays_is_kept_and_a_gap_in_it_filled_at_its_level():
    truth = OWN + 5 * (TRUE.index >= "2024-02-10")
    table = TRUE.assign(sensor_1=truth)
    table.loc["2024-03-10":"2024-03-16", "sensor_1"] = np.nan
    table.loc["2024-04-24":, "sensor_1"] = np.nan
    result = restored(table)
    assert (result.values["sensor_1"] - truth).abs().max() < 2
    assert (result.proposed["sensor_1"] - OWN).abs().mean() < 0.4
    assert result.flags["sensor_1"]["2024-04-01":"2024-04-23"].eq(3).all()


def test_noise_within_a_lasting_fault_is_proposed_without_either():
    table = TRUE.assign(sensor_1=OWN + 8 * (TRUE.index >= "2024-02-10"))
    table.loc["2024-03-10", "sensor_1"] += 2 * NOISE
    assert (restored(table).proposed["sensor_1"] - OWN)["2024-03-10"].abs().mean() < 0.6


def test_a_probe_out_of_the_water_during_a_visit_is_replaced():
    table, log = TRUE.copy(), [{"sensor": "sensor_1", "start": "2024-03-12 12:00"}]
    table.loc["2024-03-12 12:00":"2024-03-12 12:15", "sensor_1"] = -30.0
    result = restored(table, log=log)
    visit = result.flags["sensor_1"]["2024-03-12 11:45":"2024-03-12 12:30"]
    assert visit.tolist() == [2, 4, 4, 2]
    assert (result.values["sensor_1"] - OWN)[visit.index].abs().max() < 1


def test_a_gap_is_filled_from_neighbours_that_delivered_after_it_was_judged():
    table, gap = TRUE[:"2024-03-10"].copy(), slice("2024-03-01", "2024-03-04")
    table.loc[gap, "sensor_1"] = np.nan
    monitor = SensorMonitor().fit(table[:"2024-02-20"])
    for name in table:
        monitor.update(table.loc["2024-02-21":, [name]])
    assert (monitor.restore(table).values["sensor_1"] - OWN)[gap].abs().mean() < 0.5


def test_a_short_gap_is_filled_before_the_model_can_judge():
    table, gap = TRUE[:"2024-01-06"].copy(), slice("2024-01-03 09:00", "2024-01-03 11:00")
    table.loc[gap, "sensor_1"] = np.nan
    assert (restored(table, window="1D").values["sensor_1"] - OWN)[gap].abs().max(skipna=False) < 1


def test_the_fitted_table_is_judged_again_once_it_has_changed():
    table = TRUE[:"2024-02-10"].copy()
    monitor = SensorMonitor().fit(table)
    table.iloc[2000, 0] += 40
    assert monitor.restore(table).flags.iloc[2000, 0] == 4
