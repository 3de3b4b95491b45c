"""What a workbook, Parquet or R stores with a type keeps it."""

import datetime as dt
import zipfile
from decimal import Decimal
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from numpy.testing import assert_array_equal
from scipy.stats import norm

from skfda_density.densities import DensityWarning, estimate_densities
from skfda_density.io import read_densities, read_readings
from skfda_density.regression import DensityForecaster

DATA = Path(__file__).parent / "data"
DAY = dt.datetime(2024, 1, 1)
TABLE = pd.DataFrame({"time": pd.date_range(DAY, periods=12, freq="6h"), "v": np.arange(12) / 4})


@pytest.fixture
def book(tmp_path):
    def save(rows, merged=(), formats=()):
        made = openpyxl.Workbook()
        for row in rows:
            made.active.append(row)
        for cells in merged:
            made.active.merge_cells(cells)
        for cell, layout in formats:
            made.active[cell].number_format = layout
        made.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


@pytest.mark.parametrize("decimal", [None, ","])
@pytest.mark.parametrize(("text", "value"), [("2,5", 2.5), ("1.000,5", 1000.5), ("NA", np.nan)])
def test_numbers_beside_text_stay_as_they_are(book, text, value, decimal):
    path = book([["a", "b"], [1.234, 1.111], [2.345, 2.222], [text, 3.333], [7, 4]])
    table = read_readings(path, ["a", "b"], decimal=decimal)
    assert_array_equal(table.T, [[1.234, 2.345, value, 7], [1.111, 2.222, 3.333, 4]])


def test_an_empty_column_of_a_sheet_is_no_sensor(book):
    with pytest.warns(DensityWarning, match="hold no readings: 'b'"):
        assert list(read_readings(book([["a", "b"], [1.5], [2.5]]), True)) == ["a"]


def test_stored_grid_points_stay_as_they_are(book):
    rows = [["name", 1.125, 1.375, "1,5"], ["a", 1.001, "2,5", 1.001], ["b", 1, 2, 1]]
    across = read_densities(book(rows))
    down = read_densities(book(zip(*rows, strict=True)), layout="columns")
    for densities in (across, down):
        assert_array_equal(densities.grid_points[0], [1.125, 1.375, 1.5])
        assert densities.data_matrix[0, 1] / densities.data_matrix[0, 0] == pytest.approx(
            2.5 / 1.001
        )


@pytest.mark.parametrize("left", [0, 2])
def test_a_merged_cell_holds_for_all_its_rows(book, left):
    rows = [["Title"], ["site", "day", "v"], [7, DAY, 1.5], [None, None, 2.5], [8, None, 3.5]]
    site, day, last = "ABCDE"[left : left + 3]
    merged = [f"{site}1:{last}1", f"{site}3:{site}4", f"{day}3:{day}5"]
    path = book([[None] * left + row for row in rows], merged)
    readings = read_readings(path, "v", by="site", time="day")
    assert list(readings.index) == [(DAY, 7), (DAY, 7), (DAY, 8)]


def test_a_merged_cell_of_an_ods_sheet_does_too(tmp_path):
    def row(*cells):
        return f"<table:table-row>{''.join(cells)}</table:table-row>"

    def cell(text, rows=1):
        kind = f'office:value-type="string" table:number-rows-spanned="{rows}"'
        return f"<table:table-cell {kind}><text:p>{text}</text:p></table:table-cell>"

    rows = row(cell("v"), cell("site")) + row(cell(1), cell("a", 2))
    rows += row(cell(2), "<table:covered-table-cell/>") + row(cell(3), cell("b"))
    with zipfile.ZipFile(DATA / "calc.ods") as old, zipfile.ZipFile(tmp_path / "a.ods", "w") as new:
        for name in set(old.namelist()) - {"content.xml"}:
            new.writestr(name, old.read(name))
        xml = old.read("content.xml").decode()
        new.writestr(
            "content.xml",
            xml[: xml.index("<table:table-row")] + rows + xml[xml.index("</table:table>") :],
        )
    assert list(read_readings(tmp_path / "a.ods", by="site").index) == ["a", "a", "b"]


