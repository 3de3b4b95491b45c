"""The step scan and the alarm threshold against their definitions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz

from skfda_density.monitoring._alarm import threshold_for
from skfda_density.monitoring._steps import Search, Term
from skfda_density.monitoring._wander import Wander


@pytest.mark.parametrize("is_bend", [False, True])
def test_the_scan_is_generalised_least_squares_at_every_row(rng, is_bend):
    rows, kernel = np.arange(60.0), np.array([1, -0.5, -0.2])
    values = rng.normal(size=60).cumsum()
    search = Search(rows, values, 1e-6, bends=False)
    squares, sizes = search._scan(
        [Term(45, False)], Wander(kernel, np.full(60, 2.0), 1000), is_bend=is_bend
    )
    # Before the first row, its value holds.
    whitener = np.tril(toeplitz(np.pad(kernel, (0, 57))))
    whitener[:2, 0] = kernel.sum(), kernel[1:].sum()
    for row in range(4, 42):
        term = np.clip(rows - row + 1, 0, None if is_bend else 1)
        design = whitener @ np.column_stack([np.ones(60), rows, rows >= 45, term])
        size = np.linalg.lstsq(design, whitener @ values)[0][-1]
        variance = 2.0**2 * np.linalg.inv(design.T @ design)[-1, -1]
        assert_allclose([sizes[row], squares[row]], [size, size**2 / variance], rtol=1e-6)


@pytest.mark.parametrize("rate", [0.001, 0.01, 0.05])
@pytest.mark.parametrize("n_faults", [0, 500])
def test_the_threshold_of_exact_p_values_is_the_rate_however_many_faults(rate, n_faults):
    surprises = np.r_[-np.log((np.arange(5000) + 0.5) / 5000), np.full(n_faults, 12.0)]
    assert threshold_for(surprises, rate) == pytest.approx(-np.log(rate), rel=0.03)
