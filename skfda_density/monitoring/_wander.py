"""How a series wanders when nothing changes: an autoregression, and the tails of its shocks."""

from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import solve_toeplitz
from scipy.ndimage import uniform_filter1d
from scipy.signal import lfilter
from scipy.special import stdtrit

from .._numerics import MAD_TO_SD, Array

#: The autoregression has up to so many lags, and needs so many rows for each.
_MOST_LAGS, _ROWS_PER_LAG = 6, 10
#: Shocks are clipped here, in standard deviations, before their variance is taken.
_CLIP = 5.0
#: Fitting steps makes the rest look less persistent than it is: by this many rows' worth for
#: each, and by chance. With these allowances, simulated wandering keeps the rate of false changes.
_BIAS, _STANDARD_ERRORS = 4.0, 1.0
#: This share of that bias is there even without any persistence.
_LEAST_BIAS = 0.25
#: The tails are told from the ratio of these two quantiles of the shocks' sizes.
_LEVELS = np.array([0.5, 0.98])
_FREEDOMS = np.array([1000, 30, 15, 8, 5, 4, 3, 2.5, 2])
_RATIOS = np.divide(*stdtrit(_FREEDOMS, (1 + _LEVELS[::-1, None]) / 2))
#: For normal shocks that ratio has this relative standard error, times the root of their number.
#: It is taken off, since chance alone would otherwise hide steps of ten standard deviations.
_RATIO_ERROR = 1.5
#: Shocks are larger in some seasons. Their size is followed over so many rows.
_SEASON = 61
#: Exponential smoothing with these weights on the past predicts any random walk under noise well.
_MEMORIES = (0.0, 0.3, 0.5, 0.65, 0.8, 0.88, 0.94)


class Wander(NamedTuple):
    """The noise of one series.

    Attributes:
        filter: Turns the series into its shocks.
        scales: The standard deviation of each row's shock; never under the overall one.
        freedom: Student's degrees of freedom for a shock.
    """

    filter: Array
    scales: Array
    freedom: float

    @classmethod
    def of(cls, residuals: Array, n_fitted: int, floor: float) -> Self:
        """Fit to what is left of a series after ``n_fitted`` terms."""
        count = len(residuals)
        lags = range(min(_MOST_LAGS, count // _ROWS_PER_LAG) + 1)
        covariances = np.array([residuals[k:] @ residuals[: count - k] for k in lags]) / count
        covariances[0] += floor**2
        fits = [solve_toeplitz(covariances[:k], covariances[1 : k + 1]) for k in lags[1:]]
        # Schwarz's criterion chooses the order.
        costs = [
            np.log(covariances[0] - a @ covariances[1 : len(a) + 1])
            + len(a) * np.log(count) / count
            for a in fits
        ]
        weights = fits[int(np.argmin(costs))].copy() if fits else np.zeros(1)
        if weights.sum() < 0:
            weights = np.zeros(1)
        total = weights.sum()
        allowance = _BIAS * n_fitted * (_LEAST_BIAS + (1 - _LEAST_BIAS) * total) / count
        allowance += _STANDARD_ERRORS * np.sqrt(max(1 - total**2, 0) / count)
        weights[0] += min(allowance, 1 - total)
        kernel = np.r_[1, -weights]
        sizes = np.abs(whiten(residuals, kernel))
        middle, far = np.maximum(np.quantile(sizes, _LEVELS), floor / MAD_TO_SD)
        squares = np.minimum(sizes, _CLIP * MAD_TO_SD * middle) ** 2
        overall = max(squares.sum() / max(count - n_fitted, 1), floor**2)
        scales = np.sqrt(np.maximum(uniform_filter1d(squares, _SEASON, mode="mirror"), overall))
        ratio = far / middle / (1 + _RATIO_ERROR / np.sqrt(count))
        return cls(kernel, scales, float(np.interp(ratio, _RATIOS, _FREEDOMS)))


def least_error(residuals: Array, kernel: Array) -> float:
    """The sum of the squared shocks, by a filter or by a random walk under noise if that is better.

    A short autoregression overlooks a slow wander under much noise, and takes it for steps.
    """
    steps = np.diff(residuals, prepend=np.median(residuals[:_MOST_LAGS]))
    shocks = [
        whiten(residuals, kernel),
        *(lfilter([1], [1, -memory], steps) for memory in _MEMORIES),
    ]
    return min(float(each @ each) for each in shocks)


def whiten(values: Array, kernel: Array) -> Array:
    """Apply a filter down the rows. Before the first row, its value holds."""
    padded = np.concatenate([np.repeat(values[:1], len(kernel) - 1, axis=0), values])
    shocks = np.zeros(values.shape)
    for lag, weight in enumerate(kernel):
        shocks += weight * padded[len(kernel) - 1 - lag :][: len(values)]
    return shocks
