import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skfda_density.densities import DensityWarning
from skfda_density.io import read_densities


@pytest.mark.parametrize(
    ("header", "labels", "names"),
    [
        ("", ["", ""], (None, None)),
        ("year,", ["1914,", "1915,"], ("1914", "1915")),
        (",", ["1914,", "1915,"], ("1914", "1915")),
        ("name,sex,", ["Kim,male,", "Kim,female,"], ("Kim male", "Kim female")),
        (",,", ["1914,male,", "1915,male,"], ("1914 male", "1915 male")),
        (",name,", ["0,a,", "1,b,"], ("a", "b")),
        ("id,", ["007,", "NA,"], ("007", "NA")),
        ("name,", ["a,", ","], ("a", None)),
        ("day,", ["13/03/2013,", "1/4/2013,"], ("2013-03-13", "2013-04-01")),
        ("day,", ["01/02/2013,", "01/03/2013,"], ("01/02/2013", "01/03/2013")),
    ],
)
def test_label_columns_become_names(saved, header, labels, names):
    path = saved(f"{header}0,1,2\n{labels[0]}0,5,0\n{labels[1]}3,3,3\n")
    densities = read_densities(path)
    assert densities.sample_names == names
    assert_allclose(densities.data_matrix[..., 0], [[0, 1, 0], [0.5, 0.5, 0.5]])


@pytest.mark.parametrize(
    ("header", "grid"),
    [
        ("X.1,X0,X0.5", [-1, 0, 0.5]),
        ("X0,X5e.04,X0.001", [0, 5e-4, 1e-3]),
        ("X0,X50000,X1e.05", [0, 5e4, 1e5]),
        ("3,2,1e-1", [0.1, 2, 3]),
    ],
)
def test_the_header_is_the_grid(saved, header, grid):
    assert_array_equal(read_densities(saved(f"{header}\n1,1,1\n")).grid_points[0], grid)


def test_the_cells_settle_the_decimal_mark_of_the_header(saved):
    densities = read_densities(saved("1.000;2.000;3.000\n0,5;1;0,5\n"))
    assert_array_equal(densities.grid_points[0], [1000, 2000, 3000])


def test_a_named_range_index_in_parquet_gives_the_names(tmp_path):
    years = pd.RangeIndex(1914, 1916, name="year")
    pd.DataFrame(np.ones((2, 3)), years, ["0", "1", "2"]).to_parquet(tmp_path / "t.parquet")
    assert read_densities(tmp_path / "t.parquet").sample_names == ("1914", "1915")


def test_shift_and_clip_reach_as_densities(saved):
    path = saved("0,1,2\n-0.01,1,1\n")
    with pytest.raises(ValueError, match=r"table\.csv: Density at row 0 is negative"):
        read_densities(path)
    with pytest.warns(DensityWarning, match="clipped"):
        assert read_densities(path, clip=True).data_matrix.min() == 0
    assert_allclose(read_densities(path, shift=True).data_matrix.ravel(), [0, 2 / 3, 2 / 3])


def test_a_row_of_totals_is_left_out_with_a_warning(saved):
    with pytest.warns(DensityWarning, match="Line 4 was left out"):
        densities = read_densities(saved("name,0,1,2\na,1,2,3\nb,3,1,1\nTotal,4,3,4\n"))
    assert densities.sample_names == ("a", "b")


def test_a_row_that_is_only_called_a_total_is_kept(saved):
    with pytest.warns(DensityWarning, match="kept as data"):
        assert len(read_densities(saved("name,0,1,2\na,1,2,3\nb,3,1,1\nTotal,2,2,2\n"))) == 3


def test_a_mistyped_first_grid_point_is_reported(saved):
    with pytest.warns(DensityWarning, match="'O.5' was read as labels"):
        read_densities(saved("name,O.5,1,2,3\na,0.5,1,2,3\n"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,0,1,2\na,1,1,1\n\nb,1,NA,1\n", "Line 4, column '1': 'NA' is not a finite"),
        ("name,0,1,2\na,1,,1\n", "Line 2, column '1': an empty cell"),
        ("name,0,1,2\na,1,1,1\nb,1,1,x\n", "Line 3, column '2': 'x' is not a number"),
        ("name,0,1,2\na,0,0,0\n", "'a' is zero everywhere"),
        ("name,0,1,1\na,1,1,1\n", "repeats the point 1"),
        ("name,0,1,2,note\na,1,1,1,x\n", "'note' is not headed by a number"),
        ("a,0.1,0.7,0.2\nb,0.2,0.6,0.2\n", "not in order.*no header"),
        ("0.7,0.2,0.1\n0.65,0.25,0.1\n", "looks like a density.*no header"),
        ("day,low,mean,high\nMay,1,2,3\nJune,2,3,5\n", "fewer than 3 grid points.*readings"),
        ("X1e.04,X2e.04,X3e.04\n1,1,1\n", "exponent's sign"),
        ("name,0,1,2\n", "no rows of data"),
    ],
)
def test_a_table_that_holds_no_densities_is_refused_with_the_cause(saved, text, cause):
    with pytest.raises(ValueError, match=rf"table\.csv: .*{cause}"):
        read_densities(saved(text))
