import numpy as np
import pytest
from numpy.testing import assert_allclose

from skfda_density.densities import DensityWarning, estimate_densities

READINGS = np.random.default_rng(0).normal(20, 3, 2000)
RANGE = (READINGS.min(), READINGS.max())
LARGEST = np.finfo(float).max


def test_the_default_domain_of_ordinary_readings_is_their_range():
    assert estimate_densities([READINGS]).domain_range == (RANGE,)


@pytest.mark.parametrize(
    "codes",
    [
        [-9999],
        [-9999, 7999, 7999],
        [-9999] * 900,
        [-9999] * 300 + [-7999] * 300,
        [3.4e38],
        [-LARGEST],
        [-LARGEST, LARGEST],
        [-np.inf, np.inf],
    ],
    ids=lambda codes: f"{len(codes)} from {codes[0]:g}",
)
def test_logger_codes_stay_out_of_the_domain_and_are_reported(codes):
    groups = {"clean": READINGS, "coded": np.r_[READINGS, codes]}
    with pytest.warns(DensityWarning, match=rf"'coded' \({len(codes)}\)"):
        assert estimate_densities(groups).domain_range == (RANGE,)


def test_a_long_tail_leaves_the_bulk_a_fair_part_of_the_grid():
    readings = np.random.default_rng(0).standard_cauchy(5000)
    with pytest.warns(DensityWarning, match="of 5,000 readings lie outside"):
        ((low, high),) = estimate_densities([readings]).domain_range
    start, stop = np.quantile(readings, [0.05, 0.95])
    assert low < start < stop < high
    assert (stop - start) / (high - low) > 0.19


def test_a_second_plateau_is_not_taken_for_a_code():
    readings = np.r_[READINGS, READINGS[:300] + 200]
    assert estimate_densities([readings]).domain_range == ((readings.min(), readings.max()),)


@pytest.mark.parametrize(
    "readings", [[0.0] * 9, [0.3] * 9, [0.3] * 8 + [0.1 + 0.2], [0.0] * 8 + [5e-324]]
)
def test_readings_of_one_value_up_to_rounding_give_a_narrow_peak_there(readings):
    X = estimate_densities([readings])
    x, f = X.grid_points[0], X.data_matrix[0, :, 0]
    assert np.trapezoid(f * (abs(x - readings[0]) < 0.02), x) == pytest.approx(1)


@pytest.mark.parametrize(
    ("outside", "words", "equivalent"),
    [
        ("clip", "counted at its nearer end", np.clip(READINGS, 15, 25)),
        ("drop", "dropped", READINGS[abs(READINGS - 20) <= 5]),
    ],
)
def test_readings_beyond_the_domain_are_accounted_for(outside, words, equivalent):
    options = {"domain_range": (15, 25), "bandwidth": 0.5}
    count = (abs(READINGS - 20) > 5).sum()
    with pytest.warns(DensityWarning, match=f"^{count} of 2,000 readings.*{words}"):
        X = estimate_densities([READINGS], outside=outside, **options)
    assert_allclose(X.data_matrix, estimate_densities([equivalent], **options).data_matrix)


def test_readings_beyond_the_domain_can_be_refused():
    with pytest.raises(ValueError, match=r"outside the domain \[15, 25\].*'May'"):
        estimate_densities({"May": READINGS}, domain_range=(15, 25), outside="raise")


def test_the_warning_names_a_logger_code_and_the_remedy():
    with pytest.warns(DensityWarning, match="as far as -9999, .*set outside to 'drop'"):
        estimate_densities([np.r_[READINGS, np.nan, -9999]])
