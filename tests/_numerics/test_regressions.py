import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import PchipInterpolator
from scipy.optimize import minimize
from scipy.stats import norm, truncexpon
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import Ridge
from sklearn.metrics.pairwise import rbf_kernel

from skfda_density._numerics import (
    KernelSmoother,
    least_squares,
    robust_regression,
    smooth_densities,
    trapezoid_weights,
)

RNG = np.random.default_rng(0)
POINTS, WEIGHTS = RNG.normal(size=(80, 2)), RNG.uniform(0.5, 2, 80)
LINE, NOISE = 1 + POINTS @ [2, -3], RNG.standard_t(2, 80)
DESIGN = np.c_[np.ones(80), POINTS]


def test_least_squares_is_scikit_learns_ridge_for_each_of_a_stack():
    designs, weights = np.array([POINTS, POINTS**2]), np.array([WEIGHTS, WEIGHTS[::-1]])
    found = least_squares(designs, LINE[:, None], weights, 3.0)
    for own, design, each in zip(found, designs, weights, strict=True):
        assert_allclose(own[:, 0], Ridge(3, fit_intercept=False).fit(design, LINE, each).coef_)


def test_collinear_and_empty_columns_leave_the_fit_as_it_is():
    design = np.c_[DESIGN, 1e6 * POINTS[:, 0], np.zeros(80)]
    assert_allclose(design @ least_squares(design, LINE), LINE, atol=1e-8)


@pytest.mark.parametrize(
    ("power", "loss"),
    [(1, lambda size: size - np.log1p(size)), (2, lambda size: np.log1p(size**2))],
)
def test_the_robust_fit_minimises_its_loss_at_the_same_scale(power, loss):
    found = robust_regression(DESIGN, LINE + NOISE, WEIGHTS, 0, 1.5, power)
    half = 1.5 * np.quantile(np.abs(LINE + NOISE - DESIGN @ found), 0.75, method="lower") / 1.15
    best = minimize(lambda b: WEIGHTS @ loss(np.abs(LINE + NOISE - DESIGN @ b) / half), [0, 0, 0])
    assert_allclose(found, best.x, atol=5e-3)


def test_left_out_residuals_are_those_of_refits():
    smoother = KernelSmoother(rbf_kernel, POINTS, POINTS, WEIGHTS)
    (left_out,) = smoother.left_out(NOISE[:, None], np.array([0.3]))
    for row in 0, 41:
        rest = np.arange(80) != row
        ridge = KernelRidge(alpha=0.3, kernel="rbf").fit(POINTS[rest], NOISE[rest], WEIGHTS[rest])
        expected = NOISE[row] - ridge.predict(POINTS[[row]])
        assert left_out[row] == pytest.approx(expected)


def test_smooth_densities_are_the_cell_masses_of_scipys_monotone_cubic():
    levels, grid = np.linspace(0, 1, 30), np.linspace(0, 1, 60) ** 2
    # Even first and last steps make the slopes at the ends the same under both rules.
    knots = np.r_[0, 0.01, 0.02, np.sort(RNG.uniform(0.03, 0.97, 24)), 0.98, 0.99, 1]
    edges = np.r_[0, (grid[1:] + grid[:-1]) / 2, 1]
    masses = smooth_densities(knots[None], levels, grid)[0] * trapezoid_weights(grid)
    assert_allclose(masses, np.diff(PchipInterpolator(knots, levels)(edges)), atol=1e-9)


def test_ties_and_quantiles_off_the_grid_still_give_densities():
    levels, grid = np.linspace(0.01, 0.99, 99), np.linspace(0, 10, 11)
    curves = np.array([np.full(99, 4.0), np.zeros(99), norm.ppf(levels, 50)])
    spikes = np.eye(11)[[4, 0, 10]] * [[1], [2], [2]]
    assert_allclose(smooth_densities(curves, levels, grid), spikes, atol=1e-11)


@pytest.mark.parametrize("rate", [1e-9, 1, 2])
def test_flat_and_exponential_tails_reach_the_ends(rate):
    levels, grid = (np.arange(500) + 0.5) / 500, np.linspace(0, 6, 601)
    law = truncexpon(6 * rate, scale=1 / rate)
    found = smooth_densities(np.array([law.ppf(levels), 6 - law.isf(levels)]), levels, grid)
    assert_allclose(np.log([found[0], found[1, ::-1]]), [law.logpdf(grid)] * 2, 0.1, 0.1)


def test_a_tail_holds_its_mass_and_stops_at_a_bound():
    levels, grid = np.linspace(0.1, 0.9, 81), np.linspace(-8, 8, 1601)
    (found,) = smooth_densities(norm.ppf(levels)[None], levels, grid, (-3.005, np.inf))
    assert (found[grid < -3.001] < 1e-12).all()
    assert (found[grid > -3.001] > 1e-9).all()
    tails = [found[sign * grid > norm.ppf(0.9)].sum() * 0.01 for sign in (-1, 1)]
    assert_allclose(tails, 0.1, atol=0.001)
