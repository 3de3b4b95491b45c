"""A trait's harmonics at some periods."""

import numpy as np

from ..._numerics import Array, harmonics, robust_scale, robust_weights, usual_step
from .. import _constants as const

#: Up to so many windows a cycle may have any shape, and beyond that 3 harmonics. Convention.
_LONGEST_PROFILE = 200


class Cycles:
    """The sum of those harmonics that are significant beside a linear trend and the context.

    They are fitted by generalised least squares under AR(1), with outlying innovations weighted
    down. Of m harmonics in n rows, those with a Wald statistic above 2 log(m n) are kept.

    Attributes:
        periods: Those with such a harmonic.
    """

    def __init__(self, times: Array, y: Array, x: Array, periods: tuple[float, ...]) -> None:
        self._times, self._own = times, np.zeros(len(times))
        self._frequencies = self._coefficients = np.empty(0)
        self.periods: tuple[float, ...] = ()
        step, tried = usual_step(times), dict[float, tuple[float, float]]()
        for period in periods if len(times) > const.FEWEST and np.ptp(y) else ():
            most = period / step / 2 + 1e-3 if period <= _LONGEST_PROFILE * step else 3
            for order in range(1, int(min(most, len(times) / 6)) + 1):
                tried.setdefault(round(order / period * step, 9), (order / period, period))
        if not tried:
            return
        frequencies, owners = np.array(list(tried.values())).T
        others = np.c_[np.ones(len(times)), (times - times[0]) / np.ptp(times), x]
        waves = harmonics(times - times[0], frequencies)
        wald = _fit_ar1(np.c_[waves, others], y)[1][: waves.shape[1]].reshape(2, -1).sum(axis=0)
        if (kept := wald > 2 * np.log(len(frequencies) * len(times))).any():
            waves, self._frequencies = waves[:, np.tile(kept, 2)], frequencies[kept]
            coefficients, _, influence = _fit_ar1(np.c_[waves, others], y)
            self._coefficients = coefficients[: waves.shape[1]]
            self._own = np.sum(waves * influence[:, : waves.shape[1]], axis=1)
            self.periods = tuple(map(float, np.unique(owners[kept])))

    def at(self, times: Array) -> Array:
        """The sum at any times. At a fitted time, it is that of the fit without this row."""
        if not self.periods:
            return np.zeros(len(times))
        rows = np.searchsorted(self._times, times).clip(max=len(self._times) - 1)
        total: Array = harmonics(times - self._times[0], self._frequencies) @ self._coefficients
        return total - np.where(self._times[rows] == times, self._own[rows], 0)


def _fit_ar1(design: Array, y: Array) -> tuple[Array, Array, Array]:
    """Cochrane and Orcutt's coefficients, their Wald statistics, and each row's influence."""
    table, weights, phi = np.c_[design, y], np.ones(len(y) - 1), 0.9
    for _ in range(4):
        white = table[1:] - phi * table[:-1]
        rows = white[:, :-1] * weights[:, None]
        inverse = np.linalg.inv(rows.T @ white[:, :-1] + 1e-6 * np.eye(design.shape[1]))
        coefficients = inverse @ (rows.T @ white[:, -1])
        errors, shocks = y - design @ coefficients, white @ np.r_[-coefficients, 1]
        scale = robust_scale(shocks) + 1e-6 * np.ptp(y)
        weights = robust_weights(shocks, const.HALF_WEIGHT * scale, 4)
        both = np.r_[1, weights[:-1]] * weights * errors[:-1]
        phi = np.clip(both @ errors[1:] / (both @ errors[:-1] + 1e-300), 0, 0.99)
    wald = (coefficients / scale) ** 2 / np.diag(inverse) * (1 - design.shape[1] / len(y))
    # Leaving out a row removes two innovations: its own, and the next.
    gains, plain, left = (
        np.stack([np.r_[0 * each[:1], each], np.r_[each, 0 * each[:1]]], axis=1)
        for each in (rows @ inverse, white[:, :-1], shocks[:, None])
    )
    left = np.linalg.solve(np.eye(2) - plain @ gains.transpose(0, 2, 1), left)
    return coefficients, wald, np.sum(gains * left, axis=1)
