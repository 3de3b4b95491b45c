import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm
from skfda import FDataGrid

from benchmarks._cases import TARGETS, sensor
from benchmarks._simulation import rates
from skfda_density.outliers import DensityOutlierDetector

DEGREES = np.linspace(-10, 50, 601)


def bell(center=20, width=2):
    return norm.pdf(DEGREES, center, width)


@pytest.fixture(scope="module")
def fitted():
    rng = np.random.default_rng(0)
    values = bell(rng.normal(20, 0.5, (80, 1)), rng.lognormal(np.log(2), 0.05, (80, 1)))
    return DensityOutlierDetector().fit(FDataGrid(values, DEGREES))


@pytest.mark.parametrize(
    ("values", "words", "place"),
    [
        (bell(26), "shifted up", 26),
        (bell(14), "shifted down", 14),
        (bell(width=1), "narrower", 20),
        (bell(19.5, 4), "wider", 13),
        (0.94 * bell() + 0.06 * bell(35), "a heavier upper tail", 35),
        (0.94 * bell() + 0.06 * bell(3), "a heavier lower tail", 3),
        (bell(18.4, 1.1) + 1.2 * bell(21.6, 1.1), "another shape", 22),
    ],
)
def test_the_reason_says_what_departs_and_where(fitted, values, words, place):
    row = fitted.explain(values).iloc[0]
    assert words in row["reason"]
    assert row["surplus_from"] < place < row["surplus_to"] < row["surplus_from"] + 10
    stated = re.search(r"extra mass from (.*) to (.*)", row["reason"]).groups()
    assert_allclose(np.array(stated, float), [row["surplus_from"], row["surplus_to"]], atol=0.06)


def test_the_threshold_only_rescales_the_scores():
    X, _ = sensor("skewed", "mixed", random_state=np.random.default_rng(0))
    low, high = (DensityOutlierDetector(threshold=t).fit(X).score_samples(X) for t in (2, 4))
    assert_allclose(low, 2 * high)


@pytest.mark.parametrize("case", [name for name in TARGETS if ";" in name or name == "Sinusoids"])
def test_a_short_simulation_comes_close_to_the_targets(case):
    make, least, most = TARGETS[case]
    runs = (make(random_state=rng) for rng in np.random.default_rng(0).spawn(8))
    detected, false = np.mean(
        [rates(DensityOutlierDetector().fit_predict(X) == -1, y) for X, y in runs], axis=0
    )
    # The slack is about two standard errors of so few runs.
    assert not detected < least - 5
    assert false <= most + 0.5


def test_p_values_of_normal_densities_are_uniform_and_those_of_faulty_ones_small():
    normal, faulty = [], []
    for rng in np.random.default_rng(0).spawn(12):
        X, _ = sensor("skewed", "stuck", 5, n_days=205, random_state=rng)
        detector = DensityOutlierDetector().fit(X[105:])
        normal.extend(detector.p_values(X[5:105]))
        faulty.extend(detector.p_values(X[:5]))
    assert 0.02 < np.mean(np.less_equal(normal, 0.05)) < 0.07
    assert np.mean(normal) == pytest.approx(0.5, abs=0.04)
    assert min(faulty) == 1 / 101
    assert max(faulty) <= 0.05


def test_trimming_restores_the_power_that_fitted_outliers_cost():
    X, _ = sensor("bell", "stuck", 20, random_state=np.random.default_rng(0))
    detector = DensityOutlierDetector().fit(X[10:])
    assert np.median(detector.p_values(X[:10])) > 0.03
    assert detector.p_values(X[:10], trim=True).max() < 0.015
