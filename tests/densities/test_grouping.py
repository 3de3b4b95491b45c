import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skfda_density.densities import DensityWarning, describe, estimate_densities, labels

SETTINGS = {"domain_range": (0, 1), "bandwidth": 0.1, "n_points": 33}
TABLE = pd.DataFrame(
    {
        "strain": np.random.default_rng(0).random(120),
        "site": np.repeat(["south", "north"], 60),
        "gauge": np.tile([10, 9], 60),
    }
)
STRAIN = TABLE["strain"]

ignore_thin_windows = pytest.mark.filterwarnings("ignore:These groups have under a fifth")


def logged(start, zone=None, *, step="15min", count=480):
    times = pd.date_range(start, periods=count, freq=step, tz=zone)
    return pd.Series(np.random.default_rng(1).random(count), times)


def assert_groups(readings, groups, **options):
    """The readings are split as pandas splits them. Returns the names."""
    X = estimate_densities(readings, min_readings=1, **options, **SETTINGS)
    expected = estimate_densities([part for _, part in groups], min_readings=1, **SETTINGS)
    assert_allclose(X.data_matrix, expected.data_matrix)
    return X.sample_names


def test_labels_sort_as_what_they_are():
    assert assert_groups(STRAIN, STRAIN.groupby(TABLE["gauge"]), by=TABLE["gauge"]) == ("9", "10")


def test_categories_keep_their_order_and_unused_ones_make_no_group():
    by = pd.Categorical(TABLE["site"], ["south", "east", "north"])
    assert assert_groups(STRAIN, STRAIN.groupby(by, observed=True), by=by) == ("south", "north")


@pytest.mark.parametrize(
    "by",
    [
        TABLE[["site", "gauge"]],
        TABLE[["site", "gauge"]].set_axis([1, 2], axis=1),
        pd.MultiIndex.from_frame(TABLE[["site", "gauge"]]),
    ],
    ids=["table", "numbered columns", "MultiIndex"],
)
def test_several_labels_combine(by):
    names = assert_groups(STRAIN, TABLE.groupby(["site", "gauge"])["strain"], by=by)
    assert names == ("north 9", "north 10", "south 9", "south 10")


def test_labels_follow_the_index_of_reordered_readings():
    assert_groups(STRAIN.sort_values(), STRAIN.groupby(TABLE["site"]), by=TABLE["site"])


def test_labels_with_an_unrelated_index_go_by_position():
    timed = STRAIN.set_axis(pd.date_range("2024", periods=120))
    for readings in timed, TABLE.set_index(["site", "gauge"])["strain"]:
        assert_groups(readings, STRAIN.groupby(TABLE["site"]), by=TABLE["site"])


