import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from skfda import FDataBasis, FDataGrid
from skfda.misc.operators import LinearDifferentialOperator, gram_matrix
from skfda.ml.regression import LinearRegression
from skfda.preprocessing.dim_reduction import FPCA

from skfda_density.densities import as_densities, estimate_densities, from_histograms
from skfda_density.geometry import wasserstein_distance
from skfda_density.transforms import BayesSplineTransformer, ZeroIntegralSplineBasis

KNOTS = [20, 22, 31, 50, 80]
AGES = np.linspace(20, 80, 6001)


def smoothed(X, **options):
    splines = BayesSplineTransformer(**options)
    return splines.inverse_transform(splines.fit_transform(X))


@pytest.mark.parametrize("order", [3, 4])
def test_integrals_products_and_slopes_of_the_basis_match_a_fine_grid(order):
    basis = ZeroIntegralSplineBasis(knots=KNOTS, order=order)
    values, slopes = basis(AGES)[..., 0], basis.derivative()(AGES)[..., 0]
    assert np.linalg.matrix_rank(values) == basis.n_basis == len(KNOTS) + order - 3
    assert_allclose(np.trapezoid(values, AGES), 0, atol=1e-4)
    assert_allclose(slopes, np.gradient(values, AGES, axis=1, edge_order=2), atol=5e-3)
    penalty = gram_matrix(LinearDifferentialOperator(1), basis)
    for matrix, curves in (basis.gram_matrix(), values), (penalty, slopes):
        assert_allclose(matrix, np.trapezoid(curves[:, None] * curves, AGES), rtol=1e-3, atol=1e-5)


def test_a_basis_without_a_domain_takes_that_of_the_curves():
    line = FDataGrid(AGES[::100] - 50, AGES[::100])
    expanded = line.to_basis(ZeroIntegralSplineBasis(n_basis=5))
    assert expanded.basis == ZeroIntegralSplineBasis(knots=[20, 40, 60, 80])
    assert expanded.basis != ZeroIntegralSplineBasis(knots=[20, 41, 60, 80])
    assert_allclose(expanded([20, 33]).ravel(), [-30, -17])


def test_the_spline_maximises_the_stated_likelihood():
    edges, counts, weight = np.array([0, 0.1, 0.2, 0.5, 0.6, 1]), np.array([0, 7, 20, 0, 3]), 1e-4
    basis, x = ZeroIntegralSplineBasis(knots=[0, 0.4, 1]), (np.arange(2000) + 0.5) / 2000
    values, bends = basis(x)[..., 0], basis.derivative(order=2)(x)[..., 0]

    def loss(c):
        masses = np.histogram(x, edges, weights=np.exp(c @ values))[0]
        return weight / 2 * np.mean((c @ bends) ** 2) - counts / 30 @ np.log(masses / masses.sum())

    splines = BayesSplineTransformer(knots=basis.knots, smoothing_parameter=weight)
    found = splines.fit_transform(from_histograms(counts, edges)).coefficients[0]
    assert_allclose(found, optimize.minimize(loss, np.zeros(4)).x, atol=2e-3)


def test_normal_densities_have_parabolas_on_which_scikit_fda_works():
    means, ages = np.linspace(45, 55, 9), AGES[::50]
    X, splines = (
        as_densities(stats.norm.pdf(ages, means[:, None], 9), ages),
        BayesSplineTransformer(knots=5),
    )
    clr, line = splines.fit_transform(X), ZeroIntegralSplineBasis(knots=[20, 80], order=2)
    assert_allclose(clr.derivative()([30, 70])[..., 0], (means[:, None] - [30, 70]) / 81, atol=1e-4)
    fpca = FPCA(1).fit(clr)
    assert_allclose(fpca.explained_variance_, means.var(ddof=1) / 81**2 * 60**3 / 12, rtol=1e-4)
    rebuilt = splines.inverse_transform(fpca.inverse_transform(fpca.transform(clr)))
    assert_allclose(rebuilt.data_matrix, X.data_matrix, atol=1e-6)
    assert_allclose(
        LinearRegression(coef_basis=[line]).fit(clr, means).predict(clr), means, rtol=1e-5
    )


@pytest.mark.parametrize("bins", [np.linspace(0, 1, 21), 20], ids=["common edges", "own edges"])
def test_the_splines_of_histograms_are_closer_to_the_truth_than_the_steps(bins):
    law, x = stats.beta(np.arange(2, 8)[:, None], 4), np.linspace(0, 1, 1001)
    readings = law.rvs((6, 200), random_state=0)
    steps = from_histograms(*zip(*(np.histogram(row, bins) for row in readings), strict=True))
    errors = [
        np.abs(X(x, extrapolation="zeros")[..., 0] - law.pdf(x)).mean()
        for X in (smoothed(steps), steps)
    ]
    assert errors[0] < 0.7 * errors[1]


@pytest.mark.parametrize("counts", [[0, 0, 9, 0, 0], [9, 0, 0, 0, 0], [4, 0, 0, 0, 4], [2] * 5])
def test_a_degenerate_histogram_gives_a_density_near_it(counts):
    X = from_histograms(counts, np.arange(6))
    result = smoothed(X)
    assert_allclose(np.trapezoid(result.data_matrix.ravel(), result.grid_points[0]), 1)
    assert wasserstein_distance(result, X) < 0.6


def test_units_and_other_rows_do_not_change_a_spline():
    counts, edges = [[3, 9, 20, 6, 0], [1, 4, 15, 17, 2]], np.array([0, 1, 3, 4, 6, 10])
    splines = BayesSplineTransformer().fit(X := from_histograms(counts, edges))
    together = splines.transform(X)
    assert_allclose(splines.transform(X[1]).coefficients, together.coefficients[1:], atol=1e-7)
    moved = BayesSplineTransformer().fit_transform(from_histograms(counts, 1950 + edges / 1000))
    assert_allclose(moved(1950 + edges[1:-1] / 1000), together(edges[1:-1]), atol=1e-4)


@pytest.mark.parametrize("door", [as_densities, lambda B: as_densities(list(B), shift=True)])
def test_a_clr_is_not_taken_for_a_density(door):
    with pytest.raises(ValueError, match="inverse_transform"):
        door(FDataBasis(ZeroIntegralSplineBasis(knots=KNOTS), np.ones((2, 6))))


@pytest.mark.parametrize(
    ("knots", "message"),
    [
        (1, "at least 2"),
        ([0, 0.5], "from 0 to 1"),
        ([0, 0.6, 0.4, 1], "increasing"),
        ([], "number"),
    ],
)
def test_bad_knots_are_named(knots, message):
    with pytest.raises(ValueError, match=message):
        BayesSplineTransformer(knots=knots).fit([[1, 2, 3]])


def test_the_inverse_refuses_what_is_no_curve_on_its_domain():
    splines = BayesSplineTransformer(smoothing_parameter=1).fit([[1, 2, 3]])
    with pytest.raises(ValueError, match="Expected clr curves"):
        splines.inverse_transform(np.zeros((1, 21)))
    with pytest.raises(ValueError, match="fitted domain"):
        splines.inverse_transform(ZeroIntegralSplineBasis(knots=KNOTS).to_basis())


def test_empty_tails_do_not_rule_the_principal_components():
    rng = np.random.default_rng(0)
    means = rng.uniform(-1, 1, 40)
    X = estimate_densities(rng.normal(means[:, None], 1, (40, 200)), domain_range=(-8, 8))
    scores = FPCA(n_components=1).fit_transform(BayesSplineTransformer().fit_transform(X))
    assert abs(np.corrcoef(scores[:, 0], means)[0, 1]) > 0.9
