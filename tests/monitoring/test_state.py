"""Adding readings to a monitor, and keeping it in a file through kills, full disks and races."""

import _thread
import gzip
import multiprocessing
import os
import shutil
import signal
import sqlite3
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from skfda_density.datasets import make_sensor_network
from skfda_density.densities import DensityWarning
from skfda_density.io import read_readings
from skfda_density.monitoring import SensorMonitor
from skfda_density.monitoring._state import _storage

TABLE = make_sensor_network(3, 130, readings_per_day=48, fault_share=0, random_state=0)[0]
PAST = TABLE[:"2024-03-30 11:59"]
RELEASED = Path(__file__).parents[1] / "released"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    path = tmp_path_factory.mktemp("state") / "site.db"
    SensorMonitor().fit(PAST).save(path)
    return path


@pytest.fixture
def path(original, tmp_path):
    return Path(shutil.copy(original, tmp_path))


def add(path, table):
    with SensorMonitor().kept_in(path) as monitor:
        return monitor.update(table)


def windows(rows):
    return list(rows.index.unique("window"))


def test_a_loaded_monitor_is_the_saved_one_and_goes_on_alike(path):
    fitted, loaded = SensorMonitor().fit(PAST), SensorMonitor.load(path)
    assert_frame_equal(loaded.explain(), fitted.explain())
    assert_frame_equal(loaded.events().drop(columns="new"), fitted.events().drop(columns="new"))
    assert (loaded.neighbors_, loaded.waiting_) == (fitted.neighbors_, fitted.waiting_)
    assert_frame_equal(loaded.update(TABLE[:"2024-03-31"]), fitted.update(TABLE[:"2024-03-31"]))


def test_an_unfinished_window_waits_for_the_rest(path):
    assert add(path, TABLE["2024-03-30 12:00":"2024-03-30 17:59"]).empty
    rows = add(path, TABLE["2024-03-30 15:00":"2024-03-31 02:00"])
    assert windows(rows) == ["2024-03-30"]
    assert rows["n_readings"].tolist() == [48] * 3
    assert rows["median"].to_numpy() == pytest.approx(TABLE.loc["2024-03-30"].median(), abs=1e-3)


def test_a_slow_sensor_does_not_finish_the_window_of_a_fast_one():
    table = TABLE[:"2024-01-20"].assign(sensor_1=TABLE["sensor_1"][::4])
    monitor = SensorMonitor(window="1D").fit(table[:-3])
    assert monitor.update(table[-3:-1]).empty
    assert monitor.update(table[-1:])["n_readings"].tolist() == [12, 48, 48]


@pytest.mark.parametrize("rows", [slice(None), slice(1000, 2000), slice(-30, None), slice(-5, -2)])
def test_the_same_readings_again_change_nothing(path, rows):
    before = path.read_bytes()
    assert add(path, PAST.iloc[rows]).empty
    assert path.read_bytes() == before


def test_only_a_new_fault_is_a_new_event_even_beyond_the_earlier_range(path):
    later = TABLE["2024-03-30":"2024-04-01"].copy()
    later.loc["2024-03-31":, "sensor_1"] += 500
    monitor = SensorMonitor.load(path)
    monitor.update(later[:"2024-03-31"])
    event = monitor.events().query("new and score > 1.5")
    assert event[["sensor", "start", "kind"]].to_numpy().tolist() == [
        ["sensor_1", "2024-03-31", "offset"]
    ]
    assert monitor.update(later).query("outlier").index.tolist() == [("sensor_1", "2024-04-01")]
    assert not monitor.events()["new"].any()


def test_a_step_that_arrives_day_by_day_is_one_event_that_stays_in_the_status(path):
    later, monitor = TABLE["2024-03-30":].copy(), SensorMonitor.load(path)
    later.loc["2024-04-02":, "sensor_2"] += 5
    for _, days in later.groupby(pd.Grouper(freq="4D")):
        monitor.update(days)
    own = monitor.events().query("sensor == 'sensor_2' and end >= '2024-04-02' and score > 1.5")
    assert own[["end", "kind"]].to_numpy().tolist() == [["2024-05-09", "regime"]]
    assert own["start"].item() in ("2024-04-01", "2024-04-02")
    assert monitor.status().loc["sensor_2", "state"] == "regime"


