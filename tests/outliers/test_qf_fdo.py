import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.integrate import simpson

from skfda_density.datasets import make_beta_pareto
from skfda_density.outliers import QFFDOOutlierDetector


@pytest.mark.parametrize("n_fitted", [20, 21])
def test_mo_and_vo_follow_their_equations_for_fitted_and_new_densities(n_fitted):
    betas = stats.beta(*np.random.default_rng(0).uniform(5, 20, (2, 30, 1)))
    values, levels = betas.pdf(np.linspace(0, 1, 4001)), np.linspace(0.2, 0.8, 101)
    q = betas.ppf(levels)
    spread = stats.median_abs_deviation(q[:n_fitted], scale=1 / 1.4826)
    outlyingness = (q - np.median(q[:n_fitted], axis=0)) / spread
    mo = simpson(outlyingness, x=levels) / 0.6
    vo = simpson((outlyingness - mo[:, None]) ** 2, x=levels) / 0.6
    table = QFFDOOutlierDetector().fit(values[:n_fitted]).explain(values)
    assert_allclose(table[["MO", "VO"]], np.c_[mo, vo], atol=1e-5)


def test_mo_is_fenced_on_both_sides_and_vo_above():
    X, _ = make_beta_pareto(shift_share=0.5, random_state=0)
    table = QFFDOOutlierDetector().fit(X).explain(X)
    (a, c), (b, d) = np.quantile(table[["MO", "VO"]], [0.25, 0.75], axis=0, method="hazen")
    shifted = ~table["MO"].between(a - 1.5 * (b - a), b + 1.5 * (b - a))
    assert_array_equal(table["outlier"], shifted | (table["VO"] > d + 2.5 * (d - c)))
    assert_array_equal(table["reason"].str.contains("shifted"), shifted)


def test_the_ends_at_which_all_curves_meet_give_no_nan():
    X, _ = make_beta_pareto(20, n_outliers=2, random_state=0)
    assert np.isfinite(QFFDOOutlierDetector(region=(0, 1)).fit(X).score_samples(X)).all()
