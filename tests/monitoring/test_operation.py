"""What months of operation bring, and what an engineer can tell the monitor."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from skfda_density.datasets import load_flight_delays, make_sensor_network
from skfda_density.densities import DensityWarning, estimate_densities
from skfda_density.monitoring import SensorMonitor

CLEAN = make_sensor_network(3, 120, readings_per_day=24, fault_share=0, random_state=1)[0]
DAY = np.arange(len(CLEAN)) // 24
SHORT = CLEAN[DAY < 50]


def events(table, **settings):
    return SensorMonitor(window="1D", **settings).fit(table).events()


def cells(table, *columns):
    return table[list(columns)].to_numpy().tolist()


@pytest.mark.parametrize(("kind", "value"), [("missing", np.nan), ("stuck", 7.0)])
def test_outages_never_become_normal_and_a_logger_has_one_event(kind, value):
    table = CLEAN.copy()
    table[DAY % 8 >= 6] = value
    table.loc[DAY > 16, "sensor_3"] = value
    monitor = SensorMonitor().fit(table)
    assert (monitor.explain().loc["sensor_3", "kind"][17:] == kind).all()
    outages = monitor.events().query("kind == @kind")
    assert outages["sensor"].value_counts().to_dict() == {"(shared)": 15, "sensor_3": 1}


def test_a_power_cut_is_told_while_it_lasts_and_status_says_since_when():
    monitor = SensorMonitor().fit(SHORT[:"2024-02-15"])
    monitor.update(SHORT["2024-02-16":] * np.nan)
    assert cells(monitor.events().query("new"), "sensor", "kind") == [["(shared)", "missing"]]
    status = monitor.status().loc["sensor_1"]
    assert (status["state"], status["since"]) == ("missing", pd.Timestamp("2024-02-16"))
    assert status["last_time"] == pd.Timestamp("2024-02-15 23:00")
    assert status["last_value"] == SHORT.loc["2024-02-15 23:00", "sensor_1"]
    assert status["availability"] == pytest.approx(46 / 50)


def test_a_storm_at_rain_gauges_is_no_fault_and_a_gauge_that_stays_dry_is():
    rng = np.random.default_rng(0)
    wet = (rng.random(120) < 0.4)[DAY] & (rng.random(len(DAY)) < 0.3) | (DAY % 30 == 20)
    rain = wet * rng.gamma(2, 0.5, len(DAY)) * np.where(DAY % 30 == 20, 4, 1)
    table = (CLEAN * 0 + rain[:, None] * rng.gamma(20, 0.05, CLEAN.shape)).round(1)
    table.loc[DAY == 80, "sensor_2"] = 0
    monitor = SensorMonitor().fit(table)
    assert sorted(monitor.neighbors_["sensor_1"]) == ["sensor_2", "sensor_3"]
    flagged = monitor.explain().query("outlier")
    assert flagged.loc[("sensor_2", "2024-03-21"), "kind"] == "stuck"
    assert len(flagged) <= 0.02 * 360
    assert flagged.index.isin(["2024-01-21", "2024-02-20", "2024-04-20"], level=1).sum() == 0


def test_a_meter_that_restarts_is_judged_on_its_increments():
    use = 20 + CLEAN
    use.loc["2024-03-01", "sensor_1"] += 6
    monitor = SensorMonitor().fit(use.cumsum() % 9000)
    assert monitor.meters_ == list(CLEAN)
    faults = monitor.events().query("score > 2 and kind != 'shared'")
    assert cells(faults, "sensor", "start") == [["sensor_1", "2024-03-01"]]
    assert "an hour too much" in faults["reason"].iloc[0]


def test_a_new_logging_interval_is_told_once():
    table = make_sensor_network(3, 60, readings_per_day=144, fault_share=0, random_state=0)[0]
    table = table[(table.index >= "2024-02-10") | (table.index.minute == 0)]
    told = events(table).query("start >= '2024-02-09' and (score > 1.5 or kind == 'interval')")
    assert cells(told, "sensor", "start", "kind") == [["(shared)", "2024-02-10", "interval"]]


def test_a_repeated_far_value_is_a_code_and_a_single_one_a_spike():
    table = SHORT.copy()
    table.iloc[[300, 301, 305, 330], 0], table.iloc[700, 1] = -200, 500
    found = events(table).query("score > 2").sort_values("start")
    assert found["kind"].tolist() == ["codes", "spikes"]
    assert found["reason"].iloc[0] == "logger codes (-200) in place of 4 of 48 readings"


@pytest.mark.parametrize("time", ["2025-02-16 05:00", "1970-01-01"])
def test_a_stray_time_is_set_aside(time):
    monitor, stray = SensorMonitor().fit(SHORT[:"2024-02-15"]), SHORT.iloc[:1]
    with pytest.warns(DensityWarning, match=f"1 row dated far from all others: {time[:10]}"):
        rows = monitor.update(
            pd.concat([SHORT["2024-02-16":], stray.set_axis([pd.Timestamp(time)])])
        )
    expected = SensorMonitor().fit(SHORT[:"2024-02-15"]).update(SHORT["2024-02-16":])
    assert_frame_equal(rows, expected)


def test_days_follow_the_written_clock_when_the_offset_changes():
    monitor = SensorMonitor().fit(SHORT[:"2024-02-18"].tz_localize("+01:00"))
    rows = monitor.update(SHORT["2024-02-19":].tz_localize("+02:00"))
    assert rows["n_readings"].tolist() == [24] * 3


def test_dask_finds_a_late_column_and_counts_an_overlap_once():
    table = SHORT.assign(sensor_3=SHORT["sensor_3"]["2024-02-01":])
    parts = dd.from_map(lambda k: table.iloc[max(k - 30, 0) : k + 400], [0, 400, 800])
    with pytest.warns(DensityWarning, match="given twice"):
        lazy = SensorMonitor().fit(parts).explain()
    assert_frame_equal(lazy, SensorMonitor().fit(table).explain())


@pytest.mark.parametrize(
    ("bias", "kind", "words"),
    [
        (0.05 * (DAY - 70).clip(0), "drift", r"drifting by 0.0[456]\d* a day since 2024-03-"),
        (0.06 * (DAY - 50).clip(0) * (DAY < 90), "drift", r"read 2[.\d]* too high when it jumped"),
        (1.5 * (DAY >= 40) * (DAY < 70), "offset", r"reads 1.[3-7] too high"),
    ],
)
def test_a_lasting_fault_does_not_become_normal(bias, kind, words):
    found = events(CLEAN.assign(sensor_2=CLEAN["sensor_2"] + bias)).query("n_windows > 5")
    assert cells(found, "sensor", "kind") == [["sensor_2", kind]]
    assert found["reason"].str.contains(words).all()


def test_a_later_fault_is_laid_at_one_sensor_and_told_once_for_its_copy():
    table = SHORT.copy()
    table.loc["2024-02-19", "sensor_1"] += 5
    table["sensor_1_cor"] = table["sensor_1"] - 0.1
    monitor = SensorMonitor().fit(table[:"2024-02-18"])
    monitor.update(table["2024-02-19":])
    without = SensorMonitor().fit(SHORT[:"2024-02-18"]).update(SHORT["2024-02-19":])["score"]
    others = monitor.explain()["score"][without.index[1:]]
    assert (others < np.maximum(without.iloc[1:], 1)).all()
    new = monitor.events().query("new and kind != 'shared' and score > 1.5")
    assert cells(new, "sensor", "kind") == [["sensor_1", "offset"]]
    assert new["score"].iloc[0] > 2


def test_a_covariate_explains_and_a_tolerance_forgives():
    strain = pd.DataFrame({"strain": 40 * CLEAN["sensor_1"], "air": CLEAN["sensor_2"]})
    strain.loc["2024-03-01", "strain"] += 90
    monitor = SensorMonitor(covariates="air").fit(strain)
    assert monitor.sensors_ == ["strain"]
    assert monitor.events()["start"][0] == "2024-03-01"
    assert events(strain, covariates="air", tolerance={"strain": 150}).empty


def test_given_neighbours_are_used():
    monitor = SensorMonitor(neighbors={"sensor_1": ["sensor_3"], "sensor_2": []}).fit(SHORT)
    assert (monitor.neighbors_["sensor_1"], monitor.neighbors_["sensor_2"]) == (["sensor_3"], [])


def test_directions_do_not_depend_on_where_north_is():
    vanes, periods = 20 * SHORT, dict.fromkeys(SHORT, 360)
    vanes.loc["2024-02-01", "sensor_1"] += 70
    one, other = (SensorMonitor(periods=periods).fit((vanes + k) % 360) for k in (0, 123))
    assert_allclose(one.explain()["score"], other.explain()["score"], atol=1e-4)
    assert cells(one.events()[:1], "sensor", "start", "kind") == [
        ["sensor_1", "2024-02-01", "offset"]
    ]


def test_a_visit_raises_no_alarm_and_ok_withdraws_an_event():
    table = SHORT.copy()
    table.loc["2024-01-20 09:00":"2024-01-20 11:00", "sensor_1"] = 60
    table.loc["2024-02-05", "sensor_2"] += 4
    assert set(events(table).query("score > 2")["start"]) == {"2024-01-20", "2024-02-05"}
    log = {"Sensor": ["Sensor 1", "sensor_2"], "start": ["2024-01-20 10:00", "2024-02-05"]}
    assert (
        events(table, log=pd.DataFrame(log).assign(note=["cleaned", "OK"])).query("score > 2").empty
    )


@pytest.mark.parametrize("origin", ["start", "monday"])
def test_the_monitor_and_the_densities_cut_the_same_windows(origin):
    table = CLEAN["2024-01-03":]
    names = estimate_densities(table["sensor_1"], window="7D", origin=origin).sample_names
    rows = SensorMonitor(window="7D", origin=origin).fit(table).explain()
    assert tuple(rows.loc["sensor_1"].index[:10]) == names[:10]
    assert names[0] == {"start": "2024-01-03", "monday": "2024-01-01"}[origin]


def test_a_visit_beside_a_large_offset_does_not_take_its_steps():
    series = SHORT["sensor_1"].copy()
    series["2024-02-10":"2024-02-10"] += 8
    log = [
        {"sensor": "sensor_1", "start": time} for time in ("2024-02-09 12:00", "2024-02-12 9:00")
    ]
    assert cells(events(series, log=log).query("score > 1.5"), "start", "end") == [
        ["2024-02-10"] * 2
    ]


def test_daily_means_without_a_course_in_time_show_no_steps():
    found = SensorMonitor(sensor="origin").fit(load_flight_delays()).explain()
    assert found["outlier"].mean() < 0.04
    assert not found["kind"].isin(["drift", "clock"]).any()


def test_a_neighbour_that_starts_late_gives_no_sound_sensor_a_regime():
    noise = np.random.default_rng(0).normal(0, 0.2, len(CLEAN))
    table = CLEAN.assign(late=(CLEAN["sensor_1"] + noise)[DAY >= 20])
    table.loc[(DAY >= 22) & (DAY < 25), "sensor_2"] += 4
    assert cells(events(table).query("n_windows > 2"), "sensor", "kind") == [["sensor_2", "offset"]]
    assert "regime" not in set(events(table)["kind"])


def test_a_long_offset_is_worded_by_its_size_and_not_by_one_day_within_it():
    bias = 3.0 * ((DAY >= 40) & (DAY < 70)) + 30 * (DAY == 50)
    found = events(CLEAN.assign(sensor_2=CLEAN["sensor_2"] + bias)).query("n_windows > 5").iloc[0]
    assert found["n_windows"] == 30
    assert float(found["reason"].split()[1]) == pytest.approx(3, abs=0.5)


def test_offsets_a_day_apart_open_no_regime_anywhere():
    table = CLEAN.assign(sensor_2=CLEAN["sensor_2"] - 8 * np.isin(DAY, [60, 62]))
    found = events(table)
    assert not found["kind"].isin(["regime", "drift"]).any()
    large = found.query("score > 1.5")
    assert set(large["sensor"]) == {"sensor_2"}
    assert (large["start"].min(), large["end"].max()) == ("2024-03-01", "2024-03-03")
