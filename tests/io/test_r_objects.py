"""Files that R itself has written, by data/make.R."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skfda_density.densities import DensityWarning
from skfda_density.io import read_densities, read_readings

DATA = Path(__file__).parent / "data"
GRID = [-0.5, 0, 0.25, 0.5, 1]
VALUES = np.array(
    [[0.5, 1.25, 1.5, 1.125, 0.25], [0.25, 1.5, 1.75, 1, 0.5], [0.125, 1, 2, 1.5, 0.75]]
)


@pytest.mark.parametrize(
    ("file", "name"),
    [
        ("matrix.rds", None),
        ("frame.rds", None),
        ("fdata.rds", None),
        ("one.rda", None),
        ("several.rda", "values"),
        ("several.rda", "study$curves"),
    ],
)
def test_an_r_object_keeps_its_grid_and_names(file, name):
    densities = read_densities(DATA / file, name=name)
    assert densities.sample_names == ("Zürich", "São Paulo", "Oslo")
    assert_array_equal(densities.grid_points[0], GRID)
    assert_allclose(densities.data_matrix[..., 0], VALUES / np.trapezoid(VALUES, GRID)[:, None])


def test_an_fdata_keeps_its_range_and_labels():
    densities = read_densities(DATA / "fdata.rds")
    assert densities.domain_range == ((-1, 2),)
    assert (densities.dataset_name, densities.argument_names) == ("Gauges", ("strain",))


def test_a_matrix_without_a_grid_is_put_on_the_unit_interval_with_a_warning():
    with pytest.warns(DensityWarning, match=r"evenly on \[0, 1\]"):
        densities = read_densities(DATA / "bare.rds")
    assert_array_equal(densities.grid_points[0], [0, 0.25, 0.5, 0.75, 1])


def test_several_objects_need_a_name():
    with pytest.raises(ValueError, match=r"'values', 'study\$curves'. Set `name`"):
        read_densities(DATA / "several.rda")


def test_an_fdata_is_not_readings():
    with pytest.raises(ValueError, match="not readings"):
        read_readings(DATA / "fdata.rds")


@pytest.mark.parametrize(
    ("column", "labels"),
    [
        ("site", ["b", "a", "b"]),
        ("note", ["x", "y", "z"]),
        ("run", [10, 9, 10]),
        ("checked", [True, False, True]),
    ],
)
def test_a_data_frame_keeps_its_labels_and_gaps(column, labels):
    readings = read_readings(DATA / "readings.rds", "value", by=column)
    assert_array_equal(readings, [1.5, np.nan, -2, 4])
    assert list(readings.index.dropna()) == labels


def test_a_data_frame_keeps_its_dates_and_time_zone():
    times = read_readings(DATA / "readings.rds", "value", time="time").index
    assert list(map(str, times[1:])) == [
        "2024-03-31 00:30:00+01:00",
        "2024-04-01 00:30:00+02:00",
        "NaT",
    ]
    days = read_readings(DATA / "readings.rds", "value", time="day").index
    assert days.dropna().day.tolist() == [30, 31, 1]


def test_times_without_a_zone_are_read_in_utc_with_a_warning():
    with pytest.warns(DensityWarning, match="no time zone"):
        times = read_readings(DATA / "zoneless.rds", time=True).index
    assert str(times[0]) == "1970-01-01 01:00:00+00:00"


def test_a_descending_sequence_is_read_whole():
    densities = read_densities(DATA / "sequences.rda", name="falling")
    assert_array_equal(densities.grid_points[0], [1, 2, 3, 4])
    assert_allclose(densities.data_matrix[0, :, 0], np.array([4, 3, 2, 1]) / 7.5)
    readings = read_readings(DATA / "sequences.rda", "value", by="run", name="countdown")
    assert readings.to_dict() == {2: -1, 1: -2}


@pytest.mark.parametrize(
    ("file", "name", "cause"),
    [
        ("s4.rds", None, "S4 objects are not read: '' of class Histograms"),
        ("s4_and_other.rda", None, "S4 .* 'blood' of class Histograms.* leaves 'ages'"),
        ("s4_and_matrix.rda", "blood", "S4 .* 'blood' of class Histograms"),
    ],
)
def test_an_error_names_the_s4_objects_that_were_passed_over(file, name, cause):
    with pytest.raises(ValueError, match=cause):
        read_densities(DATA / file, name=name)


def test_a_table_beside_an_s4_object_is_read_with_a_warning():
    with pytest.warns(DensityWarning, match="S4 .* 'blood'"):
        assert len(read_densities(DATA / "s4_and_matrix.rda")) == 3
    assert len(read_densities(DATA / "s4_and_matrix.rda", name="values")) == 3
