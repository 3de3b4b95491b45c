import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skfda_density.datasets import make_beta_pareto, make_mixture_pairs, make_sinusoids
from skfda_density.densities import DensityWarning, as_densities
from skfda_density.transforms import LQDTransformer

T = np.linspace(0, 1, 1001)
SHAPES = {
    "uniform": np.ones_like,
    "betas": stats.beta([[2], [2], [22], [60]], [[2], [16], [2], [40]]).pdf,
    "exponentials": stats.expon(scale=[[1], [0.1], [0.01]]).pdf,
    "wide normals": stats.norm(np.linspace(0.1, 0.9, 9)[:, None], 0.1).pdf,
    "narrow normals": stats.norm(np.linspace(0.1, 0.9, 29)[:, None], 0.01).pdf,
    "two modes": lambda x: stats.norm.pdf(x, 0.25, 0.04) + 2 * stats.norm.pdf(x, 0.7, 0.05),
    "exact zeros": lambda x: np.maximum(np.sin(4 * np.pi * x), 0),
}


def round_trip_errors(X, **options):
    lqd = LQDTransformer(**options)
    restored = lqd.inverse_transform(lqd.fit_transform(X))
    return np.trapezoid(abs(restored.data_matrix - X.data_matrix)[..., 0], X.grid_points[0])


def test_the_lqd_of_a_uniform_density_is_the_log_of_its_width(domain):
    curves = LQDTransformer().fit_transform(domain.densities(np.ones(1001)))
    assert_allclose(curves.data_matrix, np.log(domain.width), atol=1e-9)


def test_the_lqd_of_an_exponential_has_its_closed_form(domain):
    curves = LQDTransformer(alpha=0).fit_transform(domain.densities(np.exp(-3 * domain.unit)))
    expected = np.log(domain.width / 3) - np.log(1 / (1 - np.exp(-3)) - T)
    assert_allclose(curves.data_matrix.ravel(), expected, atol=1e-4)


def test_the_lqd_of_a_mixed_line_has_its_closed_form():
    curves = LQDTransformer(alpha=0.3).fit_transform([0, 1, 2])
    assert_allclose(curves.data_matrix.ravel(), -np.log(0.3**2 + 4 * 0.7 * T) / 2)


def test_the_inverse_of_the_closed_form_is_the_exponential(domain):
    X = domain.densities(np.exp(-3 * domain.unit))
    curve = np.log(domain.width / 3) - np.log(1 / (1 - np.exp(-3)) - T)
    restored = LQDTransformer(alpha=0).fit(X).inverse_transform(curve)
    assert_allclose(restored.data_matrix, X.data_matrix, rtol=2e-4)


def test_the_normalised_lqd_is_divided_by_the_signed_entropy_in_any_units(domain):
    beta, lqd = stats.beta(3, 5), LQDTransformer(alpha=0, normalize=True)
    curve = lqd.fit_transform(domain.densities(beta.pdf(domain.unit))).data_matrix.ravel()
    expected = -beta.logpdf(beta.ppf(T[1:-1])) / beta.entropy()
    assert_allclose(curve[1:-1], expected, atol=2e-3)


def test_the_normalised_lqd_of_a_uniform_density_is_zero(domain):
    curves = LQDTransformer(normalize=True).fit_transform(domain.densities(np.ones(1001)))
    assert_allclose(curves.data_matrix, 0, atol=1e-6)


def test_shifting_a_density_leaves_its_unmixed_lqd_unchanged():
    curves = LQDTransformer(alpha=1e-10).fit_transform(stats.norm.pdf(T, [[0.35], [0.6]], 0.04))
    assert_allclose(*curves.data_matrix[:, 1:-1], atol=1e-5)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_round_trip_at_the_default_alpha_is_accurate(shape, domain):
    assert round_trip_errors(domain.densities(SHAPES[shape](domain.unit))).max() < 0.005


def test_the_round_trip_is_accurate_on_the_papers_densities():
    for X in (
        make_beta_pareto(n_outliers=50, shift_share=0.7, random_state=0)[0],
        make_sinusoids(random_state=0)[0],
        make_mixture_pairs(random_state=0)[1],
    ):
        assert round_trip_errors(X).max() < 0.005


def test_the_inverse_says_that_a_tiny_alpha_loses_the_position():
    with pytest.warns(DensityWarning, match="alpha=1e-10.*does not hold the position"):
        errors = round_trip_errors(as_densities(stats.norm.pdf(T, 0.3, 0.04)), alpha=1e-10)
    assert errors > 0.5


def test_a_tiny_alpha_is_enough_for_a_density_that_fills_its_domain():
    assert round_trip_errors(as_densities(stats.beta.pdf(T, 2, 2)), alpha=1e-10) < 0.005


def test_spikes_too_narrow_for_the_levels_are_reported_and_more_levels_help():
    X = as_densities(stats.norm.pdf(T, [[0.2], [0.33], [0.8]], 0.002).sum(axis=0))
    with pytest.warns(DensityWarning, match="raise n_points"):
        round_trip_errors(X, refine=False)
    assert round_trip_errors(X, n_points=20_001) < 0.005
    assert round_trip_errors(X) < 0.005


def test_only_the_default_levels_are_refined_and_only_where_needed():
    narrow, wide = as_densities(stats.norm.pdf(T, 0.3, [[0.002], [0.08]]))
    assert LQDTransformer().fit(narrow).n_points_ > 1001
    assert LQDTransformer().fit(wide).n_points_ == 1001
    assert LQDTransformer(n_points=501).fit(narrow).n_points_ == 501


def test_a_spike_on_one_point_comes_back_in_its_place():
    values = stats.norm.pdf(T[::2], 0.6, 0.1)
    values[100] = 400
    assert round_trip_errors(as_densities(values), n_points=2001) < 0.005


def test_any_smooth_curve_inverts_to_a_density(domain):
    lqd = LQDTransformer().fit(domain.densities(np.ones(1001)))
    X = lqd.inverse_transform(np.sin(np.outer([1, 5, 9], T)) + np.log(domain.width))
    assert X.data_matrix.min() >= 0
    assert_allclose(np.trapezoid(X.data_matrix[..., 0], domain.x), 1)


def test_the_normalised_lqd_has_no_inverse():
    with pytest.raises(ValueError, match="normalize=False"):
        round_trip_errors(as_densities([1, 2, 1]), normalize=True)
