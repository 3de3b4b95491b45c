"""One trait, expected from a trend, its cycles and some columns of context."""

import numpy as np

from ..._numerics import Array, harmonics, robust_scale, robust_weights, usual_step
from .. import _constants as const
from .._model._calibration import running_scale
from .._model._regression import Regression

#: The weight of the whole record is tiny, since far rows have great leverage on a local trend.
_PRIOR = 1e-4
#: The memories without a context and with one. The longest is taken whose error is at most that
#: multiple of the least, since leaving one row out favours short ones under autocorrelation. Tuned.
_TIME_MEMORIES, _CONTEXT_MEMORIES = ((80, 20, 3), 1.2), ((80, 12, 5), 1.35)
#: Up to so many windows a cycle may have any shape, and beyond that 3 harmonics. Convention.
_LONGEST_PROFILE = 200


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
        scales = errors * running_scale((table[:, 0] - fit.expected[:, 0]) / errors, known)
        result: Array = unit[0] * np.c_[fit.expected, scales, fit.coefficients[:, 2:] / unit[2:]]
        result[:, 0] += mean[0] + cycles
        return result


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