def test_a_sensor_may_vanish_appear_and_deliver_late(path):
    later = TABLE["2024-03-30 12:00":"2024-04-01"]
    rows = add(path, later.rename(columns={"sensor_3": "sensor_4"}).assign(sensor_1=np.nan))
    assert rows.loc["sensor_1", "kind"].tolist() == ["missing"] * 3
    assert not rows.loc["sensor_2", "outlier"].any()
    assert rows.loc["sensor_4", "reason"].str.startswith("not judged").all()
    assert "sensor_3" not in rows.index
    rows = add(path, TABLE["2024-03-30":"2024-04-01"])
    assert list(rows.index.unique("sensor")) == ["sensor_1", "sensor_3"]
    assert set(rows["n_readings"]) == {48}


def test_readings_that_cannot_join_a_finished_window_are_reported():
    monitor = SensorMonitor().fit(PAST.drop(PAST["2024-02-01 20:00":"2024-02-01"].index))
    with pytest.warns(DensityWarning, match="sensor_1 on 2024-02-01"):
        assert monitor.update(PAST["2024-02-01 20:00":"2024-02-01"]).empty


def die_before_the_commit(path):
    connect = sqlite3.connect

    def doomed(*args, **kwargs):
        connection = connect(*args, **kwargs)
        connection.execute("PRAGMA cache_size = 1")  # So that the file itself is half written.
        connection.set_trace_callback(
            lambda sql: sql == "COMMIT" and os.kill(os.getpid(), signal.SIGKILL)
        )
        return connection

    sqlite3.connect = doomed
    add(path, TABLE)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="Needs POSIX signals.")
@pytest.mark.filterwarnings("ignore:This process .* is multi-threaded")
def test_a_run_that_is_killed_loses_nothing(path, original):
    run = multiprocessing.get_context("fork").Process(target=die_before_the_commit, args=[path])
    run.start()
    run.join()
    assert run.exitcode == -signal.SIGKILL
    assert path.read_bytes() != original.read_bytes()
    assert_frame_equal(SensorMonitor.load(path).explain(), SensorMonitor.load(original).explain())
    assert len(windows(add(path, TABLE))) == 41


def test_a_full_disk_loses_nothing(path, original, monkeypatch):
    connect, monitor = sqlite3.connect, SensorMonitor.load(path)

    def cramped(*args, **kwargs):
        connection = connect(*args, **kwargs)
        connection.execute("PRAGMA max_page_count = 1")  # Which means: no more than it has.
        return connection

    monitor.update(TABLE)
    with monkeypatch.context() as patch:
        patch.setattr(_storage.sqlite3, "connect", cramped)
        with pytest.raises(OSError, match=r"site\.db.*disk is full"):
            monitor.save(path)
    assert path.read_bytes() == original.read_bytes()
    monitor.save(path)
    assert_frame_equal(SensorMonitor.load(path).explain(), monitor.explain())


def test_two_runs_at_once_both_count(path):
    later = TABLE["2024-03-30":"2024-04-01"]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda name: add(path, later[[name]]), ["sensor_1", "sensor_2"]))
    last = SensorMonitor.load(path).explain().xs("2024-04-01", level="window")
    assert list(last.index) == ["sensor_1", "sensor_2"]


def test_a_save_that_would_undo_another_run_is_refused(path):
    one, other = SensorMonitor.load(path), SensorMonitor.load(path)
    one.update(TABLE[:"2024-03-31"])
    one.save(path)
    other.update(TABLE[:"2024-03-30"])
    with pytest.raises(ValueError, match="Another run"):
        other.save(path)
    assert_frame_equal(SensorMonitor.load(path).explain(), one.explain())


@pytest.mark.parametrize(
    ("table", "window"),
    [
        (PAST["2024-03-20":], "1D"),
        (PAST[["sensor_1"]], "1D"),
        (PAST + 1, "1D"),  # Another site, whose sensors have the same names.
        (PAST, "7D"),
    ],
)
def test_another_monitor_replaces_stored_windows_only_if_told_to(path, original, table, window):
    other = SensorMonitor(window=window).fit(table)
    with pytest.raises(ValueError, match="windows would be lost"):
        other.save(path)
    assert path.read_bytes() == original.read_bytes()
    other.save(path, overwrite=True)
    assert_frame_equal(SensorMonitor.load(path).explain(), other.explain())


def test_a_refit_may_be_saved_unless_it_has_fewer_readings(path):
    with pytest.raises(ValueError, match="would be lost"), SensorMonitor().kept_in(path) as monitor:
        monitor.fit(TABLE["2024-03-30":])
    SensorMonitor().fit(TABLE).save(path)
    assert len(windows(SensorMonitor.load(path).explain())) == 130


