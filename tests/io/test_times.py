import numpy as np
import pandas as pd
import pytest

from skfda_density.densities import DensityWarning, estimate_densities
from skfda_density.io import read_readings


@pytest.fixture
def times(saved):
    def read(*cells, **arguments):
        path = saved("when;value\n" + "".join(f"{cell};1\n" for cell in cells))
        return read_readings(path, "value", **({"time": "when"} | arguments)).index

    return read


@pytest.mark.parametrize(
    "layout",
    [
        "%Y-%m-%dT%H:%M:%S",
        "%Y/%m/%d %H:%M",
        "%d/%m/%Y %H:%M:%S.%f",
        "%m/%d/%Y %I:%M %p",
        "%m/%d/%y %H:%M",
        "%d.%m.%Y, %H:%M",
        "%d.%m.%y %H:%M",
        "%d %b %Y %H:%M",
        "%d-%b-%y %H:%M",
        "%B %d, %Y %H:%M",
    ],
)
def test_a_layout_of_dates_gives_the_same_times(times, layout):
    expected = pd.to_datetime(["2024-02-01 00:30", "2024-01-31 12:05", "2024-02-02 23:59"])
    assert list(times(*expected.strftime(layout), time=True)) == list(expected)


def test_ambiguous_dates_need_dayfirst(times):
    with pytest.raises(ValueError, match=r"Line 3.*2024-02-01 or 2024-01-02\. Set `dayfirst`"):
        times("01/01/2024", "01/02/2024")
    assert times("01/02/2024", dayfirst=True)[0].month == 2
    assert times("01/02/2024", dayfirst=False)[0].month == 1


def test_dayfirst_leaves_iso_dates_alone(times):
    assert times("2024-01-02", "2024/01/03", dayfirst=True).month.tolist() == [1, 1]


def test_one_late_date_settles_the_order_of_all(times):
    assert times(*["01/02/2024"] * 3000, "01/13/2024")[0].month == 1


def test_a_missing_time_is_nat(times):
    assert times("13/01/2024 10:00Z", "NA", "").isna().tolist() == [False, True, True]


def test_one_offset_is_kept(times):
    assert str(times("2024-01-31T23:30:00-03:30")[0]) == "2024-01-31 23:30:00-03:30"


@pytest.mark.parametrize(
    ("zone", "start"), [("Europe/Paris", "03-30"), ("America/Halifax", "03-09")]
)
def test_days_follow_the_local_clock_across_a_clock_change(saved, zone, start):
    index = pd.date_range(f"2024-{start}", periods=4 * 71, freq="15min", tz=zone, name="time")
    written = pd.Series(np.arange(len(index)) % 7.0, index, name="value")
    readings = read_readings(saved(written.to_csv()), time=True)
    assert list(map(str, readings.index)) == list(map(str, index))
    assert len(estimate_densities(readings, window="1D")) == 3


def test_offsets_of_several_places_become_utc_with_a_warning(times):
    with pytest.warns(DensityWarning, match="converted to UTC"):
        index = times("2024-01-01 12:00+09:00", "2024-01-01 12:00-05:00")
    assert index.hour.tolist() == [3, 17]


@pytest.mark.parametrize("order", ["Date Time value", "Time Date value", "Date value Time"])
def test_a_column_of_clock_times_completes_the_dates(saved, tmp_path, order):
    when = pd.Timestamp("2024-01-31 18:30")
    text = pd.DataFrame({"Date": ["31/01/2024"], "Time": "18:30", "value": 1})[order.split()]
    assert read_readings(saved(text.to_csv(index=False)), time=True).index[0] == when
    for day in (when.date(), when.normalize()):
        typed = text.assign(Date=day, Time=when.time())
        typed.to_parquet(tmp_path / "typed.parquet")
        typed.to_excel(tmp_path / "typed.xlsx", index=False)
        for name in ("typed.parquet", "typed.xlsx"):
            assert read_readings(tmp_path / name, time=True).index[0] == when


def test_clock_times_under_another_name_are_not_passed_over_in_silence(saved):
    with pytest.warns(DensityWarning, match="no time of day.*'lap'"):
        readings = read_readings(saved("Date,lap,value\n31/01/2024,18:30,1\n"), time=True)
    assert readings.index[0] == pd.Timestamp("2024-01-31")


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["13/01/2024", "14/01/2024", "01/15/2024"], "Line 4.*order of the others"),
        (["2024-01-01", "2024-02-30"], "Line 3.*not a valid date"),
        (["2024-01-01 10:00", "2024-01-01 25:00"], "Line 3.*not a date or time"),
        (["2024-01-01 10:00 EST", "2024-01-01 11:00 XYZ"], "Line 3.*known time zone"),
        (["2024-01-01", "today"], "Line 3.*not a date or time"),
        (["2024-01-01 10:00Z", "2024-01-01 11:00"], "Line 3.*no UTC offset"),
        (["24-03-13"], "may be 2013-03-24 or 2024-03-13"),
        (["352.5"], "is a number, not a date"),
    ],
)
def test_a_doubtful_time_is_refused_with_the_cause(times, cells, cause):
    with pytest.raises(ValueError, match=cause):
        times(*cells)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("t,value\n0.5,1\n", "No column holds dates or times; the columns are 't', 'value'"),
        ("a,b,value\n2024-01-01,2024-01-02,1\n", "Several columns .* 'a', 'b'. Set `time`"),
    ],
)
def test_finding_the_time_column_needs_exactly_one(saved, text, cause):
    with pytest.raises(ValueError, match=cause):
        read_readings(saved(text), "value", time=True)
