"""The monitor finds known faults, blames the right sensor, and takes tables as they come."""

import pickle

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.ndimage import median_filter
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

from skfda_density import _numerics as numerics
from skfda_density.datasets import make_sensor_network
from skfda_density.densities import DensityWarning
from skfda_density.monitoring import SensorMonitor

CLEAN = make_sensor_network(3, 150, fault_share=0, random_state=0)[0]
NOISE = np.random.default_rng(0).normal(size=96)
FAULTS = {
    "offset": ("2024-01-20", lambda day: day + 4, r"reads [34][.\d]* too high"),
    "spread": ("2024-02-01", lambda day: 2.5 * day - 1.5 * day.mean(), "swings 2.[3-7] times"),
    "noise": ("2024-02-15", lambda day: day + 1.5 * NOISE, "times as noisy"),
    "clock": ("2024-02-22", lambda day: np.roll(day, 8), "clock (?:1.[89]|2|2.[12]) hours late"),
    "sluggish": ("2024-05-15", lambda day: pd.Series(day).ewm(8).mean().to_numpy(), "slowly"),
    "stuck": (
        "2024-03-01",
        lambda day: np.r_[day[:48], [day[48]] * 48],
        r"stuck at [\d.]+ for 12 hours",
    ),
    "spikes": ("2024-03-15", lambda day: day + 12 * (np.arange(96) % 50 == 7), "single readings"),
    "rounding": ("2024-04-01", lambda day: (2 * day).round() / 2, "steps of 0.5"),
    "codes": (
        "2024-04-15",
        lambda day: np.r_[day[:80], [-9999] * 16],
        r"codes \(-9999\) in place of 16",
    ),
    "missing": ("2024-05-01", lambda day: np.r_[day[:48], [np.nan] * 48], "50% of the readings"),
}
SPOILED = CLEAN.copy()
for date, spoil, _ in FAULTS.values():
    SPOILED.loc[date, "sensor_2"] = spoil(SPOILED.loc[date, "sensor_2"].to_numpy())
SMALL = SPOILED.iloc[: 50 * 96, :2]


@pytest.fixture(scope="module")
def monitor():
    return SensorMonitor().fit(SPOILED)


@pytest.fixture(scope="module")
def small():
    return SensorMonitor().fit(SMALL).explain()


@pytest.mark.parametrize("kind", FAULTS)
def test_a_fault_is_found_named_and_laid_at_its_own_sensor(monitor, kind):
    date, _, words = FAULTS[kind]
    day = monitor.explain().xs(date, level="window")
    assert day["outlier"].tolist() == [False, True, False]
    assert day.loc["sensor_2", "kind"] == kind
    assert day["reason"].str.contains(words)["sensor_2"]


def test_the_monitor_says_what_it_chose_and_seldom_cries_wolf(monitor):
    assert monitor.window_ == "1D"
    assert sorted(monitor.neighbors_["sensor_1"]) == ["sensor_2", "sensor_3"]
    assert monitor.explain()["outlier"].sum() <= len(FAULTS) + 0.02 * 450
    assert monitor.events()["score"].is_monotonic_decreasing


def test_what_is_kept_agrees_with_pandas(monitor):
    readings = SPOILED["sensor_1"]
    assert_allclose(
        monitor.explain().loc["sensor_1", "median"], readings.resample("1D").median(), atol=1e-3
    )
    assert_allclose(monitor.readings("sensor_1"), readings.resample("30min").agg(["min", "max"]))
    pair = monitor.densities("sensor_2", FAULTS["offset"][0])
    x = pair.grid_points[0]
    assert pair.sample_names == ("observed", "expected")
    truth = CLEAN.loc[FAULTS["offset"][0], "sensor_2"].mean() + np.array([4, 0])
    assert_allclose(np.trapezoid(pair.data_matrix[..., 0] * x, x), truth, atol=0.5)


@pytest.mark.parametrize(
    ("day", "drop"), [("2024-03-10", 18), ("2024-04-10", 20), ("2024-02-10", 60)]
)
def test_a_storm_is_reported_once_and_blames_no_sensor(day, drop):
    table = CLEAN.copy()
    table.loc[day] -= drop
    monitor = SensorMonitor().fit(table)
    events = monitor.events().query("start <= @day <= end")
    assert events[["sensor", "kind"]].to_numpy().tolist() == [["(shared)", "shared"]]
    assert sorted(events["sensors"].iloc[0]) == monitor.sensors_
    assert not monitor.explain().xs(day, level="window")["outlier"].any()


def test_a_shared_event_names_its_worst_sensor_and_then_the_others_in_order():
    table = make_sensor_network(6, 60, fault_share=0, random_state=0)[0]
    table.loc["2024-02-01"] -= 15
    event = SensorMonitor().fit(table).events().iloc[0]
    first, *others = event["sensors"]
    assert event["reason"].startswith(f"at {first}, ")
    assert others == [name for name in table if name != first]