@pytest.mark.parametrize(
    ("name", "other", "same"),
    [
        ("window", "6h", "24h"),
        ("false_alarm_rate", 0.05, 0.01),
        ("origin", "start", "monday"),
        ("values", ["sensor_1"], None),
        ("sensor", "site", None),
    ],
)
def test_a_setting_that_cannot_change_is_refused(path, name, other, same):
    refused = SensorMonitor(**{name: other}).kept_in(path)
    with pytest.raises(ValueError, match=f"{name}.*cannot change"), refused:
        pass
    with SensorMonitor(**{name: same}).kept_in(path) as monitor:
        assert monitor.window_ == "1D"


def test_no_name_stands_for_a_database_in_memory(path, monkeypatch):
    monkeypatch.chdir(path.parent)
    SensorMonitor.load(path).save(":memory:")
    assert_frame_equal(SensorMonitor.load(":memory:").explain(), SensorMonitor.load(path).explain())


def test_a_save_within_the_block_stays_and_the_users_own_error_is_theirs(path):
    def work():
        with SensorMonitor().kept_in(path) as monitor:
            monitor.update(TABLE[:"2024-03-31"])
            monitor.save(path)
            monitor.update(TABLE[:"2024-04-02"])
            run_sql(":memory:", "SELECT * FROM visits")

    with pytest.raises(sqlite3.OperationalError, match="no such table: visits"):
        work()
    assert windows(SensorMonitor.load(path).explain())[-1] == "2024-03-31"
    with SensorMonitor(window="1D").kept_in(path.with_name("new.db")) as monitor:
        monitor.fit(PAST[:"2024-01-20"]).save(path.with_name("new.db"))
        monitor.update(PAST[:"2024-01-21"])
    assert len(windows(SensorMonitor.load(path.with_name("new.db")).explain())) == 21


def test_waiting_for_another_run_can_be_interrupted(path, request):
    # A background job ignores the signal, and would wait for an hour.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    with closing(sqlite3.connect(path)) as other:
        other.execute("BEGIN IMMEDIATE")
        start = time.monotonic()
        threading.Timer(0.3, _thread.interrupt_main).start()
        with pytest.raises(KeyboardInterrupt):
            add(path, TABLE)
    assert time.monotonic() - start < 10


@pytest.mark.filterwarnings("ignore:.*unit")
def test_a_table_in_another_unit_is_refused_until_it_is_converted(tmp_path):
    watts = (40 * PAST["sensor_1"] + 3000).round()
    watts[:"2024-01-20"].map("{:g} W".format).to_csv(tmp_path / "a.csv")
    (watts["2024-01-21"] / 1000).map("{:g} kW".format).to_csv(tmp_path / "b.csv")
    add(tmp_path / "site.db", read_readings(tmp_path / "a.csv", time=True))
    monitor = SensorMonitor.load(tmp_path / "site.db")
    with pytest.raises(ValueError, match="in kW, but its earlier readings are in W"):
        monitor.update(read_readings(tmp_path / "b.csv", time=True))
    monitor.update(read_readings(tmp_path / "b.csv", time=True, units=monitor.units_))
    assert monitor.status()["last_value"].item() == watts["2024-01-21"].iloc[-1]


def run_sql(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        connection.execute(statement)


@pytest.mark.parametrize(
    ("harm", "cause"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:50_000]), "damaged"),
        (lambda path: path.write_text("time,value\n" * 99), "damaged, or is none"),
        (lambda path: run_sql(path, "UPDATE windows SET summary = zeroblob(1640)"), "has changed"),
        (lambda path: run_sql(path, "DELETE FROM windows WHERE rowid = 9"), "are lost"),
        (lambda path: run_sql(path, "DELETE FROM settings WHERE name = 'zone'"), "damaged"),
        (lambda path: run_sql(path, "PRAGMA user_version = 4"), "format 4.*Upgrade"),
        (lambda path: run_sql(path, "PRAGMA application_id = 7"), "no state of a monitor"),
    ],
)
def test_a_damaged_or_newer_file_is_refused_by_name_and_left_untouched(path, harm, cause):
    harm(path)
    before = path.read_bytes()
    for use in SensorMonitor.load, lambda path: add(path, TABLE):
        with pytest.raises(ValueError, match=rf"site\.db: .*{cause}"):
            use(path)
    assert path.read_bytes() == before


def unpacked(name, folder):
    path = folder / "site.db"
    path.write_bytes(gzip.decompress((RELEASED / f"{name}.db.gz").read_bytes()))
    return path


def assert_verdicts_are_those_of(name, monitor):
    expected = pd.read_csv(RELEASED / f"{name}.csv", index_col=[0, 1], keep_default_na=False)
    assert_frame_equal(
        monitor.explain()[list(expected)], expected, check_dtype=False, check_index_type=False
    )


