import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from skfda.preprocessing.dim_reduction import FPCA
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline

from skfda_density.densities import DensityWarning, KernelDensityTransformer, estimate_densities
from skfda_density.outliers import DensityOutlierDetector

NORMAL = np.random.default_rng(0).normal(size=(6, 400))


def count_peaks(curve):
    inner = curve[1:-1]
    return ((inner > curve[:-2]) & (inner > curve[2:]) & (inner > 0.1 * curve.max())).sum()


def test_the_estimate_is_a_sum_of_gaussians_reflected_at_both_ends():
    readings = np.random.default_rng(1).beta(1, 1.5, 200)
    X = estimate_densities([readings], domain_range=(0, 1), bandwidth=0.05)
    centers = np.r_[readings, -readings, 2 - readings]
    expected = stats.norm.pdf(X.grid_points[0][:, None], centers, 0.05).sum(axis=1) / 200
    assert_allclose(X.data_matrix[0, :, 0], expected, rtol=1e-3)


def test_no_mass_leaks_across_a_hard_bound():
    readings = stats.halfnorm.ppf((np.arange(5000) + 0.5) / 5000)
    X = estimate_densities([readings])
    assert X.domain_range[0][0] >= 0
    assert_allclose(X.data_matrix[0, :, 0], stats.halfnorm.pdf(X.grid_points[0]), atol=0.01)


def test_the_default_bandwidth_is_the_median_of_silvermans_rule():
    groups = NORMAL * np.array([1, 1, 1.2, 1.4, 2, 2])[:, None]
    rules = 0.9 * np.minimum(groups.std(axis=1), stats.iqr(groups, axis=1) / 1.34) * 400**-0.2
    kernel = KernelDensityTransformer().fit(groups)
    assert kernel.bandwidth_ == pytest.approx(np.median(rules), rel=0.01)


@pytest.mark.parametrize(("offset", "scale"), [(1950, 66), (-4.5e-4, 1e-5), (0, 1e-200), (0, -1)])
@pytest.mark.parametrize("readings", [NORMAL, np.round(2 * NORMAL)], ids=["exact", "rounded"])
def test_the_estimate_follows_a_change_of_units(readings, offset, scale):
    X, Y = estimate_densities(readings), estimate_densities(offset + scale * readings)
    order = slice(None, None, 1 if scale > 0 else -1)
    assert_allclose((Y.grid_points[0][order] - offset) / scale, X.grid_points[0], atol=1e-9)
    assert_allclose(Y.data_matrix[:, order] * abs(scale), X.data_matrix, atol=1e-5)


@pytest.mark.parametrize("step", [1, 0.1, 5 / 9])
def test_rounded_readings_give_one_peak_and_no_comb(step):
    readings = step * np.round(np.random.default_rng(2).normal(0, 2, 20_000))
    assert count_peaks(estimate_densities([readings]).data_matrix[0, :, 0]) == 1


def test_missing_readings_are_dropped():
    expected = estimate_densities(NORMAL).data_matrix
    gappy = np.insert(NORMAL, [0, 50, 50], np.nan, axis=1)
    masked = np.ma.masked_equal(np.nan_to_num(gappy, nan=7), 7)
    assert_array_equal(estimate_densities(gappy).data_matrix, expected)
    assert_array_equal(estimate_densities(masked).data_matrix, expected)


def test_a_stuck_window_stands_out_even_among_calm_ones():
    rng = np.random.default_rng(0)
    days = rng.normal(0, rng.lognormal(0, 0.6, (100, 1)), (100, 96))
    days[7] = 0.5
    X = estimate_densities(days, domain_range=(-30, 30))
    x, f = X.grid_points[0], X.data_matrix[7, :, 0]
    assert np.trapezoid(f * x, x) == pytest.approx(0.5)
    assert "narrower" in DensityOutlierDetector().fit(X).explain(X)["reason"][7]


def test_equal_readings_are_ordinary_among_coarsely_rounded_ones():
    kernel = KernelDensityTransformer(domain_range=(-9, 9))
    X = kernel.fit_transform([*np.round(0.6 * NORMAL), np.zeros(400)])
    expected = stats.norm.pdf(kernel.grid_points_, 0, kernel.bandwidth_)
    assert_allclose(X.data_matrix[-1, :, 0], expected, atol=0.002)


