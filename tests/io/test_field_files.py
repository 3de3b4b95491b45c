"""What loggers and agencies write gives the readings of the clean file."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from skfda_density.densities import DensityWarning
from skfda_density.io import read_readings

TIMES = pd.date_range("2022-01-30", periods=60, freq="90min")
VALUES = np.arange(60) / 4 + 10


def lines(layout="%Y-%m-%d %H:%M,{:.2f}", rows=slice(None)):
    pairs = zip(TIMES[rows], VALUES[rows], strict=True)
    return "".join(time.strftime(layout).format(value) + "\n" for time, value in pairs)


def check(path, report=None, **arguments):
    """The readings are the clean ones, and a warning holds ``report``; without it there is none."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        readings = read_readings(path, "temp", **({"time": True} | arguments))
    assert list(readings.index.tz_localize(None)) == list(TIMES)
    assert_array_equal(readings, VALUES)
    assert any(report in str(each.message) for each in caught) if report else not caught
    return readings


HEAD, EARLY, LATE = "time,temp\n", lines(rows=slice(32)), lines(rows=slice(32, None))
CLEAN = HEAD + EARLY + LATE
STRAYS = {
    "closing line": (CLEAN + "END OF DATA\n", "Line 62 was left out"),
    "closing lines with commas": (CLEAN + "\nEnd, 60 records\nMean,17.4\n", "Line 63 and 1 more"),
    "padded closing line": (CLEAN + "*** End ***,\n", "Line 62"),
    "count after the data": (CLEAN + "60 records,\n", "Line 62"),
    "cut in the time": (CLEAN + "2022-02-02 1", "cut short"),
    "cut in the number": (CLEAN + "2022-02-02 18:00,2", "cut short"),
    "cut in a quote": (CLEAN + '"2022-02-02 1', "cut short"),
    "line of NUL": (HEAD + EARLY + "\0" * 99 + "\n" + LATE, "Line 34 holds NUL"),
    "restart after NUL": (HEAD + EARLY + "2022-02-01 00:00,1" + "\0" * 9 + LATE, "NUL"),
    "NUL at the end": (CLEAN + "\0" * 512, "NUL"),
    "note among the data": (HEAD + EARLY + "Logger restarted\n" + LATE, "Line 34 was left out"),
    "padded note": (HEAD + EARLY + "Logger restarted,\n" + LATE, "Line 34 was left out"),
    "header again": (HEAD + EARLY + "\ufeffTIME,Temp\n" + LATE, "Line 34 is another header"),
    "title between": (
        f"Shed\n{HEAD}{EARLY}END\n\nShed\nSerial,1001\nTemp\n{HEAD}s,°C\n{LATE}",
        "Line 35 and 3 more",
    ),
    "other columns": (
        HEAD + EARLY + "volts,temp,time\n" + lines("3.3,{},%Y-%m-%d %H:%M", slice(32, None)),
        "another header",
    ),
    "cut before the next export": (HEAD + EARLY + "2022-02\n" + HEAD + LATE, "cut short"),
    "overlapping exports": (CLEAN + HEAD + LATE, "28 rows that repeat"),
    "formats": ("time,temp\n20d,14n\n" + EARLY + LATE, "Line 2 was left out"),
    "three rows of units": ("time,temp\nTS,Deg C\n,Avg\n--,---\n" + EARLY + LATE, "2 more"),
    "title that names the column": ("Temp logger,Shed\ntime,Temp (C)\n" + EARLY + LATE, None),
}


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
@pytest.mark.parametrize("kind", STRAYS)
def test_what_is_not_data_is_left_out_and_reported(saved, kind, ending):
    text, report = STRAYS[kind]
    check(saved(text.replace("\n", ending)), report)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEAD + EARLY + "2022-02-01 00:00\n2022-02-01 01:00\n" + LATE, "Line 34 has 1 field"),
        (CLEAN + "2022-02-03 00:00,1,5\n", "Line 62 has 3 fields"),
        (CLEAN + "2022-02-03 00:00,Ice\n", "Line 62.*set `missing`"),
        (CLEAN + HEAD + "2022-02-03 00:00,?!\n" + LATE, "Line 63.*not a number"),
        ("time,temp,v\n" + lines("%Y-%m-%d,{},1") + lines("%Y-%m-%d,{}"), "Line 62 has 2 fields"),
    ],
)
def test_faulty_data_are_not_taken_for_closing_lines(saved, text, cause):
    with pytest.raises(ValueError, match=cause):
        read_readings(saved(text), "temp", time=True)