def test_reordered_readings_with_a_repeating_index_are_not_matched_by_guess():
    table = TABLE.set_axis(TABLE.index // 2)
    with pytest.raises(ValueError, match=r"index of by .*to_numpy"):
        estimate_densities(table["strain"].sort_values(), by=table["site"])


def test_readings_without_a_label_are_counted():
    by = TABLE["site"].where(TABLE.index >= 7)
    with pytest.warns(DensityWarning, match="Left out 7 readings"):
        assert_groups(STRAIN, STRAIN.groupby(by), by=by)


def test_the_series_names_the_axis():
    assert estimate_densities(STRAIN, window=60).argument_names == ("strain",)


def test_windows_of_rows_count_missing_readings_too():
    gappy = STRAIN.where(STRAIN.index % 7 > 0)
    names = assert_groups(gappy, gappy.groupby(gappy.index // 50), window=50)
    assert names == ("rows 0-49", "rows 50-99", "rows 100-119")


@ignore_thin_windows
@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
@pytest.mark.parametrize("window", ["7h", "24h", "1D", "3D", "B", "W", "W-WED", "MS", "ME"])
def test_windows_of_time_are_those_of_resample_in_any_order(window, zone):
    readings = logged("2024-03-23 09:20", zone, step="47min")
    jumbled = pd.concat([readings, readings[::5] / 2]).sample(frac=1, random_state=0)
    windows = jumbled.sort_index().resample(window)
    names = assert_groups(jumbled, windows, window=window)
    assert [name[:10] for name in names] == list(windows.size().index.strftime("%Y-%m-%d"))


@ignore_thin_windows
@pytest.mark.parametrize(
    ("start", "zone"),
    [
        ("2024-03-30 02:30", "Europe/Berlin"),
        ("2024-10-26 02:30", "Europe/Berlin"),
        # These two changed their clocks at midnight.
        ("2018-11-02", "America/Sao_Paulo"),
        ("2023-11-03", "America/Havana"),
    ],
)
def test_days_follow_the_local_clock_through_its_changes(start, zone):
    readings = logged(start, zone)
    days = readings.groupby(readings.index.date)
    assert assert_groups(readings, days, window="1D") == tuple(str(day) for day, _ in days)


def test_an_hour_that_the_clock_repeats_makes_two_windows():
    readings = logged("2024-10-27 01:00", "Europe/Berlin", step="5min", count=36)
    names = assert_groups(readings, readings.groupby(np.arange(36) // 12), window="1h")
    assert names[1:] == ("2024-10-27 02:00:00+02:00", "2024-10-27 02:00:00+01:00")


@pytest.mark.parametrize(
    "window", [pd.Timedelta(hours=6), np.timedelta64(6, "h"), np.timedelta64(21_600 * 10**9, "ns")]
)
def test_a_duration_is_a_window_of_time(window):
    readings = logged("2024-01-01")
    assert_groups(readings, readings.resample("6h"), window=window)


@pytest.mark.parametrize("window", ["1D", "7h", "W"])
def test_each_label_s_readings_are_cut_into_windows_whose_keys_keep_their_types(window):
    starts = {12: "2024-03-30 10:00", 7: "2021-01-01"}
    table = pd.concat(
        logged(t, "Europe/Berlin").to_frame("x").assign(id=k) for k, t in starts.items()
    )
    groups = [(k, *w) for k, own in table.groupby("id").x for w in own.resample(window)]
    table = table.sample(frac=1, random_state=0)
    options = {"by": table.id, "window": window}
    assert_groups(table.x, [group[1:] for group in groups], **options)
    keys = labels(estimate_densities(table.x, min_readings=1, **options)[::-1])[::-1]
    assert keys["id"].tolist() == [group[0] for group in groups]
    assert keys["window"].dt.date.tolist() == [group[1].date() for group in groups]


def test_windows_of_rows_are_counted_within_each_label():
    rows = TABLE.groupby("gauge").cumcount() // 40
    names = assert_groups(STRAIN, STRAIN.groupby([TABLE.gauge, rows]), by=TABLE.gauge, window=40)
    assert names == ("9 rows 0-39", "9 rows 40-59", "10 rows 0-39", "10 rows 40-59")


def test_labels_follow_selection_by_name_and_joining():
    X = estimate_densities(STRAIN, by=TABLE[["site", "gauge"]])
    keys = labels(X["south 10"].concatenate(X[["north 9", "south 9"]]))
    assert keys.to_dict("list") == {"site": ["south", "north", "south"], "gauge": [10, 9, 9]}
    assert keys.index.tolist() == ["south 10", "north 9", "south 9"]
    with pytest.raises(KeyError, match="No density is named 'east 9'"):
        X["east 9"]


def test_a_gap_is_reported_and_shifts_no_later_window():
    readings = logged("2024-01-01")
    readings = readings[readings.index.day != 2]
    with pytest.warns(DensityWarning, match=r"'2024-01-02' \(0\)"):
        names = assert_groups(readings, readings.groupby(readings.index.day), window="1D")
    assert names == ("2024-01-01", "2024-01-03", "2024-01-04", "2024-01-05")


def test_readings_without_a_time_are_counted():
    readings = logged("2024-01-01")
    timeless = readings.set_axis(readings.index.where(np.arange(480) >= 3))
    with pytest.warns(DensityWarning, match="Left out 3 readings"):
        assert_groups(timeless, readings[3:].resample("1D"), window="1D")


def test_the_empty_windows_after_a_stray_timestamp_take_no_rows_of_memory():
    readings = pd.concat([logged("1970-01-01", count=1), logged("2024-01-01")])
    estimate_densities(readings[1:], window="1D")
    tracemalloc.start()
    try:
        with pytest.warns(DensityWarning, match=r"'1970-01-01' \(1\)"):
            X = estimate_densities(readings, window="1D")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert X.n_samples == 5
    assert peak < 54 * 365 * 512 * 8 / 4


@pytest.mark.parametrize(
    ("readings", "options", "message"),
    [
        (STRAIN, {}, "needs by="),
        (STRAIN, {"by": "site"}, "a label per reading.*got 'site'"),
        (STRAIN, {"by": dict(TABLE["site"])}, "a label per reading"),
        (STRAIN, {"by": iter(TABLE["site"])}, "a label per reading"),
        (STRAIN, {"by": [TABLE["site"], TABLE["gauge"]]}, "120 readings but 2 labels.*DataFrame"),
        (STRAIN, {"by": [None] * 120}, "No reading has a label"),
        (STRAIN, {"window": 0}, "window must be a whole number"),
        (STRAIN, {"window": "1D"}, "DatetimeIndex"),
        (TABLE, {"window": 5}, "single column"),
        (TABLE.groupby("site")["strain"], {}, "groupby.*by="),
        (logged("2024"), {"window": "daily"}, "pandas frequency"),
        (logged("2024"), {"window": "-1D"}, "pandas frequency"),
        (logged("2024"), {"window": "bh"}, "pandas frequency"),
        (logged("2024"), {"window": pd.DateOffset(days=2)}, "pandas frequency"),
        (logged("2024"), {"window": "1ms"}, "over 5,000,000 windows"),
    ],
)
def test_a_bad_grouping_gets_an_error_with_the_cause(readings, options, message):
    with pytest.raises(ValueError, match=message):
        estimate_densities(readings, **options)


def test_some_of_a_tables_readings_take_their_labels_by_index():
    table = pd.DataFrame({"x": np.arange(40.0), "side": ["a", "b"] * 20})
    some = table["x"][table["x"] % 3 > 0]
    found = describe(estimate_densities(some, by=table["side"]))["mean"]
    assert found.tolist() == pytest.approx(some.groupby(table["side"]).mean().tolist())
    with pytest.raises(ValueError, match="26 readings but 40 labels"):
        estimate_densities(some.reset_index(drop=True), by=table["side"])