def test_the_frozen_state_of_format_1_opens_whole_and_takes_more_readings(tmp_path):
    path = unpacked("state-1", tmp_path)
    monitor = SensorMonitor.load(path)
    assert_verdicts_are_those_of("state-1", monitor)
    assert (monitor.window_, monitor.waiting_) == ("1D", {"sensor_1": 12, "sensor_2": 12})
    assert monitor.densities("sensor_1", "2024-01-21").n_samples == 2
    rest = pd.date_range("2024-02-05 12:00", periods=12, freq="h")
    rows = add(path, pd.DataFrame({"sensor_1": -9999.0, "sensor_2": np.cos(np.arange(12))}, rest))
    assert rows["n_readings"].tolist() == [24, 24]
    assert rows["kind"].iloc[0] == "codes"


def test_a_state_of_format_1_keeps_its_events_and_verdicts_through_the_migration(tmp_path):
    path = unpacked("state-1-events", tmp_path)
    expected, before = pd.read_csv(RELEASED / "state-1-events.csv"), SensorMonitor.load(path)
    later = make_sensor_network(3, 80, readings_per_day=24, fault_share=0, random_state=3)[0]
    later = later["2024-03-05 12:00":"2024-03-12"] + np.array([0, 0, 5])
    later.loc["2024-03-10", "sensor_2"] += 4
    rows = add(path, later)
    assert rows["judged"].all()
    assert rows.query("score > 2").index.tolist() == [("sensor_2", "2024-03-10")]
    with closing(sqlite3.connect(path)) as connection:
        assert connection.execute("PRAGMA user_version").fetchone() == (3,)
    after = SensorMonitor.load(path)
    assert_frame_equal(after.explain().loc[before.explain().index], before.explain())
    for monitor in before, after:
        events = monitor.events().query("start < '2024-03-05'").reset_index(drop=True)
        events = events.assign(sensors=events["sensors"].map(" ".join))
        assert_frame_equal(events[list(expected)], expected, check_dtype=False)


def test_the_state_keeps_what_the_engineer_knows(tmp_path):
    log = [{"sensor": "sensor_1", "start": "2024-02-01 10:00"}]
    known = {"limits": {"sensor_1": [None, 90]}, "covariates": ["sensor_3"], "origin": "start"}
    SensorMonitor(log=log, **known).fit(PAST).save(tmp_path / "site.db")
    more = [{"sensor": "sensor_2", "start": "2024-03-31"}]
    with SensorMonitor(log=more).kept_in(tmp_path / "site.db") as monitor:
        rows = monitor.update(TABLE["2024-03-30":"2024-03-31"].assign(sensor_2=np.nan) + 99)
    assert rows.xs("2024-03-31", level="window")["kind"].tolist() == ["limits", ""]
    loaded = SensorMonitor.load(tmp_path / "site.db").get_params()
    assert {name: loaded[name] for name in known} == known
    assert loaded["log"]["sensor"].tolist() == ["sensor_1", "sensor_2"]


def test_the_frozen_state_of_format_2_opens_whole_and_takes_more_readings(tmp_path):
    path = unpacked("state-2", tmp_path)
    monitor = SensorMonitor.load(path)
    assert_verdicts_are_those_of("state-2", monitor)
    assert monitor.log["sensor"].tolist() == ["sensor_2"]
    assert monitor.curves("sensor_1")["repaired"]["2024-01-21"].count() == 12
    rest = pd.date_range("2024-01-30 12:00", periods=6, freq="2h")
    rows = add(
        path, pd.DataFrame({"sensor_1": 60 + np.arange(6), "sensor_2": np.cos(np.arange(6))}, rest)
    )
    assert rows["n_readings"].tolist() == [12, 12]
    assert rows["kind"].iloc[0] == "limits"


def test_the_frozen_state_of_format_3_opens_whole_and_takes_more_readings(tmp_path):
    path = unpacked("state-3", tmp_path)
    monitor, expected = SensorMonitor.load(path), pd.read_csv(RELEASED / "state-3-events.csv")
    assert_verdicts_are_those_of("state-3", monitor)
    assert_frame_equal(monitor.events()[list(expected)], expected, check_dtype=False)
    assert monitor.status().loc["sensor_1", "since"] == pd.Timestamp("2024-02-01")
    table = make_sensor_network(3, 45, readings_per_day=12, fault_share=0, random_state=0)[0]
    assert add(path, table[-6:] + np.array([6, 0, 0]))["n_readings"].tolist() == [12] * 3
    assert SensorMonitor.load(path).status().loc["sensor_1", "state"] != "ok"
