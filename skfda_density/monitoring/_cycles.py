"""Patterns that repeat: by time of day, by weekday, by year, or with any other period."""

from typing import Any

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.sparse import csr_array

from .._numerics import Array
from ._robust import clipped_size, column_quantiles, running_medians, spread_of

#: Up to a week of hours, each place in a cycle gets a value of its own, so edges stay sharp.
_MOST_SLOTS = 200
#: A longer cycle is a sum of so many waves, enough for seasons that are not symmetric.
_N_WAVES = 3
#: A cycle is kept if it leaves at most this share of the error. Chance gains stay under 3%,
#: and in a short series under so many rows' worth more.
_GAIN, _CHANCE = 0.96, 4
#: Cycles are measured against a running median over at least so many rows.
_LEAST_SPAN = 21
#: A period counts as a whole number of steps within this share of it, and a quarter step at most.
_WHOLE, _MOST_OFF = 0.01, 0.25
#: Errors are scaled by this quantile of theirs, which takes in a weekend's two days of seven.
_WEEKEND = 0.8
_ROUNDS = 4


class Cycle:
    """The mean of each series at each phase of one period. A row's own value never counts."""

    def __init__(
        self, period: float, step: float, times: Array, residuals: Array, weights: Array
    ) -> None:
        self.period, self._times = period, times
        slots = period / step
        whole = slots <= _MOST_SLOTS and abs(slots - round(slots)) < min(_WHOLE * slots, _MOST_OFF)
        self.n_slots = round(slots) if whole else 0
        self._weights, self._products = weights, weights * np.nan_to_num(residuals)
        basis = self._basis(times)
        if self.n_slots:
            self._totals, self._sums = basis.T @ weights, basis.T @ self._products
        else:
            grams = np.array([(basis.T * own) @ basis for own in weights.T]) + np.eye(2 * _N_WAVES)
            self._sums = np.linalg.solve(grams, (self._products.T @ basis)[..., None])[..., 0].T

    def at(self, times: Array, prior: float = 0.0) -> Array:
        """A row per time and a column per series, shrunk as by ``prior`` more rows of 0."""
        basis = self._basis(times)
        values: Array = basis @ self._sums
        if not self.n_slots:
            return values
        rows = np.minimum(np.searchsorted(self._times, times), len(self._times) - 1)
        own = (self._times[rows] == times)[:, None]
        totals = basis @ self._totals - own * self._weights[rows]
        means: Array = (values - own * self._products[rows]) / (totals + prior + 1e-6)
        return means

    def _basis(self, times: Array) -> Any:
        phases = (times - self._times[0]) / self.period
        if self.n_slots:
            slots = np.rint(phases * self.n_slots).astype(int) % self.n_slots
            rows = np.arange(len(times))
            return csr_array((np.ones(len(rows)), (rows, slots)), (len(rows), self.n_slots))
        angles = 2 * np.pi * phases[:, None] * np.arange(1, _N_WAVES + 1)
        return np.hstack([np.cos(angles), np.sin(angles)])


class Cycles:
    """For each series, those of some periods that it shows.

    Attributes:
        found: Each cycle, with the series that use it.
    """

    def __init__(
        self, periods: tuple[float, ...], step: float, times: Array, values: Array, floors: Array
    ) -> None:
        self.found: list[tuple[Cycle, Array]] = []
        self._n_series, known = values.shape[1], 1.0 * ~np.isnan(values)
        for period in periods:
            span = max(_LEAST_SPAN, round(period / step)) if period / step <= _MOST_SLOTS else 0
            fitted = np.zeros_like(values)
            before = after = values - _level(times, values, span, period)
            for turn in range(_ROUNDS):
                # A median jumps between the levels of a strong cycle, until that is removed.
                residuals = (
                    values - _level(times, values - fitted, span, period)
                    if turn % 2
                    else after + fitted
                )
                gaps = (after / (2 * spread_of(after, floors))) ** 2 if turn else 0
                cycle = Cycle(period, step, times, residuals, known * np.nan_to_num(1 / (1 + gaps)))
                fitted = cycle.at(times)
                after = residuals - fitted
            # Waves are fitted to the very rows that they are judged on, which flatters them.
            needed = _GAIN - _CHANCE * (1 if cycle.n_slots else _N_WAVES) / len(times)
            scale = spread_of(before, floors, _WEEKEND)
            without = np.minimum(clipped_size(before, scale), clipped_size(residuals, scale))
            used = clipped_size(after, scale) < needed * without
            if used.any():
                self.found.append((cycle, used.astype(float)))
                values = values - fitted * used

    def at(self, times: Array) -> Array:
        """The sum of the cycles: a row per time and a column per series."""
        none = np.zeros((len(times), self._n_series))
        return sum((cycle.at(times) * used for cycle, used in self.found), none)


def _level(times: Array, values: Array, span: int, period: float) -> Array:
    """What is slower than a cycle. For a long one, that is a line through the medians of turns."""
    if span:
        return running_medians(values, span)
    turns = max(2, int((times[-1] - times[0]) / period))
    starts = np.linspace(times[0], times[-1] - period, turns)
    middles = [
        column_quantiles(values[(times >= start) & (times < start + period)]) for start in starts
    ]
    known = np.where(np.isnan(middles), column_quantiles(values), middles)
    line = make_interp_spline(starts + period / 2, np.nan_to_num(known), k=1)
    level: Array = line(times)
    return level
