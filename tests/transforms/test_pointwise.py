import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skfda_density.densities import DensityWarning
from skfda_density.transforms import CLRTransformer, DerivativeTransformer, UniformMixer


def test_mixing_gives_a_share_to_the_uniform_density(domain):
    X = domain.densities(stats.beta.pdf(domain.unit, 3, 5))
    mixed = UniformMixer(alpha=0.3).fit_transform(X)
    assert_allclose(mixed.data_matrix, 0.7 * X.data_matrix + 0.3 / domain.width)


@pytest.mark.parametrize("transformer", [UniformMixer(alpha=0.9), CLRTransformer()], ids=repr)
def test_the_inverse_is_exact_and_brings_zeros_back(transformer, domain):
    X = domain.densities(np.maximum(np.sin(4 * np.pi * domain.unit), 0))
    restored = transformer.inverse_transform(transformer.fit_transform(X))
    assert_allclose(restored.data_matrix, X.data_matrix, atol=1e-9 / domain.width)


def test_the_clr_of_a_normal_density_is_a_centred_parabola(domain):
    X = domain.densities(stats.norm.pdf(domain.unit, 0.5, 0.1))
    expected = (1 / 12 - (domain.unit - 0.5) ** 2) / (2 * 0.1**2)
    curve = CLRTransformer(alpha=0).fit_transform(X).data_matrix.ravel()
    assert_allclose(curve, expected, atol=1e-4)


def test_the_inverse_clr_does_not_overflow():
    X = CLRTransformer(alpha=0).fit([1, 1, 1]).inverse_transform([-1000, 1000, -1000])
    assert_allclose(X.data_matrix.ravel(), [0, 2, 0])


@pytest.mark.parametrize(("least", "alpha"), [(0.09, 0.1), (0.1, 0), (0.5, 0)])
def test_the_clr_mixes_if_a_density_falls_under_a_tenth_of_the_uniform(least, alpha, domain):
    X = domain.densities([np.ones(1001), least + 2 * (1 - least) * domain.unit])
    assert CLRTransformer().fit(X).alpha_ == alpha


def test_a_zero_in_an_unmixed_clr_is_finite_and_reported():
    with pytest.warns(DensityWarning, match="at row 1 have zeros"):
        curves = CLRTransformer().fit([1, 2, 1]).transform([[1, 2, 1], [0, 2, 0]])
    assert np.ptp(curves.data_matrix[1]) == pytest.approx(np.log(2e12))


def test_the_derivative_of_a_parabola_is_exact_in_the_users_units(domain):
    X = domain.densities(stats.beta.pdf(domain.unit, 2, 2))
    slopes = DerivativeTransformer().fit_transform(X).data_matrix.ravel()
    assert_allclose(slopes * domain.width**2, 6 - 12 * domain.unit, atol=1e-4)


def test_the_inverse_derivative_restores_the_constant(domain):
    X = domain.densities(1 + np.sin(5 * domain.unit) ** 2)
    derivative = DerivativeTransformer()
    restored = derivative.inverse_transform(derivative.fit_transform(X))
    assert_allclose(restored.data_matrix, X.data_matrix, rtol=1e-4)


def test_a_slope_too_steep_for_any_density_cannot_be_inverted():
    with pytest.raises(ValueError, match="at row 0 integrates to no density"):
        DerivativeTransformer().fit([1, 1, 1]).inverse_transform([20, 20, 20])