@pytest.mark.parametrize("layout", ["h:mm:ss.00", "[h]:mm:ss.00"])
def test_a_time_of_day_keeps_its_fractions_and_may_be_24_00(book, layout):
    seconds = [0.25, 600.5, 86_400]
    rows = [["date", "time", "v"], *([DAY, each / 86_400, 1.5] for each in seconds)]
    times = read_readings(
        book(rows, formats=[(f"B{k}", layout) for k in (2, 3, 4)]), time=True
    ).index
    assert list((times - DAY).total_seconds()) == seconds


def test_an_error_at_the_end_of_a_single_column_keeps_its_row(book):
    with pytest.warns(DensityWarning, match="read as missing"):
        readings = read_readings(book([["v"], [1.5], ["#DIV/0!"], [2.5], ["#N/A"]]))
    assert_array_equal(readings, [1.5, np.nan, 2.5, np.nan])


@pytest.mark.parametrize("kind", ["Int64", "float64"])
@pytest.mark.parametrize("form", ["csv", "parquet", "excel"])
def test_whole_labels_stay_whole_beside_a_missing_one(tmp_path, kind, form):
    table = pd.DataFrame({"sensor": pd.array([1, 2, None, 3], kind), "v": 1.5})
    path = tmp_path / ("table.xlsx" if form == "excel" else "table")
    getattr(table, f"to_{form}")(path, index=False)
    assert list(map(str, read_readings(path, "v", by="sensor").index.dropna())) == ["1", "2", "3"]


def test_rs_times_of_day_are_in_their_own_units():
    for column in ("hms", "minutes"):
        times = read_readings(DATA / "clocks.rds", "value", time=column).index
        assert list(map(str, times)) == ["2024-01-01 00:10:00", "2024-01-01 00:20:30"]


def test_decimals_of_polars_are_numbers():
    cells = [Decimal(k) / 4 for k in range(40)]
    table = pl.DataFrame({"v": cells, "g": ["a"] * 40})
    expected = estimate_densities(np.arange(40) / 4, by=["a"] * 40)
    assert_array_equal(
        estimate_densities(table["v"], by=table["g"]).data_matrix, expected.data_matrix
    )


@pytest.mark.filterwarnings("ignore::skfda_density.densities.DensityWarning")
@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("kind", ["marks", "odd columns", "dated", "only dated", "by month"])
def test_a_parquet_folder_is_read_as_arrow_lists_it(tmp_path, kind, lazy):
    table, times, keys = pa.table(TABLE), TABLE["time"].dt, []
    if kind == "odd columns":
        table = table.append_column("raw", pa.array([b"\xff"] * 12))
        table = table.append_column("tags", pa.array([{"a": 1}] * 12, pa.map_("str", "int8")))
    elif kind == "by month":
        table, keys = pa.table(TABLE.assign(year=times.year, month=times.month)), ["year", "month"]
    elif kind != "marks":
        clock = TABLE["time"] if kind == "dated" else times.time
        table, keys = pa.table(TABLE.assign(date=times.date, time=clock)), ["date"]
    pq.write_to_dataset(table, tmp_path, partition_cols=keys)
    pq.write_to_dataset(table, tmp_path / "_temporary")
    for mark in ("_metadata", "_common_metadata"):
        pq.write_metadata(table.schema, tmp_path / mark)
    read = read_readings(tmp_path, True, time=True, by=True, lazy=lazy)
    read = read.compute(scheduler="sync") if lazy else read
    assert read.reset_index().to_numpy().tolist() == TABLE.to_numpy().tolist()


@pytest.mark.parametrize(
    ("form", "last", "expected"),
    [
        ("{}", "2019*", "2020"),
        ("{}", "2019 (p)", "2020"),
        ("Y{}", "Y2019 [1]", "2020"),
        ("{}/winter", "2019/20", "2020"),
        ("{}-01-01", "2019-01-01*", "2020-01-01"),
        ("{} Q1", "2019 Q1", "20"),
    ],
)
def test_a_newest_first_table_with_a_marked_year_is_forecast_forwards(saved, form, last, expected):
    ages, names = np.arange(15, 50), [*map(form.format, range(2000, 2019)), last]
    table = pd.DataFrame(norm.pdf(ages, 26 + 0.3 * np.arange(20)[:, None], 3), names, ages)
    densities = read_densities(saved(table[::-1].to_csv(index_label="year")))
    forecast = DensityForecaster().fit(densities).predict(1)
    assert densities.sample_names[0] == last
    assert forecast.sample_names == (expected,)
    assert ages[forecast.data_matrix.argmax()] == 32
