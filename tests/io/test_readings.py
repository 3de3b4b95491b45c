import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from skfda_density.densities import DensityWarning, estimate_densities
from skfda_density.io import read_readings


def column(cells, separator=","):
    return f"site{separator}value\n" + "".join(f"a{separator}{cell}\n" for cell in cells)


@pytest.mark.parametrize("spelling", ["", "NA", "n/a", "NaN", "NULL", "#N/A", "None", "-", "."])
def test_a_missing_reading_is_nan_in_its_place(saved, spelling):
    readings = read_readings(saved(column([spelling, 1, spelling, 2])))
    assert_array_equal(readings, [np.nan, 1, np.nan, 2])
    assert readings.name == "value"


@pytest.mark.parametrize(
    "text", ["value\n1\n\n2\n\n", 'value\n1\n""\n2\n', "b,value\n5,1\n,\n3,2\n"]
)
def test_an_empty_row_is_a_missing_reading_where_nothing_else_could_mark_one(saved, text):
    assert_array_equal(read_readings(saved(text), "value"), [1, np.nan, 2])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (column(["1,234", "2,500"], ";"), [1.234, 2.5]),
        (column(["1.234", "2.500"]), [1.234, 2.5]),
        (column(["1.234", "2.5"], ";"), [1.234, 2.5]),
        (column(["1.234", "2,5"], ";"), [1234, 2.5]),
        (column(['"1,234"', "2.5"]), [1234, 2.5]),
        (column(["1\xa0234,5", "1e3"], ";"), [1234.5, 1000]),
        (column(["\uff11\uff12", "+.5"]), [12, 0.5]),
        ("other;value\n0,5;1.234\n", [1234]),
        ("value\n1,5\n2,25\n", [1.5, 2.25]),
        ("value\n1,5\n2\n3\n", [1.5, 2, 3]),
        ("note,value\na;b,1.5\nc;d,2\n", [1.5, 2]),
    ],
)
def test_the_file_shows_its_decimal_mark(saved, text, expected):
    assert list(read_readings(saved(text), "value")) == expected


@pytest.mark.parametrize(
    ("text", "as_point", "as_comma"),
    [(column(["1,234", 5], "\t"), 1234, 1.234), (column(["1.234", 5], ";"), 1.234, 1234)],
)
def test_an_ambiguous_number_needs_decimal(saved, text, as_point, as_comma):
    with pytest.raises(ValueError, match=r"Line 2, column 'value'.*Set `decimal`"):
        read_readings(saved(text))
    assert read_readings(saved(text), decimal=".")[0] == as_point
    assert read_readings(saved(text), decimal=",")[0] == as_comma


@pytest.mark.parametrize(
    ("labels", "names"),
    [
        (["10", "9", "1.0"], ("1", "9", "10")),
        (["10,5", "9", "-1"], ("-1.0", "9.0", "10.5")),
        (["1.10", "1.1", "1.2"], ("1.1", "1.10", "1.2")),
        (["007", "010", "002"], ("002", "007", "010")),
        (["01/02/2024", "31/01/2024"], ("2024-01-31", "2024-02-01")),
        (["NA", "DE"], ("DE", "NA")),
    ],
)
def test_labels_sort_as_what_they_are(saved, labels, names):
    rows = [f"{label};{k}" for label in labels for k in range(30)]
    readings = read_readings(saved("\n".join(["group;value", *rows])), by="group")
    assert estimate_densities(readings, by=readings.index).sample_names == names


def test_several_label_columns_make_one_name_and_missing_labels_are_reported(saved):
    rows = [f"{label},{k}" for label in ("Oslo,10", "Oslo,9", "NA,9", "Oslo,") for k in range(30)]
    readings = read_readings(saved("\n".join(["site,run,value", *rows])), by=["site", "run"])
    with pytest.warns(DensityWarning, match="60 readings"):
        densities = estimate_densities(readings, by=readings.index.to_frame())
    assert densities.sample_names == ("Oslo 9", "Oslo 10")


def test_columns_may_be_named_by_numbers(saved):
    assert list(read_readings(saved("site,101,102\na,1,2\n"), "102")) == [2]


def test_case_decides_between_columns_that_differ_only_in_it(saved):
    assert list(read_readings(saved("t,T\n1,2\n"), "T")) == [2]


@pytest.mark.parametrize(
    ("text", "report"),
    [
        ("site,value\n,m/s\na,1\nb,2\n", "Line 2 was left out as a row of units"),
        ("site,value\na,1\nb,2\nTotal,3\n", "Line 4 was left out"),
        ("site,value\na,1\nb,#DIV/0!\nc,2\n", "Line 3, column 'value'.*read as missing"),
        ("7\nsite,run,value\na,1,1\nb,1,2\n", "numbers above the header"),
    ],
)
def test_what_is_left_out_is_reported(saved, text, report):
    with pytest.warns(DensityWarning, match=report):
        assert list(read_readings(saved(text), "value").dropna()) == [1, 2]


