"""The compiled running fits against NumPy's polynomial fit."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skfda_density._numerics import local_lines


@pytest.mark.parametrize("sloped", [False, True])
def test_each_fit_is_weighted_least_squares_without_its_own_time(sloped):
    rng = np.random.default_rng(0)
    times, values = np.sort(rng.uniform(0, 50, 60)), rng.normal(size=(60, 2))
    weights = rng.random((60, 2)) * (rng.random((60, 2)) > 0.2)
    values[weights == 0] = np.nan
    at, counts = np.r_[times, 25.05, 51], np.array([11, 100])
    fits, _ = local_lines(times, values, weights, counts, at, sloped)
    for column, count in enumerate(counts):
        known = np.flatnonzero(weights[:, column])
        size = min(count + 1, len(known))
        for time, fit in zip(at, fits[:, column], strict=True):
            first = np.clip(np.sum(times[known] < time) - size // 2, 0, len(known) - size)
            rows = known[first : first + size]
            gaps = times[rows] - time
            kernel = weights[rows, column] * (1 - (gaps / (1.1 * abs(gaps).max())) ** 2)
            line = np.polyfit(gaps, values[rows, column], sloped, w=np.sqrt(kernel * (gaps != 0)))
            assert_allclose(fit, line[-1], atol=1e-9)


def test_a_line_is_continued_by_one_width_of_its_window_and_gets_less_certain():
    times = np.arange(11.0)
    fits, variances = local_lines(
        times, times[:, None], np.ones((11, 1)), np.array([20]), np.array([5, 12, 1e6]), True
    )
    assert_allclose(fits[:, 0], [5, 12, 15], atol=1e-3)
    assert np.all(np.diff(variances[:, 0]) > 0)
    kernel = 1 - (np.arange(1, 6) / 5.5) ** 2
    assert variances[0, 0] == pytest.approx(np.sum(kernel**2) / kernel.sum() ** 2 / 2)
