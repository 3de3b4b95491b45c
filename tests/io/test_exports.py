"""What dashboards, meters and statistical offices export gives the table that was put in."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skfda_density.densities import DensityWarning
from skfda_density.io import read_densities, read_readings

TIMES = pd.date_range("2024-04-13", periods=12, freq="150min", name="time")
WIDE = pd.DataFrame(np.arange(36).reshape(3, 12).T * 1.25, TIMES, ["north", "south", "west"])
LONG = WIDE.reset_index().melt("time", var_name="who")


def reported(read, *arguments, **keywords):
    """The result, and the text of all warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = read(*arguments, **keywords)
    assert all(each.category is DensityWarning for each in caught)
    return result, "\n".join(str(each.message) for each in caught)


def network(path):
    return reported(read_readings, path, True, time=True, by=True)


def rows(layout, table=LONG):
    return "".join(layout.format(**row) + "\n" for row in table.to_dict("records"))


def coded(table):
    return table.assign(k=pd.factorize(table["who"])[0] + 101)


INFLUX = """\
#group,false,false,true,false,false,true,true
#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,double,string,string
#default,_result,,,,,,
,result,table,_start,_time,_value,_field,room
"""
FLUX_ROW = ",,{k},2024-04-01T00:00:00Z,{time:%FT%TZ},{value},t,{who}"
OWN_CLOCKS = LONG.assign(time=LONG["time"] + pd.to_timedelta(coded(LONG)["k"], "s"))
LONG_EXPORTS = {
    "by sensor": ("sep=;\nSeries;Time;Value\n" + rows("{who};{time};{value}"), "Series"),
    "by time": ("Zeit,Wert,Ort\n" + rows("{time},{value},{who}", LONG.sort_values("time")), "Ort"),
    "numbered": ("time,Nr Sonde,x\n" + rows("{time},{k},{value}", coded(LONG)), "Nr Sonde"),
    "with attributes": (
        "time,flag,Station ID,wo,lat,x\n" + rows("{time},ok,{k},{who},{k}.5,{value}", coded(LONG)),
        "wo",
    ),
    "own clocks": ("entity_id,state,at\n" + rows("{who},{value},{time}", OWN_CLOCKS), "entity_id"),
    "own clocks, any name": ("was,x,at\n" + rows("{who},{value},{time}", OWN_CLOCKS), "was"),
    "annotated": (INFLUX + rows(FLUX_ROW, coded(LONG)), "room"),
    "annotated blocks": (
        "\n".join(INFLUX + rows(FLUX_ROW, part) for _, part in coded(LONG).groupby("who")),
        "room",
    ),
    "exported twice": (2 * ("who,time,x\n" + rows("{who},{time},{value}")), "who"),
}


@pytest.mark.parametrize("kind", LONG_EXPORTS)
def test_the_sensors_of_a_long_export_are_found(saved, kind):
    text, label = LONG_EXPORTS[kind]
    table, said = network(saved(text))
    assert f"split by '{label}' into 3 sensors" in said
    assert_array_equal(
        [own.to_numpy() for _, own in table.groupby(label)], WIDE.T.values[..., None]
    )


def test_two_columns_may_name_a_sensor_together(saved):
    text = rows("{time},{who},t,°C,{value}") + rows("{time},{who},rh,%,-{value}")
    table = network(saved("time,Ort,Größe,Einheit,x\n" + text))[0]
    assert table.index.names == ["time", "Ort", "Größe"]
    assert_array_equal(table.xs("rh", level=2)["x"].unstack(), -WIDE)


@pytest.mark.parametrize(
    "table",
    [
        WIDE.assign(flag=list("APAAPAPAAPAA")),
        WIDE.assign(site="Weir", **{"Sensor ID": list("aaaaaabbbbbb")}),
        WIDE.assign(id=[f"r{k}" for k in range(12)]),
        WIDE.set_axis(TIMES.floor("10h")).assign(count=[7, 3, 9, 4, 1, 8, 2, 6, 5, 11, 0, 10]),
        WIDE.set_axis(TIMES.normalize()).assign(period=[*range(10), 0, 1]),
    ],
)
def test_a_wide_table_stays_wide(saved, table):
    assert network(saved(table.to_csv()))[0].index.nlevels == 1


def test_labels_that_leave_times_repeated_are_pointed_out(saved):
    table, said = network(saved("time,origin,delay\n" + rows("{time:%F},{who},{value}")))
    assert table.index.nlevels == 1
    assert "If one of 'origin' tells them apart" in said


