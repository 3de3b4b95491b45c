import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose
from scipy import stats

from skfda_density.transforms import CDFTransformer, MedianTransformer, QuantileFunctionTransformer

BETAS = stats.beta([[2], [8], [1]], [[5], [3], [1]])
LEVELS = np.linspace(0, 1, 1001)


def test_the_cdf_of_a_beta_is_scipys(domain):
    curves = CDFTransformer().fit_transform(domain.densities(BETAS.pdf(domain.unit)))
    assert_allclose(curves.data_matrix[..., 0], BETAS.cdf(domain.unit), atol=2e-5)


def test_the_inverse_of_scipys_cdf_is_its_density(domain):
    cdf = CDFTransformer().fit(domain.densities(BETAS.pdf(domain.unit)))
    X = cdf.inverse_transform(BETAS.cdf(domain.unit))
    assert_allclose(X.data_matrix[..., 0] * domain.width, BETAS.pdf(domain.unit), atol=0.02)


def test_the_quantiles_of_a_beta_are_scipys_in_the_users_units(domain):
    curves = QuantileFunctionTransformer().fit_transform(domain.densities(BETAS.pdf(domain.unit)))
    unit = (curves.data_matrix[..., 0] - domain.low) / domain.width
    assert_allclose(curves.grid_points[0], LEVELS)
    assert_allclose(unit, BETAS.ppf(LEVELS), atol=2e-5)


def test_mixed_quantiles_invert_the_mixed_cdf():
    curves = QuantileFunctionTransformer(alpha=0.3).fit_transform(BETAS.pdf(LEVELS))
    quantiles = curves.data_matrix[..., 0]
    assert_allclose(0.7 * BETAS.cdf(quantiles) + 0.3 * quantiles - LEVELS, 0, atol=1e-5)


def test_the_inverse_of_scipys_quantiles_is_its_density(domain):
    X = domain.densities(BETAS.pdf(domain.unit))
    quantile = QuantileFunctionTransformer().fit(X)
    restored = quantile.inverse_transform(domain.low + domain.width * BETAS.ppf(LEVELS))
    errors = np.trapezoid(abs(restored.data_matrix - X.data_matrix)[..., 0], domain.x)
    assert errors.max() < 0.005


@settings(derandomize=True, database=None, deadline=None, max_examples=50)
@given(arrays(float, 9, elements=st.integers(0, 4)).filter(np.any))
def test_quantiles_hold_their_share_of_any_polygon_with_gaps(heights):
    quantiles = QuantileFunctionTransformer(n_points=21).fit_transform(heights).data_matrix.ravel()
    grid = np.linspace(0, 1, 9)
    below = [np.append(grid[grid < quantile], quantile) for quantile in quantiles]
    shares = [np.trapezoid(np.interp(x, grid, heights), x) for x in below]
    assert (np.diff(quantiles) > 0).all()
    assert_allclose(shares / np.trapezoid(heights, grid), np.linspace(0, 1, 21), atol=1e-9)


def test_the_median_of_a_beta_is_scipys(domain):
    medians = MedianTransformer().fit_transform(domain.densities(BETAS.pdf(domain.unit)))
    assert_allclose((medians - domain.low) / domain.width, BETAS.median(), atol=1e-5)


def test_the_median_of_two_equal_modes_is_the_middle_of_their_gap():
    assert_allclose(MedianTransformer().fit_transform([0, 1, 0, 0, 0, 0, 1, 0, 0]), 3.5 / 8)


@pytest.mark.parametrize(
    ("transformer", "curve", "message"),
    [
        (CDFTransformer(), [0, 1.2, 1], "no distribution function"),
        (CDFTransformer(), [1, 1, 1], "no distribution function"),
        (CDFTransformer(), [0, np.nan, 1], "Curve at row 0 is NaN"),
        (QuantileFunctionTransformer(n_points=3), [1, 0.5, 0], "no quantile function"),
        (QuantileFunctionTransformer(n_points=3), [0, 2, 3], "leaves the domain"),
    ],
)
def test_a_curve_that_no_density_has_cannot_be_inverted(transformer, curve, message):
    with pytest.raises(ValueError, match=message):
        transformer.fit([1, 2, 1]).inverse_transform(curve)
