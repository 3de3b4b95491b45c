import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks._cases import TARGETS, sensor
from benchmarks._simulation import rates
from skfda_density.outliers import DensityOutlierDetector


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