@pytest.mark.parametrize("table", [LONG, OWN_CLOCKS])
@pytest.mark.parametrize(
    ("name", "label"),
    [("{}_2024-04-{}.csv", "file"), ("2024{1}04 {0}.csv.gz", "file"), ("{}/{}.csv", "folder")],
)
def test_a_file_or_folder_for_each_station_names_the_sensors(tmp_path, table, name, label):
    for (who, day), part in table.groupby(["who", table["time"].dt.day]):
        path = tmp_path / name.format(who, day)
        path.parent.mkdir(exist_ok=True)
        part.drop(columns="who").to_csv(path, index=False)
    found = network(tmp_path / "**" / "*.csv*")[0]
    assert_array_equal(found.xs("south", level=label)["value"], WIDE["south"])
    assert found.equals(read_readings(tmp_path / "**" / "*.csv*", True, time=True, by=label))


def test_rain_gauges_in_files_of_their_own_differ_though_mostly_dry(tmp_path):
    times = pd.date_range("2024-01-01", periods=200, freq="h", name="time")
    for gauge in (1, 2):
        pd.DataFrame({"rain": gauge * (times.hour == 5)}, times).to_csv(tmp_path / f"g{gauge}.csv")
    assert network(tmp_path)[0].groupby("file")["rain"].sum().to_dict() == {"g1": 9, "g2": 18}


@pytest.mark.parametrize(
    "parts", [[WIDE[:9], WIDE[3:]], [WIDE[["north"]], WIDE[["south", "west"]]], [WIDE, WIDE]]
)
def test_files_that_overlap_or_hold_other_columns_are_no_stations(saved, parts):
    table = network([saved(part.to_csv(), f"{k}.csv") for k, part in enumerate(parts)])[0]
    assert_array_equal(table, WIDE)


@pytest.mark.parametrize(
    "states", [["on", "off", "unavailable"] * 400, [f"song {k}" for k in range(300)]]
)
def test_entities_without_numbers_are_left_out_and_a_dead_one_stays(saved, states):
    switch = "".join(f"door,{state},{TIMES[0]}\n" for state in states)
    text = f"entity_id,state,at\n{switch}{rows('{who},{value},{time}')}dead,unknown,{TIMES[0]}\n"
    table, said = network(saved(text))
    assert "holds no numbers: 'door'" in said
    assert_array_equal(table["state"].unstack(), WIDE.assign(dead=np.nan).sort_index(axis=1))


def column(cells):
    return "time;x\n" + "".join(f"{t};{cell}\n" for t, cell in zip(TIMES, cells, strict=False))


@pytest.mark.parametrize(
    ("cells", "values", "report"),
    [
        (["14,5 °C", "\u22123\xa0°C", "", "0"], [14.5, -3, np.nan, 0], "read in '°C'"),
        (["45%", "46.5 %"], [45, 46.5], "read in '%'"),
        (["$1,200.50", "$3"], [1200.5, 3], "read in '$'"),
        (["760 mm Hg", "3 mm Hg"], [760, 3], "read in 'mm Hg'"),
        (["7.5 m s-1", "3 m s-1"], [7.5, 3], "read in 'm s-1'"),
        (["1", "Bad Input", "I/O Timeout", "#N/B", "####", "2"], [1, *[np.nan] * 4, 2], "4 in all"),
        (["12A", "3A"], [12, 3], "read in 'A'"),
        (["<0.5", "<0.5"], [0.5, 0.5], "limit itself"),
        (["12 mm", "3 mm"], [12, 3], "read in 'mm'"),
        (["1.02 kW", "880W", "500 mW", "1e-3 MW"], [1020, 880, 0.5, 1000], "read in 'W'"),
        (["1,5 MWh", "700 kWh"], [1500, 700], "read in 'kWh'"),
        (["2 mg/m3", "7 µg/m3"], [2000, 7], "read in 'µg/m3'"),
        (["2 km²", "7 m²"], [2e6, 7], "read in 'm²'"),
        (["<0,5", "0,7", "< 0,5", ">100", "≤1"], [0.5, 0.7, 0.5, 100, 1], "limit itself (4"),
        (["<5 ppb", "7 ppb"], [5, 7], "limit itself"),
        (["14 p", "15", "16e", "17*", "18 (b)", "19 E"], range(14, 20), "plain number"),
        (["unavailable", "1", "Offline", ": c", ".."], [np.nan, 1, *[np.nan] * 3], "'Offline'"),
    ],
)
def test_a_number_is_read_without_its_unit_bound_or_mark(saved, cells, values, report):
    table, said = network(saved(column(cells)))
    assert_array_equal(table["x"], values)
    assert report in said


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["14 °C", "15 °C", "60 °F"], "Line 4.*there are '°C', '°F'"),
        (["14 W", "15 V"], "Line 3.*one unit"),
        (["14 s", "15 min"], "one unit"),
        (["880", "1.2 k"], "'k' and plain numbers"),
        (["880 W", "7", "1.2 kW"], "and plain numbers"),
        (["5 W", "1h30"], "'1h30' is not a number"),
    ],
)
def test_values_whose_units_do_not_go_together_are_refused(saved, cells, cause):
    with pytest.raises(ValueError, match=cause):
        read_readings(saved(column(cells)), "x", time=True)


