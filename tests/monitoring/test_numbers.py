"""The filter of the search for changes, and the cycles, against their definitions."""

import numpy as np
from numpy.testing import assert_allclose

from skfda_density._numerics import kalman_innovations
from skfda_density.monitoring._in_time._trait_regression import Cycles
from skfda_density.monitoring._model._evidence import NOISE_MODELS


def test_the_filter_whitens_as_the_cholesky_factor_of_the_covariance_does(rng):
    times = np.cumsum(rng.choice([1.0, 1.0, 4.0], 30))
    values, apart = rng.normal(size=(30, 2)), np.abs(times - times[:, None])
    white, logs = kalman_innovations(values, np.diff(times), NOISE_MODELS)
    for (phi, step), found, log in zip(NOISE_MODELS, white, logs, strict=True):
        walk = 1e7 + step * (np.minimum(times, times[:, None]) - times[0])
        root = np.linalg.cholesky((walk + phi**apart) / (step + 1 - phi**2))
        assert_allclose(found, np.linalg.solve(root, values)[1:], atol=1e-5)
        assert_allclose(log, np.log(np.diag(root)[1:]).sum(), atol=1e-5)


def test_a_row_has_no_part_in_the_cycle_at_its_own_time(rng):
    times, none = np.arange(42.0), np.empty((42, 0))
    y = 5 * np.sin(2 * np.pi * times / 7) + rng.normal(0, 0.3, 42)
    plain, moves = Cycles(times, y, none, (7,)), []
    for row in range(42):
        raised, both = Cycles(times, y + 0.1 * (times == row), none, (7,)), np.r_[row, row + 42.0]
        moves.append(raised.at(both) - plain.at(both))
    # At that phase of a later turn, the row has the leverage of two coefficients in 42 rows.
    assert_allclose(np.mean(moves, axis=0) / 0.1, [0, 2 / 42], atol=0.015)
    assert_allclose(plain.at(times), 5 * np.sin(2 * np.pi * times / 7), atol=0.3)