def test_a_last_number_that_merely_drops_its_zeros_is_kept(saved):
    readings = read_readings(saved("n,temp\n" + "a,1.25\n" * 60 + "a,1.5"))
    assert readings.iloc[-1] == 1.5


def test_an_earlier_export_with_another_separator_is_not_lost_in_silence(saved):
    with pytest.warns(DensityWarning, match="numbers above the header"):
        read_readings(saved(HEAD + lines(rows=slice(5)) + CLEAN.replace(",", ";")), "temp")


CLOCKS = {
    "#YY MM DD hh mm temp": "%Y %m %d %H %M {}",
    "Jahr;Monat;Tag;Stunde;Minute;temp": "%y;%m;%d;%H;%M;{}",
    "temp,Day,Month,Year,Time": "{},%d,%m,%Y,%H:%M",
    "Year,DOY,Hour,Min,Sec,temp": "%Y,%j,%H,%M,%S,{}",
    "year,Julian Day,hhmm,temp": "%Y,%j,%H%M,{}",
    "date,time,temp": "%Y%m%d,%H%M%S,{}",
    "Date,Time (UTC),temp": "%d.%m.%Y,%Hh%M,{}",
    "Date (MM/DD/YYYY),Time (HH:mm:ss),temp": "%m/%d/%Y,%I:%M:%S %p,{}",
    "TIMESTAMP_START,temp": "%Y%m%d%H%M,{}",
    "stamp,temp": "%Y%m%dT%H%M%SZ,{}",
    "when,temp": "%Y-%m-%d %H:%M (UTC+1),{}",
    "time,zone,temp": "%a %b %d %H:%M:%S %Y,CET,{}",
    "sent;temp": "%a, %d %b %Y %H:%M:%S GMT;{}",
    "Year,Month,Day,Time,temp": "%Y,%b,%d,%H:%M,{}",
    "when,Year,Month,Day,temp": "%Y-%m-%d %H:%M,%Y,%m,%d,{}",
    "period,temp": "%d.%m.%Y %H:%M - %d.%m.%Y 23:59,{}",
    "Date,Hours,temp": "%Y-%m-%d,%H:%M - 24:00,{}",
    "time,temp": "%Y%m%d:%H%M,{}",
    "datetime,tz_cd,temp": "%Y-%m-%d %H:%M,EST,{}",
}


@pytest.mark.parametrize("header", CLOCKS)
def test_a_time_in_parts_or_digits_is_found(saved, header):
    path = saved(f"{header}\n{lines(CLOCKS[header])}")
    check(path)
    assert list(read_readings(path, True, time=True).columns) == ["temp"]


@pytest.mark.parametrize("hours", ["{0},{1}", "{0},{1:02}-{2:02}", ",{1}:00"])
def test_hours_may_be_spans_and_their_date_may_stand_only_once(saved, hours):
    times = pd.date_range("2022-02-01", periods=48, freq="h")
    rows = [hours.format(t.date(), t.hour, t.hour + 1) + ",1.5" for t in times]
    rows[::24] = [
        f"{t.date()},{row.partition(',')[2]}"
        for t, row in zip(times[::24], rows[::24], strict=True)
    ]
    table = read_readings(
        saved("\n".join(["Day,Hour Beginning,x", *rows])), True, time=True, by=True
    )
    assert (list(table), list(table.index)) == (["x"], list(times))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (lines("shed,%Y-%m-%d %H:%M,{}"), "Add a header row"),
        ("2022-01-29 00:00,NA\n" + lines(), "Add a header row"),
        (f"day{''.join(f',{h}:00' for h in range(24))}\n2022-01-01{',1' * 24}\n", "times of day"),
    ],
)
def test_readings_and_times_of_day_name_no_sensors(saved, text, cause):
    with pytest.raises(ValueError, match=cause):
        read_readings(saved(text), True, time=True)