@pytest.mark.parametrize("separator", ["\t", ", ", ";"])
def test_the_space_before_a_unit_separates_nothing_even_below_a_second_header(saved, separator):
    watts = WIDE.map("{} W".format)
    text = watts.iloc[:6, :2].to_csv(date_format="%d %b %Y %R") + watts[6:].iloc[:, ::-1].to_csv()
    table = network(saved(text.replace(",", separator)))[0]
    assert_array_equal(table, WIDE.assign(west=WIDE["west"][6:]))


def test_labels_that_start_with_a_number_are_no_readings(saved):
    text = "time,x,room,step\n2024-01-01,1 W,1a,1 d\n2024-01-02,2 W,2b,1 d\n"
    assert list(reported(read_readings, saved(text), time=True)[0]) == [1, 2]


def test_each_sensor_has_its_own_unit_and_keeps_it_across_files(saved):
    first = saved("time,who,x\n2024-01-01,a,2 kW\n2024-01-01,b,3 °C\n", "1.csv")
    second = saved("time,who,x\n2024-01-02,a,900 W\n2024-01-02,b,4 °C\n", "2.csv")
    readings = reported(read_readings, [first, second], time=True, by="who")[0]
    assert list(readings) == [2000, 3, 900, 4]


@pytest.mark.parametrize(
    "layout",
    [
        "%d/%m/%Y;%H.%M.%S",
        "%d.%m.%y;%H.%M.%S",
        "%d/%m/%Y;%H.%M",
        "%F;%H-%M-%S",
        "%d.%m.%Y %H.%M.%S",
        "%F %H.%M",
    ],
)
@pytest.mark.parametrize("time", [True, "Date"])
def test_a_clock_may_be_written_with_points(saved, layout, time):
    header = "Date;Time;x\n" if ";" in layout else "Date;x\n"
    path = saved(header + "".join(f"{t:{layout}};1,5\n" for t in TIMES))
    assert list(read_readings(path, time=time).index) == list(TIMES)


@pytest.mark.parametrize("header", ["Sample Date;Sample Time", "Data;Godzina"])
def test_a_clock_beside_the_date_may_have_any_name(saved, header):
    table, said = network(saved(f"{header};x\n" + "".join(f"{t:%F;%R};1,5\n" for t in TIMES)))
    assert list(table.index) == list(TIMES)
    assert "was read as the time of day" in said


def test_a_key_that_counts_the_rows_is_no_sensor(saved):
    table, said = network(saved(LONG.rename_axis("ID").to_csv()))
    assert_array_equal(table.unstack(), WIDE)
    assert "no readings: 'ID'" in said


def test_labels_that_differ_only_in_case_are_pointed_out(saved):
    text = LONG.to_csv(index=False).replace("north", "North", 1)
    assert "kept apart: 'North', 'north'" in network(saved(text))[1]


@pytest.mark.parametrize("padding", ["", ",,"])
def test_a_title_with_numbers_may_stand_above_a_wider_header(saved, padding):
    def export(part):
        title = f"Sonde\n\n,MEAN:{',15.5' * part.shape[1]}\n,SERIAL:{',21K1' * part.shape[1]}\n"
        return (title + part.assign(site="Weir").iloc[:, ::-1].to_csv()).replace(
            "\n", padding + "\n"
        )

    table = network(saved(export(WIDE.iloc[:6, :2]) + export(WIDE[6:])))[0]
    assert_array_equal(table[WIDE.columns], WIDE.assign(west=WIDE["west"][6:]))


@pytest.mark.parametrize("month", [1, 7])
def test_the_clock_and_the_instants_are_the_same_whatever_part_of_the_year_a_file_has(saved, month):
    year = pd.date_range("2024-01-01", "2024-12-31", freq="23h", tz="Europe/Paris", name="time")
    for times in (year, year[year.month == month]):
        read = read_readings(saved(pd.Series(1.5, times, name="x").to_csv()), time=True).index
        assert list(read.tz_localize(None)) == list(times.tz_localize(None))
        assert list(read.tz_convert("UTC")) == list(times.tz_convert("UTC"))