@pytest.mark.parametrize(
    ("kind", "spoil"),
    [
        ("offset", lambda x: x + 4),
        ("codes", lambda x: 7999.0),
        ("missing", lambda x: np.nan),
        ("stuck", lambda x: 5.0),
    ],
)
def test_a_fault_of_four_weeks_is_one_event(kind, spoil):
    table = CLEAN.copy()
    table.loc["2024-03-01":"2024-03-28", "sensor_1"] = spoil(table["sensor_1"])
    event = SensorMonitor().fit(table).events().query("n_windows > 3")
    assert event[["sensor", "start", "end", "kind"]].to_numpy().tolist() == [
        ["sensor_1", "2024-03-01", "2024-03-28", kind]
    ]


def test_a_step_that_stays_is_one_event_of_its_sensor():
    table = CLEAN.copy()
    table.loc["2024-03-20":, "sensor_3"] += 4
    monitor = SensorMonitor().fit(table)
    regimes = monitor.events().query("kind == 'regime'")
    assert regimes[["sensor", "start"]].to_numpy().tolist() == [["sensor_3", "2024-03-20"]]
    assert monitor.explain()["outlier"].sum() < 12


def test_counters_flags_and_copies_are_told_from_sensors():
    count = np.arange(len(SMALL))
    extras = {
        "RECORD": count % 3000,
        "sensor_1_qual": count // 7 % 9,
        "valve": count // 999 % 2,
        "site": "A",
    }
    table = SMALL.assign(**extras, fahrenheit=32 + 1.8 * SMALL["sensor_1"])
    with pytest.warns(DensityWarning, match=r"Not monitored: 'RECORD' \(a counter\), 'sensor_1_q"):
        monitor = SensorMonitor().fit(table)
    assert monitor.left_out_ == {
        "RECORD": "a counter",
        "sensor_1_qual": "a quality flag",
        "valve": "a quality flag",
        "site": "no numbers",
    }
    assert monitor.copies_ == {"sensor_1": "fahrenheit"}
    assert monitor.neighbors_["sensor_1"] == ["sensor_2"]
    assert len(monitor.neighbors_["sensor_2"]) == 1


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (SMALL.reset_index(), {}),
        (SMALL.sample(frac=1, random_state=0).iloc[:, ::-1], {}),
        (pl.from_pandas(SMALL.reset_index()), {}),
        (SMALL.reset_index().melt("time", var_name="name"), {"sensor": "name"}),
        (SMALL.tz_localize("Asia/Tokyo"), {}),
        (dd.from_pandas(SMALL, 7), {"window": "1D"}),
        (dd.from_pandas(SMALL.sample(frac=1, random_state=0).reset_index(), 3), {"window": "1D"}),
    ],
    ids=["column", "shuffled", "polars", "long", "zone", "dask", "shuffled dask"],
)
def test_any_form_of_the_table_gives_the_same_verdicts(small, table, options):
    assert_frame_equal(SensorMonitor(**options).fit(table).explain(), small)


def test_units_do_not_matter(small):
    assert_allclose(
        SensorMonitor().fit(5e4 + 1e3 * SMALL).explain()["score"], small["score"], atol=1e-4
    )


def test_one_sensor_alone_and_sensors_of_different_rates():
    alone = SensorMonitor().fit(SPOILED["sensor_2"]).explain()
    assert alone.loc[("sensor_2", FAULTS["noise"][0]), "outlier"]
    table = SMALL.assign(sensor_1=SMALL["sensor_1"].iloc[::4])
    verdicts = SensorMonitor(window="1D").fit(table).explain()
    assert set(verdicts.loc["sensor_1", "n_readings"]) == {24}
    assert verdicts.loc[("sensor_2", FAULTS["offset"][0]), "outlier"]


def test_a_short_fast_record_gets_short_windows_which_survive_a_clock_change():
    times = pd.date_range("2024-03-29", periods=6 * 1440, freq="min", tz="Europe/Berlin")
    monitor = SensorMonitor().fit(
        pd.Series(np.random.default_rng(0).normal(size=len(times)), times)
    )
    assert monitor.window_ == "1h"
    assert set(monitor.explain()["n_readings"]) == {60}
    assert monitor.densities("sensor", "2024-03-31 03:00:00+02:00").n_samples >= 1


def test_a_pressure_of_999_is_no_logger_code():
    table = (999 + SMALL - SMALL.mean()).round()
    assert set(SensorMonitor().fit(table).explain()["n_readings"]) == {96}
    assert "codes" not in set(SensorMonitor().fit(table).explain()["kind"])


def test_rain_and_a_record_too_short_to_judge_raise_no_flood_of_alarms():
    rng = np.random.default_rng(0)
    wet = rng.random((150, 96)) < (rng.random((150, 1)) < 0.4) * rng.beta(2, 5, (150, 1))
    rain = pd.Series((wet * rng.gamma(2, 0.3, wet.shape)).ravel().round(1), CLEAN.index)
    assert SensorMonitor().fit(rain).explain()["outlier"].mean() < 0.05
    short = SensorMonitor(window="1D").fit(SMALL.iloc[:300])
    assert not short.explain()["judged"].any()
    assert short.events().empty