def test_a_given_bandwidth_holds_for_a_stuck_window_too():
    kernel = KernelDensityTransformer(bandwidth=0.3)
    X = kernel.fit_transform([*NORMAL, np.full(400, 0.5)])
    expected = stats.norm.pdf(kernel.grid_points_, 0.5, kernel.bandwidth_)
    assert_allclose(X.data_matrix[-1, :, 0], expected, atol=0.002)


def test_empty_and_tiny_groups_are_left_out_by_name():
    groups = {"empty": [], "full": NORMAL[0], "tiny": [0, 1], "lost": np.full(9, np.nan)}
    with pytest.warns(DensityWarning, match=r"'empty' \(0\), 'tiny' \(2\), 'lost' \(0\)"):
        assert estimate_densities(groups).sample_names == ("full",)


def test_a_bandwidth_finer_than_the_grid_is_reported():
    with pytest.warns(DensityWarning, match="Raise `n_points`"):
        estimate_densities(NORMAL, bandwidth=1e-4)


def test_later_readings_get_the_fitted_grid_and_bandwidth():
    kernel = KernelDensityTransformer().fit(NORMAL)
    later = NORMAL[:2, :50] / 2
    expected = estimate_densities(
        later, domain_range=kernel.domain_range_, bandwidth=kernel.bandwidth_
    )
    assert kernel.transform(later).equals(expected)


def test_a_pipeline_can_start_from_readings():
    means = np.linspace(-0.8, 0.8, 6)
    pipeline = make_pipeline(KernelDensityTransformer(n_points=65), FPCA(n_components=1))
    scores = pipeline.fit_transform(NORMAL + means[:, None])
    assert abs(np.corrcoef(scores[:, 0], means)[0, 1]) > 0.98


def test_the_transformer_drops_no_row_that_a_pipeline_expects():
    with pytest.raises(ValueError, match=r"at row 1 \(2\)"):
        KernelDensityTransformer().fit_transform([NORMAL[0], [0, 1]])


def test_transform_needs_fit():
    with pytest.raises(NotFittedError):
        KernelDensityTransformer().transform(NORMAL)


@pytest.mark.parametrize(
    ("readings", "options", "message"),
    [
        ([], {}, "no readings"),
        ("gauge.csv", {}, "read_readings"),
        (np.array(3.0), {}, "Expected arrays"),
        ([[np.nan] * 9], {}, "no finite readings"),
        ([["low", "high"]], {}, "real numbers only"),
        ([[1, 2, 3]], {}, "5 readings.*the largest has 3"),
        (np.ones((2, 3, 4)), {}, "1-D"),
        (NORMAL, {"n_points": 2}, "n_points must"),
        (NORMAL, {"n_points": 10**9}, "n_points must be at most"),
        (NORMAL, {"bandwidth": 0}, "bandwidth must"),
        (NORMAL, {"outside": "keep"}, "outside must"),
        (NORMAL, {"min_readings": 0}, "min_readings must"),
        (NORMAL, {"domain_range": (1, 0)}, "domain_range must"),
        (NORMAL, {"domain_range": (1, 1 + 1e-15)}, "too narrow for 512 distinct points"),
    ],
)
def test_bad_readings_or_settings_get_an_error_with_the_cause(readings, options, message):
    with pytest.raises(ValueError, match=message):
        estimate_densities(readings, **options)


@pytest.mark.parametrize(("n_peaks", "size"), [(2, 100), (3, 1000), (5, 200)])
def test_the_default_bandwidth_sees_separate_peaks(n_peaks, size):
    rng, peaks = np.random.default_rng(0), 600 * np.arange(n_peaks)
    X = estimate_densities(rng.choice(peaks, (6, size)) + rng.normal(0, 20, (6, size)))
    x, f = X.grid_points[0], X.data_matrix[..., 0]
    assert np.trapezoid(f * (abs(x[:, None] - peaks).min(axis=1) < 60), x).min() > 0.95
    assert count_peaks(np.pad(f.mean(axis=0), 1)) == n_peaks


def test_a_long_gap_is_reported_by_its_ends():
    groups = {k: [] for k in range(100)} | {0: NORMAL[0], 50: [1], 99: NORMAL[1]}
    with pytest.warns(
        DensityWarning, match=r"'1' to '49' \(0\), '50' \(1\), '51' to '98' \(0\)\.$"
    ):
        estimate_densities(groups)


def test_a_resampler_is_pointed_to_window():
    series = pd.Series(NORMAL[0], pd.date_range("2024", periods=400, freq="h"))
    with pytest.raises(ValueError, match=r"resampler.*window="):
        estimate_densities(series.resample("1D"))