DEATHS = pd.DataFrame(
    [[5, 20, 90, 60, 30, 9, 2, 1, 0, 0], [4, 30, 80, 70, 20, 8, 3, 2, 1, 1]] * 2,
    pd.RangeIndex(1960, 1964, name="Year"),
    pd.RangeIndex(10, name="Age"),
)


def check_densities(path, table, report, **arguments):
    densities, said = reported(read_densities, path, **arguments)
    assert_array_equal(densities.grid_points[0], table.columns)
    assert_allclose(densities.data_matrix[..., 0], table.div(np.trapezoid(table), axis=0))
    assert report in said


@pytest.mark.parametrize("blank", ["", ".", ":"])
@pytest.mark.parametrize(
    ("arrange", "arguments"),
    [
        (lambda table: table, {}),
        (lambda table: table.iloc[:, ::-1], {}),
        (lambda table: table.T, {"grid": "Age"}),
        (lambda table: table.stack().rename("n"), {"grid": "Age", "by": "Year"}),
    ],
)
def test_empty_oldest_ages_are_zero(saved, blank, arrange, arguments):
    text = arrange(DEATHS.astype(str).replace("0", blank)).to_csv()
    check_densities(saved(text), DEATHS, "taken as 0 (4 in all)", **arguments)


def test_a_curve_that_ends_while_it_is_high_costs_the_others_nothing(saved):
    rates = pd.concat([DEATHS + 100] * 2).set_axis(range(1960, 1968)).astype(float)
    rates.loc[1963, 8:] = np.nan
    check_densities(saved(rates.to_csv()), rates.drop(index=1963), "are small: '1963'")
    rates.loc[:1966, 8:] = np.nan
    with pytest.raises(ValueError, match=r"Line 2.*not a finite number"):
        read_densities(saved(rates.to_csv()))
    rates.loc[:, 8:] = np.nan
    check_densities(saved(rates.to_csv()), rates.iloc[:, :8], "No density has values at 2")
    for gap in ([4], range(3, 10)):
        with pytest.raises(ValueError, match=r"Line 2.*not a finite number"):
            read_densities(saved(DEATHS.mask(np.isin([range(10)] * 4, gap)).to_csv()))


@pytest.mark.parametrize(
    "last", ["Y_OPEN", "Y_GE9", "open", "More", "Open-ended age class", "Y9_MAX"]
)
def test_coded_ages_may_end_in_an_open_class(saved, last):
    table = DEATHS.set_axis(["Y_LT1", *(f"Y{age}" for age in range(1, 9)), last], axis=1)
    table = table.assign(UNK=3)
    check_densities(saved(table.to_csv()), DEATHS, "'UNK' was left out")
    check_densities(saved(table.T.to_csv(index_label="age")), DEATHS, "is 'UNK'")
    long = table.rename_axis(columns="age").stack().sort_index().rename("n")
    check_densities(saved(long.to_csv()), DEATHS, "is 'UNK'", grid="age", by="Year")


def test_ages_with_one_odd_label_are_not_taken_for_names_in_silence(saved):
    ages = pd.Index([*map(str, range(20)), "20P"], name="age")
    table = pd.DataFrame(np.arange(63).reshape(21, 3), ages, [1990, 1991, 1992])
    with pytest.raises(ValueError, match="'age' may be the grid"):
        read_densities(saved(table.to_csv()))


def test_counts_under_a_damaged_grid_point_are_not_taken_for_names_in_silence(saved):
    text = DEATHS.rename(columns={0: "#REF!"}).to_csv()
    for name in "#REF!", "Oct-14", "2014-10-01":
        with pytest.raises(ValueError, match=f"'{name}' is not worded like '1'"):
            read_densities(saved(text.replace("#REF!", name)))


def test_ages_behind_another_label_are_not_taken_for_names_in_silence(saved):
    path = saved(pd.concat({"male": DEATHS.T}, names=["Sex"]).to_csv())
    with pytest.raises(ValueError, match="'Age' may be the grid, rather than the years"):
        read_densities(path)
    check_densities(path, DEATHS, "no numbers: 'Sex'", grid="Age")


def test_provisional_figures_lose_their_marks(saved):
    marked = DEATHS.astype(str).add([" p", "", "", " ep"], axis=0)
    check_densities(saved(marked.to_csv()), DEATHS, "'p', 'ep'")