SECONDS = (TIMES - pd.Timestamp(0)) // pd.Timedelta("1s")
DAYS = np.asarray(SECONDS / 86_400 + 25_569)


@pytest.mark.parametrize(
    ("columns", "report"),
    [
        *(({"Time (unix)": SECONDS * 10**power}, None) for power in (0, 3, 6, 9)),
        ({"Date": DAYS}, "count of days"),
        ({"Date": DAYS // 1, "Time": DAYS % 1}, "count of days"),
        ({"year": 2022, "doy": DAYS - 44_561}, None),
        ({"date": TIMES.date, "hour": TIMES.hour + TIMES.minute / 60}, None),
    ],
)
def test_a_time_that_is_counted_is_found(saved, columns, report):
    check(saved(pd.DataFrame(columns | {"temp": VALUES}).to_csv(index=False)), report)


def test_serials_with_few_decimals_fall_on_whole_minutes(saved):
    with pytest.warns(DensityWarning, match="count of days"):
        times = read_readings(saved("date,temp\n44585.0417,1\n44585.0833,2\n"), time=True).index
    assert list(times.strftime("%T")) == ["01:00:00", "02:00:00"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("count,temp\n1642982400,1\n", "No column holds dates"),
        ("time,temp\n0,1\n60,2\n", "No column holds dates"),
        ("year,month,day,temp\n2022,2,28,1\n2022,2,30,2\n", "Line 3.*no valid date"),
        ("date,hhmm,temp\n20220101,30,1\n20220101,100,1\n20220101,175,2\n", "Line 4.*not a"),
    ],
)
def test_numbers_that_are_no_time_are_refused(saved, text, cause):
    with pytest.raises(ValueError, match=cause):
        read_readings(saved(text), "temp", time=True)


def test_yearfirst_settles_a_year_of_two_digits(saved):
    path = saved(HEAD + lines("%y/%m/%d %H:%M,{}", slice(32, None)))
    with pytest.raises(ValueError, match="yearfirst"):
        read_readings(path, time=True)
    assert list(read_readings(path, time=True, yearfirst=True).index) == list(TIMES[32:])


@pytest.mark.parametrize("zone", ["America/Chicago", "Europe/London", "Australia/Adelaide"])
@pytest.mark.parametrize("header", ["time", "time,Time Zone"])
def test_abbreviations_may_change_with_the_season(saved, zone, header):
    times = pd.date_range("2022-01-01", periods=50, freq="171h", tz=zone)
    layout = "%F %R,%Z" if "," in header else "%F %R %Z"
    path = saved(f"{header},temp\n" + "".join(f"{t:{layout}},1\n" for t in times))
    assert list(map(str, read_readings(path, "temp", time=True).index)) == list(map(str, times))


@pytest.mark.parametrize(("zone", "report"), [("LST", "'LST' is unknown"), ("CST", "UTC-6")])
def test_a_doubtful_zone_keeps_the_clock_and_is_reported(saved, zone, report):
    check(saved(HEAD + lines(f"%Y-%m-%d %H:%M {zone},{{}}")), report)


@pytest.mark.parametrize("name", ["old_excel.xls", "calc.ods"])
def test_other_workbooks_give_the_clean_result(name):
    data = Path(__file__).parent / "data"
    clean = read_readings(data / "readings.clean.csv", time=True)
    pd.testing.assert_series_equal(read_readings(data / name, time=True), clean)


def test_a_sheet_has_its_errors_and_closing_rows_reported(tmp_path):
    table = pd.DataFrame({"time": [*TIMES, "End of log"], "temp": [*VALUES, None], "x": "#DIV/0!"})
    table.to_excel(tmp_path / "log.xlsx", index=False)
    check(tmp_path / "log.xlsx", "Row 62 was left out")
    check(tmp_path / "log.xlsx", "were read as missing in 'x'")


def test_files_are_joined_in_the_order_of_time_and_overlap_once(saved, tmp_path):
    files = [saved(HEAD + lines(rows=slice(25, None)), "Feb.csv"), saved(HEAD + EARLY, "Jan.csv")]
    for path in (tmp_path, tmp_path / "*.csv", files):
        check(path, "7 rows that repeat")
    with pytest.warns(DensityWarning, match="overlap"):
        assert_array_equal(read_readings(tmp_path, "temp"), VALUES)


def test_one_file_settles_the_dates_of_another_in_another_format(saved, tmp_path):
    saved("Zeit;TEMP\n" + lines("%d/%m/%Y %H:%M;{}", slice(32)).replace(".", ","), "a.csv")
    saved(HEAD + lines("%d/%m/%Y %H:%M,{}", slice(32, None)), "b.csv")
    check(tmp_path)


def test_what_a_folder_holds_beside_readings_is_reported(saved, tmp_path):
    for text, name in [(CLEAN, "a.csv"), ("", "b.csv"), ("Hi", "README"), ("x,y\n1,2\n", "c.csv")]:
        saved(text, name)
    for report in ("b.csv: The file is empty", "'README'", "c.csv: A table lacks 'temp'"):
        check(tmp_path, report)


def test_files_of_different_sensors_share_their_rows(saved, tmp_path):
    saved(CLEAN, "a.csv")
    saved("time,level\n" + LATE, "b.csv")
    with pytest.warns(DensityWarning, match="lacks"):
        table = read_readings(tmp_path, True, time=True)
    assert_array_equal(table["temp"], VALUES)
    assert_array_equal(table["level"], np.where(np.arange(60) < 32, np.nan, VALUES))


def test_readings_that_contradict_each_other_are_all_kept(saved):
    files = [saved(f"{HEAD}2022-01-01,{value}\n", f"{value}.csv") for value in (1, 2)]
    with pytest.warns(DensityWarning, match="different readings"):
        assert list(read_readings(files, time=True)) == [1, 2]


def test_the_files_of_winter_and_summer_get_one_zone(saved):
    stamps = ["2022-01-01 00:30:00+01:00", "2022-07-01 00:30:00+02:00"]
    files = [saved(f"{HEAD}{stamp},1\n", f"{k}.csv") for k, stamp in enumerate(stamps)]
    assert list(map(str, read_readings(files, time=True).index)) == stamps


def test_a_fault_is_put_down_to_its_file(saved, tmp_path):
    with pytest.raises(FileNotFoundError, match="No file fits"):
        read_readings(tmp_path / "*.csv")
    saved(CLEAN, "a.csv")
    saved(HEAD + "2022-03-01,1\n2022-03-02,Ice\n", "b.csv")
    with pytest.raises(ValueError, match=r"b\.csv: Line 3"):
        read_readings(tmp_path, "temp", time=True)


def test_a_row_of_formats_gives_no_units_and_makes_no_readings_of_text(saved):
    rows = [f"GOV\t2022-01-24 0{hour}:00\t{hour}.5\tP" for hour in range(4)]
    path = saved("\n".join(["agency\ttime\ttemp\tcode", "5s\t20d\t14n\t10s", *rows]))
    with pytest.warns(DensityWarning):
        table = read_readings(path, True, time=True)
    assert (table.to_dict("list"), table.attrs) == ({"temp": [0.5, 1.5, 2.5, 3.5]}, {})
