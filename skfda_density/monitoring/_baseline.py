"""What time alone says of some series: cycles, a moving level, and how far they stray from it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._numerics import Array, Indices, local_lines, usual_step
from ._cycles import Cycle, Cycles
from ._robust import (
    BULK,
    CLIP,
    clipped_size,
    column_quantiles,
    lag_correlations,
    running_medians,
    spread_of,
)

#: The windows of the moving level, in rows, from which each series takes the longest that does
#: nearly as well as any. A week of faults is a small part even in the shortest.
_WINDOWS, _NEARLY = (181, 61, 31), 1.06
#: A row this many standard deviations off has no weight in the level: Tukey's usual limit.
_REJECTED = 4.685
#: The scale follows so many rows, about two months of days, and keeps this share of the overall.
_SCALE_WINDOW, _OVERALL = 61, 0.3
#: Errors that differ by under this share of the floor tie, and the longer window is taken.
_TIE = 1e-3
#: The mean of a standard normal variable's absolute value, clipped.
_MEAN_SIZE = 0.797
#: The scale of one phase of a cycle is pulled to that of all phases as by so many rows.
_PRIOR_ROWS = 8.0
#: Residuals about a moving level correlate no more than this, unless that level is exact.
_MOST_MEMORY = 0.9


class Forecast(NamedTuple):
    """A row per time and a column per series: the expectation, and the deviation on each side."""

    center: Array
    below: Array
    above: Array


def standardize(values: Array, forecast: Forecast, noise: Array | float = 0.0) -> Array:
    """Signed z-scores, with ``noise`` as a further variance."""
    gaps = values - forecast.center
    deviations = np.where(gaps > 0, forecast.above, forecast.below)
    z_scores: Array = gaps / np.sqrt(deviations**2 + noise)
    return z_scores


class Baseline:
    """Fits each column of a table in time. No expectation draws on a row of its own time.

    Args:
        times: Increasing.
        values: A column per series, with NaN for rows that are missing or not to be trusted.
        floors: The least standard deviation of each series.
        periods: Those of the cycles to try.
        breaks: The times at which new regimes start. Levels and scales do not reach across.

    Attributes:
        cycles: The cycles that were found.
        explained: For each series, its error over that of a constant.
    """

    def __init__(
        self, times: Array, values: Array, floors: Array, periods: tuple[float, ...], breaks: Array
    ) -> None:
        self._times, self._floors, self._breaks = times, floors, breaks
        self._step, self._regimes = usual_step(times), np.searchsorted(breaks, times, "right")
        self._parts = np.split(np.arange(len(times)), np.flatnonzero(np.diff(self._regimes)) + 1)
        self.cycles = Cycles(periods, self._step, times, values, floors)
        self._values = plain = values - self.cycles.at(times)
        medians = np.vstack([running_medians(plain[rows], _WINDOWS[-1]) for rows in self._parts])
        self._reweigh(plain - medians, spread_of(plain - medians, floors, BULK))
        residuals = self._choose_windows()
        self._reweigh(residuals, self._fit_scales(residuals))
        levels, leverages = self._level(times)
        residuals = (plain - levels) / np.sqrt(1 + leverages)
        self._fit_sides(residuals / self._fit_scales(residuals))
        self._fit_drift(levels)
        self._memory = lag_correlations((plain - levels) / self._overall).clip(0, _MOST_MEMORY)
        constant = values - column_quantiles(values)
        scale = spread_of(constant, floors)
        self.explained = clipped_size(plain - levels, scale) / np.maximum(
            clipped_size(constant, scale), 1e-300
        )

    @cached_property
    def fitted(self) -> Forecast:
        """The expectations at the fitted times."""
        return self.at(self._times)

    def at(self, times: Array) -> Forecast:
        """The expectations. Far from the rows that they rest on, the deviations grow."""
        levels, leverages = self._level(times)
        gaps = self._gaps(times)
        # Rows that remember each other fix a line less well. Next to them, that evens out.
        repeats = 2 * self._memory / (1 - self._memory) * (1 - self._memory**gaps)
        scale = self._scale(times) * np.sqrt(1 + leverages * (1 + repeats))
        drift = np.column_stack(
            [np.interp(own, self._lags, d) for own, d in zip(gaps.T, self._drifts.T, strict=True)]
        )
        below, above = (
            np.maximum(np.hypot(side * scale, drift), self._floors) for side in self._sides
        )
        return Forecast(levels + self.cycles.at(times), below, above)

    def _reweigh(self, residuals: Array, scales: Array) -> None:
        shares = np.nan_to_num(residuals / (_REJECTED * scales), nan=1.0)
        self._weights = np.maximum(1 - shares**2, 0) ** 2

    def _smooth(
        self, values: Array, weights: Array, counts: Indices, at: Array, *, sloped: bool
    ) -> tuple[Array, Array]:
        result = np.full((2, len(at), values.shape[1]), np.nan)
        regimes = np.searchsorted(self._breaks, at, "right")
        order = np.argsort(regimes, kind="stable")
        asked = np.split(order, np.searchsorted(regimes[order], np.arange(len(self._breaks)) + 1))
        for rows in self._parts:
            here = asked[self._regimes[rows[0]]]
            known = self._times[rows], values[rows], weights[rows]
            result[:, here] = local_lines(*known, counts, at[here], sloped)
        return result[0], result[1]

    def _level(self, times: Array) -> tuple[Array, Array]:
        fits, leverages = self._smooth(
            self._values, self._weights, self._counts, times, sloped=True
        )
        flat = self._constants[np.searchsorted(self._breaks, times, "right")]
        return np.where(self._counts > 0, fits, flat), np.where(self._counts > 0, leverages, 0)

    def _choose_windows(self) -> Array:
        """Returns the residuals. A window of 0 stands for a level that does not move."""
        self._constants = np.array(
            [
                column_quantiles(self._values[self._regimes == k])
                for k in range(len(self._breaks) + 1)
            ]
        )
        options = np.array([0, *_WINDOWS])
        residuals = []
        for count in options:
            self._counts = np.full(self._values.shape[1], count)
            residuals.append(self._values - self._level(self._times)[0])
        scale = spread_of(residuals[-1], self._floors)
        errors = np.array([clipped_size(each, scale) for each in residuals])
        chosen = (errors <= _NEARLY * errors.min(axis=0) + _TIE * self._floors).argmax(axis=0)
        self._counts = options[chosen]
        best: Array = np.take_along_axis(np.array(residuals), chosen[None, None], axis=0)[0]
        return best

    def _fit_scales(self, residuals: Array) -> Array:
        """Returns the scale of each row."""
        self._overall = spread_of(residuals, self._floors / 10)
        self._known = 1.0 * ~np.isnan(residuals)
        self._sizes = np.nan_to_num(
            np.minimum(np.abs(residuals) / self._overall, CLIP) / _MEAN_SIZE
        )
        self._phases: list[tuple[Cycle, Array]] = []
        scales = self._scale(self._times)
        for cycle, used in self.cycles.found:
            if cycle.n_slots:
                excess = np.minimum(np.abs(residuals) / scales, 2 * CLIP) / _MEAN_SIZE - 1
                phases = Cycle(cycle.period, self._step, self._times, excess, self._known)
                self._phases.append((phases, used))
                scales = self._scale(self._times)
        return scales

    def _fit_sides(self, standardized: Array) -> None:
        sides = (np.where(sign * standardized > 0, standardized, np.nan) for sign in (-1, 1))
        self._sides = [spread_of(side, 1.0, BULK) for side in sides]

    def _scale(self, times: Array) -> Array:
        counts = np.full(len(self._floors), _SCALE_WINDOW)
        local = np.nan_to_num(
            self._smooth(self._sizes, self._known, counts, times, sloped=False)[0], nan=1.0
        )
        scale: Array = self._overall * (_OVERALL + (1 - _OVERALL) * local)
        for cycle, used in self._phases:
            scale = scale * (1 + used * cycle.at(times, _PRIOR_ROWS))
        return np.maximum(scale, self._floors)

    def _fit_drift(self, levels: Array) -> None:
        """How far the level has moved over each number of rows, beyond its steady trend.

        A line is continued for half a window. From there on, the trend counts as a move too.
        """
        longest = max(self._parts, key=len)
        lags = 2 ** np.arange(max(int(np.log2(len(longest))), 1))
        moves = [levels[longest[lag:]] - levels[longest[:-lag]] for lag in lags]
        drifts = [
            spread_of(move - column_quantiles(move) * (lag <= self._counts / 2), 0.0, BULK)
            for lag, move in zip(lags, moves, strict=True)
        ]
        self._lags = np.append(0, lags)
        self._drifts = np.maximum.accumulate([np.zeros(levels.shape[1]), *drifts])

    def _gaps(self, times: Array) -> Array:
        """The steps between each time and the nearest row that a moving level rests on."""
        result = np.zeros((len(times), len(self._floors)))
        for column in np.flatnonzero(self._counts):
            if len(known := self._times[self._weights[:, column] > 0]):
                after = np.searchsorted(known, times)
                beside = known[np.clip([after - 1, after], 0, len(known) - 1)]
                gaps = np.abs(beside - times).min(axis=0)
                # Between two stretches of history the level is bridged, and little is lost.
                gaps = np.where((after > 0) & (after < len(known)), gaps / 2, gaps)
                result[:, column] = np.maximum(gaps / self._step - 1, 0)
        return result
