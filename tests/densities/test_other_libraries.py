"""Tables, arrays and indexes of other makes give what the plain pandas object gives."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from skfda_density.densities import as_densities, estimate_densities, from_histograms
from skfda_density.transforms import MedianTransformer

AGES = [15.0, 20.0, 35.0, 45.0]
TABLE = pd.DataFrame([[2, 9, 4, 0], [1, 5, 8, 1]], pd.Index([1960, 2010], name="year"), AGES)
FLAT = TABLE.rename(columns=str).reset_index()
TIMES = pd.date_range("2024-01-01", periods=24 * 91, freq="h", name="time")
SERIES = pd.Series(np.random.default_rng(0).normal(size=len(TIMES)), TIMES, name="strain")


def assert_same(found, expected):
    assert tuple(found.sample_names) == tuple(expected.sample_names)
    assert_allclose(found.grid_points[0], expected.grid_points[0])
    assert_allclose(found.data_matrix, expected.data_matrix)


@pytest.mark.parametrize(
    "table",
    [
        pl.from_pandas(FLAT),
        pl.from_pandas(FLAT).lazy(),
        pl.from_pandas(FLAT.astype({"year": str}).iloc[:, ::-1]),
        pa.table(FLAT),
        pa.table(FLAT).to_batches()[0],
        pa.table(FLAT.set_index("year")),
        xr.DataArray(TABLE),
        xr.DataArray(TABLE).chunk(),
        xr.DataArray(TABLE.rename(index=str)).T,
        xr.DataArray(TABLE.values, {"year": [1960, 2010], "age": ("k", AGES)}, ("year", "k")),
    ],
    ids=lambda table: type(table).__name__,
)
def test_a_table_keeps_its_grid_and_its_names(table):
    assert_same(as_densities(table), as_densities(TABLE))
    fitted = MedianTransformer().fit(as_densities([[1, 1, 1, 1]], [15, 25, 35, 45]))
    assert_allclose(fitted.transform(table), fitted.transform(TABLE))


@pytest.mark.parametrize("make", [pl.DataFrame, xr.DataArray])
def test_a_table_without_a_grid_is_a_bare_matrix(make):
    assert_same(as_densities(make(TABLE.values)), as_densities(TABLE.values))
    assert_same(as_densities(make(TABLE.values), AGES), as_densities(TABLE.values, AGES))


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (pl.from_pandas(FLAT.assign(total=15.0)), "'total' is not a number"),
        (pl.from_pandas(FLAT.assign(**{"20.0": "none"})), "real numbers"),
        (xr.Dataset({"births": xr.DataArray(TABLE)}), "Select one of its variables"),
        (xr.DataArray(np.ones((2, 3, 4))), "one or two dimensions"),
        (xr.DataArray(SERIES), "time series"),
    ],
)
def test_a_table_that_holds_no_densities_is_refused(table, cause):
    with pytest.raises(ValueError, match=cause):
        as_densities(table)


@pytest.mark.parametrize(
    "readings",
    [
        xr.DataArray(SERIES),
        xr.DataArray(SERIES).chunk(500),
        pl.from_pandas(SERIES.reset_index()),
        pa.table(SERIES.reset_index()),
        SERIES.to_period(),
        SERIES.set_axis(TIMES.astype("timestamp[us][pyarrow]")),
        SERIES.set_axis(
            TIMES.tz_localize("Asia/Tokyo").astype("timestamp[us, Asia/Tokyo][pyarrow]")
        ),
        SERIES.set_axis(pd.Index(TIMES.date)),
        SERIES.set_axis(pd.Index(TIMES.date, dtype="date32[pyarrow]")),
    ],
    ids=lambda readings: type(readings).__name__,
)
def test_any_kind_of_time_gives_the_same_days(readings):
    found = estimate_densities(readings, window="1D")
    assert_same(found, estimate_densities(SERIES, window="1D"))
    assert found.argument_names == ("strain",)


@pytest.mark.parametrize("dtype", ["timedelta64[us]", "duration[us][pyarrow]"])
@pytest.mark.parametrize("window", ["12h", "7D"])
def test_elapsed_times_get_the_windows_of_resample(dtype, window):
    elapsed = SERIES.set_axis(TIMES - TIMES[0] + pd.Timedelta("90min"))
    groups = {str(start): group.to_numpy() for start, group in elapsed.resample(window)}
    found = estimate_densities(elapsed.set_axis(elapsed.index.astype(dtype)), window=window)
    assert_same(found, estimate_densities(groups))


def test_elapsed_times_have_no_months():
    with pytest.raises(ValueError, match="no calendar"):
        estimate_densities(SERIES.set_axis(TIMES - TIMES[0]), window="MS")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("M", "ME"),
        ("12H", "12h"),
        ("720T", "12h"),
        ("11H60T", "12h"),
        ("Q", "QE"),
        ("A-JUN", "YE-JUN"),
        ("1d", "1D"),
    ],
)
def test_older_spellings_of_a_window_work(old, new):
    assert_same(estimate_densities(SERIES, window=old), estimate_densities(SERIES, window=new))


def test_a_lone_m_is_neither_minutes_nor_months():
    with pytest.raises(ValueError, match="window must be"):
        estimate_densities(SERIES, window="30m")


def test_readings_and_labels_of_other_makes_are_matched_by_position():
    table = pd.DataFrame({"value": SERIES.to_numpy(), "month": TIMES.month}).sample(
        frac=1, random_state=0
    )
    other, expected = pl.from_pandas(table), estimate_densities(table.value, by=table.month)
    for readings in table.value, other["value"], pa.array(table.value):
        for by in table.month, other["month"], other.select("month"):
            assert_same(estimate_densities(readings, by=by), expected)


EDGES = [-9, -6, -3, -1, 0, 0.001, 0.0011, 2, 5, 8]
CROSSTAB = pd.crosstab(TIMES.month, pd.cut(SERIES, EDGES, precision=6).array)
COUNTS = [np.histogram(month, EDGES)[0] for _, month in SERIES.groupby(TIMES.month)]


@pytest.mark.parametrize(
    "door", [as_densities, from_histograms, lambda table: from_histograms(table, EDGES)]
)
def test_a_crosstab_is_a_histogram_with_its_empty_bins(door):
    found, expected = door(CROSSTAB.loc[:, CROSSTAB.any()]), from_histograms(COUNTS, EDGES)
    assert found.sample_names == ("1", "2", "3")
    assert_array_equal(found.grid_points[0], expected.grid_points[0])
    assert_allclose(found.data_matrix, expected.data_matrix)


def test_intervals_may_be_text_and_in_any_order():
    table = pl.DataFrame(
        {"day": ["Mon"], "(1, 2]": [2], "(-inf, 0]": [0], "(0, 1]": [1], "(2, 3]": [1]}
    )
    assert_allclose(as_densities(table)([0.1, 1.1, 1.9, 2.9]).ravel(), [0.25, 0.5, 0.5, 0.25])


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        (["(0, 1]", "(1, 2]", "All"], "'All' is not"),
        (["(0, 2]", "(1, 3]", "(3, 4]"], "overlaps"),
    ],
)
def test_intervals_that_are_no_bins_are_refused(columns, cause):
    with pytest.raises(ValueError, match=cause):
        from_histograms(pd.DataFrame([[1, 2, 3]], columns=columns))
