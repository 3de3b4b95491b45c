"""Files from ``write_densities`` of release 0.1.0, in format version 1. Never rewrite them."""

from pathlib import Path

import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skfda_density.io import read_densities

FOLDER = Path(__file__).with_name("format-1")
GRID = [-1.5, 0.1, 1 / 3, 2.5]
NAMES = ("2024-02-29", "=1+1", 'Zürich, "Süd"', "007")
HEIGHTS = [[0, 3, 1, 0], [1, 1, 1, 1], [1e-300, 2, 0.1, 7], [5, 0, 0, 1]]
#: By the trapezoid rule.
AREAS = [[3.95], [4], [9.536666666666667], [5.083333333333333]]


@pytest.mark.parametrize("suffix", ["csv", "csv.gz", "rds"])
@pytest.mark.parametrize(("stem", "names"), [("named", NAMES), ("unnamed", (None,) * 4)])
def test_the_grid_values_and_names_come_back(stem, names, suffix):
    densities = read_densities(FOLDER / f"{stem}.{suffix}")
    assert_array_equal(densities.grid_points[0], GRID)
    assert_allclose(densities.data_matrix[..., 0] * AREAS, HEIGHTS, rtol=1e-14)
    assert densities.sample_names == names


def test_an_r_file_also_keeps_the_range_title_and_axis_label():
    densities = read_densities(FOLDER / "named.rds")
    assert densities.domain_range == ((-2, 3),)
    assert (densities.dataset_name, densities.argument_names) == ("Gauge 7", ("strain (µm/m)",))
