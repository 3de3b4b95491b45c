"""One trait, expected from a trend, its cycles and some columns of context."""

import numpy as np
from scipy.special import ndtri

from ..._numerics import Array, robust_scale, running_quantile, usual_step
from .. import _constants as const
from .._model._regression import Regression
from ._cycles import Cycles

#: The weight of the whole record is tiny, since far rows have great leverage on a local trend.
_PRIOR = 1e-4
#: The memories without a context and with one. The longest is taken whose error is at most that
#: multiple of the least, since leaving one row out favours short ones under autocorrelation. Tuned.
_TIME_MEMORIES, _CONTEXT_MEMORIES = ((80, 20, 3), 1.2), ((80, 12, 5), 1.35)


def deviation(values: Array, *, centered: bool = True) -> float:
    """A standard deviation from the mean size of the known values, with outliers clipped."""
    if not len(known := values[~np.isnan(values)]):
        return np.nan
    sizes = np.abs(known if centered else known - np.median(known))
    clipped = np.minimum(sizes, const.OUTLYING * robust_scale(sizes))
    return float(clipped.mean() * np.sqrt(np.pi / 2))


class TraitRegression:
    """The local regression of ``y`` less its cycles, on the time and on ``x``.

    Its memory is the longest whose leave-one-out error is near the least.

    Args:
        times: Increasing.
        y: The trait, with NaN where it is not to be learnt from.
        x: The context, with NaN likewise.
        periods: Those of the cycles to try.
        floor: The least standard deviation.

    Attributes:
        x: As given.
        cycles: The cycles.
        residuals: A row per time, with NaN where there is none.
        adjusted: The trait less its cycles, and less the context times its median slopes.
    """

    def __init__(
        self, times: Array, y: Array, x: Array, periods: tuple[float, ...], floor: float
    ) -> None:
        known = ~np.isnan(y + x.sum(axis=1))
        self._times, self._x, self._y = times[known], x[known], y[known]
        self.cycles = Cycles(self._times, self._y, self._x, periods)
        self.x, self.residuals = x, np.full(len(y), np.nan)
        self.adjusted = np.where(known, y - self.cycles.at(times), np.nan)
        self._fitted, self._step = np.empty((0, 0)), usual_step(times)
        self._floor, self._span = floor, (times[0], times[-1])
        if known.sum() < const.FEWEST + x.shape[1]:
            return
        memories, margin = _CONTEXT_MEMORIES if x.shape[1] else _TIME_MEMORIES
        fits = [self._fit(self._times, self._y, self._x, each) for each in memories]
        errors = np.array([deviation(self._y - fit[:, 0]) for fit in fits])
        chosen = np.argmax(errors <= margin * errors.min() + 1e-9)
        self._memory, self._fitted = memories[chosen], fits[chosen]
        self.residuals[known] = self._y - self._fitted[:, 0]
        self.adjusted -= x @ np.median(self._fitted[:, 2:], axis=0)

    def at(self, times: Array, x: Array) -> tuple[Array, Array]:
        """Expectations and their standard errors. None draws on the fitted row of its time."""
        if not len(fit := self._fitted):
            return np.nan * times, np.nan * times
        rows = np.searchsorted(self._times, times).clip(max=len(fit) - 1)
        new = self._times[rows] != times
        # At a fitted time, the context that is given may differ from the fitted one.
        centers = fit[rows, 0] + np.sum(fit[rows, 2:] * (x - self._x[rows]), axis=1)
        scales = fit[rows, 1]
        if new.any():
            added = np.c_[times, np.nan * times, x][new]
            table = np.r_[np.c_[self._times, self._y, self._x], added]
            order = np.argsort(table[:, 0], kind="stable")
            fit = self._fit(table[order, 0], table[order, 1], table[order, 2:], self._memory)
            centers[new], scales[new] = fit[np.argsort(order)[len(self._times) :], :2].T
        # Beyond the history the level goes on as a random walk, which doubles the variance within
        # one memory.
        beyond = np.abs(times - np.clip(times, *self._span)) / self._step
        return centers, scales * np.sqrt(1 + beyond / self._memory)

    def _fit(self, times: Array, y: Array, x: Array, memory: float) -> Array:
        """A row per time: the expectation, its standard error, and the slopes on ``x``."""
        if not np.ptp(self._y):
            return np.column_stack([0 * times + self._y[0], 0 * times, 0 * x])
        known, cycles = ~np.isnan(y), self.cycles.at(times)
        # With a context, only the shortest memory has a linear trend.
        sloped = not x.shape[1] or memory == min(_CONTEXT_MEMORIES[0])
        table = np.c_[y - cycles, times * sloped, x]
        mean, unit = table[known].mean(axis=0), table[known].std(axis=0) + 1e-12
        table = (table - mean) / unit
        clock = (times - self._times[0]) / self._step * const.MEMORY / memory
        least = const.HALF_WEIGHT * self._floor / unit[0]
        fit = Regression(
            table[:, :1], table[:, None, 1:], known, times=clock, prior=_PRIOR, least=least
        ).fit()
        # The local error rests on few rows, so the scale is its root times a running quantile.
        errors = np.sqrt(fit.errors[:, 0])
        sizes = np.abs(table[:, 0] - fit.expected[:, 0]) / errors
        scales = errors * running_quantile(sizes, const.SCALE_LEVEL)
        scales /= ndtri((1 + const.SCALE_LEVEL) / 2)
        result: Array = unit[0] * np.c_[fit.expected, scales, fit.coefficients[:, 2:] / unit[2:]]
        result[:, 0] += mean[0] + cycles
        return result
