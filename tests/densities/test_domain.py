import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import simpson

from skfda_density.densities import DensityWarning, describe, estimate_densities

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


@pytest.mark.parametrize(
    "readings",
    [
        np.random.default_rng(0).standard_cauchy(5000),
        np.random.default_rng(0).lognormal(10, 1.5, 5000),
        np.r_[READINGS, 1e5],
        np.r_[READINGS, -1e6, 2e6],
        np.r_[READINGS, np.full(300, 850)],
    ],
    ids=["two tails", "incomes", "a spike", "two spikes", "a frequent far value"],
)
def test_a_long_tail_keeps_its_mass_and_leaves_the_bulk_a_fair_part_of_the_grid(readings):
    X = estimate_densities([readings])
    x, f = X.grid_points[0], X.data_matrix[0, :, 0]
    assert X.domain_range == ((readings.min(), readings.max()),)
    assert np.diff(np.searchsorted(x, np.quantile(readings, [0.05, 0.8]))) > 25
    # Simpson's rule misjudges the spike of a point mass by a third.
    assert X.integrate() == pytest.approx(1, abs=1e-3 + np.mean(readings == 850) / 3)
    assert (simpson(np.eye(512), x=x) > 0).all()
    for cut in np.quantile(readings, [0.25, 0.75]):
        assert np.trapezoid(f * (x < cut), x) == pytest.approx(np.mean(readings < cut), abs=0.04)
    # The farthest reading is smoothed inwards, by about one step of the grid.
    assert np.trapezoid(f * abs(x), x) == pytest.approx(abs(readings).mean(), rel=0.08)


def test_a_graded_grid_follows_a_change_of_units_and_of_sign():
    readings = np.random.default_rng(0).lognormal(size=(3, 2000))
    X, Y = estimate_densities(readings), estimate_densities(7 - 1e-3 * readings)
    assert_allclose((7 - Y.grid_points[0][::-1]) * 1e3, X.grid_points[0], rtol=1e-7)
    assert_allclose(Y.data_matrix[:, ::-1] * 1e-3, X.data_matrix, atol=1e-5)


@pytest.mark.parametrize(
    ("readings", "value"),
    [
        (np.minimum(3000 * READINGS, 60_000), 99_999),
        (np.minimum(6000 * READINGS, 150_000), 999_999),
        (np.minimum(3 * READINGS, 80), 99),
        (np.full(50, 98.0), 99),
        (READINGS + 1000, 999.9),
        (READINGS, 7998),
    ],
)
def test_top_codes_and_unknown_far_values_are_readings(readings, value):
    readings = np.r_[readings, [value] * 20]
    assert describe(estimate_densities([readings]))["mean"].item() == pytest.approx(readings.mean())


@pytest.mark.parametrize("options", [{}, {"scale": "log"}])
@pytest.mark.parametrize("code", [-9999, np.float32(-999.9), -99])
def test_a_negative_code_among_wages_is_left_out(code, options):
    with pytest.warns(DensityWarning, match="Left out 1 of 2,001 readings as logger codes"):
        X = estimate_densities([np.r_[READINGS**4, code]], **options)
    assert describe(X)["mean"].item() == pytest.approx(np.mean(READINGS**4))


def test_a_value_within_a_given_domain_is_no_code():
    X = estimate_densities([np.r_[READINGS, 999]], domain_range=(0, 1000))
    assert describe(X, [1])["100%"].item() == 999


def test_a_density_is_zero_beyond_its_domain_and_repeats_on_a_circle():
    assert not estimate_densities([READINGS])([-5, 300]).any()
    X = estimate_densities([READINGS], period=24)
    assert_allclose(X([44, -4]), X([20, 20]))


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
        ("clip", "count them at its nearer end", np.clip(READINGS, 15, 25)),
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
    with pytest.warns(DensityWarning, match=r"logger codes \(-9999\), .*domain_range"):
        estimate_densities([np.r_[READINGS, np.nan, -9999]])