@pytest.mark.parametrize(
    ("text", "arguments", "cause"),
    [
        ("a,b\n1,2\n", {"value": "c"}, "no column 'c'. The columns are 'a', 'b'"),
        ("a;b\n1,5;2,5\n", {"value": "c"}, "The columns are 'a', 'b'"),
        ("a,b\n1,2\n", {"value": "a", "by": "c"}, "no column 'c'"),
        ("a,b\n1,2\n", {}, "Set `value` .* 'a', 'b'"),
        ("a,a\n1,2\n", {"value": "a"}, "2 columns are named 'a'"),
        ("a,b\n1,\n2,NA\n", {"value": "b"}, "'b' holds no readings"),
        ("1.5\n2.5\n", {}, "Add a header row"),
        ("a,b\n1,2\n", {"value": []}, "list of columns in value is empty"),
        ("t1 (C),t1_cd\n1,2\n", {"value": "t1"}, "Several columns start with 't1'"),
        ("s10,s2\n1,2\n", {"value": "s1"}, "no column 's1'"),
        (f"{'long ' * 20}name,b\n1,2\n", {"value": "c"}, "'(long ){20}name'"),
        (
            column([1, "Ice", 2, "Eqp", "Ice", "***"]),
            {"value": "value"},
            r"'Ice' .* 'Eqp', '\*\*\*'.*set `missing`",
        ),
        ("a\n1\n", {"decimal": ";"}, "decimal must be"),
        ("a\n1\n", {"encoding": "klingon"}, "unknown encoding"),
        (column([1, "10²"]), {}, "Line 3, column 'value': '10²' is not a number"),
        (column(["1-2", 1]), {}, "Line 2, column 'value': '1-2' is not a number"),
        (column(["1,5", "2,5", "1.5"], ";"), {}, "Line 4.*where the decimal mark is ','"),
        (column(["1,5", "2,5"]), {"value": "value"}, "Line 2 has 3 fields.*needs quotes"),
        ("a,b,value\nx,y,1\nx,2\n", {}, "Line 3 has 2 fields"),
        ('value,note\n1,"open\n2,x\n3,y\n', {"value": "value"}, "Line 2 has a quotation mark"),
        ('note,value\n"two\nlines",1\n\nx,?!\n', {}, "Line 5, column 'value'"),
        (
            "site,value\nZürich,1\nMalmö,2\n".encode() + b"Gen\xe8ve,3\n",
            {},
            "not text in UTF-8.*`encoding`",
        ),
    ],
)
def test_a_mistake_is_refused_with_the_cause(saved, text, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        read_readings(saved(text), **arguments)


@pytest.mark.parametrize(
    ("cells", "missing"),
    [
        (["MM", "1,5", "mm"], "MM"),
        (["-9999,00", "1,5", "-9999"], -9999),
        (["Ice", "1.5", "-99.90"], ["-99.9", "Ice"]),
    ],
)
def test_the_codes_in_missing_become_nan(saved, cells, missing):
    assert_array_equal(
        read_readings(saved(column(cells, ";")), missing=missing), [np.nan, 1.5, np.nan]
    )


def test_a_code_is_found_in_single_precision(tmp_path):
    pd.DataFrame({"value": np.float32([-99.9, 2])}).to_parquet(tmp_path / "log.parquet")
    assert_array_equal(read_readings(tmp_path / "log.parquet", missing=-99.9), [np.nan, 2])


SENSORS = """\
#,site,time,"Temp, °C",flag,Level (m),spare
1,007,2024-01-01 00:00,1.5,A,10,
2,007,2024-01-01 01:00,2.5,P,,
3,007,2024-01-01 02:00,3.5,A,30,
"""


def test_a_list_of_columns_gives_a_table_under_their_full_names(saved):
    table = read_readings(saved(SENSORS), ["level", "TEMP"], time=True)
    assert list(table.columns) == ["Level (m)", "Temp, °C"]
    assert_array_equal(table, [[10, 1.5], [np.nan, 2.5], [30, 3.5]])
    assert read_readings(saved(SENSORS), ["level"]).shape == (3, 1)


def test_true_gives_all_columns_of_readings_and_names_the_others(saved):
    with pytest.warns(DensityWarning, match="no readings: '#', 'site', 'flag', 'spare'"):
        table = read_readings(saved(SENSORS), True, time=True)
    assert list(table.columns) == ["Temp, °C", "Level (m)"]


def test_time_and_labels_together_index_a_long_table(saved):
    path = saved("sensor,day,value\na,2024-01-01,1\nb,2024-01-01,2\na,2024-01-02,3\n")
    wide = read_readings(path, time=True, by="sensor").unstack("sensor")
    assert list(wide.index.day) == [1, 2]
    assert_array_equal(wide[["a", "b"]], [[1, 2], [3, np.nan]])


def test_an_open_quote_in_a_column_that_is_not_read_loses_no_rows(saved):
    path = saved('site,value,note\na,1,"open\nb,2,x\nc,3,y\n')
    with pytest.raises(ValueError, match="Line 2 has a quotation mark"):
        read_readings(path, "value", by="site")