@pytest.mark.parametrize(
    ("table", "options", "cause"),
    [
        (SMALL.to_numpy(), {}, "Expected a table"),
        (SMALL.reset_index(drop=True), {}, "no times"),
        (SMALL.iloc[:0], {}, "no rows"),
        (SMALL.assign(sensor_1=1.5, sensor_2=np.nan), {}, "no sensor.*a constant.*no readings"),
        (SMALL, {"limits": {"sensor_1": (3, 1)}}, "limits must be a low and a higher"),
        (SMALL, {"limits": (0, 14)}, "limits must be a dict"),
        (SMALL, {"periods": {"vane": 360}}, "periods must name sensors; got 'vane'"),
        (SMALL, {"covariates": ["air"]}, "covariates must name sensors"),
        (SMALL, {"neighbors": {"sensor_1": ["sensor_1"]}}, "has itself"),
        (SMALL, {"tolerance": {"sensor_1": -1}}, "tolerance"),
        (SMALL, {"log": "visits.csv"}, "read_log"),
        (SMALL, {"log": [{"sensor": "sensor_1", "start": "soon"}]}, "'soon'"),
        (SMALL, {"origin": "noon"}, "origin"),
        (SMALL, {"window": "MS"}, "fixed length"),
        (SMALL, {"window": 96}, "fixed length"),
        (SMALL, {"values": ["flow"]}, "values must name columns; got 'flow'"),
        (SMALL, {"sensor": "site"}, "sensor must name a column"),
        (SMALL, {"false_alarm_rate": 5}, "false_alarm_rate"),
    ],
)
def test_bad_input_is_named(table, options, cause):
    with pytest.raises(ValueError, match=cause):
        SensorMonitor(**options).fit(table)


def test_rows_without_a_time_are_reported_and_a_clone_is_unfitted():
    table = SMALL.iloc[:1200].reset_index()
    table.loc[5, "time"] = pd.NaT
    with pytest.warns(DensityWarning, match="Left out 1 rows"):
        monitor = SensorMonitor(window="1D").fit(table)
    with pytest.raises(NotFittedError):
        clone(monitor).events()


def test_the_compiled_summaries_agree_with_numpy():
    x = np.random.default_rng(0).normal(size=60).round(1)
    x[20:27] = x[20]
    ends, levels = np.array([0, 60]), np.array([0.001, 0.3, 0.5])
    medians = np.pad(median_filter(x, 5)[2:-2], 2, mode="edge")
    steps = np.abs(np.diff(x))
    expected = [np.sqrt(np.mean(steps**2)), np.median(steps), np.abs(x - medians).max(), 7]
    expected.append(np.sqrt(np.mean(np.diff(x, 2) ** 2)))
    assert_allclose(numerics.order_statistics(x, ends)[0], expected)
    expected = [0.1, *np.quantile(x, levels, method="hazen")]
    assert_allclose(numerics.sorted_statistics(np.sort(x), ends, levels)[0], expected)


def test_the_monitor_keeps_the_conventions_of_scikit_learn(small):
    given = {name: object() for name in SensorMonitor().get_params()}
    assert vars(SensorMonitor(**given)) == given
    table = SMALL.copy()
    monitor = SensorMonitor().fit(CLEAN.iloc[:2000]).fit(table)
    assert monitor.get_params() == SensorMonitor().get_params()
    assert_frame_equal(table, SMALL)
    table[:] = 0.0
    assert_frame_equal(pickle.loads(pickle.dumps(monitor)).explain(), small)


def test_a_late_start_is_no_fault_and_a_silent_sensor_is_named():
    table = SMALL.assign(sensor_1=SMALL["sensor_1"]["2024-01-08 22:30":], dead=np.nan)
    with pytest.warns(DensityWarning, match="dead"):
        monitor = SensorMonitor(window="1D", values=list(table)).fit(table)
    first = monitor.explain().loc["sensor_1"].iloc[0]
    assert (first.name, first["n_readings"], first["outlier"]) == ("2024-01-08", 6, False)
    assert monitor.left_out_ == {"dead": "no readings"}


def test_windows_can_be_had_as_times(monitor):
    text, timed = monitor.events(), monitor.events(times=True)
    for column in "start", "end", "worst":
        assert timed[column].tolist() == [pd.Timestamp(name) for name in text[column]]
    days = monitor.explain(times=True).loc["sensor_1"].index
    assert days.tolist() == CLEAN.index.normalize().unique().tolist()


def test_tiny_units_make_no_counter_and_a_constant_column_may_have_settings():
    with pytest.warns(DensityWarning, match="vane"):
        monitor = SensorMonitor(periods={"vane": 360}).fit((1e-10 * SMALL).assign(vane=90.0))
    assert (monitor.sensors_, monitor.left_out_) == (list(SMALL), {"vane": "a constant"})
